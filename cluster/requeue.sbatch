#!/usr/bin/env bash
# Runs a case under Slurm, and puts the job back in the queue until the case has finished:
#
#     sbatch --ntasks=128 --time=4:00:00 requeue.sbatch CASE.opts RESULTS_DIR [options]
#
# Five minutes before the limit, Slurm signals the ranks. They write a checkpoint and exit with code 3. A job that loses
# a rank goes on from its last regular checkpoint. A job that got no further than the one before it is not requeued.
#
#     FISSURA            the program (default: fissura)
#     CHECKPOINT_STEPS   the steps between regular checkpoints (default: 2000)
#     MAX_REQUEUES       how often the job may go back in the queue (default: 100)
#     SLURM_MPI_TYPE     srun's MPI plugin (default: the cluster's own; if it has none, pmix or else pmi2)
#SBATCH --job-name=fissura
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

usage="usage: sbatch requeue.sbatch CASE.opts RESULTS_DIR [options]"
case_file=${1:?$usage}
results=${2:?$usage}
shift 2
requeues=${SLURM_RESTART_COUNT:-0}

# Without a plugin, srun starts tasks that know nothing of each other.
choose_mpi_plugin() {
  local plugin offered
  [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ *=\ (none|\(null\)) ]] || return
  offered=$(srun --mpi=list 2>&1)
  for plugin in pmix pmi2; do
    if grep -qw "$plugin" <<<"$offered"; then export SLURM_MPI_TYPE=$plugin && return; fi
  done
}

summary() { sed -n "s/^ *\"$1\": \"\{0,1\}\([^\",]*\).*/\1/p" "$results/summary.json" 2>/dev/null; }

# Each checkpoint is a new file that takes the old one's name.
checkpoint_identity() { stat -c '%i %y' "$results/checkpoint.h5" 2>/dev/null; }

# A checkpoint keeps the sweeps of an unfinished step too, except along a path.
got_further() {
  local steps first sweeps
  steps=$(summary steps) first=$(summary first_step) sweeps=$(summary staggered_sweeps)
  ((${steps:-0} > ${first:-0})) || { ((${sweeps:-0} > 0)) && [[ $(summary scheme) != arclength ]]; }
}

give_up() {
  echo "error: the job is not requeued: $*" >&2
  exit "$status"
}

start=()
if [[ -f $results/checkpoint.h5 ]]; then
  start=(-restart "$results")
elif ((requeues > 0)); then
  # This job was cut off before its first checkpoint.
  start=(-output_overwrite)
fi

choose_mpi_plugin
checkpoint=$(checkpoint_identity)
# The ranks get a minute to follow one that has ended. Killing them at once would hide their exit code.
srun --kill-on-bad-exit=0 --wait=60 "${FISSURA:-fissura}" "$case_file" -output_dir "$results" \
  -checkpoint_steps "${CHECKPOINT_STEPS:-2000}" "${start[@]}" "$@"
status=$?

if ((status == 0 || status == 2)); then
  exit "$status"
elif ((status == 3)); then
  [[ -z $(summary message) ]] ||
    give_up "it stopped for lack of memory, and would again. Submit it with more; it goes on from its checkpoint."
  got_further || give_up "it was stopped before it got any further. Submit it with a longer --time."
elif [[ $(checkpoint_identity) == "$checkpoint" ]]; then
  give_up "it ended with code $status before it wrote a new checkpoint. Look above for the cause. If a rank was" \
    "killed for lack of memory, submit it with more."
elif [[ $(summary status) != running ]]; then
  exit "$status"
fi

((requeues < ${MAX_REQUEUES:-100})) ||
  give_up "it has been $requeues times already. Submit it again, or raise MAX_REQUEUES."
# scancel stops the ranks too, and requeuing would undo it.
state=$(squeue --noheader --states=all --jobs="$SLURM_JOB_ID" --format='%A %T' | sed -n "s/^$SLURM_JOB_ID //p")
[[ ${state:-RUNNING} == RUNNING ]] || exit "$status"
echo "The job goes back in the queue."
exec scontrol requeue "$SLURM_JOB_ID"
