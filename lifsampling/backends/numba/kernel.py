"""The loop over time steps.

Spikes go into a log, each as `step << shift | neuron`. All synapses have the same delay, so the log is
also the queue of spikes under way.
"""

from typing import NamedTuple

import numpy as np

from lifsampling.backends.numba.compiler import compiled, inlined
from lifsampling.backends.numba.lanes import WIDTH, lowest_bit
from lifsampling.backends.numba.layout import Blocks
from lifsampling.backends.numba.membrane import step_block
from lifsampling.backends.numba.noise import Source, Stream, draw, load_stream, store_stream
from lifsampling.backends.numba.plasticity import Resources, release
from lifsampling.backends.numba.wiring import Wiring, deliver_singles, deliver_tiles, prefetch_singles
from lifsampling.network import Floats, Ints


class Model(NamedTuple):
    """A network as the kernel reads and changes it."""

    state: Blocks
    words: Floats
    """`state`, seen as a flat array."""
    constants: Blocks
    random: Ints
    noise_exc: Source
    noise_inh: Source
    wiring: Wiring
    resources: Resources
    active: Ints
    """Room for the blocks that fire in a step, each as `block << WIDTH | lanes that fired`."""
    delay: int
    shift: int


class Cursor(NamedTuple):
    """Steps done, and how many of the log's spikes are delivered and written."""

    step: int
    delivered: int
    written: int


@compiled
def advance(model: Model, log: Ints, cursor: Cursor, stop: int, traces: Floats) -> tuple[int, int, int]:
    """Run to step `stop`, or until the log might overflow, and return the fields of the new cursor.

    `traces` has the shape (3, step, neuron), with no steps if nothing is to be recorded.
    """
    step, delivered, written = cursor
    stream = load_stream(model.random)
    room = len(log) - len(model.state) * WIDTH
    while step < stop and written <= room:
        step += 1
        stream, active = _step_neurons(model, stream)
        for k in range(active):
            written = _log_block(model, log, written, step, model.active[k])
        while delivered < written and log[delivered] >> model.shift <= step - model.delay:
            _transmit(model, log[delivered] & ((1 << model.shift) - 1), step)
            delivered += 1
        if traces.shape[1]:
            _sample(model.state, traces, step - 1)
    store_stream(model.random, stream)
    return step, delivered, written


@inlined
def _step_neurons(model: Model, stream: Stream) -> tuple[Stream, int]:
    """Step every block, and count those that fired. A branch on spikes here would stall the pipeline."""
    active = 0
    for block in range(len(model.state)):
        stream, exc = draw(stream, model.noise_exc)
        stream, inh = draw(stream, model.noise_inh)
        fired = step_block(model.state[block], model.constants[block], exc, inh)
        model.active[np.uint64(active)] = block << WIDTH | fired  # unsigned skips the test for index < 0
        active += fired != 0
    return stream, active


@inlined
def _log_block(model: Model, log: Ints, written: int, step: int, entry: int) -> int:
    block, fired = entry >> WIDTH, entry & ((1 << WIDTH) - 1)
    while fired:
        neuron = block * WIDTH + lowest_bit(fired)
        log[written] = step << model.shift | neuron
        if len(model.wiring.singles.weight):
            prefetch_singles(model.wiring.singles, neuron)
        written += 1
        fired &= fired - 1
    return written


@inlined
def _transmit(model: Model, neuron: int, step: int) -> None:
    exc, inh = release(model.resources, neuron, step)
    if len(model.wiring.tiles.weight):
        deliver_tiles(model.wiring.tiles, neuron, exc, inh, model.state)
    else:
        deliver_singles(model.wiring.singles, neuron, exc, inh, model.words)


@inlined
def _sample(state: Blocks, traces: Floats, row: int) -> None:
    for neuron in range(traces.shape[2]):
        block, lane = state[neuron // WIDTH], neuron % WIDTH
        traces[0, row, neuron] = block.v[lane]
        traces[1, row, neuron] = block.g_exc[lane]
        traces[2, row, neuron] = block.g_inh[lane]
