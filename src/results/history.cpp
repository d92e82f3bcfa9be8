#include "results/history.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <utility>

#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

constexpr const char* file_name = "history.csv";

std::vector<std::string> names_in(const std::string& header) {
  std::vector<std::string> names(1);
  bool quoted = false;
  for (std::size_t i = 0; i < header.size(); ++i) {
    quoted ^= header[i] == '"';
    if (header[i] == ',' && !quoted) {
      names.emplace_back();
    } else if (header[i] != '"' || (quoted && i > 0 && header[i - 1] == '"')) {
      names.back() += header[i];
    }
  }
  return names;
}

/// Where each column stood in the earlier history. A support that stood still then had no displacement column, and
/// gets -1. Nothing if the columns differ in any other way.
std::optional<std::vector<long>> places_of(const std::vector<std::string>& columns,
                                           const std::vector<std::string>& earlier) {
  std::vector<long> places;
  for (const std::string& column : columns) {
    const std::vector<std::string> same = meanings(column, earlier);
    const bool stood_still =
        column.starts_with("displacement_") && !meanings("reaction" + column.substr(column.find('_')), earlier).empty();
    if (same.empty() && !stood_still) return std::nullopt;
    places.push_back(same.empty() ? -1 : std::ranges::find(earlier, same[0]) - earlier.begin());
  }
  if (places.size() - std::ranges::count(places, -1) != earlier.size()) return std::nullopt;
  return places;
}

}  // namespace

std::vector<std::string> History::columns_in(const Path& folder) {
  std::string header;
  if (is_root()) std::getline(std::ifstream(folder / file_name), header);
  broadcast(header);
  return names_in(trim(header));
}

long History::resume(const Path& folder, long step) {
  on_root([&] {
    if (!std::filesystem::exists(folder / file_name)) {
      return warn((folder / file_name).string() +
                  " is missing, so the history starts at the checkpoint. Put it back to keep it whole.");
    }
    const std::vector<std::string> lines = split(read_file(folder / file_name), '\n');
    const std::vector<std::string> earlier = names_in(lines[0]);
    const auto places = places_of(columns_, earlier);
    if (!places) {
      throw InputError("-restart " + folder.string() +
                       ": its history has other columns than this run would write: " + lines[0] +
                       ". Restart with the same supports, gauges, probes and -tip_origin; a load may be set to 0.");
    }
    // What follows the last line end is empty, or was cut off.
    for (std::size_t i = 1; i + 1 < lines.size(); ++i) {
      const std::vector<std::string> fields = split(lines[i], ',');
      if (fields.size() != earlier.size() || parse_number(fields[0]).value_or(HUGE_VAL) > static_cast<double>(step))
        break;
      Row row;
      for (const long place : *places) row.push_back(place < 0 ? 0 : parse_number(fields[place]).value_or(NAN));
      taken_over_ += enter(row);
    }
  });
  return static_cast<long>(max_over_ranks(last_.empty() ? -1 : last_[0]));
}

void History::open(const Path& folder) {
  on_root([&] {
    std::string header;
    for (const std::string& column : columns_) header += (header.empty() ? "" : ",") + csv_field(column);
    write_file_atomically(folder / file_name, header + '\n' + std::exchange(taken_over_, {}));
    file_.emplace(folder / file_name, OutputFile::Mode::update);
  });
}

void History::add(const Row& row) {
  on_root([&] { file_.value().append(enter(row)); });
}

bool History::has(const std::string& column) const { return std::ranges::count(columns_, column) > 0; }

double History::value(const Row& row, const std::string& column) const {
  return row.at(std::ranges::find(columns_, column) - columns_.begin());
}

double History::energy_less_work(const Row& row) const {
  return value(row, "elastic_energy") + value(row, "kinetic_energy") + value(row, "fracture_energy") -
         value(row, "external_work") - (has("thermal_work") ? value(row, "thermal_work") : 0) +
         (has("friction_work") ? value(row, "friction_work") : 0);
}

double History::imbalance() const {
  return energy_scale_ > 0 ? (energy_less_work(last_) - energy_less_work(first_)) / energy_scale_ : 0;
}

std::string History::enter(const Row& row) {
  if (first_.empty()) first_ = last_ = row;
  if (value(row, "fracture_energy") > (1 + 1e-6) * value(last_, "fracture_energy")) {
    const double change = energy_less_work(row) - energy_less_work(last_);
    if (change < 0 || value(row, "elastic_energy") < value(last_, "elastic_energy")) imbalance_of_jumps_ += change;
  }
  last_ = row;
  std::string line;
  for (std::size_t i = 0; i < row.size(); ++i) {
    line += (i == 0 ? "" : ",") + show(row[i], 15);
    const auto is_of = [&](const char* kind) { return columns_[i].starts_with(kind); };
    if (!is_of("reaction_") && !is_of("load_") && !is_of("moment_") && !is_of("crack_pressure")) continue;
    Row& peak = peaks_[columns_[i]];
    if (peak.empty() || std::abs(row[i]) > std::abs(peak[i])) peak = row;
  }
  const double held = value(row, "elastic_energy") + value(row, "kinetic_energy") + value(row, "fracture_energy") -
                      value(first_, "fracture_energy");
  energy_scale_ = std::max({energy_scale_, held, std::abs(value(row, "external_work")),
                            has("thermal_work") ? std::abs(value(row, "thermal_work")) : 0});
  return line + '\n';
}

}  // namespace fissura
