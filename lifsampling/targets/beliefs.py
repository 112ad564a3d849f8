"""Rough marginals from the weights and biases alone, by loopy belief propagation."""

import numpy as np
from scipy.special import expit

from lifsampling.network import Floats
from lifsampling.targets.machine import BoltzmannMachine

_ROUNDS = 60


def believed_marginals(machine: BoltzmannMachine) -> Floats:
    """Exact on trees. Damping and averaging keep it sensible where the messages do not settle."""
    first, second, weights = machine.edges()
    senders, receivers = np.array([first, second]), np.array([second, first])
    messages = np.array([weights, weights]) / 2
    total = np.zeros(machine.size)
    for round_ in range(_ROUNDS):
        fields = machine.biases + np.bincount(receivers.ravel(), messages.ravel(), machine.size)
        cavity = fields[senders] - messages[::-1]
        update = (_softplus(cavity + weights) - _softplus(cavity) - messages) / 2
        messages += update
        if abs(update).max(initial=0) < 1e-4:
            return expit(fields)
        if round_ >= _ROUNDS // 2:
            total += expit(fields)
    return total / (_ROUNDS - _ROUNDS // 2)


def _softplus(x: Floats) -> Floats:
    return np.maximum(x, 0) + np.log1p(np.exp(-abs(x)))
