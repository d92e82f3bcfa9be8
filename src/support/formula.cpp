#include "support/formula.h"

#include <muParser.h>

#include <algorithm>
#include <cctype>
#include <memory>
#include <numbers>
#include <utility>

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

/// "a<x<b" from its terms and the comparisons between them, as "a<x&&x<b".
std::string as_range(const std::vector<std::string>& terms, const std::vector<std::string>& comparisons) {
  if (comparisons.empty()) return terms[0];
  std::vector<std::string> pairs;
  for (std::size_t i = 0; i < comparisons.size(); ++i) {
    const char sense = comparisons[i][0];
    if (i > 0 && (sense != comparisons[0][0] || (sense != '<' && sense != '>'))) {
      throw InputError("compares the result of a comparison. Write a range as a<x<b, or as a<x && x<b.");
    }
    pairs.push_back(terms[i] + comparisons[i] + terms[i + 1]);
  }
  std::string range = join(pairs, "&&");
  if (range.size() > 4 * Formula::longest) throw InputError("is too long once its ranges are written out with &&.");
  return range;
}

/// muparser would read a<x<b as (a<x)<b. Rewrites the text from `i` up to the bracket that closes it.
std::string spell_out_ranges(const std::string& text, std::size_t& i) {
  std::string result;
  std::vector<std::string> terms(1);
  std::vector<std::string> comparisons;
  for (; i < text.size() && text[i] != ')'; ++i) {
    if (text[i] == '(') {
      terms.back() += "(" + spell_out_ranges(text, ++i);
      if (i == text.size()) break;
      terms.back() += ')';
    } else if (std::string_view("&|?:,").find(text[i]) != std::string_view::npos) {
      result += as_range(std::exchange(terms, {""}), std::exchange(comparisons, {})) + text[i];
    } else if (std::string_view("<>=!").find(text[i]) != std::string_view::npos) {
      comparisons.push_back(text.substr(i, text[i + 1] == '=' ? 2 : 1));
      i += comparisons.back().size() - 1;
      terms.emplace_back();
    } else {
      terms.back() += text[i];
    }
  }
  return result + as_range(terms, comparisons);
}

using Table = std::vector<std::array<double, 2>>;

/// The first row that is later than t.
Table::const_iterator row_after(const Table& table, double t) {
  return std::ranges::upper_bound(table, t, {}, [](const auto& row) { return row[0]; });
}

double lesser(double a, double b) { return std::isnan(b) ? b : std::min(a, b); }
double greater(double a, double b) { return std::isnan(b) ? b : std::max(a, b); }

/// The product of the factors that do not depend on time, and that of the rest. Null if one depends on both.
std::shared_ptr<const std::array<Formula, 2>> separate(const std::vector<IntervalProgram::Factor>& factors) {
  std::array<std::string, 2> texts{"1", "1"};
  for (const auto& [text, divides] : factors) {
    const std::vector<std::string> words = split(canonical(text), '_');
    const auto has = [&](const char* variable) { return std::ranges::count(words, variable) > 0; };
    if (has("t") && (has("x") || has("y") || has("z"))) return nullptr;
    texts[has("t") ? 1 : 0] += (divides ? "/(" : "*(") + text + ")";
  }
  if (!is_formula(texts[0]) || !is_formula(texts[1])) return nullptr;
  return std::make_shared<const std::array<Formula, 2>>(std::array{Formula(texts[0]), Formula(texts[1])});
}

}  // namespace

Formula::Formula(const std::string& text) {
  if (text.size() > longest) {
    throw InputError("is too long: the limit for a formula is " + std::to_string(longest) + " characters.");
  }
  const std::string help = " Write a formula in x, y, z and t, with a point for decimals, such as 0.5*min(t,1).";
  std::string spelled = respell(text);
  if (assigns(spelled)) throw InputError("is not a formula: it contains '='. To compare, write '=='.");
  if (std::ranges::count(spelled, '(') > 1000) throw InputError("has too many brackets: the limit is 1000.");
  std::size_t end = 0;
  const std::string ranges = spell_out_ranges(spelled, end);
  spelled = ranges + spelled.substr(end);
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
    parser.DefineFun("erf", static_cast<double (*)(double)>(std::erf));
    parser.DefineFun("erfc", static_cast<double (*)(double)>(std::erfc));
    // muparser's optimiser rounds constant operands of && and || to integers, so that 0.5 is false.
    parser.EnableOptimizer(spelled.find_first_of("&|") == std::string::npos);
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
  const std::optional<IntervalProgram> program = IntervalProgram::compile(spelled);
  if (!program) return;
  bounds_ = *program;
  if (in_time_ && in_space_) factors_ = separate(program->factors());
}

std::optional<Interval> Formula::bounds(const IntervalBox& box) const {
  if (!function_) return Interval{constant_, constant_};
  return bounds_ ? std::optional(bounds_(box)) : std::nullopt;
}

std::optional<std::array<Formula, 2>> Formula::separated() const {
  if (in_space_ && in_time_) return factors_ ? std::optional(*factors_) : std::nullopt;
  Formula one;
  one.constant_ = 1;
  return in_time_ ? std::array{one, *this} : std::array{*this, one};
}

Formula Formula::indicator() const {
  Formula result = *this;
  result.constant_ = constant_ != 0 ? 1 : 0;
  result.table_ = nullptr;
  result.factors_ = nullptr;
  if (function_) result.function_ = [f = function_](const Point& x, double t) { return f(x, t) != 0 ? 1.0 : 0.0; };
  if (!bounds_) return result;
  result.bounds_ = [bounds = bounds_](const IntervalBox& box) {
    const Interval range = bounds(box);
    const bool always = range.low > 0 || range.high < 0;
    const bool never = range.low == 0 && range.high == 0;
    return Interval{always ? 1.0 : 0.0, never ? 0.0 : 1.0, !always && !never};
  };
  return result;
}

Formula operator*(const Formula& a, const Formula& b) {
  Formula product;
  product.constant_ = a.constant_ * b.constant_;
  if (!a.function_ && !b.function_) return product;
  product.in_space_ = a.in_space_ || b.in_space_;
  product.in_time_ = a.in_time_ || b.in_time_;
  product.function_ = [a, b](const Point& x, double t) { return a(x, t) * b(x, t); };
  if (a.bounds({}) && b.bounds({}))
    product.bounds_ = [a, b](const IntervalBox& box) { return a.bounds(box).value() * b.bounds(box).value(); };
  return product;
}

bool has_capital_t(const std::string& text) {
  for (std::size_t at = text.find('T'); at != std::string::npos; at = text.find('T', at + 1)) {
    if ((at == 0 || !is_word(text[at - 1])) && !is_word(text[at + 1])) return is_formula(text);
  }
  return false;
}

bool is_formula(const std::string& text) {
  try {
    return Formula(text), true;
  } catch (const InputError&) {
    return false;
  }
}

Formula Formula::through(std::vector<std::array<double, 2>> points) {
  Formula formula;
  if (std::ranges::all_of(points, [&](const auto& point) { return point[1] == points[0][1]; })) {
    formula.constant_ = points[0][1];
    return formula;
  }
  formula.in_time_ = true;
  formula.table_ = std::make_shared<const Table>(std::move(points));
  formula.function_ = [table = formula.table_](const Point&, double t) {
    const auto after = row_after(*table, t);
    if (after == table->begin() || after == table->end()) return (after == table->end() ? table->back() : *after)[1];
    const auto [t0, v0] = *(after - 1);
    return v0 + ((*after)[1] - v0) * (t - t0) / ((*after)[0] - t0);
  };
  formula.bounds_ = [table = formula.table_, value = formula.function_](const IntervalBox& box) {
    const auto [low, high] = std::minmax({value({}, box[3].low), value({}, box[3].high)});
    Interval range{low, high};
    for (auto row = row_after(*table, box[3].low); row != table->end() && (*row)[0] <= box[3].high; ++row) {
      const bool repeats_time = row != table->begin() && (*(row - 1))[0] == (*row)[0];
      range = {std::min(range.low, (*row)[1]), std::max(range.high, (*row)[1]), range.may_jump || repeats_time};
    }
    return range;
  };
  return formula;
}

std::vector<double> Formula::corners() const {
  std::vector<double> times;
  for (std::size_t row = 0; table_ && row < table_->size(); ++row) times.push_back((*table_)[row][0]);
  return times;
}

double Formula::table_integral(double from, double to) const {
  double sum = 0;
  for (auto row = row_after(*table_, from); from < to; ++row) {
    const double next = row == table_->end() ? to : std::min((*row)[0], to);
    sum += (*this)({}, (from + next) / 2) * (next - from);
    from = next;
    if (row == table_->end()) break;
  }
  return sum;
}

}  // namespace fissura
