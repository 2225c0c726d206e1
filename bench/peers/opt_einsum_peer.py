"""opt_einsum's strongest finder that scales to these networks and takes a time limit."""

import sys
from concurrent.futures import ProcessPoolExecutor

import opt_einsum

from .job import Job, Peer, Plan


def _random_greedy(job: Job) -> Plan:
    optimizer = opt_einsum.RandomGreedy(
        max_time=job.seconds,
        max_repeats=sys.maxsize,
        # With a pool of its own making, it would wait for trials whose results it discards.
        parallel=ProcessPoolExecutor(job.cores) if job.cores > 1 else False,
    )
    output, *inputs = [frozenset(map(str, term)) for term in [job.output, *job.inputs]]
    optimizer(inputs, output, {str(label): size for label, size in enumerate(job.sizes)})
    return Plan(list(optimizer.best["ssa_path"]))


PEERS = {"opt_einsum": Peer(_random_greedy)}
