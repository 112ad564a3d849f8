"""Two-state Tsodyks-Markram synapses.

All synapses of a neuron see the same spikes, so u and R are kept once for each presynaptic neuron.
"""

import math
from typing import NamedTuple

import numpy as np

from lifsampling.backends.numba.compiler import inlined
from lifsampling.backends.numba.layout import Blocks
from lifsampling.network import Plasticity

_HISTORY = np.dtype(
    [("step", np.int64), ("u", np.float64), ("used_exc", np.float64), ("used_inh", np.float64)]
)
"""Just after a neuron's last spike: its step, u, and 1 - R for each receptor."""


class Resources(NamedTuple):
    """The model's parameters, with times in steps, and its state."""

    U: float
    tau_rec_exc: float
    tau_rec_inh: float
    tau_facil: float
    history: Blocks


def fresh_resources(plasticity: Plasticity | None, size: int, dt: float) -> Resources:
    """Static synapses are those that use everything and recover at once."""
    p = plasticity or Plasticity(tau_rec_E=0.0, tau_rec_I=0.0)
    return Resources(
        float(p.U), p.tau_rec_E / dt, p.tau_rec_I / dt, p.tau_facil / dt, np.zeros(size, _HISTORY)
    )


@inlined
def release(resources: Resources, neuron: int, step: int) -> tuple[np.float32, np.float32]:
    """u R for each receptor, for a spike of `neuron` at `step`."""
    last = resources.history[neuron]
    elapsed = step - last.step
    u = resources.U + last.u * (1 - resources.U) * _remaining(elapsed, resources.tau_facil)
    left_exc = left_inh = _remaining(elapsed, resources.tau_rec_exc)
    if resources.tau_rec_inh != resources.tau_rec_exc:
        left_inh = _remaining(elapsed, resources.tau_rec_inh)
    r_exc, r_inh = 1 - last.used_exc * left_exc, 1 - last.used_inh * left_inh
    last.step, last.u = step, u
    last.used_exc, last.used_inh = 1 - r_exc * (1 - u), 1 - r_inh * (1 - u)
    return np.float32(u * r_exc), np.float32(u * r_inh)


@inlined
def _remaining(elapsed: int, tau: float) -> float:
    return math.exp(-elapsed / tau) if tau > 0 else 0.0
