"""Loads, materials and options that could give a wrong number in silence, or be refused for no good reason."""

import re

import numpy as np

from harness import DATA, HAS_P4EST, ROLLERS, ROOT, RunTest, box, case, fault

FAULTS = DATA / "faults"
ONE_STEP = "-ts_dt 1"


class Formulas(RunTest):
    def test_a_chain_of_comparisons_is_a_range(self):
        chained = self.quiet(self.solve(fault("chained"), ONE_STEP))
        spelt = self.solve(fault("chained"), ONE_STEP, "-initial_damage 19.9<x&&x<21.1&&y<5.1")
        self.close(chained.field("damage"), spelt.field("damage"))
        self.assertEqual(np.sum(chained.field("damage") == 1), 12)

    def test_supports_that_disagree_for_a_moment_are_refused(self):
        self.refused([fault("pulse")], "contradicts", "(0, 0)", ranks=2)
        self.refused([box(3), "-bc_left_ux 0 -bc_bottom_uy 0 -bc_back_uz 0 -bc_top_ux 1e-3*(abs(t-0.37)<1e-3)"],
                     "contradicts")

    def test_steps_that_miss_the_load_get_a_warning_in_every_analysis(self):
        self.warned(self.solve(fault("cyclic"), "-output_fields 0"), "-bc_right_ux", "-ts_dt")
        for more in ("-scheme arclength", "-analysis dynamic -scheme monolithic -ts_dt 0.5 -material_rho 1"):
            self.assertRegex(self.launch(fault("cyclic"), more, "-check").stderr, "^warning: .*-ts_dt")
        self.assertEqual(self.launch(fault("cyclic"), "-ts_dt 0.05 -check").stderr, "")

    def test_a_comment_that_could_be_the_rest_of_a_formula_gets_a_warning(self):
        self.warned(self.solve(fault("percent"), ONE_STEP), "% 0.0004", "comment")
        plain = self.write("plain.opts", "-bc_right_ux 0.001*t % the travel, in mm\n")
        self.quiet(self.solve(fault("percent"), "-options_file", plain, ONE_STEP))

    def test_a_formula_that_stops_being_finite_is_named_with_the_time(self):
        for more in "", "-analysis dynamic -material_rho 1e3":
            run = self.solve(fault("sqrt_late"), more, code=1)
            self.assertRegex(run.err, r"-bc_right_fx t\*sqrt\(1-t\) is not finite from t = 1\.")

    def test_an_option_without_effect_gets_a_warning(self):
        pull = [box(n=10), ROLLERS, "-bc_right_ux 0.001*t", ONE_STEP]
        for more, named in (("-damage_model at1", "-material_sigma_c"), ("-alm_penalty 5", "-alm_penalty"),
                            ("-damage_softening linear -damage_p 2", "-damage_p"), ("-initial_vx 1", "-initial_vx"),
                            ("-damage_exclude far -initial_damage 0.69<x<0.81", "-initial_damage")):
            self.warned(self.solve(*pull, more), named, "no effect")


class Tables(RunTest):
    def test_a_load_follows_its_table_and_holds_its_last_value(self):
        run = self.quiet(self.solve(fault("table"), "-ts_dt 0.25 -ts_max_time 1.5", ranks=2))
        self.close(run["reaction_right_x"], 7.8125 * np.array([0, 1, 2, 1.5, 1, 1, 1]), atol=1e-7)

    def test_any_load_may_be_a_table_as_a_spreadsheet_saves_it(self):
        self.write("ramp.csv", "Versuch 7\r\nWert;Zeit\r\n0;0\r\n0,02;0,5\r\n0,02;2\r\n".encode("utf-16"))
        for load, column, values in (("-bc_right_tx", "load_right_x", [0, 0.01, 0.02, 0.02, 0.02]),
                                     ("-body_x", "reaction_left_x", [0, -0.01, -0.02, -0.02, -0.02]),
                                     ("-bc_right_vx", "displacement_right_x", [0, 0.00125, 0.005, 0.01, 0.015])):
            run = self.solve(box(), ROLLERS, load, "ramp.csv -ts_dt 0.25")
            self.close(run[column][run["time"] % 0.25 == 0], values, atol=1e-9)

    def test_a_bad_table_is_refused_with_its_line(self):
        self.write("back.csv", "0,0\n2,1\n1,1\n")
        self.refused([box(), ROLLERS, "-bc_right_ux back.csv"], "line 3", "earlier time")
        for cell in "#DIV/0!", "#N/A", "#NAME?":
            self.write("lost.csv", f"# TIME;TRAVEL\n0;0\n{cell};1\n2;1\n")
            self.refused([box(), ROLLERS, "-bc_right_ux lost.csv"], "line 3", cell)
        self.refused([box(), ROLLERS, "-bc_right_ux none.csv"], "no file")
        self.refused([fault("table"), "-damage_softening", FAULTS / "law_gap.csv"], "line 2")

    def test_a_law_is_read_by_its_header(self):
        run = self.solve(fault("table"), "-damage_softening", FAULTS / "law_swapped.csv", ONE_STEP)
        self.close([float(run.summary["options"][f"material_{name}"]) for name in ("sigma_c", "Gc")], [3, 0.1])


class Cracks(RunTest):
    def test_the_first_row_holds_the_relaxed_band(self):
        for more in "-ts_max_time 0.03", "-analysis dynamic -ts_max_time 2e-5", "-ts_max_time 0.03 -scheme history":
            energy = self.solve(fault("first_row"), more, "-ts_max_steps 5")["fracture_energy"]
            self.assertGreater(np.diff(energy).min(), -1e-4 * energy[0], more)

    def test_an_initial_crack_that_breaks_no_cell_gets_a_warning(self):
        self.warned(self.solve(fault("missed_crack"), ONE_STEP), "-initial_damage", "no node")
        self.warned(self.solve(fault("missed_crack"), ONE_STEP, "-initial_damage abs(x-20)<0.01&&y<5", ranks=2),
                    "-initial_damage", "breaks no cell")

    def test_reactions_that_cancel_are_not_reported_as_a_peak(self):
        stretched = [box(n=4), "-bc_top_ux 1e-3*t*(x-0.5) -bc_top_uy 0 -ts_dt 0.5"]
        self.assertNotRegex(self.solve(*stretched).out, r"\n +peak")
        self.assertRegex(self.solve(*stretched, "-bc_bottom_uy -1e-6*t").out, r"\n +peak +reaction_bottom_y")

    def test_a_crack_on_a_grip_gets_a_warning_whose_cure_works(self):
        steps = "-ts_dt 0.02 -output_fields 0"
        self.assertRegex(self.warned(self.solve(fault("grip"), steps)).err, "-bc_(left|right)_damage 0")
        cured = self.quiet(self.solve(fault("grip"), steps, "-bc_left_damage 0 -bc_right_damage 0"))
        self.assertGreater(cured["fracture_energy"][-1], 1)

    def test_a_crack_that_enters_coarse_cells_gets_a_warning_as_it_happens(self):
        graded = self.write("graded.geo", (FAULTS / "strip.geo").read_text() +
                            "Transfinite Curve{1} = 21 Using Progression 1.2;\n"
                            "Transfinite Curve{3} = 21 Using Progression 1 / 1.2;\n")
        run = self.solve(fault("strip"), "-mesh", graded, "-bc_bottom_uy 0 -bc_pin_ux 0 -bc_top_uy 0.15*t*(1-x/60)",
                         "-initial_damage 4.9<y<6.1&&x<3 -damage_L 2.5 -bc_top_damage 0 -bc_bottom_damage 0",
                         "-ts_dt 0.05")
        self.warned(run, "too coarse", "h/L = ")

    def test_cells_that_lock_get_a_warning(self):
        self.warned(self.solve(fault("locking"), ONE_STEP), "lock", "0.499")
        exact = 0.1 * 1.47 * (0.06 + 9) / (8 * 30e3)
        self.close(self.quiet(self.solve(fault("locking"), ONE_STEP, "-material_nu 0.47"))["probe_bore_ux"][-1], exact,
                   rtol=0.02)

    def test_a_broken_band_carries_what_the_manual_says(self):
        """As shares of what the whole material would carry, under tension, compression and shear."""
        mu, lame = 40, 40
        shares = {"spectral": [0, 1, 0.5], "no_tension": [0, 1, (lame + mu) / (lame + 2 * mu)],
                  "voldev": [0, (lame + 2 * mu / 3) / (lame + 2 * mu), 0], "none": [0, 0, 0]}
        for split, expected in shares.items():
            for (ux, uy, part, whole), share in zip((("0", "y", "yy", lame + 2 * mu), ("0", "-y", "yy", -lame - 2 * mu),
                                                     ("y", "0", "xy", mu)), expected):
                run = self.solve(box(), f"-group_all 1 -bc_all_ux {ux}*1e-3 -bc_all_uy {uy}*1e-3 -initial_damage 1",
                                 ONE_STEP, "-probe_p 0.3,0.3 -damage_split", split)
                self.close(run[f"probe_p_stress_{part}"][-1] / (1e-3 * whole), share, atol=1e-9)


class Restarts(RunTest):
    def test_a_support_that_is_stopped_stays_where_it_stood(self):
        first = self.solve(fault("hold"), "-ts_max_time 1e-4")
        held = self.solve(fault("hold"), "-restart", first.folder, "-bc_right_vx 0 -ts_max_time 2e-4", ranks=2)
        self.close(held["displacement_right_x"], np.minimum(held["time"], 1e-4), atol=1e-12)
        self.close(held["time"][-1], 2e-4)

    def test_a_restart_with_nothing_to_do_says_so_and_changes_nothing(self):
        first = self.solve(fault("hold"), "-ts_max_time 1e-5")
        before = {path: path.read_bytes() for path in first.folder.iterdir()}
        for end in "1e-5", "5e-6":
            done = self.launch(fault("hold"), "-restart", first.folder, "-ts_max_time", end)
            self.assertEqual(done.returncode, 0)
            self.assertIn("nothing to do", done.stdout)
            self.assertEqual({path: path.read_bytes() for path in first.folder.iterdir()}, before)


class WhatIsPrinted(RunTest):
    def test_no_shipped_case_starts_with_a_warning(self):
        coarser = {"branching": "h=0.25", "kalthoff": "h=0.3", "cylinder": "h=0.7"}
        for path in sorted((ROOT / "options").glob("*.opts")):
            if not HAS_P4EST and re.search("^-mesh_adapt", path.read_text(), re.M):
                continue
            with self.subTest(path.stem):
                done = self.launch(path, "-check", f"-mesh_param {coarser[path.stem]}" if path.stem in coarser else "")
                self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_a_run_ends_with_its_peak_its_dissipation_and_its_balance(self):
        run = self.quiet(self.solve(case("bar"), "-mesh_param h=0.002"))
        peak = re.search(r"peak +reaction_right_x = (\S+) at t = (\S+),", run.out)
        self.close([float(peak[1]), float(peak[2])], [1, 0.11], rtol=1e-4)
        self.close(float(re.search(r"dissipated ([\d.]+)", run.out)[1]), 0.05, rtol=0.04)
        self.assertLess(float(re.search(r"energies end (\S+) %", run.out)[1]), 1)
        self.close([run.summary["peaks"][f"reaction_{end}_x"] for end in ("left", "right")], [-1, 1], rtol=1e-4)
