"""`best` against its target, and beside PyPRS."""

import json
import tempfile
from collections.abc import Sequence

from perf.beside import RELEASE, build_release
from perf.measure import ROOT, STDCLOCK, least, once, peer, reference, stdclock, table, times, verdict

SEEDS = 10
MOST_SLOWER = 1.5


def throughput(name: str, design: Sequence[float]) -> str:
    rows = reference(name)
    found = [row["throughput"] for row in rows if list(row.values())[:5] == list(design)]
    return f"{found[0]:.4f} of {max(row['throughput'] for row in rows):.4f}" if found else "far from the best"


def choose(options: str, truth: str) -> tuple[float, float, str]:
    """CPU seconds with an empty kernel cache and with a warm one, and the choice's true throughput."""
    command = stdclock(f"best models/flowline.des --delta 0.1 --threads 1 --format json {options}")
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (once(["env", f"STDCLOCK_CACHE={cache}", *command]) for _ in range(2))
    design = json.loads(warm.output)["results"][0]["design"]
    return cold.cpu, warm.cpu, throughput(truth, design["speed"] + design["room"])


def beside_release() -> list[object]:
    """The two take turns. Each seed counts at its cheaper run of two, which leaves out compiling."""
    programs = build_release(), STDCLOCK
    line = "best models/flowline.des --set total=128 --delta 0.1 --threads 1 --top 1 --seed".split()
    costs = [[least([program, *line, str(seed)], 2).cpu for program in programs] for seed in range(1, SEEDS + 1)]
    old, new = (sum(column) / SEEDS for column in zip(*costs, strict=True))
    return [f"{old:.2f} s", f"{new:.2f} s", times(new / old), verdict(new <= MOST_SLOWER * old)]


def main() -> None:
    calendar = least([str(ROOT / "build" / "baseline"), "calendar", "testbed", "1000000"], 1).cpu
    lines = []
    for seed in 1, 2, 3:
        cold, warm, found = choose(f"--set total=128 --seed {seed}", "flowline_128_top.csv")
        lines.append([seed, f"{cold:.1f} s", f"{warm:.1f} s", f"{calendar:.1f} s", verdict(cold <= calendar), found])
    header = ["Seed", "CPU, with compiling", "Without", "Target", "", "True throughput"]
    table("The best of 1,016,127 designs, to 0.1", header, lines)
    table(f"The same, as a mean of {SEEDS} seeds", [f"CPU of {RELEASE}", "Now", "Ratio", ""], [beside_release()])
    cold, warm, found = choose("", "flowline_20.csv")
    seconds, *design = peer("pyprs")
    theirs = ["PyPRS", f"{seconds:.0f} s ({times(seconds / cold)} as long)", throughput("flowline_20.csv", design)]
    table(
        "The best of 3,249 designs, to 0.1",
        ["", "CPU", "True throughput"],
        [["stdclock", f"{cold:.2f} s; {warm:.2f} s once compiled", found], theirs],
    )
