"""The testbed in Cimba. Its stations are independent, so each is an experiment on one compiled model."""

import cimba as cb
import numpy as np
from cimba import inputs

from perf.peers.testbed import STATIONS, time_peer


class Station(cb.Model):
    interarrival: cb.Input[float] = inputs.dist.exponential(mean=1)
    service_time: cb.Input[float] = inputs.dist.exponential(mean=1)
    buffer: cb.Param[int] = 0
    queue: cb.Container
    jobs: int = 0
    offered: cb.Output[float]
    lost: cb.Output[float]
    arrivals: int = 0
    losses: int = 0

    @cb.process
    def source(self) -> None:
        while True:
            cb.hold(self.interarrival.next())
            self.arrivals += 1
            if self.jobs > self.buffer:
                self.losses += 1
            else:
                self.jobs += 1
                self.queue.put(1)

    @cb.process
    def server(self) -> None:
        while True:
            self.queue.get(1)
            cb.hold(self.service_time.next())
            self.jobs -= 1

    @cb.on_end
    def measure(self) -> None:
        self.offered = self.arrivals
        self.lost = self.losses


def simulate(length: float, seed: int) -> float:
    offered = lost = 0.0
    for number, (arrival, service, buffer) in enumerate(STATIONS):
        model = Station()
        model.interarrival = inputs.dist.exponential(mean=1 / arrival)
        model.service_time = inputs.dist.exponential(mean=1 / service)
        model.buffer = buffer
        window = cb.Window(warmup=0, duration=length)
        found = cb.Experiment(model, replications=1, window=window, seed=10 * seed + number).run(workers=1)[model]
        offered += float(np.sum(np.asarray(found.offered)))
        lost += float(np.sum(np.asarray(found.lost)))
    return lost / offered


time_peer(simulate, 200000)
