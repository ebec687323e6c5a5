"""The shapes of model that are hard for the Standard Clock, long selections, and two threads."""

import statistics
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from perf import measure
from perf.beside import RELEASE, build_release
from perf.measure import ROOT, STDCLOCK, Rate, at_least, baseline, in_turns, once, ours, stdclock, times, verdict
from perf.speed import CALENDAR_EVENTS, Row, real_events
from perf.testbed import MODEL

PARK = "run perf/park.des --sample 8192"
SEEDS = 4


def park(replications: int) -> Rate:
    """In real events: arrivals and the ends of rides."""
    text = (ROOT / "perf" / "park.des").read_text() + "measure events = count(arrive) + count(ride)\n"
    rows = measure.results(f"run {measure.scratch_file('events.des', text)} --sample 8192 --reps 10")
    events = sum(row["events"] for row in rows)

    line = f"{PARK} --reps {replications} --threads 1 --top 1"
    return Rate(stdclock(line), lambda cost: events * replications / cost.cpu)


def sweeps() -> Iterator[Row]:
    by_hand, line = in_turns(baseline("by-hand", "line"), ours("models/line.des", 200000), rounds=15)
    yield at_least("`line`", line / by_hand, 3.5, "by hand")
    rotas = [ours("models/shifts.des", 7200, options) for options in ("", "--kernel sliced")]
    rates = baseline("calendar", "testbed"), park(100), park(400), *rotas
    calendar, usual, longer, shared, unshared = in_turns(*rates)
    calendar *= CALENDAR_EVENTS
    yield at_least("`park`, 8,192 designs, with its default of 100 replications", usual / calendar, 150, "the calendar")
    yield at_least("The same with 400", longer / calendar, 150, "the calendar")
    events = real_events("models/shifts.des")
    yield at_least("`shifts`", shared * events / calendar, 250, "the calendar")
    yield "`shifts`, with every lane simulated", f"{times(unshared * events / calendar)} the calendar", "", ""


def million() -> Row:
    command = stdclock("best models/flowline.des --set total=128 --delta 0.1 --threads 1 --top 1")
    calendar = [str(ROOT / "build" / "baseline"), "calendar", "testbed", "1000000"]
    with tempfile.TemporaryDirectory() as cache:
        cold = once(["env", f"STDCLOCK_CACHE={cache}", *command]).cpu
    once(command)
    rounds = [(once(command).cpu, once(calendar).cpu) for _ in range(5)]
    seconds, allowed = (statistics.median(column) for column in zip(*rounds, strict=True))
    figure = f"{seconds:.2f} CPU s; {cold:.2f} s with compiling"
    return "`best` of the million flow lines", figure, f"{allowed / 5:.2f} s", verdict(seconds <= allowed / 5)


def close_choice() -> Row:
    """Its length is largely luck, so it is summed over some seeds."""
    line = "best models/flowline.des --set total=50 --delta 0.001 --threads 1 --top 1 --seed".split()
    programs = build_release(), STDCLOCK
    costs = [[once([program, *line, str(seed)]).cpu for program in programs] for seed in range(1, SEEDS + 1)]
    old, new = (sum(column) / SEEDS for column in zip(*costs, strict=True))
    each = ", ".join(f"{own:.0f} for {theirs:.0f}" for theirs, own in costs)
    figure = f"{new:.1f} CPU s, {new / old:.2f} of {RELEASE}'s ({each})"
    return "`best` of 57,624 flow lines, to 0.001", figure, "0.25", verdict(new <= old / 4)


def threads(work: str, options: str, rounds: int = 11) -> Row:
    """Two processes that share nothing show what the machine allows."""
    one, two = (stdclock(f"run {MODEL} {options} --top 1 --threads {n}") for n in (1, 2))
    once(one)
    shares = []
    for _ in range(rounds):
        with ThreadPoolExecutor(2) as pool:
            pair = max(cost.wall for cost in pool.map(once, [one] * 2))
        shares.append(pair / 2 / once(two).wall)
    share = statistics.median(shares)
    return f"Two threads, {work}", f"{share:.2f} of what two processes get", "0.93", verdict(share >= 0.93)


def all_rows() -> Iterator[Row]:
    yield from sweeps()
    yield million()
    yield threads("10 designs", "--sample 10 --time 8e6")
    yield threads("53,130 designs", "--time 200000")
    yield threads("53,130 designs, five times as long", "--time 1e6", 5)
    yield close_choice()


def main() -> None:
    measure.table("Hard shapes", ["Work", "Measured", "Target", ""], all_rows())
