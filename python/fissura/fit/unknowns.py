"""What is fitted. The search moves a point whose coordinates start at 0, and in which a step of 1 is a large change."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

import numpy as np
from scipy.special import expit

from ..cells import Array
from ..errors import InputError
from ..table import read_table

STRENGTH, TOUGHNESS = "material_sigma_c", "material_Gc"
NAMED_LAWS = ("exponential", "hordijk", "linear", "bilinear", "none")
WIDEST = math.log(1000)


@dataclass
class Constant:
    """An option's number. It keeps its sign and moves by factors, unless it has a `unit` to move by."""

    name: str
    start: float
    low: float = -WIDEST
    high: float = WIDEST
    unit: Optional[float] = None

    def value(self, x: float) -> float:
        return self.start + self.unit * x if self.unit else self.start * math.exp(x)

    def error(self, x: float, deviation: float) -> float:
        """The larger side of the interval."""
        return abs(self.value(x + min(deviation, WIDEST)) - self.value(x))


def first_guess(name: str, options: dict[str, str], case: Path) -> Constant:
    """`options` are those that took effect in a run of the case."""
    parameters = (item.partition("=") for item in options.get("mesh_param", "").split(","))
    known = {"material_thickness": "1", "material_area": "1", **options,
             **{f"mesh_param_{key.strip()}": value for key, _, value in parameters}}
    spelled = {key.lower(): key for key in known}
    name = spelled.get(name.lower(), name)
    on_group = re.fullmatch(r"material_\w+?_(E|nu|Gc|sigma_c|sigma_comp|rho|thickness|area|alpha)", name, re.I)
    text = known.get(name, on_group and known.get(spelled.get(f"material_{on_group[1].lower()}", "")))
    if not text:
        numbers = [key for key in options if key.startswith("material_") and "random" not in key]
        raise InputError(f"--fit {name}: {case} does not set that option, so there is no first guess. Set it there or "
                         f"after --, or name another, such as {', '.join(numbers)} or softening.")
    try:
        start = float(text.lower().replace("d", "e"))
    except ValueError as error:
        raise InputError(f"--fit {name}: its value in {case}, {text}, is not one number. Only numbers can be fitted, "
                         "and the law by the name softening.") from error
    if re.fullmatch(r"material_(\w+_)?nu", name):
        return Constant(name, start, ((0 if start >= 0 else -0.99) - start) / 0.25, max(0.49 - start, 0) / 0.25, 0.25)
    if start == 0:
        raise InputError(f"--fit {name}: its value in {case} is 0, which tells neither its size nor its sign. Give a "
                         f"first guess there, or as -- -{name} VALUE.")
    return Constant(name, start, low=-math.log(start) if name == "damage_p" else -WIDEST)


# A free law is bilinear, and starts as Petersson's. Its knee has a traction and an opening, over their largest values.
# Each leg can then be given a bend, at half its height.
KNEE = [Constant("the traction at the law's knee", 1 / 2, -3, 3),
        Constant("the opening at the law's knee", 2 / 7, -4, 3)]
BENDS = [Constant("the bend of the law's first leg", 1, -2, 2), Constant("the bend of the law's tail", 1, -2, 2)]


def free_shape(x: Array) -> Array:
    """Openings and tractions, in any scale. Whatever x is, the one rises and the other falls."""
    height, knee, *bends = expit(x + np.log([constant.start for constant in (KNEE + BENDS)[:len(x)]]))
    if not np.any(x[2:]):
        return np.array([[0, knee, 1], [1, height, 0]])
    return np.array([[0, bends[0] * knee, knee, knee + bends[1] * (1 - knee), 1],
                     [1, (1 + height) / 2, height, height / 2, 0]])


def table_shape(path: Path) -> Array:
    columns = read_table(path).columns[:2]
    return columns if columns[0, 0] == 0 else columns[::-1]


def area_under(law: Array) -> float:
    return float(np.diff(law[0]) @ (law[1, 1:] + law[1, :-1]) / 2)


def law_text(law: Array) -> str:
    return "opening,traction\n" + "".join(f"{opening:.8g},{traction:.8g}\n" for opening, traction in law.T)


@dataclass
class Unknowns:
    """The constants come first in a point, and then the shape of a free law.

    `held` are options that go with the fitted ones, and `table` is a law that they scale.
    """

    constants: list[Constant]
    shape: list[Constant] = field(default_factory=list)
    held: dict[str, str] = field(default_factory=dict)
    table: Optional[Array] = None

    @property
    def coordinates(self) -> list[Constant]:
        return self.constants + self.shape

    def values(self, x: Array) -> dict[str, float]:
        return {constant.name: float(f"{constant.value(at):.7g}") for constant, at in zip(self.constants, x)}

    def options(self, x: Array) -> dict[str, str]:
        """All but the law's table."""
        options = self.held | {name: f"{value:.7g}" for name, value in self.values(x).items()}
        parameters = [f"{name.removeprefix('mesh_param_')}={options.pop(name)}" for name in list(options)
                      if name.startswith("mesh_param_")]
        return options | ({"mesh_param": ",".join(parameters)} if parameters else {})

    def law(self, x: Array) -> Optional[Array]:
        """Openings and tractions, if the law is a table."""
        shape = free_shape(x[len(self.constants):]) if self.shape else self.table
        if shape is None:
            return None
        strength, toughness = (float(self.options(x)[name]) for name in (STRENGTH, TOUGHNESS))
        return np.array([shape[0] * toughness / strength * shape[1, 0] / area_under(shape),
                         shape[1] * strength / shape[1, 0]])


def law_options(options: dict[str, str], free: bool) -> dict[str, str]:
    """What gives a strength and a toughness their meaning, and so must go with them to another case."""
    model = options["damage_model"]
    names = ["damage_model", "damage_driving", TOUGHNESS, *(["damage_L"] if model in ("at1", "at2") else [STRENGTH])]
    if options["damage_split"] != "spectral":
        names.append("damage_split")
    names += ["damage_strength", "material_sigma_comp"]
    law = options.get("damage_softening", "none").lower()
    if model == "cohesive" and law == "none" and not free:
        names += ["damage_degradation", *(["damage_p"] if options["damage_degradation"] == "quasi_quadratic" else [])]
    return {name: options[name] for name in names if name in options} | (
        {"damage_softening": law} if law in NAMED_LAWS and not free else {})


def choose_unknowns(names: list[str], hold: list[str], options: dict[str, str], case: Path) -> Unknowns:
    """`hold` are those of the strength and the toughness that a free law must keep."""
    free = "softening" in map(str.lower, names)
    if free and options["damage_model"] != "cohesive":
        raise InputError(f"--fit softening: {case} uses -damage_model {options['damage_model']}, whose law is fixed. "
                         "Use the cohesive model, or fit material_Gc.")
    kept, freed = set(map(str.lower, hold)), [STRENGTH, TOUGHNESS] if free else []
    if len(kept) > 1 or kept - (set(map(str.lower, freed)) - set(map(str.lower, names))):
        raise InputError(f"--hold {','.join(hold)}: it goes with --fit softening, and names either {STRENGTH} or "
                         f"{TOUGHNESS}. Any other option is held by leaving it out of --fit.")
    names = [name for name in [*freed, *names] if name.lower() not in {"softening", *kept}]
    constants = {constant.name: constant for constant in (first_guess(name, options, case) for name in names)}
    unknowns = Unknowns(list(constants.values()), KNEE if free else [])
    if any(re.fullmatch(r"material_(\w+_)?(gc|sigma_c|sigma_comp)|damage_p", name.lower()) for name in constants):
        unknowns.held = law_options(options, free)
        if not free and "damage_softening" not in unknowns.held:
            unknowns.table = table_shape(Path(options["damage_softening"]))
    return unknowns
