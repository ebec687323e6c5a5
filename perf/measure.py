"""Runs commands, measures what they cost, and prints tables."""

import csv
import io
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SCRATCH = ROOT / "build" / "perf"
STDCLOCK = str(ROOT / "build" / "stdclock")
# Other work on the machine only ever adds time, so each figure is the least of several.
ROUNDS = 3


@dataclass
class Cost:
    cpu: float
    wall: float
    megabytes: float
    output: str


def once(command: Sequence[str]) -> Cost:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors, cwd=ROOT)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if status:
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read()}")
        return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024, output.read())


def least(command: Sequence[str], rounds: int = ROUNDS) -> Cost:
    """The cheapest of several runs, which also leaves out the one that compiles."""
    costs = [once(command) for _ in range(rounds)]
    return Cost(min(c.cpu for c in costs), min(c.wall for c in costs), costs[-1].megabytes, costs[-1].output)


def stdclock(line: str) -> list[str]:
    return [STDCLOCK, *line.split()]


def report(line: str) -> dict[str, Any]:
    result: dict[str, Any] = json.loads(once(stdclock(f"{line} --format json")).output)
    return result


def rows(text: str) -> list[dict[str, float]]:
    return [{name: float(cell or "nan") for name, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]


def results(line: str) -> list[dict[str, float]]:
    return rows(once(stdclock(f"{line} --format csv")).output)


def speed(model: str, length: float, options: str = "") -> float:
    """Designs times model time for each CPU second of the whole command, on one thread."""
    cost = least(stdclock(f"run {model} --time {length} --warmup 0 --threads 1 --format json --top 1 {options}"))
    head = json.loads(cost.output)
    return float(head["designs"] * head["time"] * head["replications"] / cost.cpu)


def baseline(kind: str, model: str) -> float:
    """The same figure for a yardstick."""
    command = [str(ROOT / "build" / "baseline"), kind, model, "20000" if kind == "by-hand" else "100000"]
    return max(float(once(command).output.split()[-1]) for _ in range(ROUNDS))


def scratch_file(name: str, text: str) -> str:
    SCRATCH.mkdir(exist_ok=True)
    (SCRATCH / name).write_text(text)
    return str((SCRATCH / name).relative_to(ROOT))


def table(title: str, header: Sequence[str], lines: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for line in lines:
        print(f"| {' | '.join(map(str, line))} |", flush=True)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
