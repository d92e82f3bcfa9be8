// Checked access to the settings, against a program's catalogue of options.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "problem/settings.h"
#include "support/formula.h"

namespace fissura {

/// One line of -help. In a name, GROUP and NAME stand for any text, and {a,b} for either word.
/// An entry without a meaning is a heading.
struct OptionEntry {
  std::string name, value, fallback, meaning;
  /// If it is an option of a term of the energy, that term's name. Its settings then reach the term as conditions.
  std::string term = {};
};
using Catalogue = std::vector<OptionEntry>;

/// "a_{x,y}" gives "a_x" and "a_y".
std::vector<std::string> expand(const std::string& name);

std::string help_text(const std::string& usage, const Catalogue& catalogue);

/// The values that a number may take.
struct Range {
  double low = -infinity, high = infinity;
  bool includes_low = true, includes_high = true;

  bool holds(double value) const;
  /// "above 0 and below 1".
  std::string text() const;

  static Range positive() { return {0, infinity, false}; }
  static Range at_least(double low) { return {low}; }
  static Range between(double low, double high) { return {low, high, false, false}; }
};

double to_number(const Setting& setting, const Range& range = {});
std::vector<double> to_numbers(const Setting& setting, const Range& range = {});
Formula to_formula(const Setting& setting);
/// A formula, or a file with a table of time and value, whose reading may add to `notes`. Collective.
Formula to_load(const Setting& setting, std::vector<std::string>* notes = nullptr);

/// A setting such as -bc_top_uy, with the text that stood for GROUP or NAME.
struct NamedSetting {
  std::string name;
  Setting setting;
};

class Options {
 public:
  /// Refuses any option that is neither in the catalogue nor one of PETSc's. Two spellings of a GROUP count as one,
  /// unless the mesh's `groups` are given and tell them apart.
  Options(const Settings& settings, const Catalogue& catalogue, std::vector<std::string> groups = {});

  /// The setting that prevails, or null. Asking for an option lists it among those that took effect.
  const Setting* find(const std::string& name);
  /// Every setting of this name, the prevailing one last.
  std::vector<Setting> all(const std::string& name) const;
  /// The prevailing settings that fit a pattern such as "bc_GROUP_ux".
  std::vector<NamedSetting> matching(const std::string& pattern);

  /// These fall back on the catalogue's default.
  double number(const std::string& name, const Range& range);
  long integer(const std::string& name, const Range& range);
  long integer(const std::string& name, double least) { return integer(name, {least, 1e15}); }
  std::vector<long> integers(const std::string& name, const Range& range);
  std::vector<double> numbers(const std::string& name, const Range& range);
  bool flag(const std::string& name);
  /// The position of the value among the choices.
  std::size_t choice(const std::string& name, const std::vector<std::string>& choices, std::size_t fallback = 0);
  /// The same for a list of values.
  std::vector<std::size_t> choices(const std::string& name, const std::vector<std::string>& choices);

  void record(const std::string& name, const std::string& value) { effective_[name] = value; }
  const std::map<std::string, std::string>& effective() const { return effective_; }

  /// The prevailing setting if it is not the default, or null. This does not list it among those that took effect.
  const Setting* changed(const std::string& name) const;
  /// Whether the names of two settings are spelt differently, yet may be one.
  bool has_twins() const { return has_twins_; }

  /// Of options that one file sets twice, and of comments that may not be meant as such.
  const std::vector<std::string>& warnings() const { return warnings_; }

  /// The settings for PETSc and SLEPc, and the same as a command line.
  const std::vector<Setting>& for_petsc() const { return for_petsc_; }
  std::vector<std::string> petsc_arguments() const;

 private:
  Setting find_or_default(const std::string& name);
  const Setting* prevailing(const std::string& name) const;
  /// What is equal for two words that stand for the same GROUP or NAME of a pattern.
  std::string identity(const std::string& pattern, const std::string& word) const;

  std::vector<std::string> groups_;
  bool has_twins_ = false;
  std::map<std::string, std::string> fallbacks_;
  std::vector<Setting> own_, for_petsc_;
  std::vector<std::string> patterns_;  ///< For each of our own, the first that it fits.
  std::map<std::string, std::string> effective_;
  std::vector<std::string> warnings_;
};

/// Prints the help or the version if the command line asks for one, and says whether it did.
bool answer_request(const std::vector<std::string>& arguments, const std::string& usage, const Catalogue& catalogue);

}  // namespace fissura
