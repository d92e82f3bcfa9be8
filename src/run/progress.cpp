#include "run/progress.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <csignal>
#include <filesystem>

#include "support/parallel.h"
#include "support/session.h"
#include "support/text.h"

namespace fissura {
namespace {

constexpr double longest_silence = 20;

bool writes_to_terminal() {
  if (isatty(STDOUT_FILENO) == 0) return false;
  if (!std::getenv("OMPI_COMM_WORLD_SIZE")) return true;
  // Open MPI gives each rank a pseudo-terminal, wherever its own output goes.
  std::error_code ignored;
  const std::string target =
      std::filesystem::read_symlink("/proc/" + std::to_string(getppid()) + "/fd/1", ignored).string();
  return target.starts_with("/dev/pts") || target.starts_with("/dev/tty");
}

}  // namespace

std::string show_duration(double seconds) {
  if (seconds < 59.5) return show(seconds, 2) + " s";
  const long whole = std::lround(std::min(seconds, 1e15));
  if (whole < 3600) return std::to_string(whole / 60) + " min " + std::to_string(whole % 60) + " s";
  return std::to_string(whole / 3600) + " h " + std::to_string(whole % 3600 / 60) + " min";
}

Progress::Progress(double done_at_start, bool dynamic)
    : terminal_(writes_to_terminal()),
      dynamic_(dynamic),
      last_done_(done_at_start),
      last_shown_(wall_clock()),
      recent_{{done_at_start, last_shown_}} {}

/// Steps get dearer as a crack grows: on the shipped dynamic cases, the rest of a run has taken up to three times as
/// long as its latest pace would have it. In statics there is no bound: one step may cost more than all the others.
std::string Progress::time_left(double done, double now) const {
  const double at_this_pace = (now - recent_.front().second) * (1 - done) / (done - recent_.front().first);
  if (!dynamic_ && done < 1) return show_duration(0.5 * at_this_pace) + " or more";
  const std::string least = show_duration(0.7 * at_this_pace);
  const std::string most = show_duration((1 + 4 * std::sqrt(1 - done)) * at_this_pace);
  return least == most ? least : least + " to " + most;
}

void Progress::report(double done, long step, double time) {
  if (!is_root()) return;
  const double now = wall_clock();
  if (done >= recent_.back().first + 0.01) recent_.emplace_back(done, now);
  while (recent_.size() > 1 && recent_[1].first <= done - 0.1) recent_.pop_front();
  const bool due = terminal_
                       ? now - last_shown_ > 0.2
                       : std::floor(10 * done) > std::floor(10 * last_done_) || now - last_shown_ > longest_silence;
  if (!due || done <= recent_.front().first) return;
  last_shown_ = now;
  last_done_ = std::max(last_done_, done);
  std::string percent = show(std::floor(100 * done + 1e-9));
  percent.insert(0, 3 - percent.size(), ' ');
  (terminal_ ? say_in_place : say)(percent + " %  step " + std::to_string(step) + "  t = " + show(time) + "  " +
                                   time_left(done, now) + " left");
}

void Progress::report_within_step(const Stepper& stepper) {
  if (!is_root() || wall_clock() - last_shown_ < (terminal_ ? 1 : longest_silence)) return;
  last_shown_ = wall_clock();
  std::string percent = show(std::floor(100 * recent_.back().first + 1e-9));
  percent.insert(0, 3 - percent.size(), ' ');
  const double share = stepper.load_share();
  (terminal_ ? say_in_place : say)(
      percent + " %  step " + std::to_string(stepper.state.step + 1) + "  t = " + show(stepper.state.time) + "  " +
      (share < 1 ? "a crack jumps, at " + show(std::floor(100 * share)) + " % of the load" : "solving") + ", on " +
      std::to_string(stepper.system.mesh.total_cells) + " cells");
}

bool StopCondition::due_now(bool keeps) {
  std::array<double, 2> shared{static_cast<double>(stop_signal()), wall_clock()};
  max_over_ranks(shared);
  const auto signal = static_cast<int>(shared[0]);
  clock_ = shared[1];
  if (clock_ >= max_wall_time_ && (last_step_ > first_step_ || (keeps && clock_ > first_clock_ + 2)))
    reason_ = "-max_wall_time";
  if (signal != 0) reason_ = signal == SIGTERM ? "SIGTERM" : signal == SIGINT ? "SIGINT" : "SIGUSR1";
  return !reason_.empty();
}

bool StopCondition::due(long step) {
  if (first_step_ >= 0 && step < last_step_ + interval_) return false;
  if (first_step_ < 0) first_step_ = step;
  last_step_ = step;
  const double before = clock_;
  const bool stop = due_now();
  if (step == first_step_) first_clock_ = clock_;
  const double fitting = 0.05 * static_cast<double>(interval_) / std::max(clock_ - before, 1e-6);
  interval_ = std::clamp(static_cast<long>(fitting), 1L, 2 * interval_);
  return stop;
}

}  // namespace fissura
