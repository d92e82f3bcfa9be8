// A multifrontal Cholesky factorisation that is cheap to update as a crack grows.
//
// Only the fronts above rows that have changed are factorised again. Each rank eliminates the interior of its
// subdomain, and every rank the interface between subdomains, so a solve takes one reduction. That suits a few ranks.
// On such problems CHOLMOD's solves take several times as long, and neither it nor MUMPS gains from a second rank.
#pragma once

#include <memory>

#include "assembly/node_matrix.h"
#include "solve/linear/dissection.h"
#include "solve/linear/panels.h"

namespace fissura {

class Cholesky {
 public:
  /// For a symmetric definite matrix of n by n blocks, on the rows and columns of the owned `nodes`. It must outlive
  /// the result, which is null if the interface is too large for a dense factor. Collective.
  static std::unique_ptr<Cholesky> plan(const Mesh& mesh, const BlockRows& matrix, int n, std::vector<Index> nodes,
                                        Separators separators);

  /// Notes that the values of these rows have changed.
  void touch(const std::vector<Index>& rows);
  /// Collective, as is solve().
  void factorise();
  /// To about single precision, but symmetric and definite. The vectors hold the unknowns of the plan's nodes.
  void solve(std::span<const double> b, std::span<double> x);

  /// Chooses the nodes for solve_within(). From now on, the updates of the largest subtrees are kept.
  void choose(const std::vector<Index>& nodes);
  /// The same as solve(), where b is zero outside the chosen nodes and x is needed only on them. That takes only the
  /// fronts above those nodes. The vectors are nodal fields.
  void solve_within(const Field& b, Field& x);
  /// The cost of solve_within(), relative to solve().
  double cost_within() const;

  /// The cost that factorise() would have now, relative to solve(). Collective.
  double cost();

 private:
  /// A node's place is its index in the order of elimination. A front eliminates a range of places.
  struct Front {
    Index first = 0, pivots = 0;
    Index subtree = 0;        ///< The number of places in its subtree.
    std::vector<Index> rest;  ///< The later places that its pivots are coupled to.
    Index parent = -1;
    bool stale = true, kept = false;
    Field update;  ///< The lower triangle of what the front adds to the rest, if that is `kept`.
  };

  /// All that a substitution needs of a front: its panel's shape, and where it starts in `entries_`, `x_` and `rests_`.
  struct Panel {
    PanelShape shape;
    std::size_t entries, own, rest;
  };

  Cholesky(const BlockRows& matrix, int n, std::vector<Index> nodes)
      : matrix_(matrix), n_(n), nodes_(std::move(nodes)) {}
  void factorise_symbolically();
  void lay_out_panels();
  void refactorise(Index index);
  void assemble(Index index);
  std::size_t pivots(const Front& front) const { return n_ * front.pivots; }
  std::size_t size(const Front& front) const { return n_ * (front.pivots + front.rest.size()); }
  /// `order` ends with the interface.
  void substitute(const std::vector<Index>& order);

  const BlockRows& matrix_;
  std::size_t n_;
  std::vector<Index> nodes_;
  std::vector<Index> place_;           ///< Of each local node, or -1.
  std::vector<Index> row_, front_at_;  ///< By place. The row is -1 for another rank's node.
  std::vector<Front> fronts_;          ///< Children first. The last is the interface.
  Rows children_;
  std::vector<Index> all_fronts_, chosen_fronts_, chosen_nodes_;
  std::vector<Index> position_;  ///< Of a place in the front at hand.
  std::vector<Panel> panels_;
  std::vector<float> entries_;
  Field dense_;
  Field x_;  ///< The unknowns, front by front, each padded with zeros; and one more zero.
  /// Places in `x_`: of each local node's first unknown, and of the rest of each front.
  std::vector<Index> in_x_, rests_;
};

}  // namespace fissura
