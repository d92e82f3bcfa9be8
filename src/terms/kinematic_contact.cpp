// Contact in explicit dynamics. A node that would enter a tool in the coming step gets just the force that lands it on
// the surface (Carpenter, Taylor and Katona, 1991). That adds no stiffness, so the stable step stays as it is.
#include "terms/contact.h"

namespace fissura {
namespace {

class KinematicContact final : public Contact {
 public:
  explicit KinematicContact(System& system) : Contact(system) {
    const std::vector<char> is_prescribed = system.constraints.mask();
    for (const Index unknown : unknowns)
      mobility_.push_back(is_prescribed[unknown] != 0 ? 0 : 1 / system.mass[unknown / dim_]);
  }

  void start(const State& state, double dt) override {
    Contact::start(state, dt);
    time_ = NAN;
  }

  void update(const State& state) override {
    if (state.time != time_) std::ranges::fill(forces, 0.0);
  }

  void constrain(const State& state, const ExplicitStep& step) override {
    time_ = state.time;
    for (Tool& tool : tools_) {
      const Point travel = tool.rigid.travel(state.time);
      Point next_travel = tool.rigid.travel(state.time + step.drift);
      // A formula need not hold past the end of the run.
      if (!std::isfinite(norm(next_travel))) next_travel = travel;
      for (std::size_t i = 0; i < tool.pairs.size(); ++i) {
        const Point now = vector_at(state.u, i);
        Point next = now - next_travel;
        for (std::size_t k = 0, j = i * dim_; k < std::size_t(dim_); ++k, ++j)
          next[k] += step.drift * (step.velocity[unknowns[j]] - step.kick * mobility_[j] * step.residual[unknowns[j]]);
        Pair& pair = tool.pairs[i];
        pair.force = {};
        if (!pair.is_near(next)) continue;
        // Where the node is now, it is still outside the tool, and so on the right side of any corner.
        pair.found_at = now - travel;
        pair.plane = plane_at(tool, i, pair.found_at);
        pair.force = (1 / (step.kick * step.drift)) * push(pair, i, next, tool.rigid.friction);
        for (int k = 0; k < dim_; ++k) step.residual[unknowns[i * dim_ + k]] -= pair.force[k];
      }
    }
    sum_forces();
  }

 private:
  /// The force on a node that would get to `next`, times the square of the step.
  Point push(const Pair& pair, std::size_t i, const Point& next, double friction) const {
    const Point& normal = pair.plane.normal;
    double along_normal = 0;
    for (int k = 0; k < dim_; ++k) along_normal += mobility_[i * dim_ + k] * square(normal[k]);
    const double mass = system_.mass[surface_.nodes[i]];
    if (pair.gap(next) >= 0 || along_normal * mass < 1e-6) return {};
    const double pressing = -pair.gap(next) / along_normal;
    const Point sticking = -mass * pair.along_surface(next - pair.found_at);
    return pressing * normal + std::min(friction * pressing / (norm(sticking) + tiny), 1.0) * sticking;
  }

  Field mobility_;     ///< For each of the unknowns, one over its mass; 0 if it is prescribed.
  double time_ = NAN;  ///< Of the forces.
};

}  // namespace

std::unique_ptr<Term> kinematic_contact(System& system) { return std::make_unique<KinematicContact>(system); }

}  // namespace fissura
