"""The resources that the real placer and router count before they search."""

from collections import Counter

import numpy as np


def check(neurons, placed, generators, projections):
    if len(placed) < neurons.size or len(generators) > 4:
        raise RuntimeError("placement failed: too few circuits or generators")
    if any(g.size not in [2**bits for bits in range(9)] for g in generators):
        raise RuntimeError("placement failed: a generator has a power of two of sources, up to 256")
    # Sources with one row address, as (population, members, bus).
    groups = [(neurons, placed % 256 // 32 == run, run % 4) for run in range(8)]
    for bus, generator in enumerate(generators):
        groups += [(generator, np.arange(generator.size) // 64 == chunk, bus) for chunk in range(4)]
    drivers = Counter()
    for population, members, bus in groups:
        inputs = {"excitatory": np.zeros(neurons.size), "inhibitory": np.zeros(neurons.size)}
        for projection in (p for p in projections if p.pre is population):
            synapses = projection.connected * np.maximum(1, np.ceil(projection.weights / 63))
            inputs[projection.receptor_type] += synapses[members].sum(axis=0)
        for half in (0, 1):
            rows = sum(counts[placed // 256 == half].max(initial=0) for counts in inputs.values())
            drivers[half, bus] += np.ceil(rows / 2)
    if max(drivers.values()) > 32:
        raise RuntimeError("routing failed: a bus has 32 synapse drivers")
