#include "results/recorder.h"

#include <sys/resource.h>

#include "results/derived_fields.h"
#include "results/folder.h"
#include "results/fragments.h"
#include "results/json.h"
#include "results/tool_shapes.h"
#include "solve/linear/direct.h"
#include "support/parallel.h"
#include "support/session.h"
#include "support/shared_file.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A millionth of the energy that the displacements would hold if they were all strain. The solvers cannot resolve
/// much less, when a body moves rigidly or expands freely. Collective.
double least_energy(const System& system, const State& state) {
  double furthest = 0;
  for (Index i = 0; i < system.unknowns(); ++i) raise_to_magnitude(furthest, state.u[i]);
  const double strain = std::clamp(max_over_ranks(furthest) / system.mesh.diameter(), 1e-6, 1e-2);
  const double modulus = std::ranges::min(system.body.materials, {}, &NamedMaterial::E).E;
  return 1e-6 * modulus * square(strain) * system.total_volume();
}

/// These stand beside the displacement of their group.
bool is_resultant(const Column& column) { return column.name.starts_with("load_"); }

constexpr int summary_version = 1;

/// Counts the time of a scope as output.
class Writing {
 public:
  explicit Writing(double& seconds) : seconds_(seconds) {}
  Writing(const Writing&) = delete;
  Writing& operator=(const Writing&) = delete;
  ~Writing() { seconds_ += wall_clock() - start_; }

 private:
  Stage stage_{"Output"};
  double& seconds_;
  double start_ = wall_clock();
};

double peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024.0 * static_cast<double>(usage.ru_maxrss);
}

}  // namespace

Recorder::MeshObservers::MeshObservers(Stepper& stepper, const std::vector<std::string>& earlier_columns)
    : stepper(stepper),
      system(stepper.system),
      groups(system, earlier_columns),
      instruments(system.body, system.setup),
      moments(system),
      j_integrals(system) {
  if (system.setup.output.tip) tip.emplace(system, *system.setup.output.tip);
}

const StoredMesh& Recorder::MeshObservers::stored() { return stored_ ? *stored_ : stored_.emplace(system.mesh); }
const DrawnMesh& Recorder::MeshObservers::drawn() { return drawn_ ? *drawn_ : drawn_.emplace(stored()); }

std::vector<Variable> Recorder::MeshObservers::shown() const {
  std::vector<Variable> variables;
  std::ranges::copy_if(system.variables.all(), std::back_inserter(variables),
                       [](const Variable& one) { return one.shown != Shown::no; });
  std::ranges::copy(derived_fields(system, stepper.state), std::back_inserter(variables));
  return variables;
}

Recorder::Recorder(Stepper& stepper)
    : case_(stepper.system.setup),
      output_(case_.output),
      earlier_columns_(output_.restart ? History::columns_in(*output_.restart) : std::vector<std::string>()),
      observers_(std::make_unique<MeshObservers>(stepper, earlier_columns_)),
      history_(columns()),
      most_cells_(stepper.system.mesh.total_cells) {
  if (!output_.restart) return;
  Checkpoint checkpoint = read_checkpoint(*output_.restart, observers_->system, observers_->stored());
  try {
    stepper.start(&checkpoint.snapshot);
    frame_step_ = static_cast<long>(checkpoint.snapshot.numbers.at("last_frame_step"));
  } catch (const std::out_of_range&) {
    throw InputError("-restart " + output_.restart->string() + ": the checkpoint is damaged: a part is missing.");
  }
  row_time_ = stepper.state.time;
  first_step_ = stepper.state.step;
  frame_times_ = checkpoint.lists["frame_times"];
  if (observers_->tip) observers_->tip->trail = checkpoint.lists["tip_trail"];
  row_step_ = history_.resume(*output_.restart, stepper.state.step);
  if (row_step_ >= 0) passes(output_.rows, row_mark_);
  if (frame_step_ >= 0) passes(output_.frames, frame_mark_);
}

void Recorder::follow(Stepper& stepper) {
  auto next = std::make_unique<MeshObservers>(stepper, earlier_columns_);
  if (next->tip) next->tip->trail = observers_->tip.value().trail;
  for (const auto& [name, value] : observers_->stepper.counts()) earlier_counts_[name] += value;
  ++earlier_counts_["rebuilds"];
  own_work_ += observers_->stepper.damage_work().first;
  busiest_work_ += observers_->stepper.damage_work().second;
  most_cells_ = std::max<double>(most_cells_, stepper.system.mesh.total_cells);
  observers_ = std::move(next);
}

std::vector<std::string> Recorder::columns() const {
  std::vector<std::string> names{"step",           "time",          "elastic_energy", "fracture_energy",
                                 "kinetic_energy", "external_work", "max_damage"};
  for (const auto& more :
       {observers_->system.constraints.reaction_names(), observers_->groups.names(), observers_->instruments.names(),
        observers_->tip ? observers_->tip->names() : std::vector<std::string>(), observers_->moments.names(),
        observers_->j_integrals.names()}) {
    names.insert(names.end(), more.begin(), more.end());
  }
  for (const Column& column : observers_->system.terms.columns()) {
    if (!is_resultant(column)) names.push_back(column.name);
  }
  if (case_.mesh.adapts) names.emplace_back("cells");
  return names;
}

void Recorder::open() {
  opened_ = wall_clock();
  const Writing writing(writing_);
  prepare_folder(output_);
  history_.open(output_.folder);
  write_tool_shapes(case_, observers_->system.mesh);
  frames_.emplace(case_, observers_->stored(), observers_->shown(), frame_times_);
  if (observers_->tip && row_step_ >= 0) observers_->tip->locate(observers_->stepper.state);
  write_summary("running");
}

bool Recorder::passes(long parts, long& mark) const {
  const auto reached = static_cast<long>(observers_->stepper.progress() * static_cast<double>(parts) + 1e-9);
  return reached > std::exchange(mark, std::max(mark, reached));
}

void Recorder::observe() {
  const long step = observers_->stepper.state.step;
  const bool last = observers_->stepper.finished();
  const bool row = (passes(output_.rows, row_mark_) || last || !case_.dynamic()) && step != row_step_;
  const bool frame = (passes(output_.frames, frame_mark_) || last) && output_.frames > 0 && step != frame_step_;
  const bool checkpoint =
      output_.checkpoint_steps > 0 && (last || (step > first_step_ && step % output_.checkpoint_steps == 0));
  if (!row && !frame && !checkpoint) return;
  const Writing writing(writing_);
  // This also keeps an unstable state out of the results.
  const Balance balance = observers_->stepper.balance();
  if (row) write_row(balance);
  if (frame) write_frame();
  if (checkpoint) save();
}

void Recorder::close_early(bool with_checkpoint) {
  const Writing writing(writing_);
  Stepper& stepper = observers_->stepper;
  const auto complete_frames = [&] {
    if (output_.frames > 0 && stepper.state.step != frame_step_) write_frame();
  };
  const Balance balance = stepper.balance();
  if (stepper.state.step != row_step_) write_row(balance);
  if (stepper.has_collapsed()) complete_frames();
  // First, as time may be short. A restart then writes its next frame over the last one here.
  saved_step_ = -1;
  if (with_checkpoint) save();
  if ((with_checkpoint || stepper.has_collapsed()) && stepper.adopt_interrupted_state()) write_row(stepper.balance());
  complete_frames();
}

void Recorder::write_row(const Balance& b) {
  const State& state = observers_->stepper.state;
  std::vector<double> row{
      static_cast<double>(state.step), state.time, b.elastic, b.fracture, b.kinetic, b.external_work, b.max_damage};
  for (const auto& more :
       {b.reactions, observers_->groups.read(state, b.of_terms),
        observers_->instruments.read(
            state, output_.probes.empty() ? Field() : observers_->system.variables.values_of("temperature")),
        observers_->tip ? observers_->tip->track(state) : std::vector<double>(),
        observers_->moments.read(observers_->stepper.reactions()), observers_->j_integrals.read(observers_->stepper)}) {
    row.insert(row.end(), more.begin(), more.end());
  }
  for (const Column& column : b.of_terms) {
    if (!is_resultant(column)) row.push_back(column.value);
  }
  if (case_.mesh.adapts) row.push_back(observers_->system.mesh.total_cells);
  history_.add(row);
  history_.raise_energy_scale(least_energy(observers_->system, state));
  row_step_ = state.step;
  row_time_ = state.time;
}

void Recorder::write_frame() {
  const Case& c = case_;
  const State& state = observers_->stepper.state;
  // A viewer sorts frames by time, and along a path the load factor may fall.
  const double time = c.scheme == Scheme::arclength ? static_cast<double>(state.step) : state.time;
  frames_.value().write(time, observers_->drawn(), observers_->shown());
  frame_step_ = state.step;
}

void Recorder::save() {
  if (saved_step_ == observers_->stepper.state.step) return;
  Checkpoint checkpoint{observers_->system.variables.save(), {{"frame_times", frames_->times()}}};
  checkpoint.snapshot.numbers["last_frame_step"] = static_cast<double>(frame_step_);
  if (observers_->tip) checkpoint.lists["tip_trail"] = observers_->tip->trail;
  write_checkpoint(output_.folder, observers_->system, observers_->stored(), checkpoint);
  saved_step_ = observers_->stepper.state.step;
}

void Recorder::write_summary(const std::string& status, const std::string& message) {
  const Case& c = case_;
  const Mesh& mesh = observers_->system.mesh;
  const double solving = wall_clock() - opened_ - writing_;
  Json summary;
  summary.set("status", status);
  if (!message.empty()) summary.set("message", message);
  summary.set("version", version());
  summary.set("format_version", summary_version);
  summary.set("case", c.name);
  summary.set("dimension", mesh.dim);
  summary.set("cells", mesh.total_cells);
  if (c.mesh.adapts) summary.set("most_cells", most_cells_);
  summary.set("nodes", mesh.total_nodes);
  summary.set("volume", observers_->system.total_volume());
  summary.set("cell_size", observers_->system.body.fine_size);
  summary.set("ranks", ranks());
  summary.set("steps", static_cast<double>(observers_->stepper.state.step));
  summary.set("first_step", static_cast<double>(first_step_));
  if (c.scheme != Scheme::arclength) summary.set("dt", observers_->stepper.dt);
  if (c.dynamic()) summary.set("rayleigh_speed", observers_->system.body.materials[0].rayleigh_speed());
  if (c.random) summary.set("random_variance_share", observers_->system.body.variance_share);
  if (const auto angle = observers_->tip ? observers_->tip->angle() : std::nullopt) summary.set("crack_angle", *angle);
  if (observers_->system.has_mass && status != "running") {
    summary.set("fragments",
                find_fragments(observers_->system, observers_->stepper.state.d, output_.fragment_damage).masses);
  }
  Json peaks;
  for (const auto& [column, row] : history_.peak_rows()) peaks.set(column, history_.value(row, column));
  summary.set("peaks", peaks);
  summary.set("warnings", warnings());
  Json iterations;
  std::map<std::string, long> counts = earlier_counts_;
  for (const auto& [name, value] : observers_->stepper.counts()) counts[name] += value;
  for (const auto& [name, value] : counts) iterations.set(name, static_cast<double>(value));
  summary.set("iterations", iterations);
  summary.set("largest_factorisation", max_over_ranks(largest_factorisation()));
  Json imbalance;
  imbalance.set("cells", max_over_ranks(mesh.cells.size()) * ranks() / mesh.total_cells);
  const auto [own_work, busiest_work] = observers_->stepper.damage_work();
  const double work = sum_over_ranks(own_work_ + own_work);
  imbalance.set("damage_work", work > 0 ? (busiest_work_ + busiest_work) * ranks() / work : 1);
  summary.set("imbalance", imbalance);
  summary.set("peak_memory_bytes", sum_over_ranks(peak_memory()));
  summary.set("peak_memory_by_rank", gather_all(std::array{peak_memory()}));
  Json seconds;
  seconds.set("total", wall_clock());
  seconds.set("setup", opened_);
  seconds.set("solve", solving);
  seconds.set("output", wall_clock() - opened_ - solving);
  summary.set("wall_seconds", seconds);
  Json options;
  for (const auto& [name, value] : c.options) options.set(name, value);
  summary.set("options", options);
  // A run has not finished until its results are on the disk.
  if (status == "finished") sync_shared_files();
  on_root([&] {
    if (status == "finished") sync_results(output_.folder);
    write_file_atomically(output_.folder / "summary.json", summary.text() + "\n");
  });
}

}  // namespace fissura
