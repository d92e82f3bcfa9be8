// history.csv. A row is written whole or not at all.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/files.h"

namespace fissura {

class History {
 public:
  explicit History(const std::vector<std::string>& columns);

  /// Takes over the rows of an earlier run up to its checkpoint's step, and returns the step of the last of them, or
  /// -1. Collective; throws InputError if that run had other columns.
  long resume(const Path& folder, long step);

  /// These are collective, and throw RunError.
  void open(const Path& folder);
  void add(const std::vector<double>& row);

 private:
  std::string start_;  ///< The header, and any rows taken over.
  std::optional<OutputFile> file_;
};

}  // namespace fissura
