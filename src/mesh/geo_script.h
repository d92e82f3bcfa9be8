// A .geo script, made fit to run inside fissura.
//
// Gmsh drops most of a last line that has no line end, stumbles over a byte-order mark, and ends the whole process at
// "Exit;". A script with any of these runs from a corrected copy. The copy lies in a mirror of the script's folder,
// made of links, so that its relative paths still hold.
#pragma once

#include <map>
#include <set>

#include "support/files.h"

namespace fissura {

class GeoScript {
 public:
  /// Reads the script, and those that it includes by a plain name. Unless it `may_save`, its Save is left out.
  GeoScript(const Path& path, const Path& scratch, bool may_save);

  /// The file for Gmsh to run.
  Path path() const { return mirrored_ ? in_mirror(path_) : path_; }
  bool has_word(const std::string& word) const { return words_.contains(word); }
  /// Turns the mirror's paths in a message back into the user's.
  std::string as_original(const std::string& message) const;
  /// Copies the files that the script has written from the mirror to where it meant them.
  void deliver_files() const;

 private:
  void read(const Path& path, int depth);
  void link_folder(const Path& folder) const;
  Path in_mirror(const Path& path) const { return mirror_ / path.relative_path(); }

  Path path_, mirror_;
  bool may_save_;
  bool mirrored_ = false, uses_parent_folder_ = false, exits_ = false;
  std::set<std::string> words_;
  std::map<Path, std::string> texts_;
};

}  // namespace fissura
