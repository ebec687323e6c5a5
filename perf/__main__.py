"""Prints the benchmarks' tables, in Markdown."""

import argparse
import importlib

from perf.measure import once, stdclock

SECTIONS = {
    "speed": "the Standard Clock against its targets",
    "shapes": "the shapes of model that are hard for the Standard Clock, long selections, and two threads",
    "gpu": "a GPU beside the CPU; without one, the widths of launches, their instructions and the host's cost",
    "intel": "the same bytes on Intel's OpenCL runtime, and how soon it starts",
    "rivals": "SimPy, Ciw and Cimba on the testbed, and the README's plot",
    "limits": "the distance to this CPU's limit, other instruction sets, stiff models and a very long run",
    "methods": "brute force, ASA and time warping against their targets, and the reports' speedup experiments",
    "jobs": "what an event of a model with jobs costs, and three such models in SimPy and Ciw",
    "general": "thinning by age and the stream of jobs against their targets",
    "large": "how soon large models answer from an empty cache",
    "beside": "this build beside the last release: the same means, and no row a tenth slower",
    "arm64": "the same bytes on ARM64, under qemu",
    "selection": "`best` against its target, and PyPRS",
    "guarantee": "how often `best` keeps its promise, over 200 seeds",
    "hard": "the guarantee and the intervals on hard models with exact values, over 200 seeds",
    "papers": "the papers' selection experiments",
    "prism": "the published PRISM results, and Storm",
    "exact": "`exact` on stiff chains and on chains with no bound",
    "metamodels": "the errors of `fit`",
    "scale": "long lists of designs, and what MPI ranks exchange",
}

parser = argparse.ArgumentParser(
    prog="perf/run",
    formatter_class=argparse.RawDescriptionHelpFormatter,
    epilog="\n".join(f"  {name:12}{what}" for name, what in SECTIONS.items()),
)
parser.add_argument("sections", nargs="*", metavar="SECTION", help="by default speed and rivals")
chosen = parser.parse_args().sections or ["speed", "rivals"]
if unknown := set(chosen) - set(SECTIONS):
    parser.error(f"there is no section {', '.join(unknown)}")
print(once(stdclock("devices")).output, end="")
for section in chosen:
    importlib.import_module(f"perf.{section}").main()
