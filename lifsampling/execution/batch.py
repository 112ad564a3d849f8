"""One simulation. Every worker imports this module, so it imports little."""

from collections.abc import Sequence
from dataclasses import dataclass

from lifsampling.backends.protocol import Backend
from lifsampling.network import Network, Spikes


@dataclass(frozen=True)
class Batch:
    """Ready to be sent to a worker and called there."""

    backend: Backend
    networks: Sequence[Network]
    dt: float
    duration: float
    seed: int

    def __call__(self) -> list[Spikes]:
        return self.backend.simulate(self.networks, self.dt, self.duration, self.seed)
