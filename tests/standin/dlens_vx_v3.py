"""Stand-in for the chip's coordinates and its connection."""

import os
from dataclasses import dataclass
from enum import Enum
from types import SimpleNamespace


@dataclass(frozen=True)
class AtomicNeuronOnDLS:
    index: int
    size = 512


class SynapticInputOnNeuron(Enum):
    excitatory = 0
    inhibitory = 1


def iter_all(coordinate):
    return map(coordinate, range(coordinate.size))


class ManagedConnection:
    """The one connection to the chip that STANDIN_CHIP names."""

    in_use = False

    def __enter__(self):
        chip = os.environ.get("STANDIN_CHIP", "0")
        if chip == "none":
            raise RuntimeError("the environment names no chip")
        if ManagedConnection.in_use:
            raise RuntimeError("the chip is held by another connection")
        ManagedConnection.in_use = True
        return SimpleNamespace(chip=int(chip))

    def __exit__(self, *error):
        ManagedConnection.in_use = False


halco = SimpleNamespace(
    AtomicNeuronOnDLS=AtomicNeuronOnDLS, SynapticInputOnNeuron=SynapticInputOnNeuron, iter_all=iter_all
)
hxcomm = SimpleNamespace(ManagedConnection=ManagedConnection)
