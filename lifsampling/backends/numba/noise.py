"""Poisson spike counts for sixteen neurons at a time, by inversion of the distribution function."""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from lifsampling.backends.numba.compiler import inlined
from lifsampling.backends.numba.lanes import WIDTH, Lanes, bits, load, store, where
from lifsampling.errors import SimulationError
from lifsampling.network import Ints

GROUP = 4
"""Thresholds compared between two looks at whether any lane needs more."""
_TOP = np.iinfo(np.int32).max

Stream = tuple[Lanes, Lanes, Lanes, Lanes]
"""The state of one xoshiro128+ generator in each lane (Blackman and Vigna)."""


class Source(NamedTuple):
    """One receptor's noise. A count is `least` plus the number of thresholds below a random int32."""

    thresholds: Ints
    least: np.float32
    weight: np.float32


def poisson_source(mean: float, weight: float) -> Source:
    """Counts with the given mean per step. Each count has its true probability to within 2**-32."""
    if not 0 <= mean < np.inf:
        raise SimulationError(f"numba: the noise has {mean} spikes per step")
    reach = 7 * np.sqrt(mean) + 12
    counts = np.arange(max(0, int(mean - reach)), int(mean + reach))
    shares = np.rint(pdtr(counts, mean) * 2.0**32).astype(np.int64)
    inner = shares[(shares > 0) & (shares < 2**32)] - 2**31 - 1
    thresholds = np.append(inner, np.full(GROUP - len(inner) % GROUP, _TOP)).astype(np.int32)
    return Source(thresholds, np.float32(counts[shares > 0][0]), np.float32(weight))


def seed_words(seed: int) -> Ints:
    """A `Stream` as it is kept in memory."""
    return np.random.SeedSequence(seed).generate_state(4 * WIDTH).view(np.int32).reshape(4, WIDTH)


@inlined
def load_stream(words: Ints) -> Stream:
    return load(words[0]), load(words[1]), load(words[2]), load(words[3])


@inlined
def store_stream(words: Ints, stream: Stream) -> None:
    for i in range(4):
        store(words[i], stream[i])


@inlined
def draw(stream: Stream, source: Source) -> tuple[Stream, Lanes]:
    """The advanced stream, and the conductance (uS) that one step of noise adds in each lane."""
    a, b, c, d = stream
    conductance = _count(a + d, source) * source.weight
    c, d = c ^ a, d ^ b
    return (a ^ d, b ^ c, c ^ (b << 9), (d << 11) | (d >> 21)), conductance


@inlined
def _count(random: Lanes, source: Source) -> Lanes:
    count = where(random > _TOP, 0, source.least)
    start = 0
    while True:
        for k in range(GROUP):
            above = random > source.thresholds[np.uint64(start + k)]
            count = where(above, count + 1, count)
        if not bits(above):
            return count
        start += GROUP
