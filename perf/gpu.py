"""A GPU beside the CPU. Without one: how wide its launches would be, their instructions, and the host's cost."""

import json
import statistics
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass

from perf import sass
from perf.measure import ROOT, SCRATCH, Cost, installed, once, stdclock, table, times, verdict
from perf.testbed import MODEL

MILLION = "models/flowline.des --set total=128"
# A run grows until the slower side takes this long, so that the whole table takes a few minutes on any machine.
SECONDS_A_RUN = 3
SWEEPS = [
    ("The testbed, 53,130 designs", f"{MODEL} --warmup 0 --time", 2000),
    ("The testbed, 10 designs", f"{MODEL} --sample 10 --warmup 0 --time", 20000),
    ("`line`, 53,130 designs", "models/line.des --warmup 0 --time", 2000),
    ("`flowline`, 1,016,127 designs", f"{MILLION} --warmup 0 --time", 10),
    ("`shifts`, 130,321 designs", "models/shifts.des --warmup 0 --time", 720),
    ("`park`, 8,192 designs", "perf/park.des --sample 8192 --reps", 2),
    ("`line_lognormal`, 53,130 designs", "models/line_lognormal.des --method sc --warmup 0 --time", 200),
    ("`gg1k` on calendars", "models/gg1k.des --method bf --warmup 0 --reps 64 --time", 100),
]
Row = list[str]


def side_by_side(work: str, line: str) -> Row:
    cpu, gpu = (once(stdclock(f"{line} --format csv --backend {backend}")) for backend in ("simd", "opencl"))
    chosen = json.loads(once(stdclock(f"{line} --format json --top 1")).output)["backend"]
    same = "yes" if cpu.output == gpu.output else "NO"
    return [work, same, f"{cpu.wall:.2f} s", f"{gpu.wall:.2f} s", times(cpu.wall / gpu.wall), chosen]


def slower_side(line: str) -> float:
    return max(once(stdclock(f"{line} --top 1 --backend {backend}")).wall for backend in ("simd", "opencl"))


def on_a_gpu() -> Iterator[Row]:
    for work, options, first in SWEEPS:
        slower_side(f"run {options} {first}")  # compiles
        length = first
        while slower_side(f"run {options} {length}") < SECONDS_A_RUN:
            length *= 3
        yield side_by_side(f"{work}, `{options.split()[-1]} {length}`", f"run {options} {length}")
    choice = "best models/flowline.des --set total=50 --delta 0.01"
    slower_side(choice)
    yield side_by_side("`best` of 57,624 flow lines", choice)


@dataclass
class Pretence:
    """A run on a stand-in for a GPU of 128 units."""

    cost: Cost
    calls: list[list[str]]
    kernel: str

    def amounts(self, *names: str) -> list[int]:
        return [int(call[2]) for call in self.calls if call[1] in names]


def pretend(line: str, is_idle: bool = True) -> Pretence:
    """If it is idle, its kernels do nothing. Otherwise PoCL runs them."""
    folder = SCRATCH / "stand_in"
    driver, log, kernel = folder / "driver.so", folder / "log", folder / "kernel.cl"
    folder.mkdir(parents=True, exist_ok=True)
    source = ROOT / "tests" / "driver" / "stand_in.c"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", str(source), "-o", str(driver), "-ldl"], check=True)
    (folder / "stand_in.icd").write_text(f"{driver}\n")
    log.write_text("")
    settings = [f"OCL_ICD_VENDORS={folder}", "STAND_IN_GPUS=128", f"STAND_IN_LOG={log}"]
    settings += [f"STDCLOCK_KERNEL_FILE={kernel}", *["STAND_IN_IDLE=1"] * is_idle]
    cost = once(["env", *settings, *stdclock(f"{line} --top 1 --backend opencl")])
    return Pretence(cost, [call.split() for call in log.read_text().splitlines()], kernel.read_text())


def widths() -> Iterator[Row]:
    launches = pretend(f"run {MODEL} --time 200000").amounts("stdclock_kernel")
    yield ["The testbed's narrowest launch", f"{min(launches):,} work-items", "32,768", verdict(min(launches) >= 32768)]
    launches = pretend("best models/flowline.des --set total=50 --delta 0.01", False).amounts("stdclock_kernel")
    figure = f"{min(launches):,} and {statistics.median(launches):,.0f} work-items"
    yield ["The narrowest and the median launch of `best` on 57,624 flow lines", figure, "", ""]


def instructions() -> Row:
    ticks = 200000 * 25
    run = pretend(f"run {MODEL} --time 200000 --warmup 0")
    rows = max(run.amounts("write")) / 4
    ptxas, nvdisasm = installed("nvidia-cuda-nvcc", "ptxas"), installed("nvidia-cuda-nvdisasm", "nvdisasm")
    tick = sass.count(run.kernel, ticks / rows, str(ptxas), str(nvdisasm))
    figure = (
        f"{tick.instructions:.1f}, of which {tick.dispatch:.1f} are dispatch and {tick.gates:.1f} gates; "
        f"{tick.registers} registers, {tick.spilled_bytes} bytes spilled"
    )
    is_met = tick.dispatch <= 10.5 and not tick.spilled_bytes
    return ["Instructions of a testbed tick", figure, "10.5 of dispatch", verdict(is_met)]


def host_cost(work: str, model: str, length: int, rate: float, targets: tuple[float, float]) -> Row:
    """Time is what a further tick adds, which leaves out listing the designs and making their estimates."""
    lines = [f"run {model} --warmup 0 --threads 1 --time {time}" for time in (length, 4 * length)]
    rounds = [[pretend(line) for line in lines] for _ in range(5)]
    extra = statistics.median(long.cost.cpu - short.cost.cpu for short, long in rounds)
    nanoseconds = extra / (3 * length * rate) * 1e9
    moved = sum(rounds[0][0].amounts("read", "write")) / (length * rate)
    is_met = nanoseconds <= targets[0] and moved <= targets[1]
    figure, target = (f"{time:.3g} ns and {size:.3g} bytes" for time, size in ((nanoseconds, moved), targets))
    return [f"The host's part of a tick: {work}, from `--time {length}` on", figure, target, verdict(is_met)]


def without_a_gpu() -> Iterator[Row]:
    yield from widths()
    yield instructions()
    yield host_cost("the million flow lines", MILLION, 100000, 3 * 126, (11.5, 34.5))
    yield host_cost("`shifts`", "models/shifts.des", 720000, 2.375 + 22 / 4 + 56 / 3, (25.5, 55))


def main() -> None:
    if "(GPU," in once(stdclock("devices")).output:
        header = ["Work", "Same bytes", "All cores", "The GPU", "The GPU's speed", "`auto` takes"]
        table("The largest GPU beside the CPU, for whole commands", header, on_a_gpu())
    else:
        table("There is no GPU, so this is a stand-in for one", ["Work", "Measured", "Target", ""], without_a_gpu())
