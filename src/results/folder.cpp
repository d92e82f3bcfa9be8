#include "results/folder.h"

#include <unistd.h>

#include <algorithm>

#include "results/checkpoint.h"
#include "support/parallel.h"
#include "support/shared_file.h"
#include "support/text.h"

namespace fissura {
namespace {

namespace fs = std::filesystem;

/// The index goes before the arrays that it points to.
constexpr std::array results{checkpoint_name, "summary.json", "history.csv", "fields.xdmf", "fields.h5", "tools.h5"};
/// What fissura-plot draws, which new results outdate.
constexpr std::array pictures{"damage.png",    "energies.png",  "force.png", "profile.png",
                              "tip_speed.png", "fragments.png", "crack.gif", "pressure.png"};

/// The files of an adaptive run's frames.
std::vector<Path> frame_files(const Path& folder) {
  std::vector<Path> files;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder / "frames", ignored)) {
    if (entry.path().extension() == ".h5" && parse_number(entry.path().stem().string())) files.push_back(entry.path());
  }
  return files;
}

bool continues_in_place(const Output& output) {
  std::error_code ignored;
  return output.restart && fs::equivalent(*output.restart, output.folder, ignored);
}

}  // namespace

void check_folder(const Output& output) {
  on_root(
      [&] {
        const std::string cited = "-output_dir " + output.folder.string();
        Path existing = fs::absolute(output.folder);
        for (std::error_code ignored; !fs::exists(existing, ignored) && existing.has_relative_path();)
          existing = existing.parent_path();
        if (!fs::is_directory(existing) || access(existing.c_str(), W_OK | X_OK) != 0) {
          throw InputError(cited + " cannot be written: " + existing.string() +
                           " is not a writable folder. Choose another.");
        }
        const bool used =
            std::ranges::any_of(results, [&](const char* name) { return fs::exists(output.folder / name); });
        if (used && !output.overwrite && !continues_in_place(output)) {
          throw InputError(cited +
                           " already holds results. Add -output_overwrite to replace them, -restart to go on from "
                           "them, or choose another folder.");
        }
      },
      Exit::bad_input);
}

bool was_killed(const Path& folder) {
  const Path summary = folder / "summary.json";
  bool running = false;
  on_root(
      [&] { running = fs::exists(summary) && read_file(summary).find(R"("status": "running")") != std::string::npos; });
  return on_any_rank(running);
}

void sync_results(const Path& folder) {
  for (const char* name : {"history.csv", "fields.h5"}) sync_to_disk(folder / name);
  std::ranges::for_each(frame_files(folder), sync_to_disk);
}

void prepare_folder(const Output& output) {
  std::string earlier_frames;  // One file a line.
  on_root([&] {
    std::error_code error;
    fs::create_directories(output.folder, error);
    if (error)
      throw InputError("-output_dir " + output.folder.string() + " cannot be made: " + error.message() +
                       ". Choose another.");
    for (const char* name : pictures) fs::remove(output.folder / name, error);
    if (continues_in_place(output)) return;
    for (const char* name : results) fs::remove(output.folder / name);
    const std::vector<Path> old_frames = frame_files(output.folder);
    for (const Path& file : old_frames) fs::remove(file);
    if (!old_frames.empty()) fs::remove(output.folder / "frames", error);
    if (!output.restart || !fs::exists(*output.restart / "fields.h5")) return;
    earlier_frames = "fields.h5";
    for (const Path& file : frame_files(*output.restart)) {
      fs::create_directories(output.folder / "frames");
      earlier_frames += "\nframes/" + file.filename().string();
    }
  });
  broadcast(earlier_frames);
  if (earlier_frames.empty()) return;
  for (const std::string& name : split(earlier_frames, '\n'))
    copy_shared_file(output.restart.value() / name, output.folder / name);
}

}  // namespace fissura
