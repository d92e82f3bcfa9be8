"""A run that is stopped or killed loses nothing."""

import resource
import shutil
import signal
import time

import meshio
import numpy as np

from harness import DATA, HAS_P4EST, ROOT, Results, RunTest, branching, case

BEAM = [case("beam"), "-mesh_param h=5 -damage_L 15 -ts_dt 0.0125 -ts_max_time 0.1"]
BUSY = [branching(0.5, 80e-6), "-scheme vi"]


class Restart(RunTest):
    def check_same(self, run, unbroken):
        self.assertEqual(run.summary["status"], "finished")
        self.assertTrue((np.diff(run["step"]) > 0).all() and set(unbroken["step"]) <= set(run["step"]))
        rows = np.isin(run["step"], unbroken["step"])
        for column in unbroken.history:
            if not column.startswith(("tip", "probe")):
                self.close(run[column][rows], unbroken[column], atol=1e-3 * np.abs(unbroken[column]).max() + 1e-6)
        # Rounding chooses the side to which a bar's band slides off its row of nodes.
        order = np.sort if run.summary["dimension"] == 1 else np.asarray
        self.close(order(run.field("damage")), order(unbroken.field("damage")), atol=2e-3)
        self.close(run.field("damage", 0), unbroken.field("damage", 0))
        self.assertTrue((np.diff(run.frame_times) > 0).all())

    def read_every_frame(self, folder):
        with meshio.xdmf.TimeSeriesReader(folder / "fields.xdmf") as reader:
            reader.read_points_cells()
            return [reader.read_data(frame) for frame in range(reader.num_steps)]

    def test_every_scheme_goes_on_with_other_ranks(self):
        cases = [([branching(), "-scheme", scheme], 100) for scheme in ("vi", "alm", "history")]
        cases += [([branching(2.5), "-damage_L 5 -scheme monolithic"], 40),
                  ([branching(), "-scheme history -damage_driving energy"], 100)]
        cases += [([*BEAM, "-scheme", scheme], 5) for scheme in ("vi", "alm", "history", "monolithic", "arclength")]
        cases += [([case("bar"), "-mesh_param h=0.001"], 1), ([case("bar"), "-mesh_param h=0.001"], 20)]
        for number, (arguments, steps) in enumerate(cases):
            with self.subTest(arguments):
                before, after = [(1, 2), (2, 1), (2, 3)][number % 3]
                first = self.solve(*arguments, f"-ts_max_steps {steps} -checkpoint_steps 30", ranks=before)
                second = self.solve(*arguments, "-restart", first.folder, folder=first.folder if number % 2 else None,
                                    ranks=after)
                self.check_same(second, self.solve(*arguments))

    def test_signals_and_the_clock_stop_with_a_checkpoint(self):
        unbroken = self.solve(*BUSY)
        for number in signal.SIGTERM, signal.SIGINT, signal.SIGUSR1:
            process, folder = self.start(*BUSY)
            self.wait_for(folder / "fields.xdmf", process)
            process.send_signal(number)
            self.assertEqual((process.wait(60), Results(folder).summary["status"]), (3, "stopped"))
            self.solve(*BUSY, "-max_wall_time 0 -restart", folder, folder=folder, code=3, ranks=2)
            resumed = self.solve(*BUSY, "-restart", folder, folder=folder)
            self.check_same(resumed, unbroken)
            self.assertEqual(resumed.frame_times, unbroken.frame_times)

    def test_a_kill_at_any_moment_leaves_a_checkpoint_and_frames(self):
        arguments = [branching(1, 60e-6), "-scheme history -output_fields 300"]
        unbroken = self.solve(*arguments)
        for delay in np.random.default_rng(1).uniform(0, 0.4, 6):
            process, folder = self.start(*arguments, "-checkpoint_steps 1")
            self.wait_for(folder / "checkpoint.h5", process)
            time.sleep(delay)
            process.kill()
            process.wait()
            frames = self.read_every_frame(folder)
            self.close(frames[-1][1]["displacement"], unbroken.field("displacement", len(frames) - 1), atol=1e-12)
            self.check_same(self.solve(*arguments, "-restart", folder, folder=folder), unbroken)

    def test_a_full_disk_spoils_no_checkpoint(self):
        arguments = [branching(), "-output_fields 0 -checkpoint_steps 20"]
        folder = self.solve(*arguments, "-ts_max_steps 50").folder
        before = (folder / "checkpoint.h5").read_bytes()
        done = self.launch(*arguments, "-restart", folder,
                           preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2, ) * 2))
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertIn("cannot write", done.stderr)
        self.assertEqual((folder / "checkpoint.h5").read_bytes(), before)
        self.assertEqual(list(folder.glob("*.part")), [])
        self.close(
            self.solve(*arguments, "-restart", folder, folder=folder)["fracture_energy"][-1],
            self.solve(*arguments)["fracture_energy"][-1], rtol=1e-4)

    def test_a_checkpoint_of_another_case_is_refused(self):
        folder = self.solve(branching(), "-ts_max_steps 5 -checkpoint_steps 5").folder
        again = [branching(), "-restart", folder]
        wider = self.write("wider.geo",
                           (ROOT / "meshes/branching.geo").read_text().replace("width = 100", "width = 100.01"))
        self.refused([*again, "-mesh", wider], "another mesh", "counts are the same", "a saved .msh", ranks=2)
        self.refused([*again, "-mesh_param h=2"], "another mesh")
        self.refused([*again, "-scheme vi"], "-scheme alm")
        self.refused([*again, "-probe_p 1,1"], "other columns")
        self.assertIn("-material_Gc (was 0.003)", self.solve(*again, "-material_Gc 0.004").err)
        (folder / "checkpoint.h5").write_bytes((folder / "checkpoint.h5").read_bytes()[:9000])
        self.refused(again, "damaged", ranks=2)

    def test_the_checkpoints_of_every_release_open(self):
        stored = sorted(DATA.glob("checkpoints/*/*/checkpoint.h5"))
        self.assertGreaterEqual(len(stored), 3)
        for path in stored:
            with self.subTest(path):
                options, folder = path.parent.with_suffix(".opts"), self.new_folder()
                adapts = "-mesh_adapt" in options.read_text()
                if adapts and not HAS_P4EST:
                    continue
                shutil.copytree(path.parent, folder)
                rest = self.solve(options, "-restart", folder, folder=folder, ranks=2)
                if adapts:
                    # A new run would choose other cells, so this is the history with which the release went on.
                    whole = np.genfromtxt(options.with_suffix(".csv"), delimiter=",", names=True)
                    for column in whole.dtype.names:
                        self.close(rest[column], whole[column], atol=1e-3 * np.abs(whole[column]).max() + 1e-6)
                else:
                    self.check_same(rest, self.solve(options))
                self.assertGreater(len(Results(folder).frame_times if adapts else self.read_every_frame(folder)), 2)
