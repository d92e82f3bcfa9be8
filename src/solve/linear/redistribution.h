// A matrix's rows, moved to other ranks for the sake of a short interface.
//
// An adaptive mesh is partitioned along p4est's curve, which tends to cut a refined band along its length. That shares
// the work on a crack well, but the interface can be ten times as long as a cut across the band. Every rank holds the
// whole graph while the rows are shared out, so this is for a few ranks only. All calls are collective.
#pragma once

#include <memory>

#include "assembly/node_matrix.h"

namespace fissura {

/// Carries the unknowns of some nodes to the ranks that have their rows, and back.
class Route {
 public:
  /// Returns the unknowns of the `arrivals`.
  std::span<double> send(std::span<const double> vector);
  /// Of what send() has returned, as it is now.
  void send_back(std::span<double> vector);

  std::vector<Index> arrivals;

 private:
  friend class Redistribution;
  /// The unknowns that go to each rank, or come from it.
  struct Buffer {
    void add_rank(std::size_t size);
    std::vector<int> sizes, starts;
    Field values;
  };
  static void carry(const Buffer& from, Buffer& to);

  int n_ = 0;
  std::vector<Index> departures_;  ///< The nodes' places in the vector.
  Buffer sent_, received_;
};

/// Its nodes have their numbers in the whole graph. One more stands for all the columns that are left out.
class Redistribution {
 public:
  /// For the rows and columns of the owned `nodes`, whose interface now has this size. Null unless it gets much
  /// shorter.
  static std::unique_ptr<Redistribution> plan(const Mesh& mesh, const BlockRows& source, int n,
                                              const std::vector<Index>& nodes, Index interface);

  /// Copies the values of these rows of the source. Returns the rows that have arrived.
  std::vector<Index> update(const std::vector<Index>& rows);
  /// For some of the mesh's nodes, which have these places in a vector.
  Route route(const std::vector<Index>& nodes, const std::vector<Index>& places) const;

  BlockRows matrix;  ///< The other ranks' rows are empty.
  std::vector<Point> coordinates;
  std::vector<Index> interior;   ///< Of this rank.
  std::vector<Index> interface;  ///< Of all ranks. These rows do not move.

 private:
  Redistribution(const BlockRows& source, int n) : source_(source), n_(n) {}
  Rows gather_graph(const Mesh& mesh, const std::vector<Index>& nodes);

  const BlockRows& source_;
  int n_;
  std::vector<Index> number_;  ///< Of each of the mesh's local nodes.
  std::vector<int> rank_;      ///< That has each row.
};

}  // namespace fissura
