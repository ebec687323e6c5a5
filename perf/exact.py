"""`exact` on stiff chains and on chains with no bound, against closed forms."""

import json
import math
from collections.abc import Iterator

from perf.measure import least, scratch_file, stdclock, table

MACHINES = """
const groups = 1
const n = 1
state on in 0..1
state down[groups] in 0..n
event flick rate 1e9 { on = 1 - on }
event fail[i in 1..groups] rate 0.5 * (n - down[i]) { down[i] += 1 }
event mend[i in 1..groups] rate down[i] { down[i] -= 1 }
measure m = final(down[1]) / n
"""
SERIES = """
const n = 1
const load = 0.5
state q[n] in 0..inf
event come rate load { q[1] += 1 }
event go[i in 1..n] rate 1 when q[i] > 0 { q[i] -= 1; if i < n { q[min(i + 1, n)] += 1 } }
measure m = average(sum(q))
"""
COLUMNS = ["States", "Seconds", "Relative error"]


def solved(model: str, settings: str, truth: float) -> list[object]:
    cost = least(stdclock(f"exact {scratch_file('chain.des', model)} --set {settings} --threads 1 --format json"), 1)
    row = json.loads(cost.output)["results"][0]
    error = abs(row["measures"]["m"]["mean"] / truth - 1)
    return [f"{row['states']:,}", f"{cost.cpu:.2f}", f"{error:.0e}"]


def stiff() -> Iterator[list[object]]:
    for groups, size in (1, 60), (1, 5000), (2, 100), (3, 25):
        settings = f"groups={groups},n={size}"
        yield [groups, "To time 2", *solved(MACHINES + "horizon 2", settings, (1 - math.exp(-3)) / 3)]
        yield [groups, "Long run", *solved(MACHINES, settings, 1 / 3)]


def unbounded() -> Iterator[list[object]]:
    for queues, load in (1, 0.99), (1, 0.9999), (2, 0.8), (2, 0.97), (3, 0.8), (4, 0.5), (6, 0.5):
        yield [queues, load, *solved(SERIES, f"n={queues},load={load}", queues * load / (1 - load))]


def main() -> None:
    table("Groups of machines, beside a switch that is 10⁹ times as fast", ["Groups", "Time", *COLUMNS], stiff())
    table("Queues in series, with no bound", ["Queues", "Load", *COLUMNS], unbounded())
