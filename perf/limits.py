"""How near the kernels are to this CPU's limit, and where the Standard Clock loses."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from perf.measure import ROOT, SCRATCH, Rate, in_turns, least, once, ours, rows, scratch_file, stdclock, table, times
from perf.testbed import MODEL

STORES = """
#include <stdio.h>
#include <time.h>
#ifdef __AVX512F__
#define BYTES 64
#else
#define BYTES 32
#endif
typedef char word __attribute__((vector_size(BYTES)));
static volatile word words[256];
int main(void) {
    for (long round = 0; round < 4000000; round++)
#pragma GCC unroll 16
        for (int i = 0; i < 256; i++) words[i] = (word){1};
    printf("%g\\n", 4e6 * 256 * 8 * BYTES / ((double)clock() / CLOCKS_PER_SEC));
}
"""
# A tick stores the planes of one state: five, or three in a tile with two to spare. Four ticks in ten are arrivals,
# which store one more. The limit is for three.
TESTBED_STORES, TESTBED_TICKS = 3.4, 25
INSTRUCTION_SETS = {"SSE2": "sse2 x86-64", "AVX2": "avx2 x86-64-v3", "AVX-512": "avx512bw x86-64-v4"}
STIFF = """
const ratio = 1
design k in 1..{designs}
state down in 0..k
event fail rate 1 when down < k {{ down += 1 }}
event mend rate ratio when down > 0 {{ down -= 1 }}
measure m = average(down)
"""
LOSS = "state b in 0..1\ncounter lost\nevent a rate 1 { lost += b; b = 1 }\nevent s rate 1 when b { b = 0 }\n"


def distance() -> None:
    program = str(SCRATCH / "stores")
    subprocess.run(
        ["cc", "-O2", "-march=native", scratch_file("stores.c", STORES), "-o", program], cwd=ROOT, check=True
    )
    bits, speed = in_turns(Rate([program], lambda cost: float(cost.output)), ours(MODEL, 100000))
    limit, reached = bits / TESTBED_STORES, speed * TESTBED_TICKS
    line = [f"{limit / 1e9:.0f} G", f"{reached / 1e9:.0f} G", f"{reached / limit:.0%}"]
    table("Lane-ticks a second on the testbed", ["If only its stores took time", "Reached", "Share"], [line])


def instruction_sets() -> Iterator[list[str]]:
    flags = Path("/proc/cpuinfo").read_text()
    check = stdclock(f"run {MODEL} --time 200 --format csv")
    expected = once(check).output
    for name, words in INSTRUCTION_SETS.items():
        flag, architecture = words.split()
        if not re.search(rf"\b{flag}\b", flags):
            yield [name, "not on this CPU", compiles(["cc", f"-march={architecture}"])]
            continue
        os.environ["STDCLOCK_CFLAGS"] = f"-march={architecture} -mprefer-vector-width=512"
        speed = in_turns(ours(MODEL, 50000), rounds=3)[0] * TESTBED_TICKS
        yield [name, f"{speed / 1e9:.0f} G", "the same bytes" if once(check).output == expected else "DIFFERENT"]
        del os.environ["STDCLOCK_CFLAGS"]


def compiles(compiler: list[str]) -> str:
    """The library's source, and a generated kernel of each form."""
    if not shutil.which(compiler[0]):
        return f"not tried: there is no {compiler[0]}"
    files = [str(path) for path in ROOT.glob("host/**/*.c") if "mpi" not in path.stem.split("_")]
    for number, run in enumerate(["testbed.des", "repair.des", "gg1k.des", "mm1k.des --method asa"]):
        files.append(str(SCRATCH / f"kernel{number}.c"))
        once(["env", f"STDCLOCK_KERNEL_FILE={files[-1]}", *stdclock(f"run models/{run} --time 10")])
    folders = [f"-I{ROOT / folder}" for folder in ("host", "host/include", "kernels")]
    native = f"/usr/include/{once(['cc', '-print-multiarch']).output.strip()}"
    options = [*folders, "-idirafter", "/usr/include", "-idirafter", native, "-D_GNU_SOURCE", '-DSTDCLOCK_VERSION=""']
    built = subprocess.run([*compiler, *options, "-O1", "-c", *files], cwd=SCRATCH, capture_output=True, text=True)
    return "compiles" if not built.returncode else f"FAILS: {built.stderr[:300]}"


def stiffness() -> Iterator[list[str]]:
    for designs in 1, 1000:
        model = scratch_file("stiff.des", STIFF.format(designs=designs))
        line = [f"{designs:,}"]
        for ratio in 1, 100, 10000:
            clock = ours(model, 2e7 / ratio / (1 + designs / 200), f"--set ratio={ratio} --method sc")
            sc, bf = in_turns(clock, ours(model, 5e6 / designs, f"--set ratio={ratio} --method bf"), rounds=3)
            line.append(times(sc / bf))
        yield line


def long_run() -> None:
    model = scratch_file("loss.des", LOSS + "measure arrivals = count(a)\nmeasure loss = lost / arrivals\n")
    costs = [least(stdclock(f"run {model} --time {length} --format csv"), n) for length, n in ((5e6, 2), (5e9, 1))]
    lines = [
        [f"{row['arrivals']:,.0f}", f"{row['loss']:.6f}", f"{c.megabytes:.0f} MB"]
        for c in costs
        for row in rows(c.output)
    ]
    table("M/M/1/1 for times of 5 × 10⁶ and 5 × 10⁹", ["Arrivals", "Loss", "Memory"], lines)


def main() -> None:
    distance()
    table("Instruction sets", ["Set", "Testbed lane-ticks a second", "Check"], instruction_sets())
    header = ["Designs", "Equal rates", "One rate 100 × the other", "10,000 ×"]
    table("The Standard Clock over brute force on a stiff model", header, stiffness())
    long_run()
