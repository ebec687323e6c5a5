"""The testbed in SimPy: a process for each job, and a resource for each server."""

import random
from collections.abc import Iterator

import simpy

from perf.peers.testbed import STATIONS, time_peer


def simulate(length: float, seed: int) -> float:
    dice, env, tally = random.Random(seed), simpy.Environment(), {"offered": 0, "lost": 0}

    def job(server: simpy.Resource, rate: float) -> Iterator[simpy.Event]:
        with server.request() as turn:
            yield turn
            yield env.timeout(dice.expovariate(rate))

    def source(arrival: float, service: float, buffer: int) -> Iterator[simpy.Event]:
        server = simpy.Resource(env)
        while True:
            yield env.timeout(dice.expovariate(arrival))
            tally["offered"] += 1
            if server.count + len(server.queue) > buffer:
                tally["lost"] += 1
            else:
                env.process(job(server, service))

    for station in STATIONS:
        env.process(source(*station))
    env.run(until=length)
    return tally["lost"] / tally["offered"]


time_peer(simulate, 5000)
