"""The same bytes on a second implementation of OpenCL, Intel's for CPUs, and how soon it starts."""

from collections.abc import Iterator

from perf.measure import SCRATCH, installed, once, stdclock, table

RUNS = [
    "models/testbed.des --time 3000",
    "models/line.des --sample 40 --time 30000",
    "models/flowline.des --set total=30 --time 300",
    "models/shifts.des --sample 2000 --time 7200",
    "models/callcenter.des --time 3000",
    "models/repair.des --reps 200",
    "models/line_lognormal.des --sample 2000 --time 1000 --method sc",
    "perf/park.des --sample 600 --reps 2",
    "models/gg1k.des --time 3000 --method twa",
    "models/ward.des --sample 50 --time 3000 --warmup 500 --method jobs",
]


def settings() -> list[str]:
    runtime = installed("intel-opencl-rt", "libintelocl.so")
    vendors = SCRATCH / "intel"
    vendors.mkdir(exist_ok=True)
    (vendors / "intel.icd").write_text(f"{runtime}\n")
    # Its own copy of the loader is left out, and it needs some libraries that it does not ask pip for.
    (runtime.parent / "libOpenCL.so.1").unlink(missing_ok=True)
    libraries = installed("intel-cmplr-lib-rt", "libsvml.so").parent
    return ["env", f"OCL_ICD_VENDORS={vendors}", f"LD_LIBRARY_PATH={runtime.parent}:{libraries}"]


def rows(intel: list[str]) -> Iterator[list[str]]:
    for run in RUNS:
        line = f"run {run} --format csv --backend"
        expected = once(stdclock(f"{line} simd")).output
        row = [f"`{run}`"]
        for shape in "auto", "gpu":
            cost = once([*intel, *stdclock(f"{line} opencl --kernel {shape}")])
            row.append(f"{'the same' if cost.output == expected else 'DIFFERENT'}, in {cost.wall:.1f} s")
        yield row


def main() -> None:
    intel = settings()
    print(once([*intel, *stdclock("devices")]).output, end="")
    table("Intel's runtime, with compiling", ["Run", "A CPU's kernel", "A GPU's kernel"], rows(intel))
