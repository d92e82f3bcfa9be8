#include "results/tool_shapes.h"

#include "results/hdf5_file.h"
#include "support/parallel.h"
#include "terms/rigid_tool.h"

namespace fissura {

void write_tool_shapes(const Case& c, const Mesh& mesh) {
  const std::vector<RigidTool> tools = RigidTool::of(c, mesh);
  if (tools.empty() || c.output.frames == 0 || mesh.dim == 1) return;
  on_root([&] {
    const double margin = 0.12 * std::ranges::max(mesh.high - mesh.low);
    const double spacing = 2 * margin / (mesh.dim == 2 ? 64 : 10);
    const Draft draft(c.output.folder / "tools.h5");
    Hdf5File file(draft.path(), Hdf5File::Mode::create);
    file.set_version(1);
    std::array<Field, 3> axes{Field{mesh.low[0]}, Field{mesh.low[1]}, Field{mesh.low[2]}};
    for (int k = 0; k < mesh.dim; ++k) {
      for (axes[k] = {mesh.low[k] - margin}; axes[k].back() < mesh.high[k] + margin;)
        axes[k].push_back(axes[k].back() + spacing);
      file.write(std::string(1, axis_names[k]), axes[k]);
    }
    for (const RigidTool& tool : tools) {
      Field distances;
      for (const double x : axes[0]) {
        for (const double y : axes[1]) {
          for (const double z : axes[2]) distances.push_back(tool.distance({x, y, z}));
        }
      }
      file.write("tools/" + tool.name(), distances);
    }
    file.close();
    draft.publish();
  });
}

}  // namespace fissura
