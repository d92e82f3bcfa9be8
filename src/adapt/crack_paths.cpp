#include "adapt/crack_paths.h"

#include <set>

#include "support/parallel.h"

namespace fissura {
namespace {

/// In half-widths: the stretch of a band that shows its direction, and the least radius of a path.
constexpr double reach = 4, least_radius = 1.6;
/// A path widens by this share of its length, to allow for a gentle curve.
constexpr double widening = 0.1;
/// In half-widths, over the root of the number of cells: a large mesh costs more to replace, and a path adds less to
/// it. The tips share this length, since most of many cracks soon stop.
constexpr double shared_length = 0.07;
/// A straight band's variance is over twenty times as large along it as across it. That of a fork or a spot is not.
constexpr double least_elongation = 6;

/// Of the squared damage round a place: the integrals of 1, x, y, xx, xy and yy, in half-widths from there.
using Moments = std::array<double, 6>;

/// The nearest points of a grid, from all ranks. So they are few, and do not depend on the partition.
std::vector<Point> snap(const std::vector<Point>& places, double spacing) {
  std::set<Point> points;
  for (const Point& x : places)
    points.insert(spacing * Point{std::round(x[0] / spacing), std::round(x[1] / spacing), 0});
  for (const Point& x : gather_all_structs(std::vector(points.begin(), points.end()))) points.insert(x);
  return {points.begin(), points.end()};
}

std::vector<Moments> moments_round(const std::vector<Point>& centres, const System& system, const Field& damage,
                                   double half_width) {
  struct Disc {
    Box box;
    std::size_t index;
    Box bounds() const { return box; }
  };
  std::vector<Disc> list;
  list.reserve(centres.size());
  for (const Point& x : centres) list.push_back({Box{x, x}.widened(reach * half_width), list.size()});
  const BoxTree discs(std::move(list));
  std::vector<Moments> moments(centres.size());
  for (Index node = 0; node < system.mesh.owned_nodes; ++node) {
    if (damage[node] == 0) continue;
    const Point place{system.mesh.coordinates[node][0], system.mesh.coordinates[node][1], 0};
    discs.any_in({place, place}, [&](const Disc& disc) {
      const auto [x, y, z] = 1 / half_width * (place - centres[disc.index]);
      const double weight = std::hypot(x, y) < reach ? square(damage[node]) * system.volume[node] : 0;
      const Moments powers{1, x, y, x * x, x * y, y * y};
      for (std::size_t k = 0; k < powers.size(); ++k) moments[disc.index][k] += weight * powers[k];
      return false;
    });
  }
  if (!moments.empty()) sum_over_ranks({moments[0].data(), moments.size() * moments[0].size()});
  return moments;
}

struct Ray {
  Point start, direction;
};

/// The band's axis from the place of the moments on, if the band is straight and ends there.
std::optional<Ray> continuation(const Moments& m) {
  if (m[0] == 0) return std::nullopt;
  const Point centroid{m[1] / m[0], m[2] / m[0], 0};
  const double xx = m[3] / m[0] - square(centroid[0]);
  const double xy = m[4] / m[0] - centroid[0] * centroid[1];
  const double yy = m[5] / m[0] - square(centroid[1]);
  const double spread = std::hypot(xx - yy, 2 * xy);
  const double angle = std::atan2(2 * xy, xx - yy) / 2;
  const Point axis{std::cos(angle), std::sin(angle), 0};
  const double ahead = -dot(centroid, axis);
  if (xx + yy + spread < least_elongation * (xx + yy - spread) || std::abs(ahead) < reach / 3) return std::nullopt;
  return Ray{centroid + ahead * axis, std::copysign(1.0, ahead) * axis};
}

/// One for each tip, and the same on every rank.
std::vector<Ray> find_rays(const System& system, const Field& damage, const std::vector<Point>& places,
                           double half_width) {
  const std::vector<Point> centres = snap(places, half_width);
  const std::vector<Moments> moments = moments_round(centres, system, damage, half_width);
  std::vector<Ray> rays;
  for (std::size_t i = 0; i < centres.size(); ++i) {
    const std::optional<Ray> ray = continuation(moments[i]);
    if (!ray) continue;
    const Point start = centres[i] + half_width * ray->start;
    if (std::ranges::all_of(rays, [&](const Ray& other) { return norm(other.start - start) > reach * half_width; }))
      rays.push_back({start, ray->direction});
  }
  return rays;
}

}  // namespace

std::vector<RefinementRegion> straight_paths(const System& system, const Field& damage,
                                             const std::vector<Point>& places, double half_width, double least_length) {
  const std::vector<Ray> rays = find_rays(system, damage, places, half_width);
  std::vector<RefinementRegion> regions;
  for (std::size_t i = rank(); i < rays.size(); i += ranks()) {
    const double length =
        least_length / half_width + shared_length * std::sqrt(1.0 * system.mesh.total_cells) / count(rays);
    for (int step = 1; step <= length; ++step) {
      const Point x = rays[i].start + step * half_width * rays[i].direction;
      regions.push_back({{x, x}, (least_radius + widening * step) * half_width});
    }
  }
  return regions;
}

}  // namespace fissura
