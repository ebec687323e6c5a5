"""models/jobshop.des in SimPy, with one more machine at each station: the mean lead time."""

import random
import statistics
from collections.abc import Iterator

import simpy

from perf.peers.jobs import time_replications

MACHINES = [4, 3, 5, 4, 2]
# For each kind of job: its arrival rate, and the station and mean time of each task.
KINDS = [
    (1.2, [(3, 0.5), (1, 0.6), (2, 0.85), (5, 0.5)]),
    (2.0, [(4, 1.1), (1, 0.8), (3, 0.75)]),
    (0.8, [(2, 1.2), (5, 0.25), (1, 0.7), (4, 0.9), (3, 1.0)]),
]


def simulate(seed: int) -> float:
    dice, env, stays = random.Random(seed), simpy.Environment(), []
    stations = [simpy.Resource(env, count) for count in MACHINES]

    def job(tasks: list[tuple[int, float]]) -> Iterator[simpy.Event]:
        came = env.now
        for station, mean in tasks:
            with stations[station - 1].request() as turn:
                yield turn
                yield env.timeout(dice.gammavariate(2, mean / 2))
        stays.append(env.now - came)

    def source(rate: float, tasks: list[tuple[int, float]]) -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(dice.expovariate(rate))
            env.process(job(tasks))

    for kind in KINDS:
        env.process(source(*kind))
    env.run(until=2920)
    return float(statistics.fmean(stays))


time_replications(simulate, 30)
