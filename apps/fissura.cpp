#include "mesh/whole_mesh.h"
#include "problem/catalogue.h"
#include "run/run.h"
#include "support/session.h"

int main(int argc, char** argv) {
  using namespace fissura;
  return run_program(argc, argv, [](const std::vector<std::string>& arguments) {
    if (answer_request(arguments, case_usage(), case_catalogue())) return Exit::finished;
    if (arguments.empty()) throw InputError("no case is given. Run fissura CASE.opts; -help lists the options.");
    if (arguments[0] == "-convert_mesh") {
      if (arguments.size() != 3)
        throw InputError("-convert_mesh takes two files. Run fissura -convert_mesh IN.msh OUT.h5.");
      convert_mesh({"convert_mesh", arguments[1], "", ""}, arguments[2]);
      return Exit::finished;
    }
    const Case c = read_case(arguments);
    start_petsc(c.petsc_arguments);
    return run_case(c);
  });
}
