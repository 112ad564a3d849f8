"""Times are in wall-clock ms and rates in wall-clock Hz."""

from dlens_vx_v3 import hxcomm

from pynn_brainscales.brainscales2 import cells, simulator, synapses
from pynn_brainscales.brainscales2.populations import Population
from pynn_brainscales.brainscales2.projections import ArrayConnector, Projection

__all__ = ["ArrayConnector", "Population", "Projection", "cells", "end", "run", "setup", "synapses"]


def setup(timestep=3.4e-05, min_delay="auto", **extra_params):
    placement = list(extra_params.pop("neuronPermutation", range(512)))
    tuning = extra_params.pop("initial_config", None)
    if extra_params:
        raise KeyError(f"setup() does not know {sorted(extra_params)}")
    if len(set(placement)) < len(placement):
        raise ValueError("neuronPermutation names a circuit twice")
    if not all(0 <= circuit < 512 for circuit in placement):
        raise OverflowError("neuronPermutation names a circuit that does not exist")
    simulator.state = simulator.State(placement, tuning)


def run(runtime):
    state = simulator.state
    if state.connection is not None:
        raise RuntimeError("a run cannot be continued")
    connection = hxcomm.ManagedConnection()
    chip = connection.__enter__().chip
    state.connection = connection
    simulator.execute(state, chip, runtime)


def end():
    if simulator.state.connection is not None:
        simulator.state.connection.__exit__()
    simulator.state = None
