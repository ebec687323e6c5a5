"""models/stools.des in Ciw, with three places on each belt: the seats that break in an hour."""

import ciw

from perf.peers.jobs import time_replications

WARMUP, HORIZON = 600, 4200


def simulate(seed: int) -> float:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Deterministic(value=4), None, None],
        service_distributions=[ciw.dists.Uniform(lower=3, upper=5) for _ in range(3)],
        routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]],
        number_of_servers=[1, 1, 1],
        queue_capacities=[3, 3, 3],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(HORIZON + 1)
    broken = simulation.get_all_records(only=["rejection"])
    return float(sum(WARMUP < record.arrival_date <= HORIZON for record in broken))


time_replications(simulate, 200)
