#include "mesh/mesh_options.h"

#include <fstream>

#include "support/text.h"

namespace fissura {

void require_readable(const Setting& file) {
  const Path path = file.path();
  if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored) && std::ifstream(path)) return;
  throw file.error("cannot be read: there is no readable file " + path.lexically_normal().string() +
                   ". A path in a case file is relative to that file.");
}

void ignore_shape_options(const MeshSource& source, std::vector<std::string>& notes) {
  for (const std::optional<Given>& given : {source.size, source.unit}) {
    if (!given) continue;
    if (given->source.place.empty() || !source.file.place.empty()) {
      throw given->source.error("is for a STEP, IGES or BREP file, and " + source.file.path().filename().string() +
                                " is not one. Leave it out; a script sets Mesh.MeshSizeMax and Mesh.ScalingFactor.");
    }
    notes.push_back("the case file's -" + lower(given->source.name) + " does not apply to this mesh");
  }
}

void ignore_parameter(const MeshSource& source, const std::string& name, const std::string& reason,
                      std::vector<std::string>& notes) {
  const Setting& setting = source.parameters.at(name).source;
  if (setting.place.empty() || !source.file.place.empty()) throw setting.error("sets " + name + ", but " + reason);
  notes.push_back("the case file's -mesh_param " + name + " does not apply to this mesh");
}

}  // namespace fissura
