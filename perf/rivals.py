"""The peers on the testbed, and the plot of speedup against the number of designs."""

import statistics

import matplotlib.pyplot as plt

from perf.measure import ROOT, baseline, in_turns, ours, peer, table, times
from perf.testbed import BEST, MODEL, true_loss

COUNTS = [1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 53130]
# Student's t with 9 degrees of freedom is beyond this one time in a thousand.
LIMIT = 4.78


def plot(curve: list[float], levels: dict[str, float]) -> None:
    plt.switch_backend("svg")
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "stdclock"})
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    axes.loglog(COUNTS, curve, "o-", color="#d9730d")
    axes.annotate("stdclock", (COUNTS[5], curve[5]), (-55, 8), textcoords="offset points", color="#d9730d")
    for name, level in levels.items():
        axes.axhline(level, color="#5b6674", linestyle="--", linewidth=0.9)
        axes.annotate(name, (COUNTS[-1], level), (0, 3), textcoords="offset points", ha="right", color="#5b6674")
    axes.set(xlabel="designs of the testbed, simulated together", ylabel="speed over an event calendar in C")
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(lambda value, _: f"{value:,g}")
    figure.savefig(ROOT / "docs" / "speedup.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    sizes = [ours(MODEL, min(2e6, 4e9 / count), f"--sample {count}") for count in COUNTS]
    calendar, *speeds = in_turns(baseline("calendar", "testbed"), *sizes, rounds=3)
    lines, levels = [], {"an event calendar in C": 1.0}
    for name in "SimPy", "Ciw", "Cimba":
        speed, *losses = peer(name.lower())
        mean, error = statistics.mean(losses), statistics.stdev(losses) / len(losses) ** 0.5
        if abs(mean - true_loss(BEST)) > LIMIT * error:
            raise SystemExit(f"{name} gives a loss of {mean}, and the closed form {true_loss(BEST)}")
        levels[name] = speed / calendar
        lines.append([name, f"{mean:.4f} ± {2.26 * error:.4f}", times(speeds[0] / speed), times(speeds[-1] / speed)])
    header = ["Peer", f"Its loss (truly {true_loss(BEST):.4f})", "stdclock, one design", "stdclock, all designs"]
    table("The peers", header, lines)
    ratios = [speed / calendar for speed in speeds]
    table("Speed over the calendar", ["Designs", *(f"{count:,}" for count in COUNTS)], [["", *map(times, ratios)]])
    plot(ratios, levels)
