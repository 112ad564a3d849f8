import numpy as np
import pytest

import lifsampling as lif

BASE = {"backend": "numba", "target": {"random": {}}, "calibration": {"duration": "50 s"}}


def config_of(**substrate):
    return lif.load_config(BASE, {"substrate": substrate})


@pytest.mark.parametrize("method", ["paper", "corrected", "refined"])
def test_weights_take_only_the_levels_that_the_bits_allow(method):
    config = lif.load_config(config_of(weight_bits=3, weight_max="21 nS"), {"mapping.method": method})
    levels = lif.build(config, workers=1).synapses.weight / 0.003
    assert levels == pytest.approx(np.rint(levels))
    assert 1 < len(set(np.rint(levels))) <= 14


def test_clipped_weights_are_counted_and_warned_of(tmp_path):
    wanted, largest = abs(lif.build(BASE).synapses.weight), 0.012
    with pytest.warns(lif.SamplingWarning, match="were clipped"):
        run = lif.run(config_of(weight_bits=6, weight_max=largest), tmp_path, workers=1)
    assert 0 < run.summary["mapping"]["clipped_weights"] == np.sum(wanted > largest * 63.5 / 63)
    assert abs(run.network.synapses.weight).max() == pytest.approx(largest)


def test_mismatch_is_fixed_by_the_seed_and_hidden_from_the_network():
    config = lif.load_config(config_of(mismatch={"v_thresh": 0.4}), {"simulation.duration": "100 s"})
    network = lif.Network(np.full(30, 0.6))
    first, second = (trial.marginals() for trial in lif.simulate(config, [network] * 2, workers=1))
    (other,) = lif.simulate(lif.load_config(config, {"seed": 2}), [network], workers=1)
    noise = np.sqrt(2 * 0.25 * 30 / 1e5)  # of a difference; a state lasts about 30 ms
    assert np.std(first - second) < 1.5 * noise < np.std(first - other.marginals()) / 2
    assert lif.build(config, workers=1).neuron == lif.Neuron()


def test_each_neurons_own_calibration_undoes_its_mismatch(tmp_path):
    config = config_of(mismatch={"e_rev_E": 9, "e_rev_I": 9, "tau_syn_E": "5%"})
    run = lif.run(lif.load_config(config, {"simulation.duration": "100 s"}), tmp_path, workers=1)
    assert np.std(run.calibration.u0) > np.mean(run.calibration.alpha)
    assert run.summary["dkl"] < 0.02


def test_the_theory_is_refused_for_neurons_that_differ():
    with pytest.raises(lif.InputError, match=r"calibration\.method"):
        lif.build(lif.load_config(config_of(mismatch={"cm": "5%"}), {"calibration.method": "theory"}))
