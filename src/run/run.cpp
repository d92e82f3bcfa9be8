#include "run/run.h"

#include "adapt/meshes.h"
#include "adapt/repartition.h"
#include "checks/balance_checks.h"
#include "checks/body_checks.h"
#include "checks/crack_monitor.h"
#include "checks/load_checks.h"
#include "checks/resolution_checks.h"
#include "checks/stress_monitor.h"
#include "checks/well_posed.h"
#include "problem/petsc_options.h"
#include "results/checkpoint.h"
#include "results/folder.h"
#include "results/recorder.h"
#include "run/header.h"
#include "run/progress.h"
#include "solve/schemes/time_loop.h"
#include "support/parallel.h"
#include "support/session.h"
#include "support/text.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// Every rank reads the same options, so every rank sees PETSc refuse one.
template <class Make>
auto with_petsc_options(const Case& c, const Make& make) {
  try {
    return make();
  } catch (const LibraryError& error) {
    if (c.petsc_settings.empty()) throw;
    std::string cited;
    for (const Setting& setting : c.petsc_settings) cited += (cited.empty() ? "" : ", ") + setting.cite();
    throw InputError(std::string(error.what()) + ". Check the solver options: " + cited + ".");
  }
}

/// Keeps as much as can be kept. The first failure is the one to report.
void close_failed_run(Recorder& recorder, const Case& c, const std::string& message, bool while_remeshing) {
  try {
    // An explicit step that fails leaves no good state.
    if (!c.explicit_dynamics() || while_remeshing)
      recorder.close_early(c.output.checkpoint_steps > 0 || while_remeshing);
  } catch (const Failure&) {
  }
  try {
    recorder.write_summary("failed", message);
  } catch (const Failure&) {
  }
}

/// A formula that stops being finite makes a solver fail, and is the cause to report.
std::string explain(const Stepper& stepper, double last_good_time, const std::string& failure) {
  const Case& c = stepper.system.setup;
  double until = c.explicit_dynamics() ? stepper.state.time : stepper.next_time();
  if (c.scheme == Scheme::arclength)
    until = failure.find("finite") == std::string::npos ? last_good_time : c.stepping.end;
  const std::string cause = find_non_finite_load(stepper.system, last_good_time, until);
  return cause.empty() ? failure : cause;
}

/// All that belongs to one mesh.
struct Model {
  Model(const Meshes& meshes, std::unique_ptr<Mesh> given)
      : mesh(std::move(given)), system(meshes.setup(), *mesh, meshes.random()) {}

  void add_stepper(const Meshes& meshes) {
    const Case& c = system.setup;
    stepper = with_petsc_options(c, [&] { return make_stepper(system); });
    loop = with_petsc_options(c, [&] { return std::make_unique<TimeLoop>(*stepper); });
    if (!c.mesh.adapts) return;
    marks.emplace(*stepper, meshes.trees(), meshes.finest());
    stepper->outgrows_mesh = [this] { return marks.value().damage_has_outgrown_the_mesh(); };
  }

  std::unique_ptr<Mesh> mesh;
  System system;
  std::unique_ptr<Stepper> stepper;
  std::unique_ptr<TimeLoop> loop;
  std::optional<Marker> marks;
  ImbalanceMonitor imbalance;
};

/// An initial displacement may already call for finer cells, and those take it from its formula.
std::unique_ptr<Model> first_model(Meshes& meshes) {
  const Case& c = meshes.setup();
  for (auto mesh = meshes.first();;) {
    auto model = with_petsc_options(c, [&] { return std::make_unique<Model>(meshes, std::move(mesh)); });
    check_well_posed(model->system);
    model->add_stepper(meshes);
    if (!c.output.restart) model->stepper->start();
    if (!model->marks || c.output.restart || !model->marks->needs_refining()) return model;
    try {
      mesh = meshes.next(*model->mesh, model->marks->plan(1), nullptr);
    } catch (const OutOfMemory& failure) {
      throw InputError(std::string("-mesh_adapt cannot start: ") + failure.what());
    }
  }
}

/// Solves on a mesh until it needs refining, makes the next, transfers the solution, and goes on.
///
/// An explicit run looks at its mesh every few steps. An implicit step may take a crack across the body, so it is
/// watched as it goes, and is taken again on the next mesh from where it had got to.
class Driver {
 public:
  Driver(Meshes& meshes, std::unique_ptr<Model> model, Recorder& recorder)
      : meshes_(meshes),
        case_(meshes.setup()),
        model_(std::move(model)),
        recorder_(recorder),
        stop_(case_.output.max_wall_time),
        progress_(model_->stepper->progress(), case_.dynamic()) {}

  Exit run() {
    const std::string folder = case_.output.folder.string();
    std::string stop;
    try {
      const Stage stage("Solve");
      stop = solve();
      if (!stop.empty()) recorder_.close_early(true);
    } catch (const Failure& failure) {
      say_in_place("");
      const std::string message = explain(*model_->stepper, recorder_.last_row_time(), failure.what());
      close_failed_run(recorder_, case_, message, plan_.has_value());
      throw RunError(message + " The results so far are in " + folder + ".");
    }
    const std::string steps = std::to_string(model_->stepper->state.step);
    if (!stop.empty()) {
      recorder_.write_summary("stopped", memory_shortage_);
      say("Stopped by " + stop + " at step " + steps + (memory_shortage_.empty() ? "." : ": " + memory_shortage_) +
          " To go on, add -restart " + folder);
      print_outcome(recorder_.history(), model_->system);
      return Exit::stopped;
    }
    warn_of_unused_petsc_options(case_);
    for (const auto& term : model_->system.terms) term->review(model_->stepper->state);
    warn_of_imbalance(recorder_.history(), *model_->stepper);
    recorder_.write_summary("finished");
    say("Finished " + steps + " steps in " + show_duration(wall_clock()) + ". Results: " + folder);
    print_outcome(recorder_.history(), model_->system);
    return Exit::finished;
  }

 private:
  static constexpr long steps_between_looks = 8;

  /// Returns what stopped the run, or nothing if it has finished.
  std::string solve() {
    for (;;) {
      model_->stepper->must_stop = [&] { return progress_.report_within_step(*model_->stepper), stop_.due_now(); };
      model_->stepper->stop_requested = [&] {
        return stop_.due_now(sweeps_++ > 0 && case_.scheme != Scheme::arclength) || needs_new_mesh(true);
      };
      const bool finished = model_->loop->run([&] { return std::exchange(is_new_mesh_, false) || after_step(); });
      if (std::exchange(is_imbalanced_, false)) {
        repartition();
        continue;
      }
      if (!plan_) return finished ? "" : stop_.reason();
      try {
        rebuild();
      } catch (const OutOfMemory& failure) {
        memory_shortage_ = failure.what();
        go_back();
        return "lack of memory";
      } catch (const Failure&) {
        go_back();
        throw;
      }
    }
  }

  /// Whether an implicit step, which may still be `under_way`, needs another mesh. If so, plans that.
  bool needs_new_mesh(bool under_way) {
    // The states on the way to a point of a path are no guide.
    if (!model_->marks || !accepted_ || (under_way && case_.scheme == Scheme::arclength)) return false;
    if (plan_ = under_way ? model_->marks->plan_for_first_load() : std::nullopt; plan_) {
      model_->stepper->add_guess(*accepted_);
      return true;
    }
    // Nor are the stresses, until the damage or a crack that jumps has lowered the load to what the body can carry.
    const bool is_overloaded =
        under_way && model_->stepper->load_share() == 1 && !model_->stepper->has_nearly_converged();
    if (!(is_overloaded ? model_->marks->damage_has_outgrown_the_mesh() : model_->marks->needs_refining(!under_way)))
      return false;
    plan_ = model_->marks->plan(attempts_++, !under_way);
    if (case_.scheme != Scheme::arclength) model_->stepper->add_guess(*accepted_);
    return true;
  }

  /// Returns whether to take another on this mesh.
  bool after_step() {
    Stepper& stepper = *model_->stepper;
    const State& state = stepper.state;
    if (needs_new_mesh(false)) return false;
    recorder_.observe();
    crack_.observe(stepper);
    stress_.observe(stepper);
    progress_.report(stepper.progress(), state.step, state.time);
    if (stop_.due(state.step)) return false;
    if (stepper.finished()) return true;
    if (!model_->marks) return !(is_imbalanced_ = needs_repartition());

    attempts_ = 0;
    if (case_.explicit_dynamics() && state.step % steps_between_looks == 0 && model_->marks->needs_refining()) {
      plan_ = model_->marks->plan(0);
    } else if (state.step % (case_.dynamic() ? 32 * steps_between_looks : 4) == 0) {
      // A wave that has passed, or a load that has fallen, leaves fine cells behind.
      plan_ = model_->marks->plan(0);
      if (meshes_.savings(*model_->mesh, *plan_) < 0.3) plan_.reset();
    }
    if (plan_ || !case_.explicit_dynamics()) accepted_ = model_->system.variables.save();
    return !plan_;
  }

  /// Only an explicit step spends much of its time on the damage, and two ranks share that well enough from the start.
  /// -partition_parts asks for one partition that stays.
  bool needs_repartition() {
    const Stepper& stepper = *model_->stepper;
    if (ranks() <= 2 || !case_.explicit_dynamics() || case_.solver.parts > 0 || model_->mesh->dim == 1 ||
        stepper.state.step % steps_between_looks != 0)
      return false;
    const auto [own, busiest] = stepper.damage_work();
    return model_->imbalance.is_too_long(*model_->mesh, own, busiest) && meshes_.has_memory_for(*model_->mesh);
  }

  void repartition() {
    Snapshot transferred = model_->system.variables.save();
    transferred.numbers["settled_dt"] = model_->stepper->dt;
    go_on_with(Meshes::repartition(*model_->mesh, transferred), transferred);
  }

  void rebuild() {
    Snapshot transferred = accepted_.value();
    go_on_with(meshes_.next(*model_->mesh, plan_.value(), &transferred), transferred);
    plan_.reset();
    accepted_ = case_.explicit_dynamics() ? std::nullopt : std::optional(std::move(transferred));
  }

  void go_on_with(std::unique_ptr<Mesh> mesh, const Snapshot& transferred) {
    auto model = std::make_unique<Model>(meshes_, std::move(mesh));
    model->add_stepper(meshes_);
    model->stepper->start(&transferred);
    recorder_.follow(*model->stepper);
    model_ = std::move(model);
    is_new_mesh_ = true;
  }

  /// To the last accepted state, so that a checkpoint holds no step that the mesh could not serve.
  void go_back() {
    if (!case_.explicit_dynamics()) model_->stepper->start(&accepted_.value());
  }

  Meshes& meshes_;
  const Case& case_;
  std::unique_ptr<Model> model_;
  Recorder& recorder_;
  StopCondition stop_;
  Progress progress_;
  CrackMonitor crack_;
  StressMonitor stress_;
  std::optional<RefinementPlan> plan_;
  std::optional<Snapshot> accepted_;  ///< In an adaptive run.
  int attempts_ = 0;                  ///< At the step in hand.
  long sweeps_ = 0;
  bool is_imbalanced_ = false, is_new_mesh_ = false;
  std::string memory_shortage_;
};

}  // namespace

Exit run_case(const Case& given) {
  std::optional<Stage> stage("Set-up");
  hold_warnings(true);
  if (!given.check_only && !given.mesh.file.value.empty()) check_folder(given.output);
  Meshes meshes(given.output.restart ? as_begun(given) : given);
  const Case& c = meshes.setup();
  // Until here a signal ends the program at once, as there is nothing to lose.
  catch_stop_signals();
  std::unique_ptr<Model> model = first_model(meshes);
  Stepper& stepper = *model->stepper;
  refuse_unknown_petsc_options(c);
  Recorder recorder(stepper);
  check_loads(stepper);
  // A run that was killed just after its last checkpoint still lacks its summary.
  const bool at_end = stepper.state.time == c.stepping.end || stepper.regular_steps() == c.stepping.max_steps;
  if (c.output.restart && stepper.finished() && !(at_end && was_killed(*c.output.restart))) {
    say("There is nothing to do: the checkpoint in " + c.output.restart->string() + " is at step " +
        std::to_string(stepper.state.step) + ", t = " + show(stepper.state.time) +
        ", where this run would already have ended. To go on, raise -ts_max_time or -ts_max_steps.");
    return Exit::finished;
  }
  warn_of_body(model->system);
  warn_of_unresolved_formulas(model->system);
  print_header(stepper, meshes);
  hold_warnings(false);
  if (c.check_only) {
    say("The case is ready to run.");
    return Exit::finished;
  }
  stage.reset();
  recorder.open();
  return Driver(meshes, std::move(model), recorder).run();
}

}  // namespace fissura
