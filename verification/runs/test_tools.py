"""Rigid tools, against Hertz, Coulomb and the impact of a bar."""

import numpy as np

from harness import HAS_P4EST, SCHEMES, RunTest, box

STRONG = "-material_Gc 4000 -material_sigma_c 300"
PLATENS = "-damage_L 1 -tool_floor y -tool_lid 1-y -tool_lid_uy -0.002*t -ts_dt 0.5"


class Statics(RunTest):
    def test_a_block_that_only_platens_hold_has_its_stiffness(self):
        for dim, more, ranks in [(2, "-assembly petscfe", 2), (3, "", 2), (2, "-mesh_param simplices=1", 1),
                                 *[(2, f"-scheme {scheme}", 1) for scheme in SCHEMES]]:
            with self.subTest(dim=dim, more=more):
                run = self.quiet(self.solve(box(dim, n=4), PLATENS, "-model_plane stress" * (dim == 2), more,
                                            ranks=ranks))
                self.close([run["reaction_floor_y"][-1], run["reaction_lid_y"][-1]], [0.2, -0.2], rtol=1e-3)
                self.close(run.field("contact_pressure").max(), 0.2, rtol=1e-3)
                self.close(run["elastic_energy"][-1], run["external_work"][-1], rtol=1e-6)

    def test_a_path_is_followed_between_platens(self):
        run = self.solve(box(n=4), PLATENS, "-tool_lid_uy -0.2*t -material_sigma_comp 10 -scheme arclength",
                         "-arclength_stop_force 0.5 -output_fields 0")
        self.close(run["reaction_floor_y"].max(), 10, rtol=0.005)
        self.assertLess(run["reaction_floor_y"][-1], 5)

    def test_the_peak_is_found_behind_a_gap(self):
        run = self.solve(box(), PLATENS, "-tool_lid 1.05-y -tool_lid_uy -0.2*t -material_sigma_comp 10 -ts_dt 0.3")
        self.close(run["reaction_floor_y"].max(), 10, rtol=0.005)

    def test_a_sliding_block_drags_mu_times_its_load(self):
        for dim, more, ranks in (2, "", 2), (2, "-scheme monolithic", 1), (3, "-bc_left_uz 0.2*t", 2):
            run = self.solve(box(dim, n=8, length=4, layers=2, rows=3), STRONG, "-tool_floor y -bc_top_ty -0.1",
                             "-tool_floor_friction 0.3 -bc_left_ux 0.2*t -ts_dt 0.05", more, ranks=ranks)
            drag = np.hypot(run["reaction_floor_x"], run.history.get("reaction_floor_z", 0))
            self.close(drag[-5:], 0.3 * 0.4, rtol=2e-3 if dim == 3 else 1e-5)
            self.close(run["friction_work"][-1] + run["elastic_energy"][-1], run["external_work"][-1], rtol=1e-4)

    def test_friction_holds_a_block_that_falls_onto_a_slope(self):
        run = self.solve(box(n=4), "-tool_floor y+0.1 -tool_floor_friction 0.3 -body_y -0.1*t -body_x 0.02*t",
                         "-ts_dt 0.5 -probe_p 0.5,0")
        self.close([run["reaction_floor_x"][-1], run["reaction_floor_y"][-1]], [-0.02, 0.1], rtol=1e-6)
        self.close(run["probe_p_uy"][-1], -0.1, atol=1e-6)

    def test_hertz_holds_on_the_mesh_that_is_made_under_a_sphere_or_a_cylinder(self):
        if not HAS_P4EST:
            self.skipTest("needs p4est")
        for plane, travel, ranks in ("axisymmetric", 0.02, 2), ("strain", 0.08, 1):
            run = self.quiet(self.solve(
                box(n=4, length=20, width=20), STRONG, "-damage_L 0.05 -mesh_adapt -bc_left_ux 0 -bc_bottom_uy 0",
                f"-model_plane {plane} -tool_ball sqrt(x^2+(y-70)^2)-50 -tool_ball_uy -{travel}*t -ts_dt 0.25",
                "-probe_half 0,19.5 -probe_one 0,19 -output_fields 1", ranks=ranks))
            force, modulus, depths = -run["reaction_ball_y"][-1], 100 / (1 - 0.25**2), np.array([0, 0.5, 1])
            if plane == "strain":
                radius = np.sqrt(8 * force * 50 / (np.pi * modulus))
                exact = 4 * force / (np.pi * radius) / np.hypot(1, depths / radius)
            else:
                radius = np.cbrt(3 * force * 50 / (4 * modulus))
                exact = 1.5 * force / (np.pi * radius**2) / (1 + (depths / radius)**2)
            self.close([run.field("contact_pressure").max(), -run["probe_half_stress_yy"][-1],
                        -run["probe_one_stress_yy"][-1]], exact, rtol=0.02)

    def test_friction_goes_on_across_a_restart(self):
        dragged = [box(n=8, length=4, rows=3), STRONG, "-tool_floor y -tool_floor_friction 0.3 -bc_top_ty -0.1",
                   "-bc_left_ux 0.004*sin(5*t) -ts_dt 0.05 -checkpoint_steps 50"]
        for more in "", "-analysis dynamic -material_rho 1 -ts_dt 0.01 -ts_max_time 1":
            whole, half = self.solve(*dragged, more), self.solve(*dragged, more, "-ts_max_time 0.45")
            rest = self.solve(*dragged, more, "-restart", half.folder, ranks=2)
            for column in "reaction_floor_x", "friction_work":
                self.close_in_time(rest, whole, column, atol=1e-4 * np.abs(whole[column]).max())

    def test_a_sharp_punch_drags_mu_times_its_load(self):
        sliding = [box(n=40, rows=10), STRONG, "-damage_L 0.2 -bc_bottom_ux 0 -bc_bottom_uy 0 -ts_max_time 2",
                   "-tool_punch max(abs(x-0.51)-0.105,1-y) -tool_punch_uy -0.02*min(t,1)",
                   "-tool_punch_ux 0.1*max(t-1,0)"]
        for friction, ranks in (0, 1), (0.3, 2):
            run = self.solve(*sliding, "-ts_dt 0.1 -tool_punch_friction", friction, ranks=ranks)
            self.close((run["reaction_punch_x"][-5:] / -run["reaction_punch_y"][-5:]), friction, atol=1e-3)
        self.warned(self.solve(*sliding, "-analysis dynamic -material_rho 1"), "catches")

    def test_a_probe_has_the_stress_of_its_point_and_not_that_of_its_cell(self):
        for more, ranks in ("", 2), ("-mesh_param simplices=1", 1):
            run = self.solve(box(n=16), STRONG, "-material_nu 0 -tool_floor y -body_y -0.1*t -ts_dt 1",
                             "-probe_a 0.5,0.5 -probe_b 0.3,0.26", more, ranks=ranks)
            self.close([run["probe_a_stress_yy"][-1], run["probe_b_stress_yy"][-1]], [-0.05, -0.074], rtol=0.005)

    def test_a_path_is_followed_where_the_damage_comes_to_rest(self):
        """A weak layer is damaged first, and is then unloaded for a while, as the load rises."""
        pulled = [box(1, n=100), "-bc_left_ux 0 -material_sigma_c 3-2*(x<0.3) -material_Gc 4 -damage_L 0.1",
                  "-group_middle abs(x-0.5)<0.001 -bc_middle_ux 0.012*min(t/0.2,1) -bc_right_ux 0.2*t"]
        run = self.solve(*pulled, "-scheme arclength")
        self.close(run["reaction_right_x"].max(), 3, rtol=0.005)

    def test_tools_that_cannot_work_get_a_message(self):
        for options, texts in (("-tool_lid 0.9-y", ["starts inside the body, by 0.1"]), ("-tool_lid y-1", ["sign"]),
                               ("-tool_lid 1+t-y", ["-tool_lid_ux"]), ("-tool_lid 1", ["no surface"]),
                               ("-tool_jaw_uy t", ["-tool_jaw"]), ("-tool_lid_uy x*t", ["rigid"]),
                               ("-tool_lid_friction -1", ["0 or more"]), ("-tool_lid_uz t", ["is 2D"]),
                               ("-tool_top 2-y -bc_top_ux 0", ["name"])):
            self.refused([box(), PLATENS, options], *texts)
        self.warned(self.solve(box(), PLATENS, "-tool_far 1.5-x"), "-tool_far", "never touches")
        self.warned(self.solve(box(), "-bc_bottom_uy 0 -bc_bottom_ux 0 -tool_pin sqrt((x-0.25)^2+(y-1.1)^2)-0.1",
                               "-tool_pin_uy -0.01*t -ts_dt 1 -damage_L 1"), "between its nodes", "-mesh_adapt")


class Dynamics(RunTest):
    def test_a_bar_leaves_a_wall_at_the_speed_that_it_came_with(self):
        flying = [box(1, n=400), "-analysis dynamic -material_rho 1 -initial_vx -0.01 -ts_max_time 0.3",
                  "-output_fields 1"]
        free = self.solve(*flying)
        for scheme in "vi", "monolithic":
            run = self.quiet(self.solve(*flying, "-tool_wall x+0.0002 -scheme", scheme, ranks=2))
            self.assertEqual(run.summary["dt"], free.summary["dt"])
            self.close(run.field("velocity")[:, 0].mean(), 0.01, rtol=0.01)
            self.close(run["reaction_wall_x"][(run["time"] > 0.05) & (run["time"] < 0.2)], 0.1, rtol=0.02)

    def test_friction_brakes_a_block(self):
        for scheme in "vi", "monolithic":
            run = self.quiet(self.solve(box(n=8), "-analysis dynamic -material_rho 1 -initial_vx 0.1 -body_y -0.1",
                                        "-tool_floor y -tool_floor_friction 0.3 -ts_max_time 2 -scheme", scheme))
            self.close(run.field("velocity")[:, 0].mean(), 0.1 - 0.03 * 2, rtol=0.02)
            self.close(run["friction_work"][-1], (0.1**2 - 0.04**2) / 2, rtol=0.03)

    def test_a_punch_that_strikes_a_plate_gets_fine_cells(self):
        if not HAS_P4EST:
            self.skipTest("needs p4est")
        run = self.solve(box(n=4), STRONG, "-damage_L 0.1 -mesh_adapt -analysis dynamic -material_rho 1",
                         "-ts_max_time 0.5",
                         "-bc_bottom_uy 0 -tool_punch sqrt((x-0.4)^2+(y-3)^2)-2 -tool_punch_uy -0.02*t^2", ranks=2)
        self.assertGreater(run["cells"][-1], 100)
        self.assertLess(run["reaction_punch_y"][-1], -0.05)
        self.close(run["elastic_energy"][-1] + run["kinetic_energy"][-1], run["external_work"][-1], rtol=0.03)
