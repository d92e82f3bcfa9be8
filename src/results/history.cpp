#include "results/history.h"

#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

constexpr const char* file_name = "history.csv";

}  // namespace

History::History(const std::vector<std::string>& columns) {
  for (const std::string& column : columns) start_ += (start_.empty() ? "" : ",") + csv_field(column);
  start_ += '\n';
}

long History::resume(const Path& folder, long step) {
  double last = -1;
  on_root([&] {
    if (!std::filesystem::exists(folder / file_name)) {
      return warn((folder / file_name).string() + " is missing, so the history starts at the checkpoint.");
    }
    std::vector<std::string> lines = split(read_file(folder / file_name), '\n');
    if (lower(lines[0] + '\n') != lower(start_)) {
      throw InputError("-restart " + folder.string() + ": its history has other columns than this run would write: " +
                       lines[0] + ". Restart with the same supports, gauges, probes and -tip_origin.");
    }
    // What follows the last line end is empty, or was cut off.
    for (std::size_t i = 1; i + 1 < lines.size(); ++i) {
      const auto row_step = parse_number(lines[i].substr(0, lines[i].find(',')));
      if (!row_step || *row_step > static_cast<double>(step)) break;
      start_ += lines[i] + '\n';
      last = *row_step;
    }
  });
  return static_cast<long>(max_over_ranks(last));
}

void History::open(const Path& folder) {
  on_root([&] {
    write_file_atomically(folder / file_name, start_);
    file_.emplace(folder / file_name, OutputFile::Mode::update);
  });
}

void History::add(const std::vector<double>& row) {
  on_root([&] {
    std::string line;
    for (const double value : row) line += (line.empty() ? "" : ",") + show(value, 15);
    file_->append(line + '\n');
  });
}

}  // namespace fissura
