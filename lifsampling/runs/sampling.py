"""Carrying out a run: build its network, simulate the trials that are missing, and summarise."""

import platform
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lifsampling.backends.installed import package_versions
from lifsampling.builder import Builder
from lifsampling.config.loading import dump_config
from lifsampling.config.schema import Config
from lifsampling.errors import InputError
from lifsampling.execution.workers import Workers
from lifsampling.files import write_json, write_text
from lifsampling.learning.trained import write_model
from lifsampling.network import Network
from lifsampling.reading.wording import listed
from lifsampling.runs import folder as names
from lifsampling.runs.folder import FORMAT_VERSION, Folder, occupied
from lifsampling.runs.identity import differences, identity_of
from lifsampling.runs.network_file import read_network, write_network
from lifsampling.runs.resources import require_disk, workers_that_fit
from lifsampling.runs.sonata import is_whole
from lifsampling.runs.summary import summarise
from lifsampling.runs.writing import TrialJob, TrialWriter
from lifsampling.seeds import derive_seed
from lifsampling.targets.loading import with_stored_target
from lifsampling.targets.target import Target


@dataclass(frozen=True, eq=False)
class Plan:
    """A run whose folder holds everything but its spikes and its summary."""

    folder: Folder
    builder: Builder
    target: Target
    network: Network
    record: dict[str, Any]

    @classmethod
    def prepare(cls, builder: Builder, target: Target, folder: Folder, overwrite: bool) -> "Plan":
        """Take up the same run if `folder` holds it. Nothing is deleted until the new network is built."""
        config, machine = builder.config, target.posterior
        identity = identity_of(config, target, builder.trained_on)
        record = None if overwrite else recorded_run(folder, identity)
        finished = sum(1 for _ in folder.path.glob("spikes/trial-*.h5"))
        require_disk(config, machine, config.simulation.trials - finished, folder.path)
        if builder.simulator.workers.share_files:
            count = workers_that_fit(config, machine, builder.simulator)
            builder = builder.on(replace(builder.simulator.workers, count=count))
        if record is None or not (finished or (folder / names.NETWORK).exists()):
            record = _build_into(folder, builder, target, identity)
        folder.remove_unfinished_files()
        (folder / "spikes").mkdir(exist_ok=True)
        return cls(folder, builder, target, read_network(folder / names.NETWORK), record)

    def jobs(self) -> list[TrialJob]:
        """The batches that have a trial missing."""
        config, simulator = self.builder.config, self.builder.simulator
        window = simulator.window(config.simulation.burn_in, config.simulation.duration)
        networks, seed = [self.network] * config.simulation.trials, derive_seed(config.seed, "trials")
        writer = self.writer() if simulator.workers.share_files else None
        batches = simulator.batches(len(networks), self.network.size, window)
        missing = ([k for k in batch if not is_whole(self.folder.trial(k))] for batch in batches)
        return [
            TrialJob(simulator.job(networks, batch, window, seed), batch, trials, writer)
            for batch, trials in zip(batches, missing, strict=True)
            if trials
        ]

    def writer(self) -> TrialWriter:
        config, held_on = self.builder.config, [k for k, state in self.target.clamps.items() if state]
        interval = min(config.tau_on, config.neuron.tau_refrac)
        end = config.simulation.burn_in + config.simulation.duration
        return TrialWriter(self.folder, self.record["identity"], self.target.free, held_on, interval, end)

    def finish(self, workers: Workers) -> dict[str, Any]:
        """Simulate what is missing, and write the summary. `workers` share the file system."""
        simulate_missing([self], self.builder.simulator.workers)
        record = self.folder.read(names.RECORD) or self.record
        summary = summarise(self.folder, self.builder.config, self.target, record, workers)
        write_json(self.folder / names.SUMMARY, summary)
        return summary


def simulate_missing(plans: Sequence[Plan], workers: Workers) -> None:
    """The batches of all `plans` share the workers."""
    owned = [(plan, job) for plan in plans for job in plan.jobs()]
    seconds = {plan: 0.0 for plan, _ in owned}
    for plan in seconds:
        plan.builder.simulator.backend.versions()
        (plan.folder / names.SUMMARY).unlink(missing_ok=True)
    for index, (unwritten, spent) in workers.stream([job for _, job in owned], "Sampling"):
        plan = owned[index][0]
        seconds[plan] += spent
        if unwritten:
            plan.writer().write(unwritten)
    for plan, spent in seconds.items():
        timings = plan.record["timings"] | {"simulation": plan.record["timings"]["simulation"] + spent}
        write_json(plan.folder / names.RECORD, plan.record | {"timings": timings})


def recorded_run(folder: Folder, identity: dict[str, Any]) -> dict[str, Any] | None:
    """The record of this very run, or None if `folder` holds no run. Refuses any other content."""
    record = folder.read(names.RECORD)
    if record is None:
        if present := folder.results():
            raise occupied(folder, f"{present[-1].relative_to(folder.path)}, which a run would replace")
        return None
    if not all(isinstance(record.get(key), dict) for key in ("identity", "timings")):
        raise occupied(folder, f"a damaged {names.RECORD}")
    if changed := differences(record["identity"], identity):
        raise occupied(folder, f"a different run (its {listed(changed)} differ)")
    folder.check_version()
    return record


def _build_into(folder: Folder, builder: Builder, target: Target, identity: dict[str, Any]) -> dict[str, Any]:
    began, trained_on = time.perf_counter(), builder.trained_on
    _require_inputs_spared(builder.config, folder)
    build = builder.build(target.posterior)
    record = {
        "format_version": FORMAT_VERSION,
        "identity": identity,
        "mapping": build.report,
        "warnings": build.warnings,
        "timings": {"build": time.perf_counter() - began, "simulation": 0.0},
        "versions": _versions() | builder.simulator.backend.versions(),
    }
    # Where it runs next is for the user to say, and the patterns are no part of a run.
    portable = builder.config.model_copy(update={"cluster": None, "training": Config().training})
    folder.clear()
    write_json(folder / names.RECORD, record)
    write_model(folder / names.TARGET, target.model, trained_on)
    write_text(folder / names.CONFIG, dump_config(with_stored_target(portable, target, names.TARGET)))
    write_json(folder / names.CALIBRATION, build.calibration.to_json())
    write_network(folder / names.NETWORK, build.network)  # last: it marks the build as whole
    return record


def _require_inputs_spared(config: Config, folder: Folder) -> None:
    """--overwrite replaces a run's files, but never a user's own model that has one of their names."""
    given = {value for _, value in config.target or () if isinstance(value, Path)}
    if not (folder / names.RECORD).exists() and (lost := given & set(folder.results())):
        raise InputError(f"{lost.pop()}: a run in this folder would replace its own target. Choose another.")


def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | package_versions("lifsampling", "numpy", "scipy", "numba")
