import numpy as np
from pyNN import errors

from pynn_brainscales.brainscales2 import simulator
from pynn_brainscales.brainscales2.synapses import StaticSynapse


class ArrayConnector:
    def __init__(self, array):
        self.array = array


class Projection:
    def __init__(
        self,
        presynaptic_neurons,
        postsynaptic_neurons,
        connector,
        synapse_type=None,
        source=None,
        receptor_type=None,
    ):
        self.pre, self.post = presynaptic_neurons, postsynaptic_neurons
        self.receptor_type = receptor_type or "excitatory"
        self.connected = connector.array
        synapse = synapse_type or StaticSynapse()
        if self.receptor_type not in ("excitatory", "inhibitory"):
            raise errors.ConnectionError(f"there is no receptor {receptor_type}")
        if self.connected.dtype != bool or self.connected.shape != (self.pre.size, self.post.size):
            raise ValueError("the connector's array must be boolean and [pre, post]")
        if synapse.delay != 0:
            raise ValueError("the only delay is 0")
        # The real class looks weights up by the source's index in a list of only the connected ones.
        if np.ndim(synapse.weight) and not self.connected.all():
            raise IndexError("an array of weights fits only an all-to-all projection")
        self.set(weight=synapse.weight)
        simulator.state.projections.append(self)

    def set(self, *, weight):
        weights = np.where(self.connected, np.rint(weight), 0)
        if ((weights if self.receptor_type == "inhibitory" else -weights) > 0).any():
            raise errors.ConnectionError("excitatory weights are positive, inhibitory ones negative")
        self.weights = np.abs(weights)
