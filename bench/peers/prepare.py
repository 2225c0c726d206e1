"""Reorders and simplifies a network for a peer, and maps the peer's tree back."""

import math
import random
from collections import defaultdict, deque
from dataclasses import replace
from itertools import islice

from .job import Job, Plan, SsaPath

# Merging can shut out the best tree, and the peers cope with this many tensors unaided.
SMALL_NETWORK = 256
# Keeps the search for a partner linear where an index has thousands of holders.
PARTNERS_PER_INDEX = 64


class PreparedNetwork:
    """The tensors that a peer is to contract, by SSA id, and the steps that made them."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._steps: SsaPath = []
        self._output = set(job.output)
        self._terms = dict(enumerate(job.inputs))
        self._holders: defaultdict[int, set[int]] = defaultdict(set)
        for tensor, term in self._terms.items():
            for label in term:
                self._holders[label].add(tensor)

    @property
    def job(self) -> Job:
        return replace(self._job, inputs=list(self._terms.values()))

    def shuffle(self, seed: int) -> None:
        """Vary the runs of peers that take no seed. Seed 0 keeps the order of the file."""
        if seed != 0:
            terms = list(self._terms.items())
            random.Random(seed).shuffle(terms)
            self._terms = dict(terms)

    def simplify(self) -> None:
        """Merge neighbours for as long as a result is no larger than its larger operand."""
        if len(self._terms) <= SMALL_NETWORK:
            return
        pending = deque(self._terms)
        while pending and len(self._terms) > 2:
            tensor = pending.popleft()
            if tensor in self._terms and (partner := self._find_partner(tensor)) is not None:
                pending.append(self._merge(tensor, partner))

    def restore(self, plan: Plan) -> Plan:
        """Turn a plan for `self.job` into one for the original network."""
        first = len(self._job.inputs) + len(self._steps)
        ids = [*self._terms, *range(first, first + len(plan.ssa_path))]
        return Plan(self._steps + [(ids[a], ids[b]) for a, b in plan.ssa_path], plan.sliced)

    def _volume(self, term: list[int]) -> int:
        return math.prod(self._job.sizes[label] for label in term)

    def _result_term(self, a: int, b: int) -> list[int]:
        return [
            label
            for label in dict.fromkeys(self._terms[a] + self._terms[b])
            if label in self._output or not self._holders[label] <= {a, b}
        ]

    def _find_partner(self, tensor: int) -> int | None:
        own_volume = self._volume(self._terms[tensor])
        for label in self._terms[tensor]:
            for other in islice(self._holders[label], PARTNERS_PER_INDEX):
                limit = max(own_volume, self._volume(self._terms[other]))
                if other != tensor and self._volume(self._result_term(tensor, other)) <= limit:
                    return other
        return None

    def _merge(self, a: int, b: int) -> int:
        result = len(self._job.inputs) + len(self._steps)
        self._steps.append((a, b))
        self._terms[result] = self._result_term(a, b)
        for operand in (a, b):
            for label in self._terms.pop(operand):
                self._holders[label].remove(operand)
        for label in self._terms[result]:
            self._holders[label].add(result)
        return result
