// Gauges and probes.
#pragma once

#include "results/patch_recovery.h"

namespace fissura {

/// The points that an option's numbers stand for. Throws InputError if they are not this many points of the mesh's
/// dimension. Further coordinates, up to three, must be those of the mesh's plane or line.
std::vector<Point> points_of(const Instrument& instrument, std::size_t points, const Mesh& mesh);

class Instruments {
 public:
  /// Throws InputError for a point outside the body. Collective.
  Instruments(const Body& body, const Case& c);

  const std::vector<std::string>& names() const { return names_; }
  /// Collective.
  std::vector<double> read(const State& state, const Field& temperature) const;

 private:
  struct Site {
    Point x;
    Index cell;  ///< -1 on every rank but one.
    Basis basis;
  };

  Site locate(const Point& x, const Setting& source) const;

  const Body& body_;
  std::vector<Site> sites_;                ///< Two for each gauge, then one for each probe.
  std::vector<PatchRecovery> recoveries_;  ///< For each probe, or empty.
  std::size_t gauges_;
  bool is_heated_;
  std::vector<std::string> names_;
};

}  // namespace fissura
