// The batched path's loops over eight cells at a time. They are compiled once for each instruction set.
#pragma once

#include "mesh/shape.h"
#include "model/tangent.h"

namespace fissura {

/// Cells in a batch. An array over a batch holds `lanes` values for its first entry, then for its second.
inline constexpr int lanes = 8;

struct Kernels;

/// Cells of one shape and one material.
struct Batch {
  const Kernels* kernels;
  const Material* material;
  const Index* nodes;      ///< By corner. Spare lanes repeat the last cell, with no weight.
  const double* geometry;  ///< From Kernels::describe.
  const double* scale;     ///< Factors on Young's modulus, or null.
  int used, owned;         ///< The first `owned` of the `used` lanes hold this rank's own cells.
};

/// The fields that a residual depends on. `rate` is 1 / dt, for the viscous term.
struct Iterate {
  const double* u;
  const double* d;
  const double* d_old;
  double rate;
};

struct Energies {
  double elastic = 0, fracture = 0, viscous = 0;
};

/// Which unknowns a Jacobian is for. In the coupled one, d follows u at each node.
enum class Block { displacement, damage, coupled };

struct Kernels {
  int corners;
  int geometry_size;

  /// Stores what the other kernels need to know of the cells' geometry, from their corners' coordinates.
  void (*describe)(const Index* nodes, const Point* coordinates, double* geometry);
  /// Adds the volume that belongs to each corner.
  void (*volumes)(const Batch&, double factor, double* at_nodes);
  /// Adds `factor` times the forces of undamaged cells, unless `force` is null. If the whole energy density, which
  /// bounds psi+, passes `limit` anywhere, it adds nothing and returns false.
  bool (*elastic)(const Batch&, const double* u, double limit, double factor, double* force);
  /// Adds the internal forces.
  void (*forces)(const Batch&, const double* u, const double* d, double* force);
  /// Stores the driving force at the Gauss points: psi+, but at least the material's floor and `memory`, if given.
  void (*driving)(const Batch&, const double* u, const double* d, const double* memory, double* driving);
  /// Replaces the batch's share of the damage residual, which `share` remembers.
  void (*damage_residual)(const Batch&, const Iterate&, const double* driving, double* share, double* residual);
  /// Stores the lower triangles of the damage equation's cell matrices, made convex, and adds their diagonals.
  void (*damage_matrix)(const Batch&, const Iterate&, const double* driving, double* matrix, double* diagonal);
  /// y += matrix x.
  void (*multiply)(const Batch&, const double* matrix, const double* x, double* y);
  /// Adds the energies of the owned cells; the elastic one only if the iterate has a displacement.
  void (*energies)(const Batch&, const Iterate&, Energies&);
  /// Stores the cell matrices, row by row.
  void (*jacobian)(const Batch&, const Iterate&, const double* memory, Block, Linearisation, double* matrix);
};

// An affine cell has one Jacobian. A null result means that this build lacks the instruction set.
const Kernels* baseline_kernels(Shape shape, bool affine);
const Kernels* avx2_kernels(Shape shape, bool affine);
const Kernels* avx512_kernels(Shape shape, bool affine);

}  // namespace fissura
