"""Gibbs sampling: the reference for machines too large to enumerate."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from lifsampling.network import Floats, Ints
from lifsampling.targets.machine import BoltzmannMachine


def gibbs_states(machine: BoltzmannMachine, sweeps: int, seed: int, thin: int = 1) -> NDArray[np.bool_]:
    """One chain: its state after every `thin`th of `sweeps` sweeps, of shape (samples, size).

    It starts at random, and first burns in for a tenth as long. A sweep updates every variable once.
    """
    rng, weights = np.random.default_rng(seed), machine.weights
    state = rng.random(machine.size) < 0.5
    fields = machine.biases + weights @ state
    states = np.empty((sweeps // thin, machine.size), np.bool_)
    _chain(weights.indptr, weights.indices, weights.data, fields, state, sweeps // 10, thin, rng, states)
    return states


@njit(cache=True)
def _chain(
    offsets: Ints,
    neighbours: Ints,
    weights: Floats,
    fields: Floats,
    state: NDArray[np.bool_],
    burn_in: int,
    thin: int,
    rng: np.random.Generator,
    states: NDArray[np.bool_],
) -> None:
    for sweep in range(-burn_in, len(states) * thin):
        for k in range(len(state)):
            on = rng.random() * (1 + np.exp(-fields[k])) < 1
            if on != state[k]:
                state[k] = on
                sign = 1.0 if on else -1.0
                for i in range(np.uint64(offsets[k]), np.uint64(offsets[k + 1])):
                    fields[np.uint32(neighbours[i])] += sign * weights[i]
        if sweep >= 0 and sweep % thin == 0:
            for k in range(len(state)):
                states[sweep // thin, k] = state[k]
