"""The best testbed design, which each peer simulates."""

import time
from collections.abc import Callable

from perf.testbed import ARRIVALS, BEST, SERVICES

STATIONS = list(zip(ARRIVALS, SERVICES, BEST, strict=True))


def time_peer(simulate: Callable[[float, int], float], length: float) -> None:
    """Prints model time for each CPU second, then the loss of ten seeds. A first run does any compiling."""
    simulate(10, 99)
    start = time.process_time()
    losses = [simulate(length, seed) for seed in range(1, 11)]
    print(10 * length / (time.process_time() - start), *losses)
