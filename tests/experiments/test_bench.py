"""The benchmark's instruments and verdicts. How fast anything is, is not tested."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lifsampling as lif
from experiments.bench.cases import CASES, sparse_weights
from experiments.bench.commands import Command, run_command
from experiments.bench.contest import Entry, contenders, enter, reference_rates, same_rates
from experiments.bench.exchange import BURN_IN, DT
from experiments.bench.meter import CommandError, Usage, measure
from experiments.bench.ours import networks_of, rates_of
from experiments.bench.report import Report

ROOT = Path(__file__).parents[2]
BRIAN2 = ROOT / ".venv-brian2" / "bin" / "python"


def test_sparse_weights_are_a_boltzmann_machine_with_100_synapses_a_neuron():
    weights = sparse_weights(102, np.random.default_rng(0)).toarray()
    np.testing.assert_array_equal(weights, weights.T)
    assert not weights.diagonal().any()
    assert set(np.count_nonzero(weights, axis=1)) == {100}


def test_peak_memory_is_the_commands_own(tmp_path):
    ballast = np.ones(200_000_000, np.uint8)
    small, large = (measure([sys.executable, "-c", f"b'x' * {n}"], tmp_path) for n in (1, 100_000_000))
    assert small.peak_mb < 50 < 100 < large.peak_mb < 150 < ballast.nbytes / 1e6


def test_a_command_that_fails_is_not_measured(tmp_path):
    with pytest.raises(CommandError, match="status 1:\nbroken"):
        measure([sys.executable, "-c", "import sys; sys.exit('broken')"], tmp_path)


def test_the_rate_check_passes_another_seed_and_catches_another_model(tmp_path):
    task = CASES["hundred"].task(tmp_path, 2.0)
    reference, network = reference_rates(task), networks_of(task)[0]

    def passes(network):
        spikes = lif.get_backend("numba").simulate([network] * task.copies, DT, BURN_IN + task.counted, 1000)
        return same_rates(rates_of(task, spikes), reference)

    assert passes(network)
    assert not passes(replace(network, synapses=lif.Synapses()))
    assert not passes(replace(network, synapses=replace(network.synapses, plasticity=None)))
    assert not passes(replace(network, noise=lif.Noise(rate_exc=4750.0)))
    assert not same_rates(reference[0, ::-1], reference)


@pytest.mark.skipif(not BRIAN2.exists(), reason="`make bench` installs Brian2")
def test_brian2_simulates_the_same_model(tmp_path):
    task = CASES["hundred"].task(tmp_path, 1.0)
    assert enter(contenders(BRIAN2)["brian2"], task, reference_rates(task), tmp_path).same_rates


def test_the_digest_tells_runs_apart(tmp_path):
    first, other = (run_command(CASES["one"], "numba", 2, ms, tmp_path) for ms in (100.0, 200.0))
    assert first.spikes != other.spikes
    assert first.neuron_steps == pytest.approx(2 * 5 * 1000)


def test_targets_are_ratios_within_one_run():
    def entry(ns, same=True):
        return Entry(1000.0, ns, 100.0, 50.0, same, {})

    def command(cpu, steps=1e9, wall=1.0, peak=100.0, spikes="a"):
        return Command("", steps, Usage(wall, cpu, peak), spikes)

    costs = {"one": (1450, 50), "hundred": (800, 2), "sparse": (900, 2), "large": (900, 5)}
    entries = {k: {"plain": entry(a, k != "large"), "numba": entry(b)} for k, (a, b) in costs.items()}
    commands = {
        "plain start": command(2, steps=0),
        "plain": command(20),
        "nest start": command(4, steps=0),
        "nest": command(14),
        "hundred": command(8, peak=200),
        "thousand": command(80, peak=300),
        "one core": command(10, wall=16),
        "two cores": command(10, wall=10, spikes="b"),
        "sparse": command(2),
        "large": command(4, peak=999),
    }
    chosen = {name: contenders(None)[name] for name in ("plain", "numba")}
    report = Report(chosen, entries, commands, quick=False)
    assert [(t["value"], t["verdict"]) for t in report.to_json()["targets"]] == [
        (1, "miss"),
        (400, "pass"),
        (400, "miss"),
        (None, "not measured"),
        (29, "miss"),
        (2.5, "miss"),
        (100, "pass"),
        (1.8, "pass"),
        (1.6, "pass"),
        (1, "miss"),
        (2, "pass"),
        (999, "pass"),
        (1.5, "miss"),
    ]
    assert "| 100 networks of 5 | 800 | 2 (400x) |" in report.to_markdown()


def test_a_quick_run_writes_its_report(tmp_path):
    options = ["--quick", "--cases", "hundred", "--without", "commands", "--out", tmp_path]
    done = subprocess.run(
        [sys.executable, "-m", "experiments.bench", *options], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"bench.md", "bench.json"}
    assert (tmp_path / "bench.md").read_text() in done.stdout
    row = json.loads((tmp_path / "bench.json").read_text())["cases"]["hundred"]
    assert list(row) == ["plain", "nest", "neuron", "numba"]
    assert all(entry["same_rates"] and entry["rate_hz"] > 0 for entry in row.values())
