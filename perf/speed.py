"""The Standard Clock against its targets."""

import subprocess
from collections.abc import Iterator

from perf.measure import ROOT, SCRATCH, baseline, least, results, scratch_file, speed, stdclock, table, verdict

TESTBED = "models/testbed.des"
CALENDAR_EVENTS = 19.05  # real events for each unit of testbed time
ONE_DESIGN = "--set buffer=[2,4,2,4,4,4]"
Row = tuple[str, str, str, str]


def at_least(work: str, ratio: float, target: float, unit: str, more: str = "") -> Row:
    figure = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2f}"
    return work, f"{figure} × {unit}{more}", f"{target:g} ×", verdict(ratio >= target)


def real_events(model: str, length: float) -> float:
    """Events that really fire for each unit of time, as a mean over the designs."""
    text = (ROOT / model).read_text() + "measure events = (count(call) + count(finish) + count(hang_up)) / elapsed\n"
    found = results(f"run {scratch_file('events.des', text)} --time {length}")
    return sum(row["events"] for row in found) / len(found)


def kernels(calendar: float) -> Iterator[Row]:
    for name in "testbed", "line":
        by_hand, own_calendar = baseline("by-hand", name), baseline("calendar", name)
        for backend, target in ("simd", 2), ("opencl", 0.7):
            ours = speed(f"models/{name}.des", 100000, f"--backend {backend}")
            more = f" ({ours / own_calendar:,.0f} × the calendar)"
            yield at_least(f"`{name}`, `{backend}`", ours / by_hand, target, "by hand", more)
    for name, length, target in ("callcenter", 1e6, 150), ("shifts", 14400, 50):
        model = f"models/{name}.des"
        ratio = speed(model, length) * real_events(model, 1440) / (calendar * CALENDAR_EVENTS)
        yield at_least(f"`{name}`, in real events", ratio, target, "the calendar")
    yield at_least("One testbed design", speed(TESTBED, 4e6, ONE_DESIGN) / calendar, 3, "the calendar")


def threads() -> Row:
    one, two = (least(stdclock(f"run {TESTBED} --time 100000 --threads {n}")).wall for n in (1, 2))
    return at_least("Two threads", one / two, 1.8, "one")


def flatness() -> Row:
    """The difference between two lengths leaves out what each design costs once: listing it and its estimates."""
    times = []
    for designs in 10**4, 10**5, 10**6, 10**7:
        length = 4e9 / designs if designs < 10**7 else 3000
        # The same ranges of state in each, so that the lanes are equally wide.
        command = f"run {TESTBED} --set slots=62 --sample {designs} --warmup 0 --threads 1 --top 1 --time"
        short, long = (least(stdclock(f"{command} {t}"), 2) for t in (length, 2 * length))
        times.append((long.cpu - short.cpu) / (min(designs, 9657648) * length * 25) * 1e12)
    figures = ", ".join(f"{t:.0f}" for t in times)
    work = "A lane-tick at 10⁴, 10⁵, 10⁶ and 10⁷ designs"
    return work, f"{figures} ps", "within 30%", verdict(max(times) <= 1.3 * min(times))


def memory() -> Row:
    command = "run models/flowline.des --set total=128 --format csv --output /dev/null --time"
    short, long = (least(stdclock(f"{command} {length}"), 1).megabytes for length in (10, 1000))
    work = "`flowline` at `total=128` as CSV, time 10 and 1,000"
    return work, f"{short:.0f} and {long:.0f} MB", "400 MB", verdict(max(short, long) <= 400)


def start_up() -> Row:
    empty = str(SCRATCH / "empty")
    subprocess.run(["cc", "-O2", scratch_file("empty.c", "int main(void) { return 0; }\n"), "-o", empty], cwd=ROOT)
    ours = least(stdclock("run models/mm1k.des --set capacity=1..10 --time 100"), 50).wall
    ratio = ours / least([empty], 50).wall
    return (
        "Start-up with a warm cache",
        f"{ratio:.1f} × an empty program ({ours * 1e3:.1f} ms)",
        "20 ×",
        verdict(ratio <= 20),
    )


def all_rows() -> Iterator[Row]:
    yield from kernels(baseline("calendar", "testbed"))
    for row in threads, flatness, memory, start_up:
        yield row()


def main() -> None:
    table("The Standard Clock", ["Work", "Measured", "Target", ""], all_rows())
