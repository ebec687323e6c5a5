"""The Standard Clock against its targets."""

import statistics
import subprocess
from collections.abc import Iterator

from perf import measure
from perf.measure import ROOT, SCRATCH, at_least, baseline, in_turns, least, once, ours, stdclock, times, verdict
from perf.testbed import MODEL

CALENDAR_EVENTS = 19.05  # real events for each unit of testbed time
Row = tuple[str, ...]


def real_events(model: str) -> float:
    """Events that really fire for each unit of time, as a mean over the designs."""
    text = (ROOT / model).read_text() + "measure events = (count(call) + count(finish) + count(hang_up)) / elapsed\n"
    found = measure.results(f"run {measure.scratch_file('events.des', text)} --time 1440")
    return sum(row["events"] for row in found) / len(found)


def kernels() -> Iterator[Row]:
    for name in "testbed", "line":
        backends = [ours(f"models/{name}.des", 100000, f"--backend {backend}") for backend in ("simd", "opencl")]
        yardsticks = baseline("by-hand", name), baseline("calendar", name)
        by_hand, calendar, simd, opencl = in_turns(*yardsticks, *backends, rounds=15)
        for backend, speed, target in ("simd", simd, 2), ("opencl", opencl, 0.7):
            unit = f"by hand; {times(speed / calendar)} the calendar"
            yield at_least(f"`{name}`, `{backend}`", speed / by_hand, target, unit)
    calendar, callcenter, one = in_turns(
        baseline("calendar", "testbed"),
        ours("models/callcenter.des", 1e6),
        ours(MODEL, 4e6, "--set buffer=[2,4,2,4,4,4]"),
    )
    ratio = callcenter * real_events("models/callcenter.des") / (calendar * CALENDAR_EVENTS)
    yield at_least("`callcenter`, in real events", ratio, 150, "the calendar")
    yield at_least("One testbed design", one / calendar, 3, "the calendar")


def lane_tick(designs: int) -> float:
    """Picoseconds. The difference between two lengths leaves out listing the designs and making their estimates."""
    length = max(4e9 / designs, 8000)
    # The same ranges of state in each, so that the lanes are equally wide. The space has 9,657,648 designs.
    command = f"run {MODEL} --set slots=62 --sample {designs} --warmup 0 --threads 1 --top 1 --time"
    if designs < 10**7:
        once(stdclock(f"{command} {length / 10}"))
    short, long = (once(stdclock(f"{command} {time}")).cpu for time in (length / 10, length))
    return (long - short) / (min(designs, 9657648) * 0.9 * length * 25) * 1e12


def flatness() -> Row:
    rounds = [[lane_tick(designs) for designs in (10**4, 10**5, 10**6, 10**7)] for _ in range(7)]
    spent = [statistics.median(column) for column in zip(*rounds, strict=True)]
    figures = ", ".join(f"{t:.0f}" for t in spent)
    work = "A lane-tick at 10⁴, 10⁵, 10⁶ and 10⁷ designs"
    return work, f"{figures} ps", "within 30%", verdict(max(spent) <= 1.3 * min(spent))


def memory() -> Row:
    command = "run models/flowline.des --set total=128 --format csv --output /dev/null --time"
    short, long = (once(stdclock(f"{command} {length}")).megabytes for length in (10, 300))
    work = "`flowline` at `total=128` as CSV, time 10 and 300"
    return work, f"{short:.0f} and {long:.0f} MB", "400 MB", verdict(max(short, long) <= 400)


def start_up() -> Row:
    empty, source = str(SCRATCH / "empty"), measure.scratch_file("empty.c", "int main(void) { return 0; }\n")
    subprocess.run(["cc", "-O2", source, "-o", empty], cwd=ROOT, check=True)
    seconds = least(stdclock("run models/mm1k.des --set capacity=1..10 --time 100"), 50).wall
    ratio = seconds / least([empty], 50).wall
    figure = f"{times(ratio)} an empty program ({seconds * 1e3:.1f} ms)"
    return "Start-up with a warm cache", figure, "at most 20 ×", verdict(ratio <= 20)


def all_rows() -> Iterator[Row]:
    yield from kernels()
    for row in flatness, memory, start_up:
        yield row()


def main() -> None:
    measure.table("The Standard Clock", ["Work", "Measured", "Target", ""], all_rows())
