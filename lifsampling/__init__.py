"""Sampling from Boltzmann distributions with networks of leaky integrate-and-fire neurons.

The names in `__all__`, and `lifsampling.theory`, are the public API. Each is imported on first use, so that
the command starts quickly.
"""

from importlib import import_module
from typing import Any

_NAMES_BY_MODULE = {
    "analysis.divergence": ["dkl"],
    "analysis.trial": ["Trial", "abstract_trial"],
    "api": ["build", "calibrate", "load_machine", "run", "simulate", "sweep", "train"],
    "backends.protocol": ["Backend", "Capabilities"],
    "backends.registry": ["get_backend"],
    "checks": ["check_backend"],
    "config.loading": ["load_config"],
    "config.schema": ["Config"],
    "errors": ["InputError", "SamplingWarning", "SimulationError"],
    "network": ["Network", "Neuron", "Noise", "Plasticity", "Spikes", "Synapses", "Traces"],
    "plots.report": ["analyze"],
    "plots.style": ["plot_style"],
    "reading.patterns": ["read_patterns"],
    "runs.run": ["Run", "open_run"],
    "targets.exact": ["exact_distribution"],
    "targets.gibbs": ["gibbs_states"],
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("lifsampling.theory")
    if name == "__version__":
        return import_module("importlib.metadata").version("lifsampling")
    if name not in _MODULES:
        raise AttributeError(f"module 'lifsampling' has no attribute {name!r}")
    return getattr(import_module(f"lifsampling.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "theory"]
