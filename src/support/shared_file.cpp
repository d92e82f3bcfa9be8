#include "support/shared_file.h"

#include <algorithm>
#include <fstream>
#include <set>
#include <utility>

#include "support/parallel.h"

namespace fissura {
namespace {

/// The files that this rank has written since it last synced.
std::set<Path> unsynced;

}  // namespace

WriteGuard::WriteGuard(Path path) : path_(std::move(path)) {
  collectively([&] { file_.emplace(path_, OutputFile::Mode::update); });
}

void WriteGuard::reserve(std::size_t offset, std::size_t bytes) {
  on_root([&] { file_.value().allocate(offset, bytes); });
}

void WriteGuard::close() {
  collectively([&] { file_.value().close(); });
  unsynced.insert(path_);
}

void copy_shared_file(const Path& from, const Path& to) {
  // NFS writes whole pages, so no two ranks may share one.
  constexpr std::size_t block = std::size_t{1} << 20;
  std::size_t size = 0;
  on_root([&] {
    size = std::filesystem::file_size(from);
    OutputFile copy(to, OutputFile::Mode::replace);
    copy.resize(size);
    copy.close();
  });
  broadcast_bytes(&size, sizeof size);
  const std::size_t blocks = (size + block - 1) / block;
  const std::size_t first = blocks * rank() / ranks();
  const std::size_t end = blocks * (rank() + 1) / ranks();
  collectively([&] {
    if (first == end) return;
    std::ifstream original(from, std::ios::binary);
    original.seekg(static_cast<std::streamoff>(first * block));
    OutputFile copy(to, OutputFile::Mode::update);
    std::string data;
    for (std::size_t offset = first * block; offset < end * block; offset += block) {
      data.resize(std::min(block, size - offset));
      if (!original.read(data.data(), static_cast<std::streamsize>(data.size())))
        throw RunError("cannot read " + from.string() + ". Check that every machine can.");
      // The room for later frames stays a hole in the file.
      if (data.find_first_not_of('\0') != std::string::npos) copy.write_at(offset, data.data(), data.size());
    }
    copy.close();
    unsynced.insert(to);
  });
}

void sync_shared_files() {
  collectively([] { std::ranges::for_each(std::exchange(unsynced, {}), sync_to_disk); });
}

}  // namespace fissura
