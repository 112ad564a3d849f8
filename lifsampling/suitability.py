"""What a backend must refuse, and what makes a network a doubtful sampler, before anything is sampled."""

from collections.abc import Iterator

import numpy as np

from lifsampling.backends.protocol import Backend
from lifsampling.config.schema import Config
from lifsampling.targets.machine import BoltzmannMachine
from lifsampling.theory.membrane import effective_time_constant
from lifsampling.translation.calibration import Calibration
from lifsampling.translation.circuit import Circuit

_LARGEST_MISFIT = 0.025
_LARGEST_SCATTER = 0.06
_SLOWEST_MEMBRANE = 0.2
"""tau_eff / tau_refrac."""
# For each method, the largest |W| and the largest sqrt(sum_j W_kj^2) that it maps well.
_CAPACITY = {"paper": (2.0, 3.0), "corrected": (3.0, 8.0), "refined": (5.0, 16.0)}
_REMEDY = {
    "paper": "Use mapping.method: corrected or refined",
    "corrected": "Use mapping.method: refined, or raise target.temperature",
    "refined": "Raise target.temperature if the model allows it",
}


def refusals(config: Config, backend: Backend) -> Iterator[str]:
    """The keys of `config` that `backend` cannot honour."""
    can, name, synapse = backend.capabilities, backend.name, config.synapse
    if synapse.renewing and not can.renewing:
        yield f"synapse.renewing: {name} has only static synapses; set synapse.renewing: false"
    elif not can.plasticity and ((synapse.U or 1) != 1 or synapse.tau_facil):
        yield f"synapse: {name} has no general short-term plasticity; leave out U, tau_rec and tau_facil"
    if synapse.delay is not None and not can.delays:
        yield f"synapse.delay: {name} has no adjustable delays; leave it out"
    if config.cluster and not can.parallel:
        yield f"cluster: {name} runs in one process; leave the section out"
    if not can.physical_units and any(config.substrate.model_dump().values()):
        yield f"substrate: {name} has flaws of its own; leave the section out"
    if config.calibration.method == "theory":
        if not can.physical_units or any(config.substrate.mismatch.values()):
            yield "calibration.method: theory cannot know how these neurons differ; use simulation"
        if config.tau_on != config.neuron.tau_refrac:
            yield "calibration.method: the theory needs analysis.tau_on = neuron.tau_refrac; use simulation"


def calibration_doubts(circuit: Circuit, calibration: Calibration, method: str) -> Iterator[str]:
    if calibration.scatter > _LARGEST_SCATTER:
        yield (
            f"The calibration is too rough: its points scatter by {calibration.scatter:.2f} in p (RMS), so "
            "samples will be biased. Raise calibration.duration or calibration.points."
        )
    elif calibration.misfit > _LARGEST_MISFIT:
        yield (
            f"The activation function is not logistic: it misses its fit by {calibration.misfit:.3f} in p "
            "(RMS), so samples will be biased. Strengthen the noise, or move v_reset nearer to v_thresh."
        )
    tau_eff = float(effective_time_constant(circuit.neuron, circuit.noise))
    if method == "paper" and tau_eff > _SLOWEST_MEMBRANE * circuit.neuron.tau_refrac:
        yield (
            f"The neuron is not in a high-conductance state: its membrane takes {tau_eff:.2g} ms to respond, "
            "which is not small beside tau_refrac. Strengthen the noise, lower cm, or use "
            "mapping.method: corrected."
        )


def weight_doubts(machine: BoltzmannMachine, method: str) -> Iterator[str]:
    strongest = abs(machine.weights.data).max(initial=0)
    with np.errstate(over="ignore"):
        load = np.sqrt(machine.weights.power(2).sum(axis=1).max())
    most_weight, most_load = _CAPACITY[method]
    if strongest > most_weight:
        excess = f"the strongest is {strongest:.3g}, and the limit is about {most_weight:g}"
    elif load > most_load:
        excess = (
            f"one variable's have a root sum of squares of {load:.3g}, and the limit is about {most_load:g}"
        )
    else:
        return
    yield f"The weights exceed what the {method} mapping can carry: {excess}. {_REMEDY[method]}."
