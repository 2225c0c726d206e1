"""Usage: python -m peers.compressed search|score < job.json. cotengra's compressed contraction."""

import json
import math
import os
import random
import sys
import time
from typing import Any

import cotengra

Network = tuple[list[tuple[str, ...]], tuple[str, ...], dict[str, int]]


def _network(job: dict[str, Any]) -> Network:
    symbols = {label: cotengra.get_symbol(at) for at, label in enumerate(job["sizes"])}
    output, *inputs = [
        tuple(symbols[str(label)] for label in term) for term in [job["output"], *job["inputs"]]
    ]
    return inputs, output, {symbols[label]: size for label, size in job["sizes"].items()}


def search(job: dict[str, Any]) -> object:
    random.seed(job["seed"])
    optimizer = cotengra.HyperCompressedOptimizer(
        chi=job["chi"],
        max_time=job["seconds"],
        max_repeats=sys.maxsize,
        parallel=job["cores"] if job["cores"] > 1 else False,
    )
    started = time.perf_counter()
    tree = optimizer.search(*_network(job))
    return {"ssaPath": tree.get_ssa_path(), "seconds": time.perf_counter() - started}


def score(job: dict[str, Any]) -> object:
    tree = cotengra.ContractionTreeCompressed.from_path(*_network(job), ssa_path=job["ssaPath"])
    stats = tree.compressed_contract_stats(chi=job["chi"], compress_late=False)
    return {
        "log2Peak": math.log2(stats.peak_size),
        "log2Flops": math.log2(stats.flops),
        "version": cotengra.__version__,
    }


def main() -> None:
    action = {"search": search, "score": score}[sys.argv[1]]
    print(json.dumps(action(json.load(sys.stdin))), flush=True)
    # A normal exit would wait for abandoned trials. The caller ends the pool's processes.
    os._exit(0)


if __name__ == "__main__":
    main()
