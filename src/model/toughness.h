// What a crack costs on a mesh, and the correction that makes it cost Gc.
//
// To open, a band must break a whole cell, which costs w(1) h on top of Gc. So the correction divides the crack density
// by that cost over Gc. By itself that would steepen the softening law from its start, while the excess arises only
// late. So g is evaluated at a damage that lags at first, and catches up at d = 1: the strength and the start of the
// law stay as they are, and the tail is shorter.
//
// The more abruptly a law ends, the more a crack costs at an angle to the grid. For such laws the gradient term is made
// dearer along the cells' edges, and cheaper along their diagonals.
//
// At an angle, some cells bridge the crack with a corner that is not quite broken. They pull harder as it opens, so the
// band would go on widening, by several per cent of Gc as the opening doubles. So a cell is severed, and loses the
// last of its stiffness for good, once its softening law is over and it is stretched by a few Gc / sigma_c.
//
// Where a crack crosses the grid at an angle, its opening also shears the cells that it cuts. A split finds a
// compression in that shear and never degrades it, so the crack locks: it carries load, and widens, more and more as it
// opens. There are two ways to free a crack once it has opened by about Gc / sigma_c. Both leave a closed crack and the
// process zone their law.
//
// In the default scheme of statics the crack gapes: its broken cells have no split, until it closes again. That frees a
// crack in a solid too, and one that slides much further than it opens. The energy stays convex in each solve, and
// Newton's method need not slide the nodes inside a wide band to rest.
//
// The other schemes need a law that depends on the strain alone. In 2D they relieve each point: psi- is taken at a
// strain that is shifted towards tension, in proportion to the further swelling.
//
// Both would also free a compression along the crack, which a true crack keeps. The energy of that compression in a
// band's width would then drive the crack. So a cell that is strongly compressed before it breaks is confined: it
// keeps its split, however wide its crack opens. It gapes only if the compression turns out to cross the crack.
//
// The flanks of a crack that carries nothing have almost no strain. There the split has all its kinks, and any step of
// an iteration flips their stiffness between g and 1. So psi- is rounded off at zero strain, and stays convex. That
// moves at most a thousandth of the energy at the strength into psi+. It must wait until the load has begun to crack
// the body, or under a far smaller load a closed crack would be soft.
#pragma once

#include <cstdint>

#include "model/material.h"

namespace fissura {

/// What steady growth costs through cells of this size, over Gc, on average over the crack's direction.
double crack_cost(const Material& law, double Gc, double cell_size, int dim, bool is_dynamic);

/// A g that with_lower_cost() can take. That of AT1 and AT2 also falls sooner near d = 1, or an oblique crack would
/// cost an eighth more than one along the grid.
Degradation correctable(const Degradation& degradation);

/// The law with the swelling at which its cracks gape, or else are relieved, if they can be.
Material with_free_cracks(Material law, int dim, bool axisymmetric, bool may_gape);
bool has_free_cracks(const Material& law);

/// The psi- above which a cell is confined.
double confining_energy(const Material& law, double Gc, double cell_size);

/// The psi+ above which a broken cell is severed.
double severing_energy(const Material& law, double Gc, double cell_size);

/// Whether the law is to be rounded at zero strain, once its body cracks.
bool takes_rounding(const Material& law, int dim);

/// Where a cell lies in an initial crack. A crack that is one cell wide is all face, and a wider one has a core.
enum class CrackPart : std::uint8_t { none, face, core };

/// A cell that starts broken has no process zone to keep, and so needs no relief. Along a face of the crack it slips
/// with little friction instead. That energy is convex, which Newton's method needs. A thicker layer of such cells
/// would be squeezed out of a closed crack, so the core is elastic. This holds in a solid too.
Material in_initial_crack(Material law, CrackPart part);

/// The law whose crack costs that many times less.
Material with_lower_cost(Material law, double factor);

}  // namespace fissura
