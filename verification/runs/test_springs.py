"""Springs to the ground, against springs in series."""

import numpy as np

from harness import HAS_P4EST, SCHEMES, RunTest, box

PULLED = "-damage_L 1.5 -material_nu 0 -bc_right_ux 0.001*t -ts_dt 0.5"


class Springs(RunTest):
    def test_a_bar_on_a_spring_has_the_stiffness_of_both_in_series(self):
        for dim, more, ranks in [(1, "", 1), (2, "-bc_left_ky 1 -assembly petscfe", 2), (2, "-bc_origin_ky 3", 1),
                                 (3, "-bc_left_ky 1 -bc_left_kz 1", 2),
                                 *[(1, f"-scheme {scheme}", 1) for scheme in SCHEMES[1:]]]:
            with self.subTest(dim=dim, more=more):
                run = self.quiet(self.solve(box(dim, simplices=dim - 2 and 1), PULLED, "-bc_left_kx 25", more,
                                            ranks=ranks))
                self.close([run["reaction_right_x"][-1], run["reaction_left_x"][-1]], [0.02, -0.02], rtol=1e-7)
                self.close(run["elastic_energy"][-1], run["external_work"][-1], rtol=1e-7)

    def test_a_soft_spring_makes_the_path_snap_back(self):
        bar = [box(1, n=40), "-damage_L 0.2 -material_area 1+0.2*(x-0.5)^2 -bc_right_ux t -scheme arclength"]
        stiff, soft = (self.solve(*bar, "-bc_left_kx", k) for k in (1e4, 5))
        self.assertTrue((np.diff(stiff["time"]) > 0).all())
        self.assertLess(np.diff(soft["time"]).min(), -1e-3)
        # Without the spring's own stretch, the two curves are one.
        falling = [run["reaction_right_x"].argmax() for run in (stiff, soft)]
        (f, u), (g, v) = ((run["reaction_right_x"][peak:], (run["time"] - run["reaction_right_x"] / k)[peak:])
                          for run, peak, k in zip((stiff, soft), falling, (1e4, 5)))
        self.close(np.interp(v, u, f), g, atol=0.01)

    def test_a_stiff_body_swings_at_the_frequency_of_its_spring(self):
        for scheme in "vi", "monolithic":
            run = self.quiet(self.solve(box(), "-analysis dynamic -material_rho 1 -bc_left_kx 0.25 -initial_vx 0.01",
                                        "-damage_L 1.5 -ts_max_time 8 -output_fields 0 -scheme", scheme, ranks=2))
            self.close(run["reaction_left_x"], -0.25 * 0.02 * np.sin(0.5 * run["time"]), atol=2e-4)
            self.close(run["elastic_energy"] + run["kinetic_energy"], 5e-5, rtol=2e-3)

    def test_the_explicit_step_allows_for_a_stiff_spring(self):
        run = self.quiet(self.solve(box(1, n=10), "-analysis dynamic -material_rho 1 -bc_left_kx 1e6",
                                    "-bc_right_tx 0.1*sin(10*t) -ts_max_time 0.5"))
        self.assertLess(run.summary["dt"], 2 / np.sqrt(1e6 / 0.05))

    def test_they_follow_a_new_mesh_and_a_restart(self):
        if not HAS_P4EST:
            self.skipTest("needs p4est")
        cracked = [box(n=4, length=2), "-damage_L 0.2 -material_nu 0 -bc_left_kx 200 -bc_origin_ky 1 -mesh_adapt",
                   "-material_thickness 1+0.2*min(4*(x-1)^2,1) -bc_right_ux 0.06*t -ts_dt 0.1 -checkpoint_steps 50"]
        whole = self.solve(*cracked, "-probe_p 0,0.5")
        self.assertGreater(whole["cells"][-1], 5 * whole["cells"][0])
        self.close(whole["reaction_left_x"], -1.2 * 200 * whole["probe_p_ux"], atol=1e-4)
        half = self.solve(*cracked, "-probe_p 0,0.5 -ts_max_time 0.6")
        rest = self.solve(*cracked, "-probe_p 0,0.5 -restart", half.folder, ranks=2)
        self.close_in_time(rest, whole, "reaction_left_x", atol=2e-3)

    def test_bad_springs_are_refused(self):
        for option, text in (("-bc_left_kx -1", "negative"), ("-bc_left_kx t", "depends on t"),
                             ("-bc_left_kz 1", "is 2D"), ("-bc_right_kx 1", "prescribed"),
                             ("-bc_left_kx 1", "translation along y"), ("-bc_nowhere_kx 1", "nowhere")):
            self.refused([box(), PULLED, option], text)
