"""What a backend is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from lifsampling.errors import InputError
from lifsampling.network import Network, Spikes, Traces


@dataclass(frozen=True)
class WeightGrid:
    """The conductances that a synapse can take: 0, `step`, ..., `levels * step` (uS), of either sign."""

    step: float
    levels: int


@dataclass(frozen=True)
class Capabilities:
    """What a backend can do, and how it is best driven. The defaults describe a simulator."""

    renewing: bool = True
    """Has renewing synapses."""
    plasticity: bool = True
    """Has Tsodyks-Markram synapses with any U, tau_rec and tau_facil."""
    delays: bool = True
    traces: bool = True
    reproducible: bool = True
    """The same seed gives the same spikes."""
    physical_units: bool = True
    """False for a device: its neurons differ, and its nA and uS are nominal until they are measured."""
    parallel: bool = True
    """Several processes may simulate at once."""
    global_state: bool = False
    """Keeps state in its process, and so is run in a worker even when there is only one."""
    batch_neurons: int = 50
    """About how many neurons one call of `simulate` needs in order to be efficient."""
    effort: float = 1.0
    """Scales the default lengths of calibration and refinement: more where simulated time is cheap."""
    weight_grid: WeightGrid | None = None
    current_range: tuple[float, float] = (-float("inf"), float("inf"))
    """The bias currents (nA) that can be set."""
    notice: str | None = None
    """A warning that goes with every result."""


class Backend(ABC):
    """Turns networks into spikes.

    An instance is sent to worker processes, so it must pickle. It imports its simulator only in
    `simulate` and `record`.
    """

    name: str
    capabilities: Capabilities = Capabilities()

    @abstractmethod
    def versions(self) -> dict[str, str]:
        """The versions of the packages behind the backend.

        Raises an InputError that says how to install them if they are missing.
        """

    @abstractmethod
    def simulate(self, networks: Sequence[Network], dt: float, duration: float, seed: int) -> list[Spikes]:
        """The spikes in (0, duration] of each of `networks`, every one under noise of its own.

        The networks share their noise parameters, delay and plasticity. Where neurons differ physically,
        neuron i of every network is the same physical neuron. `seed` is in [0, 2**31). State that is
        not finite raises a SimulationError.
        """

    def record(self, network: Network, dt: float, duration: float, seed: int) -> tuple[Spikes, Traces]:
        """Like `simulate` for one network, with its traces."""
        raise InputError(f"backend: {self.name} cannot record traces; use nest, neuron or numba")

    def identity(self) -> list[object]:
        """What tells this backend's measurements from any other's in the cache, as JSON."""
        return [self.name, type(self).__module__, type(self).__qualname__, self.versions()]

    def objections(self, network: Network) -> list[str]:
        """Why `network` cannot run here, beyond what `capabilities` says: 'config.key: reason; remedy'."""
        return []
