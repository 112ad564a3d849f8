"""The DKL that a finite time alone would give, even with ideal neurons."""

import numpy as np

from lifsampling.analysis.divergence import dkl_to_log
from lifsampling.analysis.trial import abstract_trial
from lifsampling.network import Floats
from lifsampling.seeds import derive_seed
from lifsampling.targets.machine import BoltzmannMachine

_MOST_REPEATS = 20
# In neurons times tau_on.
_LEAST_BUDGET, _BUDGET_PER_STATE = 400_000, 20


def dkl_floor(
    machine: BoltzmannMachine, log_target: Floats, duration: float, tau_on: float, seed: int
) -> float:
    """The abstract sampler's mean DKL after `duration` ms.

    Once every state has been visited often, it falls as 1 / duration, so a shorter time stands in.
    """
    budget = max(_LEAST_BUDGET, _BUDGET_PER_STATE * len(log_target)) * tau_on / machine.size
    simulated = min(duration, max(budget / _MOST_REPEATS, min(budget, 100 * len(log_target) * tau_on)))
    repeats = int(np.clip(budget / simulated, 1, _MOST_REPEATS))
    trials = (abstract_trial(machine, simulated, derive_seed(seed, i), tau_on) for i in range(repeats))
    return float(np.mean([dkl_to_log(t.distribution(), log_target) for t in trials])) * simulated / duration
