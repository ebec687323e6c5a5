"""Runs commands, measures what they cost, and prints tables."""

import csv
import io
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SCRATCH = ROOT / "build" / "perf"
STDCLOCK = str(ROOT / "build" / "stdclock")
# Other work on the machine only ever adds time, so a cost is the least of several.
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


def attempt(line: str, patience: float, program: str = STDCLOCK) -> dict[str, Any]:
    """The JSON output, or only an `error` if the command fails or outlasts `patience`. Both have `wall`, in seconds."""
    command = [program, *line.split(), "--format", "json"]
    start = time.perf_counter()
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=patience, check=True)
        result: dict[str, Any] = json.loads(done.stdout)
    except subprocess.CalledProcessError as error:
        result = {"error": f"{error} {error.stderr.strip()}"}
    except subprocess.TimeoutExpired as error:
        result = {"error": str(error)}
    return result | {"wall": time.perf_counter() - start}


def rows(text: str) -> list[dict[str, float]]:
    return [{name: float(cell or "nan") for name, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]


def results(line: str) -> list[dict[str, float]]:
    return rows(once(stdclock(f"{line} --format csv")).output)


@dataclass
class Rate:
    """A command, and how to get designs times model time for each CPU second from what it cost."""

    command: Sequence[str]
    figure: Callable[[Cost], float]


def ours(model: str, length: float, options: str = "") -> Rate:
    """The whole command counts, on one thread."""

    def figure(cost: Cost) -> float:
        head = json.loads(cost.output)
        return float(head["designs"] * head["time"] * head["replications"] / cost.cpu)

    return Rate(stdclock(f"run {model} --time {length} --warmup 0 --threads 1 --format json --top 1 {options}"), figure)


def baseline(kind: str, model: str) -> Rate:
    command = [str(ROOT / "build" / "baseline"), kind, model, "20000" if kind == "by-hand" else "100000"]
    return Rate(command, lambda cost: float(cost.output.split()[-1]))


def in_turns(*rates: Rate, rounds: int = 5) -> list[float]:
    """The median of each. They take turns, so that a busy spell on the machine falls on all alike."""
    figures = [[rate.figure(once(rate.command)) for rate in rates] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*figures, strict=True)]


def peer(name: str, *arguments: str) -> list[float]:
    """The numbers on the last line that a script in perf/peers prints."""
    output = once([sys.executable, "-m", f"perf.peers.with_{name}", *arguments]).output
    return [float(word) for word in output.splitlines()[-1].split()]


def installed(package: str, name: str) -> Path:
    """A file of a package from PyPI, which is fetched into the scratch folder the first time."""
    folder = SCRATCH / "packages" / package
    if not any(folder.rglob(name)):
        install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--ignore-installed", "--prefix"]
        subprocess.run([sys.executable, *install, str(folder), package], check=True)
    return next(folder.rglob(name))


def reference(name: str) -> list[dict[str, float]]:
    return rows((ROOT / "tests" / "reference" / name).read_text())


def many(lines: Iterable[str], run: Callable[[str], dict[str, Any]] = report) -> list[dict[str, Any]]:
    """The JSON output of each command, run side by side."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lambda line: run(f"{line} --threads 1"), lines))


def times(ratio: float) -> str:
    return f"{ratio:,.0f} ×" if ratio >= 100 else f"{ratio:.3g} ×"


def at_least(work: str, ratio: float, target: float, unit: str) -> tuple[str, ...]:
    return work, f"{times(ratio)} {unit}", f"{target:g} ×", verdict(ratio >= target)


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
