"""Long lists of designs, and what the ranks of an MPI job exchange."""

import os
import re
import subprocess
from collections.abc import Iterator

from perf.measure import ROOT, least, once, scratch_file, stdclock, table

MPIEXEC = ["mpiexec.mpich", "-hosts", "127.0.0.1", "-iface", "lo", "-launcher", "fork", "-n"]


def lists() -> Iterator[list[str]]:
    for count in 10**4, 10**5, 10**6:
        text = "name,capacity,rho\n" + "".join(f"d{i},{1 + i % 50},{0.5 + i % 7 / 20}\n" for i in range(count))
        command = f"run models/mm1k.des --designs {scratch_file('list.csv', text)} --time 100 --warmup 0 --format csv"
        cost = least(stdclock(f"{command} --output /dev/null"), 2)
        yield [f"{count:,}", f"{cost.cpu:.2f} s", f"{cost.megabytes:.0f} MB"]


def ranks() -> Iterator[list[object]]:
    arguments = "best models/flowline.des --set total=128 --delta 0.1 --threads 1 --format csv".split()
    expected = once(stdclock(" ".join(arguments))).output
    environment = {**os.environ, "UCX_TLS": "self,sm", "STDCLOCK_MPI_TRAFFIC": "1"}
    for count in 1, 2:
        command = [*MPIEXEC, str(count), "build/stdclock-mpi", *arguments]
        said = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True, check=True)
        gathered, seconds = map(float, re.findall(r"gathered (\d+) bytes in ([\d.]+)", said.stderr)[0])
        wall = least(["env", "UCX_TLS=self,sm", *command]).wall
        yield [count, f"{wall:.2f} s", f"{gathered / 1e6:.0f} MB in {seconds:.2f} s", said.stdout == expected]


def main() -> None:
    table("A list of designs, read, run briefly and written", ["Rows", "CPU", "Memory"], lists())
    table("The best of 1,016,127 designs", ["Ranks", "Time", "Gathered by each", "Same output"], ranks())
