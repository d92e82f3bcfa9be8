"""What an adaptive run does about the errors of its own mesh."""

import json
import re
import unittest

import numpy as np

from commands import call
from harness import HAS_P4EST, Results, RunTest, box, case

import exact
from fissura import sweep
from fissura.fit import command as fit
from product import squeezed_surfing

BAR = [case("bar"), "-mesh_param h=0.032 -mesh_adapt -damage_L 0.0313"]
CLAMP = {2: "-bc_left_ux 0 -bc_left_uy 0 -model_plane stress", 3: "-bc_left_ux 0 -bc_left_uy 0 -bc_left_uz 0"}


def toughness(run):
    """Of the surfing plate: the work that is not stored, per unit of the tip's advance in steady growth."""
    late = run["time"] >= 8
    spent = run["external_work"] - run["elastic_energy"] - run["kinetic_energy"]
    return np.polyfit(run["tip_x"][late], spent[late], 1)[0]


@unittest.skipUnless(HAS_P4EST, "this build lacks p4est")
class Toughness(RunTest):
    PLATE = ("-mesh_adapt -material_E 100 -material_Gc 0.01 -material_sigma_c 1 -material_nu 0.3 -damage_L 0.1 "
             "-bc_left_ux 0 -bc_left_uy 0 -output_fields 0")

    def test_a_bar_keeps_its_strength_and_its_law_and_costs_gc(self):
        """With L = 0.0209 the cells only just reach the finest size, which is the worst. `linear` needs finer ones."""
        for options, law in (("-damage_L 0.0209", exact.band_law()),
                             ("-damage_softening bilinear -damage_L 0.0209", exact.named_law("bilinear")),
                             ("-damage_softening hordijk", exact.named_law("hordijk")),
                             ("-damage_softening linear -damage_L 0.028 -mesh_adapt_size 0.004 "
                              "-damage_toughness_correction on", exact.named_law("linear")),
                             ("-damage_softening exponential -assembly petscfe", exact.named_law("exponential"))):
            run = self.solve(*BAR, options)
            self.close(run["reaction_right_x"].max(), 1, rtol=1e-3)
            self.assertLess(exact.deviation(exact.measured_law(run), law), 0.03)
            self.close(run["external_work"][-1], 0.05, rtol=0.015)

    def test_an_initial_crack_that_is_several_cells_wide_opens_easily(self):
        for width in 0.03, 0.04, 0.06:
            run = self.solve(box(n=4, length=20, width=20, simplices=1), "-mesh_adapt -material_E 1000 -damage_L 0.15",
                             f"-material_Gc 0.01 -material_sigma_c 5 -initial_damage abs(y-10)<{width}&&x<1",
                             "-bc_left_ux 0 -bc_corner_uy 0 -bc_top_ty t -bc_bottom_ty -t -ts_dt 0.25 -output_fields 0")
            self.assertLess(run.summary["iterations"]["displacement_newton"], 100)

    def test_an_initial_crack_of_quasi_linear_that_is_several_cells_wide_opens(self):
        """Its g reaches zero with a slope, so the nodes inside the crack have only the least stiffness."""
        run = self.solve(case("surfing"), "-damage_degradation quasi_linear -mesh_param n=40 -ts_dt 0.5",
                         "-ts_max_time 1 -output_fields 0")
        self.assertEqual(run.summary["iterations"]["step_cuts"], 0)
        self.assertLess(exact.imbalance(run), 0.1)

    def test_an_initial_crack_across_the_grid_carries_nothing_however_wide(self):
        """With no load on its faces, J is the same on every ring."""
        for crack in "-mesh_param angle=20", "-mesh_param angle=10 -initial_damage abs(y)<0.2&&x<4":
            run = self.solve(case("surfing"), crack, "-ts_dt 0.5 -ts_max_time 2.5 -output_fields 0",
                             "-jintegral_wide 4,0,3.9 -jintegral_narrow 4,0,2")
            self.assertEqual(run.summary["iterations"]["step_cuts"], 0)
            self.close(run["jintegral_wide_x"][1:], run["jintegral_narrow_x"][1:], rtol=0.01)

    def test_a_closed_crack_is_stiff_under_the_least_load(self):
        """Where a row of nodes is broken, the split is exact. Broken cells slip, and are as stiff under any load."""
        def stiffness(strain, width):
            run = self.solve(box(n=8), self.PLATE, f"-material_nu 0 -bc_right_ux -{strain}*t -ts_dt 0.25",
                             f"-initial_damage abs(x-0.505)<{width}")
            return -run["reaction_right_x"][-1] / strain

        self.close(stiffness(1e-6, 0.008), 100, rtol=1e-3)
        self.close(stiffness(1e-6, 0.016), stiffness(2e-3, 0.016), rtol=1e-3)

    def test_a_wide_initial_crack_opens_without_the_correction(self):
        for width in 0.035, 0.05:
            run = self.solve(box(n=8), self.PLATE, "-mesh_adapt_size 0.02 -bc_right_ux 1.2e-3*t -ts_dt 1",
                             f"-initial_damage abs(x-0.5)<{width}&&y<0.4")
            self.assertEqual(run.summary["iterations"]["step_cuts"], 0)

    def test_a_closed_initial_crack_is_not_squeezed_out_however_wide(self):
        """From one cell to five. Its ends are free, and it should be nearly as stiff as the whole material."""
        for width in 0.016, 0.024, 0.032, 0.048:
            for slope in 0, 0.05:
                run = self.solve(box(n=8), self.PLATE, "-bc_right_ux -5e-3*t -bc_right_uy 0 -ts_dt 1",
                                 f"-initial_damage abs(x-0.505-{slope}*(y-0.5))<{width}")
                self.close(run["reaction_right_x"][-1], -5e-3 * 100 / (1 - 0.3**2), rtol=0.05)

    def test_a_crack_that_has_gaped_carries_no_shear_and_closes_again(self):
        """It opens by 30 Gc / sigma_c, slides three times as far, and is pressed shut in one step."""
        for ranks, plane in (1, "stress"), (2, "strain"):
            run = self.solve(box(n=8), self.PLATE, "-material_nu 0 -material_sigma_c 1+abs(x-0.41-0.2*y)",
                             "-bc_right_ux 0.3*min(t,1)-1.22*max(t-3,0) -bc_right_uy 0.9*max(1-abs(t-2),0)",
                             "-ts_dt 0.25 -ts_max_time 3.25 -model_plane", plane, ranks=ranks)
            gapes = (run["time"] >= 1) & (run["time"] <= 3)
            self.close(run["reaction_right_y"][gapes], 0, atol=5e-4)
            self.close(run["reaction_right_x"][-1], -0.5, rtol=0.01)
            self.assertLess(run.summary["iterations"]["displacement_newton"], 1200)

    def test_an_open_crack_slides_freely_across_hanging_nodes_and_after_a_restart(self):
        """The triangles differ in size, so the finest cells do too. The force at the strength is 0.6."""
        script = self.write("plate.geo", """Point(1) = {0, 0, 0, 0.1}; Point(2) = {1, 0, 0, 0.3};
            Point(3) = {1, 0.6, 0, 0.3}; Point(4) = {0, 0.6, 0, 0.4};
            Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
            Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
            Physical Surface("body") = {1}; Physical Curve("left") = {4}; Physical Curve("right") = {2};\n""")
        options = ["-mesh", script, self.PLATE, "-material_nu 0 -material_sigma_c 1+abs(x-0.41-0.2*y) -ts_dt 0.25",
                   "-bc_right_ux 0.2*min(t,1) -bc_right_uy 0.6*max(t-1,0)"]
        folder = self.new_folder()
        first = self.solve(*options, "-ts_max_time 1.5 -checkpoint_steps 1", folder=folder)
        run = self.solve(*options, "-ts_max_time 2 -restart", folder, folder=folder, ranks=2)
        self.close(run["reaction_right_y"][run["time"] >= 1], 0, atol=5e-4)
        self.close(run["fracture_energy"][-1], 0.01 * 0.6 * np.hypot(1, 0.2), rtol=0.08)
        self.assertEqual(np.count_nonzero(run["time"] > 1), 4)
        self.assertLess(sum(part.summary["iterations"]["displacement_newton"] for part in (first, run)), 900)

    def test_an_open_crack_in_a_solid_slides_freely_and_its_supports_balance(self):
        """The force at the strength is 0.024. Ranks that disagreed on which cells gape would lose the balance."""
        run = self.solve(box(3, n=4, rows=2, layers=1, width=0.4, depth=0.06), self.PLATE, "-damage_L 0.19",
                         "-material_nu 0 -material_sigma_c 1+abs(x-0.41-0.2*y) -bc_left_uz 0 -ts_dt 1 -ts_max_time 2",
                         "-bc_right_ux 0.2*min(t,1) -bc_right_uy 0.4*max(t-1,0) -bc_right_uz 0", ranks=2)
        self.close(run["reaction_right_y"][-1], 0, atol=1e-4)
        self.close(run["reaction_left_x"], -run["reaction_right_x"], atol=1e-7)

    def test_a_wide_initial_crack_opens_easily_in_a_solid_and_with_a_compressive_strength(self):
        for mesh, more in ((box(3, n=4, layers=1, depth=0.25), "-damage_L 0.16 -bc_left_uz 0"),
                           (box(n=8), "-material_sigma_comp 10")):
            run = self.solve(mesh, self.PLATE, more, "-bc_right_ux 6e-3*t -ts_dt 0.5",
                             "-initial_damage abs(x-0.41-0.2*y)<0.07&&y<0.4")
            self.assertLess(run.summary["iterations"]["displacement_newton"], 120)

    def test_every_model_keeps_its_strength(self):
        for model in "at1", "at2", "pfczm":
            on, off = (self.solve(*BAR, "-damage_L 0.01 -ts_max_time 10 -arclength_stop_force 0.9 -damage_model", model,
                                  "-damage_toughness_correction", word) for word in ("on", "off"))
            self.close(on["reaction_right_x"].max(), off["reaction_right_x"].max(), rtol=0.01)

    def test_a_given_size_keeps_its_cost_and_the_header_says_it(self):
        run = self.solve(*BAR, "-mesh_adapt_size 0.00626")
        said = float(re.search(r"it costs about (\S+) Gc", run.out)[1])
        self.assertGreater(said, 1.08)
        self.close(run["external_work"][-1], 0.05 * said, rtol=0.02)

    def test_a_restart_goes_on_as_its_run_began(self):
        for first, then in ("-damage_toughness_correction off", ""), ("", "-mesh_adapt_size 0.00626"):
            whole = self.solve(*BAR, first)
            half = self.solve(*BAR, first, "-ts_max_steps 12 -checkpoint_steps 100")
            rest = self.quiet(self.solve(*BAR, then, "-restart", half.folder))
            self.close(rest["fracture_energy"][-1], whole["fracture_energy"][-1], rtol=2e-3)

    def test_a_slit_starts_at_griffiths_load_or_its_law_gets_a_warning(self):
        slit = [case("miehe_tension"), "-damage_model cohesive -material_E 100 -material_sigma_c 1 -material_Gc 3.5e-4",
                "-damage_split no_tension -model_plane stress -damage_L 0.0168 -scheme arclength -ts_max_time 1",
                "-arclength_stop_force 0.98 -jintegral_tip 0.5,0.5,0.3 -output_fields 0"]
        self.close(np.sqrt(self.quiet(self.solve(*slit))["jintegral_tip_x"].max() / 3.5e-4), 1, rtol=0.03)
        blurred = self.warned(self.solve(*slit, "-damage_degradation quasi_linear"), "notch", "too high")
        self.assertGreater(blurred["jintegral_tip_x"].max(), 1.2 * 3.5e-4)

    def test_steady_growth_costs_gc_across_the_grid_by_the_work_and_by_j(self):
        """A crack that locked in its cells would have a J of 1.2 Gc."""
        run = self.quiet(self.solve(case("surfing"), "-mesh_param angle=45 -ts_dt 0.5 -ts_max_time 12 -output_fields 0",
                                    "-tip_origin 0.5,0.03 -jintegral_tip 9.6,0,9", ranks=2))
        self.close(toughness(run), 0.01, rtol=0.04)
        self.close(run["jintegral_tip_x"][run["time"] >= 8], 0.01, rtol=0.04)

    def test_at1_and_no_tension_cost_gc_across_the_grid(self):
        """With its own g to the end, at1 would cost a tenth more. If it locked, no_tension would cost 6 % more."""
        for options in ("-damage_model at1 -damage_L 0.15", "-damage_split no_tension",
                        "-damage_split no_tension -scheme monolithic"):
            run = self.solve(case("surfing"), "-mesh_param angle=33 -ts_dt 0.5 -ts_max_time 11 -output_fields 0",
                             "-tip_origin 0.5,0.03", options)
            self.close(toughness(run), 0.01, rtol=0.04)

    def test_the_most_abrupt_law_costs_gc_along_the_grid_and_across_it(self):
        """With an isotropic gradient term the two would be a tenth apart."""
        for angle, scheme in (0, ""), (45, ""), (0, "-analysis dynamic -material_rho 300 -ts_dt 0.0029"):
            run = self.solve(case("surfing"), f"-mesh_param angle={angle} -ts_dt 0.5 -output_fields 0",
                             "-tip_origin 0.5,0.03 -damage_degradation quasi_linear", scheme)
            self.close(toughness(run), 0.01, rtol=0.04)

    def test_a_crack_across_the_grid_costs_no_more_as_it_opens_further(self):
        """From 10 to 200 Gc / sigma_c. A band that went on bridging its crack would cost 3 to 4 % more."""
        plate = [box(n=8), self.PLATE, "-material_nu 0 -material_sigma_c 1+abs(x-0.3-0.4*y) -ts_max_time 2",
                 "-bc_right_ux 0.1*t^4.3 -bc_right_uy 0"]
        for scheme in "-ts_dt 0.05", "-analysis dynamic -material_rho 0.01 -damage_split voldev":
            folder = self.new_folder()
            self.solve(*plate, scheme, "-ts_max_time 1.2 -checkpoint_steps 1000000", folder=folder)
            run = self.solve(*plate, scheme, "-restart", folder, folder=folder, ranks=2)
            self.close(run["fracture_energy"][run["time"] >= 1], run["fracture_energy"][-1], rtol=0.015)

    def squeezed(self, times_strength, *options, **how):
        """A tenth less Gc would move the tip on by 0.6."""
        return self.solve(case("surfing"), squeezed_surfing(times_strength, "dynamic" in options[0]),
                          "-tip_origin 0.5,0.03 -output_fields 0 -ts_dt 0.5 -ts_max_time 10", *options, **how)

    def test_a_compression_along_a_crack_does_not_drive_it(self):
        """It does not change the stress intensity. A band that let go of it would run ahead by 1 or more."""
        for scheme in "-scheme vi", "-analysis dynamic -material_rho 300 -ts_dt 0.0029":
            free = self.quiet(self.squeezed(0, scheme))
            run = self.warned(self.squeezed(4, scheme, ranks=2), "compression along them")
            self.close(run["tip_x"][-1], free["tip_x"][-1], atol=0.25)
            self.close(run["fracture_energy"][-1], free["fracture_energy"][-1], rtol=0.03)

    def test_a_plate_that_thins_at_its_crack_is_not_compressed_along_it(self):
        """In a long process zone, cells are stretched far beyond their strength before they have cracked."""
        run = self.solve(box(n=4), self.PLATE, "-model_plane stress -material_Gc 0.5 -material_sigma_c 1+abs(x-0.4)",
                         "-bc_right_ux t -ts_max_time 1 -ts_dt 0.05")
        self.assertGreater(self.quiet(run)["max_damage"][-1], 0.8)

    def test_a_confined_crack_across_the_grid_gains_no_energy_and_restarts(self):
        options = "-analysis dynamic -material_rho 300 -ts_dt 0.0029 -mesh_param angle=33"
        whole = self.squeezed(3, options)
        half = self.squeezed(3, options, "-ts_max_time 8 -checkpoint_steps 100000")
        rest = self.squeezed(3, options, "-restart", half.folder, ranks=2)
        stored = whole["elastic_energy"] + whole["kinetic_energy"] + whole["fracture_energy"] - whole["external_work"]
        self.close(stored, stored[0], atol=0.05 * np.ptp(whole["fracture_energy"]))
        self.close(rest["fracture_energy"][-1], whole["fracture_energy"][-1], rtol=0.005)

    def test_a_ligament_that_is_sheared_off_under_a_strut_carries_nothing(self):
        """The strut confines its cells, but crosses their crack."""
        run = self.solve(case("clamped_strip"), "-mesh_param length=20,height=20,notch=10,h=2.5 -scheme vi",
                         "-model_plane strain -material_E 3000 -material_nu 0.35 -material_Gc 0.3",
                         "-material_sigma_c 35 -damage_L 0.35 -bc_top_ux t -bc_top_uy 0.15*t -bc_top_damage 0",
                         "-bc_bottom_damage 0 -ts_max_time 0.5 -ts_dt 0.04 -output_fields 0", ranks=2)
        self.assertLess(run["reaction_top_x"][-1], 0.01 * run["reaction_top_x"].max())

    def test_the_correction_leaves_a_solid_its_shear_across_an_open_crack(self):
        """Letting go of it would make the torque of a twisted prism drop by half in one step."""
        slide = [box(3, n=2), "-material_E 100 -material_Gc 1 -material_sigma_c 1 -damage_L 5 -ts_dt 0.05",
                 "-group_all x>-1 -bc_all_ux 2*t*y -bc_all_uy 2*t*y -bc_all_uz 0 -damage_toughness_correction"]
        on, off = (self.solve(*slide, word)["elastic_energy"][-1] for word in ("on", "off"))
        self.close(on, off, rtol=0.05)

    def test_a_double_cantilever_peaks_at_griffiths_load(self):
        run = self.quiet(self.solve(case("double_cantilever"), "-ts_max_time 0.03 -ts_dt 0.003 -output_fields 0"))
        self.close(run["reaction_upper_y"].max(), 2.5 * np.sqrt(700 * 10**3 / 12) / (25 + 0.673 * 10), rtol=0.03)


@unittest.skipUnless(HAS_P4EST, "this build lacks p4est")
class Tools(RunTest):
    """Without the correction this bar takes a tenth more work, so a tool that lost it would miss."""
    OPTIONS = "-mesh_param h=0.032 -mesh_adapt -arclength_resolution 0.08 -output_fields 0"

    def same(self, folder, *options):
        theirs, plain = Results(self.tmp / folder), self.solve(case("bar"), self.OPTIONS, *options)
        for column in "cells", "reaction_right_x", "external_work":
            self.close(theirs[column], plain[column], rtol=1e-9)

    def test_a_sweep_gives_the_plain_runs(self):
        for what, more, row, option in (("--L 0.0313,0.02", "", "L=0.02", "-damage_L 0.02"),
                                        ("--L 0.0313", "-damage_toughness_correction off", "L=0.0313",
                                         "-damage_L 0.0313"),
                                        ("--L 0.024", "-damage_softening linear", "L=0.024", "-damage_L 0.024"),
                                        ("--option damage_p 2", "", "damage_p=2", "-damage_p 2"),
                                        ("--h 0.004", "", "h=0.004", "-mesh_adapt_size 0.004")):
            done = call(sweep.main, self.tmp, case("bar"), what, "--dir sweep --", self.OPTIONS, more)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.same(f"sweep/{row}", more, option)

    def test_a_fit_finds_the_gc_of_a_plain_run_and_a_plain_run_repeats_its_best(self):
        plain = self.solve(case("bar"), self.OPTIONS, "-damage_L 0.0313")
        np.savetxt(self.tmp / "bar.csv", np.c_[plain["displacement_right_x"], plain["reaction_right_x"]], delimiter=",")
        done = call(fit.main, self.tmp, "--fit material_Gc --x displacement_right_x --y reaction_right_x -o fit",
                    case("bar"), "bar.csv --", self.OPTIONS, "-damage_L 0.0313 -material_Gc 0.13")
        self.assertEqual(done.returncode, 0, done.stderr)
        found = json.loads((self.tmp / "fit/fit.json").read_text())
        self.close(found["values"]["material_Gc"], 0.1, rtol=0.01)
        self.same(f"fit/{found['specimens'][0]['run']}", "-damage_L 0.0313 -options_file fit/fit.opts")


@unittest.skipUnless(HAS_P4EST, "this build lacks p4est")
class Stiffness(RunTest):
    def beam(self, dim, simplices, *more, **keywords):
        return self.solve(box(dim, length=20, n=10, rows=1, layers=1, simplices=simplices), CLAMP[dim],
                          "-bc_right_uy 0.01*t -ts_dt 1 -damage_L 0.1 -mesh_adapt -output_fields 0", *more, **keywords)

    def test_a_cantilever_has_its_stiffness_from_a_single_layer_of_cells(self):
        force = 3 * 100 / 12 * 0.01 / 20**3
        for dim, simplices, more in (2, 0, ""), (2, 1, ""), (2, 0, "-damage_exclude near"), (3, 0, ""):
            self.close(self.quiet(self.beam(dim, simplices, more))["reaction_right_y"][-1], force, rtol=0.025)
        self.assertGreater(self.beam(2, 0, "-mesh_adapt_error 0")["reaction_right_y"][-1], 2 * force)
        self.close(self.beam(2, 1, "-mesh_adapt_error 0.003 -damage_L 0.02")["reaction_right_y"][-1], force, rtol=0.005)

    def test_the_mesh_does_not_depend_on_the_ranks(self):
        self.assertEqual(self.beam(2, 1, ranks=3).summary["cells"], self.beam(2, 1).summary["cells"])

    def test_exact_fields_are_left_alone(self):
        for load in "-bc_right_tx 0.1 -material_far_E 300 -material_nu 0", "-material_alpha 1e-4 -temperature t*(1+x)":
            run = self.solve(box(n=8), "-bc_left_ux 0 -bc_origin_uy 0 -ts_dt 1 -damage_L 0.1 -mesh_adapt", load)
            self.assertEqual(run["cells"][-1], run["cells"][0])
