"""Usage: python -m peers.primitives < job.json. Times one of cotengrust's finders, warm."""

import json
import statistics
import sys
import time
from importlib import import_module
from importlib.metadata import version


def main() -> None:
    job = json.load(sys.stdin)
    find = getattr(import_module("cotengrust"), job["function"])
    arguments = job["inputs"], job["output"], job["sizes"]

    def repeat(seconds: float) -> tuple[list[float], object]:
        times: list[float] = []
        end = time.perf_counter() + seconds
        while True:
            started = time.perf_counter()
            path = find(*arguments, **job["options"])
            times.append(time.perf_counter() - started)
            if time.perf_counter() >= end:
                return times, path

    repeat(job["seconds"])
    times, path = repeat(job["seconds"])
    reply = {"ms": 1000 * statistics.median(times), "path": path, "version": version("cotengrust")}
    json.dump(reply, sys.stdout)


if __name__ == "__main__":
    main()
