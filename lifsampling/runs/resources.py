"""Estimates of memory and disk, so that a run that cannot fit is refused before it starts."""

import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from scipy.special import expit

from lifsampling.config.schema import Config
from lifsampling.errors import InputError
from lifsampling.execution.simulator import Simulator
from lifsampling.targets.machine import BoltzmannMachine

_DISK_PER_SPIKE, _DISK_PER_TRIAL = 16, 8192
_MEMORY_PER_WORKER, _MEMORY_PER_SPIKE, _MEMORY_PER_TRIAL = 250e6, 64, 1000
# Bytes in a compiled engine, and behind PyNN.
_MEMORY_PER_SYNAPSE = {False: 150, True: 800}
_MEMORY_PER_NEURON = {False: 2000, True: 20_000}
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_disk(config: Config, machine: BoltzmannMachine, trials: int, folder: Path) -> None:
    needed = trials * (_DISK_PER_TRIAL + _DISK_PER_SPIKE * expected_spikes(config, machine))
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"simulation.duration, simulation.trials: the spikes need about {_size(needed)} of disk, but "
            f"{folder} has {_size(free)} free. Lower them, free some space, or choose another folder."
        )


def workers_that_fit(config: Config, machine: BoltzmannMachine, simulator: Simulator) -> int:
    """How many of the local workers have memory enough for one trial each. Refuses if none has."""
    heavy = simulator.backend.capabilities.global_state
    network = _MEMORY_PER_SYNAPSE[heavy] * machine.weights.nnz + _MEMORY_PER_NEURON[heavy] * machine.size
    each = _MEMORY_PER_WORKER + network + _MEMORY_PER_SPIKE * expected_spikes(config, machine)
    shared, memory = _MEMORY_PER_TRIAL * config.simulation.trials, _machine_memory()
    limit = min(memory, _process_limit())
    if each + shared > limit:
        raise InputError(
            f"simulation.duration, simulation.trials: this run needs about {_size(each + shared)} of memory, "
            f"but there is {_size(limit)}. Shorten the trials, or use fewer of them or a smaller target."
        )
    return int(np.clip((memory - shared) // each, 1, simulator.workers.count))


def expected_spikes(config: Config, machine: BoltzmannMachine) -> float:
    """In one trial, if every neuron's inputs were half on."""
    activity = float(expit(machine.biases + machine.weights.sum(axis=1) / 2).mean())
    simulation = config.simulation
    return max(activity, 0.02) * machine.size * (simulation.burn_in + simulation.duration) / config.tau_on


def _machine_memory() -> float:
    limits = [float(psutil.virtual_memory().total)]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    return min(limits)


def _process_limit() -> float:
    limit = psutil.Process().rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else 0
    return limit if limit > 0 else np.inf


def _size(count: float) -> str:
    return f"{count / 1e9:.3g} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
