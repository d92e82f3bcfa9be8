#include "problem/catalogue.h"
#include "studies/manufactured.h"
#include "support/parallel.h"
#include "support/session.h"
#include "support/text.h"

namespace {

using namespace fissura;

constexpr const char* usage = R"(fissura-convergence: mesh convergence against known solutions

usage: [mpiexec -n N] fissura-convergence [options]

Prints CSV, coarse to fine. `error` is the relative L2 error, and `order` is that of the last two meshes.
)";

const std::vector<std::string> cell_names{"segment", "triangle", "quadrilateral", "tetrahedron", "hexahedron"};

const Catalogue catalogue{
    {"Study", "", "", ""},
    {"convergence_case", "NAME,...", "elasticity,damage,coupled,wave", "The problems."},
    {"convergence_cell", "NAME,...", "segment,triangle,quadrilateral,tetrahedron,hexahedron", "The cell types."},
    {"convergence_mesh", "NAME,...", "regular,distorted",
     "The meshes. A distorted one adds _distorted to the case's name."},
    {"convergence_levels", "N", "3", "Meshes in each study. The first has 64, 12 or 5 cells a side in 1D, 2D or 3D."},
    {"scheme", "vi|alm|monolithic", "vi", "As in fissura. The damage problem always runs through history."},
    {"assembly", "batched|petscfe", "batched", "As in fissura."},
};

void converge(const std::string& study, Shape shape, bool distorted, long levels,
              const std::vector<std::string>& more) {
  const Manufactured problem = manufacture(study, dimension_of(shape));
  const Index coarsest = std::array{64, 12, 5}[dimension_of(shape) - 1];
  double last = 0;
  for (Index cells = coarsest; cells < coarsest << levels; cells *= 2) {
    Simulation simulation(case_of(problem, dimension_of(shape), more),
                          [&] { return unit_box(shape, cells, distorted); });
    const double error = solution_error(problem, simulation);
    say(join({study + (distorted ? "_distorted" : ""), name_of(shape), show(1 / static_cast<double>(cells), 10),
              show(error, 10), last > 0 ? show(std::log2(last / error), 5) : "nan"},
             ","));
    last = error;
  }
}

Exit run(const std::vector<std::string>& arguments) {
  if (answer_request(arguments, usage, catalogue)) return Exit::finished;
  Options options(read_settings(arguments), catalogue);
  const auto studies = options.choices("convergence_case", study_names());
  const auto cells = options.choices("convergence_cell", cell_names);
  const auto meshes = options.choices("convergence_mesh", {"regular", "distorted"});
  const long levels = options.integer("convergence_levels", {1, 12});
  options.choice("scheme", {"vi", "alm", "monolithic"});
  options.choice("assembly", assembly_names);
  start_petsc(options.petsc_arguments());
  say("case,cell,h,error,order");
  for (const std::size_t s : studies) {
    const std::string& study = study_names()[s];
    std::vector<std::string> more = options.petsc_arguments();
    more.insert(more.end(), {"-assembly", options.effective().at("assembly"), "-damage_driving", "energy"});
    if (study != "damage") more.insert(more.end(), {"-scheme", options.effective().at("scheme")});
    for (const std::size_t mesh : meshes) {
      for (const std::size_t cell : cells) converge(study, static_cast<Shape>(cell + 1), mesh == 1, levels, more);
    }
  }
  return Exit::finished;
}

}  // namespace

int main(int argc, char** argv) { return fissura::run_program(argc, argv, run); }
