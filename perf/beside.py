"""This build beside the last release: the same means, and the time of each kind of run.

The rows are the runs behind `speed` and `methods`, and long runs of the large models.
"""

import csv
import io
import subprocess
from collections.abc import Iterator

from perf.large import flat_chain
from perf.measure import ROOT, SCRATCH, STDCLOCK, Cost, once, scratch_file, table, verdict
from perf.testbed import MODEL

RELEASE = "01883f6"
LEAST_ROUNDS, MOST_ROUNDS = 7, 50
SECONDS_A_ROW = 15
MOST_SLOWER = 1.1


def build_release() -> str:
    folder = SCRATCH / RELEASE
    if not (folder / "build" / "stdclock").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        subprocess.run(["tools/build", "build"], cwd=folder, check=True)
    return str(folder / "build" / "stdclock")


def clock_runs() -> Iterator[str]:
    for name in "testbed", "line":
        for backend in "simd", "opencl":
            yield f"models/{name}.des --time 1e5 --backend {backend}"
    yield "models/callcenter.des --time 1e6"
    yield "models/shifts.des --time 7200"
    yield f"{MODEL} --time 4e6 --set buffer=[2,4,2,4,4,4]"
    yield f"{MODEL} --time 1e5 --threads 2"
    yield f"{MODEL} --set slots=62 --sample 10000 --time 2e5"
    yield f"{MODEL} --set slots=62 --sample 1000000 --time 2000"
    yield "models/flowline.des --set total=128 --time 10"
    yield "models/mm1k.des --set capacity=1..10 --time 100"


def calendar_runs() -> Iterator[str]:
    for name in "testbed", "line":
        yield f"models/{name}.des --time 5e4 --sample 16 --method bf"
    yield "models/mm1k.des --set capacity=1..500 --time 3e4 --method bf"
    yield "models/mm1k.des --set capacity=1..500 --time 1e6 --method asa"
    text = (ROOT / "models/gg1k.des").read_text()
    uniform = scratch_file("g.des", text.replace("lognormal(mean = 1, sd = 1.5)", "uniform(min = 0, max = 2)"))
    for model in "models/gg1k.des", uniform:
        for method in "bf", "twa", "twa --warp offline":
            yield f"{model} --time 2e5 --method {method}"
    for method, length in ("sc", 2e5), ("asa --nominal max", 1e5), ("asa --nominal min", 1e5), ("twa", 8e3):
        yield f"models/mm1k.des --time {length:g} --method {method}"
    yield f"{MODEL} --sample 10000 --time 2000 --method asa"
    for method in "bf", "twa":
        yield f"models/classes_erlang.des --set order=10 --time 2e5 --method {method}"


def large_runs() -> Iterator[str]:
    """The release takes about half a minute to compile each of these."""
    yield "perf/large/line.des --time 2e4"
    yield "perf/large/line.des --time 2e5 --set n=40"
    yield "perf/large/line_timed.des --time 2000"
    yield "perf/large/line_timed.des --time 2e4 --set n=40"
    yield f"{flat_chain()} --time 5e4 --method sc"
    yield "perf/large/hotel.des --sample 4096 --reps 2000"
    yield "perf/large/routing.des --time 1e4 --set n=24"
    yield "perf/large/ring.des --time 2e5"


def take_turns(programs: list[str], arguments: list[str]) -> list[list[Cost]]:
    """A busy neighbour can spoil every one of a few short runs, so short runs get more rounds."""
    rounds = [[once([program, *arguments]) for program in programs] for _ in range(LEAST_ROUNDS)]
    wanted = min(MOST_ROUNDS, int(SECONDS_A_ROW / sum(cost.wall for cost in rounds[-1])))
    return rounds + [[once([program, *arguments]) for program in programs] for _ in range(wanted - LEAST_ROUNDS)]


def means(text: str) -> list[list[str]]:
    """The cells of a CSV file of results, without the half-widths."""
    lines = csv.DictReader(io.StringIO(text))
    return [[cell for name, cell in line.items() if not name.endswith("_half_width")] for line in lines]


def compare(release: str, line: str) -> list[str]:
    """Each takes the least of its runs, which leaves out the one that compiles."""
    threads = [] if "--threads" in line else ["--threads", "1"]
    arguments = ["run", *line.split(), "--warmup", "0", "--format", "csv", "--top", "1000", *threads]
    rounds = take_turns([release, STDCLOCK], arguments)
    old, new = (min(cost.cpu if threads else cost.wall for cost in costs) for costs in zip(*rounds, strict=True))
    same = means(rounds[-1][0].output) == means(rounds[-1][1].output)
    memory = f"{rounds[-1][0].megabytes:.0f}, {rounds[-1][1].megabytes:.0f}"
    figures = [f"{old:.3f}", f"{new:.3f}", f"{new / old:.2f}", memory]
    return [f"`{line}`", *figures, "same" if same else "DIFFERENT", verdict(same and new <= MOST_SLOWER * old)]


def main() -> None:
    release = build_release()
    header = ["Run", "Release, s", "Now, s", "Ratio", "MB", "Means", ""]
    for title, lines in ("The Standard Clock", clock_runs), ("Calendars", calendar_runs), ("Large models", large_runs):
        table(f"{title}, beside {RELEASE}", header, (compare(release, line) for line in lines()))
