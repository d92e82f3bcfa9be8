// Contact in an implicit step, by a penalty that is scaled from each node's own stiffness.
//
// Within a solve, each node sees its tool as a half-space, and its friction has a fixed limit. The energy is then
// convex. Between solves the half-spaces follow the nodes, and the limits follow the pressure, until Coulomb's law
// holds.
#include "support/parallel.h"
#include "terms/contact.h"

namespace fissura {
namespace {

/// The penalty gives way as a layer of the material would that is this share of a cell thick, and at most this share of
/// the body.
constexpr double share_of_cell = 1e-2, share_of_body = 1e-4;
/// The stiffness of a node that sticks, over the penalty.
constexpr double sticking_share = 0.3;
/// A body that only tools hold may be free to move. In the Jacobian alone, it rests on this share of its own stiffness.
constexpr double resting_share = 1e-7;
/// At a sharp corner a node's plane may flip back and forth.
constexpr int most_planes_in_a_step = 12;

class PenaltyContact final : public Contact {
 public:
  explicit PenaltyContact(System& system)
      : Contact(system),
        touching_gap_(1e-9 * mesh_.diameter()),
        lagged_(tools_.size(), std::vector<Lagged>(surface_.nodes.size())) {
    for (std::size_t i = 0; i < surface_.nodes.size(); ++i) {
      const double depth = 2 * system.volume[surface_.nodes[i]] / surface_.areas[i];
      penalty_.push_back(modulus_at(surface_.nodes[i]) * surface_.areas[i] /
                         std::min(share_of_cell * depth, share_of_body * mesh_.diameter()));
    }
  }

  void start(const State& state, double dt) override {
    Contact::start(state, dt);
    dt_ = dt;
    each_pair(state, [](Tool& tool, std::size_t, Pair& pair, Lagged& lagged, const Point&) {
      lagged = {tool.rigid.friction * positive(dot(pair.accepted_force, pair.plane.normal))};
    });
  }

  void begin_step(const State& last, double, Field&) override {
    renewals_ = 0;
    bool has_friction = false;
    each_pair(last, [&](Tool& tool, std::size_t i, Pair& pair, Lagged& lagged, const Point& displacement) {
      pair.accepted_displacement = displacement;
      if (pair.is_near(displacement)) pair.plane = plane_at(tool, i, pair.found_at = displacement);
      const double limit = tool.rigid.friction * positive(dot(pair.accepted_force, pair.plane.normal));
      const Point shear = pair.along_surface(pair.accepted_force);
      // A node that has not slipped sticks at first, or a body that friction holds would fly off as its load rises.
      const bool sticks =
          tool.rigid.friction > 0 && (limit > 0 ? norm(shear) < 0.99 * limit : pair.gap(displacement) <= touching_gap_);
      lagged = {sticks ? infinity : limit, (1 / (limit + tiny)) * shear};
      has_friction |= lagged.limit > 0;
    });
    is_falling_ = !on_any_rank(has_friction) && !system_.setup.dynamic() &&
                  std::ranges::any_of(system_.setup.conditions, &Condition::is_load);
  }

  void update(const State& state) override {
    each_pair(state, [&](Tool&, std::size_t i, Pair& pair, Lagged& lagged, const Point& displacement) {
      pair.force = pressing(i, pair, displacement) * pair.plane.normal;
      if (lagged.limit == 0) return;
      const Point trial = sticking_force(i, pair, displacement);
      pair.force = pair.force + std::min(lagged.limit / (norm(trial) + tiny), 1.0) * trial;
    });
    sum_forces();
  }

  double stored_energy(const State&) const override {
    double sum = 0;
    for (const Tool& tool : tools_) {
      for (std::size_t i = 0; i < tool.pairs.size(); ++i) {
        const Pair& pair = tool.pairs[i];
        sum += square(dot(pair.accepted_force, pair.plane.normal)) / (2 * penalty_[i]) +
               sticking_energy(i, pair.along_surface(pair.accepted_force));
      }
    }
    return sum;
  }

  double potential(const State& state) const override {
    double sum = 0;
    for (std::size_t t = 0; t < tools_.size(); ++t) {
      const Point travel = tools_[t].rigid.travel(state);
      for (std::size_t i = 0; i < penalty_.size(); ++i) {
        const Pair& pair = tools_[t].pairs[i];
        const Point displacement = vector_at(state.u, i) - travel;
        const double trial = norm(sticking_force(i, pair, displacement));
        const double shear = std::min(trial, lagged_[t][i].limit);
        sum += (square(pressing(i, pair, displacement)) + shear * (2 * trial - shear) / sticking_share) /
               (2 * penalty_[i]);
      }
    }
    return sum;
  }

  void add_stiffness(const State& state, NodalStiffness& sum) override {
    for (Index node = 0; node < mesh_.owned_nodes && !system_.setup.dynamic(); ++node) {
      const double resting =
          resting_share * system_.body.materials[0].E * system_.volume[node] / square(mesh_.diameter());
      for (int k = 0; k < dim_; ++k) sum.add(node, k, k, resting);
    }
    each_pair(state, [&](Tool& tool, std::size_t i, Pair& pair, Lagged& lagged, const Point& displacement) {
      // A body that forces push across a gap sticks where it lands, or nothing might hold it.
      if (is_falling_ && renewals_ == 0 && tool.rigid.friction > 0 && lagged.limit == 0 && pair.gap(displacement) < 0)
        lagged.limit = infinity, pair.accepted_displacement = displacement;
      const Point& n = pair.plane.normal;
      const double normal = pair.gap(displacement) <= touching_gap_ ? penalty_[i] : 0;
      if (normal == 0 && lagged.limit == 0) return;
      const Point trial = sticking_force(i, pair, displacement);
      const double size = std::max(norm(trial), lagged.limit) + tiny;
      const bool slips = norm(trial) > lagged.limit;
      const double across = sticking_share * penalty_[i] * (slips ? lagged.limit / size : lagged.limit > 0 ? 1 : 0);
      const Point direction = (1 / size) * trial;
      // Newton's method would leap over the narrow range in which a node sticks. So a node loses its stiffness along
      // its slip only as far as it went the same way in the iteration before.
      const double lost = slips ? std::clamp(dot(lagged.direction, direction), 0.0, 1.0) : 0;
      lagged.direction = direction;
      for (int e = 0; e < dim_ * dim_; ++e) {
        const int a = e / dim_;
        const int b = e % dim_;
        sum.add(surface_.nodes[i], a, b,
                normal * n[a] * n[b] + across * ((a == b ? 1 : 0) - n[a] * n[b] - lost * direction[a] * direction[b]));
      }
    });
  }

  bool update_lagged(const State& state, double tolerance) override {
    double largest = 0;
    each_pair(state, [&](Tool&, std::size_t i, Pair& pair, Lagged&, const Point& at) {
      largest = std::max(largest, pressing(i, pair, at));
    });
    largest = max_over_ranks(largest);
    const bool has_new_limits = renew_limits(state, tolerance * largest);
    return renew_planes(state, largest) || has_new_limits;
  }

  /// Newmark's rule would reverse the velocity of a node in contact at every step.
  void constrain_rates(const State& state, Field& velocity, Field& acceleration) override {
    each_pair(state, [&](Tool& tool, std::size_t i, Pair& pair, Lagged& lagged, const Point&) {
      if (dot(pair.force, pair.plane.normal) <= 0) return;
      const double back = std::min(1e-3 * dt_, state.time);
      const Point speed = (1 / (back + tiny)) * (tool.rigid.travel(state.time) - tool.rigid.travel(state.time - back));
      const bool sticks = norm(pair.along_surface(pair.force)) < 0.99 * lagged.limit;
      const Point free_velocity = speed + (sticks ? Point{} : pair.along_surface(vector_at(velocity, i) - speed));
      const Point free_acceleration = sticks ? Point{} : pair.along_surface(vector_at(acceleration, i));
      std::copy_n(free_velocity.begin(), dim_, &velocity[unknowns[i * dim_]]);
      std::copy_n(free_acceleration.begin(), dim_, &acceleration[unknowns[i * dim_]]);
    });
  }

 private:
  struct Lagged {
    double limit = 0;   ///< Of the tangential force.
    Point direction{};  ///< That force over its limit, at the last Jacobian.
    int planes = 0;     ///< In this step.
  };

  /// Calls visit(tool, i, pair, lagged, displacement) for each tool and each node of the surface.
  template <class Visit>
  void each_pair(const State& state, const Visit& visit) {
    for (std::size_t t = 0; t < tools_.size(); ++t) {
      const Point travel = tools_[t].rigid.travel(state);
      for (std::size_t i = 0; i < penalty_.size(); ++i)
        visit(tools_[t], i, tools_[t].pairs[i], lagged_[t][i], vector_at(state.u, i) - travel);
    }
  }

  double modulus_at(Index node) const {
    double largest = 0;
    for (const Index cell : mesh_.cells_at(node)) largest = std::max(largest, system_.body.local(cell).E);
    return largest;
  }

  double pressing(std::size_t i, const Pair& pair, const Point& displacement) const {
    return penalty_[i] * positive(-pair.gap(displacement));
  }

  /// The tangential force if the node has stuck since the last step.
  Point sticking_force(std::size_t i, const Pair& pair, const Point& displacement) const {
    return pair.along_surface(pair.accepted_force -
                              sticking_share * penalty_[i] * (displacement - pair.accepted_displacement));
  }

  double sticking_energy(std::size_t i, const Point& force) const override {
    return dot(force, force) / (2 * sticking_share * penalty_[i]);
  }

  bool renew_limits(const State& state, double tolerance) {
    double error = 0;
    each_pair(state, [&](Tool& tool, std::size_t i, Pair& pair, Lagged& lagged, const Point& at) {
      const double trial = norm(sticking_force(i, pair, at));
      raise_to_magnitude(error,
                         std::min(trial, tool.rigid.friction * pressing(i, pair, at)) - std::min(trial, lagged.limit));
    });
    if (max_over_ranks(error) <= tolerance) return false;
    // High friction can make the limits swing from solve to solve.
    const double kept = ++renewals_ > 10 ? 0.5 : 0;
    each_pair(state, [&](Tool& tool, std::size_t i, Pair& pair, Lagged& lagged, const Point& at) {
      const double limit = tool.rigid.friction * pressing(i, pair, at);
      lagged.limit =
          limit + (lagged.limit < infinity && lagged.limit > 0.1 * tolerance ? kept * (lagged.limit - limit) : 0);
    });
    return true;
  }

  /// A plane is good enough if its error is a thousandth of what the largest force does to a cell.
  bool renew_planes(const State& state, double largest_force) {
    bool has_changed = false;
    each_pair(state, [&](Tool& tool, std::size_t i, Pair& pair, Lagged& lagged, const Point& at) {
      if (!pair.is_near(at) || at == pair.found_at || lagged.planes >= most_planes_in_a_step) return;
      const TangentPlane plane = plane_at(tool, i, at);
      if (std::min(plane.gap, pair.gap(at)) < 0) {
        const double error = std::abs(plane.gap - pair.gap(at));
        if (penalty_[i] * share_of_cell * error <= 1e-3 * largest_force &&
            norm(plane.normal - pair.plane.normal) < 2e-3)
          return;
        has_changed = true;
        ++lagged.planes;
      } else if (lagged.limit > 0) {
        return;
      }
      pair.plane = plane;
      pair.found_at = at;
    });
    return on_any_rank(has_changed);
  }

  double touching_gap_;
  Field penalty_;                            ///< By node of the surface.
  std::vector<std::vector<Lagged>> lagged_;  ///< By tool, and by node of the surface.
  int renewals_ = 0;                         ///< Of the limits, in this step.
  bool is_falling_ = false;
  double dt_ = 0;
};

}  // namespace

std::unique_ptr<Term> penalty_contact(System& system) { return std::make_unique<PenaltyContact>(system); }

}  // namespace fissura
