"""NEST, through PyNN."""

from typing import Any

import numpy as np

from lifsampling.backends.installed import package_versions, require_module
from lifsampling.backends.protocol import Capabilities
from lifsampling.backends.pynn import PyNNBackend, StateReader, own_recovery, search_path
from lifsampling.network import Network

_NS_PER_US = 1000.0


class NestBackend(PyNNBackend):
    capabilities = Capabilities(global_state=True)

    def __init__(self) -> None:
        self.name = "nest"

    def versions(self) -> dict[str, str]:
        require_module("nest", "run `pip install nest-simulator`, or choose `backend: numba`")
        return package_versions("PyNN", "nest-simulator")

    def _load(self) -> Any:
        self.versions()
        import nest  # noqa: F401

        # If PyNN finds nest-config, it tries to build extensions that we do not need.
        with search_path(""):
            import pyNN.nest
        return pyNN.nest

    def _add_noise(self, sim: Any, cells: Any, receptor: str, rate: float, weight: float, end: float) -> None:
        """One generator gives each target a train of its own. PyNN would add a relay neuron to each."""
        import nest

        signed = weight * _NS_PER_US * (1 if receptor == "excitatory" else -1)
        generator = nest.Create("poisson_generator", params={"rate": rate})
        synapse = {"weight": signed, "delay": sim.get_time_step()}
        nest.Connect(generator, cells.node_collection, syn_spec=synapse)

    def _connect(self, sim: Any, cells: Any, network: Network, receptor: str, delay: float) -> Any:
        projection = super()._connect(sim, cells, network, receptor, delay)
        if projection is not None and (tau_rec := own_recovery(network, receptor)):
            projection.nest_connections.set(tau_psc=tau_rec)
        return projection

    def _watch_end(self, cells: Any, duration: float) -> StateReader:
        """PyNN takes as long to fetch a neuron's trace, however short, as NEST to simulate a second of it."""
        return lambda: [np.asarray(cells.node_collection.get(name)) for name in ("V_m", "g_ex", "g_in")]
