"""cotengra's HyperOptimizer: as it comes, with annealing, and with slicing."""

import math
import sys
from typing import Any

import cotengra

from .calibration import fit_effort
from .job import Job, Peer, Plan, Settings

# Its default schedule is 50 temperatures of 50 sweeps, which can take minutes for one trial.
DEFAULT_SWEEPS = 50 * 50
# It looks at the clock only between trials, so several must fit in the budget.
TRIALS_PER_CORE = 3


def _with_symbols(job: Job) -> tuple[list[tuple[str, ...]], tuple[str, ...], dict[str, int]]:
    symbols = [cotengra.get_symbol(label) for label in range(len(job.sizes))]
    output, *inputs = [tuple(symbols[i] for i in term) for term in [job.output, *job.inputs]]
    return inputs, output, dict(zip(symbols, job.sizes, strict=True))


def _search(job: Job, **options: Any) -> Plan:
    inputs, output, sizes = _with_symbols(job)
    optimizer = cotengra.HyperOptimizer(
        max_time=job.seconds,
        max_repeats=sys.maxsize,
        parallel=job.cores if job.cores > 1 else False,
        **options,
    )
    tree = optimizer.search(inputs, output, sizes)
    sliced = [label for label, symbol in enumerate(sizes) if symbol in tree.sliced_inds]
    return Plan(list(tree.get_ssa_path()), sliced)


def _annealing_options(job: Job, sweeps: int) -> dict[str, int | None]:
    steps = math.isqrt(sweeps)
    return {"tsteps": steps, "numiter": sweeps // steps, "target_size": job.target_size}


def _calibrate_annealing(job: Job) -> Settings:
    tree = cotengra.array_contract_tree(*_with_symbols(job), optimize="greedy")
    sweeps = fit_effort(
        lambda effort: tree.simulated_anneal(**_annealing_options(job, effort)),
        job.seconds / TRIALS_PER_CORE,
        most=DEFAULT_SWEEPS,
    )
    return {"sweeps": sweeps}


def _anneal(job: Job) -> Plan:
    return _search(job, simulated_annealing_opts=_annealing_options(job, job.settings["sweeps"]))


def _slice_and_reconfigure(job: Job) -> Plan:
    return _search(job, slicing_reconf_opts={"target_size": job.target_size})


PEERS = {
    "cotengra": Peer(_search),
    "cotengra-anneal": Peer(_anneal, _calibrate_annealing, simplified=True),
    "cotengra-reconf": Peer(_slice_and_reconfigure, simplified=True),
}
