import numpy as np
import pytest
import quantities as pq

from lifsampling.config.loading import dump_config, load_config
from lifsampling.errors import InputError

TARGET = "target: {random: {size: 3}}\n"
CLEAN = {"target": {"random": {"size": 3}}}


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml", overrides)

    return load


def test_the_defaults_are_the_papers(load):
    assert load(TARGET) == load(
        TARGET
        + """
seed: 1
backend: nest
neuron: {model: IF_cond_exp, cm: 0.1, tau_m: 20, v_rest: -65, v_reset: -53, v_thresh: -52,
         e_rev_E: 0, e_rev_I: -90, tau_syn_E: 10, tau_syn_I: 10, tau_refrac: 10}
noise: {rate_exc: 5000, rate_inh: 5000, weight_exc: 0.0035, weight_inh: 0.0055}
synapse: {renewing: true}
evidence: {input: {}, clamp: {}}
calibration: {method: simulation}
mapping: {method: paper}
substrate: {weight_bits: null, mismatch: {}}
simulation: {dt: 0.1, burn_in: 500, duration: 10000, trials: 1}
"""
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1250", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    text = "# Größe\n" + TARGET + "noise:\n  weight_exc: 0.004 \N{MICRO SIGN}S\n"
    assert load(text.replace("\n", line_end), encoding=encoding) == load(TARGET, "noise.weight_exc=0.004")


@pytest.mark.parametrize(
    ("key", "value", "spellings"),
    [
        ("simulation.duration", 1e6, ["1e6", "1E+6", "1_000_000", "1000 s", "1000s", "'1e6'", "1e3 * s"]),
        ("simulation.dt", 0.01, ["1e-2", ".01", "10 us", "10 \N{MICRO SIGN}s", "0.01\N{NO-BREAK SPACE}ms"]),
        ("simulation.trials", 10, ["1e1", "10.0", "010"]),
        ("noise.weight_exc", 0.0041, ["4.1 nS", "4100 pS", "0.0041 \N{GREEK SMALL LETTER MU}S"]),
        ("noise.rate_exc", 2300, ["2.3 kHz", "2.3 khz", "2300 1/s"]),
        ("neuron.cm", 0.29, ["290 pF"]),
        ("neuron.v_rest", -57, ["-0.057 V", "\N{MINUS SIGN}57 mV", "\N{EN DASH}57", "-57 mv"]),
        ("synapse.renewing", False, ["False", "no", "OFF", "0"]),
        ("backend", "neuron", ["NEURON", "' Neuron '"]),
        ("backend", "pynn:pyNN.nest", ["PyNN:pyNN.nest"]),
        ("mapping.method", "refined", ["Refined"]),
    ],
)
def test_spellings_give_the_very_same_value(load, key, value, spellings):
    expected = load_config(CLEAN, {key: value})
    assert expected != load_config(CLEAN)
    for text in spellings:
        assert load(TARGET + key.replace(".", ":\n  ") + f": {text}") == expected
        assert load(TARGET, f"{key}={text}") == expected


def test_empty_sections(load):
    text = "---\nneuron:\nnoise: {}\nevidence:\n  clamp:\nsubstrate: ~\ncluster:\nsweep:\n"
    assert load(text + TARGET + "...\n") == load(TARGET)
    assert load("target:\n  random:\n") == load("target: {random: {size: 5}}")


def test_anchors_and_merges(load):
    text = "x-fast: &fast {tau_syn_E: &tau 5 ms, tau_syn_I: 4}\nneuron: {tau_syn_I: *tau, <<: *fast}\n"
    assert load(TARGET + text) == load(TARGET, "neuron={tau_syn_E: 5, tau_syn_I: 5}")


def test_an_override_leaves_the_other_uses_of_an_anchor_alone(load):
    config = load(TARGET + "evidence: {input: &same {0: 1}, clamp: *same}", "evidence.input.0=2")
    assert (config.evidence.input, config.evidence.clamp) == ({"0": 2}, {"0": 1})


def test_names_stay_as_typed(load):
    config = load(
        "target: {random: {size: 4}, names: [no, 010, 1:30, 2024-01-01]}\nevidence: {clamp: {no: 1}}"
    )
    assert config.target.names == ("no", "010", "1:30", "2024-01-01")


def test_overrides(load):
    config = load(
        TARGET + "seed: wrong", "seed=3", "seed=4", "target.names=[a, b.c, d]", "evidence.input.b.c=2"
    )
    assert (config.seed, config.evidence.input) == (4, {"b.c": 2})


def test_an_override_of_the_target_replaces_its_other_forms(load):
    assert load("target: {weights: [[0]], biases: [1]}", "target.random.size=3") == load(TARGET)


def test_values_from_python():
    overrides = {"seed": np.int64(3), "simulation.duration": 2 * pq.s, "neuron.cm": np.float64(0.2)}
    expected = load_config(CLEAN, ["seed=3", "simulation.duration=2000", "neuron.cm=0.2"])
    assert load_config(CLEAN, overrides) == expected


def test_paths(load, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    (tmp_path / "here/w.csv").write_text("0")
    monkeypatch.chdir(tmp_path / "here")
    assert load("target: {weights: w.csv}").target.weights == tmp_path / "w.csv"
    assert load("target:\n  weights: here\\w.csv").target.weights == tmp_path / "here/w.csv"
    assert load(TARGET, "target.weights=w.csv").target.weights == tmp_path / "here/w.csv"
    (tmp_path / "w.csv").write_text("0")
    with pytest.raises(InputError, match="ambiguous"):
        load(TARGET, "target.weights=w.csv")


def test_mismatch_in_units_or_as_a_share(load):
    config = load(TARGET + "neuron: {cm: 0.2}\nsubstrate: {mismatch: {cm: 15%, v_thresh: 500 uV}}")
    assert config.substrate.mismatch == {"cm": 0.03, "v_thresh": 0.5}


def test_a_full_config_survives_a_dump(load):
    config = load(
        TARGET
        + "synapse: {U: 0.5, delay: 0.3}\ncluster: {slurm: {walltime: 01:30:00, account: 123}}\n"
        + "evidence: {clamp: {1: yes}}\nsweep: {neuron.cm: [100 pF, 0.2], pair: {seed: [1, 2]}}"
    )
    assert load(dump_config(config)) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration: 3", "line 2: duration: unknown key. Did you mean .*'simulation.duration'"),
        ("simulation.duration: 3", "write simulation: {duration: ...}"),
        ("defaults: &d {cm: 1}\nneuron: *d", "Begin a key with x-"),
        ("simulation: {duration: 10,000}", "decimal point"),
        ("simulation:\n  duration: 10,5", "ambiguous"),
        ("simulation:\n  duration: 1:30", "expected a time"),
        ("simulation:\n  duration: 10" + " " * 200 + "s", "too long"),
        ("simulation:\n  duration:", "an empty value"),
        ("simulation:\n\tduration: 3", "line 3: .* Indent with spaces"),
        ("simulation: {trials: 2.5}", "whole number"),
        ("simulation: {trials: true}", "got true"),
        ("simulation: {duration: 0.01}", "less than one time step"),
        ("simulation: {dt: 0.3}", "neuron.tau_refrac: 10 ms is off the time grid"),
        ("noise: {rate_exc: 5 mhz}", "unknown unit"),
        ("noise: {rate_exc: 0, weight_inh: 0}", "no noise at all"),
        ("neuron: {v_thresh: 5}", "never fires"),
        ("synapse: {renewing: false, U: 0.5}", "static synapses"),
        ("substrate: {mismatch: {e_rev_E: 5%}}", "no spread"),
        ("cluster: {slurm: {queue: 'a; b'}}", "not allowed here"),
        ("---\nseed: 2", "second YAML document"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(TARGET + text)


def test_a_bad_value_raises_no_false_alarm_about_its_default(load):
    with pytest.raises(InputError) as error:
        load(TARGET + "neuron: {v_reset: -45, v_tresh: -40}")
    assert "v_reset" not in str(error.value)


def test_files_and_backend_are_checked_only_along_with_other_problems(load):
    text = "backend: nets\ntarget: {weights: absent.csv}\n"
    load(text)
    with pytest.raises(InputError, match=r"(?s)3 problems.*seed.*absent.csv.*Did you mean nest"):
        load(text + "seed: -1")
