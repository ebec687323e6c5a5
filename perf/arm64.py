"""The same bytes on ARM64: builds stdclock for it, and runs that under qemu beside this build.

It needs Debian's gcc-aarch64-linux-gnu and qemu-user. The ARM64 libraries are unpacked under build/,
and nothing is installed.
"""

import shutil
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from perf.measure import ROOT, SCRATCH, once, stdclock, table

COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
FOLDER = SCRATCH / "arm64"
LIBRARIES = FOLDER / "root" / "usr" / "lib" / "aarch64-linux-gnu"
PACKAGES = ["libsleef3", "libsleef-dev", "libjansson4", "libjansson-dev", "ocl-icd-libopencl1", "ocl-icd-opencl-dev"]
WAYS = ["sc --kernel numbers", "sc --kernel sliced", "sc --backend reference", "bf", "twa", "asa"]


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


def compare(command: list[str], way: str) -> list[str]:
    def differs(line: str) -> bool:
        return once([*command, *line.split()]).output != once(stdclock(line)).output

    lines = list(lines_for(way))
    with ThreadPoolExecutor(2) as pool:
        different = [line.split()[1] for line, bad in zip(lines, pool.map(differs, lines), strict=True) if bad]
    return [f"`{way}`", str(len(lines)), f"DIFFERENT: {', '.join(different)}" if different else "the same bytes"]


def main() -> None:
    for program in COMPILER, EMULATOR:
        if not shutil.which(program):
            raise SystemExit(f"there is no {program}; install gcc-aarch64-linux-gnu and qemu-user")
    command = build()
    table("ARM64 under qemu, beside this machine", ["Method", "Models", "Output"], (compare(command, w) for w in WAYS))
