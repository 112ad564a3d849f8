"""Does every spike of a burst take the conductance back to the same peak?

A machine's DKL cannot tell: a synapse that recovers too slowly may even improve it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lifsampling.backends.protocol import Backend
from lifsampling.checks.bench import DT, extreme_currents
from lifsampling.checks.result import Finding
from lifsampling.network import Floats, Network, Neuron, Noise, Plasticity, Spikes, Synapses

_TOLERANCE = 0.02
_SIGNS = {"excitatory": 1, "inhibitory": -1}
_PEAKS = 5
_TAU = 10.0
_DURATION = (_PEAKS + 1) * _TAU
# It follows its conductance at once, and either receptor drives it towards the threshold.
_DETECTOR = Neuron(tau_m=DT, v_reset=-65.0, e_rev_I=0.0, tau_refrac=_TAU / 2)
# A detector fires at 0.25 uS. Neighbouring weights (uS) are 0.5% apart.
_LADDER = 0.25 * 1.005 ** np.arange(-110, 150)


def renewal(backend: Backend) -> Finding:
    methods = {"spikes": _peaks_from_spikes} | (
        {"traces": _peaks_from_traces} if backend.capabilities.traces else {}
    )
    measured: list[str] = []
    faults: list[str] = []
    for method, peaks_of in methods.items():
        departures = {receptor: _departure(peaks_of(backend, sign)) for receptor, sign in _SIGNS.items()}
        measured.append(f"{' and '.join(f'{value:+.1%}' for value in departures.values())} ({method})")
        faults.extend(_faults(departures))
    expected = f"every peak within {_TOLERANCE:.0%} of the first ({' and '.join(_SIGNS)})"
    return Finding(", ".join(measured), expected, faults)


def _faults(departures: dict[str, float]) -> Iterator[str]:
    for receptor, departure in departures.items():
        if np.isnan(departure):
            yield f"{receptor} synapses pass on no burst of the right size"
        elif abs(departure) > _TOLERANCE:
            how = "the conductance adds up" if departure > 0 else "they recover too slowly"
            yield f"{receptor} synapses are not renewing: {how}"


def _departure(peaks: Floats) -> float:
    """Of the peak that is farthest from the first. NaN if there is no burst."""
    if len(peaks) < _PEAKS or not peaks[0] > 0:
        return float("nan")
    departures = peaks / peaks[0] - 1
    return float(departures[np.argmax(abs(departures))])


def _peaks_from_traces(backend: Backend, sign: int) -> Floats:
    spikes, traces = backend.record(_burst_onto(backend, sign * _LADDER[:1]), DT, _DURATION, 1)
    conductance = (traces.g_exc if sign > 0 else traces.g_inh)[:, 1]
    return np.array([conductance[after].max(initial=0) for after in _after_each(spikes, traces.times)])


def _peaks_from_spikes(backend: Backend, sign: int) -> Floats:
    """The higher a peak, the smaller is the least weight through which it makes a detector fire."""
    (spikes,) = backend.simulate([_burst_onto(backend, sign * _LADDER)], DT, _DURATION, 1)
    weights = np.r_[np.inf, _LADDER][spikes.ids]
    return 1 / np.array([weights[after].min(initial=np.inf) for after in _after_each(spikes, spikes.times)])


def _burst_onto(backend: Backend, weights: Floats) -> Network:
    """Neuron 0 fires without pause onto one detector for each of `weights`."""
    is_sender = np.arange(len(weights) + 1) == 0
    neuron = replace(_DETECTOR, tau_refrac=np.where(is_sender, _TAU, _DETECTOR.tau_refrac))
    post = np.flatnonzero(~is_sender)
    synapses = Synapses(np.zeros_like(post), post, weights, plasticity=Plasticity(_TAU, _TAU))
    return Network(is_sender * extreme_currents(backend)[1], neuron, Noise(0.0, 0.0), synapses)


def _after_each(spikes: Spikes, times: Floats) -> list[np.ndarray]:
    """For each spike of the burst, which of `times` follow it closely."""
    return [(times > sent) & (times < sent + _TAU / 2) for sent in spikes.times[spikes.ids == 0][:_PEAKS]]
