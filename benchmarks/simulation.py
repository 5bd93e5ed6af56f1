"""Customers simulated in a second of processor time, by qsym and by Ciw.

    python benchmarks/simulation.py

Both simulate the same queue at load 0.8 and give its mean wait. qsym's time is that of the whole
public call, with the sample path and the table of every measure; Ciw's is that of its run and
of averaging its records. The script fails unless qsym is at least 20 times as fast on each.
"""

import statistics
import sys
import time

import ciw

import qsym

TARGET = 20
LOAD = 0.8
OURS, THEIRS = 1_000_000, 30_000


def with_qsym(servers, seed):
    queue = qsym.queue(f"M/M/{servers}", arrival_rate=LOAD * servers, service_rate=1)
    run = qsym.simulate(queue, customers=OURS, seed=seed, progress=False)
    run.describe()
    return run.Wq.value


def with_ciw(servers, seed):
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD * servers)],
        service_distributions=[ciw.dists.Exponential(1.0)],
        number_of_servers=[servers],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(THEIRS)
    return statistics.fmean(x.waiting_time for x in run.get_all_records())


def measured(simulator, servers, customers):
    """The best speed of three runs, and the mean of their answers."""
    times, waits = [], []
    for seed in range(3):
        began = time.process_time()
        waits.append(simulator(servers, seed))
        times.append(time.process_time() - began)
    return customers / min(times), statistics.fmean(waits)


def main():
    print("queue       qsym /s     Ciw /s   ratio    Wq: qsym     Ciw   exact")
    ratios = []
    for servers in (1, 5):
        ours, our_wait = measured(with_qsym, servers, OURS)
        theirs, their_wait = measured(with_ciw, servers, THEIRS)
        exact = qsym.queue(f"M/M/{servers}").evaluate("Wq", lam=LOAD * servers, mu=1)
        ratios.append(ours / theirs)
        speeds = f"{ours:12,.0f} {theirs:10,.0f} {ratios[-1]:7.0f}"
        print(f"M/M/{servers}  {speeds} {our_wait:11.3f} {their_wait:7.3f} {exact:7.3f}")
    return min(ratios) < TARGET


if __name__ == "__main__":
    sys.exit(main())
