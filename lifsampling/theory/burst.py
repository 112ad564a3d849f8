"""The activation function from the statistics of bursts (Appendix IV)."""

import numpy as np
from scipy.special import roots_legendre

from lifsampling.network import Floats, Neuron, Noise
from lifsampling.theory.membrane import effective_time_constant, receptor_variances
from lifsampling.theory.passage import THRESHOLD_SHIFT, passage_time

_NODES, _WEIGHTS = roots_legendre(64)
_REACH = 7.0


def burst_activation(neuron: Neuron, noise: Noise, u_mean: Floats, *, finite_tau_eff: bool = True) -> Floats:
    """p(z = 1) at each mean free membrane potential `u_mean` (mV), for scalar neuron parameters."""
    exc, inh = receptor_variances(neuron, noise, neuron.v_thresh)
    std = float(np.sqrt(exc + inh))
    tau_syn = float((exc + inh) / (exc / neuron.tau_syn_E + inh / neuron.tau_syn_I))
    tau_eff = float(effective_time_constant(neuron, noise))
    shift = THRESHOLD_SHIFT * np.sqrt(tau_eff / tau_syn) * finite_tau_eff
    gap = (neuron.v_thresh - neuron.v_reset) / std
    r = np.exp(-neuron.tau_refrac / tau_syn)

    def p_on(b: float) -> float:
        t, w = (_NODES + 1) / 2, _WEIGHTS / 2
        low = max(b, -_REACH)
        span_up, span_down = max(b, 0) + _REACH - low, max(b, 0) + _REACH
        above, below = low + span_up * t**2, b - span_down * t**2
        x = np.concatenate([above, below])
        exponent = -((x - r * np.append(above, low)[:, None]) ** 2) / (2 * (1 - r**2))
        kernel = np.exp(exponent - exponent.max(axis=1, keepdims=True))
        kernel *= np.concatenate([span_up * t * w, span_down * t * w])
        kernel /= kernel.sum(axis=1, keepdims=True)
        waits = np.append(
            tau_eff * np.log1p(gap / (above - b)), passage_time(below, b + shift, 0, 1, tau_syn)
        )
        chain = np.column_stack([kernel[:, : len(t)], kernel[:, len(t) :].sum(axis=1)])
        share = np.linalg.solve(np.eye(len(chain)) - chain.T + 1, np.ones(len(chain)))
        return float(neuron.tau_refrac / (neuron.tau_refrac + share @ kernel @ waits))

    thresholds = (neuron.v_thresh - np.asarray(u_mean, float)) / std
    return np.array([p_on(b) if b + shift < 30 else 0.0 for b in thresholds.flat]).reshape(thresholds.shape)
