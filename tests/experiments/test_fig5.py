"""Figure 5's digits, its measure of the time in each, and the script on a user's own patterns."""

import json
import sys

import numpy as np

import lifsampling as lif
from experiments import digits, fig5
from experiments.figure import make


def test_the_mnist_digits_fit_the_papers_input(tmp_path):
    patterns = lif.read_patterns(digits.write_mnist_digits(tmp_path))
    assert (patterns.names, patterns.shape) == (("0", "3", "4"), (12, 12))
    assert patterns.values[:, 77:81].round().tolist() == [[0] * 4, [1] * 4, [1] * 4]


def test_a_blurred_excursion_is_no_switch():
    patterns = np.eye(3).repeat(4, axis=1)
    between = 0.4 * patterns[0] + 0.6 * patterns[1]
    nearest, modes = digits.classify(np.array([patterns[0], between, patterns[0], patterns[2]]), patterns)
    assert nearest.tolist() == [0, 1, 0, 2]
    assert digits.switches(modes) == 1


def test_the_trajectory_shows_a_lasting_switch():
    modes = np.repeat([0, 1, 0, digits.BLURRED, 2], [10, 1, 20, 2, 20])
    assert digits.clearest_switch(modes, 10) == 27
    assert digits.clearest_switch(np.full(20, digits.BLURRED), 10) == 0


def test_the_figure_takes_a_users_own_patterns(tmp_path, monkeypatch):
    patterns = np.eye(4)[:, :, None] * np.ones(4)
    patterns[1:, 3] = 1
    np.save(tmp_path / "own.npy", patterns[:3])
    overrides = [f"training.patterns={tmp_path / 'own.npy'}", "training.updates=100", "simulation.trials=1"]
    monkeypatch.setattr(sys, "argv", ["fig5", *overrides, "--out", str(tmp_path), "--workers", "1"])
    make("fig5", fig5.measure, fig5.draw)
    numbers = json.loads((tmp_path / "fig5.json").read_text())
    assert list(numbers["inputs"]) == ["12", "13", "14", "15"]
    assert numbers["posterior"]["shares"][0] < numbers["prior"]["shares"][0] / 2
    assert np.shape(numbers["prior"]["points"]) == (2000, 2)
    assert np.shape(numbers["prior"]["snapshots"]) == (8, 16)
