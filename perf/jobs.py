"""Models with jobs: what an event costs, and the same models in SimPy and Ciw."""

import json
import statistics
from collections.abc import Iterator

from perf.measure import (
    ROOT,
    Cost,
    Rate,
    at_least,
    baseline,
    in_turns,
    ours,
    peer,
    scratch_file,
    stdclock,
    table,
    times,
)
from perf.speed import CALENDAR_EVENTS

Row = tuple[str, ...]
WARD_SERVICES = "triage", "registration", "examination", "treatment", "stabilisation", "theatre"
# An expression that counts the arrivals and the ends of times, and a run of about ten million of them.
MODELS = {
    "ward": (" + ".join(["count(patient)", *(f"count({r}.wait)" for r in WARD_SERVICES)]), "--time 1e6 --warmup 0"),
    "treatment": ("count(patient) + count(room.wait)", "--reps 1000"),
    "urgent": ("(count(caller) + count(operator.wait) + count(nurse.wait)) * 1050 / elapsed", "--reps 200"),
    "stools": ("(count(seat) + count(fitter.wait)) * 4200 / elapsed", "--reps 200"),
    "jobshop": ("count(job) + count(station.wait)", "--reps 16"),
    "helpdesk": ("count(call) + count(desk.wait) + desk.abandoned", "--time 288000 --warmup 0"),
    "workshop": ("parts + chores + 2 * count(failure)", "--reps 30"),
    "callcenter_jobs": ("2 * count(call) - agent.refused", "--time 50000 --warmup 0"),
}
# Designs of `ward` that are all stable.
WARD_DESIGNS = "--set staff=2..6"
PEERS = [
    ("SimPy", "simpy_urgent", "urgent", "wait", "--set operators=13 --set nurses=15 --reps 4000"),
    ("SimPy", "simpy_jobshop", "jobshop", "overall", "--set extra=[1,1,1,1,1] --reps 300"),
    ("Ciw", "ciw_stools", "stools", "per_hour", "--set belt=[3,3,3] --reps 4000"),
]
# A normal number is beyond so many standard errors one time in ten thousand.
LIMIT = 3.9


def events(model: str, options: str) -> Rate:
    """Real events for each CPU second of the whole command, on one thread."""

    def figure(cost: Cost) -> float:
        head = json.loads(cost.output)
        each = sum(row["measures"]["events"]["mean"] for row in head["results"])
        return float(each * head["replications"] / cost.cpu)

    return Rate(stdclock(f"run {model} --threads 1 --backend simd --format json {options}"), figure)


def over_calendar(*rates: Rate) -> list[float]:
    calendar, *speeds = in_turns(baseline("calendar", "testbed"), *rates)
    return [speed / (calendar * CALENDAR_EVENTS) for speed in speeds]


def library() -> Iterator[Row]:
    for name, (count, options) in MODELS.items():
        text = (ROOT / "models" / f"{name}.des").read_text() + f"measure events = {count}\n"
        designs = f"--sample 16 {WARD_DESIGNS if name == 'ward' else ''}"
        (ratio,) = over_calendar(events(scratch_file(f"{name}.des", text), f"{designs} {options} --method twa"))
        yield at_least(f"`{name}`", ratio, 0.7, "the calendar")


def sizes() -> Iterator[Row]:
    pools = {n: f"--set servers={n} --time {1e7 / n} --warmup 0" for n in (10, 10_000)}
    queues = {n: f"--set waiting={n} --time 5e6 --warmup 0" for n in (10, 1000, 100_000)}
    for model, runs, noun in ("servers", pools, "servers"), ("backlog", queues, "jobs in a queue"):
        ratios = over_calendar(*(events(f"perf/{model}.des", f"{options} --method bf") for options in runs.values()))
        for count, ratio in zip(runs, ratios, strict=True):
            yield at_least(f"{count:,} {noun}", ratio, 0.7, "the calendar")


def as_counts() -> Row:
    with_events, with_jobs = in_turns(*(ours(f"models/{name}.des", 5e5) for name in ("callcenter", "callcenter_jobs")))
    return at_least("`callcenter_jobs` on the Standard Clock", with_jobs / with_events, 0.7, "`callcenter`")


def beside_peer(title: str, script: str, model: str, measure: str, options: str) -> Row:
    found = {}

    def replications(cost: Cost) -> float:
        head = json.loads(cost.output)
        found.update(head["results"][0]["measures"][measure])
        return float(head["replications"] / cost.cpu)

    command = stdclock(f"run models/{model}.des --threads 1 --format json {options}")
    (own_speed,) = in_turns(Rate(command, replications), rounds=3)
    speed, *values = peer(script)
    mean, error = statistics.mean(values), statistics.stdev(values) / len(values) ** 0.5
    if abs(mean - found["mean"]) > LIMIT * (error**2 + (found["half_width"] / 1.96) ** 2) ** 0.5:
        raise SystemExit(f"{title} gives {mean} for '{measure}' of {model}, and stdclock {found['mean']}")
    theirs, own = f"{mean:.3f} ± {1.96 * error:.3f}", f"{found['mean']:.3f} ± {found['half_width']:.3f}"
    return f"`{model}`: `{measure}`", title, theirs, own, times(own_speed / speed)


def main() -> None:
    table("Jobs, in real events", ["Work", "Measured", "Target", ""], [*library(), *sizes(), as_counts()])
    header = ["Measure", "Peer", "Its value", "stdclock's", "stdclock's speed"]
    table("Jobs beside the peers", header, (beside_peer(*each) for each in PEERS))
