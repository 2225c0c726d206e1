"""Usage: python -m peers calibrate|search TOOL SEED < job.json. Prints settings or a plan."""

import json
import os
import random
import sys
from importlib import import_module

from .job import Job, Peer
from .prepare import PreparedNetwork


def answer(action: str, tool: str, seed: int, job: Job) -> object:
    # Only one library is imported, so that no peer pays for another's time or memory.
    library = tool.partition("-")[0]
    peer: Peer = import_module(f".{library}_peer", __package__).PEERS[tool]
    random.seed(seed)
    network = PreparedNetwork(job)
    network.shuffle(seed)
    if peer.simplified:
        network.simplify()
    if action == "calibrate":
        return peer.calibrate(network.job) if peer.calibrate else {}
    plan = network.restore(peer.search(network.job))
    return {"ssaPath": plan.ssa_path, "sliced": plan.sliced}


def main() -> None:
    action, tool, seed = sys.argv[1:]
    with os.fdopen(os.dup(sys.stdout.fileno()), "w") as reply:
        # Whatever native code prints must not mix with the reply.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        json.dump(answer(action, tool, int(seed), Job(**json.load(sys.stdin))), reply)
    # A normal exit would wait for abandoned trials, and charge that wait to the peer.
    os._exit(0)


if __name__ == "__main__":
    main()
