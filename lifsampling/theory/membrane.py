"""The free membrane under Poisson noise (Appendices I to III)."""

from lifsampling.network import PER_MS, Neuron, Noise, PerNeuron


def noise_conductances(neuron: Neuron, noise: Noise) -> tuple[PerNeuron, PerNeuron]:
    """Mean excitatory and inhibitory conductance (uS): w nu tau_syn."""
    return (
        noise.weight_exc * noise.rate_exc * PER_MS * neuron.tau_syn_E,
        noise.weight_inh * noise.rate_inh * PER_MS * neuron.tau_syn_I,
    )


def total_conductance(neuron: Neuron, noise: Noise) -> PerNeuron:
    """<g_tot> (uS): the leak and the mean noise conductances."""
    g_exc, g_inh = noise_conductances(neuron, noise)
    return neuron.cm / neuron.tau_m + g_exc + g_inh


def effective_time_constant(neuron: Neuron, noise: Noise) -> PerNeuron:
    """tau_eff = C_m / <g_tot> (ms)."""
    return neuron.cm / total_conductance(neuron, noise)


def mean_potential(neuron: Neuron, noise: Noise, current: PerNeuron) -> PerNeuron:
    """mu = (I + g_l E_l + sum <g_i> E_i) / <g_tot> (mV), for a current I in nA."""
    g_exc, g_inh = noise_conductances(neuron, noise)
    drive = neuron.cm / neuron.tau_m * neuron.v_rest + g_exc * neuron.e_rev_E + g_inh * neuron.e_rev_I
    return (current + drive) / total_conductance(neuron, noise)


def current_for(neuron: Neuron, noise: Noise, u_mean: PerNeuron) -> PerNeuron:
    """The current (nA) that puts the free membrane's mean at `u_mean` (mV)."""
    return (u_mean - mean_potential(neuron, noise, 0.0)) * total_conductance(neuron, noise)


def receptor_variances(neuron: Neuron, noise: Noise, u_mean: PerNeuron) -> tuple[PerNeuron, PerNeuron]:
    """Each receptor's share (mV^2) of the variance of u_eff: <g> w (E - mu)^2 / (2 <g_tot>^2)."""
    g_exc, g_inh = noise_conductances(neuron, noise)
    scale = 2 * total_conductance(neuron, noise) ** 2
    return (
        g_exc * noise.weight_exc * (neuron.e_rev_E - u_mean) ** 2 / scale,
        g_inh * noise.weight_inh * (neuron.e_rev_I - u_mean) ** 2 / scale,
    )


def membrane_variance(neuron: Neuron, noise: Noise, u_mean: PerNeuron) -> PerNeuron:
    """Variance (mV^2) of the free membrane, which passes tau_syn / (tau_syn + tau_eff) of each share."""
    tau_eff = effective_time_constant(neuron, noise)
    exc, inh = receptor_variances(neuron, noise, u_mean)
    return exc / (1 + tau_eff / neuron.tau_syn_E) + inh / (1 + tau_eff / neuron.tau_syn_I)
