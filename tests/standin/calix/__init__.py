"""Stand-in for the chip's calibration library."""

from types import SimpleNamespace

import numpy as np
from silicon import Tuning

from calix.common.base import StatefulConnection


def calibrate(target, options=None, cache_paths=None, cache_read_only=False, connection=None):
    if connection is not None and not isinstance(connection, StatefulConnection):
        raise RuntimeError("the connection must be a StatefulConnection")
    cell = target.neuron_target
    tau_syn = [circuit.values for circuit in cell.tau_syn.values]
    tuning = Tuning(
        threshold=cell.threshold.array(),
        reset=cell.reset.array(),
        tau_mem=_microseconds(cell.tau_mem.array(), 0.1, 2000),
        tau_syn=_microseconds(np.array(tau_syn), 0.1, 100).T,
        tau_ref=_microseconds(cell.refractory_time.array(), 0.04, 32),
        gain=cell.cuba_synin.i_synin_gm,
        capacitance=cell.membrane_capacitance.array(),
    )
    return SimpleNamespace(to_chip=lambda: tuning)


def _microseconds(seconds, low, high):
    times = np.round(seconds * 1e6, 9)
    if times.min() < low or times.max() > high:
        raise ValueError(f"a time constant is outside {low} to {high} us")
    return times
