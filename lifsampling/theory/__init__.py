"""Predictions for one neuron under Poisson noise, as pure functions on arrays."""

from lifsampling.theory.burst import burst_activation
from lifsampling.theory.membrane import (
    current_for,
    effective_time_constant,
    mean_potential,
    membrane_variance,
)
from lifsampling.theory.passage import passage_time

__all__ = [
    "burst_activation",
    "current_for",
    "effective_time_constant",
    "mean_potential",
    "membrane_variance",
    "passage_time",
]
