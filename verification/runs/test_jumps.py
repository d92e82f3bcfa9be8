"""Static steps that pass a peak, and cracks that jump."""

import re
import signal
import time
import unittest

import numpy as np

from harness import HAS_P4EST, ROLLERS, RunTest, box, case, fault

# A brittle plate with an edge crack, whose grips are far enough apart for the crack to snap back.
PLATE = ("-damage_L 0.05 -material_Gc 0.002 -initial_damage x<0.13&&1.999<y<2.016 -bc_bottom_uy 0 -bc_origin_ux 0 "
         "-bc_top_damage 0 -bc_bottom_damage 0 -ts_max_time 0.04 -output_fields 1")
BRITTLE_BAR = (box(1, n=160, length=4), "-material_sigma_c 1+0.05*(x-2.0125)^2 -material_Gc 0.01 -damage_L 0.25",
               "-bc_left_ux 0")


def plate(size=0.016, load="-bc_top_uy t"):
    return [*box(n=4, width=4, rows=16), PLATE, load, f"-mesh_adapt_size {size}"]


class Peaks(RunTest):
    def test_a_bar_reaches_its_strength_however_long_the_steps(self):
        bar = [box(1, n=80, length=4), "-material_sigma_c 1+0.05*(x-2.025)^2 -damage_L 0.25 -bc_left_ux 0",
               "-bc_right_ux t -ts_max_time 0.09"]
        for step, toughness in (0.09, 0.04), (0.03, 0.04), (0.018, 0.01):
            run = self.solve(*bar, f"-ts_dt {step} -material_Gc {toughness}")
            self.close(run["reaction_right_x"].max(), 1, rtol=0.005)
            self.assertTrue((np.diff(run["time"]) > 0).all())
            asked = np.arange(step, 0.0901, step)
            self.close([np.abs(run["time"] - t).min() for t in asked], 0, atol=1e-12)

    def strips(self, *strips):
        """Strips side by side, each with its width, strength and Gc, and all pulled by one grip."""
        lines = ['SetFactory("OpenCASCADE");']
        for i, (width, *_) in enumerate(strips):
            lines += [f"Rectangle({i + 1}) = {{0, {i}, 0, 4, {width}}}; Transfinite Surface{{{i + 1}}};",
                      f"Transfinite Curve{{{4 * i + 1}, {4 * i + 3}}} = 81; Recombine Surface{{{i + 1}}};",
                      f"Transfinite Curve{{{4 * i + 2}, {4 * i + 4}}} = 2;", ""]
        strength, toughness = ("+".join(f"(abs(y-{i})<0.4)*{strip[k]}" for i, strip in enumerate(strips))
                               for k in (1, 2))
        return ("-mesh", self.write("strips.geo", "\n".join(lines)), "-material_E 100 -material_nu 0 -damage_L 0.25",
                f"-material_sigma_c ({strength})*(1+0.02*(x-2.025)^2) -material_Gc {toughness} -output_fields 0",
                "-group_wall x<0.01 -group_grip x>3.99 -bc_wall_ux 0 -bc_wall_uy 0 -bc_grip_ux t")

    def test_a_force_that_falls_and_rises_again_shows_its_higher_peak(self):
        for strips, law, end in (
                # The weaker strip softens, and a long step after that would take in all of the stronger one's peak.
                ([(0.1, 1, 0.042), (0.1, 2.3, 0.06)], "", 0.2),
                # The slope is still rising in the valley, so the second peak lies above the last step's line.
                ([(0.03, 0.822, 0.0144), (0.1, 1.069, 0.2102)], "-damage_softening linear", 0.09126),
                # The first fall levels off, and a long step after it would end on its line by chance.
                ([(0.03, 1.139, 0.0497), (0.03, 1.253, 0.0767), (0.1, 1.315, 0.3226)], "", 0.0798),
                # The first fall is steep, and the line after it must be the elastic one.
                ([(0.1, 0.846, 0.0536), (0.03, 1.354, 0.0688), (0.1, 2.166, 0.1771), (0.1, 4.764, 0.4846)],
                 "-damage_softening linear", 0.4637)):
            with self.subTest(strips=strips):
                short, long = (self.solve(*self.strips(*strips), law, f"-ts_max_time {end} -ts_dt {end / steps}")
                               for steps in (200, 1))
                self.close(long["reaction_grip_x"].max(), short["reaction_grip_x"].max(), rtol=0.005)

    def test_a_spring_takes_over_the_force_of_a_bar_that_breaks(self):
        # The bar has a stiffness of 25, and snaps at a force of 1. On the softer spring its end moves 500 times as far.
        for spring in 2.5, 0.05:
            run = self.solve(*BRITTLE_BAR, f"-bc_right_tx 2*t -bc_right_kx {spring} -ts_dt 1")
            self.close(run["load_right_x"][run["max_damage"] < 0.5].max(), 1 + spring / 25, rtol=0.005)
            self.close(run["displacement_right_x"][-1], 2 / spring, rtol=0.01)

    def test_a_force_that_breaks_the_body_is_named_by_its_course(self):
        dead, ramp = (self.solve(*BRITTLE_BAR, "-ts_dt 1 -bc_right_tx", force, code=1)
                      for force in ("1.2", "min(40*t,1.2)"))
        self.assertRegex(dead.err, r"^error: step 1 .* cannot carry that load.* multiply them by t")
        self.close(dead["time"], [0])
        self.assertIn("The last load that it carried", ramp.err)
        self.close(ramp["load_right_x"][-1], 1, rtol=0.005)

    def test_an_elastic_body_takes_only_the_steps_that_it_was_given(self):
        beam = self.solve(box(3, n=60, length=30, rows=4, layers=4), "-bc_left_ux 0 -bc_left_uy 0 -bc_left_uz 0",
                          "-bc_right_uy 0.01*t -ts_dt 0.5 -damage_L 3 -material_Gc 1")
        self.close(beam["time"], [0, 0.5, 1])


@unittest.skipUnless(HAS_P4EST, "this build lacks p4est")
class Jumps(RunTest):
    def test_a_crack_crosses_the_plate_as_it_does_on_the_path(self):
        path = self.solve(*plate(), "-scheme arclength -arclength_stop_force 0.05")
        self.assertLess(np.diff(path["time"]).min(), 0)
        for ranks in 1, 2:
            run = self.quiet(self.solve(*plate(), "-ts_dt 0.008", ranks=ranks))
            self.close(run["reaction_top_y"].max(), path["reaction_top_y"].max(), rtol=0.005)
            self.assertLess(run["reaction_top_y"][-1], 0.02 * run["reaction_top_y"].max())
            # One band across the width of 1, at the cost of 1 + 3 h / 4 L that these cells give it.
            self.close(run["fracture_energy"][-1], 0.002 * (1 + 0.75 / 64 / 0.05), rtol=0.1)
            self.assertLess(run.summary["most_cells"], 2 * path.summary["most_cells"])

    def test_a_straight_crack_finds_its_cells_ready(self):
        # The tip crosses the grid for 27 half-widths, and the margin round it lasts for two at most.
        for ranks in 1, 2:
            run = self.solve(case("surfing"), "-mesh_param angle=33 -ts_dt 0.5 -ts_max_time 12", ranks=ranks)
            self.assertLess(run.summary["iterations"]["rebuilds"], 10)

    def test_a_load_that_turns_in_the_step_of_a_new_mesh_has_its_peak(self):
        # The plate is pressed, and then pulled. The first step of the pull outgrows the mesh, and passes the peak.
        turning = plate(load="-bc_top_uy abs(t-0.012)-0.012")
        pulled = self.solve(*plate(), "-ts_dt 0.008")["reaction_top_y"].max()
        run = self.solve(*turning, "-ts_dt 0.012 -ts_max_time 0.06")
        self.close(run["reaction_top_y"].max(), pulled, rtol=0.005)

    def test_a_force_finds_the_peak_of_the_path_and_shows_the_crack(self):
        pulled = [*plate(load="-bc_top_ty t"), "-ts_max_time 10"]
        path = self.solve(*pulled, "-scheme arclength -arclength_stop_force 0.5")
        for ranks, step in (1, 10), (2, 0.07):
            run = self.solve(*pulled, f"-ts_dt {step}", ranks=ranks, code=1)
            self.assertRegex(run.err, r"^error: step \d+ .* failed: the body cannot carry that load")
            self.close(run["load_top_y"].max(), path["load_top_y"].max(), rtol=0.005)
            broken = run.frame(-1).points[run.field("damage") > 0.9]
            self.assertGreater(broken[:, 0].max(), 0.7)
            self.assertLess(np.abs(broken[:, 1] - 2).max(), 0.1)
            # The finest cells everywhere would number 16,384.
            self.assertLess(run.summary["most_cells"], 4000)

    def test_a_crack_that_leaves_a_symmetric_branch_has_one_peak_however_long_the_steps(self):
        # The first two lengths end a step beyond the peak, where that branch is stable again. In the third, the mesh
        # changes while the crack leaves it. The last gives another mesh round the tip.
        fine, *coarse = (self.solve(case("double_cantilever"), f"-ts_dt {step} -ts_max_time 0.03")["reaction_upper_y"]
                         for step in (0.0001, 0.00093, 0.00127, 0.002, 0.012))
        self.close([force.max() for force in coarse], fine.max(), rtol=0.005)

    def test_a_new_mesh_within_a_step_hides_no_peak(self):
        # A new mesh leaves the last state out of balance. At this beam's load, that changes its reactions by 5 %.
        corners = (0, 0), (24, 0), (25, 4), (26, 0), (80, 0), (80, 16), (44, 16), (36, 16), (0, 16)
        lines = [f"Point({i}) = {{{x}, {y}, 0, 4}};" for i, (x, y) in enumerate(corners, 1)]
        lines += [f"Line({i}) = {{{i}, {i % 9 + 1}}};" for i in range(1, 10)]
        lines += ['Curve Loop(1) = {1:9}; Plane Surface(1) = {1}; Physical Surface("beam") = {1};',
                  'Physical Curve("ends") = {5, 9}; Physical Curve("load") = {7};', ""]
        shape = self.write("beam.geo", "\n".join(lines))
        beam = ("-mesh", shape, "-mesh_adapt -material_E 70e3 -material_nu 0.22 -material_Gc 0.01 -material_sigma_c 30",
                "-damage_L 0.25 -bc_ends_uy 0 -bc_load_ux 0 -bc_load_uy -t -bc_load_damage 0 -output_fields 0")
        # The short steps end at the peak. The long ones pass it.
        short = self.solve(*beam, "-ts_dt 0.0001 -ts_max_time 0.0114")["reaction_load_y"].min()
        for step in 0.0031579, 0.0042857:
            run = self.solve(*beam, f"-ts_dt {step} -ts_max_time 0.0129")
            self.close(run["reaction_load_y"].min(), short, rtol=0.005)

    def slotted_plate(self, plate, slot, meshing):
        """Both rectangles are `x, y, 0, width, height`."""
        shape = self.write("slot.geo", f'SetFactory("OpenCASCADE"); Rectangle(1) = {{{plate}}}; '
                                       f"Rectangle(2) = {{{slot}}}; {meshing};\n"
                                       "BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};\n")
        return "-mesh", shape, "-mesh_adapt -material_E 3e4 -material_sigma_c 10 -output_fields 0"

    def test_a_long_step_keeps_the_damage_of_the_corner_that_loses(self):
        # Both corners of the slot crack, until one takes over at 96 % of the peak. The other goes on shielding it.
        plate = (*self.slotted_plate("0, 0, 0, 14.9, 33.5", "-1, 19.15, 0, 4.45, 1.73", "Mesh.MeshSizeMax = 4"),
                 "-material_nu 0.15 -material_Gc 0.01667 -damage_L 0.46 -damage_split voldev -group_foot y<0.01",
                 "-group_grip y>33.49 -bc_foot_ux 0 -bc_foot_uy 0 -bc_grip_uy t -bc_foot_damage 0 -bc_grip_damage 0",
                 "-ts_max_time 0.00555")
        steps = 5e-5, 0.00075, 0.003
        short, *long = (self.solve(*plate, f"-ts_dt {step}")["reaction_grip_y"].max() for step in steps)
        self.close(long, short, rtol=0.005)

    def test_the_elastic_mesh_is_the_same_for_any_first_step(self):
        beam = (*self.slotted_plate("0, 0, 0, 36, 8", "19, -1, 0, 2, 3",
                                    "Mesh.MeshSizeMax = 2.5; Mesh.RecombineAll = 1"),
                "-material_nu 0.25 -material_Gc 0.00333 -damage_L 0.2 -group_ends x<0.01||x>35.99",
                "-group_load y>7.99&&abs(x-17.5)<2.75 -bc_ends_uy 0 -bc_load_ux 0 -bc_load_uy -t -bc_load_damage 0",
                "-bc_ends_damage 0")
        # Later meshes come at other loads, and may differ by a share of the error that is allowed.
        for error, rtol in ("", 0.005), ("-mesh_adapt_error 0.01", 0.002):
            short, long = (self.solve(*beam, error, f"-ts_dt {step} -ts_max_time 0.0055") for step in (0.0005, 0.0055))
            self.close(long["reaction_load_y"][-1], short["reaction_load_y"][-1], rtol=rtol)
            self.assertLess(long.summary["most_cells"], 1.1 * short.summary["most_cells"])

    def holed_beam(self, length, height, hole):
        shape = self.write("hole.geo", f'SetFactory("OpenCASCADE"); Rectangle(1) = {{0, 0, 0, {length}, {height}}}; '
                                       f"Disk(2) = {{{hole}}}; Mesh.MeshSizeMax = 1.5;\n"
                                       "BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};\n")
        return ("-mesh", shape, "-mesh_adapt -material_E 3e4 -material_nu 0.25 -material_sigma_c 10",
                "-damage_softening linear -output_fields 0")

    def test_short_steps_do_not_delay_the_band_of_a_tough_material(self):
        # No step adds more than 0.01 to the damage, but that is most of a cell's stiffness.
        arm = (*self.holed_beam(42.1, 8.54, "9.35, 3.08, 0, 1.26"), "-material_Gc 0.8 -damage_L 0.5",
               "-group_root x<0.01 -group_tip x>42.09 -bc_root_ux 0 -bc_root_uy 0 -bc_root_damage 0 -bc_tip_uy t",
               "-mesh_adapt_size 0.2 -model_plane stress -ts_dt 0.002 -ts_max_time 0.1")
        usual, strict = (self.solve(*arm, more)["reaction_tip_y"] for more in ("", "-staggered_tolerance 1e-7"))
        self.close(usual[-1], strict[-1], rtol=0.0005)

    def test_the_mesh_at_the_peak_is_fine_enough_after_short_steps(self):
        # Long steps overload the body, and so refine more of it.
        beam = (*self.holed_beam(43.97, 7.4, "17.72, 2.1, 0, 0.947"), "-material_Gc 0.00667 -damage_L 0.4",
                "-group_ends x<0.01||x>43.96 -group_load y>7.39&&abs(x-21.985)<1.65 -bc_ends_uy 0 -bc_load_ux 0",
                "-bc_load_uy -t -bc_load_damage 0 -bc_ends_damage 0 -ts_max_time 0.014")
        shape = self.write("plate.geo", 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 22.34, 33.55}; '
                                        "Mesh.MeshSizeMax = 4; Mesh.RecombineAll = 1;\n")
        # Short steps never ask for a new mesh of this one, as its initial crack has a wide margin.
        plate = ("-mesh", shape, "-mesh_adapt -material_E 3e4 -material_nu 0.15 -material_Gc 0.0667 -damage_L 0.312",
                 "-damage_model at2 -initial_damage abs(y-15.97)<0.06&&x<7.13 -group_foot y<0.01 -group_load y>33.54",
                 "-bc_foot_ux 0 -bc_foot_uy 0 -bc_load_uy t -bc_foot_damage 0 -bc_load_damage 0 -output_fields 0",
                 "-ts_max_time 0.011")
        for body in beam, plate:
            usual, fine = (self.solve(*body, "-ts_dt 0.0005", more) for more in ("", "-mesh_adapt_error 0.002"))
            self.close(usual["reaction_load_y"][-1], fine["reaction_load_y"][-1], rtol=0.004)

    def test_a_step_that_is_cut_leaves_no_trace_in_the_crack(self):
        # As the cantilever is loaded again, the long step would open its crack far enough to gape.
        shape = self.write("arm.geo", 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 36.6, 9}; '
                                      "Mesh.MeshSizeMax = 2.5;\n")
        arm = ("-mesh", shape, "-mesh_adapt -material_E 3e4 -material_nu 0.15 -material_Gc 0.0667 -material_sigma_c 10",
               "-damage_L 0.5 -initial_damage abs(x-6.9)<0.04&&y<3.2 -group_root x<0.01 -group_tip x>36.59",
               "-bc_root_ux 0 -bc_root_uy 0 -bc_root_damage 0 -bc_tip_uy 0.05*(t<1?t:t<2?2-t:t<3?t-2:1+2*(t-3))",
               "-output_fields 0")
        short = self.solve(*arm, "-ts_dt 0.05 -ts_max_time 3.25")["reaction_tip_y"]
        self.close(self.solve(*arm, "-ts_dt 1 -ts_max_time 4")["reaction_tip_y"].max(), short.max(), rtol=0.005)
        self.assertLess(short[-1], short.max())

    def test_a_stop_within_a_jump_shows_the_crack_and_goes_on(self):
        # On these cells the jump takes far longer than a run waits for a step.
        options = [*plate(0.002), "-ts_dt 0.008 -initial_damage x<0.13&&1.999<y<2.002 -max_wall_time 1.5"]
        run, tips = self.solve(*options, code=3), []
        for _ in range(40):
            tips.append(run.frame(-1).points[run.field("damage") > 0.9, 0].max())
            if len(tips) > 1 and tips[-2] > 0.15:
                break
            run = self.solve(*options, "-restart", run.folder, folder=run.folder, code=3)
        self.assertTrue(0.15 < tips[-2] < tips[-1] < 1, tips)
        self.assertTrue((np.diff(run["time"]) > 0).all())
        self.assertLess(run["reaction_top_y"][-1], run["reaction_top_y"].max())

    def test_at2_adapts_and_has_the_peak_of_the_fine_mesh(self):
        test = [case("miehe_tension"), "-damage_L 0.04 -ts_dt 0.0005 -ts_max_time 0.007 -output_fields 0"]
        adaptive = self.solve(*test, "-mesh_adapt_size 0.016", ranks=2)
        fine = self.solve(*test, "-mesh_adapt false -mesh_refine 2")
        self.close(adaptive["reaction_top_y"].max(), fine["reaction_top_y"].max(), rtol=0.01)
        self.assertLess(adaptive["reaction_top_y"][-1], 0.1 * fine["reaction_top_y"].max())
        self.assertLess(adaptive.summary["most_cells"], 0.7 * fine.summary["cells"])

    def test_the_header_foresees_the_cells_of_a_crack(self):
        run = self.solve(*plate(), "-ts_dt 0.008")
        self.close(float(re.search(r"would need about (\d+) cells", run.out)[1]), run.summary["most_cells"], rtol=0.5)


class Patches(RunTest):
    def test_sweeps_on_a_patch_end_where_sweeps_of_the_whole_body_do(self):
        test = [case("miehe_shear"), "-mesh_adapt false -mesh_param n=92 -damage_L 0.025 -ts_dt 0.001",
                "-ts_max_time 0.011 -output_fields 0"]
        whole = self.solve(*test, "-u_snes_max_it 200")
        self.assertNotIn("patch_sweeps", whole.summary["iterations"])
        for ranks in 1, 2:
            run = self.solve(*test, ranks=ranks)
            self.assertGreater(run.summary["iterations"]["patch_sweeps"], 20)
            for column in "reaction_top_x", "fracture_energy":
                self.close(run[column][-1], whole[column][-1], rtol=0.01)


class Stops(RunTest):
    def test_a_signal_ends_a_long_solve_and_a_stop_prints_the_peak(self):
        # This preconditioner and tolerance make one solve last for ever.
        endless = [box(n=150), ROLLERS, "-bc_right_ux 0.001*t*y -ts_dt 0.5 -u_pc_type none -u_ksp_type richardson",
                   "-u_ksp_richardson_scale 1e-9 -u_ksp_max_it 1000000000"]
        process, folder = self.start(*endless)
        self.wait_for(folder / "history.csv", process)
        time.sleep(0.3)
        process.send_signal(signal.SIGTERM)
        self.assertEqual(process.wait(60), 3)
        self.assertTrue((folder / "checkpoint.h5").exists())
        stopped = self.solve(fault("strip"), ROLLERS, "-bc_right_ux 0.001*t -max_wall_time 1e-9", code=3)
        self.assertIn("peak", stopped.out)
