"""The numba engine against NEST, which is the judge.

Neurons or networks are run in independent copies, whose spread gives the standard error. The engine runs
more copies than NEST, because they cost next to nothing.
"""

from dataclasses import replace

import numpy as np
import pytest

from lifsampling.backends.registry import get_backend
from lifsampling.network import Network, Neuron, Noise, Plasticity, Spikes, Synapses
from lifsampling.theory.membrane import current_for, membrane_variance

NEST, NUMBA = get_backend("nest"), get_backend("numba")
RENEWING = Plasticity(tau_rec_E=10.0, tau_rec_I=10.0)
BURN_IN = 150.0
Z = 4.5
"""Standard errors allowed: chance exceeds them less than once in 10,000 comparisons."""

CASES = {
    "paper": (Neuron(), 0.1),
    "fine steps": (Neuron(), 0.01),
    "slow membrane": (Neuron(cm=5.0, tau_m=1000.0), 0.1),
    "fast membrane": (Neuron(cm=0.02, tau_m=4.0), 0.1),
    "reset at threshold": (Neuron(v_reset=-52.001), 0.1),
}
every_case = pytest.mark.parametrize(("neuron", "dt"), CASES.values(), ids=CASES)


def assert_same_mean(nest, numba):
    """Rows are copies. If the backends agree, the engine's many copies give the spread of both."""
    error = numba.std(axis=0, ddof=1) * np.sqrt(1 / len(nest) + 1 / len(numba))
    np.testing.assert_array_less(abs(nest.mean(axis=0) - numba.mean(axis=0)), Z * error)


def compare(statistic, network, dt, duration, copies, factor=20):
    def sample(backend, count):
        runs = backend.simulate([network] * count, dt, BURN_IN + duration, seed=1)
        late = [Spikes(s.times[s.times > BURN_IN] - BURN_IN, s.ids[s.times > BURN_IN]) for s in runs]
        return np.array([statistic(spikes) for spikes in late])

    assert_same_mean(sample(NEST, copies), sample(NUMBA, factor * copies))


def coupled(size, scale, offset):
    """All to all and symmetric, with inhibition as strong as excitation at the mean potential."""
    rng = np.random.default_rng(size)
    weights = np.triu(rng.normal(0, scale, (size, size)), 1)
    weights = np.where(weights < 0, 53 / 37, 1) * weights
    pre, post = np.nonzero(weights + weights.T)
    synapses = Synapses(pre, post, (weights + weights.T)[pre, post], plasticity=RENEWING)
    return Network(current_for(Neuron(), Noise(), rng.normal(offset, 1, size)), synapses=synapses)


@every_case
def test_free_membrane(neuron, dt):
    neuron = replace(neuron, v_thresh=100.0)

    def moments(backend, size, seed):
        network = Network(np.full(size, current_for(neuron, Noise(), -54.0)), neuron)
        _, traces = backend.record(network, dt, BURN_IN + 15_000 * dt, seed)
        v = traces.v[traces.times > BURN_IN]
        return np.column_stack([v.mean(axis=0), ((v + 54) ** 2).mean(axis=0)])

    assert_same_mean(moments(NEST, 32, 1), np.vstack([moments(NUMBA, 32, seed) for seed in range(10)]))


@every_case
@pytest.mark.parametrize(
    ("plasticity", "delay"),
    [(None, None), (RENEWING, None), (Plasticity(30.0, 12.0, U=0.3, tau_facil=20.0), 1.5)],
    ids=["static", "renewing", "general"],
)
def test_psp_shape(neuron, dt, plasticity, delay):
    """One neuron fires without pause onto two free ones, whose leak is as large as that of the noise."""
    neuron = replace(neuron, tau_m=neuron.cm / 0.455, v_thresh=np.array([neuron.v_thresh, 100.0, 100.0]))
    synapses = Synapses(np.array([0, 0]), np.array([1, 2]), np.array([0.05, -0.1]), delay, plasticity)
    network = Network(np.array([30.0, 5.0, 5.0]), neuron, Noise(0.0, 0.0), synapses)
    (spikes, traces), (nest_spikes, nest) = (b.record(network, dt, 60.0, seed=1) for b in (NUMBA, NEST))
    assert len(spikes.times) > 3
    np.testing.assert_array_equal(spikes.times, nest_spikes.times)
    np.testing.assert_allclose([traces.g_exc, traces.g_inh], [nest.g_exc, nest.g_inh], rtol=1e-4, atol=1e-9)
    # The engine's exp(-dt / tau_eff) is within 1e-6 for the paper's membrane, and within 3e-3 for any.
    share = 3e-3 if neuron.tau_m < dt else 1e-4
    np.testing.assert_allclose(traces.v, nest.v, rtol=0, atol=share * np.ptp(nest.v))


@every_case
def test_activation_function(neuron, dt):
    u_mean = -53.0 + np.sqrt(membrane_variance(neuron, Noise(), -53.0)) * np.array([-1.2, -0.3, 0.3, 1.0])

    def counts(spikes):
        """At each potential, and two sums that feel a shift of u0 and a change of alpha more keenly."""
        n = np.bincount(spikes.ids, minlength=len(u_mean))
        return [*n, n.sum(), n @ (u_mean - u_mean.mean())]

    compare(counts, Network(current_for(neuron, Noise(), u_mean), neuron), dt, 100_000 * dt, copies=16)


def test_sampled_distribution():
    duration, probes = 10_000.0, np.arange(10.05, 10_000.0, 1.0)

    def distribution(spikes):
        on = [
            np.diff(np.searchsorted(spikes.times[spikes.ids == k], [probes - 10, probes]), axis=0)[0]
            for k in range(4)
        ]
        return np.bincount(2 ** np.arange(4) @ on, minlength=16) / len(probes)

    compare(distribution, coupled(4, scale=0.015, offset=-53.7), 0.1, duration, copies=24)


def test_dense_network_where_excitation_and_inhibition_nearly_cancel():
    network = coupled(500, scale=0.001, offset=-53.7)
    rank = np.argsort(np.argsort(np.bincount(network.synapses.post, network.synapses.weight)))

    def counts(spikes):
        """All spikes, and those of each fifth of the neurons by their summed weights."""
        return [len(spikes.ids), *np.bincount(rank[spikes.ids] // 100, minlength=5)]

    compare(counts, network, 0.1, 1000.0, copies=1, factor=40)
