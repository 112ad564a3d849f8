"""Jobs that simulate a batch of trials, and the files that they leave."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifsampling.errors import SimulationError
from lifsampling.execution.simulator import Batch
from lifsampling.network import Ints, Spikes
from lifsampling.runs.folder import RECORD, Folder
from lifsampling.runs.sonata import write_spikes


@dataclass(frozen=True, eq=False)
class TrialWriter:
    """Turns the spikes of free neurons into those of all variables, and writes them."""

    folder: Folder
    identity: dict[str, Any]
    free: Ints
    held_on: list[int]
    """The variables that are clamped to 1. They fire as often as keeps them on."""
    interval: float
    end: float

    def write(self, trials: dict[int, Spikes]) -> None:
        # A worker can outlive a killed run by as long as its simulation takes.
        if (self.folder.read(RECORD) or {}).get("identity") != self.identity:
            raise SimulationError(f"{self.folder.path}: its run was replaced while this one was simulating")
        for index, spikes in trials.items():
            write_spikes(self.folder.trial(index), self._of_all_variables(spikes))

    def _of_all_variables(self, spikes: Spikes) -> Spikes:
        ids = self.free[spikes.ids]
        if not self.held_on:
            return Spikes(spikes.times, ids)
        beat = self.interval * np.arange(np.ceil(self.end / self.interval))
        times = np.r_[spikes.times, np.repeat(beat, len(self.held_on))]
        return Spikes.sorted(times, np.r_[ids, np.tile(self.held_on, len(beat))])


@dataclass(frozen=True, eq=False)
class TrialJob:
    batch: Batch
    trials: range
    missing: list[int]
    """A batch always runs whole, but a trial that is on disk is left untouched."""
    writer: TrialWriter | None
    """None on a worker that may not see the run folder."""

    def __call__(self) -> tuple[dict[int, Spikes], float]:
        """The trials that are still to be written, and the seconds that it took."""
        began = time.perf_counter()
        simulated = dict(zip(self.trials, self.batch(), strict=True))
        trials = {index: simulated[index] for index in self.missing}
        if self.writer:
            self.writer.write(trials)
        return {} if self.writer else trials, time.perf_counter() - began
