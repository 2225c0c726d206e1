"""Usage: python -m peers.contraction FOLDER < job.json. Times one contraction on numpy.

The job, the files in FOLDER and the reply are those of contract/job.mjs.
"""

import json
import math
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cotengra
import numpy as np

# A poor tree must fail alone, and not take the machine's memory with it.
MAX_BYTES = 6 << 30


def read_arrays(job: dict[str, Any], folder: Path) -> list[Any]:
    shapes = [[job["sizes"][label] for label in term] for term in job["inputs"]]
    values = np.fromfile(folder / "inputs.f64").astype(job["dtype"])
    parts = np.split(values, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


def prepare(job: dict[str, Any], arrays: list[Any]) -> Callable[[], Any]:
    if job["task"] == "product":
        return lambda: arrays[0] @ arrays[1]
    inputs = [tuple(map(cotengra.get_symbol, term)) for term in job["inputs"]]
    output = tuple(map(cotengra.get_symbol, job["output"]))
    if job["task"] == "defaults":
        return lambda: cotengra.array_contract(arrays, inputs, output)
    sizes = {cotengra.get_symbol(label): size for label, size in enumerate(job["sizes"])}
    tree = cotengra.ContractionTree.from_path(inputs, output, sizes, ssa_path=job["ssaPath"])
    return lambda: tree.contract(arrays)


def main() -> None:
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    job, folder = json.load(sys.stdin), Path(sys.argv[1])
    run = prepare(job, read_arrays(job, folder))
    times: list[float] = []
    while len(times) < job["leastCalls"] or sum(times) < job["repeatSeconds"]:
        started = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - started)
    np.asarray(result, "f8").tofile(folder / "result.f64")
    print(json.dumps({"seconds": min(times)}))


if __name__ == "__main__":
    main()
