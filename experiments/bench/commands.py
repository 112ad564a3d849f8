"""Whole commands, as a user runs them: with start-up, construction, files and analysis."""

import hashlib
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

import lifsampling as lif
from experiments.bench.cases import CASES, SHORTEST, Case
from experiments.bench.contest import contenders
from experiments.bench.exchange import BURN_IN, DT
from experiments.bench.meter import Usage, measure


@dataclass(frozen=True)
class Command:
    label: str
    neuron_steps: float
    usage: Usage
    spikes: str | None = None
    """A digest of them all."""

    @property
    def ns_per_neuron_step(self) -> float:
        return 1e9 * self.usage.cpu / self.neuron_steps

    def ns_beyond(self, shorter: "Command") -> float:
        """The cost of a neuron-step, without what the `shorter` run costs too."""
        return 1e9 * (self.usage.cpu - shorter.usage.cpu) / (self.neuron_steps - shorter.neuron_steps)


def nest_commands(scratch: Path, scale: float) -> dict[str, Command]:
    """Ten networks on NEST: as ten trials of ours, and in one plain PyNN script."""
    five, duration = CASES["one"], scale * 30_000
    run_command(five, "nest", 1, SHORTEST, scratch)  # fills the caches
    return {
        "plain start": _plain_script(five, 10, SHORTEST, scratch),
        "plain": _plain_script(five, 10, duration, scratch),
        "nest start": run_command(five, "nest", 10, SHORTEST, scratch),
        "nest": run_command(five, "nest", 10, duration, scratch),
    }


def numba_commands(scratch: Path, scale: float) -> dict[str, Command]:
    five, sparse, large = CASES["one"], CASES["sparse"], CASES["large"]
    for case in five, sparse:  # fills the caches
        run_command(case, "numba", 1, SHORTEST, scratch)
    return {
        "numba start": run_command(five, "numba", 1, SHORTEST, scratch),
        "hundred": run_command(five, "numba", 100, scale * 100_000, scratch),
        "thousand": run_command(five, "numba", 1000, scale * 100_000, scratch),
        "one core": run_command(five, "numba", 100, scale * 1_000_000, scratch),
        "two cores": run_command(five, "numba", 100, scale * 1_000_000, scratch, workers=2),
        # As many neuron-steps in both, so that start-up does not flatter the larger.
        "sparse": run_command(sparse, "numba", 1, scale * 100_000, scratch),
        "large": run_command(large, "numba", 1, scale * 10_000, scratch),
    }


def run_command(
    case: Case, backend: str, trials: int, duration: float, scratch: Path, workers: int = 1
) -> Command:
    """`lifsampling run`, into a folder that is deleted afterwards."""
    simulation = {"dt": DT, "burn_in": BURN_IN, "duration": duration, "trials": trials}
    config, out = scratch / "config.yaml", scratch / "run"
    config.write_text(yaml.safe_dump(case.config(scratch) | {"backend": backend, "simulation": simulation}))
    command = [sys.executable, "-m", "lifsampling", "run", config, "--out", out, "--workers", str(workers)]
    usage, digest = measure(command, scratch), hashlib.sha256()
    for trial in lif.open_run(out).trials():
        digest.update(trial.spikes.times.tobytes() + trial.spikes.ids.tobytes())
    shutil.rmtree(out)
    label = f"{backend}, {_extent(case, trials, duration)}" + f", {workers} workers" * (workers > 1)
    return Command(label, trials * case.size * duration / DT, usage, digest.hexdigest())


def _plain_script(case: Case, copies: int, duration: float, scratch: Path) -> Command:
    task = case.task(scratch, duration / case.duration)._replace(copies=copies)
    _, usage = contenders(None)["plain"].run(task, scratch)
    return Command(f"plain PyNN, {_extent(case, copies, duration)}", task.neuron_steps, usage)


def _extent(case: Case, trials: int, duration: float) -> str:
    return f"{trials:,} x {case.size:,} neurons for {duration / 1000:,g} s"
