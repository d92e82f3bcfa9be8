// Watches a run, and writes its rows, frames, checkpoints and summary when they are due.
#pragma once

#include "results/checkpoint.h"
#include "results/crack_tip.h"
#include "results/frames.h"
#include "results/group_columns.h"
#include "results/history.h"
#include "results/instruments.h"
#include "results/j_integrals.h"
#include "results/moments.h"

namespace fissura {

class Recorder {
 public:
  /// If the case restarts, starts the stepper from the checkpoint. Writes nothing; throws InputError.
  explicit Recorder(Stepper& stepper);

  /// Goes on with the same run on another mesh. The last stepper must still be there.
  void follow(Stepper& stepper);

  /// Begins to write.
  void open();
  /// Writes what is due at the stepper's state.
  void observe();
  /// Ends a run that was stopped or has failed, at its last good state.
  void close_early(bool with_checkpoint);
  void write_summary(const std::string& status, const std::string& message = "");

  const History& history() const { return history_; }
  /// That of the last state that was found to be good.
  double last_row_time() const { return row_time_; }

 private:
  /// What belongs to one mesh.
  struct MeshObservers {
    MeshObservers(Stepper& stepper, const std::vector<std::string>& earlier_columns);
    const StoredMesh& stored();
    const DrawnMesh& drawn();
    /// The declared variables that frames show, and those that follow from them.
    std::vector<Variable> shown() const;

    Stepper& stepper;
    System& system;
    GroupColumns groups;
    Instruments instruments;
    Moments moments;
    JIntegrals j_integrals;
    std::optional<CrackTip> tip;

   private:
    std::optional<StoredMesh> stored_;
    std::optional<DrawnMesh> drawn_;
  };

  std::vector<std::string> columns() const;
  /// Whether the run has entered a new one of this many equal parts since `mark` was last set.
  bool passes(long parts, long& mark) const;
  void write_row(const Balance& balance);
  void write_frame();
  void save();

  const Case& case_;
  const Output& output_;
  std::vector<std::string> earlier_columns_;
  std::unique_ptr<MeshObservers> observers_;
  History history_;
  std::optional<Frames> frames_;
  std::vector<double> frame_times_;  ///< From the checkpoint.
  long row_mark_ = -1, frame_mark_ = -1;
  long row_step_ = -1, frame_step_ = -1, saved_step_ = -1;  ///< Of the last of each.
  double row_time_ = 0;
  long first_step_ = 0;                         ///< That of the checkpoint from which this run went on.
  std::map<std::string, long> earlier_counts_;  ///< On earlier meshes.
  double own_work_ = 0, busiest_work_ = 0;      ///< The same.
  double most_cells_ = 0;
  double opened_ = 0, writing_ = 0;  ///< Seconds.
};

}  // namespace fissura
