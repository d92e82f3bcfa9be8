"""A mesh in .h5, which all ranks read together, gives what the .msh gives."""

import re
import shutil
import subprocess
import unittest

import h5py
import numpy as np

from commands import call
from fissura.convert.command import main
from harness import DATA, HAS_P4EST, MATERIAL, ROLLERS, ROOT, RunTest, branching, fault
from test_meshes import FALL, LEFT, QUAD, RIGHT, TRIANGLES, msh
from test_properties import UNITS

FAULTS = DATA / "faults"
EXACT = "-ts_dt 1 -force_tolerance 1e-11"
PULL = f"{MATERIAL} {ROLLERS} -bc_right_tx 0.3 {EXACT}"


class MeshFileTest(RunTest):
    def convert(self, source, target="a.h5"):
        done = call(main, self.tmp, source, target)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def mesh(self, script, *flags, dim=2, **parameters):
        """Writes a.msh and a.h5."""
        numbers = [word for name, value in parameters.items() for word in ("-setnumber", name, str(value))]
        subprocess.run(["gmsh", f"-{dim}", script, "-setnumber", "dim", str(dim), *numbers, *flags, "-o",
                        self.tmp / "a.msh"], check=True, capture_output=True)
        return self.convert("a.msh")

    def same(self, *arguments, ranks=3, tolerance=1e-8):
        """The .h5 on these ranks against the .msh on one."""
        run, expected = self.solve(*arguments, "-mesh a.h5", ranks=ranks), self.solve(*arguments, "-mesh a.msh")
        for array in "mesh/coordinates", "mesh/cells":
            self.close(run.array(array), expected.array(array))
        self.assertEqual(list(run.history), list(expected.history))
        for column in expected.history:
            unit = next((unit for unit in UNITS if re.search(unit, column)), f"^{re.escape(column)}$")
            scale = max(np.abs(expected[other]).max() for other in expected.history if re.search(unit, other))
            self.close(run[column], expected[column], atol=tolerance * scale)
        for field in "displacement", "damage", "stress":
            self.close(run.field(field), expected.field(field), atol=tolerance * np.abs(expected.field(field)).max())
        described = ("  mesh", "  groups", "  note")
        self.assertEqual(*([line for line in own.out.splitlines() if line.startswith(described)]
                           for own in (run, expected)))
        self.assertEqual(len(run.summary["warnings"]), len(expected.summary["warnings"]), run.err)
        return run


class SameResults(MeshFileTest):
    def test_every_shape_with_groups_of_the_file_and_by_position(self):
        for dim, simplices, n, ranks in (1, 0, 40, 3), (2, 0, 24, 4), (2, 1, 12, 1), (3, 0, 4, 2), (3, 1, 6, 5):
            with self.subTest(dim=dim, simplices=simplices):
                self.mesh(DATA / "box.geo", dim=dim, n=n, simplices=simplices)
                supports = ["-bc_left_ux 0", "-bc_bottom_uy 0", "-bc_back_uz 0"][:dim]
                run = self.same(MATERIAL, *supports, EXACT, "-bc_right_tx 0.1 -material_near_E 200 -damage_L 0.3",
                                "-group_end x>1-1e-9 -bc_end_pressure -0.2 -group_stiff x>0.49&&x<0.76",
                                "-material_stiff_nu 0.1 -group_inner abs(x-0.5)<1e-6 -bc_inner_fx",
                                0.05 / (n + 1) ** (dim - 1), "-material_sigma_c 10 -material_Gc 4", ranks=ranks)
                self.close(run["reaction_left_x"][-1], -0.35, rtol=1e-8)

    def test_all_four_solid_cells_together(self):
        self.mesh(DATA / "hybrid.geo", dim=3)
        run = self.same(MATERIAL, EXACT, "-damage_L 1.5 -group_a x<1e-6 -group_b x>2-1e-6 -bc_skin_pressure 0.1",
                        "-bc_a_ux 0 -bc_a_uy 0 -bc_a_uz 0 -bc_b_ty 0.01")
        self.assertIn("(tetrahedron, pyramid, wedge, hexahedron)", run.out)

    def test_mixed_and_clockwise_cells_on_more_ranks_than_cells(self):
        self.convert(self.write("a.msh", msh(["3 2 1 1 4 5 2 1", "2 2 2 2 6 3 2", TRIANGLES[1], LEFT, RIGHT])))
        run = self.same(MATERIAL, EXACT, "-material_nu 0 -material_2_E 50 -bc_1_ux 0 -bc_1_uy 0 -bc_2_tx 0.5",
                        "-group_top y>0.9 -bc_top_ty 0", ranks=5)
        self.close(run["displacement_2_x"][-1], 0.015, rtol=1e-9)

    def test_a_crack_through_new_partitions_and_a_restart_from_the_msh(self):
        self.mesh(ROOT / "meshes/branching.geo", h=0.5)
        case = [branching()[0], "-damage_tolerance 1e-8 -output_fields 2 -output_rows 10 -output_precision double"]
        run = self.same(*case, "-ts_max_time 30e-6 -checkpoint_steps 1000", ranks=4, tolerance=1e-4)
        self.assertGreater(run["max_damage"][-1], 0.9)
        self.assertGreater(run.summary["iterations"]["rebuilds"], 0)
        for mesh, ranks, steps in ("a.msh", 1, 1), ("a.h5", 2, 2):
            more = self.solve(*case, "-mesh", mesh, "-ts_max_steps", run.summary["steps"] + steps,
                              "-checkpoint_steps 1000 -restart", run.folder, ranks=ranks, folder=run.folder)
            self.assertEqual(more.summary["first_step"], run.summary["steps"] + steps - 1)

    def test_the_partition_is_as_even_as_that_of_the_msh(self):
        """The busiest rank's cells include its ghosts, so a ragged partition shows too."""
        self.mesh(DATA / "box.geo", n=80, simplices=1)
        for options in "", "-partition_parts 4", "-petscpartitioner_type simple":
            found, expected = (self.solve("-mesh", mesh, FALL, options, ranks=3).summary["imbalance"]["cells"]
                               for mesh in ("a.h5", "a.msh"))
            self.assertLess(found, 1.03 * expected, options)

    @unittest.skipUnless(HAS_P4EST, "it needs p4est")
    def test_refinement_follows_the_curves_of_a_second_order_mesh(self):
        script = self.write("tube.geo", (FAULTS / "tube.geo").read_text().replace("21", "3").replace("31", "4"))
        self.mesh(script, "-order", "2")
        case = [MATERIAL, ROLLERS, EXACT, "-bc_bore_pressure 0.1 -damage_L 1.5"]
        self.assertIn("only their corners", self.same(*case).out)
        self.close(self.same(*case, "-mesh_refine 3", ranks=2).summary["volume"], 2 * np.pi, rtol=2e-3)

    @unittest.skipUnless(HAS_P4EST, "it needs p4est")
    def test_another_format_keeps_its_node_sets(self):
        listing = self.convert(FAULTS / "rollers.inp", "a.msh").stdout
        self.assertEqual(self.convert(FAULTS / "rollers.inp").stdout, listing.replace("a.msh", "a.h5"))
        self.close(self.same(fault("rollers"), EXACT, ranks=2)["probe_on_uy"][-1], -0.01, rtol=1e-9)
        self.same(fault("rollers"), EXACT, "-mesh_refine 0")

    def test_nodes_are_put_on_the_axis(self):
        case = [fault("off_axis"), EXACT, "-mesh_refine 0 -bc_top_ty 0.5*t"]
        self.mesh(FAULTS / "plate.geo", X0=1e-5)
        self.assertIn("are put on it", self.same(*case).out)
        self.mesh(FAULTS / "plate.geo", X0=0.02)
        self.warned(self.same(*case, "-probe_axis 1,2"), "short of the axis")

    def test_what_only_the_whole_mesh_shows_is_still_said(self):
        self.assertRegex(self.mesh(FAULTS / "unglued.geo").stderr, r"\Awarning: the mesh is 2 separate bodies.*\n\Z")
        self.warned(self.same(fault("unglued"), EXACT, "-body_y 1e-3"), "2 separate bodies")
        self.mesh(FAULTS / "hinge.geo")
        self.refused([fault("hinge"), "-mesh a.h5"], "hinge at (1, 1)", ranks=3)
        self.convert(self.write("a.msh", msh([QUAD, *TRIANGLES, "1 2 3 3 6 7"])))
        self.refused(["-mesh a.h5", FALL, "-bc_3_ux 0"], "not embedded", ranks=2)

    def test_groups_by_position_are_checked_across_ranks(self):
        self.mesh(DATA / "box.geo", n=10)
        for options, finding in [("-group_a abs(x-0.5)<0.15&&y>0.999 -bc_a_ty 0.1", "length of 0.2, and its formula "
                                  "describes 0.3"), ("-group_a abs(x-0.5)<0.15 -material_a_E 50", "size of 0.2, and"),
                                 ("-group_a x<0.01||abs(x-0.85)<0.01 -bc_a_uy 0", "contains no node")]:
            self.warned(self.same(PULL, options, ranks=4), finding)
        self.refused(["-mesh a.h5", PULL, "-group_a x>2"], "empty", "x from 0 to 1, y from 0 to 1", ranks=3)
        self.refused(["-mesh a.h5", PULL, "-group_a sqrt(1.95-x-y)"], "not a number at (1, 1)", ranks=3)


class BadInput(MeshFileTest):
    def setUp(self):
        super().setUp()
        self.mesh(DATA / "box.geo", n=8)

    def edited(self, edit):
        shutil.copy(self.tmp / "a.h5", self.tmp / "b.h5")
        with h5py.File(self.tmp / "b.h5", "r+") as file:
            edit(file)
        return ["-mesh b.h5", PULL]

    def test_another_kind_of_file_is_named_as_such(self):
        whole = (self.tmp / "a.h5").read_bytes()
        results = self.solve("-mesh a.h5", PULL).folder / "fields.h5"
        for path, cause, cure in [
            ("none.h5", "no readable file", "relative to"), (self.write("empty.h5", ""), "not an HDF5", "import"),
            (self.write("text.h5", (self.tmp / "a.msh").read_text()), "not an HDF5 file", "fissura-import"),
            (self.write("cut.h5", whole[:len(whole) // 2]), "cut off", "Copy it again"),
            (results, "holds results", "-restart"), (DATA / "import/dolfinx_box.h5", "not a mesh that", ".xdmf"),
        ]:
            self.refused(["-mesh", path, PULL], cause, cure, ranks=2)
        self.refused(self.edited(lambda file: file.attrs.modify("format_version", 2)), "format version 2", "later")
        self.refused(["-mesh a.h5 -mesh_param n=4", PULL], "-mesh_param", "no parameters", ranks=2)
        self.refused(["-mesh a.h5 -mesh_size 1", PULL], "-mesh_size", "STEP", ranks=2)

    def test_a_flipped_bit_is_found(self):
        for array, ranks in ("coordinates", 3), ("cells/entity", 1):
            with h5py.File(self.tmp / "a.h5") as file:
                chunk = file[array].id.get_chunk_info(0)
            content = bytearray((self.tmp / "a.h5").read_bytes())
            content[chunk.byte_offset] ^= 1
            self.refused(["-mesh", self.write("b.h5", bytes(content)), PULL], f"damaged, in {array}", ranks=ranks)

    def test_a_fault_that_only_the_last_rank_reads_stops_all(self):
        for array, value, cause in [("cells/nodes", 81, None), ("cells/position", 0, None), ("cells/entity", 2, None),
                                    ("cells/first_element", 0, None), ("groups/elements", 80, None),
                                    ("coordinates", np.nan, None), ("coordinates", 5, "inverted")]:
            with self.subTest(array):
                def spoil(file):
                    file[array][-1] = value
                self.refused(self.edited(spoil), cause or f"damaged, in {array}", ranks=3)
        self.refused(self.edited(lambda file: file.pop("groups/table")), "damaged, in groups/table", ranks=2)

    def test_a_bad_mesh_is_not_converted(self):
        before = (self.tmp / "a.h5").read_bytes()
        for text, cause in (msh(["3 2 1 1 1 2 4 5"]), "has an inverted cell"), (msh([QUAD])[:-20], "is cut off"):
            done = call(main, self.tmp, self.write("bad.msh", text).name, "a.h5")
            self.assertEqual(done.returncode, 2)
            self.assertRegex(done.stderr, rf"\Aerror: bad\.msh {cause}.*\n\Z")
        done = call(main, self.tmp, "a.msh", "none/a.h5")
        self.assertEqual((done.returncode, "cannot be written" in done.stderr), (2, True))
        self.assertEqual((self.tmp / "a.h5").read_bytes(), before)
        self.assertEqual(sorted(path.name for path in self.tmp.iterdir()), ["a.h5", "a.msh", "bad.msh"])


class Versions(MeshFileTest):
    def test_a_file_of_the_first_version_still_runs(self):
        run = self.solve("-mesh", DATA / "meshes/1/box.h5", PULL, "-material_nu 0 -material_far_E 50", ranks=2)
        self.close(run["displacement_right_x"][-1], 0.3 * (0.5 / 100 + 0.5 / 50), rtol=1e-9)
