// The tip of the crack that grows from a given point.
//
// The crack is the set of nodes with d > 0.5 that is connected to the origin, so a second crack does not count. Its
// tip is its node with d > 0.75 that is farthest from the origin. The speed is the least-squares slope of that
// distance over a trailing window; unlike the tip's path, the distance does not jump between the arms of a fork.
#pragma once

#include "assembly/system.h"

namespace fissura {

class CrackTip {
 public:
  /// Throws InputError if the origin is far from the body. Collective.
  CrackTip(const System& system, const Instrument& origin);

  std::vector<std::string> names() const;
  /// Finds the tip. Collective.
  void locate(const State& state);
  /// Finds the tip, and returns its position and speed. Collective.
  std::vector<double> track(const State& state);
  /// In degrees from the x axis, of the line from the origin to the tip; none before there is a crack.
  std::optional<double> angle() const;

  /// Pairs of time and distance within the window.
  std::vector<double> trail;

 private:
  void spread(const Field& d);
  double speed(double time);

  const System& system_;
  Point origin_, tip_;
  double reach_ = 0;  ///< The crack must come this near to the origin.
  double window_;
  Field on_crack_;
};

}  // namespace fissura
