"""Path following, stability, step cuts, and the models' exact one-dimensional results."""

import numpy as np

from harness import ROLLERS, ROOT, RunTest, box, case
import exact

BAR = [case("bar"), "-mesh_param", "h=0.0002", "-damage_L", "0.03"]


class Bar(RunTest):
    def check_law(self, run, law, tolerance=0.01, length=1):
        found = exact.measured_law(run, length)
        self.assertLess(exact.deviation(found, law), tolerance)
        self.assertGreater(len(found[0]), 15)
        self.assertNotIn("warning", run.err)

    def test_the_exact_law_is_the_tabulated_one(self):
        table = np.genfromtxt(ROOT / "verification/reference/softening.csv", delimiter=",", names=True, dtype=None,
                              encoding="ascii")
        for p in 1, 2:
            rows = table[(table["degradation"] == "quasi_quadratic") & (table["p"] == p)]
            self.assertLess(exact.deviation((rows["opening"], rows["traction"]), exact.band_law(p)), 1e-4)

    def test_a_long_bar_of_another_material_snaps_back_on_two_ranks(self):
        run = self.solve(BAR, "-mesh_param length=20 -gauge_elongation 0,20 -material_E 2e11 -material_Gc 40",
                         "-material_sigma_c 5e6 -damage_p 2 -probe_centre 10", ranks=2)
        self.check_law(run, exact.band_law(2), length=20)
        self.assertLess(run["time"][-1], 0.2 * run["time"].max())
        self.close(run["fracture_energy"][-1], 40 * 0.5, rtol=0.01)

    def test_a_force_follows_the_same_path(self):
        text = case("bar").read_text().replace("-bc_right_ux t", "-bc_right_fx t").replace("..", str(ROOT))
        run = self.solve(self.write("force.opts", text), BAR[1:], "-ts_max_time 2")
        self.check_law(run, exact.band_law())
        self.close(run["time"].max(), 1, rtol=1e-6)

    def test_it_stops_at_the_force_or_the_load_factor(self):
        run = self.solve(BAR, "-arclength_stop_force 0.5")
        self.assertTrue(run["reaction_right_x"][-1] <= 0.5 < run["reaction_right_x"][-2])
        for end in 0.05, 0.13:
            self.assertEqual(self.solve(BAR, "-ts_max_time", end)["time"][-1], end)

    def test_every_scheme_leaves_the_uniform_branch(self):
        for scheme in "vi", "alm", "monolithic":
            with self.subTest(scheme):
                run = self.solve(BAR, "-mesh_param h=0.0005 -damage_L 0.015 -material_Gc 1 -ts_max_time 0.6 -scheme",
                                 scheme, "-damage_driving energy", ranks=2 if scheme == "monolithic" else 1)
                self.check_law(run, exact.band_law())
                self.assertLess(np.ptp(run.points[run.field("damage") > 0, 0]), 0.031)

    def test_without_the_check_newton_follows_the_wrong_branch(self):
        run = self.solve(BAR, "-damage_L 0.01 -check_stability off -ts_max_steps 6")
        self.assertGreater(np.ptp(run.points[run.field("damage") > 0, 0]), 0.05)

    def test_a_table_sets_the_law_the_strength_and_the_toughness(self):
        opening = np.linspace(0, 1, 30)
        table = self.write(
            "my law.csv",
            "w;s\n" + "".join(f"{0.15 * w:.6f};{2 * (1 - w) ** 2:.6f}\n" for w in opening).replace(".", ","))
        run = self.solve(BAR, "-damage_softening", table)
        self.check_law(run, (3 * opening, (1 - opening)**2), tolerance=0.03)
        self.refused([*BAR, "-damage_softening", table, "-material_Gc 0.11"], "-material_Gc", "1 %")

    def test_the_header_says_when_a_band_narrows(self):
        for law, narrows in ("linear", True), ("bilinear", True), ("hordijk", False), ("exponential", False):
            self.assertEqual("narrows" in self.launch(BAR, "-damage_softening", law, "-check").stdout, narrows)


class Models(RunTest):
    def test_each_model_has_its_exact_profile_and_toughness(self):
        profiles = {
            "cohesive": lambda r: (1 - np.minimum(r, 1))**2, "at1": lambda r: (1 - np.minimum(r / 2, 1))**2, "at2":
            lambda r: np.exp(-r), "pfczm": lambda r: 1 - np.sin(np.minimum(r, np.pi / 2))
        }
        for model, profile in profiles.items():
            with self.subTest(model):
                run = self.solve(box(1, n=1000), "-damage_L 0.05 -bc_left_damage 1 -ts_dt 1 -damage_model", model)
                self.close(run.field("damage"), profile(run.points[:, 0] / 0.05), atol=2e-4)
                self.close(run["fracture_energy"][-1], 0.04 / 2, rtol=2e-4)

    def test_each_model_has_its_exact_strength(self):
        for model, strength in ("at1", (3 * 4 / 8)**0.5), ("at2", (27 * 4 / 256)**0.5), ("pfczm", 1):
            with self.subTest(model):
                run = self.solve(
                    box(1,
                        n=20), "-damage_L 1 -bc_left_ux 0 -bc_right_ux t -scheme arclength -arclength_stop_force 0.9",
                    "-damage_model", model)
                self.close(run["reaction_right_x"].max(), strength, rtol=1e-3)

    def test_a_long_at2_bar_stays_uniform_up_to_its_strength_and_no_further(self):
        # Uniform damage is d = e / (1 + e), where e = E strain^2 L / Gc. The stress is highest at d = 1/4.
        bar = box(1, n=400, length=40), "-damage_model at2 -damage_L 1 -bc_left_ux 0 -bc_right_ux t -ts_dt 0.01"
        stretch = {d: 40 * (d / (1 - d) * 0.04 / 100)**0.5 for d in (0.19, 0.24, 0.27)}
        for d, is_solved_for in (0.19, False), (0.24, True):
            run = self.solve(*bar, "-ts_max_time", stretch[d])
            self.close(run.field("damage"), d, rtol=1e-4)
            self.assertEqual(run.summary["iterations"]["stability_krylov"] > 0, is_solved_for)
        self.assertGreater(self.solve(*bar, "-ts_max_time", stretch[0.27]).field("damage").max(), 0.9)


class Failure(RunTest):
    def test_a_force_above_the_strength_is_cut_and_then_fails_by_name(self):
        # After the frame of the last row, `vi` has one of the crack.
        for scheme, ranks, frame in ("vi", 2, -2), ("monolithic", 1, -1):
            run = self.solve(box(), ROLLERS, "-material_nu 0 -bc_right_tx 1.3*t -ts_dt 0.25 -scheme", scheme, code=1,
                             ranks=ranks)
            self.assertRegex(run.err, r"error: step \d+ \(load factor t = 0\.7\d+\) failed.*arclength")
            self.close(1.3 * run["time"][-1], 1, rtol=0.005)
            self.assertEqual((run.summary["status"], run.frame_times[frame]), ("failed", run["time"][-1]))

    def test_petsc_options_reach_the_solvers(self):
        pull = [box(n=4), ROLLERS, "-bc_right_ux 0.02*t -ts_dt 0.25"]
        usual = self.solve(*pull)
        tuned = self.solve(
            *pull,
            "-u_ksp_type preonly -u_pc_type lu -u_snes_monitor -d_snes_type vinewtonssls -d_pc_type lu -ts_monitor")
        self.close(tuned["fracture_energy"], usual["fracture_energy"], rtol=1e-3, atol=1e-7)
        self.assertIn("SNES Function norm", tuned.out)
        self.assertIn("DIVERGED_MAX_IT", self.solve(*pull, "-d_snes_max_it 0", code=1).err)

    def test_gamg_follows_the_active_set_of_the_damage(self):
        beam = [case("beam"), "-mesh_param h=5 -damage_L 15 -ts_dt 0.02"]
        self.close(self.solve(*beam, "-d_pc_type gamg")["fracture_energy"][-1],
                   self.solve(*beam)["fracture_energy"][-1], rtol=1e-3)

    def test_the_beam_does_not_depend_on_the_units_or_the_assembly(self):
        beam = [case("beam"), "-mesh_param h=5 -damage_L 15 -ts_dt 0.02"]
        for scheme in "monolithic", "vi":
            usual = self.solve(*beam, "-scheme", scheme)
            scaled = self.solve(*beam, "-material_E 32e12 -material_Gc 0.16e9 -material_sigma_c 4.15e9 -scheme", scheme)
            self.close(scaled["reaction_load_y"], 1e9 * usual["reaction_load_y"], rtol=1e-3)
        self.close(
            self.solve(*beam, "-assembly petscfe -damage_solver snes")["reaction_load_y"], usual["reaction_load_y"],
            rtol=1e-3)
