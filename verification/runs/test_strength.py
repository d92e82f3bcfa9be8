"""Strength surfaces, against their formulas."""

import numpy as np

from harness import HAS_P4EST, SCHEMES, RunTest, box

# The compressive strength is ten times the tensile one, which is 1.
SOLID = "-damage_L 0.3 -material_nu 0.2 -output_fields 0 -bc_left_ux 0 -bc_bottom_uy 0 -ts_dt 0.1"
LOADS = {"tension": "-bc_top_uy 0.02*t", "biaxial": "-bc_top_uy 0.02*t -bc_right_ux 0.02*t",
         "shear": "-bc_top_uy 0.03*t -bc_right_ux -0.005*t", "compression": "-bc_top_uy -0.15*t",
         "confined": "-bc_top_uy -0.3*t -bc_right_pressure 0.5"}


def nearness(run, surface):
    """The highest that the stress at the probe gets, where the surface is 1."""
    s = np.array([run[f"probe_p_stress_{axes}"] for axes in ("xx", "yy", "zz")])
    if surface == "drucker_prager":
        root_j2 = np.sqrt(((s - s.mean(axis=0))**2).sum(axis=0) / 2)
        return ((root_j2 + 9 / (np.sqrt(3) * 11) * s.sum(axis=0)) / (20 / (np.sqrt(3) * 11))).max()
    return (s.max(axis=0) - (surface == "mohr_coulomb") * np.minimum(s.min(axis=0), 0) / 10).max()


class Surfaces(RunTest):
    def evenly_stressed(self, surface, plane, load, *more, ranks=1):
        body = [box(3), "-bc_back_uz 0 -probe_p 0.3,0.3,0.3"] if plane == "solid" else [
            box(), "-probe_p 0.3,0.3 -model_plane", plane]
        sides = "-bc_front_pressure 0.5" if (plane, load) == ("solid", "confined") else ""
        strength = "" if surface == "rankine" else "-material_sigma_comp 10"
        return self.solve(*body, SOLID, LOADS[load], sides, strength, "-damage_strength", surface, *more, ranks=ranks)

    def test_an_evenly_stressed_body_peaks_on_its_surface(self):
        planes = ("strain", "stress", "axisymmetric", "solid")
        for i, surface in enumerate(("rankine", "mohr_coulomb", "drucker_prager")):
            for j, load in enumerate(list(LOADS)[:3 if surface == "rankine" else 5]):
                # In plane strain no compression reaches the Drucker-Prager surface.
                for plane in planes[(i + j) % 2::2]:
                    if surface == "drucker_prager" and plane == "strain" and j > 2:
                        continue
                    with self.subTest(f"{surface}, {plane}, {load}"):
                        run = self.evenly_stressed(surface, plane, load)
                        self.assertGreater(run["max_damage"][-1], 0)
                        self.close(nearness(run, surface), 1, rtol=0.005)

    def test_a_plate_that_is_squeezed_from_two_sides_crushes_across_its_thickness(self):
        run = self.evenly_stressed("mohr_coulomb", "stress", "compression", "-bc_right_ux -0.1*t")
        self.close(nearness(run, "mohr_coulomb"), 1, rtol=0.005)
        self.assertGreater(run["reaction_top_y"][-1], -5)

    def test_a_stress_that_never_meets_the_surface_does_no_damage(self):
        run = self.evenly_stressed("drucker_prager", "strain", "confined")
        self.assertEqual(run["max_damage"][-1], 0)
        self.assertLess(run["reaction_top_y"][-1], -25)

    def test_every_scheme_and_assembly_meets_it(self):
        for more in *(f"-scheme {scheme}" for scheme in (*SCHEMES[1:], "arclength")), "-assembly petscfe":
            with self.subTest(more):
                run = self.evenly_stressed("mohr_coulomb", "strain", "compression", "-bc_top_uy -0.11*t -ts_dt 0.005",
                                           more, ranks=2 if "alm" in more else 1)
                self.close(-run["reaction_top_y"].min(), 10, rtol=0.006)
        slow = self.solve(box(1, n=4), "-damage_L 0.3 -material_sigma_comp 10 -bc_left_ux 0 -bc_right_ux -0.12*t",
                          "-analysis dynamic -material_rho 1e-4 -ts_max_time 1 -output_rows 2000 -output_fields 0")
        self.close(slow["reaction_left_x"].max(), 10, rtol=0.01)

    def test_a_strip_keeps_its_softening_law_and_its_open_crack_carries_nothing(self):
        run = self.solve(box(n=160, rows=10, length=2, width=0.125), "-damage_L 0.25 -material_nu 0.2 -bc_left_ux 0",
                         "-bc_origin_uy 0 -material_thickness 1+0.01*(x-0.99)^2 -damage_softening exponential",
                         "-material_sigma_comp 10 -bc_right_ux 0.3*t -ts_dt 0.02 -output_fields 0")
        stress = run["reaction_right_x"] / 0.125
        opening = (run["displacement_right_x"] - stress * 2 * 0.96 / 100)[stress.argmax():]
        self.close(stress[stress.argmax():], np.exp(-opening / 0.04), atol=0.05)
        self.assertLess(stress[-1], 0.015)
        self.close(run["elastic_energy"][-1] + run["fracture_energy"][-1], run["external_work"][-1], rtol=0.01)

    def test_a_cell_keeps_its_strength_on_a_new_mesh_and_across_a_restart(self):
        if not HAS_P4EST:
            self.skipTest("needs p4est")
        plate = [box(n=4, length=2), "-damage_L 0.4 -material_nu 0.2 -material_sigma_comp 4 -bc_left_ux 0 -mesh_adapt",
                 "-material_thickness 1+0.3*(x-1)^2 -bc_bottom_uy 0 -bc_top_uy 0.02*t -bc_right_ux 0.05*t -ts_dt 0.1",
                 "-damage_strength drucker_prager -checkpoint_steps 50 -output_fields 0"]
        whole = self.solve(*plate)
        half = self.solve(*plate, "-ts_max_time 0.6")
        self.assertGreater(half["max_damage"][-1], 0.05)
        self.close_in_time(self.solve(*plate, "-restart", half.folder, ranks=2), whole, "reaction_right_x", atol=2e-3)

    def test_strengths_that_cannot_be_met_are_refused(self):
        for options, texts in (("-material_sigma_comp 0.5", ["below the tensile", "at least 1"]),
                               ("-material_sigma_comp -10", ["above 0"]),
                               ("-material_sigma_comp 10 -damage_L 1.9", ["strength surface", "at most"]),
                               ("-damage_strength mohr_coulomb", ["-material_sigma_comp"]),
                               ("-material_sigma_comp 10 -damage_model at1", ["at1"]),
                               ("-material_sigma_comp 10 -damage_split voldev", ["Leave out -damage_split"])):
            self.refused([box(), SOLID, LOADS["tension"], options], *texts)
