"""models/urgent.des in SimPy, with 13 operators and 15 nurses: the mean wait for an operator."""

import random
import statistics
from collections.abc import Iterator

import simpy

from perf.peers.jobs import time_replications

WARMUP, HORIZON = 50, 1050


def simulate(seed: int) -> float:
    dice, env, waits = random.Random(seed), simpy.Environment(), []
    operators, nurses = simpy.Resource(env, 13), simpy.Resource(env, 15)

    def caller() -> Iterator[simpy.Event]:
        came = env.now
        with operators.request() as turn:
            yield turn
            if env.now > WARMUP:
                waits.append(env.now - came)
            yield env.timeout(dice.triangular(5, 10, 7))
        if dice.random() < 0.4:
            with nurses.request() as turn:
                yield turn
                yield env.timeout(dice.uniform(10, 30))

    def source() -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(dice.expovariate(100 / 60))
            env.process(caller())

    env.process(source())
    env.run(until=HORIZON)
    return float(statistics.fmean(waits))


time_replications(simulate, 400)
