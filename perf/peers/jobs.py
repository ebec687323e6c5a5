"""Times a peer on a model with jobs."""

import time
from collections.abc import Callable


def time_replications(simulate: Callable[[int], float], count: int) -> None:
    """Prints replications for each CPU second, then the value of each."""
    start = time.process_time()
    values = [simulate(seed) for seed in range(1, count + 1)]
    print(count / (time.process_time() - start), *values)
