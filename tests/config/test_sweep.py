import pytest

from lifsampling.config.loading import load_config
from lifsampling.config.sweep import sweep_points
from lifsampling.errors import InputError


def points(sweep, **sections):
    return sweep_points(load_config({"target": {"random": {}}, "sweep": sweep} | sections))


def test_a_grid_of_axes_and_groups():
    grid = points({"seed": [1, 2], "noise": {"noise.rate_exc": ["1 kHz", 2000], "noise.rate_inh": [3, 4]}})
    configs = [point.config() for point in grid]
    expected = [(1, 1000, 3), (1, 2000, 4), (2, 1000, 3), (2, 2000, 4)]
    assert [tuple(point.values.values()) for point in grid] == expected
    assert [(c.seed, c.noise.rate_exc, c.noise.rate_inh) for c in configs] == expected
    assert not any(config.sweep for config in configs)


def test_no_sweep_is_one_point():
    assert [point.values for point in points({})] == [{}]


def test_a_bad_value_fails_its_own_point_only():
    good, bad = points({"neuron.v_reset": [-60, -40]})
    assert good.config().neuron.v_reset == -60
    with pytest.raises(InputError, match="below the threshold"):
        bad.config()


def test_a_share_of_mismatch_follows_its_swept_parameter():
    grid = points({"neuron.cm": [0.1, 0.4]}, substrate={"mismatch": {"cm": "10%"}})
    assert [point.config().substrate.mismatch["cm"] for point in grid] == [0.01, 0.04]


def test_swept_paths_are_relative_to_the_config(tmp_path):
    (tmp_path / "c.yaml").write_text("target: {random: {}}\nsweep: {target.file: [a.uai]}")
    [point] = sweep_points(load_config(tmp_path / "c.yaml"))
    assert (point.config().target.file, point.config().target.random) == (tmp_path / "a.uai", None)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"neuron.cn": [1]}, "Did you mean 'neuron.cm'"),
        ({"neuron": {"cm": [1]}}, "whole dotted keys. Write 'neuron.cm: "),
        ({"seed": 3}, "expected a list"),
        ({"seed": []}, "expected a list"),
        ({"seed": [1], "group": {"seed": [2]}}, "swept twice"),
        ({"group": {"seed": [1], "neuron.cm": [1, 2]}}, "equal length"),
        ({"cluster.address": ["a"]}, "cannot be swept"),
    ],
)
def test_refusals(sweep, message):
    with pytest.raises(InputError, match=message):
        points(sweep)
