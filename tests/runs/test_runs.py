import libsonata
import numpy as np
import pytest

import lifsampling
from tests.runs.support import QUICK, spikes_of, succeeds, trial_files, write_config

pytestmark = pytest.mark.filterwarnings("ignore::lifsampling.SamplingWarning")

SHAPES = {
    "one variable": {"weights": [[0]], "biases": [0.3]},
    "no connections": {"weights": [[0, 0], [0, 0]], "biases": [0.5, -0.5]},
    "only inhibition": {"weights": [[0, -1], [-1, 0]], "biases": [0.5, 0]},
}


@pytest.mark.parametrize("backend", ["numba", "nest", "neuron"])
def test_spikes_depend_on_seed_and_trial_but_not_on_the_workers(tmp_path, backend):
    config = write_config(tmp_path, backend=backend, simulation={"burn_in": 0, "duration": 300, "trials": 4})
    succeeds("run", config, "--out", tmp_path / "one")
    succeeds("run", config, "--out", tmp_path / "other", "seed=0")
    succeeds("run", config, "--out", tmp_path / "two", "--workers", 2)
    assert spikes_of(tmp_path / "one") == spikes_of(tmp_path / "two")
    assert len({*spikes_of(tmp_path / "one"), *spikes_of(tmp_path / "other")}) == 8


@pytest.mark.parametrize("backend", ["numba", "nest", "neuron"])
def test_targets_of_every_shape_run(tmp_path, backend):
    """Short, so that this sees only crashes and silent or stuck neurons."""
    config = QUICK | {"backend": backend, "simulation": {"burn_in": 0, "duration": 1000}}
    for name, target in SHAPES.items():
        summary = lifsampling.run(config | {"target": target}, tmp_path / name, workers=1).summary
        assert np.isfinite(summary["dkl"])
        assert all(0.05 < p < 0.95 for p in summary["marginals"])


def test_a_large_target_has_no_dkl(tmp_path):
    config = write_config(tmp_path, target={"random": {"size": 50}})
    assert "too large to enumerate" in succeeds("run", config, "--out", tmp_path / "out").stdout
    summary = lifsampling.open_run(tmp_path / "out").summary
    assert summary["dkl"] is None
    assert len(summary["marginals"]) == 50


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    target = {"random": {"size": 4}, "names": list("abcd")}
    return lifsampling.run(QUICK | {"target": target}, tmp_path_factory.mktemp("run"), workers=1)


def test_libsonata_reads_the_spike_files(run):
    reader = libsonata.SpikeReader(str(trial_files(run.folder)[1]))
    population, spikes = reader["sampler"], run.trial(1).spikes
    assert reader.get_population_names() == ["sampler"]
    assert population.sorting == "by_time"
    assert population.time_units == "ms"
    assert population.get() == list(zip(spikes.ids.tolist(), spikes.times.tolist(), strict=True))
    chosen = (spikes.ids == 2) & (spikes.times >= 700.01) & (spikes.times <= 1500.01)
    assert [time for _, time in population.get([2], 700.01, 1500.01)] == spikes.times[chosen].tolist()
    assert spikes.times[0] < run.config.simulation.burn_in


def test_a_trial_without_spikes(tmp_path):
    run = lifsampling.run(QUICK | {"target": {"weights": [[0]], "biases": [-40]}}, tmp_path, workers=1)
    assert run.marginals().tolist() == [0]
    assert libsonata.SpikeReader(str(trial_files(tmp_path)[0]))["sampler"].get() == []
    assert len(run.trial().to_neo()[0]) == 0


def test_a_run_as_neo_trains_and_as_states(run):
    spikes = libsonata.SpikeReader(str(trial_files(run.folder)[0]))["sampler"].get()
    trains, states = run.trial().to_neo(), run.trial().states(2.5)
    assert states.shape == (800, len(trains)) == (800, 4)
    for k, train in enumerate(trains):
        times = np.array([time for node, time in spikes if node == k])
        assert train.rescale("s").magnitude == pytest.approx(times[times >= 500] / 1000)
        assert (train.t_start.item(), train.t_stop.item()) == (500, 2500)
        ages = 5000 + 25 * np.arange(800)[:, None] - np.round(10 * times)  # in time steps
        assert np.array_equal(states[:, k], ((ages >= 0) & (ages < 100)).any(axis=1))


def test_statistics_pool_the_trials_and_take_names(run):
    states = np.concatenate([trial.states(0.1) for trial in run.trials()])
    joint = np.bincount(2 * states[:, 3] + states[:, 1], minlength=4) / len(states)
    assert run.distribution(["d", "b"]) == pytest.approx(joint)
    assert run.correlations() == pytest.approx(np.corrcoef(states.T))
    assert run.summary["marginals"] == pytest.approx(states.mean(axis=0))
    assert run.reference(["d", "b"]) == pytest.approx(
        run.reference().reshape(2, 2, 2, 2).sum((0, 2)).T.ravel()
    )


def test_a_run_has_the_spikes_of_build_and_simulate(run):
    networks = [lifsampling.build(run.config, workers=1)] * 2
    for made, stored in zip(lifsampling.simulate(run.config, networks, workers=1), run.trials(), strict=True):
        assert np.array_equal(made.spikes.times, stored.spikes.times)
        assert np.array_equal(made.spikes.ids, stored.spikes.ids)
