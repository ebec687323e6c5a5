"""The best testbed design, which each peer simulates."""

import time
from collections.abc import Callable

ARRIVALS = [1.0, 2.0, 1.0, 2.0, 2.0, 2.0]
SERVICES = [3.0, 2.0, 2.0, 3.0, 3.0, 2.0]
BUFFERS = [2, 4, 2, 4, 4, 4]
STATIONS = list(zip(ARRIVALS, SERVICES, BUFFERS, strict=True))


def true_loss() -> float:
    lost = sum(a * (a / s) ** (b + 1) / sum((a / s) ** k for k in range(b + 2)) for a, s, b in STATIONS)
    return lost / sum(ARRIVALS)


def time_peer(simulate: Callable[[float, int], float], length: float) -> None:
    """Prints model time for each CPU second, then the loss of ten seeds. A first run does any compiling."""
    simulate(10, 99)
    start = time.process_time()
    losses = [simulate(length, seed) for seed in range(1, 11)]
    print(10 * length / (time.process_time() - start), *losses)
