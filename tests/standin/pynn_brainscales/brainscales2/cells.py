"""The two cell types that the adapter uses."""

import numpy as np
from pyNN.errors import NonExistentParameterError

_CLOCK = 125e6


class HXNeuron:
    """Raw circuit values, which override those of `initial_config`."""

    def __init__(self, **parameters):
        for name in parameters.keys() - {"leak_v_leak"}:
            raise NonExistentParameterError(name, "HXNeuron", ["leak_v_leak"])
        self.parameters = parameters

    def leak(self, size):
        leak = np.broadcast_to(self.parameters.get("leak_v_leak", 0), size).astype(int)
        if leak.min() < 0 or leak.max() > 1022:
            raise OverflowError("leak_v_leak is outside 0 to 1022")
        return leak.astype(float)


class SpikeSourcePoissonOnChip:
    """One generator for the whole population."""

    def __init__(self, rate, seed):
        if np.ptp(rate) or np.ptp(seed):
            raise AssertionError("a population has one rate and one seed")
        if not 0 <= seed < 2**32:
            raise OverflowError("the seed has 32 bits")
        self.rate, self.seed = rate, seed

    def source_rate(self, size):
        """The rate (Hz) that each source really has: an 8-bit probability once in some clock cycles."""
        share = self.rate * size / _CLOCK
        if share > 1:
            raise RuntimeError("the rate times the population's size is more than a generator can do")
        level = round(255 * share)
        probability = (level + 1) / 256
        return _CLOCK * probability / round(probability / share) / size if level and self.seed else 0.0
