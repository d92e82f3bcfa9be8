"""Pictures of meshes that change or hold every shape, and of measured curves."""

import h5py
import numpy as np
from PIL import Image

from commands import call
from harness import DATA, ROLLERS, RunTest, box
import fissura
from fissura import charts, plot
from fissura.cells import SHAPES, Grid
from fissura.measured import read_measured
from fissura.pictures import Painter
from fissura.raster import Raster, outline
from fissura.solid import facing_edges, sharp_edges

CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], dtype=float)


def two_cells(dim, refined):
    """A body 2 long, whose second cell may be halved, so that nodes hang on the first."""
    unit = CUBE[:2**dim]
    corners = np.concatenate([unit, *((unit + at) / 2 + [1, 0, 0] for at in unit)] if refined else
                             [unit, unit + [1, 0, 0]])
    points, cells = np.unique(corners, axis=0, return_inverse=True)
    return points, cells.reshape(-1, 2**dim)


def length(edges):
    return np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1).sum()


class Pictures(RunTest):
    def store(self, topology, meshes):
        """A run with a frame for each mesh, whose damage is x / 2."""
        folder, frames = self.new_folder(), ""
        self.write(f"{folder}/history.csv", "step,time,fracture_energy,elastic_energy,kinetic_energy,external_work,"
                   "thermal_work\n0,0,0,0,0,0,0\n1,1,1,2,0,-1,4\n")
        with h5py.File(folder / "fields.h5", "w") as file:
            for i, (points, cells) in enumerate(meshes):
                file.update({f"{i}/x": points, f"{i}/c": cells, f"{i}/d": points[:, 0] / 2})
                x, c, d = (f"<DataItem>fields.h5:/{i}/{name}</DataItem>" for name in "xcd")
                frames += (f'<Grid><Time Value="{i}"/><Topology TopologyType="{topology}">{c}</Topology><Geometry>{x}'
                           f'</Geometry><Attribute Name="damage" Center="Node">{d}</Attribute></Grid>')
        self.write(f"{folder}/fields.xdmf", f"<Xdmf><Domain><Grid>{frames}</Grid></Domain></Xdmf>")
        return fissura.load(folder)

    def plot(self, *arguments, code=0):
        done = call(plot.main, self.tmp, *arguments)
        self.assertEqual(done.returncode, code, done.stderr)
        return done

    def test_hanging_nodes_leave_no_holes(self):
        points, cells = two_cells(2, True)
        for angle in np.linspace(0.1, 1.5, 15):
            turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
            grid = Grid((points - [1, 0.5, 0]) @ turn, {"quad": cells}, {})
            self.assertTrue(Raster(grid, 200, (-0.3, 0.3, -0.3, 0.3)).inside.all())

    def test_each_frame_is_drawn_on_its_own_mesh(self):
        run = self.store("Quadrilateral", [two_cells(2, False), two_cells(2, True)])
        self.assertEqual([len(run.frame(k).cells_dict["quad"]) for k in (0, 1)], [2, 5])
        self.close(length(outline(run)), 6)
        painter = Painter(run, with_mesh=True)
        for frame, edges in (0, 7), (1, 10):
            self.close(painter.image("damage", frame, 100), np.tile(np.arange(0.005, 1, 0.01), (50, 1)), atol=0.011)
            lines = np.concatenate([line.get_xydata() for line in painter.damage(frame).axes[0].lines])
            self.close(length(lines.reshape(-1, 3, 2)), edges)
        for flags in [], ["--mesh"]:
            self.plot(run.folder, *flags)
            with Image.open(run.folder / "crack.gif") as animation:
                self.assertEqual(animation.n_frames, 2)
        self.assertIn([0, 3], [list(line.get_ydata()) for line in charts.energies([run]).axes[0].lines
                               if line.get_label() == "all work"])

    def test_a_corner_or_a_line_may_start_with_a_minus(self):
        run, pictures = self.store("Quadrilateral", [two_cells(2, False)]), []
        for flags in "--zoom -2,0,1,1 --sec -.5,0.5,2,0.5", "--zoom=-2,0,1,1", "":
            self.plot(flags, run.folder)
            pictures.append((run.folder / "damage.png").read_bytes())
        self.assertTrue(pictures[0] == pictures[1] != pictures[2])
        self.assertTrue((run.folder / "section.png").exists())

    def test_hanging_nodes_leave_no_faces_inside_a_solid_but_a_notch_keeps_its_own(self):
        run = self.store("Hexahedron", [two_cells(3, True)])
        self.close(length(sharp_edges(run)), 16)
        self.assertEqual(len(run.grid().surface["quad"]), 5 + 5 * 4)
        self.close(length(facing_edges(run.grid(), "along z")), 10)
        points, cells = two_cells(2, True)
        cells[0, 1] = len(points)
        self.close(length(outline(Grid(np.r_[points, [[1, 0, 0]]], {"quad": cells}, {}))), 8)

    def test_wedges_and_pyramids_load_and_fill_their_cells(self):
        points = np.r_[CUBE, [[2, 0, 0], [2, 0, 1], [0.5, 0.5, 2]]]
        run = self.store("Mixed", [(points, [9, *range(8), 8, 1, 8, 2, 5, 9, 6, 7, 4, 5, 6, 7, 10])])
        blocks = run.frame().cells_dict
        self.assertEqual({name: rows.shape for name, rows in blocks.items()},
                         {name: (1, SHAPES[name].corners) for name in ("hexahedron", "wedge", "pyramid")})
        corners = points[run.simplices]
        self.close(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 6, 1 + 1 / 2 + 1 / 3)
        self.plot(run.folder, "--mesh")

    def test_a_measured_curve_lies_behind_the_force_that_it_stands_for(self):
        run = self.solve(box(), ROLLERS, "-bc_right_ux -0.001*t -ts_dt 0.5 -gauge_cmod 0,0,0.5,0 -output_fields 0")
        data = self.write("lab.csv", "CMOD;Load\nmm;N\n0;0\n-0,0002;-0,05\n-0,0004;-0,09\n")
        travel, gauge = charts.force([run], data=[read_measured(data, "gauge_cmod", "reaction_right_x")]).axes
        self.assertEqual(len(travel.lines), 1)
        self.close(gauge.lines[0].get_xydata(), [[0, 0], [0.0002, 0.05], [0.0004, 0.09]])
        self.assertLess(gauge.lines[0].zorder, gauge.lines[1].zorder)
        self.plot(run.folder, "--data", self.write("bad.csv", "nothing"), code=2)
        self.assertFalse((run.folder / "force.png").exists())
        self.plot(run.folder, "--data", data)
        self.assertTrue((run.folder / "force.png").exists())

    def test_an_export_is_drawn_by_its_chosen_columns_and_other_units_get_a_warning(self):
        x = np.linspace(0, 0.2, 21)
        history = np.c_[x, 1.2 * x, x, -1300 * x / 0.04 * np.exp(1 - x / 0.04), np.zeros((21, 4))]
        np.savetxt(self.write("run/history.csv", ""), history, delimiter=",", comments="",
                   header="time,displacement_load_y,gauge_cmod,reaction_load_y," + ",".join(charts.ENERGIES))
        kilo, zwick, offset = (DATA / "lab" / name for name in ("kN.csv", "zwick.TRA", "preload_offset.csv"))
        for cause, *flags in ("Standard travel", zwick), ("--data-zero", offset), ("2 times", kilo, "--data-x 1 " * 2):
            self.assertRegex(self.plot("run --data", *flags, code=2).stderr, f"^error: .*{cause}.*\n$")
        self.assertEqual(len(list((self.tmp / "run").iterdir())), 1)
        self.assertRegex(self.plot("run --data", kilo).stderr, "^warning: .*kN.* 1.367 .* 1300 .*--data-scale.*\n$")
        gaps = self.write("gaps.csv", kilo.read_text() + "0.19,nan\nnan,nan\n")
        done = self.plot("run --data", gaps, "--data", zwick, "--data-x 1 --data-x", ["Standard travel"],
                         "--data-scale -1,1000 --data-scale 1,1")
        self.assertEqual(done.stderr, "")
        self.assertRegex(done.stdout, "41 rows of CMOD.*peak of 1367.3.*\n.*41 rows of Standard travel.*peak of 1047.8")
