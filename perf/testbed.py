"""The testbed's closed form."""

import itertools
from collections.abc import Sequence
from functools import cache

MODEL = "models/testbed.des"
ARRIVALS = [1.0, 2.0, 1.0, 2.0, 2.0, 2.0]
SERVICES = [3.0, 2.0, 2.0, 3.0, 3.0, 2.0]
BEST = [2, 4, 2, 4, 4, 4]


def full_chance(load: float, capacity: int) -> float:
    return load**capacity / sum(load**k for k in range(capacity + 1))


def true_loss(buffers: Sequence[float]) -> float:
    stations = zip(ARRIVALS, SERVICES, buffers, strict=True)
    return sum(a * full_chance(a / s, int(b) + 1) for a, s, b in stations) / sum(ARRIVALS)


@cache
def all_losses() -> list[float]:
    firsts = (first for first in itertools.product(range(21), repeat=5) if sum(first) <= 20)
    return sorted(true_loss([*first, 20 - sum(first)]) for first in firsts)


def true_rank(buffers: Sequence[float]) -> int:
    loss = true_loss(buffers) - 1e-12
    return 1 + sum(other < loss for other in all_losses())
