// A multifrontal Cholesky factorisation that is cheap to update as a crack grows.
//
// Only the fronts above rows that have changed are factorised again. Each rank eliminates the interior of its
// subdomain, and every rank the interface between subdomains, so a solve takes one reduction. That suits a few ranks.
// On such problems CHOLMOD's solves take several times as long, and neither it nor MUMPS gains from a second rank.
#pragma once

#include <memory>
#include <optional>

#include "assembly/node_matrix.h"
#include "solve/linear/dissection.h"
#include "solve/linear/panels.h"
#include "solve/linear/redistribution.h"

namespace fissura {

class Cholesky {
 public:
  /// For a symmetric definite matrix of n by n blocks, on the rows and columns of the owned `nodes`. It must outlive
  /// the result, which is null if the interface is too large for a dense factor. With the `shortest` separators, rows
  /// may move to other ranks to shorten it. All calls are collective.
  static std::unique_ptr<Cholesky> plan(const Mesh& mesh, const BlockRows& matrix, int n, std::vector<Index> nodes,
                                        Separators separators);

  /// Call it once the values of these rows have changed.
  void touch(const std::vector<Index>& rows);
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

  /// The cost that factorise() would have now, relative to solve().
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

  /// The nodes of a solve, their places in its vectors, and the fronts above them. If the rows have moved, those are
  /// the nodes and the vectors that arrive by the route.
  struct Selection {
    std::vector<Index> nodes, places;
    std::optional<Route> route;
    std::vector<Panel> panels;  ///< Of those fronts, children first.
  };

  Cholesky(const BlockRows& matrix, int n, std::unique_ptr<Redistribution> moved)
      : moved_(std::move(moved)), matrix_(moved_ ? moved_->matrix : matrix), n_(n) {}
  Selection select(std::vector<Index> nodes, std::vector<Index> places) const;
  /// `on_interface` has each node's index along the interface, or -1.
  void order(Dissection tree, const Field& on_interface, Index length);
  void factorise_symbolically();
  void lay_out_panels();
  void refactorise(Index index);
  void assemble(Index index);
  std::size_t pivots(const Front& front) const { return n_ * front.pivots; }
  std::size_t size(const Front& front) const { return n_ * (front.pivots + front.rest.size()); }
  /// The panels end with the interface's.
  void substitute(std::span<const Panel> panels);
  void solve(Selection& selection, std::span<const double> b, std::span<double> x);

  std::unique_ptr<Redistribution> moved_;
  const BlockRows& matrix_;
  std::size_t n_;
  Selection all_, chosen_;
  std::vector<Index> place_;           ///< Of each local node, or -1.
  std::vector<Index> row_, front_at_;  ///< By place. The row is -1 for another rank's node.
  std::vector<Front> fronts_;          ///< Children first. The last is the interface.
  Rows children_;
  std::vector<Index> position_;  ///< Of a place in the front at hand.
  std::vector<float> entries_;
  Field dense_;
  Field x_;  ///< The unknowns by place, and two zeros.
  Field work_;
  std::vector<Index> in_x_;  ///< The places of each panel's rows.
};

}  // namespace fissura
