"""The files of a finished fit."""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..charts import draw_measured, finish
from ..figures import new_figure, plain
from .unknowns import law_text
from .estimate import ErrorEstimate


def options_text(estimate: ErrorEstimate) -> str:
    search, unknowns = estimate.search, estimate.unknowns
    options, errors = unknowns.options(search.x), estimate.errors
    if unknowns.law(search.x) is not None:
        options["damage_softening"] = "softening.csv"
    sources = ", ".join(f"{own.data.path.name} with {own.case.name}" for own in search.specimens)
    others = ", ".join(f"-{name} {value}" for name in ("material_E", "material_nu", "damage_L")
                       if name not in options and (value := search.runs[0].option(name)))
    lines = [f"# Fitted to {sources}. The misfit is {100 * search.misfit:.2g} % of the peak.",
             *([f"# Held in the fit: {others}."] if others else []),
             *(f"# warning: {text}" for text in estimate.warnings),
             *(f"-{name} {options.pop(name)}  # +- {error:.2g}" for name, error in errors.items() if name in options),
             *(f"-{name} {value}" for name, value in options.items())]
    return "\n".join(lines) + "\n"


def picture(estimate: ErrorEstimate) -> Figure:
    search, unknowns = estimate.search, estimate.unknowns
    panels = len(search.specimens) + bool(unknowns.shape)
    rows = -(-panels // 3)
    figure = new_figure(1.5 + 4.5 * min(panels, 3), 4.2 * rows)
    for i, (specimen, first, best) in enumerate(zip(search.specimens, search.first, search.runs)):
        axes = figure.add_subplot(rows, min(panels, 3), i + 1, title=plain(specimen.case.name))
        draw_measured(axes, specimen.data)
        if len(specimen.data.x) < len(specimen.whole.x):
            axes.plot(specimen.whole.x, specimen.whole.y, color="0.85", lw=0.6, zorder=0, label="unloading, left out")
        axes.plot(*specimen.curve(first), "--", label="first guess")
        axes.plot(*specimen.curve(best), color="C3", label="fit")
        axes.set_xlim(np.array([-0.02, 1.08]) * specimen.whole.x.max())
        finish(axes, specimen.x_name, specimen.y_name)
    first_law, law = unknowns.law(search.start), unknowns.law(search.x)
    if unknowns.shape and first_law is not None and law is not None:
        axes = figure.add_subplot(rows, min(panels, 3), panels, title="the softening law")
        openings = np.linspace(0, 1.2 * law[0, -1], 600)
        tractions, errors = np.interp(openings, *law), estimate.traction_errors(openings)
        axes.fill_between(openings, (tractions - errors).clip(0), tractions + np.minimum(errors, law[1, 0]), color="C3",
                          alpha=0.15, lw=0, label="its error")
        axes.plot(*first_law, "--", label="first guess")
        axes.plot(*law, ".-", color="C3", label="fit")
        finish(axes, "opening", "traction")
    return figure


def write_report(estimate: ErrorEstimate, folder: Path) -> None:
    search, trials = estimate.search, estimate.search.trials
    values, errors, law = estimate.unknowns.values(search.x), estimate.errors, estimate.unknowns.law(search.x)
    record = {
        "values": values, "errors": errors, "misfit": search.misfit, "runs": trials.runs, "runs_reused": trials.reused,
        "warnings": estimate.warnings,
        "correlations": {name: dict(zip(values, row))
                         for name, row in zip(values, estimate.correlations.round(3).tolist())},
        "specimens": [{"case": str(own.case), "data": str(own.data.path), "rows": len(misfits),
                       "misfit": float(np.linalg.norm(misfits)), "run": str(run.folder.relative_to(folder.resolve()))}
                      for own, misfits, run in zip(search.specimens, search.parts, search.runs)]
    }
    if law is not None:
        (folder / "softening.csv").write_text(law_text(law))
    (folder / "fit.opts").write_text(options_text(estimate), encoding="utf-8")
    picture(estimate).savefig(folder / "fit.png")
    (folder / "fit.json").write_text(json.dumps(record, indent=2) + "\n")
    for text in estimate.warnings:
        print(f"warning: {text}", file=sys.stderr)
    for name, value in values.items():
        print(f"{name:<{max(map(len, values))}} = {value:.5g} +- {errors[name]:.2g}")
    print(f"The misfit is {100 * search.misfit:.3g} % of the peak, after {trials.runs} runs"
          f"{f', {trials.reused} of them done before' * bool(trials.reused)}. See {folder / 'fit.png'}.\n"
          f"To predict another specimen: fissura OTHER.opts -options_file {folder / 'fit.opts'}")
