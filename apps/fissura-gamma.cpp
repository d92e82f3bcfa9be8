#include "problem/catalogue.h"
#include "studies/crack_surface.h"
#include "support/parallel.h"
#include "support/session.h"
#include "support/text.h"

namespace {

using namespace fissura;

constexpr const char* usage = R"(fissura-gamma: Gamma-convergence of the crack surface

usage: [mpiexec -n N] fissura-gamma [options]

Regularises an edge crack of 0.5 in the unit square, for each L and mesh, and prints its surface as CSV.
)";

const Catalogue catalogue{
    {"Study", "", "", ""},
    {"gamma_crack", "held|driven", "held", "Holds d = 1 on the crack, or prescribes a large driving force along it."},
    {"gamma_cells", "N,...", "100,400 for a held crack, 101,401 for a driven one", "Cells along a side."},
    {"gamma_force", "X", "1000", "The force on a driven crack, in units of psi_c."},
    {"gamma_m", "X", "3", "m = -g'(0)."},
    {"damage_L", "L,...", "0.2,0.1,0.05", "Regularisation lengths."},
    {"damage_driving", "energy|threshold", "energy",
     "The driving force away from the crack: 0, or psi_c as in the paper."},
    {"damage_solver", "active|snes", "active", "As in fissura."},
    {"assembly", "batched|petscfe", "batched", "As in fissura."},
};

Exit run(const std::vector<std::string>& arguments) {
  if (answer_request(arguments, usage, catalogue)) return Exit::finished;
  Options options(read_settings(arguments), catalogue);
  CrackStudy study{options.choice("gamma_crack", {"held", "driven"}) == 1,
                   0,
                   0,
                   options.number("gamma_m", Range::at_least(3)),
                   options.number("gamma_force", Range::positive()),
                   options.petsc_arguments()};
  options.choice("damage_driving", driving_names);
  options.choice("damage_solver", {"active", "snes"});
  options.choice("assembly", assembly_names);
  for (const std::string name : {"damage_driving", "damage_solver", "assembly"}) {
    study.options.insert(study.options.end(), {"-" + name, options.effective().at(name)});
  }
  const std::vector<double> lengths = options.numbers("damage_L", Range::positive());
  const std::vector<long> meshes = options.find("gamma_cells") ? options.integers("gamma_cells", {2, 20000})
                                   : study.driven              ? std::vector{101L, 401L}
                                                               : std::vector{100L, 400L};
  start_petsc(options.petsc_arguments());
  say("crack,driving,cells,L,h,crack_surface");
  for (const long cells : meshes) {
    for (const double L : lengths) {
      study.cells = static_cast<Index>(cells);
      study.L = L;
      say(join({options.effective().at("gamma_crack"), options.effective().at("damage_driving"), std::to_string(cells),
                show(L, 10), show(1 / static_cast<double>(cells), 10), show(crack_surface(study), 10)},
               ","));
    }
  }
  return Exit::finished;
}

}  // namespace

int main(int argc, char** argv) { return fissura::run_program(argc, argv, run); }
