"""What many ranks send each other, and how evenly they work."""

import re

from product import case

from .bench import Bench, note


def messages(bench: Bench) -> None:
    """Counts, which do not need a core for each rank."""
    for n in 2, 4, 8, 16:
        log = bench.folder / "log.txt"
        run = bench.run(case("branching"),
                        f"-output_rows 80 -mesh_param h=0.25 -scheme vi -ts_max_time 50e-6 -log_view :{log}", n)
        stage = re.search(r"^ *\d+: +Solve:(.*)$", log.read_text(), re.M)
        assert stage
        counts, steps = [float(word) for word in stage.group(1).replace("%", " ").split()], run.summary["steps"]
        sent, length, reductions = counts[4] / steps / n, counts[6], counts[8] / steps
        balance = run.summary["imbalance"]
        note(f"{n} ranks: {sent:.0f} messages and {sent * length / 1000:.1f} kB a rank and step, {reductions:.1f} "
             f"reductions a step, {run.summary['iterations'].get('rebuilds', 0)} repartitions; most cells over mean "
             f"{balance['cells']:.2f}")
        bench.judge("  most damage work over the mean", balance["damage_work"], 2, 1.3)


def first_rank(bench: Bench) -> None:
    run = bench.run(case("branching"), "-mesh_param h=2 -mesh_refine 6 -scheme vi -ts_max_steps 4 -output_fields 2 "
                    "-checkpoint_steps 2", 4)
    first, *others = run.summary["peak_memory_by_rank"]
    bench.judge(f"{run.summary['cells']} cells, the first rank's {first / 2**20:.0f} MiB over the others' mean",
                first * len(others) / sum(others), 1.3, 1.05)


BENCHMARKS = [messages, first_rank]
