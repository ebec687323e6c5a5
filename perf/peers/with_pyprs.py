"""The 3,249-design flow line in PyPRS: its knockout tournament on one core, with the simulator compiled by Numba.

Prints the CPU seconds, then the choice. An observation is the literature's: 50 jobs after a warm-up of 2,000.
"""

import itertools
import time

import numba
import numpy as np
from PyPRS.Procedures.KT import KT_core
from PyPRS.SampleGen.SampleGenerate import SampleGenerate

WARMUP, OBSERVED = 2000, 50


@numba.njit
def throughput(first: int, second: int, third: int, middle_room: int, last_room: int, seed: int) -> float:
    np.random.seed(seed)
    left = np.zeros((WARMUP + OBSERVED + 1, 3))  # when each job leaves each station
    for job in range(1, WARMUP + OBSERVED + 1):
        done = left[job - 1, 0] + np.random.exponential(1 / first)
        left[job, 0] = max(done, left[max(job - middle_room, 0), 1])
        done = max(left[job, 0], left[job - 1, 1]) + np.random.exponential(1 / second)
        left[job, 1] = max(done, left[max(job - last_room, 0), 2])
        left[job, 2] = max(left[job, 1], left[job - 1, 2]) + np.random.exponential(1 / third)
    return float(OBSERVED / (left[-1, 2] - left[WARMUP, 2]))


def simulate(design: list[int], seed: list[int]) -> float:
    return float(throughput(*design, hash(tuple(seed)) % 2**32))


def main() -> None:
    alternatives = []
    for first, second, room in itertools.product(range(1, 19), range(1, 19), range(1, 20)):
        if first + second < 20:
            alternatives.append(SampleGenerate(simulate))
            alternatives[-1].set_args([first, second, 20 - first - second, room, 20 - room])
            alternatives[-1].set_seed([len(alternatives), 0, 0])
    simulate([1, 1, 1, 1, 1], [0])
    start = time.process_time()
    # One core's whole tournament, called directly, so that no Ray cluster is started.
    choice = KT_core._function(alternatives, 0.05, 0.1, 50, 20, False, [0, 0, 0], time.time())[0]
    print(time.process_time() - start, *choice.get_args())


main()
