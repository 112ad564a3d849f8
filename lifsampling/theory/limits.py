"""Two older predictions, for limits in which u_eff need not be carried through the refractory period."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from lifsampling.network import Floats, Neuron, Noise
from lifsampling.theory.diffusion import diffusion, drift_time
from lifsampling.theory.grid import nodes_above
from lifsampling.theory.passage import filtered_process, passage_time

_NODES = 96


def brunel_sergi_activation(neuron: Neuron, noise: Noise, u_mean: ArrayLike) -> Floats:
    """p(z = 1) at each `u_mean` (mV) after Brunel and Sergi (1998), for noise that forgets every spike.

        p = tau_ref / (tau_ref + <T(theta + delta, rho + delta)>),  delta = |zeta(1/2)| sqrt(tau' / tau) std

    tau and tau' are the larger and the smaller of tau_eff and tau_syn.
    """
    model = diffusion(neuron, noise)
    std, tau, shift = filtered_process(model.tau_eff)
    threshold = model.thresholds(u_mean) + shift
    return model.tau_ref / (model.tau_ref + passage_time(threshold - model.gap, threshold, 0.0, std, tau))


def moreno_parga_activation(neuron: Neuron, noise: Noise, u_mean: ArrayLike) -> Floats:
    """p(z = 1) at each `u_mean` (mV) after Moreno-Bote and Parga (2004), for noise that is slow.

    The neuron fires as it would if u_eff stood still: p = int_theta p(u) tau_ref / (tau_ref + tau_b(u)) du.
    """
    model = diffusion(neuron, noise)

    def p_on(b: float) -> float:
        x, weights = nodes_above(b, _NODES)
        frozen = model.tau_ref / (model.tau_ref + drift_time(x - b, model.gap, model.tau_eff))
        return float(ndtr(-b) * (softmax(np.log(weights) - x**2 / 2) @ frozen))

    thresholds = model.thresholds(u_mean)
    return np.reshape([p_on(b) for b in thresholds.ravel().tolist()], thresholds.shape)
