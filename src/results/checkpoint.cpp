#include "results/checkpoint.h"

#include <algorithm>

#include "problem/options.h"
#include "problem/thermal_options.h"
#include "results/folder.h"
#include "support/parallel.h"
#include "support/shared_file.h"
#include "support/text.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// Version 2 adds the leaves of an adaptive run, and version 3 the order of its trees. Other runs write version 1.
constexpr int version_without_leaves = 1;
constexpr int format_version = 3;
constexpr int leaf_columns = 5;
const std::string stress_free_key = "stress_free_temperature";

/// One option a line: its name, a space, and its value.
std::string options_text(const Case& c) {
  std::string text;
  for (const auto& [name, value] : c.options) text += name + " " + replace_all(value, "\n", " ") + "\n";
  if (c.is_heated()) text += stress_free_key + " " + replace_all(c.stress_free_temperature, "\n", " ") + "\n";
  return text;
}

bool is_physics(const std::string& name) {
  return name != "damage_solver" && name != "damage_tolerance" &&
         std::ranges::any_of(
             std::array{"material_", "damage_", "bc_", "body_", "model_", "group_", "temperature", "tool_", "crack_"},
             [&](const char* p) { return name.starts_with(p); });
}

std::map<std::string, std::string> parse_options(const std::string& stored_text) {
  std::map<std::string, std::string> stored;
  for (const std::string& line : split(stored_text, '\n')) {
    const std::size_t space = std::min(line.find(' '), line.size());
    stored[line.substr(0, space)] = trim(line.substr(space));
  }
  return stored;
}

void compare_options(const std::string& stored_text, const Case& c) {
  std::map<std::string, std::string> stored = parse_options(stored_text);
  if (c.conducts && stored.contains("temperature"))
    throw InputError(
        "the checkpoint is of a given -temperature, and this run solves for it. Restart with -temperature.");
  for (const char* name : {"analysis", "scheme"}) {
    if (stored[name] == c.options.at(name)) continue;
    throw InputError("the checkpoint is of -" + std::string(name) + " " + stored[name] + ", and this run of " +
                     c.options.at(name) + ". Restart with the same one.");
  }
  std::vector<std::string> changed;
  for (const auto& [name, value] : stored) {
    const auto now = c.options.find(name);
    const bool same =
        now != c.options.end() &&
        (now->second == value || (parse_number(value) && parse_number(value) == parse_number(now->second)));
    if (is_physics(name) && !same) changed.push_back("-" + name + " (was " + excerpt(value) + ")");
  }
  if (!changed.empty())
    warn("the run goes on with other physics than its checkpoint: " + join(changed) +
         ". If that is not meant, restart with the first run's options.");
}

std::string stress_free_temperature(std::map<std::string, std::string> stored, const Case& c) {
  if (stored.contains(stress_free_key)) return stored[stress_free_key];
  // Not every checkpoint has that line.
  if (!stored.contains("temperature"))
    return stored.contains("initial_temperature") ? stored["initial_temperature"] : "0";
  const Condition* given = c.given_temperature();
  if (!given || given->source.value == stored["temperature"]) return c.stress_free_temperature;
  const Setting first{"temperature", stored["temperature"], "", given->source.folder};
  return formula_at_start(to_load(first), first.value);
}

void compare_meshes(const Hdf5File& file, const StoredMesh& stored) {
  const Mesh& mesh = stored.mesh;
  const auto nodes = file.find("mesh/coordinates").value_or(ArrayExtent{});
  const auto cells = file.find("mesh/cells").value_or(ArrayExtent{});
  const std::string cure =
      " Restart with the -mesh, -mesh_param, -mesh_size and -mesh_refine of the first run. If you have, Gmsh has "
      "meshed the same script in another way: try again, and give later runs a saved .msh.";
  if (nodes.rows != static_cast<std::size_t>(mesh.total_nodes) ||
      cells.rows != static_cast<std::size_t>(mesh.total_cells) ||
      cells.columns != static_cast<std::size_t>(stored.most_corners)) {
    throw InputError("the checkpoint is from another mesh, of " + std::to_string(cells.rows) + " cells and " +
                     std::to_string(nodes.rows) + " nodes; this one has " + std::to_string(mesh.total_cells) + " and " +
                     std::to_string(mesh.total_nodes) + "." + cure);
  }
  const auto close = [&](double a, double b) { return std::abs(a - b) <= 1e-10 * mesh.diameter() + mesh.moved; };
  const bool same_nodes =
      std::ranges::equal(stored.nodes.read(file, "mesh/coordinates", 3), stored.coordinates(), close);
  const bool same_cells = stored.cells.read(file, "mesh/cells", stored.most_corners) == stored.corners();
  if (on_any_rank(!same_nodes || !same_cells)) {
    throw InputError("the checkpoint is from another mesh: the counts are the same, but the nodes or cells differ." +
                     cure);
  }
}

std::string array_name(const std::string& name, Location location) {
  return location == Location::node ? "fields/" + name : name;
}

const StoredOrder& order_of(const StoredMesh& stored, Location location) {
  return location == Location::node ? stored.nodes : stored.cells;
}

Checkpoint read_contents(const Hdf5File& file, const System& system, const StoredMesh& stored) {
  Checkpoint checkpoint;
  std::vector<const Variable*> present;
  std::string options;
  collectively([&] {
    if (file.find("leaves") && !system.setup.mesh.adapts)
      throw InputError("the checkpoint is of an adaptive run. Restart with -mesh_adapt.");
    options = file.read_text("options");
    for (const std::string& name : file.list("numbers"))
      checkpoint.snapshot.numbers[name] = file.read("numbers/" + name).at(0);
    for (const std::string& name : file.list("lists")) checkpoint.lists[name] = file.read("lists/" + name);
    for (const Variable& variable : system.variables.all()) {
      if (variable.set && file.find(array_name(variable.name, variable.location))) present.push_back(&variable);
    }
  });
  compare_meshes(file, stored);
  compare_options(options, system.setup);
  for (const Variable* v : present) {
    checkpoint.snapshot.fields[v->name] = {
        v->location, v->components,
        order_of(stored, v->location).read(file, array_name(v->name, v->location), v->components)};
  }
  return checkpoint;
}

/// Opens the checkpoint for `read`, and makes any failure one of the input.
template <class Read>
auto with_checkpoint(const Path& folder, const Read& read) {
  try {
    std::optional<Hdf5File> file;
    collectively([&] {
      if (!std::filesystem::exists(folder / checkpoint_name)) {
        throw InputError(
            "there is no checkpoint in that folder. A run writes one when it is stopped, or with -checkpoint_steps.");
      }
      const int version = file.emplace(folder / checkpoint_name, Hdf5File::Mode::read).version().value_or(0);
      if (version < 1 || version > format_version) {
        throw InputError("the checkpoint has format version " + std::to_string(version) +
                         ", and this fissura reads up to version " + std::to_string(format_version) +
                         ". Use the fissura that wrote it, or a later one.");
      }
    });
    return read(file.value());
  } catch (const Failure& failure) {
    throw InputError("-restart " + folder.string() + ": " + failure.what());
  }
}

}  // namespace

void write_checkpoint(const Path& folder, const System& system, const StoredMesh& stored,
                      const Checkpoint& checkpoint) {
  static const Event event("Checkpoint");
  const Timed timed(event);
  const Mesh& mesh = system.mesh;
  const Path path = Draft::path_for(folder / checkpoint_name);
  const bool adapts = system.setup.mesh.adapts;
  std::optional<Draft> draft;
  on_root([&] {
    draft.emplace(folder / checkpoint_name);
    Hdf5File file(path, Hdf5File::Mode::create);
    file.set_version(adapts ? format_version : version_without_leaves);
    file.write_text("options", options_text(system.setup));
    if (system.setup.damage.relieves_open_cracks) file.write("relieves_open_cracks", {1.0});
    for (const auto& [name, value] : checkpoint.snapshot.numbers) file.write("numbers/" + name, {value});
    for (const auto& [name, values] : checkpoint.lists) file.write("lists/" + name, values);
    for (const auto& [name, field] : checkpoint.snapshot.fields)
      file.reserve(array_name(name, field.location), order_of(stored, field.location).total, field.components,
                   Number::float64);
    file.reserve("mesh/coordinates", mesh.total_nodes, 3, Number::float64);
    file.reserve("mesh/cells", mesh.total_cells, stored.most_corners, Number::int64);
    if (const auto& order = system.setup.mesh.tree_order; order && !order->empty())
      file.write("tree_order", Field(order->begin(), order->end()));
    if (adapts) file.reserve("leaves", mesh.total_cells, leaf_columns, Number::int64);
    file.close();
  });

  SharedHdf5File file(path);
  for (const auto& [name, field] : checkpoint.snapshot.fields)
    order_of(stored, field.location).write(file, array_name(name, field.location), field.values, field.components);
  stored.nodes.write(file, "mesh/coordinates", stored.coordinates(), 3);
  stored.cells.write(file, "mesh/cells", stored.corners(), stored.most_corners);
  if (adapts) {
    std::vector<double> leaves;
    for (const Leaf& leaf : mesh.leaves)
      std::ranges::copy(std::array{leaf.tree, leaf.level, leaf.at[0], leaf.at[1], leaf.at[2]},
                        std::back_inserter(leaves));
    stored.cells.write(file, "leaves", leaves, leaf_columns);
  }
  file.close();

  // What the checkpoint counts on must reach the disk before it does.
  sync_shared_files();
  on_root([&] {
    sync_results(folder);
    draft.value().publish();
    sync_to_disk(folder);
  });
}

Checkpoint read_checkpoint(const Path& folder, const System& system, const StoredMesh& stored) {
  return with_checkpoint(folder, [&](const Hdf5File& file) { return read_contents(file, system, stored); });
}

Case as_begun(Case c) {
  return with_checkpoint(c.output.restart.value(), [&](const Hdf5File& file) {
    std::map<std::string, std::string> stored;
    collectively([&] { stored = parse_options(file.read_text("options")); });
    collectively([&] { c.damage.relieves_open_cracks = file.find("relieves_open_cracks").has_value(); });
    collectively([&] {
      const auto extent = file.find("tree_order");
      const Field order = extent ? file.read_rows("tree_order", 0, extent->rows) : Field();
      c.mesh.tree_order.emplace(order.begin(), order.end());
    });
    if (c.is_heated()) c.stress_free_temperature = stress_free_temperature(stored, c);
    // A checkpoint that does not name a correction is of a run without it.
    stored.insert({{"damage_toughness_correction", "off"}, {"mesh_adapt_error", "0"}});
    for (const std::string& name : c.left_to_checkpoint) c.options[name] = stored[name];
    c.damage.corrects_toughness = c.options.at("damage_toughness_correction") == "on";
    if (c.mesh.adapts && !c.dynamic()) c.mesh.energy_error = parse_number(c.options.at("mesh_adapt_error")).value_or(0);
    return c;
  });
}

std::vector<Leaf> read_leaves(const Path& folder) {
  return with_checkpoint(folder, [](const Hdf5File& file) {
    std::vector<Leaf> leaves;
    collectively([&] {
      const auto extent = file.find("leaves");
      if (!extent || extent->columns != leaf_columns)
        throw InputError("the checkpoint is not of an adaptive run. Restart without -mesh_adapt.");
      const std::size_t first = extent->rows * rank() / ranks();
      const std::vector<double> values = file.read_rows("leaves", first, extent->rows * (rank() + 1) / ranks() - first);
      for (std::size_t i = 0; i < values.size(); i += leaf_columns) {
        const auto at = [&](std::size_t k) { return static_cast<std::int32_t>(values[i + k]); };
        leaves.push_back({at(0), at(1), {at(2), at(3), at(4)}});
      }
    });
    return leaves;
  });
}

}  // namespace fissura
