// Decoding and parsing of the user's text, and formatting for messages.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fissura {

/// UTF-8 with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a byte-order mark.
std::string decode(const std::string& bytes);

/// Replaces the dashes, quotes and spaces of word processors with their ASCII forms.
std::string plain_punctuation(std::string text);

/// A finite number that fills the whole text. Fortran's 2.45D-9 counts.
std::optional<double> parse_number(std::string_view text);

std::string lower(std::string_view text);
std::string trim(std::string_view text);
std::string replace_all(std::string text, std::string_view from, std::string_view to);
std::vector<std::string> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator = ", ");

/// The form in which names are compared: lower case, with '_' for each character that is not a letter or a digit.
std::string canonical(std::string_view name);

/// The names that a typed one may stand for: itself, or else those that differ in letter case alone, or else those
/// that it spells with '_' for other characters.
std::vector<std::string> meanings(const std::string& typed, const std::vector<std::string>& names);

/// The candidate that is the fewest edits away.
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

/// The text, cut short and without control characters, for quoting in a message.
std::string excerpt(std::string_view text);

/// A number with this many significant digits.
std::string show(double value, int digits = 4);
/// To two digits, or three from a hundred on.
std::string show_percent(double share);

/// "(1, 0.5)", from the first `dim` coordinates.
std::string show_point(const std::array<double, 3>& x, int dim);

std::string csv_field(const std::string& text);
std::string json_string(const std::string& text);

}  // namespace fissura
