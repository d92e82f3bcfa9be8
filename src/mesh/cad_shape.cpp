#include "mesh/cad_shape.h"

#include <fcntl.h>
#include <gmsh.h>
#include <unistd.h>

#include <iostream>
#include <map>
#include <set>

#include "mesh/gmsh_errors.h"
#include "mesh/mesh_data.h"
#include "support/box_tree.h"
#include "support/memory.h"
#include "support/text.h"
#include "support/union_find.h"

namespace fissura {
namespace {

/// OpenCASCADE prints its progress and its complaints to the standard output, past Gmsh's log.
class Silence {
 public:
  Silence() : output_((flush(), dup(STDOUT_FILENO))) {
    const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (nowhere < 0) return;
    if (output_ >= 0) dup2(nowhere, STDOUT_FILENO);
    close(nowhere);
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence() {
    flush();
    if (output_ < 0) return;
    dup2(output_, STDOUT_FILENO);
    close(output_);
  }

 private:
  static void flush() {
    std::cout.flush();
    std::fflush(stdout);
  }

  int output_;
};

gmsh::vectorpair entities(int dim) {
  gmsh::vectorpair found;
  gmsh::model::getEntities(found, dim);
  return found;
}

double measure(const std::pair<int, int>& entity) {
  double mass = 0;
  gmsh::model::occ::getMass(entity.first, entity.second, mass);
  return std::abs(mass);
}

Box bounds_of(int dim) {
  Box all;
  for (const auto& entity : entities(dim)) {
    Box box;
    gmsh::model::getBoundingBox(dim, entity.second, box.low[0], box.low[1], box.low[2], box.high[0], box.high[1],
                                box.high[2]);
    all.add(box);
  }
  return all;
}

/// OpenCASCADE widens a box by its tolerance, which is 1e-7.
bool is_flat(const Box& box, int axis) {
  return box.high[axis] - box.low[axis] <= 1e-6 * (norm(box.high - box.low) + 1);
}

/// The unit of length that a STEP file names, if that is not the millimetre. The text is in lower case.
std::string step_unit(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; });
  for (const char* name : {"inch", "foot"}) {
    if (text.find(std::string("conversion_based_unit('") + name) != std::string::npos) return name;
  }
  for (const std::string prefix : {"milli", "centi", "micro"}) {
    if (text.find("si_unit(." + prefix + ".,.metre.)") != std::string::npos)
      return prefix == "milli" ? "" : prefix + "metre";
  }
  if (text.find("conversion_based_unit('millimet") != std::string::npos) return "";
  return text.find("si_unit($,.metre.)") != std::string::npos ? "metre" : "";
}

/// The same for IGES, whose global section has the unit's name as a string with its length in front.
std::string iges_unit(const std::string& text) {
  std::string global;
  for (const std::string& line : split(text.substr(0, 1 << 16), '\n')) {
    if (line.size() > 8 && line[line.size() - 8] == 'g') global += line.substr(0, line.size() - 8);
  }
  std::erase(global, ' ');
  const std::map<std::string, std::string> names{{"4hinch", "inch"}, {"2hin", "inch"},       {"2hft", "foot"},
                                                 {"1hm", "metre"},   {"2hcm", "centimetre"}, {"2hum", "micrometre"}};
  for (const auto& [code, name] : names) {
    if (global.find("," + code + ",") != std::string::npos) return name;
  }
  return "";
}

}  // namespace

std::string cad_format(const Path& path) {
  const std::map<std::string, std::string> formats{{".step", "step"}, {".stp", "step"},  {".iges", "iges"},
                                                   {".igs", "iges"},  {".brep", "brep"}, {".brp", "brep"}};
  const auto found = formats.find(lower(path.extension().string()));
  return found == formats.end() ? "" : found->second;
}

CadShape::CadShape(const MeshSource& source, double most_bytes)
    : source_(source), format_(cad_format(source.file.path())) {
  check_file();
  const Silence silence;
  import(0);
  // Many programs write a solid as loose faces, above all to IGES.
  const Box box = bounds_of(dim_);
  const bool sewn = dim_ == 2 && !is_flat(box, 2);
  if (sewn && (is_flat(box, 0) || is_flat(box, 1))) {
    throw source.file.error("is a flat shape that does not lie in the x-y plane. Turn it into that plane.");
  }
  if (sewn) sew(norm(box.high - box.low));
  if (dim_ == 3) drop_loose_faces(sewn);
  if (dim_ == 1 && !(is_flat(box, 1) && is_flat(box, 2)))
    throw source.file.error("has only curves. Fill the outline with a face, or export the solid.");
  glue(sewn);
  name_solids();
  mesh(most_bytes);
}

void CadShape::check_file() {
  const Setting& file = source_.file;
  const std::string text = lower(read_file(file.path()));
  const auto begins_with = [&](const char* mark) { return text.substr(0, 4096).find(mark) != std::string::npos; };
  const std::string name = format_ == "step" ? "STEP" : format_ == "iges" ? "IGES" : "BREP";
  const std::string end = trim(text.substr(text.size() - std::min<std::size_t>(text.size(), 4096)));
  const bool begins = format_ == "step"   ? begins_with("iso-10303-21")
                      : format_ == "iges" ? text.size() > 80 && text[72] == 's'
                                          : begins_with("cascade topology");
  if (!begins) throw file.error("is no " + name + " file: its header is missing. Export the part again, uncompressed.");
  const std::string last = end.substr(end.find_last_of("\r\n") + 1);
  const bool ends = format_ == "step" ? end.find("end-iso-10303-21") != std::string::npos
                    : format_ == "iges"
                        ? last.size() > 72 && last[0] == 's' && last[72] == 't'
                        : last.find('*') == std::string::npos && (last[0] == '+' || last[0] == '-' || last == "0");
  if (!ends) throw file.error("is cut off: it ends before its last section does. Copy or export the file again.");

  if (format_ == "brep" && source_.unit)
    throw source_.unit->source.error("cannot be applied: a BREP file names no unit, and its numbers stay as they are.");
  if (source_.unit) scale = 1 / source_.unit->value;
  const std::string unit = format_ == "step" ? step_unit(text) : format_ == "iges" ? iges_unit(text) : "";
  if (unit.empty() || source_.unit) return;
  warnings.push_back(file.cite() + " has the " + unit +
                     " as its unit, and its lengths have been turned into millimetres. Name the unit of the case's "
                     "lengths with -mesh_unit.");
}

void CadShape::import(double tolerance) {
  gmsh::model::remove();
  gmsh::model::add("");
  gmsh::option::setNumber("Geometry.OCCImportLabels", 0);
  gmsh::option::setNumber("Geometry.OCCSewFaces", tolerance > 0 ? 1 : 0);
  double usual = 0;
  gmsh::option::getNumber("Geometry.Tolerance", usual);
  gmsh::option::setNumber("Geometry.Tolerance", tolerance > 0 ? tolerance : usual);
  const std::string error = first_gmsh_error([&] {
    gmsh::vectorpair shapes;
    gmsh::model::occ::importShapes(source_.file.path().string(), shapes, false, format_);
    gmsh::model::occ::synchronize();
  });
  gmsh::option::setNumber("Geometry.Tolerance", usual);
  if (!error.empty())
    throw source_.file.error("cannot be read. Gmsh says: " + error + ". The file is damaged: export it again.");
  dim_ = gmsh::model::getDimension();
  if (dim_ < 1) throw source_.file.error("holds no shape that can be read. Export the part again, as a solid.");
}

/// Joins loose faces into solids. Gmsh's own Geometry.OCCMakeSolids would silently fill a cavity.
void CadShape::sew(double diameter) {
  std::pair<int, int> open;
  for (const double share : {1e-7, 1e-5, 1e-4}) {
    import(share * diameter);
    std::map<int, int> parent;
    std::map<int, std::vector<int>> faces_at;
    for (const auto& face : entities(2)) {
      gmsh::vectorpair edges;
      gmsh::model::getBoundary({face}, edges, false, false);
      for (const auto& edge : edges) faces_at[std::abs(edge.second)].push_back(face.second);
      parent[face.second] = face.second;
    }
    open = {};
    for (const auto& [edge, faces] : faces_at) {
      // The pole of a sphere is an edge of no length.
      if (faces.size() != 2 && measure({1, edge}) > share * diameter) open = {1, edge};
      unite(parent, faces.front(), faces.back());
    }
    if (open.first != 0) continue;
    std::map<int, std::vector<int>> shells;
    for (const auto& face : entities(2)) shells[root_of(parent, face.second)].push_back(face.second);
    const std::string error = first_gmsh_error([&] {
      for (const auto& shell : shells) gmsh::model::occ::addVolume({gmsh::model::occ::addSurfaceLoop(shell.second)});
      gmsh::model::occ::synchronize();
    });
    dim_ = 3;
    if (error.empty() && entities(3).size() == shells.size()) return;
    throw source_.file.error("has faces that cannot be made a solid. Export the part as a solid.");
  }
  throw source_.file.error("has faces that enclose no solid: they are open at the edge near " + place_of(open, 3) +
                           ". Export the part as a solid, or lay a flat shape in the x-y plane.");
}

void CadShape::drop_loose_faces(bool sewn) {
  gmsh::vectorpair bounding;
  gmsh::model::getBoundary(entities(3), bounding, false, false);
  std::set<int> used;
  for (const auto& face : bounding) used.insert(std::abs(face.second));
  gmsh::vectorpair loose = entities(2);
  std::erase_if(loose, [&](const auto& face) { return used.contains(face.second); });
  if (loose.empty()) return;
  // Gmsh may copy a face as it makes a shell of it.
  if (!sewn)
    warnings.push_back(source_.file.cite() + " has faces that bound no solid, for example near " +
                       place_of(loose[0], 3) +
                       ". They are left out. If they are part of the body, export it as a solid.");
  gmsh::model::occ::remove(loose, true);
  gmsh::model::occ::synchronize();
}

std::string CadShape::place_of(const std::pair<int, int>& entity, int dim) const {
  Point x{};
  gmsh::model::occ::getCenterOfMass(entity.first, entity.second, x[0], x[1], x[2]);
  const Box box = bounds_of(dim_);
  for (double& coordinate : x) coordinate = std::abs(coordinate) < 1e-9 * norm(box.high - box.low) ? 0 : coordinate;
  return show_point(scale * x, dim);
}

/// Makes solids that touch share their faces, and so their nodes.
void CadShape::glue(bool sewn) {
  const gmsh::vectorpair solids = entities(dim_);
  if (solids.size() < 2) return;
  gmsh::vectorpair fragments;
  std::vector<gmsh::vectorpair> fragments_of;
  const std::string error = first_gmsh_error([&] {
    gmsh::model::occ::fragment({solids[0]}, {solids.begin() + 1, solids.end()}, fragments, fragments_of);
    gmsh::model::occ::synchronize();
  });
  if (!error.empty()) {
    throw source_.file.error("has parts that cannot be joined. Gmsh says: " + error +
                             ". Unite them in the CAD program.");
  }
  std::map<std::pair<int, int>, int> covers;
  for (const auto& some : fragments_of) {
    for (const auto& fragment : some) ++covers[fragment];
  }
  // Of two closed surfaces, the inner one bounds a cavity.
  std::set<std::pair<int, int>> enclosed;
  for (const auto& some : fragments_of) {
    if (sewn && std::ranges::all_of(some, [&](const auto& fragment) { return covers[fragment] > 1; }))
      enclosed.insert(some.begin(), some.end());
  }
  for (const auto& fragment : enclosed) {
    if (covers[fragment] % 2 != 0) continue;
    notes.push_back("the closed surface near " + place_of(fragment, dim_) + " is treated as a cavity");
    gmsh::model::occ::remove({fragment}, true);
  }
  for (const auto& [fragment, times] : covers) {
    if (times == 1 || enclosed.contains(fragment)) continue;
    warnings.push_back("parts of " + source_.file.cite() + " overlap, for example near " + place_of(fragment, dim_) +
                       ". They are joined, and the material there counts once. If that is not meant, move them apart.");
    break;
  }
  gmsh::model::occ::synchronize();
}

void CadShape::name_solids() {
  const gmsh::vectorpair solids = entities(dim_);
  if (solids.size() < 2) return;
  std::vector<std::string> places;
  for (int number = 1; number <= count(solids); ++number) {
    const std::string name = "solid" + std::to_string(number);
    // A group that the user defines with this name takes precedence.
    if (std::ranges::any_of(source_.selections, [&](const Selection& s) { return lower(s.name) == name; })) continue;
    gmsh::model::addPhysicalGroup(dim_, {solids[number - 1].second}, number);
    gmsh::model::setPhysicalName(dim_, number, name);
    if (places.size() < 8) places.push_back(name + " at " + place_of(solids[number - 1], dim_));
  }
  notes.push_back("the " + std::to_string(solids.size()) + " parts are bonded wherever they touch; their centres: " +
                  join(places) + (places.size() < solids.size() ? ", ..." : ""));
}

void CadShape::mesh(double most_bytes) {
  double volume = 0;
  for (const auto& solid : entities(dim_)) volume += measure(solid);
  const Box box = bounds_of(dim_);
  // Few cells, as adaptivity adds those that the stresses and the cracks need.
  const double usual = std::min(std::pow(volume / 250, 1.0 / dim_), norm(box.high - box.low) / 10);
  const double size = source_.size ? source_.size->value / scale : usual;
  if (!(size > 0)) throw source_.file.error("has no volume. Export the part again, as a solid.");
  const double cells = std::array{1.0, 2.3, 4.6}[dim_ - 1] * volume / std::pow(size, dim_);
  if (const double bytes = 1000 * cells; source_.size && (bytes > most_bytes || cells > most_indexed_cells)) {
    throw source_.size->source.error(
        "would make about " + show(cells, 2) + " cells, " +
        (bytes > most_bytes ? "and " + show_bytes(most_bytes) + " of memory is free"
                            : "and " + index_limit(most_indexed_cells)) +
        ". The shape spans " + show_extent({scale * box.widened(-1e-7).low, scale * box.widened(-1e-7).high}, dim_) +
        ". Check the units, or use a larger size and -mesh_adapt.");
  }
  gmsh::option::setNumber("Mesh.MeshSizeMax", size);
  // Refine at holes and fillets, but with a least size, so that a tiny one does not make the whole mesh fine.
  gmsh::option::setNumber("Mesh.MeshSizeFromCurvature", 10);
  gmsh::option::setNumber("Mesh.MeshSizeMin", size / 8);
  gmsh::option::setNumber("Mesh.MeshSizeExtendFromBoundary", dim_ == 3 ? 0 : 1);
  std::string error = first_gmsh_error([&] { gmsh::model::mesh::generate(dim_); });
  for (const auto& [dim, tag] : entities(dim_)) {
    std::vector<int> types;
    gmsh::model::mesh::getElementTypes(types, dim, tag);
    if (types.empty() && error.empty()) error = "no cells in the part near " + place_of({dim, tag}, dim_);
  }
  if (!error.empty()) {
    throw source_.file.error("cannot be meshed with cells of " + show(scale * size, 3) + ". Gmsh says: " + error +
                             ". Try a smaller -mesh_size, or repair the shape.");
  }
  const std::string unit = format_ == "brep" ? "" : ", in " + (source_.unit ? lower(source_.unit->source.value) : "mm");
  notes.insert(notes.begin(), "the shape is meshed with -mesh_size " + show(scale * size, 3) + unit);
}

}  // namespace fissura
