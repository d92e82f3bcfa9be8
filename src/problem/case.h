// The description of a case: all that the options say, checked as far as is possible without the mesh.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/crack_models.h"
#include "model/strength.h"
#include "problem/options.h"

namespace fissura {

// The enumerators follow the order of the names in catalogue.h.
enum class Analysis { statics, dynamics };
enum class Scheme { vi, alm, history, monolithic, arclength };
enum class AssemblyPath { batched, petscfe };
enum class Simd { automatic, baseline, avx2, avx512 };
enum class Driving { energy, threshold };
enum class Correlation { exponential, squared_exponential };
enum class Toggle { automatic, on, off };

/// A number with the setting that it came from, for later messages.
struct Given {
  double value;
  Setting source;
  Formula field = {};  ///< In place of the value, for a material constant that varies with position.
};

/// A group by position.
struct Selection {
  std::string name;
  Formula where;
  Setting source;
  bool has_load = false, has_material = false;  ///< Whether its area, or its volume, decides the result.
};

struct MeshSource {
  Setting file;
  std::map<std::string, Given> parameters;
  std::optional<Given> size;  ///< Of the cells of a CAD shape.
  std::optional<Given> unit;  ///< The case's unit of length, in millimetres, for a CAD shape.
  std::vector<Selection> selections;
  std::optional<Given> refinements;  ///< How often every cell is halved, if at all.
  bool adapts = false;
  std::optional<Given> finest;  ///< The size that a crack's cells get; else a fifth of the band's half-width.
  double energy_error = 0;      ///< The share by which the elastic energy may be wrong; 0 if it is not watched.
  /// Of an adaptive mesh, once that is chosen: the coarse cell that each tree is. Empty for the order of the file.
  std::optional<std::vector<Index>> tree_order;
  bool is_refined() const { return adapts || refinements; }
  bool may_save = true;  ///< Whether a script's Save is run.
};

/// Constants by the last part of their option's name: "E", "sigma_c".
using Constants = std::map<std::string, Given>;

/// Constants that hold on one group of cells, or the word that it stays elastic.
struct Region {
  std::string group;
  Setting source;
  Constants constants;
  bool excluded = false;
};

struct RandomModulus {
  double deviation, length;
  long modes, seed;
  Correlation kernel;
  Setting source;
};

struct DamageModel {
  CrackModel model;
  Split split;
  StrengthSurface surface = StrengthSurface::of_split;
  const CohesiveShape* shape = cohesive_shapes.data();
  std::shared_ptr<const SofteningLaw> softening;
  std::string softening_name;
  Driving driving = Driving::energy;
  std::optional<Given> L;
  double p = 1;
  double viscosity = 0;
  bool corrects_toughness = false;
  bool relieves_open_cracks = true;  ///< A part of that correction, which older checkpoints were run without.
};

struct Condition {
  enum class Kind {
    displacement,
    velocity,
    traction,
    pressure,
    force,
    damage,
    body,
    term,
    temperature,
    flux,
    convection,
    ambient
  };
  Kind kind;
  std::string group;  ///< Empty for the whole body.
  int axis;           ///< 0 where there is none.
  Formula value;
  Setting source;
  /// Of the kind `term`: that term, the option as the catalogue has it, and the text that stands for its NAME.
  std::string term = {}, option = {}, name = {};

  /// Whether it is a force of some kind, and prescribes no unknown.
  bool is_load() const {
    return kind == Kind::traction || kind == Kind::pressure || kind == Kind::force || kind == Kind::body;
  }
};

/// A gauge, a probe, the centre of a moment or the ring of a J-integral.
struct Instrument {
  std::string name;
  std::vector<double> coordinates;
  Setting source;
};

struct Stepping {
  double end = 1;  ///< Infinite in a dynamic run that only counts steps.
  std::optional<Given> dt;
  long max_steps = -1;
  long max_cuts = 0;
  double stop_force = 0;
  double resolution = 0;
};

struct SolverControls {
  AssemblyPath assembly = AssemblyPath::batched;
  Simd simd = Simd::automatic;
  bool whole_field = false;
  double force_tolerance = 0;
  double damage_tolerance = 0;
  double alm_tolerance = 0;
  double alm_penalty = 0;  ///< 0 to scale it from the problem.
  double staggered_tolerance = 0;
  long staggered_max_it = 0;
  long staggered_depth = 0;
  Toggle stability = Toggle::automatic;
  long parts = 0;  ///< 0 to choose.
};

struct Output {
  Path folder;
  bool overwrite = false;
  long frames = 0;
  long rows = 0;
  Toggle single_precision = Toggle::automatic;
  std::vector<Instrument> gauges, probes, moments, jintegrals;
  std::optional<Instrument> tip;
  double tip_window = 0;  ///< 0 to choose.
  double fragment_damage = 0;
  long checkpoint_steps = 0;
  std::optional<Path> restart;
  double max_wall_time = infinity;
  double max_memory = infinity;  ///< Bytes.
};

struct Case {
  /// The options that a restart takes from its checkpoint, as the user has not given them.
  std::vector<std::string> left_to_checkpoint;
  std::string name;
  MeshSource mesh;
  Analysis analysis = Analysis::statics;
  Scheme scheme = Scheme::vi;
  bool plane_stress = false;
  bool axisymmetric = false;
  bool conducts = false;  ///< Whether the temperature is solved for.
  bool check_only = false;
  Constants constants;
  std::vector<Region> regions;
  std::optional<RandomModulus> random;
  DamageModel damage;
  std::vector<Condition> conditions;  ///< On groups; and body forces and a given temperature.
  std::vector<Condition> initial;
  /// A formula, whose value at t = 0 is the temperature at which the body is free of stress. A restart keeps it.
  std::string stress_free_temperature;
  Stepping stepping;
  SolverControls solver;
  Output output;

  /// Kept if some differ only in the spelling of a group, as only the mesh can tell whether those are one.
  std::optional<Settings> settings_with_twins;
  std::map<std::string, std::string> options;  ///< All that took effect, defaults too.
  std::vector<Setting> petsc_settings;
  std::vector<std::string> petsc_arguments;
  std::vector<std::string> warnings;
  /// For the header: how a table was read.
  std::vector<std::string> notes;

  const Condition* given_temperature() const {
    const auto found = std::ranges::find_if(conditions, [](const Condition& condition) {
      return condition.kind == Condition::Kind::temperature && condition.group.empty();
    });
    return found == conditions.end() ? nullptr : &*found;
  }
  std::vector<const Condition*> conditions_of(const std::string& term) const {
    std::vector<const Condition*> found;
    for (const Condition& condition : conditions) {
      if (condition.term == term) found.push_back(&condition);
    }
    return found;
  }
  bool is_heated() const { return conducts || given_temperature(); }
  bool dynamic() const { return analysis == Analysis::dynamics; }
  bool coupled() const { return scheme == Scheme::monolithic || scheme == Scheme::arclength; }
  bool explicit_dynamics() const { return dynamic() && !coupled(); }
  /// Whether the scheme can drop the split in the cells of open cracks. See model/toughness.h.
  bool cracks_may_gape() const {
    return !dynamic() && scheme == Scheme::vi && solver.assembly == AssemblyPath::batched;
  }
};

/// Reads a command line and the files that it names. Collective; PETSc need not have started.
Case read_case(const std::vector<std::string>& arguments);

/// The same case, once the names of the mesh's groups are known. Collective.
Case with_groups(Case c, const std::vector<std::string>& names);

}  // namespace fissura
