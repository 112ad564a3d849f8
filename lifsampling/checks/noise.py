"""Is the noise Poisson, at its full rate?

A neuron without a leak is a meter: it fires each time the conductance's integral has grown by a fixed
amount. That needs no traces, and examines `simulate`, which is what sampling calls.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifsampling.backends.protocol import Backend
from lifsampling.checks.bench import BURN_IN, DT, Z
from lifsampling.checks.result import Finding
from lifsampling.network import PER_MS, Floats, Network, Neuron, Noise, Spikes
from lifsampling.theory.membrane import noise_conductances

# Together, the two receptors show whether they draw the same random numbers.
_NOISES = {
    "excitatory": Noise(rate_inh=0.0),
    "inhibitory": Noise(rate_exc=0.0),
    "combined": Noise(),
}
_METER = Neuron(tau_m=1e7, v_rest=-65.0, v_reset=-65.0, e_rev_I=0.0, tau_refrac=DT)
_METERS = 32
_INTERVAL = 10.0
"""Between a meter's spikes (ms), under the right noise."""
_DEAD_TIME = 1.5 * DT
"""Of each interval: the refractory step, and on average half of the step that crosses the threshold."""
_WINDOW = 100.0
_WINDOWS = 60

# Sound simulators differ by a step in each interval, and in where they take a step's conductance.
_MEAN_ALLOWANCE = 0.02
# Interpolating between a meter's spikes smooths a little.
_VARIANCE_ALLOWANCE = 0.03


def statistics(backend: Backend) -> Finding:
    """The mean and the variance of the noise conductance, as shares of those of Poisson noise."""
    shares = {name: _shares(backend, noise, seed) for seed, (name, noise) in enumerate(_NOISES.items())}
    samples = _METERS * _WINDOWS
    mean_error = max(math.sqrt(_relative_variance(noise) / samples) for noise in _NOISES.values())
    limits = _MEAN_ALLOWANCE + Z * mean_error, _VARIANCE_ALLOWANCE + Z * math.sqrt(2 / samples)
    means, variances = zip(*shares.values(), strict=True)
    return Finding(
        measured=f"mean {', '.join(f'{m:.3f}' for m in means)}; "
        f"variance {', '.join(f'{v:.2f}' for v in variances)}",
        expected=f"mean 1 ± {limits[0]:.3f}; variance 1 ± {limits[1]:.2f} ({', '.join(shares)})",
        faults=list(_faults(shares, *limits)),
    )


def _faults(shares: dict[str, tuple[float, float]], mean_limit: float, limit: float) -> Iterator[str]:
    for name, (mean, variance) in shares.items():
        if mean < 1 - mean_limit:
            yield f"the {name} noise is {1 - mean:.0%} too weak: noise spikes are lost, or too small"
        elif mean > 1 + mean_limit:
            yield f"the {name} noise is {mean - 1:.0%} too strong: too many noise spikes, or too large"
        elif variance < 1 - limit:
            yield f"the {name} noise is too regular, as when a time step carries at most one noise spike"
        elif variance > 1 + limit:
            yield f"the {name} noise varies too much, as when sources share their spikes"


def _shares(backend: Backend, noise: Noise, seed: int) -> tuple[float, float]:
    growth = math.log((_METER.e_rev_E - _METER.v_reset) / (_METER.e_rev_E - _METER.v_thresh))
    cm = (_INTERVAL - _DEAD_TIME) * sum(noise_conductances(_METER, noise)) / growth
    network = Network(np.zeros(_METERS), replace(_METER, cm=cm), noise)
    edges = BURN_IN + _WINDOW * np.arange(_WINDOWS + 1)
    (spikes,) = backend.simulate([network], DT, edges[-1] + BURN_IN, seed)
    readings = np.array([_read(spikes, meter, edges) for meter in range(_METERS)])
    return float(readings.mean()), float(readings.var(ddof=1) / _relative_variance(noise))


def _read(spikes: Spikes, meter: int, edges: Floats) -> Floats:
    """The mean conductance in each window, as a share of the right one."""
    times = np.r_[0.0, spikes.times[spikes.ids == meter]]
    counts = np.diff(np.interp(edges, times, np.arange(len(times))))
    return counts * (_INTERVAL - _DEAD_TIME) / np.maximum(_WINDOW - counts * _DEAD_TIME, DT)


def _relative_variance(noise: Noise) -> float:
    """Of the mean conductance in a window, by Campbell's theorem. Both receptors have one tau_syn."""
    rates = np.array([noise.rate_exc, noise.rate_inh]) * PER_MS
    weights = np.array([noise.weight_exc, noise.weight_inh])
    x = _WINDOW / _METER.tau_syn_E
    return float(rates @ weights**2 / (rates @ weights) ** 2 / _WINDOW * (1 + np.expm1(-x) / x))
