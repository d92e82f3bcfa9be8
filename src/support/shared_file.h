// Files that all ranks write at once.
#pragma once

#include <optional>

#include "support/files.h"

namespace fissura {

/// Makes up for what MPI-IO does badly: a write that fails on one rank cannot be passed on to the others, and Open MPI
/// ignores a failure of close(). All calls are collective, and throw RunError.
class WriteGuard {
 public:
  /// Make it before MPI opens the file, which must exist.
  explicit WriteGuard(Path path);

  /// Takes disk space for a range of the file, so that a full disk shows before the ranks are in a collective write.
  void reserve(std::size_t offset, std::size_t bytes);
  /// Call it once MPI has closed the file.
  void close();

 private:
  Path path_;
  std::optional<OutputFile> file_;  ///< A network file system reports a late failure to all who have the file open.
};

/// Each rank copies one range. Collective; throws RunError.
void copy_shared_file(const Path& from, const Path& to);

/// Returns when all that any rank has written to a shared file is on the disk. A sync on the first rank is not enough:
/// on Lustre, neither that nor close() flushes the pages of another machine. Collective; throws RunError.
void sync_shared_files();

}  // namespace fissura
