"""The paper's mapping: biases to currents (Appendix IX), and weights to conductances (Appendix V)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lifsampling.backends.protocol import WeightGrid
from lifsampling.errors import InputError
from lifsampling.network import Floats, Ints, Network, PerNeuron
from lifsampling.targets.machine import BoltzmannMachine
from lifsampling.theory.membrane import effective_time_constant, total_conductance
from lifsampling.translation.calibration import Calibration
from lifsampling.translation.circuit import Circuit


@dataclass(frozen=True, eq=False)
class Blueprint:
    """A network in Boltzmann units: a bias for each neuron, and a weight for each synapse."""

    biases: Floats
    pre: Ints
    post: Ints
    weights: Floats

    @classmethod
    def of(cls, machine: BoltzmannMachine) -> "Blueprint":
        """The machine as it stands. Its edges come in order, first one way and then the other."""
        first, second, weights = machine.edges()
        return cls(machine.biases, np.r_[first, second], np.r_[second, first], np.r_[weights, weights])

    def incoming(self, values: Floats) -> Floats:
        """For each neuron, the sum of `values` over the synapses onto it."""
        return np.bincount(self.post, values, len(self.biases)).astype(float)


@dataclass(frozen=True, eq=False)
class Mapping:
    """Turns blueprints into networks."""

    circuit: Circuit
    calibration: Calibration
    at_threshold: bool = False
    """Take the driving force at the threshold, where it decides on a spike, instead of at u0."""
    grid: WeightGrid | None = None

    def network(self, blueprint: Blueprint) -> Network:
        size = len(blueprint.biases)
        u_mean = _first(self.calibration.u0, size) + _first(self.calibration.alpha, size) * blueprint.biases
        conductances = self.conductances(blueprint)
        if self.grid:
            conductances = self.grid.step * self._levels(blueprint, self.grid)
        return self.circuit.connected(u_mean, blueprint.pre, blueprint.post, conductances)

    def conductances(self, blueprint: Blueprint) -> Floats:
        """Each synapse's signed conductance (uS), before any rounding."""
        return blueprint.weights * self._conductance_per_weight(blueprint)

    def realised(self, blueprint: Blueprint) -> Blueprint:
        """The blueprint with the weights that remain after rounding and clipping."""
        if not self.grid:
            return blueprint
        step = self.grid.step / self._conductance_per_weight(blueprint)
        return replace(blueprint, weights=step * self._levels(blueprint, self.grid))

    def rounded(self, blueprint: Blueprint, marginals: Floats, gains: Floats | float = 1.0) -> Blueprint:
        """A blueprint on the grid, which makes up for the rounding.

        Each synapse takes on its twin's error, and each bias the mean input that is still missing.
        `gains` is the blueprint weight that a synapse needs for one unit of coupling.
        """
        if not self.grid:
            return blueprint
        edges = len(blueprint.weights) // 2
        errors = blueprint.weights - self.realised(blueprint).weights
        passed_on = blueprint.weights + np.r_[np.zeros(edges), errors[:edges]]
        rounded = self.realised(replace(blueprint, weights=passed_on))
        missing = (blueprint.weights - rounded.weights) / gains * marginals[blueprint.pre]
        return replace(rounded, biases=blueprint.biases + blueprint.incoming(missing))

    def clipped(self, blueprint: Blueprint) -> int:
        """How many synapses ask for more than the grid's largest conductance."""
        largest = self.grid.step * (self.grid.levels + 0.5) if self.grid else np.inf
        return int(np.sum(abs(self.conductances(blueprint)) > largest))

    def _levels(self, blueprint: Blueprint, grid: WeightGrid) -> Floats:
        return np.clip(np.rint(self.conductances(blueprint) / grid.step), -grid.levels, grid.levels)

    def _conductance_per_weight(self, blueprint: Blueprint) -> Floats:
        """The PSP's area within tau_refrac must be W alpha tau_refrac."""
        neuron, size = self.circuit.neuron, len(blueprint.biases)
        potential = _first(neuron.v_thresh if self.at_threshold else self.calibration.u0, size)
        if len(blueprint.weights) and np.any((potential <= neuron.e_rev_I) | (potential >= neuron.e_rev_E)):
            raise InputError(
                "neuron: u0 is not between e_rev_I and e_rev_E, so no synapse can have the right sign. "
                "Move the reversal potentials apart, or v_reset nearer to v_thresh"
            )
        area = _first(self.calibration.alpha, size) * neuron.tau_refrac
        exc = area / ((neuron.e_rev_E - potential) * _psp_area(self.circuit, float(neuron.tau_syn_E)))
        inh = area / ((potential - neuron.e_rev_I) * _psp_area(self.circuit, float(neuron.tau_syn_I)))
        return np.where(blueprint.weights > 0, exc[blueprint.post], inh[blueprint.post])


def _psp_area(circuit: Circuit, tau_syn: float) -> float:
    """Within tau_refrac, for 1 uS and a driving force of 1 mV (mV ms).

    It is tau_syn / g_tot * (f(tau_eff) - f(tau_syn)) / (tau_eff - tau_syn), where
    f(tau) = tau (1 - exp(-tau_refrac / tau)). The quotient becomes f' where the two are equal.
    """
    neuron, noise = circuit.neuron, circuit.noise
    tau_eff, tau_refrac = float(effective_time_constant(neuron, noise)), float(neuron.tau_refrac)
    if math.isclose(tau_eff, tau_syn, rel_tol=1e-5):
        x = 2 * tau_refrac / (tau_eff + tau_syn)
        quotient = -math.expm1(-x) - x * math.exp(-x)
    else:
        f_eff, f_syn = (-tau * math.expm1(-tau_refrac / tau) for tau in (tau_eff, tau_syn))
        quotient = (f_eff - f_syn) / (tau_eff - tau_syn)
    return tau_syn / float(total_conductance(neuron, noise)) * quotient


def _first(values: PerNeuron, size: int) -> Floats:
    """The values of the first `size` physical neurons."""
    return np.full(size, values) if np.ndim(values) == 0 else np.asarray(values)[:size]
