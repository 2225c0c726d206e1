"""Times the Python client: networks as JSON on standard input, milliseconds on standard output."""

import json
import sys
import time

import einpath


def main() -> None:
    times = []
    for network in json.load(sys.stdin):
        start = time.perf_counter()
        einpath.Optimizer()(network["inputs"], network["output"], dict(network["sizes"]))
        times.append(1000 * (time.perf_counter() - start))
    json.dump(times, sys.stdout)


if __name__ == "__main__":
    main()
