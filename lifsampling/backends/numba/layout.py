"""Neurons in memory: blocks of sixteen, with one vector for each variable.

Potentials are measured from `v_reset`, where single precision is finest, and times are in steps.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifsampling.backends.numba.lanes import WIDTH
from lifsampling.errors import SimulationError
from lifsampling.network import Floats, Network

Blocks = NDArray[np.void]
Block = Any
"""One element of `Blocks`."""

_CACHE_LINE = 64
_FLOATS, _INTS = (np.float32, WIDTH), (np.int32, WIDTH)

STATE = np.dtype(
    [
        ("g_exc", _FLOATS),
        ("g_inh", _FLOATS),
        ("v", _FLOATS),
        ("v_carry", _FLOATS),  # what rounding has kept out of v so far
        ("refractory", _INTS),  # steps left
    ]
)
CONSTANTS = np.dtype(
    [
        ("leak", _FLOATS),  # dt / tau_m
        ("drive", _FLOATS),  # mV per step from the leak and the bias current, at v = 0
        ("gain_exc", _FLOATS),  # from g at the start of a step to the step's mean of g dt / C
        ("gain_inh", _FLOATS),
        ("loss_exc", _FLOATS),  # 1 - exp(-dt / tau_syn), as a factor near 1 would round badly
        ("loss_inh", _FLOATS),
        ("e_exc", _FLOATS),
        ("e_inh", _FLOATS),
        ("threshold", _FLOATS),
        ("refractory", _INTS),
    ]
)


def aligned_zeros(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = count * dtype.itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype)


def initial_state(network: Network) -> Blocks:
    """Neurons at `v_rest`, with no conductance."""
    v = np.full(network.size, network.neuron.v_rest - network.neuron.v_reset)
    return _blocks(STATE, {"v": v}, network.size)


def neuron_constants(network: Network, dt: float) -> Blocks:
    """What a step needs of the parameters. The lanes that fill up the last block never fire."""
    p = network.neuron.arrays(network.size)
    with np.errstate(all="ignore"):
        loss_exc, loss_inh = -np.expm1(-dt / p["tau_syn_E"]), -np.expm1(-dt / p["tau_syn_I"])
        values = {
            "leak": dt / p["tau_m"],
            "drive": dt * ((p["v_rest"] - p["v_reset"]) / p["tau_m"] + network.currents / p["cm"]),
            "gain_exc": loss_exc * p["tau_syn_E"] / p["cm"],
            "gain_inh": loss_inh * p["tau_syn_I"] / p["cm"],
            "loss_exc": loss_exc,
            "loss_inh": loss_inh,
            "e_exc": p["e_rev_E"] - p["v_reset"],
            "e_inh": p["e_rev_I"] - p["v_reset"],
            "threshold": np.minimum(p["v_thresh"] - p["v_reset"], np.finfo(np.float32).max),
            # NEST rounds a refractory time up to the grid.
            "refractory": np.minimum(np.ceil(np.round(p["tau_refrac"] / dt, 6)), np.iinfo(np.int32).max),
        }
    constants = _blocks(CONSTANTS, values, network.size)
    constants["threshold"][-1, (network.size - 1) % WIDTH + 1 :] = np.inf
    return constants


def require_finite(state: Blocks, time: float) -> None:
    """Raise a SimulationError unless every potential and conductance is finite."""
    if not all(np.isfinite(state[name]).all() for name in ("v", "g_exc", "g_inh")):
        raise SimulationError(f"numba: the state is not finite at {time:g} ms; check weights and parameters")


def _blocks(dtype: np.dtype[Any], values: dict[str, Floats], size: int) -> Blocks:
    blocks = aligned_zeros(-(-size // WIDTH), dtype)
    neuron = np.arange(len(blocks) * WIDTH).reshape(-1, WIDTH).clip(max=size - 1)
    for name, value in values.items():
        if not (np.abs(value) <= np.finfo(np.float32).max).all():
            raise SimulationError(f"numba: a neuron's {name} is not finite; check currents and parameters")
        blocks[name] = value[neuron]
    return blocks
