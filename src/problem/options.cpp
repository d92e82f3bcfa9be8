#include "problem/options.h"

#include <algorithm>
#include <sstream>
#include <utility>

#include "problem/table.h"
#include "support/features.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// The text before and after GROUP or NAME.
std::optional<std::pair<std::string, std::string>> ends_of(const std::string& pattern) {
  for (const std::string wildcard : {"GROUP", "NAME"}) {
    const std::size_t at = pattern.find(wildcard);
    if (at != std::string::npos) return std::pair(pattern.substr(0, at), pattern.substr(at + wildcard.size()));
  }
  return std::nullopt;
}

/// What stands for the wildcard if the name fits the pattern; an empty text if the pattern has no wildcard.
std::optional<std::string> match(const std::string& pattern, const std::string& name) {
  const auto ends = ends_of(pattern);
  const std::string key = lower(name);
  if (!ends) return canonical(key) == lower(pattern) ? std::optional<std::string>("") : std::nullopt;
  const auto& [head, tail] = *ends;
  if (key.size() <= head.size() + tail.size() || !key.starts_with(head) || !key.ends_with(lower(tail))) return {};
  // A file in capitals gives the same column names as one in small letters.
  return (name.starts_with(head) ? name : key).substr(head.size(), name.size() - head.size() - tail.size());
}

bool belongs_to_petsc(const std::string& name) {
  static const std::vector<std::string> prefixes{"u_",
                                                 "d_",
                                                 "ts_",
                                                 "snes_",
                                                 "ksp_",
                                                 "pc_",
                                                 "mat_mumps_",
                                                 "mat_cholmod_",
                                                 "mat_umfpack_",
                                                 "mat_superlu_",
                                                 "mat_view",
                                                 "sub_",
                                                 "mg_",
                                                 "redundant_",
                                                 "sf_",
                                                 "vec_",
                                                 "dm_",
                                                 "fieldsplit_",
                                                 "petsc",
                                                 "log_",
                                                 "info",
                                                 "stability_",
                                                 "heat_",
                                                 "malloc",
                                                 "memory_",
                                                 "options_",
                                                 "kl_",
                                                 "fp_trap",
                                                 "eps_",
                                                 "on_error_",
                                                 "start_in_debugger",
                                                 "build_twosided",
                                                 "citations",
                                                 "objects_dump"};
  return std::ranges::any_of(prefixes, [key = lower(name)](const auto& prefix) { return key.starts_with(prefix); });
}

/// The known names, with the user's own word in place of each wildcard.
std::vector<std::string> candidates(const std::string& name, const std::vector<std::string>& patterns) {
  const std::vector<std::string> words = split(name, '_');
  std::vector<std::string> names;
  for (const std::string& pattern : patterns) {
    if (!ends_of(pattern)) names.push_back(pattern);
  }
  for (const std::string& pattern : patterns) {
    const auto ends = ends_of(pattern);
    if (!ends) continue;
    const auto kept = static_cast<std::size_t>(std::ranges::count(ends->second, '_'));
    if (words.size() < kept + 2) {
      names.push_back(pattern);
    } else {
      names.push_back(ends->first + join({words.begin() + 1, words.end() - static_cast<long>(kept)}, "_") +
                      ends->second);
    }
  }
  return names;
}

double checked_number(const Setting& setting, const std::string& text, const Range& range) {
  if (setting.value.empty()) throw setting.error("needs a number.");
  const auto value = parse_number(text);
  if (!value) {
    throw setting.error("is not a finite number. Write it with a point for decimals and no unit, as in 0.2 or 32e3.");
  }
  if (!range.holds(*value)) throw setting.error("is out of range: it must be " + range.text() + ".");
  return *value;
}

long whole_number(const Setting& setting, double value) {
  if (value != std::floor(value)) throw setting.error("must be a whole number.");
  return static_cast<long>(value);
}

std::size_t position_among(const Setting& setting, const std::string& word, const std::vector<std::string>& choices) {
  const auto found = std::ranges::find(choices, canonical(word));
  if (found == choices.end()) throw setting.error("is not one of the choices: " + join(choices) + ".");
  return found - choices.begin();
}

std::string wrap(const std::string& text, const std::string& indent) {
  constexpr std::size_t width = 100;
  std::string result;
  std::string line = indent;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    if (line.size() + word.size() >= width) result += std::exchange(line, indent) + '\n';
    line += (line.size() > indent.size() ? " " : "") + word;
  }
  return result + line + '\n';
}

}  // namespace

std::vector<std::string> expand(const std::string& name) {
  const std::size_t open = name.find('{');
  if (open == std::string::npos) return {name};
  const std::size_t close = name.find('}');
  std::vector<std::string> names;
  for (const std::string& word : split(name.substr(open + 1, close - open - 1), ',')) {
    names.push_back(name.substr(0, open) + word + name.substr(close + 1));
  }
  return names;
}

bool Range::holds(double value) const {
  return std::isfinite(value) && (includes_low ? value >= low : value > low) &&
         (includes_high ? value <= high : value < high);
}

std::string Range::text() const {
  std::vector<std::string> limits;
  if (low > -infinity) limits.push_back((includes_low ? "at least " : "above ") + show(low, 10));
  if (high < infinity) limits.push_back((includes_high ? "at most " : "below ") + show(high, 10));
  return limits.empty() ? "finite" : join(limits, " and ");
}

double to_number(const Setting& setting, const Range& range) { return checked_number(setting, setting.value, range); }

std::vector<double> to_numbers(const Setting& setting, const Range& range) {
  std::vector<double> values;
  for (const std::string& text : split(setting.value, ',')) values.push_back(checked_number(setting, text, range));
  return values;
}

Formula to_formula(const Setting& setting) {
  if (setting.value.empty()) throw setting.error("needs a number or a formula.");
  try {
    return Formula(setting.value);
  } catch (const InputError& error) {
    throw setting.error(error.what());
  }
}

Formula to_load(const Setting& setting, std::vector<std::string>* notes) {
  const std::string extension = lower(setting.path().extension().string());
  const bool named_like_a_table =
      extension == ".csv" || extension == ".txt" || extension == ".dat" || extension == ".tsv";
  if (setting.value.empty() || is_formula(setting.value)) return to_formula(setting);
  if (std::error_code ignored; !on_any_rank(is_root() && std::filesystem::is_regular_file(setting.path(), ignored))) {
    if (!named_like_a_table) return to_formula(setting);
    throw setting.error("names a table, but there is no file " + setting.path().lexically_normal().string() +
                        ". A path in a case file is relative to that file.");
  }
  return Formula::through(parse_load_table(share_file(setting.path(), largest_table), setting.cite(), notes));
}

std::string help_text(const std::string& usage, const Catalogue& catalogue) {
  std::string text = usage;
  for (const OptionEntry& entry : catalogue) {
    if (entry.meaning.empty()) {
      text += "\n" + entry.name + "\n";
      continue;
    }
    text += "  -" + trim(entry.name + " " + entry.value) + "\n";
    text += wrap(entry.meaning + " Default: " + (entry.fallback.empty() ? "none" : entry.fallback) + ".", "      ");
  }
  text.pop_back();
  return text;
}

bool answer_request(const std::vector<std::string>& arguments, const std::string& usage, const Catalogue& catalogue) {
  for (const std::string& argument : arguments) {
    const std::string word = lower(argument.starts_with("--") ? argument.substr(1) : argument);
    if (word == "-help" || word == "-h" || word == "-version") {
      say(word == "-version" ? describe_build() : help_text(usage, catalogue));
      return true;
    }
  }
  return false;
}

Options::Options(const Settings& settings, const Catalogue& catalogue, std::vector<std::string> groups)
    : groups_(std::move(groups)) {
  std::vector<std::string> patterns;
  for (const OptionEntry& entry : catalogue) {
    if (entry.meaning.empty()) continue;
    for (const std::string& name : expand(entry.name)) {
      patterns.push_back(name);
      fallbacks_[name] = entry.fallback;
    }
  }
  std::map<std::string, const Setting*> seen;
  for (const Setting& setting : settings.list) {
    const auto pattern =
        std::ranges::find_if(patterns, [&](const auto& p) { return match(p, setting.name).has_value(); });
    std::string key = canonical(setting.name);
    if (pattern != patterns.end()) {
      own_.push_back(setting);
      patterns_.push_back(*pattern);
      key = *pattern + " " + identity(*pattern, match(*pattern, setting.name).value());
    } else if (belongs_to_petsc(setting.name)) {
      for_petsc_.push_back(setting);
      record(lower(setting.name), setting.value);
    } else {
      throw InputError((setting.place.empty() ? "-" : setting.place + ": -") + excerpt(setting.name) +
                       " is not an option. Did you mean -" + nearest(setting.name, candidates(setting.name, patterns)) +
                       "? -help lists them all.");
    }
    const Setting* earlier = std::exchange(seen[key], &setting);
    has_twins_ |= earlier && earlier->name != setting.name;
    const auto file_of = [](const Setting& s) { return s.place.substr(0, s.place.rfind(':')); };
    if (earlier && !setting.place.empty() && file_of(*earlier) == file_of(setting) && earlier->value != setting.value &&
        lower(setting.name) != "mesh_param") {
      warnings_.push_back(setting.cite() + " overrides the value given at " + earlier->place + ". Delete one of them.");
    }
  }
  for (const auto& [key, setting] : seen) {
    if (!comment_reads_on(*setting)) continue;
    warnings_.push_back(
        setting->cite() + " ends there: \"" + excerpt(setting->comment) +
        "\" is taken for a comment. If it is one, begin it with #. For a remainder, write a-b*floor(a/b).");
  }
}

std::string Options::identity(const std::string& pattern, const std::string& word) const {
  if (pattern.find("GROUP") == std::string::npos) return lower(word);
  if (groups_.empty()) return canonical(word);
  const std::vector<std::string> names = meanings(word, groups_);
  return names.size() == 1 ? names[0] : word;
}

const Setting* Options::prevailing(const std::string& name) const {
  const auto found = std::find_if(own_.rbegin(), own_.rend(), [&](const auto& s) { return match(name, s.name); });
  return found == own_.rend() ? nullptr : &*found;
}

const Setting* Options::changed(const std::string& name) const {
  const Setting* setting = prevailing(name);
  const std::string& fallback = fallbacks_.at(name);
  const bool same = setting && (canonical(setting->value) == canonical(fallback) ||
                                (parse_number(fallback) && parse_number(fallback) == parse_number(setting->value)));
  return same ? nullptr : setting;
}

std::vector<Setting> Options::all(const std::string& name) const {
  std::vector<Setting> found;
  std::ranges::copy_if(own_, std::back_inserter(found), [&](const auto& s) { return match(name, s.name).has_value(); });
  return found;
}

const Setting* Options::find(const std::string& name) {
  const Setting* setting = prevailing(name);
  if (setting) record(name, setting->value);
  return setting;
}

std::vector<NamedSetting> Options::matching(const std::string& pattern) {
  const auto ends = ends_of(pattern).value();
  std::map<std::string, std::size_t> position;
  std::vector<NamedSetting> found;
  for (std::size_t i = 0; i < own_.size(); ++i) {
    const Setting& setting = own_[i];
    const auto name = match(pattern, setting.name);
    if (!name || patterns_[i] != pattern) continue;
    const auto [entry, is_new] = position.try_emplace(identity(pattern, *name), found.size());
    if (is_new) found.push_back({*name, setting});
    found[entry->second].setting = setting;
  }
  for (const NamedSetting& named : found) record(ends.first + named.name + ends.second, named.setting.value);
  return found;
}

Setting Options::find_or_default(const std::string& name) {
  if (const Setting* setting = find(name)) return *setting;
  record(name, fallbacks_.at(name));
  return {name, fallbacks_.at(name), "", ""};
}

double Options::number(const std::string& name, const Range& range) { return to_number(find_or_default(name), range); }

std::vector<double> Options::numbers(const std::string& name, const Range& range) {
  return to_numbers(find_or_default(name), range);
}

long Options::integer(const std::string& name, const Range& range) {
  const Setting setting = find_or_default(name);
  return whole_number(setting, to_number(setting, range));
}

std::vector<long> Options::integers(const std::string& name, const Range& range) {
  const Setting setting = find_or_default(name);
  std::vector<long> values;
  for (const double value : to_numbers(setting, range)) values.push_back(whole_number(setting, value));
  return values;
}

bool Options::flag(const std::string& name) {
  const Setting* setting = find(name);
  if (!setting) return false;
  const std::vector<std::string> words{"", "1", "true", "yes", "on", "0", "false", "no", "off"};
  const auto found = std::ranges::find(words, lower(setting->value));
  if (found == words.end()) throw setting->error("is a switch. Give it no value, or true or false.");
  const bool on = found - words.begin() < 5;
  record(name, on ? "true" : "false");
  return on;
}

std::size_t Options::choice(const std::string& name, const std::vector<std::string>& choices, std::size_t fallback) {
  const Setting* setting = find(name);
  const std::size_t position = setting ? position_among(*setting, setting->value, choices) : fallback;
  record(name, choices[position]);
  return position;
}

std::vector<std::size_t> Options::choices(const std::string& name, const std::vector<std::string>& choices) {
  const Setting setting = find_or_default(name);
  std::vector<std::size_t> positions;
  for (const std::string& word : split(setting.value, ',')) positions.push_back(position_among(setting, word, choices));
  return positions;
}

std::vector<std::string> Options::petsc_arguments() const {
  std::vector<std::string> words;
  for (const Setting& setting : for_petsc_) {
    words.push_back("-" + lower(setting.name));
    // PETSc does not read Fortran's exponents.
    const auto number = parse_number(setting.value);
    const bool fortran = number && setting.value.find_first_of("dD") != std::string::npos;
    if (!setting.value.empty()) words.push_back(fortran ? show(*number, 17) : setting.value);
  }
  return words;
}

}  // namespace fissura
