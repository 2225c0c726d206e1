"""What a peer is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

SsaPath = list[tuple[int, int]]
Settings = dict[str, int]


@dataclass(frozen=True)
class Job:
    """A network and a budget. Labels are positions in `sizes`; no term repeats one."""

    inputs: list[list[int]]
    output: list[int]
    sizes: list[int]
    seconds: float
    cores: int
    target_bits: int | None
    settings: Settings

    @property
    def target_size(self) -> int | None:
        return None if self.target_bits is None else 1 << self.target_bits


@dataclass(frozen=True)
class Plan:
    ssa_path: SsaPath
    sliced: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Peer:
    """One tool at one choice of settings. `calibrate` supplies the timed job's `settings`."""

    search: Callable[[Job], Plan]
    calibrate: Callable[[Job], Settings] | None = None
    simplified: bool = False
