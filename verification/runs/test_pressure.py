"""A pressure in cracks, against Sneddon's solutions and against a dry crack under a remote tension."""

import unittest

import numpy as np

from harness import HAS_P4EST, SCHEMES, RunTest, box

MODULUS = 1000 / 0.96
# Half of a crack from x = -1 to 1, or the section of a penny, in a body forty times as large.
CRACK = [box(n=4, length=40, width=40), "-material_E 1000 -material_nu 0.2 -material_Gc 0.01 -material_sigma_c 5",
         "-mesh_adapt -bc_left_ux 0 -bc_corner_uy 0 -output_fields 0"]
# A small plate, with a crack that its process zone is not small against.
NOTCHED = ("-damage_L 0.2 -material_Gc 0.02 -material_nu 0.2 -bc_left_ux 0 -output_fields 0 "
           "-initial_damage abs(y-0.52)<0.03&&x<0.3")
PLATE = [box(n=24), NOTCHED, "-bc_origin_uy 0 -ts_dt 0.1"]


def slit(L):
    return f"-damage_L {L} -initial_damage abs(y-20-{L / 12})<{L / 8}&&x<1.001"


@unittest.skipUnless(HAS_P4EST, "needs p4est")
class Sneddon(RunTest):
    def test_a_standing_crack_has_his_volume(self):
        for plane, exact, ranks in ("strain", np.pi / MODULUS, 1), ("axisymmetric", 16 / (3 * MODULUS), 2):
            run = self.quiet(self.solve(*CRACK, slit(0.015), "-crack_pressure 0.2*t -ts_dt 1 -model_plane", plane,
                                        ranks=ranks))
            self.close(run["crack_volume"][-1], 0.2 * exact, rtol=0.05)

    def test_a_ragged_crack_in_glass_opens_in_one_step(self):
        plate = [box(n=4, length=100, width=100, simplices=1), "-material_E 70000 -material_nu 0.22 -material_Gc 0.01",
                 "-material_sigma_c 40 -damage_L 0.15 -mesh_adapt -bc_bottom_ux 0 -bc_bottom_uy 0 -output_fields 0"]
        run = self.quiet(self.solve(*plate, "-initial_damage abs(y-50)<0.03&&abs(x-50)<3",
                                    "-crack_volume 1e-4*t -ts_dt 1 -mesh_adapt_error 0"))
        self.assertEqual((run.summary["steps"], run.summary["iterations"]["step_cuts"]), (1, 0))
        self.close(run["crack_pressure"][-1], 1e-4 * 70000 / (1 - 0.22**2) / (2 * np.pi * 9), rtol=0.05)

    def test_a_growing_crack_follows_the_exact_curve(self):
        run = self.quiet(self.solve(*CRACK, slit(0.08), "-crack_volume 0.012*t -ts_dt 0.1"))
        exact = np.cbrt(MODULUS * 0.01**2 / (np.pi * run["crack_volume"][-3:]))
        self.close(run["crack_pressure"][-3:], exact, rtol=0.04)
        self.close(run["elastic_energy"][-1] + run["fracture_energy"][-1] - run["fracture_energy"][0],
                   run["external_work"][-1], rtol=0.01)


class Equivalence(RunTest):
    def test_a_pressure_opens_a_cohesive_crack_as_a_remote_tension_does(self):
        # Without a split the two are one problem. A split keeps some compression along the dry crack alone.
        for more, ranks, rtol in (("-damage_split none", 2, 0.003), ("", 1, 0.03),
                                  ("-damage_split none -model_plane stress -damage_softening hordijk -assembly petscfe",
                                   1, 0.003)):
            wet = self.solve(*PLATE, more, "-crack_pressure 0.28*t", ranks=ranks)
            dry = self.solve(*PLATE, more, "-bc_top_ty 0.28*t -bc_bottom_ty -0.28*t -bc_right_tx 0.28*t",
                             "-crack_pressure 0")
            self.assertGreater(dry["fracture_energy"][-1], 1.005 * dry["fracture_energy"][0])
            for column in "fracture_energy", "crack_volume":
                self.close(wet[column], dry[column], rtol=rtol, atol=1e-9)

    def test_a_rigid_motion_changes_no_volume(self):
        still = self.solve(*PLATE, "-crack_pressure 0.2*t -ts_dt 1")
        moved = self.solve(*PLATE, "-crack_pressure 0.2*t -ts_dt 1 -bc_left_ux 0.3*t-0.01*t*y -bc_origin_uy 0.2*t")
        self.close(moved["crack_volume"][-1], still["crack_volume"][-1], rtol=1e-5)

    def test_a_crack_without_pressure_stays_shut(self):
        run = self.solve(*PLATE, "-initial_damage abs(abs(y-0.5)-0.27)<0.03&&x<0.3 -crack_pressure 0.1*t*(y>0.5)",
                         "-ts_dt 1 -gauge_wet 0,0.55,0,1 -gauge_dry 0,0,0,0.45")
        self.assertLess(abs(run["gauge_dry"][-1]), 0.1 * run["gauge_wet"][-1])
        self.close(run["crack_pressure"][-1], 0.1, rtol=0.1)


class Volume(RunTest):
    def test_every_scheme_finds_the_pressure_that_gives_the_volume(self):
        given = self.solve(*PLATE, "-crack_pressure 0.3*t -ts_dt 0.25")
        pumped = f"-crack_volume {given['crack_volume'][-1]}*t -ts_dt 0.25 -damage_driving energy"
        for more in *(f"-scheme {scheme}" for scheme in (*SCHEMES, "arclength")), "-assembly petscfe":
            with self.subTest(more):
                run = self.solve(*PLATE, pumped, more, ranks=2 if "monolithic" in more else 1)
                self.close(run["crack_pressure"][-1], 0.3, rtol=0.03 if "history" in more else 0.003)

    def test_a_path_under_a_pressure_passes_the_same_peak(self):
        pumped = self.solve(*PLATE, "-crack_volume 0.03*t -ts_dt 0.2")
        path = self.solve(*PLATE, "-crack_pressure t -scheme arclength -arclength_stop_force 0.9")
        self.assertLess(pumped["crack_pressure"][-1], 0.95 * pumped["crack_pressure"].max())
        self.close(path["crack_pressure"].max(), pumped["crack_pressure"].max(), rtol=0.005)

    def test_in_a_solid_it_acts_as_a_tension_on_all_sides(self):
        solid = [*PLATE, "-mesh_param dim=3,n=12,layers=2,depth=0.17 -initial_damage abs(y-0.55)<0.06&&x<0.3",
                 "-bc_back_uz 0 -bc_front_uz 0 -ts_dt 0.5 -damage_split none"]
        # The crack runs out to the front, which therefore gets the tension's strain and not its traction.
        dry = self.solve(*solid, "-crack_pressure 0 -bc_front_uz 0.17*0.25*t*(1-2*0.2)/100",
                         *(f"-bc_{side}_pressure -0.25*t" for side in ("top", "bottom", "right")))
        pumped = self.solve(*solid, f"-crack_volume {dry['crack_volume'][-1]}*t", ranks=2)
        self.close(pumped["crack_pressure"][-1], 0.25, rtol=0.003)

    def test_dynamics_keeps_its_balance_and_restarts(self):
        for load in "-crack_volume 0.03*t^2", "-crack_pressure 0.6*t", "-crack_volume 0.03*t^2 -scheme monolithic":
            with self.subTest(load):
                moving = [box(n=24), NOTCHED, load,
                          "-analysis dynamic -material_rho 0.3 -ts_dt 0.0015 -checkpoint_steps 9999"]
                whole = self.quiet(self.solve(*moving, "-ts_max_time 0.9"))
                grown = whole["fracture_energy"][-1] - whole["fracture_energy"][0]
                self.assertGreater(grown, 1e-3)
                self.close(whole["elastic_energy"][-1] + whole["kinetic_energy"][-1] + grown,
                           whole["external_work"][-1], rtol=0.01)
                if "monolithic" not in load:
                    half = self.solve(*moving, "-ts_max_time 0.6")
                    rest = self.solve(*moving, "-ts_max_time 0.9 -restart", half.folder, ranks=2)
                    self.close(rest["external_work"][-1], whole["external_work"][-1], rtol=2e-3)

    def test_an_inlet_has_the_pressure_of_the_crack(self):
        held = [*PLATE, "-bc_left_ux 0 -bc_bottom_uy 0 -probe_p 1,1 -damage_split none"]
        pumped = self.solve(*held, "-crack_volume 0.002*t -crack_inlet right")
        pressure = pumped["crack_pressure"][-1]
        given = self.solve(*held, f"-crack_pressure {pressure}*t -bc_right_pressure {pressure}*t")
        self.close(pumped["probe_p_ux"][-1], given["probe_p_ux"][-1], rtol=1e-3)
        self.close(pumped["external_work"][-1], given["external_work"][-1], rtol=2e-3)

    def test_what_cannot_work_is_refused(self):
        for options, texts in (("-crack_volume t -crack_pressure t", ["-crack_volume", "-crack_pressure", "Keep one"]),
                               ("-crack_volume t -initial_damage 0", ["no crack", "-initial_damage"]),
                               ("-crack_volume x*t", ["position"]), ("-crack_inlet top", ["needs -crack_volume"]),
                               ("-crack_volume t -scheme monolithic -pc_type lu", ["-crack_volume", "preconditioner"])):
            self.refused([*PLATE, options], *texts)
        self.warned(self.solve(*PLATE, "-crack_pressure t -initial_damage 0 -ts_dt 1"), "never was a crack")
