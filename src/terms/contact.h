// Rigid tools that press on the nodes of the body's boundary, with Coulomb's friction.
//
// This is what the two ways of keeping a node out of a tool share: the state, the work and the results.
#pragma once

#include "terms/contact_surface.h"

namespace fissura {

class Contact : public Term {
 public:
  explicit Contact(System& system);

  void start(const State& state, double dt) override;
  bool supports_body() const final { return true; }
  bool is_loading() const final;
  double commit(const State& state, const Field& residual) final;
  Field prescribed(double time) const final;
  Conjugates conjugates(const State& state) final;
  void request_sizes(const State& state, std::vector<SizeRequest>& requests) final;
  void report(std::vector<Column>& columns) const final;
  void review(const State& state) final;

 protected:
  /// One node against one tool. Its displacements are relative to the tool's.
  struct Pair {
    TangentPlane plane;  ///< As found when the node was displaced by `found_at`.
    Point found_at;
    Point force{};  ///< On the body, as of the last update.
    Point accepted_force{}, accepted_displacement{};

    double gap(const Point& displacement) const { return plane.gap + dot(plane.normal, displacement - found_at); }
    Point along_surface(const Point& vector) const { return vector - dot(vector, plane.normal) * plane.normal; }
    /// Whether the node may have come near enough to the tool for its plane to matter.
    bool is_near(const Point& displacement) const { return plane.gap <= 2 * norm(displacement - found_at); }
  };

  struct Tool {
    RigidTool rigid;
    std::vector<Pair> pairs = {};  ///< By node of the surface.
    Point reaction{}, accepted_travel{};

    /// Sums over the steps of the normal forces, and of those that act along the body's surface.
    double pressing = 0, ploughing = 0;
  };

  /// Of a node of the surface.
  Point vector_at(const Field& field, std::size_t i) const;
  TangentPlane plane_at(const Tool& tool, std::size_t i, const Point& displacement) const;
  /// Sets `forces` from those of the pairs.
  void sum_forces();
  /// The energy that a node holds as it sticks under a tangential force.
  virtual double sticking_energy(std::size_t /*i*/, const Point& /*force*/) const { return 0; }

  const System& system_;
  const Mesh& mesh_;
  const int dim_;
  ContactSurface surface_;
  std::vector<Tool> tools_;
  bool is_first_commit_ = true;

 private:
  void declare_state(StateVariables& variables);
  Field tractions(const Tool& tool) const;
  Field pressures() const;
  void refuse_overlap(const Tool& tool, const State& state) const;

  WorkIntegral work_;
  double friction_work_ = 0;
};

std::unique_ptr<Term> penalty_contact(System& system);
std::unique_ptr<Term> kinematic_contact(System& system);

}  // namespace fissura
