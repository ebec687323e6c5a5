"""Every published result for the PRISM models, and a sweep beside Storm. The models are read from ../shared/prism."""

import csv
import itertools
import json
import re
from collections.abc import Iterator

from perf.measure import ROOT, least, peer, report, scratch_file, stdclock, table

FOLDER = "../shared/prism"
# With 63 rows, a right answer falls outside an interval at this confidence in one run of 160.
CONFIDENCE = 0.9999


def effort(model: str, name: str, capacity: int) -> str:
    """Rare events need many replications; a queue with a fast clock needs few."""
    if model.startswith("cluster"):
        return "--reps 200000 --time 2e7"
    return "--reps 2000" if name == "network" or capacity > 500 else "--reps 20000"


def published() -> Iterator[list[object]]:
    with (ROOT / FOLDER / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    for folder, group in itertools.groupby(rows, lambda row: row["model"].split("/")[0]):
        inside, widths, missed = 0, [], []
        for row in group:
            times = "".join(
                f"const double {name};\n"
                for name in ("T", "t")
                if f"{name}=" in row["constants"] and folder != "kanban"
            )
            props = scratch_file("one.props", times + row["property"])
            capacity = int(match[1]) if (match := re.match(r"c=(\d+)", row["constants"])) else 0
            options = (
                f"--set {row['constants']} {effort(row['model'], row['name'], capacity)} --confidence {CONFIDENCE}"
            )
            found = report(f"run {FOLDER}/{row['model']} --props {props} {options}")["results"][0]["measures"]["p1"]
            truth = float(row["value"])
            widths.append(found["half_width"] / truth)
            if abs(found["mean"] - truth) <= found["half_width"]:
                inside += 1
            else:
                missed.append(f"{row['constants']} {row['name']}")
        yield [
            f"`{folder}`",
            f"{inside} of {len(widths)}",
            f"{min(widths):.2%} to {max(widths):.0%}",
            "; ".join(missed),
        ]


def storm() -> Iterator[list[object]]:
    model, props = f"{FOLDER}/tandem/tandem.prism", scratch_file("steady.props", 'R{"customers"}=? [ S ]')
    for capacities in range(1, 17), range(1, 129):
        values = f"{capacities[0]}..{capacities[-1]}"
        seconds, *truths = peer("storm", model, *map(str, capacities))
        line: list[object] = [values, f"{seconds:.2f} s"]
        for command in "run", "exact":
            cost = least(stdclock(f"{command} {model} --props {props} --set c={values} --threads 1 --format json"), 2)
            found = [row["measures"]["p1"]["mean"] for row in json.loads(cost.output)["results"]]
            worst = max(abs(value / truth - 1) for value, truth in zip(found, truths, strict=True))
            line.append(f"{cost.cpu:.2f} s, within {worst:.1e}")
        yield line


def main() -> None:
    if not (ROOT / FOLDER).is_dir():
        print(f"\nSkipped: {FOLDER} is not here.")
        return
    table(
        f"Published values inside our {CONFIDENCE:.2%} intervals",
        ["Model", "Rows", "Half-widths", "Outside"],
        published(),
    )
    table("A sweep of `tandem`, on one core", ["c", "Storm", "`run`", "`exact`"], storm())
