"""How soon a short run of a large model answers, from an empty cache."""

import json
import tempfile
from collections.abc import Iterator

from perf.measure import once, scratch_file, stdclock, table

SHORT = "--time 200 --warmup 0"


def flat_chain(states: int = 500) -> str:
    """A PRISM model with a command for each state, as exporters write them."""
    jumps = [(1, 1), (1, -1), (0.5, 7), (0.25, 31)]
    commands = [
        f"  [] s={s} -> " + " + ".join(f"{rate} : (s'={(s + jump) % states})" for rate, jump in jumps) + ";\n"
        for s in range(states)
    ]
    text = f'ctmc\nmodule ring\n  s : [0..{states - 1}];\n{"".join(commands)}endmodule\nlabel "low" = s<125;\n'
    return scratch_file("flat.sm", text)


def runs() -> Iterator[tuple[str, str]]:
    yield "A line of 200 stations", f"perf/large/line.des {SHORT}"
    yield "A line of 2,000 stations", f"perf/large/line.des {SHORT} --set n=2000"
    yield "200 lognormal stations", f"perf/large/line_timed.des {SHORT}"
    yield "2,000 lognormal stations", f"perf/large/line_timed.des {SHORT} --set n=2000"
    yield "A PRISM chain of 2,000 transitions", f"{flat_chain()} --time 1000"
    yield "A hotel with 56 kinds of booking, 4,096 designs", "perf/large/hotel.des --sample 4096 --reps 50"
    yield "60 stations that all feed each other", f"perf/large/routing.des {SHORT} --method sc"
    yield "The same on calendars", f"perf/large/routing.des {SHORT} --method twa"
    yield "400 classes of priority", f"perf/large/priority.des {SHORT}"
    yield "300 machines with one repair crew", f"perf/large/crew.des {SHORT}"
    yield "Arrays of 5,000 and 400 at run-time indices", f"perf/large/ring.des {SHORT}"


def rows() -> Iterator[list[str]]:
    for name, line in runs():
        with tempfile.TemporaryDirectory() as cache:
            cost = once(["env", f"STDCLOCK_CACHE={cache}", *stdclock(f"run {line} --format json --top 1")])
        yield [name, f"`{json.loads(cost.output)['method']}`", f"{cost.cpu:.1f} s"]


def main() -> None:
    table("A short run from an empty cache", ["Model", "Method", "CPU, with compiling"], rows())
