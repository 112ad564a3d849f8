"""format-1/ was written by version 1.0.0. Never make it again: every release must read it as it is."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import lifsampling
from tests.runs.support import contents, stamps, succeeds, trial_files


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "run")


def test_it_opens_whole(folder):
    run = lifsampling.open_run(folder)
    assert run.summary["format_version"] == 1
    assert run.variables == ("cloudy", "rain", "sprinkler", "wet grass")
    assert (run.config.target.temperature, run.config.evidence.clamp) == (1.25, {"wet grass": 1})
    assert run.calibration.alpha == pytest.approx(1.83, abs=0.06)
    assert (run.network.size, len(run.network.synapses.weight)) == (3, 6)
    assert [set(trial.spikes.ids) for trial in run.trials()] == [{0, 1, 2, 3}] * 2
    assert run.marginals() == pytest.approx(run.summary["marginals"])
    assert lifsampling.dkl(run.distribution(), run.reference()) == pytest.approx(run.summary["dkl"])


def test_its_target_and_evidence_keep_their_meaning(folder):
    machine = lifsampling.load_machine(folder / "config.yaml")
    assert machine.weights.toarray() * 1.25 == pytest.approx(
        np.array([[0, 6, -5], [6, 0, 4], [-5, 4, 0]]) / 10
    )
    assert machine.biases == pytest.approx([(-0.4 + 0.3) / 1.25 - 0.5, 0.2 / 1.25, (0.1 - 0.7) / 1.25])


def test_it_is_analysed(folder):
    stored = lifsampling.open_run(folder).summary
    succeeds("analyze", folder)
    assert "wet grass" in (folder / "report.html").read_text(encoding="utf-8")
    for key in ("marginals", "dkl"):
        assert lifsampling.open_run(folder).summary[key] == pytest.approx(stored[key])


def test_run_sees_that_it_is_finished(folder):
    before, untouched = contents(folder), stamps(trial_files(folder))
    succeeds("run", folder / "config.yaml", "--out", folder)
    assert stamps(trial_files(folder)) == untouched
    assert {path for path, content in contents(folder).items() if content != before[path]} <= {
        Path("summary.json")
    }
