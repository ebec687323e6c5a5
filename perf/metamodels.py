"""The errors of `fit`, against known values and beside the 1999 report's."""

import statistics
from collections.abc import Iterator

from perf.measure import ROOT, once, results, rows, scratch_file, stdclock, table
from perf.testbed import MODEL, full_chance, true_loss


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


def main() -> None:
    table(
        "Fitted on 2,000 testbed designs, against the true loss of the others",
        ["Kind", "Error, for five seeds"],
        testbed(),
    )
    table("The priority system", ["Kind", "Mean square, relative", "Its root", "The report"], priority())
    header = ["Load", "True loss at 50", "From exact losses", "Simulated, time 10⁶", "Time 10⁸"]
    table("The predicted loss at K = 50 over the true one, from K up to 12", header, rational())
