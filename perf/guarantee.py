"""How often the default procedure keeps its promise."""

from collections.abc import Callable, Iterator
from typing import Any

from perf.measure import many, reference, scratch_file, table, verdict
from perf.testbed import BEST, MODEL, true_loss

SEEDS = 200
Design = list[float]
# Each design counts its own event, so the shared stream gives no help.
SLIPPAGE = """
design d in 1..50
counter c
event e[i in 1..50] rate i == 17 ? 1.05001 : 1 { c += d == i }
measure m = c / elapsed
maximize m
"""


def flat(design: dict[str, Any]) -> Design:
    return [number for value in design.values() for number in (value if isinstance(value, list) else [value])]


def judge(name: str, good: Callable[[dict[str, float]], bool]) -> Callable[[Design], bool]:
    goods = [list(row.values()) for row in reference(name) if good(row)]
    return lambda design: any(row[: len(design)] == design for row in goods)


def within(name: str, measure: str, delta: float, sign: int = 1) -> Callable[[Design], bool]:
    best = max(sign * row[measure] for row in reference(name))
    return judge(name, lambda row: sign * row[measure] >= best - delta)


def cases() -> Iterator[tuple[str, str, float, Callable[[Design], bool]]]:
    yield "`flowline`, 20", "models/flowline.des", 0.02, within("flowline_20.csv", "throughput", 0.02)
    yield "`flowline`, 50", "models/flowline.des --set total=50", 0.1, within("flowline_50_top.csv", "throughput", 0.1)
    yield "`testbed`", MODEL, 0.0004, lambda design: true_loss(design) <= true_loss(BEST) + 0.0004
    good = judge("callcenter.csv", lambda row: row["unserved"] <= 0.03 and row["cost"] <= 920 + 9)
    yield "`callcenter`, with its limit", "models/callcenter.des", 9, good
    yield "`repair`", "models/repair.des", 0.002, within("repair.csv", "survives", 0.002)
    yield "`first_ten`", "models/first_ten.des", 0.02, within("first_ten.csv", "system_time", 0.02, -1)
    yield "49 rivals just beyond delta", scratch_file("slippage.des", SLIPPAGE), 0.05, lambda design: design == [17]


def lines() -> Iterator[list[object]]:
    for name, model, delta, good in cases():
        runs = many(f"best {model} --delta {delta} --seed {seed} --top 1" for seed in range(1, SEEDS + 1))
        kept = sum(run["guaranteed"] and good(flat(run["results"][0]["design"])) for run in runs)
        yield [name, delta, kept, verdict(kept >= 0.95 * SEEDS)]


def main() -> None:
    table("The guarantee at 95%", ["Model", "Delta", f"Kept, of {SEEDS}", ""], lines())
