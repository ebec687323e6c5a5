"""How often the guarantee and the intervals are true on the models of tests/hard, which have exact values.

STDCLOCK_PERF_SEEDS replaces the 200 seeds, and STDCLOCK_PERF_CASES is a regular expression that picks cases by name.
"""

import csv
import math
import os
import re
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from perf.beside import RELEASE, build_release
from perf.guarantee import flat
from perf.measure import ROOT, STDCLOCK, attempt, many, rows, table, verdict

SEEDS = int(os.environ.get("STDCLOCK_PERF_SEEDS", "200"))
SECONDS_A_COMMAND = 120
MOST_WRONG = 0.05
MOST_MISSED_IN_SILENCE = 0.08
MOST_WARNED = 0.05
MOST_WIDER = 1.2
# The chance that a row is called missed although its true rate is just on the target.
FALSE_ALARM = 0.01
# Exact values are stored to nine digits.
ROUNDING = 1e-8

Run = dict[str, Any]


@dataclass
class Case:
    name: str
    group: str
    command: str
    model: str
    options: str
    measure: str
    truth: str


def cases() -> list[Case]:
    wanted = re.compile(os.environ.get("STDCLOCK_PERF_CASES", ""))
    with (ROOT / "tests" / "hard" / "cases.csv").open(newline="") as file:
        return [Case(**row) for row in csv.DictReader(file) if wanted.search(row["name"])]


def finished_runs(case: Case, program: str = STDCLOCK) -> dict[int, Run]:
    """By seed. A command that fails or takes too long is left out, and named on standard error."""
    seeds = range(1, SEEDS + 1)
    lines = (f"{case.command} {case.model} {case.options} --seed {seed} --top 1" for seed in seeds)
    runs = many(lines, lambda line: attempt(line, SECONDS_A_COMMAND, program))
    for run in runs:
        if "error" in run:
            print(run["error"], file=sys.stderr)
    return {seed: run for seed, run in zip(seeds, runs, strict=True) if "error" not in run}


def plausible(count: int, rate: float) -> bool:
    """Whether so many of the seeds could be chance at this rate, by a one-sided binomial test."""
    fewer = sum(math.comb(SEEDS, k) * rate**k * (1 - rate) ** (SEEDS - k) for k in range(count))
    return 1 - fewer >= FALSE_ALARM


def median(values: list[float]) -> str:
    return f"{statistics.median(values):.2g}" if values else ""


def vouched(run: Run) -> bool:
    return bool(run.get("guaranteed", "procedure" not in run))


def warned(run: Run) -> bool:
    return bool(run["warnings"]) or not vouched(run)


def good_designs(case: Case) -> list[dict[str, float]]:
    """Those that are stable and meet the limits, best first."""
    return rows((ROOT / case.truth).read_text())


def chose_right(case: Case, run: Run) -> bool:
    designs = good_designs(case)
    best = designs[0][case.measure]
    choice = flat(run["results"][0]["design"])
    for row in designs:
        *design, objective = row.values()
        if all(math.isclose(listed, chosen) for listed, chosen in zip(design, choice, strict=True)):
            return bool(abs(objective - best) <= (run["delta"] or 0) + ROUNDING * abs(best))
    return False


def estimate(case: Case, run: Run) -> dict[str, float | None]:
    found: dict[str, float | None] = run["results"][0]["measures"][case.measure]
    return found


def covered(case: Case, run: Run) -> bool:
    found, truth = estimate(case, run), float(case.truth)
    if found["mean"] is None or found["half_width"] is None:
        return False
    return abs(found["mean"] - truth) <= found["half_width"] + ROUNDING * abs(truth)


def half_width(case: Case, run: Run) -> float:
    """An estimate with no interval counts as infinitely wide."""
    width = estimate(case, run)["half_width"]
    return math.inf if width is None else width


def best_row(case: Case) -> list[object]:
    runs = finished_runs(case).values()
    failed = SEEDS - len(runs)
    claims = sum(map(vouched, runs))
    wrong = sum(vouched(run) and not chose_right(case, run) for run in runs)
    right = sum(chose_right(case, run) for run in runs)
    # A vast delta makes any choice right, so the table shows it.
    best = abs(good_designs(case)[0][case.measure])
    delta = median([run["delta"] / best for run in runs if run["delta"] is not None])
    seconds = median([run["wall"] for run in runs])
    # A few seconds settle each of these, so withholding is a miss too.
    met = not failed and plausible(wrong + len(runs) - claims, MOST_WRONG)
    return [f"`{case.name}`", claims, wrong, len(runs) - claims, right, failed, delta, seconds, verdict(met)]


def run_row(case: Case) -> list[object]:
    runs = finished_runs(case).values()
    failed = SEEDS - len(runs)
    covers = sum(covered(case, run) for run in runs)
    honest = sum(covered(case, run) or warned(run) for run in runs)
    width = median([half_width(case, run) / abs(float(case.truth)) for run in runs])
    seconds = median([run["wall"] for run in runs])
    met = not failed and plausible(SEEDS - honest, MOST_MISSED_IN_SILENCE)
    return [f"`{case.name}`", covers, sum(map(warned, runs)), honest, failed, width, seconds, verdict(met)]


def width_over_release(case: Case, runs: dict[int, Run]) -> float:
    """The ratio of the mean half-widths, over the seeds that both finished."""
    old_runs = finished_runs(case, build_release())
    seeds = sorted(runs.keys() & old_runs.keys())
    new, old = (sum(half_width(case, each[seed]) for seed in seeds) for each in (runs, old_runs))
    return new / old if old else math.nan


def easy_row(case: Case) -> list[object]:
    """The widths of `best` are not compared, since it sets its own effort."""
    runs = finished_runs(case)
    failed = SEEDS - len(runs)
    judge, most_missed = (chose_right, MOST_WRONG) if case.command == "best" else (covered, MOST_MISSED_IN_SILENCE)
    true = sum(judge(case, run) for run in runs.values())
    warnings = sum(map(warned, runs.values()))
    met = not failed and plausible(SEEDS - true, most_missed) and plausible(warnings, MOST_WARNED)
    width = ""
    if case.command == "run":
        ratio = width_over_release(case, runs)
        width = f"{ratio:.2f}"
        met = met and ratio <= MOST_WIDER
    return [f"`{case.name}`", f"`{case.command}`", true, warnings, failed, width, verdict(met)]


def show(title: str, columns: list[str], row: Callable[[Case], list[object]], chosen: list[Case]) -> None:
    if chosen:
        table(f"{title}, of {SEEDS} seeds", ["Case", *columns, ""], map(row, chosen))


def main() -> None:
    chosen = cases()
    if not chosen:
        raise SystemExit("STDCLOCK_PERF_CASES matches no name in tests/hard/cases.csv")
    easy = [case for case in chosen if case.group == "easy"]
    hard = [case for case in chosen if case.group != "easy"]

    columns = ["Vouched", "Vouched and wrong", "Withheld", "Right choice", "Failed", "Delta / best", "Seconds"]
    show("`best` on hard models", columns, best_row, [case for case in hard if case.command == "best"])
    columns = ["Covered", "Warned", "Covered or warned", "Failed", "Half-width / truth", "Seconds"]
    show("`run` on hard models", columns, run_row, [case for case in hard if case.command == "run"])
    columns = ["Command", "Covered or right", "Warned", "Failed", f"Half-width / that of {RELEASE}"]
    show("Easy models", columns, easy_row, easy)
