"""Brute force, ASA and time warping against their targets, and the speedup experiments of the two reports."""

import statistics
from collections.abc import Iterator, Sequence

from perf.measure import ROOT, at_least, baseline, in_turns, ours, report, scratch_file, table, times
from perf.testbed import MODEL

QUEUE = "models/mm1k.des"


def over_brute_force(model: str, length: float, options: str, *methods: str) -> list[float]:
    others = [
        ours(model, length * (1 if "twa" in method else 10), f"{options} --method {method}") for method in methods
    ]
    brute, *speeds = in_turns(ours(model, length, f"{options} --method bf"), *others, rounds=3)
    return [speed / brute for speed in speeds]


def targets() -> Iterator[Sequence[str]]:
    for name in "testbed", "line":
        calendar, brute = in_turns(
            baseline("calendar", name), ours(f"models/{name}.des", 1e5, "--sample 16 --method bf")
        )
        yield at_least(f"`bf` on `{name}`", brute / calendar, 0.7, "the calendar")
    ratio = over_brute_force(QUEUE, 1e5, "--set capacity=1..500", "asa")[0]
    yield at_least("`asa` on `mm1k`, 500 capacities", ratio, 30, "`bf`")
    text = (ROOT / "models/gg1k.des").read_text()
    for law, model in (
        ("lognormal", text),
        ("uniform", text.replace("lognormal(mean = 1, sd = 1.5)", "uniform(min = 0, max = 2)")),
    ):
        online, offline = over_brute_force(scratch_file("g.des", model), 5e5, "", "twa", "twa --warp offline")
        yield at_least(f"`twa` on `gg1k`, 100 capacities, {law} service", online, 3, f"`bf`; off-line {times(offline)}")


def single_server() -> Iterator[Sequence[str]]:
    for rho in 0.2, 0.5, 0.8, 1.1:
        ratios = over_brute_force(
            QUEUE, 4000 / rho, f"--set rho={rho}", "sc", "asa --nominal max", "asa --nominal min", "twa"
        )
        # Only the part of the path that designs really got counts.
        ratios[2] *= mean_share(f"run {QUEUE} --set rho={rho} --time 1e4 --nominal min")
        yield [str(rho), *map(times, ratios)]


def mean_share(line: str) -> float:
    return float(statistics.mean(row["path_share"] for row in report(line)["results"]))


def erlang() -> Iterator[Sequence[str]]:
    for order, published in (2, 3.64), (5, 7.73), (10, 16.48), (20, 27.0):
        ratio = over_brute_force("models/classes_erlang.des", 2e5, f"--set order={order}", "twa")[0]
        yield [str(order), times(ratio), times(published)]


def main() -> None:
    table("The other methods", ["Work", "Measured", "Target", ""], targets())
    table("M/M/1/k, 5,000 capacities, over `bf`", ["Load", "`sc`", "ASA-MAX", "ASA-MIN", "`twa`"], single_server())
    ratios = over_brute_force(MODEL, 200, "--sample 10000", "sc", "asa")
    table("The testbed, 10,000 designs, over `bf`", ["`sc`", "`asa`"], [list(map(times, ratios))])
    table("`twa` over `bf` with Erlang times", ["Order", "Measured", "The 1999 report"], erlang())
