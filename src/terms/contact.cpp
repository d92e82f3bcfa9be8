#include "terms/contact.h"

#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// A tool's face is a flank where it faces the body's surface by less than this.
constexpr double flank = 0.05;

const RegisterTerm contact_term("contact", [](System& system) -> std::unique_ptr<Term> {
  if (system.setup.conditions_of("contact").empty()) return nullptr;
  return system.setup.explicit_dynamics() ? kinematic_contact(system) : penalty_contact(system);
});

}  // namespace

Contact::Contact(System& system) : system_(system), mesh_(system.mesh), dim_(mesh_.dim), surface_(system) {
  properties = {.control = Control::motion, .scales_with_load = false, .requests_sizes = true};
  for (const RigidTool& rigid : RigidTool::of(system.setup, mesh_)) {
    for (const Condition& other : system.setup.conditions) {
      if (!other.group.empty() && canonical(other.group) == canonical(rigid.name()) &&
          other.kind != Condition::Kind::damage && other.kind < Condition::Kind::temperature)
        throw rigid.source().error("has the name of the group in " + other.source.cite() +
                                   ", and their columns would be mixed up. Name the tool otherwise.");
    }
    tools_.push_back({rigid, std::vector<Pair>(surface_.nodes.size())});
  }
  for (const Index node : surface_.nodes) {
    for (int k = 0; k < dim_; ++k) unknowns.push_back(node * dim_ + k);
  }
  forces.resize(unknowns.size());
  declare_state(system.variables);
}

/// A traction can be interpolated to a new mesh, and a nodal force cannot.
void Contact::declare_state(StateVariables& variables) {
  for (Tool& tool : tools_) {
    const std::string name = "tool_" + canonical(tool.rigid.name());
    const auto restore = [this, &tool](const Field& values) {
      for (std::size_t i = 0; i < tool.pairs.size(); ++i)
        tool.pairs[i].accepted_force = surface_.areas[i] * vector_at(values, i);
    };
    variables.declare({.name = name + "_traction",
                       .components = dim_,
                       .get = [this, &tool] { return tractions(tool); },
                       .set = restore,
                       .exists = [] { return true; }});
    variables.declare_sum(name + "_pressing", tool.pressing);
    variables.declare_sum(name + "_ploughing", tool.ploughing);
  }
  variables.declare_sum("friction_work", friction_work_);
  variables.declare({.name = "contact_pressure", .shown = Shown::scalar, .get = [this] { return pressures(); }});
}

Field Contact::tractions(const Tool& tool) const {
  Field values(std::size_t{1} * mesh_.nodes() * dim_);
  for (std::size_t i = 0; i < unknowns.size(); ++i)
    values[unknowns[i]] = tool.pairs[i / dim_].accepted_force[i % dim_] / surface_.areas[i / dim_];
  mesh_.update_ghosts(values, dim_);
  return values;
}

Field Contact::pressures() const {
  Field values(mesh_.nodes());
  for (const Tool& tool : tools_) {
    for (std::size_t i = 0; i < tool.pairs.size(); ++i)
      values[surface_.nodes[i]] +=
          positive(dot(tool.pairs[i].accepted_force, tool.pairs[i].plane.normal)) / surface_.areas[i];
  }
  mesh_.update_ghosts(values);
  return values;
}

Point Contact::vector_at(const Field& field, std::size_t i) const {
  Point value{};
  std::copy_n(&field[std::size_t{1} * surface_.nodes[i] * dim_], dim_, value.begin());
  return value;
}

/// A sharp edge would catch on each node that it slides to. So in statics a flank does not press, and a node that has
/// passed behind it is pushed out along the body's normal. In dynamics that jerk would add kinetic energy.
TangentPlane Contact::plane_at(const Tool& tool, std::size_t i, const Point& displacement) const {
  const Point x = mesh_.coordinates[surface_.nodes[i]] + displacement;
  const TangentPlane nearest = tool.rigid.plane_at(x);
  if (system_.setup.dynamic() || nearest.gap == infinity || surface_.facing(i, nearest.normal) >= flank) return nearest;
  if (tool.rigid.distance(x) >= 0) return {positive(nearest.gap) + tiny, {}};
  return tool.rigid.plane_along(x, surface_.normal(i), 2 * norm(displacement)).value_or(nearest);
}

void Contact::refuse_overlap(const Tool& tool, const State& state) const {
  std::vector<double> worst(4);
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    Point x = mesh_.coordinates[node] - tool.rigid.travel(state);
    for (int k = 0; k < dim_; ++k) x[k] += state.u[node * dim_ + k];
    const Point& place = mesh_.coordinates[node];
    worst = std::max(worst, {-tool.rigid.plane_at(x).gap, place[0], place[1], place[2]});
  }
  worst = best_over_ranks(worst[0], worst);
  if (worst[0] <= 1e-6 * mesh_.diameter()) return;
  throw tool.rigid.source().error("starts inside the body, by " + show(worst[0], 3) + " at " +
                                  show_point({worst[1], worst[2], worst[3]}, dim_) +
                                  ". The formula must be negative inside the tool, and nowhere in the body: check its "
                                  "sign, or move the tool back.");
}

void Contact::start(const State& state, double) {
  for (Tool& tool : tools_) {
    if (state.step == 0) refuse_overlap(tool, state);
    const Point travel = tool.rigid.travel(state);
    for (std::size_t i = 0; i < tool.pairs.size(); ++i) {
      Pair& pair = tool.pairs[i];
      pair.found_at = pair.accepted_displacement = vector_at(state.u, i) - travel;
      pair.plane = plane_at(tool, i, pair.found_at);
    }
  }
  work_ = {};
  is_first_commit_ = true;
}

bool Contact::is_loading() const {
  return std::ranges::any_of(tools_, [](const Tool& tool) { return tool.rigid.moves(); });
}

void Contact::sum_forces() {
  std::ranges::fill(forces, 0.0);
  for (const Tool& tool : tools_) {
    for (std::size_t i = 0; i < tool.pairs.size(); ++i) {
      for (int k = 0; k < dim_; ++k) forces[i * dim_ + k] += tool.pairs[i].force[k];
    }
  }
}

double Contact::commit(const State& state, const Field&) {
  // On a new mesh the nodes lie a little off the tool, which a penalty would turn into false forces.
  const bool keeps_forces = is_first_commit_ && !system_.setup.explicit_dynamics();
  Conjugates totals;
  for (Tool& tool : tools_) {
    tool.accepted_travel = tool.rigid.travel(state);
    tool.reaction = {};
    for (std::size_t i = 0; i < tool.pairs.size(); ++i) {
      Pair& pair = tool.pairs[i];
      if (keeps_forces) pair.force = pair.accepted_force;
      const Point displacement = vector_at(state.u, i) - tool.accepted_travel;
      if (tool.rigid.friction > 0) {
        const Point before = pair.along_surface(pair.accepted_force);
        const Point now = pair.along_surface(pair.force);
        const double work = -dot(before + now, displacement - pair.accepted_displacement) / 2 -
                            sticking_energy(i, now) + sticking_energy(i, before);
        // Where a static step reverses a slip, as when a crack jumps, the force at its start has had no part in that.
        friction_work_ += system_.setup.dynamic() ? work : positive(work);
      }
      if (const double pressing = dot(pair.force, pair.plane.normal); pressing > 0) {
        tool.pressing += pressing;
        tool.ploughing += surface_.facing(i, pair.plane.normal) < flank ? pressing : 0;
      }
      pair.accepted_force = pair.force;
      pair.accepted_displacement = displacement;
      tool.reaction = tool.reaction + pair.force;
    }

    totals.forces.insert(totals.forces.end(), tool.reaction.begin(), tool.reaction.end());
    totals.travels.insert(totals.travels.end(), tool.accepted_travel.begin(), tool.accepted_travel.end());
  }
  is_first_commit_ = false;
  return work_.advance(std::move(totals));
}

/// The first rank speaks for all, here and in the next.
Field Contact::prescribed(double time) const {
  Field travels;
  for (const Tool& tool : tools_) std::ranges::copy(tool.rigid.travel(time), std::back_inserter(travels));
  return is_root() ? travels : Field();
}

Conjugates Contact::conjugates(const State& state) {
  Conjugates totals;
  for (const Tool& tool : tools_) {
    Point sum{};
    for (const Pair& pair : tool.pairs) sum = sum + pair.force;
    std::ranges::copy(sum, std::back_inserter(totals.forces));
    std::ranges::copy(tool.rigid.travel(state), std::back_inserter(totals.travels));
  }
  sum_over_ranks(totals.forces);
  return is_root() ? totals : Conjugates();
}

void Contact::request_sizes(const State& state, std::vector<SizeRequest>& requests) {
  for (const Tool& tool : tools_) surface_.request_sizes(tool.rigid, state, requests);
}

void Contact::report(std::vector<Column>& columns) const {
  for (const Tool& tool : tools_) {
    for (int k = 0; k < dim_; ++k) {
      const std::string label = tool.rigid.name() + "_" + axis_names[k];
      columns.push_back({"reaction_" + label, tool.reaction[k]});
      columns.push_back({"displacement_" + label, is_root() ? tool.accepted_travel[k] : 0});
    }
  }
  columns.push_back({"friction_work", friction_work_});
}

void Contact::review(const State& state) {
  double furthest = 0;
  for (const double u : state.u) raise_to_magnitude(furthest, u);
  furthest = max_over_ranks(furthest);
  for (const Tool& tool : tools_) {
    const double pressing = sum_over_ranks(tool.pressing);
    const double overlap = surface_.deepest_overlap(tool.rigid, state);
    if (overlap > 0.2 * std::max(furthest, norm(tool.accepted_travel)) && overlap > 1e-9 * mesh_.diameter()) {
      warn(tool.rigid.source().cite() + " reaches " + show(overlap, 3) +
           " into the body between its nodes, so its force is too low. " +
           (system_.setup.mesh.adapts ? "Lower -mesh_adapt_size." : "Refine the mesh under it, or use -mesh_adapt."));
    } else if (sum_over_ranks(tool.ploughing) > 0.02 * pressing) {
      warn(tool.rigid.source().cite() +
           " has an edge that catches on the body's nodes as it slides, so the force against that motion is too high. "
           "Round the edge over several cells.");
    } else if (pressing == 0) {
      double least = infinity;
      for (std::size_t i = 0; i < tool.pairs.size(); ++i)
        least = std::min(least, plane_at(tool, i, tool.pairs[i].accepted_displacement).gap);
      warn(tool.rigid.source().cite() + " never touches the body: it ends " + show(min_over_ranks(least), 3) +
           " away. Check its place, and the sign of its travel.");
    }
  }
}

}  // namespace fissura
