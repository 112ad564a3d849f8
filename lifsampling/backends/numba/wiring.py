"""Synapses in memory, grouped by presynaptic neuron, and the delivery of a spike."""

from typing import NamedTuple

import numpy as np

from lifsampling.backends.numba.compiler import compiled, inlined
from lifsampling.backends.numba.lanes import WIDTH, load, store, where
from lifsampling.backends.numba.layout import STATE, Blocks, aligned_zeros
from lifsampling.errors import SimulationError
from lifsampling.network import Floats, Ints, Synapses

_LEAST_FILL = 2
"""Synapses per tile from which tiles are faster than single synapses."""
_BLOCK_WORDS = STATE.itemsize // 4


class Wiring(NamedTuple):
    """Neuron i's outputs are the entries `start[i]` to `start[i + 1]`, which are of one of two kinds.

    Tiles hold the signed weights onto whole blocks, from block `target[i]` on. Otherwise an entry is one
    synapse, which adds `weight[entry]` to word `target[entry]` of the state.
    """

    tiled: bool
    start: Ints
    target: Ints
    weight: Floats


def wire(synapses: Synapses, size: int) -> Wiring:
    """Tiles if the targets of each neuron lie close together, else single synapses."""
    _require_valid(synapses, size)
    pre, post = np.array(synapses.pre, np.int32), np.array(synapses.post, np.int32)
    weight = synapses.weight.astype(np.float32)
    first, last = np.full(size, size // WIDTH, np.int32), np.full(size, -1, np.int32)
    _find_spans(pre, post, first, last)
    start = _starts(np.maximum(last - first + 1, 0))
    if start[-1] * _LEAST_FILL <= len(pre):
        tiles = Wiring(True, start, first.view(np.uint32), aligned_zeros(start[-1] * WIDTH, weight.dtype))
        if _fill_tiles(pre, post, weight, tiles):
            return tiles
    start = _starts(np.bincount(pre, minlength=size))
    singles = Wiring(False, start, np.empty(len(pre), np.uint32), np.empty_like(weight))
    _fill_singles(pre, post, weight, singles, start.copy())
    return singles


@inlined
def deliver(
    wiring: Wiring, neuron: int, exc: np.float32, inh: np.float32, state: Blocks, words: Floats
) -> None:
    """Add `neuron`'s weights, times each receptor's efficacy, to `state`, of which `words` is a view."""
    begin, end = wiring.start[neuron], wiring.start[neuron + 1]
    if wiring.tiled:
        tiles = wiring.weight.reshape(-1, WIDTH)
        for tile in range(begin, end):
            block, weight = state[wiring.target[neuron] + tile - begin], load(tiles[tile])
            store(block.g_exc, load(block.g_exc) + where(weight > 0, weight, 0) * exc)
            store(block.g_inh, load(block.g_inh) - where(weight < 0, weight, 0) * inh)
    else:
        for entry in range(np.uint64(begin), np.uint64(end)):
            word = wiring.target[entry]
            words[word] += wiring.weight[entry] * (inh if wiring.weight[entry] < 0 else -exc) * np.float32(-1)


def _require_valid(synapses: Synapses, size: int) -> None:
    """Compiled code checks no bounds."""
    if not len(synapses.pre) == len(synapses.post) == len(synapses.weight):
        raise ValueError("pre, post and weight must have one entry for each synapse")
    if len(synapses.pre) == 0:
        return
    if any(ends.min() < 0 or ends.max() >= size for ends in (synapses.pre, synapses.post)):
        raise ValueError(f"a synapse names a neuron outside 0 to {size - 1}")
    if not np.abs(synapses.weight).max() <= np.finfo(np.float32).max:
        raise SimulationError("numba: a synaptic weight is not finite")


def _starts(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


@compiled
def _find_spans(pre: Ints, post: Ints, first: Ints, last: Ints) -> None:
    for k in range(len(pre)):
        first[pre[k]] = min(first[pre[k]], post[k] // WIDTH)
        last[pre[k]] = max(last[pre[k]], post[k] // WIDTH)


@compiled
def _fill_tiles(pre: Ints, post: Ints, weight: Floats, tiles: Wiring) -> bool:
    """False if a pair of neurons is joined through both receptors, which one signed weight cannot say."""
    for k in range(len(pre)):
        slot = (tiles.start[pre[k]] - tiles.target[pre[k]]) * WIDTH + post[k]
        if tiles.weight[slot] * weight[k] < 0:
            return False
        tiles.weight[slot] += weight[k]
    return True


@compiled
def _fill_singles(pre: Ints, post: Ints, weight: Floats, singles: Wiring, cursor: Ints) -> None:
    for k in range(len(pre)):
        entry = cursor[pre[k]]
        cursor[pre[k]] += 1
        receptor = WIDTH if weight[k] < 0 else 0  # g_exc and g_inh lead a block
        singles.target[entry] = post[k] // WIDTH * _BLOCK_WORDS + receptor + post[k] % WIDTH
        singles.weight[entry] = weight[k]
