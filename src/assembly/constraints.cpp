#include "assembly/constraints.h"

#include <algorithm>
#include <set>

#include "assembly/coarse_damage.h"
#include "assembly/nodal_integrals.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;

std::vector<Index> nodes_under(const Mesh& mesh, const Condition& condition) {
  return mesh.nodes_of(groups_under(mesh, condition));
}

/// Gives each item its position in `list`, and adds those that are new.
std::vector<Index> enlist(const std::vector<Index>& items, std::vector<Index>& list, std::map<Index, Index>& position) {
  std::vector<Index> positions;
  for (const Index item : items) {
    const auto [entry, is_new] = position.try_emplace(item, count(list));
    if (is_new) list.push_back(item);
    positions.push_back(entry->second);
  }
  return positions;
}

/// The value that a condition gives a point at each of the times. A velocity is integrated from `start`.
std::vector<double> course(const Condition& condition, const Point& x, const std::vector<double>& times, double start) {
  std::vector<double> values(times.size(), start);
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (condition.kind != Kind::velocity) {
      values[i] = condition.value(x, times[i]);
    } else if (i > 0) {
      values[i] = values[i - 1] + time_integral(condition.value, x, times[i - 1], times[i]);
    }
  }
  return values;
}

/// Compares conditions where they share a point, at every time that the run may visit.
class Comparison {
 public:
  /// Differences below `slack` are rounding, as when sin(pi x) meets 0.
  Comparison(const std::vector<double>& times, int dim, double slack) : times_(times), dim_(dim), slack_(slack) {}

  void require_agreement(const Condition& a, const Condition& b, const Point& x) {
    const bool uniform = !a.value.varies_in_space() && !b.value.varies_in_space();
    if (uniform && !compared_.emplace(&a, &b).second) return;
    const bool steady = !a.value.varies_in_time() && !b.value.varies_in_time();
    const std::vector<double> ends{times_.front(), times_.back()};
    const std::vector<double>& times = steady ? ends : times_;
    const double start = a.kind != Kind::velocity ? a.value(x, 0) : b.kind != Kind::velocity ? b.value(x, 0) : 0;
    const auto first = course(a, x, times, start);
    const auto second = course(b, x, times, start);
    double size = 0;
    for (const double value : first) size = std::isfinite(value) ? std::max(size, std::abs(value)) : size;
    for (std::size_t i = 0; i < times.size(); ++i) {
      if (!(std::abs(first[i] - second[i]) > slack_ + (a.kind == b.kind ? 1e-9 : 1e-5) * size)) continue;
      throw b.source.error("contradicts " + a.source.cite() + " at " + show_point(x, dim_) + ", t = " + show(times[i]) +
                           ". Make them agree there, or keep one.");
    }
  }

 private:
  const std::vector<double>& times_;
  int dim_;
  double slack_;
  std::set<std::pair<const Condition*, const Condition*>> compared_;
};

}  // namespace

Constraints::Constraints(const Body& body, const Case& c) : mesh_(body.mesh) {
  std::map<Index, Index> position;
  for (const Condition& condition : c.conditions) {
    if (condition.kind != Kind::displacement && condition.kind != Kind::velocity) continue;
    check_axis(condition, mesh_.dim);
    std::vector<Index> components;
    for (const Index node : nodes_under(mesh_, condition)) {
      if (node < mesh_.owned_nodes) components.push_back(node * mesh_.dim + condition.axis);
    }
    supports_.push_back({&condition, enlist(components, unknowns_, position)});
  }
  sharers_.resize(unknowns_.size());
  for (const Support& support : supports_) {
    for (const Index i : support.positions) ++sharers_[i];
  }
  collectively([&] { check_supports(c); });
  if (body.axisymmetric) {
    std::vector<Index> on_axis;
    for (Index node = 0; node < mesh_.owned_nodes; ++node) {
      if (mesh_.coordinates[node][0] <= 1e-9 * mesh_.diameter()) on_axis.push_back(2 * node);
    }
    static const Condition axis{
        Kind::displacement, "", 0, {}, {"model_plane", "axisymmetric, which holds the axis at ux = 0,", "", ""}};
    supports_.insert(supports_.begin(), {&axis, enlist(on_axis, unknowns_, position)});
  }
  hold_damage(body, c);
}

void Constraints::check_supports(const Case& c) const {
  const std::vector<std::string> names = mesh_.group_names();
  for (const auto& [condition, positions] : supports_) {
    for (const Condition& other : c.conditions) {
      if (&other == condition || other.axis != condition->axis) continue;
      const bool load = other.kind == Kind::traction || other.kind == Kind::force;
      if (((load && !other.value.is_zero()) || other.kind == Kind::velocity) && other.kind != condition->kind &&
          meanings(other.group, names) == meanings(condition->group, names)) {
        throw other.source.error("contradicts " + condition->source.cite() +
                                 ", which already prescribes that motion. Keep one.");
      }
    }
    for (const Index i : positions) {
      if (!std::isfinite(condition->value(place(i), 0)))
        throw condition->source.error("is not finite at t = 0. Correct the formula.");
    }
  }
}

void Constraints::check_course(const std::vector<double>& times) const {
  collectively([&] {
    Comparison of_motion(times, mesh_.dim, 1e-12 * mesh_.diameter());
    std::vector<const Condition*> last(unknowns_.size());
    for (const auto& [condition, positions] : supports_) {
      for (const Index i : positions) {
        if (const Condition* other = std::exchange(last[i], condition))
          of_motion.require_agreement(*other, *condition, place(i));
      }
    }
    Comparison of_damage(times, mesh_.dim, 1e-9);
    last.assign(held_nodes_.size(), nullptr);
    for (const auto& [condition, positions] : holds_) {
      double most = 0;
      for (const Index i : positions) {
        const Point& x = mesh_.coordinates[held_nodes_[i]];
        if (i == positions[0] || condition->value.varies_in_space()) {
          most = 0;
          for (const double time : std::span(times).first(condition->value.varies_in_time() ? times.size() : 1)) {
            const double value = condition->value(x, time);
            if (!(value >= -1e-12 && value <= 1 + 1e-12)) {
              throw condition->source.error("reaches " + show(value) + " at t = " + show(time) +
                                            ". Keep damage between 0 and 1.");
            }
            most = std::max(most, value);
          }
        }
        if (most > 0 && stays_elastic_[held_nodes_[i]] != 0) {
          throw condition->source.error(
              "contradicts -damage_exclude, whose cells hold d = 0 at their nodes. Keep them apart.");
        }
        if (const Condition* other = std::exchange(last[i], condition))
          of_damage.require_agreement(*other, *condition, x);
      }
    }
  });
}

void Constraints::hold_damage(const Body& body, const Case& c) {
  Field elastic(mesh_.nodes());
  for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
    if (body.material(cell).law.breakable()) continue;
    for (const Index node : mesh_.cells[cell]) elastic[node] = 1;
  }
  mesh_.update_ghosts(elastic);
  stays_elastic_.assign(elastic.begin(), elastic.end());
  const CoarseDamage coarse(body, c);
  for (Index cell = 0; cell < count(mesh_.levels_left); ++cell) {
    for (const Index node : mesh_.cells[cell]) elastic[node] += coarse.holds_intact(mesh_, cell) ? 1 : 0;
  }
  if (c.mesh.adapts) mesh_.update_ghosts(elastic);
  for (const double reasons : elastic) damage_is_fixed_.push_back(reasons > 0 ? 1 : 0);
  for (const Condition& condition : c.conditions) {
    if (condition.kind == Kind::damage)
      holds_.push_back({&condition, enlist(nodes_under(mesh_, condition), held_nodes_, held_position_)});
  }
  for (const Index node : held_nodes_) damage_is_fixed_[node] = 1;
}

std::vector<double> Constraints::advance(const std::vector<double>& before, double from, double to) const {
  std::vector<double> values(unknowns_.size());
  // Where a displacement and a velocity meet, the displacement holds.
  for (const Kind kind : {Kind::velocity, Kind::displacement}) {
    for (const auto& [condition, positions] : supports_) {
      if (condition->kind != kind) continue;
      const Formula& formula = condition->value;
      const auto at = [&](const Point& x) {
        return kind == Kind::velocity ? time_integral(formula, x, from, to) : formula(x, to);
      };
      const double everywhere = formula.varies_in_space() ? 0 : at({});
      for (const Index i : positions) {
        values[i] = (kind == Kind::velocity ? before[i] : 0) + (formula.varies_in_space() ? at(place(i)) : everywhere);
      }
    }
  }
  return values;
}

std::vector<double> Constraints::rates(double time, double dt) const {
  const double h = 1e-4 * dt;
  const std::vector<double> now = advance(std::vector<double>(unknowns_.size()), time, time);
  const std::vector<double> soon = advance(now, time, time + h);
  std::vector<double> result = advance(now, time, time + 2 * h);
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = (4 * (soon[i] - now[i]) - (result[i] - now[i])) / (2 * h);
  return result;
}

Constraints::Motion Constraints::motion(const Field& u, double time, double dt) const {
  const std::vector<double> now = pick(u);
  const double back = std::min(dt, time);
  const std::vector<double> ahead = advance(now, time, time + dt);
  const std::vector<double> behind = back > 0 ? advance(now, time, time - back) : rates(0, dt);
  Motion result{now, now};
  for (std::size_t k = 0; k < now.size(); ++k) {
    const double before = back > 0 ? (now[k] - behind[k]) / back : behind[k];
    // A formula need not hold past the end of the run.
    const double after = std::isfinite(ahead[k]) ? (ahead[k] - now[k]) / dt : before;
    result.accelerations[k] = 2 * (after - before) / (back + dt);
    result.velocities[k] = before + result.accelerations[k] * back / 2;
  }
  return result;
}

std::vector<double> Constraints::pick(const Field& field) const {
  std::vector<double> values(unknowns_.size());
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = field[unknowns_[i]];
  return values;
}

void Constraints::put(const std::vector<double>& values, Field& field) const {
  for (std::size_t i = 0; i < values.size(); ++i) field[unknowns_[i]] = values[i];
}

std::vector<char> Constraints::mask() const {
  Field marks(std::size_t{1} * mesh_.nodes() * mesh_.dim);
  for (const Index unknown : unknowns_) marks[unknown] = 1;
  mesh_.update_ghosts(marks, mesh_.dim);
  return {marks.begin(), marks.end()};
}

std::vector<std::string> Constraints::reaction_names() const {
  std::vector<std::string> names;
  names.reserve(supports_.size());
  for (const Support& s : named_supports())
    names.push_back("reaction_" + s.condition->group + "_" + axis_names[s.condition->axis]);
  return names;
}

std::vector<double> Constraints::reactions(const std::vector<double>& forces) const {
  std::vector<double> sums;
  for (const Support& support : named_supports()) {
    double& sum = sums.emplace_back();
    for (const Index i : support.positions) sum += forces[i] / sharers_[i];
  }
  return sums;
}

std::optional<Point> Constraints::moment(const std::vector<double>& forces, const std::string& group,
                                         const Point& centre) const {
  const std::vector<std::string> names = mesh_.group_names();
  std::optional<Point> sum;
  for (const auto& [condition, positions] : named_supports()) {
    const std::vector<std::string> meant = meanings(condition->group, names);
    if (meant.empty() ? lower(condition->group) != lower(group) : meant != meanings(group, names)) continue;
    sum = sum.value_or(Point{});
    for (const Index i : positions) {
      Point force{};
      force[condition->axis] = forces[i] / sharers_[i];
      sum = *sum + cross(place(i) - centre, force);
    }
  }
  return sum;
}

const std::vector<Index>& Constraints::fix_damage(double time, Field& d) const {
  for (const auto& [condition, positions] : holds_) {
    for (const Index i : positions)
      d[held_nodes_[i]] = std::clamp(condition->value(mesh_.coordinates[held_nodes_[i]], time), 0.0, 1.0);
  }
  return held_nodes_;
}

}  // namespace fissura
