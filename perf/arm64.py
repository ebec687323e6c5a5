"""The same bytes on ARM64: builds stdclock for it, and runs that under qemu beside this build.

It needs Debian's gcc-aarch64-linux-gnu and qemu-user. The ARM64 libraries are unpacked under build/,
and nothing is installed.
"""

import csv
import math
import shutil
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from perf.measure import ROOT, SCRATCH, once, stdclock, table

COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
FOLDER = SCRATCH / "arm64"
LIBRARIES = FOLDER / "root" / "usr" / "lib" / "aarch64-linux-gnu"
PACKAGES = ["libsleef3", "libsleef-dev", "libjansson4", "libjansson-dev", "ocl-icd-libopencl1", "ocl-icd-opencl-dev"]
PACKAGES += ["libexpat1", "libexpat1-dev", "libzip-dev", "libxlsxwriter-dev"]
WAYS = ["sc --kernel numbers", "sc --kernel sliced", "bf", "twa", "asa"]


def fetch_libraries() -> None:
    (FOLDER / "lists" / "partial").mkdir(parents=True, exist_ok=True)
    settings = [f"Dir::State::Lists={FOLDER / 'lists'}", f"Dir::Cache={FOLDER}", "APT::Architectures::=arm64"]
    apt = ["apt-get", "-qq", *(f"-o{setting}" for setting in settings)]
    subprocess.run([*apt, "update"], cwd=FOLDER, check=True, capture_output=True)
    packages = [f"{package}:arm64" for package in PACKAGES]
    subprocess.run([*apt, "download", *packages], cwd=FOLDER, check=True, capture_output=True)
    for package in FOLDER.glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, FOLDER / "root"], check=True)


def build() -> list[str]:
    """Returns the words that start the ARM64 command."""
    if not LIBRARIES.exists():
        fetch_libraries()
    # The headers that do not depend on the processor are this machine's.
    headers = FOLDER / "root" / "usr" / "include"
    for name in "CL", "Random123":
        if not (headers / name).exists():
            (headers / name).symlink_to(f"/usr/include/{name}")
    settings = {
        "CMAKE_SYSTEM_NAME": "Linux",
        "CMAKE_SYSTEM_PROCESSOR": "aarch64",
        "CMAKE_C_COMPILER": COMPILER,
        "CMAKE_FIND_ROOT_PATH": FOLDER / "root",
        "CMAKE_FIND_ROOT_PATH_MODE_INCLUDE": "ONLY",
        "CMAKE_FIND_ROOT_PATH_MODE_LIBRARY": "ONLY",
        "STDCLOCK_MPI": "OFF",
    }
    options = [f"-D{name}={value}" for name, value in settings.items()]
    subprocess.run(["tools/build", FOLDER / "build", *options], cwd=ROOT, check=True)
    variables = [f"STDCLOCK_CC={COMPILER}", "STDCLOCK_CFLAGS=-march=armv8-a", f"STDCLOCK_CACHE={FOLDER / 'kernels'}"]
    emulator = [EMULATOR, "-L", "/usr/aarch64-linux-gnu", "-E", f"LD_LIBRARY_PATH={LIBRARIES}"]
    return ["env", *variables, *emulator, str(FOLDER / "build" / "stdclock")]


def lines_for(way: str) -> Iterator[str]:
    """A run of each bundled model that the method applies to."""
    for model in sorted(ROOT.glob("models/*.des")):
        described = once(stdclock(f"check {model} --sample 20")).output
        if f"{way.split()[0]:<4} applies" in described:
            length = "--reps 20" if "by replications" in described else "--time 1000"
            yield f"run models/{model.name} --sample 20 {length} --format csv --threads 1 --method {way}"


def agrees(ours: str, theirs: str) -> bool:
    """A half-width has a quantile from the system's maths library, whose last bits depend on the processor."""
    for one, other in zip(csv.DictReader(ours.splitlines()), csv.DictReader(theirs.splitlines()), strict=True):
        for name, text in one.items():
            is_width = name.endswith("_half_width") and text and other[name]
            if text != other[name] and not (is_width and math.isclose(float(text), float(other[name]), rel_tol=1e-12)):
                return False
    return True


def compare(command: list[str], way: str) -> list[str]:
    def outcome(line: str) -> tuple[bool, bool]:
        compiled = once([*command, *line.split(), "--backend", "simd"]).output
        interpreted = once([*command, *line.split(), "--backend", "reference"]).output
        return compiled == interpreted, agrees(compiled, once(stdclock(line)).output)

    lines = list(lines_for(way))
    with ThreadPoolExecutor(2) as pool:
        columns = list(zip(*pool.map(outcome, lines), strict=True))
    cells = []
    for column, success in zip(columns, ("the same bytes", "the same means; half-widths to 12 digits"), strict=True):
        different = [line.split()[1] for line, same in zip(lines, column, strict=True) if not same]
        cells.append(f"DIFFERENT: {', '.join(different)}" if different else success)
    return [f"`{way}`", str(len(lines)), *cells]


def main() -> None:
    for program in COMPILER, EMULATOR:
        if not shutil.which(program):
            raise SystemExit(f"there is no {program}; install gcc-aarch64-linux-gnu and qemu-user")
    command = build()
    header = ["Method", "Models", "Beside its own `reference`", "Beside this machine"]
    table("ARM64 under qemu", header, (compare(command, way) for way in WAYS))
