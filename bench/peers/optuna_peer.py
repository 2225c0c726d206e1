"""Runs Optuna's TPE with its defaults, on functions that the caller evaluates.

Each line of input is JSON. A study, {space, seed, trials}, is answered with one sample a line,
and each sample waits for a line with its score.
"""

import json
import sys
from typing import Any

import optuna


def suggest(trial: Any, name: str, dimension: dict[str, Any]) -> Any:
    """Return Optuna's value for one of einpath's dimensions."""
    kind = dimension["type"]
    if kind in ("float", "integer"):
        ask = trial.suggest_float if kind == "float" else trial.suggest_int
        return ask(name, dimension["min"], dimension["max"], log=dimension["log"])
    if kind == "branch":
        taken = trial.suggest_categorical(name, list(dimension["branches"]))
        params = sample(trial, dimension["branches"][taken], f"{name}.{taken}.")
        return {"name": taken, "params": params}
    options = [False, True] if kind == "boolean" else dimension["options"]
    return trial.suggest_categorical(name, options)


def sample(trial: Any, space: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return a value for each parameter of a space."""
    return {name: suggest(trial, prefix + name, dimension) for name, dimension in space.items()}


def main() -> None:
    """Serve studies until the input ends."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    while line := sys.stdin.readline():
        job = json.loads(line)
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=job["seed"]))
        for _ in range(job["trials"]):
            trial = study.ask()
            print(json.dumps(sample(trial, job["space"])), flush=True)
            study.tell(trial, json.loads(sys.stdin.readline()))


if __name__ == "__main__":
    main()
