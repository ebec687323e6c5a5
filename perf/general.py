"""Times that are not exponential: thinning by age, the stream of jobs, and what fits neither."""

import itertools
import json
from collections.abc import Iterator

from perf.jobs import MODELS, events, over_calendar
from perf.measure import (
    ROOT,
    Rate,
    at_least,
    in_turns,
    least,
    once,
    ours,
    results,
    scratch_file,
    stdclock,
    table,
    times,
    verdict,
)

Row = tuple[str, ...]
# For each station of a model: the design variables that lead to it, and the share of the jobs that come.
WARD = [((0,), 1.0), ((0, 1), 0.8), ((0, 1, 2), 0.8), ((0, 1, 2, 3), 0.48), ((0, 4), 0.2), ((0, 4, 5), 0.2)]
TREATMENT = [((0,), 1.0), ((0, 1), 0.88), ((0, 1, 2), 0.88), ((0, 1, 2, 3), 0.528), ((0, 4), 0.12), ((0, 4, 5), 0.12)]
MERGING = [((0,), 1.0), ((0, 1), 0.5), ((0, 1, 2), 0.5), ((0, 3), 0.5), ((0, 1, 2, 3, 4), 1.0), (tuple(range(6)), 1.0)]
FEEDBACK_EVENTS = " + ".join(f"count({event})" for event in ("arrive", "cut", "weld", "paint", "inspect"))
JOB_EVENTS = "count(part) + count(station.wait)"


def by_hand(kind: str, length: float) -> Rate:
    return Rate([str(ROOT / "build" / "general"), kind, str(length)], lambda cost: float(cost.output.split()[-1]))


def with_events(path: str, count: str) -> str:
    return scratch_file("counted_" + path.split("/")[-1], (ROOT / path).read_text() + f"measure events = {count}\n")


def real_events(path: str, count: str, options: str) -> Rate:
    """The model runs as it is. A copy with one more measure counts its events, once."""
    rows = results(f"run {with_events(path, count)} {options}")
    each = sum(row["events"] for row in rows)
    command = stdclock(f"run {path} --threads 1 --format json --top 1 {options}")
    return Rate(command, lambda cost: float(each * json.loads(cost.output)["replications"] / cost.cpu))


def sharing(designs: list[tuple[int, ...]], stations: list[tuple[tuple[int, ...], float]]) -> float:
    """The visits of all designs, over those of the stations that differ."""
    computed = sum(
        share * len({tuple(design[v] for v in leading) for design in designs}) for leading, share in stations
    )
    return len(designs) * sum(share for _, share in stations) / computed


def ages() -> Iterator[Row]:
    theirs, own = in_turns(by_hand("ages", 3000), ours("models/line_lognormal.des", 20000))
    yield at_least("`line_lognormal`", own / theirs, 1, "by hand")
    text = (ROOT / "perf" / "feedback_jobs.des").read_text()
    unlimited = text.replace(" queue places[i]", "").replace("design places[4] in [2, 4, 8, 12]\n", "")
    cases = [
        ("`feedback`", "perf/feedback.des", FEEDBACK_EVENTS, "--time 1e5"),
        ("`feedback_jobs`", "perf/feedback_jobs.des", JOB_EVENTS, "--time 4e4"),
        (
            "The same with no limit on its queues, and 3 to 14 servers",
            scratch_file("unlimited.des", unlimited.replace("in 1..3", "in 3..14")),
            JOB_EVENTS,
            "--time 2000",
        ),
    ]
    for work, path, count, options in cases:
        (ratio,) = over_calendar(real_events(path, count, f"{options} --warmup 0 --method sc"))
        yield at_least(work, ratio, 25, "the calendar")


def streams() -> Iterator[Row]:
    grid = list(itertools.product(range(1, 7), repeat=6))
    theirs, own = in_turns(by_hand("jobs", 1e5), ours("models/ward.des", 4e6))
    yield at_least("`ward`", own / theirs, 15, "by hand")
    yield at_least("`ward`, only the stations computed", own / theirs / sharing(grid, WARD), 0.7, "by hand")
    rooms = [design for design in grid if max(design) <= 5 and sum(design) <= 13]
    machines = [design for design in grid if design[0] <= 4]
    cases = [
        ("models/ward.des", MODELS["ward"][0], "--time 4e6 --warmup 0", sharing(grid, WARD), 1000),
        ("models/treatment.des", MODELS["treatment"][0], "--reps 4000", sharing(rooms, TREATMENT), 300),
        ("perf/merging.des", JOB_EVENTS, "--time 4e5 --warmup 0", sharing(machines, MERGING), 100),
    ]
    for path, count, options, shared, target in cases:
        (ratio,) = over_calendar(real_events(path, count, options))
        unit = f"the calendar: {times(shared)} from sharing, {times(ratio / shared)} from lanes"
        yield at_least(f"`{path.split('/')[-1].removesuffix('.des')}`", ratio, target, unit)
    seconds = least(stdclock("best models/ward.des --threads 1"), rounds=5).cpu
    yield "`best ward.des`", f"{seconds:.2f} CPU seconds", "2", verdict(seconds <= 2)


def neither() -> Iterator[Row]:
    for name, options in ("helpdesk", "--sample 300 --time 28800 --warmup 0"), ("jobshop", "--reps 2"):
        model = with_events(f"models/{name}.des", MODELS[name][0])
        chosen, plain = in_turns(events(model, options), events(model, f"{options} --method bf"), rounds=9)
        yield at_least(f"`{name}`", chosen / plain, 1, "`bf`")


def main() -> None:
    once(["cc", "-O3", "-march=native", "perf/general.c", "-lm", "-o", "build/general"])
    table("Any service time", ["Work", "Measured", "Target", ""], itertools.chain(ages(), streams(), neither()))
