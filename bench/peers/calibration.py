"""Sizes a run to a time budget, for algorithms that count sweeps and have no clock."""

import time
from collections.abc import Callable

# A probe this long, as a share of the budget, is long enough to extrapolate from.
LONG_PROBE = 0.35
MAX_GROWTH = 8


def fit_effort(run: Callable[[int], object], seconds: float, most: int = 10**8) -> int:
    """Return the effort, from 1 to `most`, at which `run(effort)` takes about `seconds`."""

    def probe(effort: int) -> float:
        start = time.perf_counter()
        run(effort)
        return time.perf_counter() - start

    effort = 1
    elapsed = setup = probe(effort)
    if setup >= seconds:
        return effort
    spare = seconds - setup
    while (work := max(elapsed - setup, 1e-9)) < LONG_PROBE * spare:
        if effort == most:
            return most
        growth = min(MAX_GROWTH, max(2, 1.3 * LONG_PROBE * spare / work))
        effort = min(most, round(effort * growth))
        elapsed = probe(effort)
    return min(most, 1 + round((effort - 1) * spare / work))
