"""Narrow patches and short pulses: each has its right total, or gets a warning."""

import re

import numpy as np

from harness import DATA, HAS_P4EST, ROLLERS, RunTest, box, fault
from product import command, execute

HEAT = "-material_alpha 1e-5 -material_conductivity 1 -material_specific_heat 1 -material_rho 1"
LONG = "-ts_dt 1 -damage_L 3 -material_Gc 1"
SUPPORTS = {1: "-bc_left_ux 0", 2: ROLLERS, 3: ROLLERS + " -bc_back_uz 0"}


def options_with_formulas():
    for name in re.findall(r"^  -(\S+) EXPR$", execute(command("fissura", ["-help"])), re.M):
        head, choices, tail = re.fullmatch(r"([^{]*)\{?([^}]*)\}?(.*)", name).groups()
        yield from (head + choice + tail for choice in choices.split(","))


class EveryOption(RunTest):
    """A narrow feature must do what one of the same total does that fills a cell, or half of a step."""

    FEATURES = {"patch": ("(abs(abs(x-0.25)-0.1)<0.0025)", "0.02*(x<0.5)"),
                "pulse": ("(0.0221<t<0.0222)", "0.02*(0.02<t<0.025)")}
    USUAL = {"E": 100, "nu": 0.25, "Gc": 0.04, "sigma_c": 1, "sigma_comp": 10,
             "rho": 1, "thickness": 1, "area": 1, "alpha": 1e-5,
             "conductivity": 1, "specific_heat": 1, "convection": 1, "ambient": 1}

    def case(self, name):
        dim = 1 if name.endswith("area") else 3 if name.endswith("z") else 2
        heat = "-material_alpha 1e-5" if name == "temperature" else HEAT + " -bc_right_flux 1"
        film = "-bc_top_convection 1 -bc_top_ambient 1" if name.endswith(("convection", "ambient")) else ""
        needs = {"tool": "-tool_patch 2-x", "crac": "-initial_damage 0.5"}.get(name[:4], "")
        needs += f" -initial_v{name[-1]} 1e-4" if re.search("_k[yz]$", name) else ""
        return [box(dim, length=2, n=4, rows=2, layers=2), heat, film, needs,
                "-analysis dynamic -material_rho 1 -initial_vx 1e-6 -ts_dt 0.01",
                "-ts_max_time 0.06 -output_fields 0 -group_point x+y+z<1e-6 -probe_p", ",".join("1" * dim)]

    def response(self, name, value):
        """The run's complaint about the option, or else its last row."""
        group = "near" if name.startswith("material") else "point" if re.search("_f[xyz]$", name) else "top"
        option = "-" + name.replace("GROUP", group).replace("NAME", "patch")
        folder = self.new_folder()
        done = self.launch(*self.case(name), [option, value], "-output_dir", folder)
        if option in done.stderr:
            return done.stderr
        self.assertEqual(done.returncode, 0, done.stderr)
        history = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
        return np.array([history[column][-1] for column in history.dtype.names if column.startswith("probe_")])

    def test_each_has_the_right_total_or_a_warning(self):
        # A tool's shape and the volume of all cracks are not fields on the body.
        names = [name for name in options_with_formulas() if name not in ("tool_NAME", "crack_volume")]
        self.assertGreater(len(names), 45)
        for name, (feature, (narrow, wide)) in ((name, one) for name in names for one in self.FEATURES.items()):
            # A point has no room for a patch, and an initial state has no time.
            if re.search("_f[xyz]$" if feature == "patch" else "^initial_", name):
                continue
            usual = next((value for end, value in self.USUAL.items() if name.endswith("_" + end)), 0)
            size = usual / 2 if usual else 0.5 if name.endswith("damage") else 1e-3
            start = "(x>1.49)" if name == "group_NAME" else usual
            ramp = "t*" if name == "temperature" else ""
            with self.subTest(option=name, feature=feature):
                found = self.response(name, f"{start}+{size}*{ramp}{narrow}")
                if isinstance(found, str):
                    self.assertRegex(found,
                                     "not resolve|varies faster|depends on t|takes in no node|zero at every|rigid")
                    continue
                without, expected = (self.response(name, f"{start}+{size}*{ramp}{shape}")
                                     for shape in (f"1e-12*{wide}", wide))
                effect = np.abs(expected - without).max()
                self.assertGreater(effect, 1e-13)
                self.close(found, expected, atol=0.01 * effect)


class Space(RunTest):
    def test_a_load_narrower_than_a_cell_has_its_total(self):
        self.close(self.quiet(self.solve(fault("patch_load"), ranks=2))["load_top_y"][-1], -3, rtol=1e-6)
        for dim, simplices, formula, total in ((2, 0, "t*exp(-((x-0.3)/1e-4)^2)", np.sqrt(np.pi) * 1e-4),
                                               (2, 1, "abs(x-0.2)<1e-3*t", 2e-3),
                                               (3, 0, "t*((x-0.3)^2+(z-0.6)^2<1e-4)", np.pi * 1e-4),
                                               (3, 1, "t*((x-0.3)^2+(z-0.6)^2<1e-4)", np.pi * 1e-4),
                                               (3, 1, "t*(abs(x-0.3)<0.01)", 0.02)):
            for load, sign in ("-bc_top_ty", -1), ("-bc_top_pressure", 1):
                run = self.quiet(self.solve(box(dim, simplices=simplices), SUPPORTS[dim], load, formula, LONG))
                self.close(run["reaction_bottom_y"][-1], sign * total, rtol=0.005)
        ball = self.solve(box(3, simplices=1), SUPPORTS[3], "-ts_dt 1 -body_x (x-0.3)^2+(y-0.6)^2+(z-0.2)^2<0.0025")
        self.close(ball["reaction_left_x"][-1], -4 / 3 * np.pi * 0.05**3, rtol=0.01)

    def test_a_narrow_heater_puts_in_its_heat(self):
        for more, ranks in ("", 1), ("-mesh_param quad=0 -damage_L 3", 2), *[("-mesh_adapt", 2)] * HAS_P4EST:
            run = self.quiet(self.solve(fault("flux_patch"), more, ranks=ranks))
            self.close(run["probe_far_temperature"][-1], 2, rtol=1e-5)

    def test_a_narrow_film_passes_its_heat(self):
        """The plate stays far colder than what is beyond the film."""
        for film, ambient in ("1e-5*(2.3<x<2.7)*(t<=20)", "1e6"), ("1e-9", "1e10*(2.3<x<2.7)*(t<=20)"), \
                ("1e-9", "4e9*(2.001-1e-3<x<3)*(t<=20)"):
            run = self.solve(fault("flux_patch"), "-bc_top_flux 0 -bc_top_convection", film, "-bc_top_ambient", ambient)
            self.close(self.quiet(run)["probe_far_temperature"][-1], 2, rtol=1e-4)

    def test_a_cold_spot_between_the_nodes_is_found(self):
        self.assertIn("peak near (15, 20) that falls between", self.solve(fault("cold_spot"), "-mesh_adapt false").err)
        for more in ["", "-temperature 20-400*t*exp(-((x-14-t)^2+(y-20)^2)/4)"] * HAS_P4EST:
            run = self.quiet(self.solve(fault("cold_spot"), more, "-damage_toughness_correction off", ranks=2))
            self.close(run["probe_spot_temperature"][-1] - run["probe_spot_temperature"][0], -400, rtol=0.01)
            self.close(run["probe_spot_damage"][-1], 0.47, atol=0.02)

    def test_a_patch_that_a_node_makes_too_large_gets_a_warning(self):
        moving = [box(n=4), "-analysis dynamic -material_rho 1 -ts_max_time 0.01 -ts_dt 0.002 -initial_vx"]
        self.warned(self.solve(*moving, "1e-3*(abs(x-0.5)<0.01)", ranks=2), "0.00025 on the mesh", "be 2e-05")
        self.warned(self.solve(*moving, "1e-3*(0.251<x<0.749)"), "does not resolve")
        self.warned(self.solve(*moving, "1e-3*(x>0.5001-1e-4)"), "does not resolve")
        self.quiet(self.solve(*moving, "1e-3*(abs(x-0.5)<0.125)"))
        self.quiet(self.solve(*moving, "1e-3*sin(pi*x)"))

    def test_a_group_that_is_smaller_than_its_formula_gets_a_warning(self):
        pressed = [box(n=10), ROLLERS, "-ts_dt 1 -bc_pad_ty -0.1*t -group_pad"]
        self.warned(self.solve(*pressed, "y>0.99&&0.23<x<0.47"), "-group_pad", "length of 0.1,", "describes 0.24")
        self.quiet(self.solve(*pressed, "y>0.95"))
        self.warned(self.solve(*pressed, "y>0.95 -group_core (x-0.5)^2+(y-0.5)^2<0.0225 -material_core_E 50"),
                    "-group_core", "0.04,")

    def test_a_graded_material_is_refused_for_the_cells_that_it_will_have(self):
        if not HAS_P4EST:
            self.skipTest("needs p4est")
        self.refused([fault("graded_late"), "-check"], "at most 4.286", ranks=2)
        self.assertGreater(self.solve(fault("graded_late"), "-damage_L 4.286")["max_damage"][-1], 0)
        self.refused([fault("graded_late"), "-damage_L 1 -material_sigma_c 100 -material_E 1000-2000*(abs(x-3.4)<0.2)"],
                     "-material_E", "out of range")


class Time(RunTest):
    def test_a_pulse_shorter_than_a_step_has_its_impulse(self):
        self.write("pulse.csv", "0,0\n3.01,0\n3.0101,1000\n3.0102,0\n")
        for more in ("", "-scheme monolithic -ts_dt 0.5", "-bc_left_tx pulse.csv",
                     "-bc_left_tx 1000*(abs(t-2-y/100)<5e-5)", "-bc_left_tx 0 -body_x 100*(7<t<7.0001)"):
            run = self.solve(fault("short_pulse"), more, "-output_fields 1 -ts_max_time 10")
            x, y = run.array("mesh/coordinates")[:, :2].T
            mass = np.where(np.abs(x - 5) > 4.9, 0.5, 1) * np.where(np.abs(y - 2) > 1.9, 0.5, 1)
            self.close(np.average(run.field("velocity")[:, 0], weights=mass), 0.005, rtol=0.003)

    def test_a_velocity_pulse_has_its_travel(self):
        run = self.solve(box(), ROLLERS, "-bc_right_vx 10*(abs(t-0.37)<5e-5) -ts_dt 0.5")
        self.close(run["displacement_right_x"][-1], 1e-3, rtol=1e-6)

    def test_a_pulse_above_the_strength_gets_a_warning(self):
        run = self.solve(fault("short_pulse"), "-bc_left_tx 5000*(3.01<t<3.0101) -ts_max_time 10")
        self.assertIn("above the strength", run.err)

    def test_a_quench_cracks_however_long_its_steps(self):
        if not HAS_P4EST:
            self.skipTest("needs p4est")
        short = self.solve(fault("quench_long"), "-ts_dt 0.005 -ts_max_time 0.15 -output_fields 0")
        long = self.quiet(self.solve(fault("quench_long"), "-ts_dt 20 -output_fields 0"))
        self.assertGreater(long["max_damage"][-1], 0.9)
        self.close(long["fracture_energy"][-1], short["fracture_energy"][-1], rtol=0.1)
        self.assertEqual(np.isin([0, 20, 40, 60], long["time"]).all(), True)

    def test_the_steps_find_the_stress_of_a_flash(self):
        """A flux q for a time t warms a surface by 2 q sqrt(t / pi k rho c), which a held plate feels as E alpha T."""
        run = self.solve(box(n=2, rows=100, width=0.5), ROLLERS, HEAT, "-material_alpha 1e-3 -model_plane stress",
                         "-bc_right_ux 0 -bc_top_flux 100*(0.37<t<0.372) -ts_dt 1 -probe_p 0.5,0.5 -output_fields 0")
        self.close(run["probe_p_temperature"].max(), 200 * np.sqrt(0.002 / np.pi), rtol=0.06)

    def test_heat_that_crosses_the_body_at_once_gets_a_warning(self):
        done = self.launch(fault("heat_units"), "-check", "" if HAS_P4EST else "-mesh_adapt false")
        self.assertRegex(done.stderr, r"warning: .* 1.1e\+04 times the time that heat takes to cross")

    def test_a_table_that_begins_after_the_run_gets_a_warning(self):
        self.warned(self.solve(box(), ROLLERS, LONG, "-bc_right_ux", DATA / "faults/table_late.csv"), "120 to 121")

    def test_energies_that_do_not_balance_get_a_warning(self):
        pulled = [box(1, n=20), "-bc_left_ux 0 -bc_right_ux 0.03*t -material_area 1+(x-0.5)^2 -bc_left_damage 0",
                  "-bc_right_damage 0 -scheme monolithic"]
        self.warned(self.solve(*pulled, "-ts_dt 1"), "out of balance", "-ts_dt")
        self.quiet(self.solve(*pulled, "-ts_dt 0.01"))


class Meaning(RunTest):
    def test_a_wide_zone_in_high_compression_gets_a_warning(self):
        self.warned(self.solve(fault("crushed")), "ten times sigma_c", "no compressive strength")

    def test_a_body_that_breaks_under_a_point_gets_a_warning(self):
        run = self.solve(fault("strip"), "-group_tip x>39.9&&y>9.9 -bc_left_ux 0 -bc_left_uy 0 -bc_tip_ux 0.03*t",
                         "-ts_dt 0.2")
        self.warned(run, "tip", "-damage_exclude")

    def test_capital_t_is_the_time_unless_there_is_heat(self):
        self.refused([fault("capital_t")], "-bc_top_convection", "-bc_top_ambient")
        self.refused([box(), ROLLERS, "-material_alpha 1e-5 -temperature 20*t -bc_right_ux 1e-5*T"], "holds T")
        self.close(self.solve(box(), ROLLERS, "-bc_right_ux 1e-3*T -ts_dt 1")["displacement_right_x"][-1], 1e-3)

    def test_a_restart_keeps_the_temperature_that_is_free_of_stress(self):
        self.write("ramp.csv", "0,20\n1,120\n")
        for first in "", "-temperature ramp.csv", "-temperature 20+100*t+x^2*(1-t)+(t-1)*x^2":
            heated = self.solve(fault("reheat"), first)
            held = self.solve(fault("reheat"), "-restart", heated.folder, "-ts_max_time 1.5 -temperature 120")
            self.assertNotIn("no effect", held.err)
            self.close(held["reaction_right_x"][-1], -4, rtol=1e-8)
            cooled = self.solve(fault("reheat"), "-restart", held.folder, "-ts_max_time 2 -temperature 120-50*(t-1)",
                                ranks=2)
            self.close(cooled["reaction_right_x"][-1], -2, rtol=1e-8)
        self.refused([fault("flux_patch"), "-restart", heated.folder], "given -temperature")
