"""fissura-fit, on curves that are exact or that fissura made with known constants."""

import json
import signal
import subprocess

import numpy as np

from commands import call
from harness import ROOT, RunTest, words
import exact
import product
from fissura.fit.command import main

# The bar of options/bar.opts on a coarse mesh. Its sigma_c is 2, and its Gc 0.1.
BAR = f"""-mesh "{ROOT / 'meshes/bar.geo'}"
-mesh_param h=0.004 -scheme arclength -arclength_resolution 0.08 -damage_L 0.02
-material_E 10 -material_Gc 0.1 -material_sigma_c 2 -material_neck_area 0.5 -bc_left_ux 0 -bc_right_ux t
"""
ELASTIC = "-scheme vi -ts_max_time 0.05 -ts_dt 0.025"
COLUMNS = "--x displacement_right_x --y reaction_right_x"
BOTH = "material_Gc,material_sigma_c"


class Fit(RunTest):
    def setUp(self):
        super().setUp()
        self.write("bar.opts", BAR)

    def save(self, x, y, name="bar.csv"):
        np.savetxt(self.tmp / name, np.c_[x, y], delimiter=",")

    def curve(self, *options):
        run = self.solve("bar.opts -output_fields 0", *options)
        return run["displacement_right_x"], run["reaction_right_x"]

    def arguments(self, names, options, files="bar.opts bar.csv"):
        return words([f"--fit {names} {COLUMNS} -o fit {files} -- {options}"])

    def fit(self, *arguments):
        done = call(main, self.tmp, self.arguments(*arguments))
        self.assertEqual(done.returncode, 0, done.stderr)
        found = json.loads((self.tmp / "fit/fit.json").read_text())
        self.assertEqual(done.stderr, "".join(f"warning: {text}\n" for text in found["warnings"]))
        return found

    def test_a_stopped_fit_goes_on_to_the_constants_and_they_serve_another_case(self):
        x, y = self.curve()
        self.save(x, y)
        # This guess breaks the limit on L.
        arguments = BOTH, "-material_Gc 0.05 -material_sigma_c 4"
        with subprocess.Popen(product.command("fissura-fit", self.arguments(*arguments)), cwd=self.tmp, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as first:
            next(line for line in first.stdout if line.startswith("  run 3"))
            first.send_signal(signal.SIGTERM)
            first.communicate()
        self.assertEqual(first.returncode, 3)
        found = self.fit(*arguments)
        self.close(list(found["values"].values()), [0.1, 2], rtol=0.01)
        self.assertTrue(3 <= found["runs_reused"] < found["runs"] <= 30 and not found["warnings"], found)
        self.assertTrue((self.tmp / "fit/fit.png").exists())
        self.write("bar.opts", BAR.replace("sigma_c 2", "sigma_c 1").replace("area 0.5", "area 0.25"))
        self.close(self.curve("-options_file fit/fit.opts")[1].max(), 2 * 0.25, rtol=0.01)

    def test_two_noisy_specimens_give_the_constants_within_their_errors(self):
        self.write("thin.opts", BAR.replace("area 0.5", "area 0.2"))
        for seed, (name, area) in enumerate([("bar.csv", 0.5), ("thin.csv", 0.2)]):
            x, y = self.curve(f"-material_neck_area {area}")
            self.save(-x, -y + np.random.default_rng(seed).normal(0, 0.02 * y.max(), len(y)), name)
        found = self.fit(BOTH, "-material_Gc 0.2 -material_sigma_c 1", "bar.opts bar.csv thin.opts thin.csv")
        for name, value in ("material_Gc", 0.1), ("material_sigma_c", 2):
            self.assertTrue(abs(found["values"][name] - value) < 3 * found["errors"][name] < 0.1 * value, found)
        self.assertEqual(found["warnings"], [])

    def test_a_bilinear_law_comes_back(self):
        opening, traction = [0, 0.03, 0.28], [2, 0.5, 0]
        self.save(opening, traction, "law.csv")
        self.save(*self.curve("-damage_softening law.csv"))
        self.fit("softening", "-material_Gc 0.2 -material_sigma_c 1")
        law = np.loadtxt(self.tmp / "fit/softening.csv", delimiter=",", skiprows=1).T
        w = np.linspace(0, 0.4, 400)
        self.close(np.interp(w, *law), np.interp(w, opening, traction), atol=0.05 * 2)

    def test_a_compressive_strength_comes_back(self):
        self.write("bar.opts", f"""-mesh "{ROOT / 'meshes/rectangle.geo'}"
-mesh_param width=0.05,height=0.05 -damage_L 0.3 -material_E 100 -material_nu 0.2 -material_Gc 0.04 -material_sigma_c 1
-material_sigma_comp 10 -bc_left_ux 0 -bc_bottom_uy 0 -bc_right_ux -0.0075*t -ts_dt 0.1
""")
        self.save(*self.curve())
        found = self.fit("material_sigma_comp", "-material_sigma_comp 6")
        self.close(found["values"]["material_sigma_comp"], 10, rtol=0.01)
        self.assertEqual(found["warnings"], [])

    def test_what_the_data_do_not_determine_or_cannot_tell_apart_is_not_trusted(self):
        x = np.linspace(0, 0.05, 20)
        self.save(x, x / 0.11)
        found = self.fit("material_E,material_area,material_Gc", f"{ELASTIC} -material_E 15")
        self.assertLess(found["misfit"], 1e-3)
        self.assertRegex(" ".join(found["warnings"]), "tell material_E and material_area apart.*depend on material_Gc")
        for name, value in found["values"].items():
            self.assertGreater(found["errors"][name], value)

    def test_an_export_is_fitted_by_its_chosen_columns_zero_and_units(self):
        x = np.linspace(0, 0.05, 20)
        np.savetxt(self.tmp / "bar.csv", np.c_[2 * x, x - 3, x / 90, x / 110], delimiter=";", comments="",
                   header="Stroke;LVDT;Force command;Force\nmm;mm;kN;kN")
        found = self.fit("material_E --data-x LVDT --data-zero -3 --data-scale 1,1000", f"{ELASTIC} -material_E 15")
        self.close(found["values"]["material_E"], 10, rtol=1e-3)

    def test_a_limit_and_a_short_run_are_told(self):
        force, (opening, traction) = np.linspace(1, 0.1, 30), exact.band_law(1)
        self.save(np.r_[0, 0.11 * force + 0.004 * np.interp(force, traction[::-1], opening[::-1])], [0, *force])
        found = self.fit("material_Gc", "-material_Gc 0.02")
        # L = 0.02 allows no Gc below 2 L sigma_c^2 / E, and the data's is half of that.
        self.close(found["values"]["material_Gc"], 0.016, rtol=0.02)
        self.assertRegex(" ".join(found["warnings"]), "limit that -damage_L sets")
        self.assertGreater(found["errors"]["material_Gc"], 0.008)
        self.save(np.linspace(0, 0.1, 20), np.linspace(0, 0.1, 20) / 0.11)
        found = self.fit("material_E", ELASTIC)
        self.assertRegex(" ".join(found["warnings"]), "ends before the data do: the last 50 %")
        self.assertGreater(found["errors"]["material_E"], 3)

    def test_bad_input_gets_one_message_and_writes_nothing(self):
        x = np.linspace(0, 0.05, 20)
        self.save(x, x / 0.11)
        self.save(x, x / 110, "kN.csv")
        self.write("law.opts", BAR + "-damage_softening hordijk")
        for cause, names, files in (("no first guess", "material_G", "bar.opts bar.csv"), ("pairs", BOTH, "bar.opts"),
                                    ("case's units", "material_E", "bar.opts kN.csv"),
                                    ("one material", BOTH, "bar.opts bar.csv law.opts bar.csv")):
            done = call(main, self.tmp, self.arguments(names, ELASTIC, files))
            self.assertEqual(done.returncode, 2, done.stderr)
            self.assertRegex(done.stderr, f"^error: .*{cause}.*\n$")
            self.assertFalse((self.tmp / "fit").exists())
