// Times the force pass of explicit dynamics against streaming its bytes once, and prints both as JSON.
//
// usage: fissura-force-pass SHAPE CELLS_A_SIDE regular|distorted [fissura options]
#include <algorithm>
#include <numeric>

#include "problem/catalogue.h"
#include "results/json.h"
#include "studies/manufactured.h"
#include "support/parallel.h"
#include "support/random.h"
#include "support/session.h"

namespace {

using namespace fissura;

/// The best of several runs, in seconds.
double time_of(const std::function<void()>& work) {
  double best = infinity;
  for (int repeat = 0; repeat < 15; ++repeat) {
    const double start = wall_clock();
    work();
    best = std::min(best, wall_clock() - start);
  }
  return best;
}

Exit run(const std::vector<std::string>& arguments) {
  if (arguments.size() < 3)
    throw InputError("usage: fissura-force-pass SHAPE CELLS_A_SIDE regular|distorted [options]");
  auto shape = Shape::segment;
  while (shape < Shape::hexahedron && arguments[0] != name_of(shape))
    shape = static_cast<Shape>(static_cast<int>(shape) + 1);
  const Case c = case_from(manufacture("wave", 1).options + " -initial_vx 1", {arguments.begin() + 3, arguments.end()});
  start_petsc(c.petsc_arguments);
  Simulation simulation(c, [&] { return unit_box(shape, std::stoi(arguments[1]), arguments[2] == "distorted"); });
  simulation.stepper->start();
  State& state = simulation.stepper->state;
  for (std::size_t i = 0; i < state.u.size(); ++i) state.u[i] = 1e-9 * uniform(1, i);
  Field force(state.u.size());
  const double pass = time_of([&] {
    simulation.system.assembly->begin_forces(state, force);
    simulation.system.assembly->end_forces(state, force);
  });

  // The pass reads the batches and the displacement, and adds to the forces. So does this loop, in order, with
  // integers so that no arithmetic holds it up.
  const std::size_t read_bytes = simulation.system.batches.bytes() + sizeof(double) * state.u.size();
  const std::size_t rows = force.size() / 64;
  const std::size_t row = read_bytes / sizeof(long) / rows / 8 * 8;
  const std::vector<long> source(rows * row, 1);
  std::vector<long> target(rows * 64);
  const double stream = time_of([&] {
    for (std::size_t r = 0; r < rows; ++r) {
      std::array<long, 8> sum{};
      for (std::size_t i = r * row; i < (r + 1) * row; i += 8) {
        FISSURA_UNROLL for (std::size_t k = 0; k < 8; ++k) sum[k] += source[i + k];
      }
      FISSURA_UNROLL for (std::size_t k = 0; k < 64; ++k) target[r * 64 + k] += sum[k % 8];
    }
  });

  const auto cells = static_cast<double>(simulation.mesh.cells.size());
  Json result;
  result.set("cells", cells);
  result.set("simd", simd_names[static_cast<int>(simulation.system.batches.simd)]);
  result.set("bytes_per_cell", static_cast<double>(read_bytes + sizeof(double) * force.size()) / cells);
  result.set("pass_ns", 1e9 * pass / cells);
  result.set("stream_ns", 1e9 * stream / cells);
  result.set("checksum", static_cast<double>(std::reduce(target.begin(), target.end())));
  say(result.text());
  return Exit::finished;
}

}  // namespace

int main(int argc, char** argv) { return fissura::run_program(argc, argv, run); }
