"""Reasons not to trust the samples, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from lifsampling.analysis.mixing import Chains
from lifsampling.network import Floats
from lifsampling.reading.wording import listed
from lifsampling.targets.machine import BoltzmannMachine

Mask = NDArray[np.bool_]

_FEWEST_SAMPLES = 50
_LARGEST_R_HAT = 1.1
_FEWEST_PAUSES = 2
_LARGEST_MISS = 0.1
_NAMES_SHOWN = 8


def sampling_doubts(
    chains: Chains, machine: BoltzmannMachine, exact: Floats | None, refractory_times: float
) -> Iterator[str]:
    """`exact` has the true marginals if they are known. The run lasted `refractory_times` in all."""
    labels, marginals = machine.labels, chains.marginals
    stuck = (chains.pauses < _FEWEST_PAUSES) & ~_settled(machine, exact, marginals, refractory_times)
    moving = chains.pauses >= _FEWEST_PAUSES
    sizes, r_hat = chains.effective_sample_sizes, chains.r_hat
    slow = moving & ((sizes < _FEWEST_SAMPLES) | (r_hat > _LARGEST_R_HAT))
    if stuck.any():
        yield (
            f"The network does not mix: {_named(labels, stuck)} stuck, hardly ever changing state. Sample "
            "for longer and with more trials, or raise target.temperature."
        )
    if slow.any():
        yield (
            f"The network does not mix in the time given: {_named(labels, slow)} slow, with an effective "
            f"sample size down to {np.fmin.reduce(sizes[slow]):.0f} and R-hat up to "
            f"{np.fmax.reduce(r_hat[slow]):.2f}. Raise simulation.duration or target.temperature."
        )
    if exact is not None:
        misses = abs(marginals - exact)
        if (wrong := misses > _LARGEST_MISS + 3 * chains.standard_errors).any():
            yield (
                f"The marginals are wrong: {_named(labels, wrong)} off the exact value, by up to "
                f"{misses.max():.2f}. Either the network does not mix between the target's modes, or the "
                "mapping is too coarse: try more trials, and mapping.method: refined."
            )


def _settled(machine: BoltzmannMachine, exact: Floats | None, marginals: Floats, times: float) -> Mask:
    """Variables that are right not to move, as under strong evidence."""
    on = marginals > 0.5
    if exact is None:  # The chance of the other state if all neighbours favoured it.
        weights, biases = machine.weights, machine.biases
        exact = expit(biases + np.where(on, weights.minimum(0).sum(axis=1), weights.maximum(0).sum(axis=1)))
    return np.where(on, 1 - exact, exact) < min(20 / times, 0.02)


def _named(labels: Sequence[str], chosen: Mask) -> str:
    names = [labels[k] for k in np.flatnonzero(chosen).tolist()]
    return f"variable {names[0]} is" if len(names) == 1 else f"variables {listed(names, _NAMES_SHOWN)} are"
