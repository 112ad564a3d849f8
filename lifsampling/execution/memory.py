"""How much memory there is, and how much a simulation takes."""

import math
from contextlib import suppress
from pathlib import Path

import psutil

from lifsampling.backends.protocol import Backend

_PER_WORKER = 250e6
# Bytes in a compiled engine, and behind PyNN.
_PER_SPIKE = {False: 64, True: 64}
_PER_SYNAPSE = {False: 150, True: 800}
_PER_NEURON = {False: 2000, True: 20_000}
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def simulation_memory(backend: Backend, neurons: int, synapses: int, spikes: float) -> float:
    """The peak, in bytes, of the process that simulates."""
    heavy = backend.capabilities.global_state
    parts = _PER_NEURON[heavy] * neurons, _PER_SYNAPSE[heavy] * synapses, _PER_SPIKE[heavy] * spikes
    return _PER_WORKER + sum(parts)


def machine_memory() -> float:
    """What all processes share."""
    limits = [float(psutil.virtual_memory().total)]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    return min(limits)


def process_memory() -> float:
    """What one process may have."""
    limit = psutil.Process().rlimit(psutil.RLIMIT_AS)[0] if hasattr(psutil, "RLIMIT_AS") else 0
    return min(limit if limit > 0 else math.inf, machine_memory())


def in_words(count: float) -> str:
    """A number of bytes."""
    return f"{count / 1e9:.3g} GB" if count >= 1e9 else f"{count / 1e6:.3g} MB"
