import numpy as np
import pytest
from nnmt.lif.exp import _firing_rate_shift

from lifsampling.network import Neuron, Noise
from lifsampling.theory import (
    brunel_sergi_activation,
    burst_activation,
    effective_time_constant,
    moreno_parga_activation,
)
from lifsampling.theory.membrane import receptor_variances

FAST_SYNAPSES = Neuron(cm=1.0, tau_m=200.0, v_reset=-57.0, tau_syn_E=0.2, tau_syn_I=0.2, tau_refrac=2.0)


@pytest.mark.filterwarnings("ignore:k=sqrt")
@pytest.mark.parametrize("neuron", [FAST_SYNAPSES, Neuron()], ids=["fast synapses", "fast membrane"])
def test_brunel_sergi_matches_nnmt(neuron):
    tau_s, tau_m = sorted([neuron.tau_syn_E, effective_time_constant(neuron, Noise())])
    # NNMT's sigma is that of white noise, whose free membrane has the variance sigma^2 / 2.
    sigma = np.sqrt(2 * sum(receptor_variances(neuron, Noise(), neuron.v_thresh)) * neuron.tau_syn_E / tau_m)
    u_mean = neuron.v_thresh + sigma * np.linspace(-3, 6, 19)
    rates = _firing_rate_shift(
        mu=1e-3 * (u_mean - neuron.v_reset),
        sigma=np.full_like(u_mean, 1e-3 * sigma),
        V_0_rel=0.0,
        V_th_rel=1e-3 * (neuron.v_thresh - neuron.v_reset),
        tau_m=1e-3 * tau_m,
        tau_r=1e-3 * neuron.tau_refrac,
        tau_s=1e-3 * tau_s,
    )
    expected = rates * 1e-3 * neuron.tau_refrac
    np.testing.assert_allclose(brunel_sergi_activation(neuron, Noise(), u_mean), expected, rtol=1e-6)


def test_the_burst_theory_becomes_brunel_sergi_for_fast_synapses():
    u_mean = np.linspace(-54, -40, 8)
    np.testing.assert_allclose(
        burst_activation(FAST_SYNAPSES, Noise(), u_mean),
        brunel_sergi_activation(FAST_SYNAPSES, Noise(), u_mean),
        rtol=0.03,
    )


def test_the_burst_theory_becomes_moreno_parga_for_slow_synapses():
    neuron = Neuron(cm=10.0, v_reset=-53.0, tau_syn_E=1000.0, tau_syn_I=1000.0, tau_refrac=3.0)
    u_mean = np.linspace(-52.2, -51, 5)
    # What remains is u_eff's movement in one refractory period, of the order sqrt(tau_ref / tau_syn).
    np.testing.assert_allclose(
        burst_activation(neuron, Noise(), u_mean),
        moreno_parga_activation(neuron, Noise(), u_mean),
        atol=0.5 * np.sqrt(3 / 1000),
    )
