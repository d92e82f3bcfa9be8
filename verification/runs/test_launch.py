"""Launchers, and the decisions of the batch script, with stand-ins for Slurm. .ci/slurm runs the real one."""

import json
import os
import subprocess

from harness import ROOT, Results, RunTest, box, branching, case, words
import product

BEAM = [case("beam"), "-mesh_param h=5 -damage_L 15 -ts_dt 0.0125 -ts_max_time 0.1 -ts_max_steps 3"]
SLURM = {
    "srun": '[ "$1" = --mpi=list ] && echo "$PLUGINS" && exit\necho "$SLURM_MPI_TYPE" > plugin\n'
            'while [ "${1#--}" != "$1" ]; do shift; done\nexec "$@"',
    "scontrol": 'if [ "$1" = show ]; then echo "MpiDefault = $DEFAULT"; else echo "$@" >> requeued; fi',
    "squeue": 'echo "7 $STATE"',
}


class BatchScript(RunTest):
    def submit(self, *arguments, **variables):
        """The script's outcome, and whether it requeued the job."""
        for name, body in SLURM.items():
            self.write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)
        self.write("requeued", "")
        variables = {**os.environ, "PATH": f"{self.tmp}/bin:{os.environ['PATH']}", "SLURM_JOB_ID": "7",
                     "STATE": "RUNNING", "DEFAULT": "none", "PLUGINS": "none\npmi2\npmix",
                     "FISSURA": str(product.program("fissura")), **variables}
        first, *more = words(arguments)
        done = subprocess.run([ROOT / "cluster/requeue.sbatch", first, "job", *more], env=variables, cwd=self.tmp,
                              capture_output=True, text=True)
        return done, (self.tmp / "requeued").read_text() == "requeue 7\n"

    def end_as(self, code, summary, writes_checkpoint=True, **variables):
        """With a stand-in for fissura too, which leaves this summary."""
        self.write("job/checkpoint.h5", "old")
        self.write("summary", json.dumps(summary, indent=2))
        checkpoint = "echo new > job/part; mv job/part job/checkpoint.h5" if writes_checkpoint else ""
        program = self.write("program", f"#!/bin/sh\ncp summary job/summary.json\n{checkpoint}\nexit {code}\n")
        program.chmod(0o755)
        return self.submit("case.opts", FISSURA=str(program), **variables)

    def test_it_requeues_until_the_case_is_done(self):
        whole = self.solve(*BEAM)
        steps = whole.summary["steps"]
        requeued = [self.submit(*BEAM, "-max_wall_time 0")[1] for _ in range(steps)]
        self.assertEqual(requeued, [True] * (steps - 1) + [False])
        job = Results(self.tmp / "job")
        self.assertEqual((job.summary["status"], job.summary["first_step"]), ("finished", steps - 1))
        for column in "step", "elastic_energy", "fracture_energy":
            self.close(job[column], whole[column], atol=1e-3 * whole[column].max() + 1e-6)
        self.close(job.field("damage"), whole.field("damage"), atol=2e-3)

    def test_it_requeues_only_a_job_that_got_further(self):
        stopped = {"status": "stopped", "steps": 9, "first_step": 9}
        sweeping = {**stopped, "iterations": {"staggered_sweeps": 40}}
        for code, summary, writes, variables, reason in [
            (3, {**stopped, "steps": 10}, True, {}, None),
            (3, {**sweeping, "options": {"scheme": "vi"}}, True, {}, None),
            (137, {"status": "running"}, True, {}, None),
            (3, stopped, True, {}, "before it got any further"),
            (3, {**sweeping, "options": {"scheme": "arclength"}}, True, {}, "before it got any further"),
            (3, {**stopped, "steps": 10, "message": "the next mesh would have"}, True, {}, "lack of memory"),
            (137, {"status": "running"}, False, {}, "before it wrote a new checkpoint"),
            (3, {**stopped, "steps": 10}, True, {"SLURM_RESTART_COUNT": "100"}, "MAX_REQUEUES"),
            (3, {**stopped, "steps": 10}, True, {"STATE": "COMPLETING"}, ""),
            (1, {"status": "failed"}, True, {}, ""),
            (2, {"status": "running"}, False, {}, ""),
        ]:
            with self.subTest(code=code, summary=summary, variables=variables):
                done, requeued = self.end_as(code, summary, writes, **variables)
                self.assertEqual((requeued, done.returncode), (True, 0) if reason is None else (False, code))
                self.assertRegex(done.stderr, rf"\Aerror: the job is not requeued: .*{reason}" if reason else r"\A\Z")

    def test_it_chooses_an_mpi_plugin_only_if_nobody_has(self):
        for variables, plugin in [({}, "pmix"), ({"PLUGINS": "none\npmi2"}, "pmi2"), ({"DEFAULT": "cray_shasta"}, ""),
                                  ({"SLURM_MPI_TYPE": "pmi2"}, "pmi2")]:
            self.end_as(0, {}, **variables)
            self.assertEqual((self.tmp / "plugin").read_text().strip(), plugin)

    def test_a_restart_does_not_write_its_checkpoint_again(self):
        """The script takes a new checkpoint for progress."""
        run = [branching(2.5), "-damage_L 5 -checkpoint_steps 10"]
        folder = self.solve(*run, "-ts_max_steps 10").folder
        failed = self.solve(*run, "-ts_max_steps 20 -bc_top_ty sqrt(-(t>0))", "-restart", folder, code=1)
        self.assertEqual(failed.summary["first_step"], 10)
        self.assertFalse((failed.folder / "checkpoint.h5").exists())


class SeparateTasks(RunTest):
    def start_task(self, **variables):
        folder = self.new_folder()
        command = product.command("fissura", words([box(), "-bc_left_ux 0 -bc_bottom_uy 0 -bc_right_ux 1e-3*t -ts_dt 1",
                                                    "-output_dir", folder]))
        done = subprocess.run(command, env={**product.environment(), **variables}, capture_output=True, text=True)
        self.assertEqual(folder.exists(), done.returncode == 0)
        return done

    def test_they_are_refused_once_with_the_cure(self):
        for tasks, task, cure in [("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "srun --mpi=pmix"),
                                  ("PMI_SIZE", "PMI_RANK", "the mpiexec of the MPI library")]:
            first, other = (self.start_task(**{tasks: "4", task: rank}) for rank in "03")
            self.assertEqual((first.returncode, other.returncode, other.stderr), (2, 2, ""))
            self.assertRegex(first.stderr, rf"\Aerror: \w+ started 4 tasks .*{cure}.*\n\Z")

    def test_a_serial_run_in_a_job_goes_ahead(self):
        for variables in ({"SLURM_NTASKS": "4"}, {"SLURM_STEP_NUM_TASKS": "1"},
                          {"SLURM_STEP_NUM_TASKS": "4", "FISSURA_SEPARATE_RUNS": "1"}):
            self.assertEqual(self.start_task(SLURM_PROCID="0", **variables).returncode, 0)
