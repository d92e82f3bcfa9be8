"""The iterative solvers against factorisations, and answers that must not depend on a solver or on rounding."""

import re

import numpy as np

from harness import DATA, RunTest, box, case

BLOCK = [DATA / "notched_block.opts", "-mesh_param h=5 -damage_L 15 -ts_dt 0.002 -output_fields 0"]
BEAM = [case("beam"), "-mesh_param h=5 -damage_L 15 -ts_dt 0.02 -output_fields 0"]


class Ridges(RunTest):
    """A band that is centred on a row of nodes becomes unstable, and must move into the cells on one side."""

    def test_rounding_chooses_only_between_mirror_images(self):
        trapezoid = [case("trapezoid"), "-mesh_param h=25 -damage_L 100 -ts_max_time 0.47"]
        usual = self.solve(*trapezoid)
        # Sweeps without acceleration only ever lower the energy. Run to a change of 1e-6, they end at 54.3; the
        # centred band has dissipated 34.
        self.close(usual["fracture_energy"][-1], 54.3, rtol=0.02)
        for other in "-assembly_simd baseline", "-scheme monolithic":
            run = self.solve(*trapezoid, other)
            self.close_in_time(run, usual, "fracture_energy", rtol=0.005, atol=0.01)

    def test_a_factorisation_without_pivots_follows_the_same_path(self):
        bar = [case("bar"), "-mesh_param h=0.002"]
        usual = self.solve(*bar)
        damage = np.sort(usual.field("damage"))
        self.assertLess(damage[-1] - damage[-2], 0.3 * (damage[-1] - damage[-3]))
        self.close(usual["time"][-1], 0.326, rtol=0.03)
        for solver, ranks in (("-pc_factor_mat_solver_type petsc", 1), ("-pc_type lu", 1), ("-pc_type redundant", 2)):
            with self.subTest(solver):
                run = self.solve(*bar, solver, ranks=ranks)
                self.close(run["time"], usual["time"], rtol=1e-3)
                self.assertNotIn("warning", run.err)


class Iterative(RunTest):
    def same_curve(self, run, reference, force, tolerance):
        limit = tolerance * np.abs(reference[force]).max()
        if run.option("scheme") == "arclength":
            self.close(np.interp(reference["time"], run["time"], run[force]), reference[force], atol=limit)
        else:
            self.close_in_time(run, reference, force, atol=limit)
        self.close(run["fracture_energy"][-1], reference["fracture_energy"][-1], rtol=tolerance)

    def test_multigrid_gives_the_factorised_answer_past_the_peak(self):
        # The answer depends a little on the steps, and only `vi` adds some round the peak.
        vi, coupled = (self.solve(*BLOCK, "-u_pc_type cholesky -u_pc_factor_mat_ordering_type nd -scheme", scheme)
                       for scheme in ("vi", "monolithic"))
        self.assertLess(vi["reaction_top_y"][-1], 0.8 * vi["reaction_top_y"].max())
        for scheme, ranks, direct, tolerance in (("vi", 3, vi, 1e-3), ("monolithic", 1, coupled, 1e-3),
                                                 ("arclength", 2, vi, 0.01)):
            with self.subTest(scheme):
                run = self.solve(*BLOCK, "-arclength_resolution 0.06 -u_ksp_view -scheme", scheme, ranks=ranks)
                self.assertIn("multigrid", run.out)
                self.same_curve(run, direct, "reaction_top_y", tolerance)

    def test_the_factors_that_follow_the_crack_give_the_answer_of_petscs(self):
        library = self.solve(*BEAM, "-u_pc_type cholesky")
        for ranks in 1, 4:
            run = self.solve(*BEAM, "-u_ksp_view", ranks=ranks)
            self.assertIn("multifrontal", run.out)
            self.same_curve(run, library, "reaction_load_y", 1e-3)
        # An elastic step shows that they are the matrix's own: single precision gains five digits or more at a time.
        for mesh, ranks in (BEAM, 3), ([*BLOCK, "-mesh_param h=10 -damage_L 28"], 2):
            counts = self.solve(*mesh, "-ts_dt 1e-5 -ts_max_steps 1", ranks=ranks).summary["iterations"]
            self.assertLessEqual(counts["displacement_krylov"], 2 * counts["displacement_newton"])

    def test_a_long_interface_hands_a_plate_to_multigrid_and_its_thin_level_to_gamg(self):
        plate = [box(n=40), "-damage_L 0.1 -material_Gc 0.01 -initial_damage abs(y-0.51)<0.02&&x<0.3 -bc_bottom_ux 0",
                 "-bc_bottom_uy 0 -bc_top_ty 0.17*t -ts_dt 1 -output_fields 0"]
        one, many = self.solve(*plate), self.solve(*plate, "-partition_parts 2 -log_view", ranks=8)
        self.assertIn("PCSetUp_GAMG", many.out)
        self.assertEqual(one.summary["largest_factorisation"], 2 * one.summary["nodes"])
        self.assertLess(many.summary["largest_factorisation"], one.summary["nodes"] / 4)
        self.assertGreater(np.ptp(one["fracture_energy"]), 0)
        for column in "displacement_top_y", "fracture_energy":
            self.close(np.ptp(many[column]), np.ptp(one[column]), rtol=1e-3)
        counts = many.summary["iterations"]
        self.assertLess(counts["displacement_krylov"], 15 * counts["displacement_newton"])

    def test_a_few_ranks_that_share_a_crack_along_its_length_still_factorise(self):
        plate = [case("surfing"), "-mesh_param n=8 -initial_damage abs(y-0.01)<0.04&&x<15 -bc_rim_ux 0",
                 "-bc_rim_uy 1e-4*t*y -ts_max_time 1 -ts_dt 0.5 -output_fields 0"]
        one = self.solve(*plate)
        self.assertGreater(np.ptp(one["fracture_energy"]), 0)
        for ranks in 2, 5:
            with self.subTest(ranks):
                run = self.solve(*plate, ranks=ranks)
                self.close(run.summary["largest_factorisation"] * ranks, 2 * run.summary["nodes"], rtol=0.25)
                for column in "elastic_energy", "fracture_energy":
                    self.close(run[column][-1], one[column][-1], rtol=1e-4)
                # For each Newton step: ranks with few nodes sweep no patches, and so take more of those.
                counts = [r.summary["iterations"] for r in (run, one)]
                many, few = (c["displacement_krylov"] / c["displacement_newton"] for c in counts)
                self.assertLess(many, 1.3 * few)

    def test_the_blocks_give_the_answer_of_the_whole_matrix(self):
        for scheme, ranks in ("monolithic", 2), ("arclength", 1):
            with self.subTest(scheme):
                run = self.solve(*BEAM, "-ksp_view -scheme", scheme, ranks=ranks)
                self.assertIn("block Gauss-Seidel", run.out)
                self.same_curve(run, self.solve(*BEAM, "-pc_type lu -scheme", scheme), "reaction_load_y", 1e-3)

    def test_fieldsplit_gives_it_too_on_one_distributed_dmplex(self):
        beam = [*BEAM, "-ts_max_time 0.08 -arclength_resolution 0.2 -check_stability off"]
        for scheme, more in (("monolithic", "-assembly petscfe -dm_view"),
                             ("arclength", "-fieldsplit_displacement_pc_type gamg")):
            with self.subTest(scheme):
                run = self.solve(*beam, more, "-pc_type fieldsplit -ksp_view -scheme", scheme, ranks=2)
                usual = self.solve(*beam, "-scheme", scheme)
                self.assertGreater(usual["max_damage"][-1], 0.1)
                for column in "reaction_load_y", "fracture_energy":
                    self.close(run[column][-1], usual[column][-1], rtol=1e-4)
                self.assertRegex(run.out, r"(?s)type: fieldsplit.*fieldsplit_displacement_.*fieldsplit_damage_")
                if "-dm_view" not in more:
                    continue
                self.assertEqual(run.out.count("DM Object"), 1)
                self.assertRegex(run.out, r"(?s)DM Object: body 2 MPI.*type: plex.*Field displacement.*Field damage")
                cells = re.search(r"2-cells per rank: (\d+)(?: \(\d+\))? (\d+)", run.out).groups()
                self.assertEqual(sum(map(int, cells)), run.summary["cells"])
