"""What goes into a backend and what comes out, in PyNN's units: ms, mV, nF, uS, nA, Hz."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
PerNeuron = float | Floats
"""One value for all neurons, or one for each."""
PER_MS = 1e-3
"""One Hz."""


@dataclass(frozen=True)
class Neuron:
    """Parameters of PyNN's `IF_cond_exp`. The defaults are the paper's."""

    cm: PerNeuron = 0.1
    tau_m: PerNeuron = 20.0
    v_rest: PerNeuron = -65.0
    v_reset: PerNeuron = -53.0
    v_thresh: PerNeuron = -52.0
    e_rev_E: PerNeuron = 0.0
    e_rev_I: PerNeuron = -90.0
    tau_syn_E: PerNeuron = 10.0
    tau_syn_I: PerNeuron = 10.0
    tau_refrac: PerNeuron = 10.0

    def arrays(self, size: int) -> dict[str, Floats]:
        """Every parameter by name, as one value for each of `size` neurons."""
        return {f.name: np.full(size, getattr(self, f.name), dtype=float) for f in fields(self)}


@dataclass(frozen=True)
class Noise:
    """Poisson input, independent for every neuron. The defaults are the paper's."""

    rate_exc: float = 5000.0
    rate_inh: float = 5000.0
    weight_exc: float = 0.0035
    weight_inh: float = 0.0055


@dataclass(frozen=True)
class Plasticity:
    """The two-state Tsodyks-Markram model, with one recovery time for each receptor.

    A spike adds `weight * u * R` to the conductance. The first has u = U and R = 1; one that follows
    after a time t has

        R' = 1 - (1 - R (1 - u)) exp(-t / tau_rec)
        u' = U + u (1 - U) exp(-t / tau_facil)

    U = 1 and tau_rec = tau_syn renew the conductance: every spike takes it back to `weight`.
    """

    tau_rec_E: float
    tau_rec_I: float
    U: float = 1.0
    tau_facil: float = 0.0


@dataclass(frozen=True, eq=False)
class Synapses:
    """One entry for each synapse. A negative `weight` is a conductance of the inhibitory receptor."""

    pre: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    post: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    weight: Floats = field(default_factory=lambda: np.empty(0))
    delay: float | None = None
    """A whole number of time steps, or None for the shortest that the backend has."""
    plasticity: Plasticity | None = None
    """None for static synapses."""


@dataclass(frozen=True, eq=False)
class Network:
    """Neurons with a constant current each. They start at `v_rest`, with no conductance."""

    currents: Floats
    neuron: Neuron = Neuron()
    noise: Noise = Noise()
    synapses: Synapses = field(default_factory=Synapses)

    @property
    def size(self) -> int:
        return len(self.currents)


@dataclass(frozen=True, eq=False)
class Spikes:
    """Spike times (float64) in ascending order, and the neuron (int32) that fired each."""

    times: Floats
    ids: Ints

    @classmethod
    def sorted(cls, times: Floats, ids: Ints) -> "Spikes":
        """Spikes from arrays in any order."""
        order = np.lexsort((ids, times))
        return cls(np.asarray(times, np.float64)[order], np.asarray(ids, np.int32)[order])


@dataclass(frozen=True, eq=False)
class Traces:
    """Membrane potential and conductances at the end of every step, each of shape (time, neuron)."""

    times: Floats
    v: Floats
    g_exc: Floats
    g_inh: Floats


def side_by_side(networks: Sequence[Network]) -> Network:
    """One network of independent `networks`, which share their noise, delay and plasticity."""
    first = networks[0]
    if len({(n.noise, n.synapses.delay, n.synapses.plasticity) for n in networks}) > 1:
        raise ValueError("networks in one simulation must share their noise, delay and plasticity")
    if len(networks) == 1:
        return first
    placed = list(zip(networks, _offsets(networks), strict=False))
    parameters = [n.neuron.arrays(n.size) for n in networks]
    neuron = Neuron(**{name: np.concatenate([p[name] for p in parameters]) for name in parameters[0]})
    synapses = Synapses(
        pre=np.concatenate([n.synapses.pre + offset for n, offset in placed]),
        post=np.concatenate([n.synapses.post + offset for n, offset in placed]),
        weight=np.concatenate([n.synapses.weight for n in networks]),
        delay=first.synapses.delay,
        plasticity=first.synapses.plasticity,
    )
    return Network(np.concatenate([n.currents for n in networks]), neuron, first.noise, synapses)


def split_spikes(spikes: Spikes, networks: Sequence[Network]) -> list[Spikes]:
    """The spikes of `side_by_side(networks)`, network by network."""
    offsets = _offsets(networks)
    masks = ((spikes.ids >= offsets[i]) & (spikes.ids < offsets[i + 1]) for i in range(len(networks)))
    return [Spikes(spikes.times[m], spikes.ids[m] - o) for m, o in zip(masks, offsets, strict=False)]


def _offsets(networks: Sequence[Network]) -> list[int]:
    return np.cumsum([0, *(n.size for n in networks)]).tolist()
