"""The burst theory against simulated neurons: NEST is the judge, and numba covers more ground."""

import numpy as np
import pytest

from lifsampling import SamplingWarning, calibrate, get_backend
from lifsampling.network import Network, Neuron, Noise
from lifsampling.theory import burst_activation, current_for, membrane_variance

DT, BURN_IN = 0.1, 200.0
Z = 4.5
"""Standard errors allowed for chance."""

FIGURE_6 = {
    "A": (Neuron(), Noise()),
    "B": (Neuron(cm=0.4, tau_m=320.0), Noise(1250.0, 1250.0, 0.0035 / 4, 0.0055 / 4)),
    "C": (Neuron(tau_syn_E=3.0, tau_syn_I=3.0), Noise()),
    "D": (Neuron(tau_syn_E=30.0, tau_syn_I=30.0), Noise()),
    "E": (Neuron(tau_refrac=1.0), Noise()),
    "F": (Neuron(v_reset=-62.0), Noise(500.0, 500.0, 0.00035, 0.00055)),
}
ELSEWHERE = {
    "unequal synapses": {"neuron": {"tau_syn_E": 3, "tau_syn_I": 12}},
    "large neuron": {"neuron": {"cm": 1, "v_reset": -60, "tau_refrac": 20}},
    "weak noise, reset 1 uV below threshold": {
        "neuron": {"cm": 0.2, "tau_m": 1, "v_reset": -52.001},
        "noise": {"rate_exc": 2000, "rate_inh": 2000, "weight_exc": 0.001, "weight_inh": 0.001},
    },
    "shunting inhibition": {"neuron": {"e_rev_E": 10, "e_rev_I": -65}},
    "excitation only": {"noise": {"rate_inh": 0}},
    "inhibition only": {"noise": {"rate_exc": 0}},
    "the time step matters": {
        "neuron": {"tau_syn_E": 20, "tau_syn_I": 20, "tau_refrac": 2, "v_reset": -52.001}
    },
}


def potentials(neuron, noise, levels):
    """The means at which the theory puts p(z = 1) near `levels`."""
    std = np.sqrt(membrane_variance(neuron, noise, neuron.v_thresh))
    u_mean = neuron.v_thresh + std * np.sinh(np.linspace(-2.5, 5, 24))
    return np.interp(levels, burst_activation(neuron, noise, u_mean, dt=DT), u_mean)


def simulate(backend, neuron, noise, u_mean, copies, duration):
    """p(z = 1), of shape (copies, means)."""
    network = Network(current_for(neuron, noise, u_mean), neuron, noise)
    runs = get_backend(backend).simulate([network] * copies, DT, BURN_IN + duration, seed=1)
    counts = [np.bincount(run.ids[run.times > BURN_IN], minlength=len(u_mean)) for run in runs]
    return np.array(counts) * neuron.tau_refrac / duration


@pytest.mark.parametrize(
    ("backend", "levels", "duration", "allowed"),
    [("nest", [0.15, 0.5, 0.8], 4000.0, 0.005), ("numba", np.linspace(0.05, 0.85, 9), 50_000.0, 0.01)],
    ids=["nest", "numba"],
)
@pytest.mark.parametrize(("neuron", "noise"), FIGURE_6.values(), ids=FIGURE_6)
def test_the_theory_predicts_the_sets_of_figure_6(neuron, noise, backend, levels, duration, allowed):
    u_mean = potentials(neuron, noise, levels)
    p_on = simulate(backend, neuron, noise, u_mean, copies=32, duration=duration)
    error = p_on.std(axis=0, ddof=1) / np.sqrt(len(p_on))
    miss = abs(burst_activation(neuron, noise, u_mean, dt=DT) - p_on.mean(axis=0))
    np.testing.assert_array_less(miss, allowed + Z * error)


def test_the_theory_is_within_two_hundredths_of_nest_on_the_standard_parameters():
    """400 s a point leave a standard error below 0.004, so chance is inside the bound too."""
    u_mean = np.array([-57.0, -54.0, -51.0])
    p_on = simulate("nest", Neuron(), Noise(), u_mean, copies=20, duration=20_000.0).mean(axis=0)
    np.testing.assert_allclose(burst_activation(Neuron(), Noise(), u_mean), p_on, atol=0.02)


@pytest.mark.filterwarnings("ignore::lifsampling.errors.SamplingWarning")
@pytest.mark.parametrize("changes", ELSEWHERE.values(), ids=ELSEWHERE)
def test_theory_and_simulation_give_the_same_calibration(changes):
    """8000 s in all leave standard errors below 0.01 alpha on u0, and 1% on alpha."""
    config = changes | {"backend": "numba", "target": {"weights": [[0]]}}
    measured, predicted = (
        calibrate(config | {"calibration": {"method": method, "points": 16, "duration": "500 s"}}, workers=1)
        for method in ("simulation", "theory")
    )
    assert predicted.u0 == pytest.approx(measured.u0, abs=0.12 * measured.alpha)
    assert predicted.alpha == pytest.approx(measured.alpha, rel=0.08)


@pytest.mark.parametrize(
    "noise",
    [{"rate_exc": 100, "rate_inh": 100}, {"rate_exc": 100, "rate_inh": 10_000, "weight_inh": 1e-5}],
    ids=["both sparse", "the strong source sparse"],
)
def test_calibrating_by_theory_warns_of_sparse_noise(noise):
    config = {"neuron": {"tau_m": 0.5}, "noise": noise, "target": {"weights": [[0]]}}
    with pytest.warns(SamplingWarning, match="too sparse for the theory"):
        calibrate(config | {"calibration": {"method": "theory", "points": 8}}, workers=1)
