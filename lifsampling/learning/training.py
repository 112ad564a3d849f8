"""Training (Appendix X): moment matching in the running network, as far as it goes on mixing.

Matching the patterns' moments in full would freeze all but the smallest networks in one pattern. So the
couplings aim at a fraction of the patterns' covariances, the contrast, which rises only while the network
forgets its state within the mixing time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from lifsampling.analysis.states import Window
from lifsampling.backends.protocol import WeightGrid
from lifsampling.execution.simulator import Simulator
from lifsampling.learning.lesson import Lesson
from lifsampling.learning.modes import Motion
from lifsampling.learning.moments import Moments
from lifsampling.network import Floats, Spikes
from lifsampling.seeds import derive_seed
from lifsampling.translation.mapping import Blueprint, Mapping

Stage = Literal["grow", "settle", "balance", "check", "done"]
"""Grow the couplings up to the limit, let them settle there, balance with the biases alone, and measure."""
_NEXT: dict[Stage, Stage] = {"grow": "settle", "settle": "balance", "balance": "check", "check": "done"}

_REPLICAS = 2
_BURN_IN = 2.5
"""In mixing times. Every simulation starts from rest, which favours some pattern."""
_LAG = 0.5
"""In mixing times."""
_RECENT = 4
"""About how many updates the rule looks back on."""
_FULL_CONTRAST = 0.95
_BIAS_RATE = _COUPLING_RATE = 0.4


@dataclass(frozen=True)
class Schedule:
    mixing_time: float
    duration: float
    """Sampled for each update (ms)."""
    updates: int

    @property
    def lag(self) -> float:
        return _LAG * self.mixing_time

    def length(self, stage: Stage) -> int:
        """The most updates of a stage."""
        tenth = max(self.updates // 10, 1)
        return self.updates - 3 * tenth if stage == "grow" else tenth


@dataclass(frozen=True, eq=False)
class State:
    """All that the next update depends on."""

    biases: Floats
    couplings: Floats
    """Centred, and before any rounding: see `Lesson.blueprint`."""
    stage: Stage = "grow"
    update: int = 0
    stage_began: int = 0
    contrast: float = 0.0
    motion: Motion | None = None
    """Like `contrast`, an average over the recent updates; in the last stage, over all of that stage."""

    @property
    def age(self) -> int:
        """The updates so far in this stage."""
        return self.update - self.stage_began


@dataclass(frozen=True, eq=False)
class Trainer:
    lesson: Lesson
    schedule: Schedule
    mapping: Mapping
    grid_for: Callable[[float], WeightGrid | None]
    """The conductances that there are, given the largest that is wanted."""
    simulator: Simulator
    seed: int

    def start(self) -> State:
        return State(self.lesson.first_biases(), np.zeros(len(self.lesson.covariances)))

    def advance(self, state: State) -> tuple[State, Moments, Motion]:
        """The state after one more update, and what was measured for it."""
        moments, motion = self._measure(state)
        age = state.age
        weight = 1 / (age + 1 if state.stage == "check" else min(state.update + 1, _RECENT))
        state = replace(
            state,
            update=state.update + 1,
            contrast=state.contrast + weight * (self.lesson.contrast(moments) - state.contrast),
            motion=Motion.mean([state.motion or motion, motion], [1 - weight, weight]),
        )
        state = self._stepped(state, moments, age)
        if age + 1 == self.schedule.length(state.stage) or (state.stage == "grow" and _has_grown(state)):
            state = replace(state, stage=_NEXT[state.stage], stage_began=state.update)
        return state, moments, motion

    def realised(self, state: State) -> tuple[Mapping, Blueprint]:
        """What makes the network. The biases make up for the mean input that rounding takes away."""
        wanted = self.lesson.blueprint(state.biases, state.couplings)
        mapping = replace(self.mapping, grid=self.grid_for(abs(self.mapping.conductances(wanted)).max()))
        missing = (wanted.weights - mapping.realised(wanted).weights) * self.lesson.means[wanted.pre]
        return mapping, replace(wanted, biases=wanted.biases + wanted.incoming(missing))

    def _stepped(self, state: State, moments: Moments, age: int) -> State:
        if state.stage == "check":
            return state
        # A rate that falls as 1 / age averages the noise of a whole stage away.
        cooling = {"grow": 1.0, "settle": 1 / (1 + age / 10), "balance": 1 / (1 + age / 3)}[state.stage]
        contrast = self.lesson.contrast(moments)
        sharpest = max(contrast, state.contrast)
        biases = state.biases + cooling * _BIAS_RATE * self.lesson.bias_step(moments, sharpest)
        if state.stage == "balance":
            return replace(state, biases=biases)
        aim = float(np.clip(contrast + _headroom(state), 0, 1))
        # The sharper and the further apart the modes, the more a step shifts their shares.
        rate = _COUPLING_RATE / max(self.lesson.spread * sharpest**2, 1.0)
        step = cooling * rate * self.lesson.coupling_step(moments, aim)
        return replace(state, biases=biases, couplings=state.couplings + step)

    def _measure(self, state: State) -> tuple[Moments, Motion]:
        mapping, blueprint = self.realised(state)
        schedule, lesson = self.schedule, self.lesson
        window = self.simulator.window(_BURN_IN * schedule.mixing_time, schedule.duration / _REPLICAS)
        observe = partial(
            _observe, patterns=lesson.activations, directions=lesson.directions, lag=schedule.lag
        )
        networks, seed = [mapping.network(blueprint)] * _REPLICAS, derive_seed(self.seed, state.update)
        moments, motions = zip(
            *self.simulator.measure(networks, window, seed, observe, "Measuring"), strict=True
        )
        return Moments.mean(moments), Motion.mean(motions)


def _headroom(state: State) -> float:
    """Above 0 while the network forgets faster than it must."""
    assert state.motion is not None, "a measurement comes first"
    return math.exp(-_LAG) - state.motion.persistence


def _has_grown(state: State) -> bool:
    return state.update >= _RECENT and (_headroom(state) <= 0 or state.contrast >= _FULL_CONTRAST)


def _observe(
    spikes: Spikes, size: int, window: Window, patterns: Floats, directions: Floats, lag: float
) -> tuple[Moments, Motion]:
    first, second = np.triu_indices(size, k=1)
    moments = Moments.of_spikes(spikes, size, window, (first, second))
    return moments, Motion.of_spikes(spikes, size, window, patterns, directions, lag)
