#include "mesh/gmsh_file.h"

#include <gmsh.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <fstream>
#include <sstream>
#include <utility>

#include "mesh/gmsh_errors.h"
#include "mesh/mesh_options.h"
#include "support/text.h"

namespace fissura {
namespace {

constexpr const char* data_name = "mesh.msh";

/// Gmsh crashes on some damaged files and some scripts. Nothing has been written by then, so it is bad input.
constexpr std::array crashes{SIGSEGV, SIGBUS, SIGFPE, SIGABRT};
std::array<void (*)(int), crashes.size()> usual_handlers{};
std::string crash_message, exit_message;

void report_crash(int) {
  [[maybe_unused]] const auto ignored = write(STDERR_FILENO, crash_message.data(), crash_message.size());
  std::_Exit(static_cast<int>(Exit::bad_input));
}

/// For an Exit that could not be seen in the script's text.
void report_exit() {
  if (exit_message.empty()) return;
  crash_message = exit_message;
  report_crash(0);
}

std::string read_range(std::ifstream& file, std::streamoff from, std::size_t bytes) {
  std::string text(bytes, '\0');
  file.clear();
  file.seekg(from);
  file.read(text.data(), static_cast<std::streamsize>(bytes));
  text.resize(file.gcount());
  return text;
}

/// Reads back from the end of the file, a chunk at a time.
bool holds_text(std::ifstream& file, std::streamoff length, const std::string& text) {
  constexpr std::streamoff chunk = 1 << 20;
  for (std::streamoff end = length; end > 0; end -= chunk) {
    if (read_range(file, std::max<std::streamoff>(end - chunk, 0), chunk + text.size()).find(text) != std::string::npos)
      return true;
  }
  return false;
}

}  // namespace

GmshFile::Library::Library(const Setting& file) {
  crash_message = "error: " + file.cite() + " made Gmsh crash. " +
                  (cad_format(file.path()).empty() ? "Save a mesh again, or give a script another Mesh.Algorithm.\n"
                                                   : "Export the part again, or try another -mesh_size.\n");
  for (std::size_t i = 0; i < crashes.size(); ++i) usual_handlers[i] = std::signal(crashes[i], report_crash);
  exit_message = "error: " + file.cite() +
                 " made Gmsh end the program. Take Exit out of the script and of those that it includes.\n";
  // It is never finalised: a Gmsh that was built with SLEPc or MPI would finalise those too.
  [[maybe_unused]] static const int started = (gmsh::initialize(0, nullptr, false), std::atexit(report_exit));
  gmsh::option::setNumber("General.Terminal", 0);
  gmsh::option::setNumber("General.NumThreads", 1);
  gmsh::option::setNumber("General.AbortOnError", 1);
}

GmshFile::Library::~Library() {
  // gmsh::clear() closes the files that a script included, and one of them twice if that ended in Abort.
  gmsh::model::remove();
  gmsh::model::add("");
  std::vector<int> views;
  gmsh::view::getTags(views);
  for (const int view : views) gmsh::view::remove(view);
  gmsh::onelab::clear();
  exit_message.clear();
  for (std::size_t i = 0; i < crashes.size(); ++i) std::signal(crashes[i], usual_handlers[i]);
}

GmshFile::GmshFile(const MeshSource& source, double most_bytes) : source_(source), library_(source.file) {
  const Path path = source.file.path();
  require_readable(source.file);
  if (cad_format(path).empty()) {
    ignore_shape_options(source, notes_);
    lower(path.extension().string()) == ".geo" ? run_script() : load_data();
  } else {
    mesh_shape(most_bytes);
  }
  if (has_geometry() && keeps_curves()) follow_geometry();
}

void GmshFile::mesh_shape(double most_bytes) {
  for (const auto& parameter : source_.parameters)
    ignore_parameter(source_, parameter.first, "a CAD file has no parameters. Use -mesh_size, or leave the option out.",
                     notes_);
  const CadShape& shape = shape_.emplace(source_, most_bytes);
  notes_.insert(notes_.end(), shape.notes.begin(), shape.notes.end());
}

/// Cells of fourth order follow a circle to about 1e-8 of its radius, even if each spans 20 degrees of it.
void GmshFile::follow_geometry() {
  const int dim = gmsh::model::getDimension();
  if (dim < 2) return;
  std::vector<int> types;
  std::vector<std::vector<std::size_t>> cells;
  std::vector<std::vector<std::size_t>> nodes;
  gmsh::model::mesh::getElements(types, cells, nodes, dim);
  std::size_t number = 0;
  for (const auto& some : cells) number += some.size();
  const std::string error =
      first_gmsh_error([&] { gmsh::model::mesh::setOrder(number < (dim == 2 ? 5000 : 3000) ? 4 : 2); });
  if (!error.empty()) notes_.push_back("new nodes may not lie on curved boundaries. Gmsh says: " + error);
}

void GmshFile::merge(const Path& path) const {
  std::string error = first_gmsh_error([&] { gmsh::merge(path.string()); });
  if (error.empty()) return;
  error = replace_all(error, path.string(), source_.file.path().string());
  throw source_.file.error("cannot be read. Gmsh says: " + (script_ ? script_->as_original(error) : error) +
                           (script_ ? ". Correct the script." : ". The file is damaged: save it again."));
}

void GmshFile::load_data() {
  const Setting& setting = source_.file;
  std::ifstream file(setting.path(), std::ios::binary);
  const std::string head = read_range(file, 0, 1 << 16);
  const bool marked = head.starts_with("\xEF\xBB\xBF");
  const std::string_view text = std::string_view(head).substr(marked ? 3 : 0);
  const std::size_t format = text.find("$MeshFormat");
  // Gmsh runs as a script whatever does not begin like a mesh.
  if (!(text.starts_with("$MeshFormat") || text.starts_with("$Comments")) || format == std::string::npos) {
    throw setting.error(
        "is not a Gmsh mesh: it does not begin with $MeshFormat. Convert another program's mesh with fissura-import. "
        "A script must end in .geo, and a CAD file in .step, .stp, .iges, .igs or .brep.");
  }
  double version = 0;
  int binary = 0;
  int size = 0;
  std::istringstream(std::string(text.substr(format + 11, 64))) >> version >> binary >> size;
  version_2_ = version < 3;
  if (binary != 0 && !version_2_ && size != static_cast<int>(sizeof(std::size_t))) {
    throw setting.error("is binary with " + std::to_string(size) +
                        "-byte sizes (size_t), which this machine's Gmsh cannot read. Save it as text.");
  }
  const auto length = static_cast<std::streamoff>(std::filesystem::file_size(setting.path()));
  const std::string tail = trim(read_range(file, std::max<std::streamoff>(0, length - 4096), 4096));
  const std::string last = tail.substr(tail.find_last_of("\r\n") + 1);
  if (last != "$EndElements" && (!last.starts_with("$End") || !holds_text(file, length, "$EndElements"))) {
    throw setting.error("is cut off: it ends before its last section does. Copy or save the file again.");
  }
  for (const auto& parameter : source_.parameters) {
    ignore_parameter(source_, parameter.first, "a .msh file has no parameters. Use the .geo, or leave the option out.",
                     notes_);
  }
  // Under a private name, so that Gmsh finds no FILE.opt beside it and no other extension to act on.
  const Path link = scratch_.path() / data_name;
  if (marked) {
    write_file(link, read_file(setting.path()).substr(3));
  } else {
    std::filesystem::create_symlink(std::filesystem::absolute(setting.path()), link);
  }
  merge(link);
}

double GmshFile::saving_option(const std::string& name, double fallback) const {
  double value = fallback;
  if (script_) gmsh::option::getNumber(name, value);
  return value;
}

void GmshFile::reload_by_physical_number() {
  gmsh::clear();
  gmsh::option::setNumber("Mesh.SwitchElementTags", 1);
  merge(scratch_.path() / data_name);
  gmsh::option::setNumber("Mesh.SwitchElementTags", 0);
}

void GmshFile::run_script() {
  const Path path = source_.file.path();
  const GeoScript& script = script_.emplace(path, scratch_.path(), source_.may_save);
  // The parameters are set before the script runs and read back after it, to see whether it overwrote them.
  std::map<std::string, double> values;
  std::string before;
  std::string after;
  for (const auto& [typed, given] : source_.parameters) {
    const std::string name = script.has_word(typed) ? typed : lower(typed);
    if (!script.has_word(name)) {
      ignore_parameter(source_, typed, path.filename().string() + " has no such name. Use one that the script defines.",
                       notes_);
      continue;
    }
    values[typed] = given.value;
    before += name + " = " + show(given.value, 17) + ";\n";
    after += "SetNumber(\"fissura/" + typed + "\", " + name + ");\n";
  }
  const auto run = [&](const std::string& name, const std::string& text) {
    write_file(scratch_.path() / name, text + "\n");
    merge(scratch_.path() / name);
  };
  run("before.geo", before);
  merge(script.path());
  script.deliver_files();
  run("after.geo", after);
  for (const auto& [name, value] : values) {
    std::vector<double> used;
    gmsh::onelab::getNumber("fissura/" + name, used);
    if (used.size() == 1 && used[0] == value) continue;
    throw source_.parameters.at(name).source.error("has no effect: " + path.filename().string() + " overwrites " +
                                                   name + ". In the script, write DefineConstant[ " + name +
                                                   " = ... ];");
  }

  const int dim = gmsh::model::getDimension();
  std::vector<int> types;
  if (dim > 0) gmsh::model::mesh::getElementTypes(types, dim);
  if (dim <= 0 || !types.empty()) return;
  const std::string error = first_gmsh_error([&] { gmsh::model::mesh::generate(dim); });
  if (!error.empty()) {
    throw source_.file.error("cannot be meshed. Gmsh says: " + error + ". Correct the script or its -mesh_param.");
  }
}

}  // namespace fissura
