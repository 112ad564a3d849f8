"""The activation function from the propagation of u_eff through bursts (Appendix IV)."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from lifsampling.errors import InputError
from lifsampling.network import Floats, Neuron, Noise
from lifsampling.theory import crossing, recursion
from lifsampling.theory.diffusion import diffusion

Correction = Literal["full", "paper"]


@dataclass(frozen=True, eq=False)
class BurstStatistics:
    """Bursts by their number of spikes n. Entry 0 of each array is n = 1."""

    probability: Floats
    """P_n: the share of bursts that have n spikes."""
    pause: Floats
    """T_n (ms): the mean time from the end of such a burst to the next spike."""
    drift: Floats
    """tau_b,n (ms): the mean time from reset to threshold after the n-th spike of a burst that goes on."""


def burst_activation(
    neuron: Neuron, noise: Noise, u_mean: ArrayLike, *, correction: Correction = "full", dt: float = 0.0
) -> Floats:
    """p(z = 1) of one neuron at each mean free membrane potential `u_mean` (mV).

        p = sum P_n n tau_ref / sum P_n (n tau_ref + sum_k tau_b,k + T_n) = tau_ref / (tau_ref + mean wait)

    `correction` says how the wait allows for a finite tau_eff: "paper" raises the threshold to first order in
    sqrt(tau_eff / tau_syn), and "full" holds to all orders and allows for the skewness of the noise.
    A positive `dt` (ms) predicts a simulator that fires only at the ends of such time steps.
    """
    if correction not in get_args(Correction):
        raise InputError(f"correction: must be {' or '.join(get_args(Correction))}, not {correction!r}")
    if not 0 <= dt < np.inf:
        raise InputError(f"dt: must be a time step in ms, or 0 for continuous time, not {dt}")
    model = diffusion(neuron, noise)

    def wait(b: float) -> float:
        if correction == "full":
            return crossing.mean_wait(model, b, dt / model.tau_syn)
        return recursion.mean_wait(recursion.step(model, b), dt / model.tau_syn)

    thresholds = model.thresholds(u_mean)
    waits = np.reshape([wait(b) for b in thresholds.ravel().tolist()], thresholds.shape)
    return np.asarray(model.tau_ref / (model.tau_ref + waits))


def burst_statistics(neuron: Neuron, noise: Noise, u_mean: float, max_length: int = 50) -> BurstStatistics:
    """The paper's P_n, T_n and tau_b,n at one mean potential (mV), for bursts of up to `max_length` spikes.

    Summed over all lengths they give `burst_activation` with `correction="paper"`.
    """
    if max_length < 1:
        raise InputError(f"max_length: must be at least 1, not {max_length}")
    if np.ndim(u_mean):
        raise InputError("u_mean: burst statistics are for one mean potential at a time")
    model = diffusion(neuron, noise)
    step = recursion.step(model, float(model.thresholds(u_mean)))
    probability, pause, drift = recursion.unroll(step, max_length)
    return BurstStatistics(probability, pause * model.tau_syn, drift * model.tau_syn)
