"""What many ranks send each other, and how evenly they work."""

import re
from dataclasses import dataclass
from pathlib import Path

from fissura.results import Results
from product import case

from .bench import Bench, note


@dataclass
class Traffic:
    """Of one rank in one step."""
    messages: float
    kilobytes: float
    reductions: float
    neighbours: float

    def __str__(self) -> str:
        return (f"{self.messages:.0f} messages and {self.kilobytes:.1f} kB a rank, and {self.reductions:.1f} "
                f"reductions; {self.neighbours:.1f} neighbours a rank")


def traffic_in(log: Path, run: Results) -> Traffic:
    """From the output of -log_view."""
    stage = re.search(r"^ *\d+: +Solve:(.*)$", log.read_text(), re.M)
    assert stage
    counts = [float(word) for word in stage.group(1).replace("%", " ").split()]
    steps = run.summary["steps"] - run.summary["first_step"]
    sent = counts[4] / steps / run.summary["ranks"]
    halo = re.findall(r"^Halo .*", log.read_text(), re.M)[-1].split()
    neighbours = float(halo[7]) / float(halo[1]) / run.summary["ranks"]
    return Traffic(sent, sent * counts[6] / 1000, counts[8] / steps, neighbours)


def messages(bench: Bench) -> None:
    """Counts, which do not need a core for each rank."""
    for n in 2, 4, 8, 16:
        log = bench.folder / "log.txt"
        run = bench.run(case("branching"),
                        f"-output_rows 80 -mesh_param h=0.25 -scheme vi -ts_max_time 50e-6 -log_view :{log}", n)
        balance = run.summary["imbalance"]
        note(f"{n} ranks: in a step {traffic_in(log, run)}; {run.summary['iterations'].get('rebuilds', 0)} "
             f"repartitions; most cells over mean {balance['cells']:.2f}")
        bench.judge("  most damage work over the mean", balance["damage_work"], 2, 1.3)


def first_rank(bench: Bench) -> None:
    run = bench.run(case("branching"), "-mesh_param h=2 -mesh_refine 6 -scheme vi -ts_max_steps 4 -output_fields 2 "
                    "-checkpoint_steps 2", 4)
    first, *others = run.summary["peak_memory_by_rank"]
    bench.judge(f"{run.summary['cells']} cells, the first rank's {first / 2**20:.0f} MiB over the others' mean",
                first * len(others) / sum(others), 1.3, 1.05)


BENCHMARKS = [messages, first_rank]
