"""The branching case must not depend on how it is solved."""

import numpy as np

from harness import ROOT, RunTest, box, branching, case


class Branching(RunTest):
    def dissipated(self, *arguments, **options):
        return self.solve(*arguments, **options)["fracture_energy"][-1]

    def test_ranks_and_parts_do_not_matter(self):
        for scheme in "vi", "alm", "history":
            energies = [self.dissipated(branching(0.5), "-scheme", scheme, ranks=ranks) for ranks in (1, 2, 3)]
            self.close(energies, energies[0], rtol=1e-4)

    def test_si_units_give_the_same_crack(self):
        script = (ROOT / "meshes/branching.geo").read_text()
        metres = self.write(
            "si.geo",
            script.replace("width = 100;  height = 40;  notch_x = 50;  notch_y = 20;",
                           "width = 0.1;  height = 0.04;  notch_x = 0.05;  notch_y = 0.02;"))
        for scheme in "vi", "alm", "history":
            si = self.dissipated(
                branching(0.0005), "-scheme", scheme, "-mesh", metres, "-material_E 32e9 -material_rho 2450",
                "-material_Gc 3 -material_sigma_c 3.08e6 -damage_L 1.25e-3 -bc_top_ty 1e6 -bc_bottom_ty -1e6",
                "-tip_origin 0.05,0.02")
            self.close(si, self.dissipated(branching(0.5), "-scheme", scheme), rtol=1e-4)

    def test_either_assembly_and_either_damage_solver_agree(self):
        for scheme in "vi", "alm", "history":
            with self.subTest(scheme):
                usual = self.solve(branching(), "-scheme", scheme)
                whole = self.solve(branching(), "-scheme", scheme, "-damage_solver snes", ranks=2)
                self.close(whole.field("damage"), usual.field("damage"), atol=1e-3)
                self.close(whole["fracture_energy"][-1], usual["fracture_energy"][-1], rtol=1e-4)
        self.close(self.dissipated(branching(), "-scheme history -assembly petscfe"), usual["fracture_energy"][-1],
                   rtol=1e-6)

    def test_damage_never_falls_and_never_passes_one(self):
        for options in ("-scheme vi", "-scheme alm",
                        "-scheme alm -damage_degradation quasi_linear", "-scheme alm -alm_penalty 10"):
            run = self.solve(branching(end=50e-6), options, "-output_fields 250")
            damage = np.array([run.field("damage", frame) for frame in range(len(run.frame_times))])
            self.assertTrue(damage.min() == 0 and 0.99 < damage.max() <= 1 and np.diff(damage, axis=0).min() == 0,
                            options)

    def test_implicit_and_explicit_agree_as_the_step_falls(self):
        def gap(dt):
            runs = [
                self.dissipated(branching(2.5, 24e-6), f"-damage_L 5 -scheme {scheme} -ts_dt {dt}")
                for scheme in ("vi", "monolithic")
            ]
            return abs(runs[1] / runs[0] - 1)

        coarse, fine = gap(4e-7), gap(1e-7)
        self.assertLess(fine, min(coarse / 4, 2e-3))

    def test_triangles_balance_their_energy(self):
        run = self.solve(branching(0.5, 50e-6), "-mesh_param triangles=1 -scheme vi")
        self.assertGreater(run["tip_x"][-1], 65)
        self.close(sum(run[f"{kind}_energy"][-1] for kind in ("elastic", "kinetic", "fracture")),
                   run["external_work"][-1], rtol=5e-3)


class Measurements(RunTest):
    STILL = "-analysis dynamic -material_rho 4 -damage_L 0.05 -output_rows 100"

    def test_the_tip_of_a_prescribed_crack_has_its_speed_and_angle(self):
        # A crack that runs at 0.5 along the diagonal from (0.1, 0.1), and another that is not connected to it.
        crack = "(abs(x-y)<0.01&&x>0.095&&(x-0.1)*sqrt(2)<0.5*t)||(x>0.95&&y<0.3)"
        run = self.solve(box(n=100), self.STILL,
                         f"-bc_near_damage {crack} -bc_far_damage {crack} -ts_max_time 1.6 -tip_origin 0.1,0.1",
                         "-tip_window 0.4",
                         ranks=3)
        self.close(run["tip_speed"][30:], 0.5, rtol=0.04)
        self.close(run.summary["crack_angle"], 45, atol=1e-6)
        self.close(run["tip_x"][-1], 0.1 + 0.8 / 2**0.5, atol=0.01)

    def test_fragments_share_out_the_bands(self):
        for dim, ranks in (2, 1), (2, 3), (3, 2):
            cuts = "abs(x-0.325)<0.03||(x>0.3&&abs(y-0.625)<0.03)"
            run = self.solve(box(dim, n=20), self.STILL, f"-initial_damage {cuts} -ts_max_steps 1 -ts_max_time 1",
                             ranks=ranks)
            self.close(sum(run.summary["fragments"]), 4, rtol=1e-12)
            self.close(run.summary["fragments"], 4 * np.array([0.675 * 0.625, 0.325, 0.675 * 0.375]), rtol=0.01)

    def modulus(self, *arguments, ranks=1):
        run = self.solve(case("cylinder"), *arguments, "-ts_max_steps 1", ranks=ranks)
        return run.points[run.array("mesh/cells")].mean(axis=1), run.array("mesh/youngs_modulus") / 210e3 - 1

    def test_one_seed_gives_one_random_field_with_the_deviation_asked_for(self):
        for kernel in "exponential", "squared_exponential":
            options = f"-material_random_kernel {kernel} -mesh_param"
            coarse, field = self.modulus(options, "h=5,around=132")
            fine, finer = self.modulus(options, "h=1,around=700", ranks=2)
            radii = np.hypot(*coarse[:, :2].T)
            self.close([np.average(field, weights=radii),
                        np.average(field**2, weights=radii)**0.5], [0, 0.05], atol=1e-6)
            nearest = [np.square(fine - point).sum(axis=1).argmin() for point in coarse[::7]]
            self.close(finer[nearest], field[::7], atol=0.006)
        other = self.modulus(options, "h=5,around=132 -material_random_seed 2")[1]
        self.assertLess(abs(np.corrcoef(field, other)[0, 1]), 0.6)

    def test_the_random_modes_hold_the_variance_that_theory_gives(self):
        # The exponential kernel on a line of 4 lengths: lambda = 2 / (1 + w^2), w tan 2w = 1 or w + tan 2w = 0.
        run = self.solve(box(1, n=50), "-bc_left_ux 0 -bc_right_ux 0.001 -ts_dt 1 -material_random_std 0.1",
                         "-material_random_length 0.25 -material_random_modes 2")
        self.close(run.summary["random_variance_share"], (2 / (1 + 0.53844**2) + 2 / (1 + 1.14446**2)) / 4, rtol=1e-3)
