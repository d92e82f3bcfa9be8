#include "problem/softening_table.h"

#include <algorithm>

#include "support/error.h"
#include "support/text.h"

namespace fissura {
namespace {

/// The fields that are not empty, without their quotes.
std::vector<std::string> fields_of(const std::string& line, char separator) {
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char c : line) {
    if (c == '#' && !quoted) break;
    if (c == '"') {
      quoted = !quoted;
    } else if (c == separator && !quoted) {
      fields.emplace_back();
    } else {
      fields.back() += c;
    }
  }
  for (std::string& field : fields) field = trim(field);
  std::erase(fields, "");
  return fields;
}

std::optional<double> number_in(const std::string& field) { return parse_number(replace_all(field, ",", ".")); }

bool is_data(const std::vector<std::string>& fields) {
  return fields.size() >= 2 && number_in(fields[0]) && number_in(fields[1]);
}

/// The separator that gives the most rows of numbers. The comma comes last, as it may be a decimal mark.
char find_separator(const std::vector<std::string>& lines) {
  const std::string separators = ";\t| ,";
  return *std::ranges::max_element(separators, {}, [&](char separator) {
    return std::ranges::count_if(lines, [&](const auto& line) { return is_data(fields_of(line, separator)); }) -
           // "0, 3" is a row of a comma-separated file, though "0," reads as a number.
           std::ranges::count_if(lines,
                                 [&](const auto& line) { return separator == ' ' && line.find(", ") < line.size(); });
  });
}

}  // namespace

SofteningCurve parse_softening_table(const std::string& bytes, const std::string& origin) {
  const std::vector<std::string> lines = split(plain_punctuation(decode(bytes)), '\n');
  const char separator = find_separator(lines);
  const auto fault = [&](std::size_t row, const std::string& reason) {
    return InputError(origin + ": row " + std::to_string(row + 1) + " (" + excerpt(lines[row]) + ") " + reason);
  };
  SofteningCurve curve;
  std::size_t last = 0;
  std::string marks;
  for (std::size_t row = 0; row < lines.size(); ++row) {
    const std::vector<std::string> fields = fields_of(lines[row], separator);
    // Before the first numbers come a title and a header, unless the row is that of zero opening with a fault in it.
    if (fields.empty() || (curve.empty() && !is_data(fields) && number_in(fields[0]) != 0)) continue;
    if (!is_data(fields) || (fields.size() > 2 && number_in(fields[2]))) {
      throw fault(row, "is not two numbers. Give the opening, then the traction, without units.");
    }
    for (const char mark : {'.', ','}) {
      if ((fields[0] + fields[1]).find(mark) != std::string::npos && marks.find(mark) == std::string::npos)
        marks += mark;
    }
    if (marks.size() > 1) throw fault(row, "mixes points and commas. Use one decimal mark, and none for thousands.");
    const SofteningPoint point{number_in(fields[0]).value(), number_in(fields[1]).value()};
    if (curve.empty() && (point.opening != 0 || point.traction <= 0)) {
      throw fault(row, "must hold zero opening and the strength. Start the table at the peak, with the opening first.");
    }
    if (point.traction < 0) throw fault(row, "has a negative traction. End the curve at zero.");
    if (!curve.empty() && point.opening < curve.back().opening) {
      throw fault(row, "has a smaller opening than the row before. Sort the rows by opening.");
    }
    if (!curve.empty() && point.traction > curve.back().traction) {
      throw fault(row, "rises above the row before. A softening curve may only fall: smooth the data.");
    }
    curve.push_back(point);
    last = row;
  }
  if (curve.empty()) throw InputError(origin + ": the file holds no numbers. Give rows of opening and traction.");
  if (curve.back().traction > 1e-6 * curve.front().traction) {
    throw fault(last, "ends the curve, but the traction has not reached zero. Add a row where it does.");
  }
  curve.back().traction = 0;
  if (area_under(curve) <= 0) throw fault(last, "ends a curve that has no area. Give openings above zero.");
  return curve;
}

}  // namespace fissura
