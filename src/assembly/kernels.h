// The batched path's loops over eight cells at a time. They are compiled once for each instruction set.
#pragma once

#include "mesh/shape.h"
#include "model/tangent.h"

namespace fissura {

/// Cells in a batch. An array over a batch holds `lanes` values for its first entry, then for its second.
inline constexpr int lanes = 8;

struct Kernels;
struct HangingConstraints;

/// The entries of a batch's array of material constants.
struct Constant {
  enum Entry {
    lambda,
    mu,
    plane_lambda,
    m,
    early_rate,
    open_swelling,
    crack_linear,
    crack_quadratic,
    crack_gradient,
    crack_anisotropy,
    floor,
    section,
    density,
    strength_energy,
    tensile_strength,
    strength_ratio,
    dilatancy,
    entries
  };
};

/// An affine cell has one Jacobian. A ring is a 2D cell turned about the y axis.
enum class Form { affine, general, ring };

/// Cells of one shape and one kind of material.
struct Batch {
  const Kernels* kernels;
  const Material* material;  ///< For what is not among the constants.
  const Index* cells;
  const Index* nodes;                 ///< By corner. Spare lanes repeat the last cell, with no weight.
  const double* geometry;             ///< From Kernels::describe.
  const double* constants;            ///< Batches of a uniform material share them.
  const double* scale;                ///< Factors on Young's modulus, or null.
  const double* eigenstrain;          ///< Or null. In 2D the second entry is the one across the plane.
  double* strength;                   ///< With a strength surface, each cell's CellStrength; else null.
  const double* gaping;               ///< Or null. 1 for a cell of a wide-open crack, else 0.
  const double* confined;             ///< Or null. 1 for a cell that is never relieved, else 0.
  const double* severed;              ///< Or null. 1 for a cell whose g is zero, else 0.
  const HangingConstraints* hanging;  ///< Null unless the cells have hanging corners.
  double onset;                       ///< The least elastic energy density at which one of the cells may take damage.
  bool is_corrected;                  ///< Whether their toughness is.
  bool is_anisotropic;                ///< Whether that gives the gradient term of one of them an anisotropy.
  int used, owned;                    ///< The first `owned` of the `used` lanes hold this rank's own cells.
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

/// Integrals over each owned cell of a batch.
struct Traces {
  /// Of the stresses that the two entries of an eigenstrain work against.
  std::array<double, lanes> stress, stress_across;
  /// Of the dilatation that the law sees: in a plane body, that of the plane.
  std::array<double, lanes> strain;
  /// The mean of each component of the stress that the law gives.
  std::array<double, std::size_t{6} * lanes> mean_stress;
};

/// Where a pass for the forces also leaves the driving force, as Kernels::driving would.
struct DrivingOutput {
  const double* memory = nullptr;
  double* driving = nullptr;
};

struct Kernels {
  int corners;
  int geometry_size;

  /// Stores what the other kernels need to know of the cells' geometry, from their corners' coordinates.
  void (*describe)(const Index* nodes, const Point* coordinates, double* geometry);
  /// Adds the volume that belongs to each corner, times each lane's factor if there are any.
  void (*volumes)(const Batch&, const double* factors, double* at_nodes);
  /// Adds `factor` times the forces of undamaged cells, unless `force` is null. If the whole energy density, which
  /// bounds psi+, passes `limit` anywhere, it adds nothing and returns false.
  bool (*elastic)(const Batch&, const double* u, double limit, double factor, double* force);
  /// Adds `factor` times the internal forces.
  void (*scaled_forces)(const Batch&, const double* u, const double* d, double factor, double* force, DrivingOutput);
  /// Stores the driving force at the Gauss points: psi+, but at least the material's floor and `memory`, if given.
  void (*driving)(const Batch&, const double* u, const double* d, const double* memory, double* driving);
  /// Stores the nearness to the strength at the Gauss points.
  void (*nearness)(const Batch&, const double* u, const double* d, double* nearness);
  /// Stores each cell's mean psi-, or NaN if it has opened far enough for the relief.
  void (*kept_energy)(const Batch&, const double* u, const double* d, double* energy);
  /// Lets the intact cells of a batch with a strength surface choose their strength.
  void (*choose_strength)(const Batch&, const double* u, const double* d);
  /// Replaces the batch's share of the damage residual, which `share` remembers.
  void (*damage_residual)(const Batch&, const Iterate&, const double* driving, double* share, double* residual);
  /// Stores the damage equation's cell matrices, made convex, row by row.
  void (*damage_matrix)(const Batch&, const Iterate&, const double* driving, double* matrix);
  /// Adds the energies of the owned cells; the elastic one only if the iterate has a displacement.
  void (*energies)(const Batch&, const Iterate&, Energies&);
  void (*traces)(const Batch&, const double* u, const double* d, Traces&);

  /// Stores the cell matrices, row by row.
  void (*jacobian)(const Batch&, const Iterate&, const double* memory, Block, Linearisation, double* matrix);

  void forces(const Batch& batch, const double* u, const double* d, double* force) const {
    scaled_forces(batch, u, d, 1, force, {});
  }
};

// A null result means that this build lacks the instruction set.
const Kernels* baseline_kernels(Shape shape, Form form);
const Kernels* avx2_kernels(Shape shape, Form form);
const Kernels* avx512_kernels(Shape shape, Form form);

}  // namespace fissura
