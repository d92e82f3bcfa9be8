"""Meshes that are refined, or follow the crack, against those that are fine everywhere."""

import signal
import unittest

import numpy as np

from harness import DATA, HAS_P4EST, MATERIAL, ROLLERS, RunTest, box, branching, case

ONE_STEP = "-ts_dt 1"
SUPPORTS = {1: "-bc_left_ux 0", 2: ROLLERS, 3: ROLLERS + " -bc_back_uz 0"}
# An edge crack that is thinner than a coarse cell, and lies between its nodes.
EDGE_CRACK = ("-damage_L 0.0625 -material_Gc 0.004 -initial_damage x<0.2&&abs(y-0.43)<0.016 -bc_bottom_uy 0 "
              "-bc_origin_ux 0 -bc_top_uy t -bc_top_damage 0 -bc_bottom_damage 0 -ts_max_time 0.012 -ts_dt 0.001")


def widths(run, frame):
    """The longest edge of each cell, and its largest damage."""
    mesh = run.frame(frame)
    corners = mesh.cells[0].data
    edges = np.linalg.norm(mesh.points[corners[:, :4]] - mesh.points[np.roll(corners[:, :4], 1, axis=1)], axis=2)
    return edges.max(axis=1), mesh.point_data["damage"].ravel()[corners].max(axis=1)


def excess(run):
    """Of the energies over the work, as a share of that."""
    held = run["elastic_energy"] + run["kinetic_energy"] + run["fracture_energy"] - run["fracture_energy"][0]
    return (held - run["external_work"]) / run["external_work"].max()


@unittest.skipUnless(HAS_P4EST, "this build lacks p4est")
class Refined(RunTest):
    def test_a_path_under_a_traction_goes_on_when_the_loaded_edge_is_refined(self):
        run = self.solve(box(n=8, rows=2, length=4), "-damage_L 0.2 -material_Gc 0.1 -bc_left_ux 0 -bc_bottom_uy 0",
                         "-bc_top_ty t -material_sigma_c 1-0.7*exp(-4*x^2-25*(y-0.7)^2) -mesh_adapt_size 0.07",
                         "-scheme arclength -ts_max_time 3 -arclength_stop_force 0.97 -output_fields 0")
        self.assertLessEqual(run["time"][-1], 0.97 * run["time"].max())
        self.assertGreater(run["cells"][-1], run["cells"][1])

    def test_halving_gives_the_run_of_the_finer_mesh(self):
        for dim, ranks in (1, 3), (2, 2), (3, 2):
            load = [SUPPORTS[dim], "-bc_right_tx 0.1*(1+y*y) -body_x 0.1*x -material_far_E 200", ONE_STEP]
            halved = self.solve(box(dim), "-mesh_refine 2", *load, ranks=ranks)
            fine = self.solve(box(dim, n=8), *load)
            self.assertEqual([halved.summary[key] for key in ("cells", "nodes")], [8**dim, 9**dim])
            for column in "elastic_energy", "displacement_right_x", "reaction_left_x":
                self.close(halved[column], fine[column], rtol=1e-7)

    def test_simplices_and_wedges_are_cut_and_pass_the_patch_test(self):
        for dim in 2, 3:
            run = self.solve(box(dim, simplices=1), "-mesh_refine 2 -material_nu 0", SUPPORTS[dim], "-bc_right_tx 0.1",
                             ONE_STEP, ranks=2)
            self.close(run.field("stress")[:, 0], 0.1, rtol=1e-6)
            self.assertEqual(run.summary["cells"], 8 * 3 * 4 if dim == 2 else 48 * 4 * 8)
        run = self.solve(DATA / "faults/wedges.opts", "-mesh_refine 1", ONE_STEP)
        self.close(run["reaction_right_x"][-1], 7.5, rtol=1e-6)

    def test_new_nodes_lie_on_circles_and_spheres(self):
        for mesh, more, error in (("sphere.geo", "-mesh_param n=2,triangles=1 -mesh_refine 3", 1e-6),
                                  ("shell.geo", "-mesh_refine 1", 1e-4)):
            run = self.solve("-mesh", DATA / mesh, more, MATERIAL,
                             "-analysis dynamic -material_rho 1 -initial_vx 1 -ts_max_steps 1")
            radii = np.linalg.norm(run.array("mesh/coordinates"), axis=1)
            self.close([radii.min(), radii.max()], [1, 2], atol=error)
            self.close(run.summary["volume"], np.pi * (0.75 if "sphere" in mesh else 7 / 6), rtol=0.01)

    def test_a_group_by_position_takes_in_new_nodes_but_no_new_forces(self):
        run = self.solve(box(3), "-mesh_refine 1 -material_nu 0 -group_edge x>0.99&&y<0.01 -group_tip x>0.99&&y>0.99",
                         "-bc_left_ux 0 -bc_left_uy 0 -bc_left_uz 0 -bc_edge_uy 0.001 -bc_tip_fx 0.001", ONE_STEP)
        x = run.array("mesh/coordinates")
        self.close(run.field("displacement")[(x[:, 0] == 1) & (x[:, 1] == 0), 1], [0.001] * 5)
        self.close(run["reaction_left_x"][-1], -0.003, rtol=1e-6)

    def test_what_cannot_work_is_refused_at_once(self):
        pull = [box(), ROLLERS, "-bc_right_ux t"]
        self.refused([*pull, "-mesh_refine 17"], "-mesh_refine 17", "memory", ranks=2)
        self.refused([*pull, "-mesh_adapt_size 1e-9"], "-mesh_adapt_size")
        self.refused([*pull, "-mesh_adapt_size 1e-5"], "-mesh_adapt_size", "memory")
        self.refused(["-mesh", DATA / "hybrid.geo", MATERIAL, "-mesh_adapt -body_x 1"], "pyramids")


@unittest.skipUnless(HAS_P4EST, "this build lacks p4est")
class Adaptive(RunTest):
    def sound(self, run, finest):
        self.assertGreater(run.summary["iterations"]["rebuilds"], 0)
        self.assertEqual(run["cells"][-1], run.summary["cells"])
        for frame in range(len(run.frame_times)):
            width, damage = widths(run, frame)
            self.assertLessEqual(width[damage > 0].max(initial=0), finest * 1.006)
        return run

    def test_hanging_corners_pass_the_patch_test_in_both_assemblies(self):
        petscfe = "-assembly petscfe"
        for dim, simplices, more, ranks in (2, 0, "", 3), (2, 1, petscfe, 1), (3, 0, petscfe, 2), (3, 1, "", 2):
            # A force on a point, even of nothing, makes the cells there fine.
            run = self.solve(box(dim, simplices=simplices), SUPPORTS[dim], more, "-mesh_adapt_size 0.04",
                             "-bc_corner_fx 0 -bc_right_tx 0.1 -bc_top_pressure 0.2 -force_tolerance 1e-10 -probe_p",
                             ",".join(["0.9", "0.05", "0.1"][:dim]), ONE_STEP, ranks=ranks)
            self.assertGreater(np.ptp(np.log2(widths(run, -1)[0])), 2)
            self.close(run.field("stress")[:, [0, 4, 1]], np.tile([0.1, -0.2, 0], (run.summary["cells"], 1)), atol=1e-7)
            self.close(
                run.field("displacement")[:, 0], run["probe_p_strain_xx"][-1] * run.frame(-1).points[:, 0], atol=1e-9)
            self.close(run.summary["volume"], 1, rtol=1e-12)

    def test_a_bar_breaks_as_on_the_fine_mesh(self):
        bar = [box(1, n=8, length=4), "-material_sigma_c 1+0.05*(x-2.7)^2 -damage_L 0.2",
               "-bc_left_ux 0 -bc_right_ux t -scheme arclength"]
        adaptive = self.sound(self.solve(*bar, "-mesh_adapt_size 0.016", ranks=2), 0.016)
        fine = self.solve(*bar, "-mesh_refine 5")
        self.close(adaptive.summary["peaks"]["reaction_right_x"], fine.summary["peaks"]["reaction_right_x"], rtol=1e-4)
        self.close(adaptive["fracture_energy"][-1], fine["fracture_energy"][-1], rtol=0.01)

    def test_a_thin_initial_crack_jumps_across_the_body_under_every_scheme(self):
        for scheme, ranks in ("vi", 2), ("alm", 1), ("history", 2), ("monolithic", 1):
            with self.subTest(scheme):
                plate = [box(n=8), EDGE_CRACK, "-output_fields 2 -scheme", scheme]
                adaptive = self.sound(self.solve(*plate, "-mesh_adapt_size 0.016", ranks=ranks), 0.016)
                fine = self.solve(*plate, "-mesh_refine 3")
                self.assertLess(fine["reaction_top_y"][-1], 0.1 * fine["reaction_top_y"].max())
                self.close_in_time(adaptive, fine, "reaction_top_y", atol=0.02 * fine["reaction_top_y"].max())
                self.close_in_time(adaptive, fine, "fracture_energy", rtol=0.02)

    def test_two_cracks_start_at_once_from_plain_corners(self):
        body = ["-mesh", DATA / "tee.geo", MATERIAL, "-damage_L 0.3125 -group_foot y<0.01 -group_ends abs(x)>2.99",
                "-bc_foot_ux 0 -bc_foot_uy 0 -bc_ends_uy t -bc_ends_damage 0 -bc_foot_damage 0 -ts_max_time 0.1",
                "-ts_dt 0.01 -output_fields 1"]
        adaptive = self.sound(self.solve(*body, "-mesh_adapt_size 0.0625", ranks=2), 0.0625)
        fine = self.solve(*body, "-mesh_refine 3")
        x = adaptive.frame(-1).points[adaptive.field("damage") > 0.5, 0]
        self.assertTrue(x.min() < -0.9 and x.max() > 0.9 and np.abs(x).min() > 0.1)
        self.close(adaptive["fracture_energy"][-1], fine["fracture_energy"][-1], rtol=0.05)

    def test_the_front_of_a_steep_load_gets_the_cells_that_it_needs(self):
        # Waves run at 10, so a stress that rises by 1 in a time T has a slope of 0.1 / T, and needs cells of 0.7 T.
        bar = [box(1, n=8), "-material_rho 1 -analysis dynamic -mesh_adapt_size 0.002 -ts_max_time 0.3 -ts_max_steps 1"]
        for load, cells in (("tx min(t/0.1,0.5)", 16), ("tx min(t/0.05,0.5)", 32), ("tx min(t,0.2)", 8),
                            ("tx 0.5*(t>0)", 8), ("vx min(t,0.05)", 16), ("ux t<0.05?t^2/2:0.05*t-0.00125", 16)):
            self.assertEqual(self.solve(*bar, f"-bc_right_{load}")["cells"][0], cells, load)

    def test_a_curve_that_is_too_coarse_to_refine_in_motion_gets_a_warning(self):
        ring = self.write("ring.geo", """
            Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 2;
            Point(3) = {0, 0, 0}; Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
            Circle(2) = {2, 3, 4}; Line(3) = {4, 5}; Circle(4) = {5, 3, 1}; Transfinite Curve{2:4} = 2;
            Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Transfinite Surface{1}; Recombine Surface{1};
            a[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }; Physical Volume("body") = {a[1]};
            """)
        moving = ["-mesh", ring, MATERIAL, "-mesh_adapt -analysis dynamic -material_rho 1 -initial_vx 1",
                  "-ts_max_steps 1"]
        self.warned(self.solve(*moving), "coarse on the curve", "-mesh_refine")
        self.quiet(self.solve(*moving, "-mesh_refine 3"))

    def test_a_signal_stops_it_with_a_checkpoint_that_goes_on(self):
        run = [branching(2, 50e-6), "-mesh_adapt_size 0.5 -scheme vi -output_fields 5"]
        process, folder = self.start(*run)
        self.wait_for(folder / "frames/2.h5", process)
        process.send_signal(signal.SIGUSR1)
        self.assertEqual(process.wait(60), 3)
        rest, whole = self.solve(*run, "-restart", folder, folder=folder, ranks=2), self.solve(*run)
        self.assertEqual(rest.frame_times, whole.frame_times)
        self.close(rest["fracture_energy"][-1], whole["fracture_energy"][-1], rtol=2e-3)

    def test_a_running_crack_keeps_its_energy_its_damage_and_its_tip(self):
        more = "-scheme vi -output_fields 4 -gauge_mouth 0,19,0,21"
        adaptive = self.quiet(self.sound(self.solve(branching(2, 40e-6), more, "-mesh_adapt_size 0.5", ranks=2), 0.5))
        fine = self.solve(branching(0.5, 40e-6), more)
        self.assertLess(adaptive.summary["most_cells"], 0.5 * fine.summary["cells"])
        self.close(excess(adaptive), 0, atol=0.01)
        for column in "fracture_energy", "gauge_mouth", "tip_x":
            self.close(adaptive[column][-1], fine[column][-1], rtol=0.03)
        before = {}
        for frame in range(5):
            now = dict(zip(map(tuple, adaptive.frame(frame).points.round(6)), adaptive.field("damage", frame)))
            self.assertTrue(all(now[x] >= d for x, d in before.items() if d > 0))
            before = now

    def test_a_restart_on_other_ranks_gives_the_unbroken_run(self):
        for run, end in (([*branching(2, 24e-6), "-mesh_adapt_size 0.5 -scheme history"], "-ts_max_steps 170"),
                         ([box(n=8), EDGE_CRACK, "-mesh_adapt_size 0.016"], "-ts_max_steps 5")):
            run.append("-output_fields 4")
            whole = self.solve(*run)
            half = self.solve(*run, end, "-checkpoint_steps 1000", ranks=2)
            rest = self.solve(*run, "-restart", half.folder, ranks=3)
            self.close(rest["fracture_energy"][-1], whole["fracture_energy"][-1], rtol=2e-3)
            self.assertEqual(len(rest.frame(0).points), len(whole.frame(0).points))
            self.refused([*run, "-mesh_adapt false -restart", half.folder], "-mesh_adapt")

    def test_a_graded_strength_is_refined_alike_on_any_ranks(self):
        plate = [box(n=7), ROLLERS, "-bc_right_ux 0.009*t -ts_dt 1 -material_sigma_c 0.88+0.5*x*y -damage_L 0.1",
                 "-mesh_adapt"]
        one, three = self.solve(*plate), self.solve(*plate, ranks=3)
        self.assertGreater(one["cells"][-1], one["cells"][0])
        self.close(three.points, one.points)

    def test_two_ranks_split_a_mesh_of_triangles_along_an_interface_short_enough_to_factorise(self):
        """In the order of Gmsh's file their cells would be scattered, and the run would fall back on multigrid."""
        run = self.solve(case("holes"), "-mesh_param a=1.5,b=5 -mesh_adapt_size 0.625 -ts_max_steps 1 -output_fields 0",
                         ranks=2)
        self.assertGreater(run.summary["largest_factorisation"], 0.5 * run.summary["cells"])

    def test_a_run_that_would_outgrow_its_memory_stops_with_a_checkpoint(self):
        block = [box(3), SUPPORTS[3], "-bc_right_ux 0.02*t -ts_dt 0.2 -damage_L 0.04 -mesh_adapt_size 0.01"]
        stopped = self.solve(*block, "-max_memory 2", code=3)
        self.assertIn("memory", stopped.out)
        self.assertEqual((stopped.summary["status"], stopped["time"][-1], stopped["max_damage"][-1]),
                         ("stopped", 0.4, 0))
        self.close(
            self.solve(*block, "-restart", stopped.folder, "-bc_right_ux 0.005")["reaction_right_x"][-1], 0.5,
            rtol=1e-6)

    def test_the_random_modulus_is_that_of_the_fine_mesh(self):
        ring = [case("cylinder"), "-ts_max_steps 1 -output_fields 1 -mesh_param h=5,around=96"]
        coarse = self.solve(*ring, "-mesh_adapt_size 0.1 -mesh_refine 2")
        fine = self.solve(*ring, "-mesh_refine 2")

        def by_place(run):
            frame = run.frame(0)
            centres = frame.points[frame.cells[0].data].mean(axis=1)
            return run.field("youngs_modulus", 0)[np.argsort(centres @ [1, np.pi, 0])]

        self.close(by_place(coarse), by_place(fine), rtol=5e-4)

    def test_heat_cracks_an_adaptive_round_bar_as_it_does_a_fine_one(self):
        bar = [box(n=8, rows=2, width=0.25), "-model_plane axisymmetric -bc_bottom_uy 0 -bc_top_uy 0 -damage_L 0.08",
               "-material_Gc 0.004 -material_sigma_c 1+abs(y-0.125) -damage_split no_tension -material_alpha 1e-4",
               "-material_conductivity 1 -material_specific_heat 1 -material_rho 1",
               "-bc_right_convection 30 -bc_right_ambient -300 -ts_max_time 0.02 -ts_dt 0.001 -output_fields 2"]
        adaptive = self.sound(self.solve(*bar, "-mesh_adapt", ranks=2), 0.016)
        fine = self.solve(*bar, "-mesh_refine 3 -damage_toughness_correction on")
        self.assertGreater(fine["max_damage"][-1], 0.5)
        for column in "fracture_energy", "thermal_work":
            self.close(adaptive[column][-1], fine[column][-1], rtol=0.03)
