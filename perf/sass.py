"""Counts the machine instructions of a tick on an NVIDIA GPU, without one.

clang compiles the OpenCL kernel to PTX, `ptxas` assembles that, and `nvdisasm` lists it. The kernel must take its ticks
in rows: one way round its loop is a row, and each jump that this way takes passes over an arm."""

import itertools
import re
import subprocess
import tempfile
from collections import deque
from dataclasses import dataclass
from pathlib import Path

ARCHITECTURE = "sm_89"
# What a driver's own library would supply.
IDS = """
#define SPECIAL(name, d) ((size_t)((d) ? __nvvm_read_ptx_sreg_##name##_y() : __nvvm_read_ptx_sreg_##name##_x()))
#define get_group_id(d) SPECIAL(ctaid, d)
#define get_global_id(d) (SPECIAL(ctaid, d) * SPECIAL(ntid, d) + SPECIAL(tid, d))
"""


@dataclass
class Instruction:
    name: str
    operands: str
    successors: list[int]


@dataclass
class Tick:
    """Means over the arms. Dispatch is all but the gates and the copies between registers."""

    gates: float
    copies: float
    dispatch: float
    registers: int
    spilled_bytes: int

    @property
    def instructions(self) -> float:
        return self.gates + self.copies + self.dispatch


def parse(listing: str) -> list[Instruction]:
    lines: list[tuple[bool, str, str]] = []
    labels = {}
    for line in listing.splitlines():
        if label := re.match(r"(\.L\w+):", line):
            labels[label[1]] = len(lines)
        elif found := re.match(r"\s*/\*[0-9a-f]+\*/\s+(@\S+ )?([\w.]+)(.*)", line):
            lines.append((bool(found[1]) or "P" in found[3].split("`")[0], found[2], found[3]))
    code = []
    for at, (is_conditional, name, operands) in enumerate(lines):
        jumps = name.startswith(("BRA", "BRX", "EXIT"))
        targets = [labels[label] for label in re.findall(r"\.L\w+", operands)] if jumps else []
        goes_on = not jumps or (is_conditional and not name.startswith("BRX"))
        code.append(Instruction(name, operands, sorted({*targets, *[at + 1] * (goes_on and at + 1 < len(lines))})))
    return code


def shortest_way(code: list[Instruction], start: int, end: int) -> list[int]:
    """From one instruction up to another, which may be the same one again. Empty if there is none."""
    unfinished, seen = deque([[start]]), {start}
    while unfinished:
        way = unfinished.popleft()
        for following in code[way[-1]].successors:
            if following == end:
                return way
            if following not in seen:
                seen.add(following)
                unfinished.append([*way, following])
    return []


def is_gate(instruction: Instruction) -> bool:
    """Tests of a tick's bits set a predicate, or have a constant mask."""
    operands = [operand.strip() for operand in instruction.operands.split(",")]
    return instruction.name.startswith("LOP3") and operands[0][0] == "R" and not operands[2].startswith("0x")


def is_copy(instruction: Instruction) -> bool:
    return "MOV" in instruction.name


def count(kernel: str, ticks_in_a_row: float, ptxas: str, nvdisasm: str) -> Tick:
    """It leaves out the emptying of counters, once in 15 additions."""
    with tempfile.TemporaryDirectory() as folder:
        source, ptx, binary = (str(Path(folder) / name) for name in ("k.cl", "k.ptx", "k.cubin"))
        Path(source).write_text(IDS + kernel)
        flags = "-cl-std=CL1.2 -D__OPENCL_VERSION__=120 -O2 -S -w -target nvptx64-nvidia-nvcl -march=sm_70"
        subprocess.run(["clang", *flags.split(), source, "-o", ptx], check=True)
        assembled = subprocess.run(
            [ptxas, "-v", f"-arch={ARCHITECTURE}", ptx, "-o", binary], check=True, capture_output=True, text=True
        )
        code = parse(subprocess.run([nvdisasm, "-c", binary], check=True, capture_output=True, text=True).stdout)
    loads = [at for at, instruction in enumerate(code) if instruction.name.startswith("LDG")]
    row = min(filter(None, (shortest_way(code, at, at) for at in loads)), key=len)
    jumps = [(at, to) for at, to in itertools.pairwise(row) if to > at + 1 and at + 1 in code[at].successors]
    run = [code[at] for jump, to in jumps for at in shortest_way(code, jump + 1, to)]
    gates, copies = sum(map(is_gate, run)) / len(jumps), sum(map(is_copy, run)) / len(jumps)
    dispatch = len(run) / len(jumps) - gates - copies + len(row) / ticks_in_a_row
    registers = sum(map(int, re.findall(r"Used (\d+) registers", assembled.stderr)))
    spilled = sum(map(int, re.findall(r"(\d+) bytes spill", assembled.stderr)))
    return Tick(gates, copies, dispatch, registers, spilled)
