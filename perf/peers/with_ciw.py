"""The testbed in Ciw: six nodes with finite queues and no routing."""

import ciw

from perf.peers.testbed import time_peer
from perf.testbed import ARRIVALS, BEST, SERVICES


def simulate(length: float, seed: int) -> float:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate=rate) for rate in ARRIVALS],
        service_distributions=[ciw.dists.Exponential(rate=rate) for rate in SERVICES],
        routing=[[0.0] * 6] * 6,
        number_of_servers=[1] * 6,
        queue_capacities=BEST,
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(length)
    records = simulation.get_all_records()
    return float(sum(record.record_type == "rejection" for record in records) / len(records))


time_peer(simulate, 2000)
