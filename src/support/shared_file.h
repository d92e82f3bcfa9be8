// One rank's contiguous range of a file that all ranks write at once.
//
// NFS writes whole pages, so of two machines that write into one page, one may undo the other. A rank therefore
// writes only the pages that are wholly its own. The first rank writes the rest, once all have closed the file.
#pragma once

#include <optional>

#include "support/files.h"

namespace fissura {

class SharedFile {
 public:
  /// This rank writes `bytes` bytes from `offset` on.
  SharedFile(Path path, std::size_t offset, std::size_t bytes);

  /// Adds the next bytes. Throws RunError on this rank alone.
  void append(const void* data, std::size_t bytes);
  /// Collective; throws RunError.
  void finish();

 private:
  Path path_;
  std::size_t next_;
  std::size_t own_begin_, own_end_;
  std::optional<OutputFile> file_;
  std::string edges_;  ///< For the first rank: each partial page's offset and size, then its bytes.
};

/// Returns when all that any rank has written through a SharedFile is on the disk. A sync on the first rank is not
/// enough: on Lustre, neither that nor close() flushes the pages of another machine. Collective; throws RunError.
void sync_shared_files();

}  // namespace fissura
