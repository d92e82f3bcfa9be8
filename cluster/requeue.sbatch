#!/usr/bin/env bash
# Runs a case under Slurm, and puts the job back in the queue until the case has finished:
#
#     sbatch --ntasks=128 --time=4:00:00 requeue.sbatch CASE.opts RESULTS_DIR [options]
#
# Five minutes before the limit, Slurm signals the ranks. They write a checkpoint and exit with code 3.
# The regular checkpoints are for a node that fails; set CHECKPOINT_STEPS to suit the case.
#SBATCH --job-name=fissura
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

case_file=${1:?usage: sbatch requeue.sbatch CASE.opts RESULTS_DIR [options]}
results=${2:?usage: sbatch requeue.sbatch CASE.opts RESULTS_DIR [options]}
shift 2

start=()
if [[ -f $results/checkpoint.h5 ]]; then
  start=(-restart "$results")
elif ((${SLURM_RESTART_COUNT:-0} > 0)); then
  # This job was cut off before its first checkpoint.
  start=(-output_overwrite)
fi

srun "${FISSURA:-fissura}" "$case_file" -output_dir "$results" -checkpoint_steps "${CHECKPOINT_STEPS:-2000}" "${start[@]}" "$@"
status=$?
if ((status == 3)); then
  exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
