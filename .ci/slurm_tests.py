"""fissura and its batch script under a real Slurm. .ci/slurm starts that, and runs this file on the first host."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

import h5py
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "verification/runs"))

from harness import ROLLERS, ROOT, Results, RunTest, box, branching, words  # noqa: E402
import product  # noqa: E402

FISSURA = product.program("fissura")
# 770 steps, in which the mesh grows from 640 to about 19,000 cells. The damage is solved so closely that the ranks
# have no say in which cells are refined.
CASE = words([branching(2.5, 50e-6), "-damage_L 2.5 -mesh_adapt -scheme vi -damage_tolerance 1e-8 -output_fields 5"])
ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT")


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def until(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"{what} has not happened within {seconds} s")
        time.sleep(0.05)


def is_fissura(pid):
    try:
        return os.readlink(f"/proc/{pid}/exe") == str(FISSURA)
    except OSError:
        return False


def ranks():
    """The process numbers of fissura, by host. This process namespace holds only the two hosts."""
    return {host: [int(pid) for pid in output("ip", "netns", "pids", host).split() if is_fissura(pid)]
            for host in ("host1", "host2")}


def signal_ranks(number):
    for pids in ranks().values():
        for pid in pids:
            os.kill(pid, number)


class Job:
    def __init__(self, folder, *options, case=CASE, **variables):
        self.folder, self.log_file = folder, folder.with_suffix(".log")
        self.id = output("sbatch", "--parsable", "--nodes=2", "--ntasks=4", "--time=60", f"--output={self.log_file}",
                         ROOT / "cluster/requeue.sbatch", case[0], folder, *case[1:], *options,
                         env={**os.environ, "FISSURA": str(FISSURA), "CHECKPOINT_STEPS": "50", **variables}).strip()

    def __getitem__(self, key):
        return re.search(rf"\b{key}=(\S*)", output("scontrol", "show", "job", self.id))[1]

    def log(self):
        return self.log_file.read_text() if self.log_file.exists() else ""

    def errors(self):
        return re.findall(r"(?m)^error: (.*)", self.log())

    def checkpoint_step(self):
        if not (self.folder / "checkpoint.h5").exists():
            return -1
        with h5py.File(self.folder / "checkpoint.h5", "r") as file:
            return file["numbers/step"][0]

    def pause_when(self, condition):
        """The ranks stand still while Slurm takes its time."""
        until(lambda: condition() or self["JobState"] in ENDED, "the point at which to pause")
        assert self["JobState"] == "RUNNING", self.log()
        signal_ranks(signal.SIGSTOP)

    def pause_after(self, steps):
        first = self.checkpoint_step()
        self.pause_when(lambda: self.checkpoint_step() >= first + steps)

    def reach_time_limit(self):
        """Within half a minute Slurm wakes the ranks and sends them the signal that the script has asked for."""
        requeues = int(self["Restarts"]) + 1
        output("scontrol", "update", f"JobId={self.id}", "TimeLimit=5")
        assert self.wait(requeues)[2] == requeues, self.log()
        until(lambda: self["JobState"] == "PENDING", "the return to the queue")
        output("scontrol", "update", f"JobId={self.id}", "TimeLimit=60")

    def lose_rank(self):
        victim = ranks()["host2"][-1]
        signal_ranks(signal.SIGCONT)
        os.kill(victim, signal.SIGKILL)

    def wait(self, requeues=None):
        """For that many requeues, or for the end. Returns the state, the exit code and the number of requeues."""
        until(lambda: self["JobState"] in ENDED or self["Restarts"] == str(requeues), "the end of the job")
        return self["JobState"], int(self["ExitCode"].split(":")[0]), int(self["Restarts"])


class UnderSlurm(RunTest):
    def tearDown(self):
        output("scancel", "--partition=all")
        until(lambda: not output("squeue", "--noheader"), "an empty queue")
        self.assertEqual(ranks(), {"host1": [], "host2": []})

    def srun(self, *arguments, **variables):
        return subprocess.run(["srun", *map(str, words(arguments))], env={**product.environment(), **variables},
                              capture_output=True, text=True, timeout=300)

    def test_a_job_that_is_signalled_and_loses_a_rank_ends_with_the_unbroken_answer(self):
        job = Job(self.new_folder())
        job.pause_after(200)
        self.assertEqual([len(pids) for pids in ranks().values()], [2, 2])
        between_hosts = output("ss", "--tcp", "--processes", "--numeric", "state", "established", "dst", "host2")
        self.assertIn('"fissura"', between_hosts)
        job.reach_time_limit()
        job.pause_after(100)
        job.lose_rank()
        self.assertEqual(job.wait(2)[2], 2, job.log())
        job.pause_after(50)
        job.reach_time_limit()
        self.assertEqual(job.wait(), ("COMPLETED", 0, 3), job.log())
        self.assertEqual((job.log().count("Stopped by SIGUSR1"), job.errors()), (2, []), job.log())

        run, unbroken = Results(job.folder), self.solve(CASE)
        self.assertEqual((run.summary["status"], run.summary["ranks"]), ("finished", 4))
        self.assertGreater(unbroken.summary["iterations"]["rebuilds"], 5)
        # A run that is stopped adds a row.
        rows = np.isin(run["step"], unbroken["step"])
        self.assertEqual(run["step"][rows].tolist(), unbroken["step"].tolist())
        self.assertEqual(run["cells"][rows].tolist(), unbroken["cells"].tolist())
        for column in "elastic_energy", "fracture_energy", "kinetic_energy", "external_work":
            error = np.abs(run[column][rows] - unbroken[column]).max() / unbroken[column].max()
            print(f"\n  {column} differs by {error:.1e} of its largest value", end="", file=sys.stderr)
            self.assertLess(error, 1e-4)
        self.close(run.frame_times, unbroken.frame_times)
        self.close(run.field("damage"), unbroken.field("damage"), atol=2e-3)

    def test_want_of_memory_is_not_requeued(self):
        block = words([box(3), ROLLERS, "-bc_back_uz 0 -bc_right_ux 0.02*t -ts_dt 0.2 -damage_L 0.04"])
        job = Job(self.new_folder(), case=[self.write("a.opts", "-mesh_adapt_size 0.01 -max_memory 2\n"), *block])
        self.assertEqual(job.wait(), ("FAILED", 3, 0), job.log())
        self.assertRegex(" ".join(job.errors()), r"\Athe job is not requeued: it stopped for lack of memory")
        self.assertGreater(job.checkpoint_step(), 0)

    def test_a_kill_before_a_new_checkpoint_is_not_requeued(self):
        folder = self.solve(CASE, "-ts_max_steps 400 -checkpoint_steps 400").folder
        job = Job(folder, CHECKPOINT_STEPS="400")
        job.pause_when(lambda: " %  step" in job.log())
        job.lose_rank()
        state, _, requeues = job.wait()
        self.assertEqual((state, requeues), ("FAILED", 0), job.log())
        self.assertIn("before it wrote a new checkpoint", job.errors()[-1])

    def test_a_cancelled_job_stays_cancelled(self):
        job = Job(self.new_folder())
        job.pause_after(50)
        output("scancel", job.id)
        state, _, requeues = job.wait()
        self.assertEqual((state, requeues), ("CANCELLED", 0), job.log())

    def test_bad_input_gets_one_message(self):
        job = Job(self.new_folder(), "-material_nu", "0.7")
        self.assertEqual(job.wait(), ("FAILED", 2, 0), job.log())
        self.assertEqual(["-material_nu" in error for error in job.errors()], [True], job.log())

    def test_separate_serial_runs_are_refused(self):
        for plugin in "none", "pmi2":
            job = Job(self.new_folder(), SLURM_MPI_TYPE=plugin)
            self.assertEqual(job.wait(), ("FAILED", 2, 0), job.log())
            self.assertRegex("\n".join(job.errors()), r"\Asrun started 4 tasks .* Use srun --mpi=pmix.*\Z")
            self.assertFalse(job.folder.exists())

    def test_serial_runs_that_are_meant_go_ahead(self):
        task = f'exec "$0" "$@" -output_dir {self.tmp}/$SLURM_STEP_NUM_TASKS-$SLURM_PROCID'
        for tasks, variables in (1, {}), (4, {"FISSURA_SEPARATE_RUNS": "1"}):
            done = self.srun(f"--ntasks={tasks} sh -c", [task], FISSURA, CASE, "-ts_max_steps 3", **variables)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertEqual([Results(folder).summary["ranks"] for folder in self.tmp.glob(f"{tasks}-*")], [1] * tasks)

    def test_mpiexec_joins_the_hosts_of_an_allocation(self):
        folder = self.new_folder()
        output("salloc", "--nodes=2", "--ntasks=4", "mpiexec", "--bind-to", "none", FISSURA, *CASE, "-ts_max_steps", 3,
               "-output_dir", folder, env=product.environment(), timeout=300)
        self.assertEqual(Results(folder).summary["ranks"], 4)


if __name__ == "__main__":
    # Both hosts see this folder.
    tempfile.tempdir = os.path.dirname(os.environ["SLURM_CONF"])
    unittest.main()
