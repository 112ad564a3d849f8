"""The paper's recursion over the spikes of a burst (Appendix IV), in the units of `Diffusion`.

A burst begins with u_eff at the threshold. It goes on while u_eff is above threshold at the end of each
refractory period, and is followed by a first passage back to the threshold.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax

from lifsampling.network import Floats
from lifsampling.theory.diffusion import Diffusion, drift_time
from lifsampling.theory.grid import REACH, graded_nodes, grid_size, nodes_above, refractory_spread, stationary
from lifsampling.theory.passage import filtered_process, passage_time

_NEVER = 1e300
"""Stands for a passage time that overflows, so that a probability of 0 can still cancel it."""


@dataclass(frozen=True)
class Step:
    """What follows a spike. State 0 is a burst's first spike; the others are values of u_eff above b."""

    log_next: Floats
    """ln P(the burst goes on, in this state), of shape (state, state)."""
    log_end: Floats
    """ln P(the burst ends)."""
    drift: Floats
    """tau_b before a spike in this state."""
    pause: Floats
    """The mean time to the next burst, if this one ends."""


def step(model: Diffusion, b: float) -> Step:
    """One refractory period of the Ornstein-Uhlenbeck process, split at the threshold `b`."""
    size = 2 * grid_size(model.tau_ref)
    above, above_weights = nodes_above(b, size)
    depths, below_weights = graded_nodes(max(b, 0) + REACH, size)
    means, spread = np.append(b, above) * np.exp(-model.tau_ref), refractory_spread(model.tau_ref)

    def log_shares(x: Floats, weights: Floats) -> Floats:
        exponent = np.log(weights) - (x - means[:, None]) ** 2 / (2 * spread**2)
        return np.asarray(exponent - logsumexp(exponent, axis=1, keepdims=True))

    std, tau, shift = filtered_process(model.tau_eff)
    passages = np.minimum(passage_time(b - depths, b + shift, 0.0, std, tau), _NEVER)
    log_next = log_ndtr((means - b) / spread)[:, None] + log_shares(above, above_weights)
    return Step(
        log_next=np.column_stack([np.full(len(means), -np.inf), log_next]),
        log_end=log_ndtr((b - means) / spread),
        drift=np.append(0.0, drift_time(above - b, model.gap, model.tau_eff)),
        pause=np.exp(log_shares(b - depths, below_weights)) @ passages,
    )


def mean_wait(step: Step, dt: float) -> float:
    """sum P_n (sum_k tau_b,k + T_n) / sum P_n n, over all burst lengths at once, on a time grid `dt`.

    That is the mean wait after a spike in the stationary state of the chain in which a burst that ends is
    followed by the first spike of the next. Unlike the sums, it is well conditioned when bursts never end.
    """
    transitions, ends = np.exp(step.log_next), np.exp(step.log_end)
    transitions[:, 0] = ends
    waits = transitions @ step.drift + ends * step.pause
    wait = float(stationary(transitions) @ np.maximum(waits + dt / 2, dt))
    return wait if wait < _NEVER / 2 else np.inf


def unroll(step: Step, max_length: int) -> tuple[Floats, Floats, Floats]:
    """P_n, T_n and tau_b,n for n = 1, ..., `max_length`. Logarithms keep the means of rare bursts finite."""
    log_state = np.where(np.arange(len(step.drift)) == 0, 0.0, -np.inf)
    rows = []
    for _ in range(max_length):
        log_ending = log_state + step.log_end
        log_state = logsumexp(log_state[:, None] + step.log_next, axis=0)
        rows.append(
            (np.exp(log_ending).sum(), softmax(log_ending) @ step.pause, softmax(log_state) @ step.drift)
        )
    probability, pause, drift = np.array(rows).T
    return probability, pause, drift
