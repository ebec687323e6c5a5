"""The errors of `fit`, against known values and beside the 1999 report's."""

import statistics
from collections.abc import Callable, Iterator

from perf.measure import ROOT, once, results, rows, scratch_file, stdclock, table
from perf.testbed import MODEL, full_chance, true_loss

SEEDS = range(1, 201)
QUEUE = """design rho in 0.1..0.95 step 0.01
state q in 0..inf
event arrive rate rho { q += 1 }
event serve rate 1 when q > 0 { q -= 1 }
"""
TANDEM = """design a in 0.2..0.92 step 0.02
design b in 0.2..0.8 step 0.02
design c in 0.2..0.8 step 0.02
state q[3] in 0..inf
event arrive rate 1 { q[1] += 1 }
event first rate 1 / a when q[1] > 0 { q[1] -= 1; q[2] += 1 }
event second rate 1 / b when q[2] > 0 { q[2] -= 1; q[3] += 1 }
event third rate 1 / c when q[3] > 0 { q[3] -= 1 }
"""


def swept(name: str, line: str) -> str:
    return scratch_file(name, once(stdclock(f"{line} --format csv")).output)


def testbed() -> Iterator[list[object]]:
    everything = swept("all.csv", f"run {MODEL} --time 1 --warmup 0")
    for kind in "auto", "polynomial", "neural":
        errors = []
        for seed in range(1, 6):
            sample = swept("sample.csv", f"run {MODEL} --sample 2000 --seed {seed}")
            fitted = {tuple(row.values())[:6] for row in rows((ROOT / sample).read_text())}
            predicted = [
                (tuple(row.values())[:6], row["loss"])
                for row in results(f"fit {sample} --kind {kind} --predict {everything}")
            ]
            squares = [(loss / true_loss(design) - 1) ** 2 for design, loss in predicted if design not in fitted]
            errors.append(statistics.mean(squares) ** 0.5)
        yield [f"`{kind}`", ", ".join(f"{error:.2%}" for error in errors)]


def priority() -> Iterator[list[object]]:
    training, testing = (
        swept(f"{seed}.csv", f"run models/priority.des --sample 500 --seed {seed} --time 1e6") for seed in (1, 2)
    )
    truths = [row["system_time"] for row in rows((ROOT / testing).read_text())]
    for kind, published in ("polynomial", "34.3% and 22.0%"), ("neural", "16.3% and 13.7%"):
        predicted = [row["system_time"] for row in results(f"fit {training} --kind {kind} --predict {testing}")]
        square = statistics.mean((value / truth - 1) ** 2 for value, truth in zip(predicted, truths, strict=True))
        yield [f"`{kind}`", f"{square:.2%}", f"{square**0.5:.1%}", published]


def rational() -> Iterator[list[object]]:
    far = scratch_file("far.csv", "capacity\n50\n")
    for rho in 0.5, 0.8, 0.9:
        line: list[object] = [rho, f"{full_chance(rho, 50):.3g}"]
        for command, seeds in ("exact", [1]), ("run --time 1e6", range(1, 11)), ("run --time 1e8", range(1, 4)):
            ratios = []
            for seed in seeds:
                losses = swept("losses.csv", f"{command} models/mm1k.des --set rho={rho},capacity=1..12 --seed {seed}")
                predicted = results(f"fit {losses} --measure loss --kind rational --predict {far}")[0]["loss"]
                ratios.append(predicted / full_chance(rho, 50))
            line.append(f"{min(ratios):.2g} to {max(ratios):.2g}" if len(ratios) > 1 else f"{ratios[0]:.2f}")
        yield line


def jobs(*loads: float) -> float:
    return sum(load / (1 - load) for load in loads)


def coverage(model: str, options: str, designs: str, truth: Callable[..., float]) -> Iterator[str]:
    """For each design, how often its interval holds the truth, and its median half-width."""
    path, where = scratch_file("noisy.des", model), scratch_file("where.csv", designs)
    runs = [
        results(f"fit {swept('noisy.csv', f'run {path} {options} --seed {seed}')} --predict {where}") for seed in SEEDS
    ]
    for design, predictions in zip(rows(designs), zip(*runs, strict=True), strict=True):
        true = truth(*design.values())
        covered = statistics.mean(abs(row["y"] - true) <= row["y_half_width"] for row in predictions)
        yield f"{covered:.1%} (± {statistics.median(row['y_half_width'] for row in predictions):.2g})"


def intervals() -> Iterator[list[object]]:
    loads = "rho\n0.105\n0.555\n0.945\n"
    yield ["One queue", *coverage(f"{QUEUE}measure y = average(q)", "--time 1e5", loads, jobs)]
    profit = f"{QUEUE}measure y = 8 * rho - average(q)"
    yield ["Its profit", *coverage(profit, "--time 1e5", loads, lambda load: 8 * load - jobs(load))]
    loads = "a,b,c\n0.25,0.25,0.25\n0.5,0.5,0.5\n0.91,0.3,0.3\n"
    yield ["Three queues", *coverage(f"{TANDEM}measure y = average(sum(q))", "--time 3e4 --sample 200", loads, jobs)]


def main() -> None:
    table(
        "Fitted on 2,000 testbed designs, against the true loss of the others",
        ["Kind", "Error, for five seeds"],
        testbed(),
    )
    table("The priority system", ["Kind", "Mean square, relative", "Its root", "The report"], priority())
    header = ["Load", "True loss at 50", "From exact losses", "Simulated, time 10⁶", "Time 10⁸"]
    table("The predicted loss at K = 50 over the true one, from K up to 12", header, rational())
    table("How often a 95% interval holds the truth", ["Sweep", "Quiet end", "Middle", "Noisy end"], intervals())
