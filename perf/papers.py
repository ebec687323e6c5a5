"""The selection experiments of Cassandras and Gong (1997, 1999) and of Chen, Chen and Dai (1996)."""

import json
import statistics
from collections.abc import Iterator
from typing import Any

from perf.measure import many, report, results, table
from perf.testbed import MODEL, full_chance, true_loss, true_rank

SEEDS, EXPERIMENTS = range(1, 21), range(1, 501)
# Table 1 of the 1997 report: the true ranks, among its 1,000, of the ten that led after so many events.
ALIGNMENT = {
    100: [188, 413, 59, 319, 589, 592, 100, 268, 552, 82],
    1000: [33, 97, 12, 13, 94, 2, 64, 4, 117, 17],
    10**4: [4, 1, 6, 2, 12, 5, 28, 13, 8, 9],
    10**5: [1, 2, 3, 7, 4, 6, 5, 10, 8, 9],
    10**6: [1, 2, 3, 4, 6, 5, 8, 9, 7, 10],
}
BUSY_START = "perf/first_ten_busy.des"
# Tables 3 and 4 of Chen, Chen and Dai: replications for 60%, 70%, 80% and 90%, with t0 = 10 and t0 = 5.
# Equal shares match them with a round of 12 replications for each of the ten designs.
BUDGETS = {
    "approach=1,m=4": ([172, 230, 350, 608], [128, 186, 306, 577]),
    "approach=1,m=1": ([177, 229, 325, 510], [140, 192, 284, 470]),
    "approach=2,iterations=2": ([162, 212, 308, 499], [122, 175, 273, 467]),
    "approach=0,b=120": ([327, 488, 796, 1458], [305, 476, 790, 1462]),
}


def alignment() -> Iterator[list[object]]:
    for events, ranks in ALIGNMENT.items():
        overlaps, firsts = [], []
        for run in many(
            f"run {MODEL} --sample 1000 --time {events / 19.05} --warmup 0 --seed {seed}" for seed in SEEDS
        ):
            losses = [true_loss(row["design"]["buffer"]) for row in run["results"]]
            true_ranks = [1 + sum(other < loss - 1e-12 for other in losses) for loss in losses[:10]]
            overlaps.append(sum(rank <= 10 for rank in true_ranks))
            firsts.append(true_ranks[0])
        theirs = sum(rank <= 10 for rank in ranks)
        yield [f"{events:,}", f"{statistics.mean(overlaps):.1f}", theirs, f"{statistics.median(firsts):g}", ranks[0]]


def first_within(run: dict[str, Any], rank: int) -> float:
    steps = (step for step in run["search"] if true_rank(json.loads(step["design"].split("=")[1])) <= rank)
    return float(next((step["update"] for step in steps), float("inf")))


def searches() -> Iterator[list[object]]:
    for name, options, published in (
        ("stc", f"--time {500 / 19.05} --budget 1000", "top 100 within about 500"),
        ("gstc", f"--time {500 / 19.05} --budget 1000", "top 100, and later top 20, within about 500"),
        ("descent", f"--time {5000 / 19.05}", "the best in 3"),
        ("descent", f"--time {5000 / 19.05} --start buffer=[20,0,0,0,0,0]", "the best in 17"),
    ):
        runs = many(f"best {MODEL} --procedure {name} {options} --seed {seed}" for seed in SEEDS)
        medians = [
            f"{statistics.median(first_within(run, rank) for run in runs):g}".replace("inf", "never")
            for rank in (100, 20, 1)
        ]
        yield [f"`{name}`" + (", from the worst" if "start" in options else ""), *medians, published]


def budgets() -> Iterator[list[object]]:
    for first, column in (10, 0), (5, 1):
        for tuning, published in BUDGETS.items():
            cells = []
            for level, theirs in zip((0.6, 0.7, 0.8, 0.9), published[column], strict=True):
                command = f"best {BUSY_START} --procedure scba --tune t0={first},{tuning} --confidence {level}"
                spent = [run["observations"] for run in many(f"{command} --seed {seed}" for seed in EXPERIMENTS)]
                error = 1.96 * statistics.stdev(spent) / len(spent) ** 0.5
                cells.append(f"{statistics.mean(spent):.0f} ± {error:.0f} ({theirs})")
            yield [first, f"`{tuning}`", *cells]


def kanban() -> None:
    published: dict[tuple[int, ...], str] = {(6, 6, 3): "0.7129", (7, 5, 3): "0.7221", (7, 6, 2): "0.7247"}
    start = "best models/kanban.des --procedure surrogate --start kanban=[3,5,7]"
    ends = [tuple(run["results"][0]["design"]["kanban"]) for run in many(f"{start} --seed {seed}" for seed in SEEDS)]
    exact = [
        (tuple(int(v) for v in list(row.values())[:3]), row["cycle_time"])
        for row in results("exact models/kanban.des")[:4]
    ]
    lines = [[cards, f"{time:.4f}", published.get(cards, ""), ends.count(cards)] for cards, time in exact]
    table("The kanban line", ["Cards", "Exact cycle time", "The 1999 report", "`surrogate` ends there, of 20"], lines)


def twenty() -> Iterator[list[object]]:
    def loss(station: int, buffer: int) -> float:
        arrivals = 35 * (1 + station % 3) / 41
        return arrivals * full_chance(arrivals / (2 + station % 2), buffer + 1) / 35

    # Each station's loss is convex in its buffer, so the greedy choice is the best.
    gains = sorted(loss(i, b + 1) - loss(i, b) for i in range(1, 21) for b in range(100))
    best = sum(loss(i, 0) for i in range(1, 21)) + sum(gains[:100])
    for name in "stc", "gstc", "descent", "surrogate":
        run = [report(f"best models/twenty.des --procedure {name}") for _ in range(2)][1]
        found = sum(loss(i, b) for i, b in enumerate(run["results"][0]["design"]["buffer"], 1))
        yield [f"`{name}`", f"{found:.5f}", f"{best:.5f}", f"{run['seconds']:.1f} s"]


def main() -> None:
    header = ["Events", "True top ten in the leading ten", "The report", "True rank of the leader", "The report"]
    table("Alignment among 1,000 testbed designs", header, alignment())
    table("Updates until a search is in the", ["Procedure", "Top 100", "Top 20", "Best", "The report"], searches())
    table("Replications for SCBA (published in brackets)", ["t0", "`--tune`", "60%", "70%", "80%", "90%"], budgets())
    kanban()
    table("100 places over 20 stations", ["Procedure", "True loss", "The least", "Time"], twenty())
