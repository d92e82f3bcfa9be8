"""Thermal strain and conduction, against exact results."""

import re

import numpy as np
from scipy.special import erfc

from harness import ROLLERS, RunTest, box

ALPHA = "-material_alpha 1e-4"
# The diffusivity is 0.5.
CONDUCTS = ALPHA + " -material_conductivity 3 -material_specific_heat 1.5 -material_rho 4"
SUPPORTS = {1: "-bc_left_ux 0", 2: ROLLERS, 3: ROLLERS + " -bc_back_uz 0"}


class Given(RunTest):
    def test_a_free_body_expands_without_stress_but_across_plane_strain(self):
        for dim, more, across in ((3, "", 0), (2, "-model_plane stress", 0), (2, "-model_plane axisymmetric", 0),
                                  (2, "", -0.2), (2, "-assembly petscfe -scheme monolithic", -0.2)):
            run = self.solve(box(dim), SUPPORTS[dim], ALPHA, more, "-temperature 50+20*t -ts_dt 1 -probe_p",
                             ",".join("1" * dim))
            self.close(run.field("stress"), np.tile([0] * 8 + [across], (run.summary["cells"], 1)), atol=1e-9)
            self.close(run["probe_p_ux"][-1], 0.002 * (1.25 if across else 1), rtol=1e-8)
            self.close(run["probe_p_temperature"], [50, 70], rtol=1e-12)
            self.close(run.field("temperature"), 70)

    def test_a_body_without_stress_is_not_out_of_balance(self):
        for load in ALPHA + " -temperature 17*t -bc_left_ux 0", "-bc_left_ux 0.003*t":
            run = self.quiet(self.solve(box(n=12, simplices=1), load,
                                        "-model_plane stress -bc_bottom_uy 0 -ts_dt 0.3"))
            self.assertLess(float(re.search(r"the energies end (\S+) %", run.out)[1]), 1)

    def test_a_held_bar_takes_damage_when_cooled_by_its_strength(self):
        cooled = [box(1, n=200), ALPHA, "-bc_left_ux 0 -bc_right_ux 0 -temperature -t -ts_max_time 1500",
                  "-bc_left_damage 0 -bc_right_damage 0 -damage_L 0.3"]
        run = self.solve(*cooled, "-ts_max_time 102 -ts_dt 0.99")
        self.close(run["time"][np.argmax(run["max_damage"] > 0)], 100.98)
        path = self.solve(*cooled, "-scheme arclength")
        self.close(path["time"][1], 100, rtol=1e-6)
        self.close(path["fracture_energy"][-1], 0.04, rtol=0.03)
        self.close(path["elastic_energy"] + path["fracture_energy"], path["thermal_work"], atol=2e-4)

    def test_the_energies_of_a_thermal_shock_sum_to_the_work_of_the_temperature(self):
        for scheme in "vi", "monolithic":
            run = self.solve(
                box(n=20, rows=4, width=0.2), ALPHA, "-analysis dynamic -material_rho 4 -bc_left_ux 0 -bc_right_ux 0",
                "-temperature -400*min(t/0.2,1)*sin(pi*x) -damage_L 0.2 -material_Gc 0.01 -ts_max_time 0.4 -scheme",
                scheme, ranks=2)
            self.assertGreater(run["max_damage"][-1], 0.3)
            self.close(run["elastic_energy"] + run["kinetic_energy"] + run["fracture_energy"],
                       run["thermal_work"] + run["external_work"], atol=0.005 * run["thermal_work"][-1])


class Conduction(RunTest):
    def quench(self, dim, *more, ranks=1, simplices=0):
        run = self.solve(box(dim, n=100, rows=1, layers=1, width=0.02, depth=0.02, simplices=simplices), SUPPORTS[dim],
                         CONDUCTS, "-initial_temperature 10 -ts_max_time 0.02 -ts_dt 0.004 -material_alpha 1e-6", *more,
                         ranks=ranks)
        return run, run.array("mesh/coordinates")[:, 0] / (2 * np.sqrt(0.5 * 0.02))

    def test_a_half_space_whose_face_is_set_follows_erfc(self):
        for dim, more, simplices in (1, "", 0), (2, "", 1), (3, "", 0), (1, "-analysis dynamic -ts_dt 1e-4", 0):
            run, xi = self.quench(dim, "-bc_left_temperature 30", more, ranks=min(dim, 2), simplices=simplices)
            self.close((run.field("temperature") - 10) / 20, erfc(xi), atol=0.003)

    def test_through_a_film(self):
        for dim in 1, 2:
            run, xi = self.quench(dim, "-bc_left_convection 45 -bc_left_ambient 30")
            b = 45 * 0.1 / 3
            self.close((run.field("temperature") - 10) / 20,
                       erfc(xi) - np.exp(2 * b * xi + b * b) * erfc(xi + b), atol=0.003)

    def test_under_a_flux(self):
        run, xi = self.quench(2, "-bc_left_flux 60 -material_thickness 3")
        self.close(
            run.field("temperature") - 10, 2 * 60 * 0.1 / 3 * (np.exp(-xi**2) / np.sqrt(np.pi) - xi * erfc(xi)),
            atol=0.007)

    def test_a_round_bar_cools_as_its_first_bessel_mode(self):
        run = self.solve(box(n=40, rows=1),
                         CONDUCTS, "-model_plane axisymmetric -bc_bottom_uy 0 -initial_temperature 1",
                         "-bc_right_temperature 0 -ts_dt 0.02 -probe_axis 0,0")
        self.close(run["probe_axis_temperature"][-1], 1.60197 * np.exp(-0.5 * 2.40483**2), rtol=0.015)

    def test_a_sudden_quench_never_overshoots(self):
        for dim, simplices in (2, 0), (3, 1):
            run = self.solve(box(dim, n=4, width=0.1, simplices=simplices),
                             SUPPORTS[dim], CONDUCTS, "-initial_temperature 10",
                             "-bc_left_temperature 0 -bc_bottom_temperature 0 -ts_max_time 1e-4 -ts_dt 2e-5")
            for frame in range(6):
                self.assertTrue(np.all(np.abs(run.field("temperature", frame) - 5) <= 5))

    def test_cutting_off_an_undershoot_makes_no_heat(self):
        # Cells 20 times as long as wide, of which the first is heated on a part of its long side.
        run = self.solve(box(n=2, rows=8, width=0.2), ROLLERS, CONDUCTS, "-bc_bottom_flux 60*max(1-2*x,0)",
                         "-ts_max_time 1e-3 -ts_dt 1e-3", ranks=2)
        temperature = run.field("temperature").ravel()
        self.assertGreaterEqual(temperature.min(), 0)
        self.close(6 * 0.2 * temperature[run.grid().blocks["quad"]].mean(), 15 * 1e-3, rtol=1e-7)

    def test_a_steady_flow_of_heat_is_not_out_of_balance(self):
        self.quiet(self.solve(box(n=7, simplices=1), CONDUCTS, "-initial_temperature 50+20*x -bc_left_flux -60",
                              "-bc_right_flux 60 -analysis dynamic -ts_max_time 0.5"))

    def test_a_body_that_settles_early_in_a_step_takes_the_ambient_temperature(self):
        run = self.solve(box(n=8), ROLLERS, CONDUCTS, "-initial_temperature 100 -bc_right_convection 1e3",
                         "-bc_right_ambient 20 -ts_max_time 1e9 -ts_dt 5e8 -output_fields 1")
        self.close(run.field("temperature"), 20, rtol=1e-8)

    def test_a_restart_goes_on_from_the_stored_temperature(self):
        cooled = [box(n=8), ROLLERS, CONDUCTS, "-initial_temperature 100*x -bc_right_temperature 0 -ts_dt 0.01"]
        whole = self.solve(*cooled, "-ts_max_time 0.1")
        half = self.solve(*cooled, "-ts_max_time 0.05 -checkpoint_steps 100")
        rest = self.solve(*cooled, "-ts_max_time 0.1 -restart", half.folder, ranks=2)
        for column in "elastic_energy", "thermal_work":
            self.close(rest[column], whole[column], rtol=1e-6)

    def test_missing_and_senseless_constants_are_refused_by_name(self):
        for options, named in (("-temperature t", "-material_alpha"),
                               (ALPHA + " -bc_left_flux 1", "-material_conductivity"),
                               (ALPHA + " -bc_left_flux 1 -material_conductivity 1", "-material_specific_heat"),
                               (CONDUCTS + " -bc_left_flux 1 -material_rho 0", "-material_rho"),
                               (CONDUCTS + " -bc_left_flux 1 -material_conductivity -1", "-material_conductivity"),
                               (CONDUCTS + " -bc_left_convection 1", "-bc_left_ambient"),
                               (CONDUCTS + " -bc_left_convection -1 -bc_left_ambient 5", "-bc_left_convection"),
                               (CONDUCTS + " -temperature t", "-temperature"),
                               (CONDUCTS + " -bc_left_flux 1 -scheme arclength", "arclength")):
            self.refused([box(), ROLLERS, options], named)
