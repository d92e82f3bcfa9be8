#include "support/text.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <numeric>

namespace fissura {
namespace {

using namespace std::string_view_literals;

/// Bytes that the encoding does not allow become '?', or make the conversion fail if it is strict.
std::optional<std::string> convert(std::string bytes, const char* encoding, bool strict) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(4 * bytes.size() + 4, '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  while (iconv(converter, &from, &unread, &to, &room) == static_cast<std::size_t>(-1) && !strict) {
    ++from, --unread;
    *to++ = '?', --room;
  }
  iconv_close(converter);
  if (unread > 0) return std::nullopt;
  text.resize(text.size() - room);
  return text;
}

/// The encoding that a byte-order mark declares, or that zero bytes give away.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  return nullptr;
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)});
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row.back();
}

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }
bool is_control(char byte) { return static_cast<unsigned char>(byte) < 0x20; }

std::string as_utf8(const std::string& bytes) {
  if (auto text = convert(bytes, "UTF-8", true)) return *text;
  return convert(bytes, "WINDOWS-1252", false).value_or(bytes);
}

}  // namespace

std::string decode(const std::string& bytes) {
  const char* wide = wide_encoding(bytes);
  // A mark may also stand in the middle, where two files were joined.
  std::string text = wide ? convert(bytes, wide, false).value_or(bytes) : bytes;
  text = as_utf8(replace_all(text, "\xEF\xBB\xBF", ""));
  while (!text.empty() && (text.back() == '\x1A' || text.back() == '\0')) text.pop_back();
  return replace_all(replace_all(text, "\r\n", "\n"), "\r", "\n");
}

std::string plain_punctuation(std::string text) {
  for (const char* dash : {"\u2212", "\u2010", "\u2011", "\u2012", "\u2013", "\u2014", "\uFF0D"}) {
    text = replace_all(text, dash, "-");
  }
  for (const char* space : {"\u00A0", "\u2002", "\u2003", "\u2007", "\u2009", "\u202F", "\u3000"}) {
    text = replace_all(text, space, " ");
  }
  for (const char* nothing : {"\u200B", "\u200E", "\u200F", "\u2060", "\u00AD"}) text = replace_all(text, nothing, "");
  for (const char* quote : {"\u201C", "\u201D", "\u201E"}) text = replace_all(text, quote, "\"");
  for (const char* quote : {"\u2018", "\u2019"}) text = replace_all(text, quote, "'");
  return text;
}

std::optional<double> parse_number(std::string_view text) {
  std::string digits = lower(trim(text));
  std::replace(digits.begin(), digits.end(), 'd', 'e');
  if (digits.starts_with('+') && !digits.starts_with("+-")) digits.erase(0, 1);
  double value = 0;
  const char* end = digits.data() + digits.size();
  const auto result = std::from_chars(digits.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string trim(std::string_view text) {
  constexpr std::string_view blank = " \t\r\n\f\v";
  const std::size_t first = text.find_first_not_of(blank);
  if (first == std::string_view::npos) return {};
  return std::string(text.substr(first, text.find_last_not_of(blank) - first + 1));
}

std::string replace_all(std::string text, std::string_view from, std::string_view to) {
  std::size_t found = text.find(from);
  if (found == std::string::npos) return text;
  std::string result;
  std::size_t done = 0;
  for (; found != std::string::npos; found = text.find(from, done)) {
    result.append(text, done, found - done).append(to);
    done = found + from.size();
  }
  return result.append(text, done);
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    parts.push_back(trim(text.substr(start, end - start)));
    start = end + 1;
  }
  return parts;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (std::size_t i = 0; i < parts.size(); ++i) text.append(i == 0 ? "" : separator).append(parts[i]);
  return text;
}

std::string canonical(std::string_view name) {
  std::string result;
  for (const char c : lower(name)) {
    if (!is_continuation(c)) result += (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') ? c : '_';
  }
  return result;
}

std::vector<std::string> meanings(const std::string& typed, const std::vector<std::string>& names) {
  const auto characters = [](const std::string& text) {
    std::string result = lower(text);
    std::erase_if(result, is_continuation);
    return result;
  };
  // A '+' may not stand for a '-', but anything may for a space, which is hard to type in an option.
  const auto stands_for = [](char a, char b) { return a == b || a == '_' || b == '_' || b == ' '; };
  const auto distance = [&](const std::string& name) {
    if (lower(name) == lower(typed)) return name == typed ? 0 : 1;
    const bool alike = canonical(name) == canonical(typed);
    return alike && std::ranges::equal(characters(typed), characters(name), stands_for) ? 2 : 3;
  };
  std::vector<std::string> found;
  for (int allowed = 0; allowed < 3 && found.empty(); ++allowed) {
    for (const std::string& name : names) {
      if (distance(name) == allowed && std::ranges::count(found, name) == 0) found.push_back(name);
    }
  }
  return found;
}

std::string nearest(std::string_view word, const std::vector<std::string>& candidates) {
  const std::string target = lower(word.substr(0, 100));
  const auto best = std::min_element(candidates.begin(), candidates.end(), [&](const auto& a, const auto& b) {
    return edit_distance(target, lower(a)) < edit_distance(target, lower(b));
  });
  return best == candidates.end() ? "" : *best;
}

std::string excerpt(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 80);
  while (length > 0 && length < text.size() && is_continuation(text[length])) --length;
  std::string result(text.substr(0, length));
  std::replace_if(result.begin(), result.end(), is_control, ' ');
  return length < text.size() ? result + "..." : result;
}

std::string show(double value, int digits) {
  std::array<char, 40> buffer{};
  std::snprintf(buffer.data(), buffer.size(), "%.*g", digits, value == 0 ? 0.0 : value);
  return buffer.data();
}

std::string show_percent(double share) { return show(100 * share, std::abs(share) < 0.99 ? 2 : 3) + " %"; }

std::string show_point(const std::array<double, 3>& x, int dim) {
  const double rounding = 1e-7 * std::hypot(x[0], x[1], x[2]);
  std::vector<std::string> parts(dim);
  for (int k = 0; k < dim; ++k) parts[k] = show(std::abs(x[k]) < rounding ? 0 : x[k], 6);
  return "(" + join(parts) + ")";
}

std::string csv_field(const std::string& text) {
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  return '"' + replace_all(text, "\"", "\"\"") + '"';
}

std::string json_string(const std::string& text) {
  std::string result = "\"";
  for (const char c : as_utf8(text)) {
    std::array<char, 8> escape{c};
    if (c == '"' || c == '\\') escape = {'\\', c};
    if (is_control(c)) std::snprintf(escape.data(), escape.size(), "\\u%04x", c);
    result += escape.data();
  }
  return result + '"';
}

}  // namespace fissura
