"""The burst theory against simulated neurons: NEST is the judge, and numba covers more ground."""

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.special import expit

from lifsampling.backends.registry import get_backend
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
    "unequal synapses": (Neuron(tau_syn_E=3.0, tau_syn_I=12.0), Noise()),
    "large neuron": (Neuron(cm=1.0, v_reset=-60.0, tau_refrac=20.0), Noise()),
    "weak noise": (Neuron(), Noise(2000.0, 2000.0, 0.001, 0.001)),
    "strong noise": (Neuron(), Noise(12_000.0, 12_000.0, 0.008, 0.01)),
    "shunting inhibition": (Neuron(e_rev_E=10.0, e_rev_I=-65.0), Noise()),
    "excitation only": (Neuron(), Noise(rate_inh=0.0)),
    "fast synapses": (Neuron(tau_syn_E=1.0, tau_syn_I=1.0), Noise()),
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


@pytest.mark.parametrize(("neuron", "noise"), ELSEWHERE.values(), ids=ELSEWHERE)
def test_theory_and_simulation_give_the_same_logistic(neuron, noise):
    """800 s a point leave standard errors below 0.01 alpha on u0, and 1% on alpha."""
    low, middle, high = potentials(neuron, noise, expit([-1, 0, 1]))
    u_mean = middle + (high - low) * np.linspace(-2, 2, 16)

    def fit(p_on):
        return curve_fit(lambda u, u0, alpha: expit((u - u0) / alpha), u_mean, p_on, [middle, high - middle])[
            0
        ]

    u0, alpha = fit(simulate("numba", neuron, noise, u_mean, copies=16, duration=50_000.0).mean(axis=0))
    predicted_u0, predicted_alpha = fit(burst_activation(neuron, noise, u_mean, dt=DT))
    assert predicted_u0 == pytest.approx(u0, abs=0.12 * alpha)
    assert predicted_alpha == pytest.approx(alpha, rel=0.08)
