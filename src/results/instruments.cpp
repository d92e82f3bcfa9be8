#include "results/instruments.h"

#include <algorithm>

#include "assembly/sampling.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// A point on a curved boundary lies a little outside the facets, by this share of a cell at most.
constexpr double allowance = 0.02;

constexpr std::array<const char*, 6> component_names{"xx", "yy", "zz", "xy", "yz", "xz"};

bool is_near(const Mesh& mesh, Index cell, const Point& x) {
  for (int k = 0; k < mesh.dim; ++k) {
    const auto [low, high] =
        std::ranges::minmax(mesh.cells[cell], {}, [&](Index node) { return mesh.coordinates[node][k]; });
    const double from = mesh.coordinates[low][k];
    const double to = mesh.coordinates[high][k];
    if (std::abs(x[k] - (from + to) / 2) > 0.6 * (to - from)) return false;
  }
  return true;
}

}  // namespace

std::vector<Point> points_of(const Instrument& instrument, std::size_t points, const Mesh& mesh) {
  const auto each = static_cast<int>(instrument.coordinates.size() / points);
  if (instrument.coordinates.size() % points != 0 || each < mesh.dim || each > 3) {
    throw instrument.source.error("needs " + std::to_string(points * mesh.dim) + " numbers on this " +
                                  std::to_string(mesh.dim) +
                                  "D mesh, with commas between them and points for decimals.");
  }
  std::vector<Point> result(points, mesh.low);
  for (std::size_t i = 0; i < instrument.coordinates.size(); ++i) {
    const auto k = static_cast<int>(i % each);
    if (k >= mesh.dim && std::abs(instrument.coordinates[i] - mesh.low[k]) > 1e-9 * mesh.diameter()) {
      throw instrument.source.error("lies outside the body, which is " + std::to_string(mesh.dim) + "D. Give " +
                                    std::to_string(points * mesh.dim) + " numbers, with points for decimals.");
    }
    result[i / each][k] = instrument.coordinates[i];
  }
  return result;
}

Instruments::Instruments(const Body& body, const Case& c)
    : body_(body), gauges_(c.output.gauges.size()), is_heated_(c.is_heated()) {
  const int dim = body.mesh.dim;
  for (const Instrument& gauge : c.output.gauges) {
    const std::vector<Point> ends = points_of(gauge, 2, body.mesh);
    if (ends[0] == ends[1])
      throw gauge.source.error("has both ends at one point. Put them on either side of the crack.");
    for (const Point& x : ends) sites_.push_back(locate(x, gauge.source));
    names_.push_back("gauge_" + gauge.name);
  }
  for (const Instrument& probe : c.output.probes) {
    sites_.push_back(locate(points_of(probe, 1, body.mesh)[0], probe.source));
    // Under a tool, the stress changes by several per cent from one cell to the next.
    if (!c.conditions_of("contact").empty()) recoveries_.emplace_back(body, sites_.back().x, sites_.back().cell);
    const std::string head = "probe_" + probe.name + "_";
    for (int k = 0; k < dim; ++k) names_.push_back(head + "u" + axis_names[k]);
    names_.push_back(head + "damage");
    for (const char* tensor : {"strain_", "stress_"}) {
      for (int k = 0; k < tensor_size(dim); ++k) names_.push_back(head + tensor + component_names[k]);
    }
    if (is_heated_) names_.push_back(head + "temperature");
  }
}

Instruments::Site Instruments::locate(const Point& x, const Setting& source) const {
  const Mesh& mesh = body_.mesh;
  Site site{x, -1, {}};
  // Among cells that hold the point, the first in the file, so that the ranks do not matter.
  std::pair best{infinity, infinity};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (!is_near(mesh, cell, x)) continue;
    const auto [xi, outside] = mesh.outline(cell).locate(x);
    const std::pair rating{outside < 1e-9 ? 0 : outside, static_cast<double>(mesh.cell_id[cell])};
    if (rating < best) best = rating, site = {x, cell, reference_basis(mesh.shape(cell), xi)};
  }
  const double least = min_over_ranks(best.first);
  if (least > allowance) {
    throw source.error("has a point outside the body, which spans " + show_extent({mesh.low, mesh.high}, mesh.dim) +
                       ". Move it into a cell.");
  }
  if (min_over_ranks(best.first == least ? best.second : infinity) != best.second) site.cell = -1;
  return site;
}

std::vector<double> Instruments::read(const State& state, const Field& temperature) const {
  if (sites_.empty()) return {};
  const int dim = body_.mesh.dim;
  std::vector<double> values;
  for (std::size_t i = 0; i < sites_.size(); ++i) {
    Sample s = sites_[i].cell < 0 ? Sample{} : sample(body_, state, sites_[i].cell, sites_[i].basis);
    values.insert(values.end(), s.displacement.begin(), s.displacement.begin() + (i < 2 * gauges_ ? 3 : dim));
    if (i < 2 * gauges_) continue;
    if (!recoveries_.empty()) recoveries_[i - 2 * gauges_].improve(state, s);
    values.push_back(s.damage);
    for (const Voigt& tensor : {s.strain, s.stress})
      values.insert(values.end(), tensor.begin(), tensor.begin() + tensor_size(dim));
    if (!is_heated_) continue;
    values.push_back(0);
    for (int a = 0; sites_[i].cell >= 0 && a < count(body_.mesh.cells[sites_[i].cell]); ++a) {
      values.back() += sites_[i].basis.value[a] * body_.mesh.at_corner(temperature, sites_[i].cell, a);
    }
  }
  sum_over_ranks(values);
  for (std::size_t g = 0; g < gauges_; ++g) {
    const double* u = &values[6 * g];
    const Point span = sites_[2 * g + 1].x - sites_[2 * g].x;
    const Point change{u[3] - u[0], u[4] - u[1], u[5] - u[2]};
    // |span + change| - |span|, without the cancellation.
    values[g] = dot(change, 2 * span + change) / (norm(span + change) + norm(span));
  }
  values.erase(values.begin() + static_cast<long>(gauges_), values.begin() + static_cast<long>(6 * gauges_));
  return values;
}

}  // namespace fissura
