#include "support/formula.h"

#include <muParser.h>

#include <cctype>
#include <memory>
#include <numbers>

#include "support/error.h"
#include "support/text.h"

namespace fissura {
namespace {

struct Compiled {
  mu::Parser parser;
  Point x{};
  double t = 0;
};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_word(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

/// The text in muparser's own spelling.
std::string respell(const std::string& typed) {
  std::string text = replace_all(lower(typed), "**", "^");
  for (const char* times : {"\u00D7", "\u00B7", "\u22C5"}) text = replace_all(text, times, "*");
  text = replace_all(text, "\u03C0", "pi");
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char before = result.empty() ? ' ' : result.back();
    const std::size_t next = std::min(text.find_first_not_of(" \t", i), text.size());
    // muparser does not allow a space between a function and its bracket.
    if (next > i && is_word(before) && text[next] == '(') continue;
    const bool fortran_exponent = text[i] == 'd' && (is_digit(before) || before == '.');
    result += fortran_exponent ? 'e' : text[i];
  }
  return result;
}

/// muparser would take "t=1" as an assignment, and return 1.
bool assigns(const std::string& text) {
  std::string rest = text;
  for (const char* comparison : {"==", "<=", ">=", "!="}) rest = replace_all(rest, comparison, "");
  return rest.find('=') != std::string::npos;
}

double lesser(double a, double b) { return std::isnan(b) ? b : std::min(a, b); }
double greater(double a, double b) { return std::isnan(b) ? b : std::max(a, b); }

}  // namespace

Formula::Formula(const std::string& text) {
  if (text.size() > longest) {
    throw InputError("is too long: the limit for a formula is " + std::to_string(longest) + " characters.");
  }
  const std::string help = " Write a formula in x, y, z and t, with a point for decimals, such as 0.5*min(t,1).";
  const std::string spelled = respell(text);
  if (assigns(spelled)) throw InputError("is not a formula: it holds '='. To compare, write '=='.");
  const auto compiled = std::make_shared<Compiled>();
  mu::Parser& parser = compiled->parser;
  try {
    for (int k = 0; k < 3; ++k) parser.DefineVar(std::string(1, axis_names[k]), &compiled->x[k]);
    parser.DefineVar("t", &compiled->t);
    parser.DefineConst("pi", std::numbers::pi);
    parser.DefineConst("_pi", std::numbers::pi);
    // Exactly two arguments, so that a decimal comma, as in min(t,0,5), is not taken for a third.
    parser.DefineFun("min", lesser);
    parser.DefineFun("max", greater);
    parser.DefineFun("pow", static_cast<double (*)(double, double)>(std::pow));
    parser.DefineFun("floor", static_cast<double (*)(double)>(std::floor));
    parser.DefineFun("ceil", static_cast<double (*)(double)>(std::ceil));
    parser.SetExpr(spelled);
    constant_ = parser.Eval();
    if (parser.GetNumResults() != 1) throw InputError("is not one formula: a comma splits it." + help);
    for (const auto& used : parser.GetUsedVar()) (used.first == "t" ? in_time_ : in_space_) = true;
  } catch (const mu::ParserError& error) {
    std::string reason = excerpt(error.GetMsg());
    if (!reason.ends_with('.')) reason += '.';
    throw InputError("is not a formula: " + reason + help);
  }
  if (!in_time_ && !in_space_) {
    if (!std::isfinite(constant_)) throw InputError("is not a finite number." + help);
    return;
  }
  function_ = [compiled](const Point& x, double t) {
    compiled->x = x;
    compiled->t = t;
    return compiled->parser.Eval();
  };
}

double Formula::integral(const Point& x, double from, double to) const {
  const double middle = (from + to) / 2;
  if (!in_time_) return (*this)(x, middle) * (to - from);
  const double offset = (to - from) / (2 * std::numbers::sqrt3);
  return ((*this)(x, middle - offset) + (*this)(x, middle + offset)) * (to - from) / 2;
}

}  // namespace fissura
