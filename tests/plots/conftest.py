import warnings

import pytest

import lifsampling
from lifsampling import SamplingWarning

QUICK = {"backend": "numba", "calibration": {"method": "theory"}}
HOSTILE = [
    "<script>document.title='run'</script>",
    '"><img src=x>',
    "$x^$",
    "a\\b\\$",
    "_silent",
    "神经元",
    "long" * 40,
    "{{ 7 * 7 }}",
    "&amp;",
]


@pytest.fixture(scope="session")
def hostile_names():
    return HOSTILE


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    """Run a config, analyse it, and give its folder. Any warning of Matplotlib's or NumPy's is an error."""

    def call(config, name="run"):
        folder = tmp_path_factory.mktemp("plots") / name
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SamplingWarning)
            (lifsampling.sweep if "sweep" in config else lifsampling.run)(QUICK | config, folder, workers=1)
            for category in (UserWarning, RuntimeWarning):
                warnings.simplefilter("error", category)
            warnings.simplefilter("ignore", SamplingWarning)
            assert lifsampling.analyze(folder, workers=1) == folder / "report.html"
        return folder

    return call


@pytest.fixture(scope="session")
def hostile_run(analysed):
    """Too short to mix, so that the names also appear in warnings. Shared: copy it before changing it."""
    config = {
        "target": {"random": {"size": len(HOSTILE)}, "names": HOSTILE},
        "evidence": {"clamp": {HOSTILE[-2]: 0, HOSTILE[-1]: 1}, "input": {"_silent": -40}},
        "simulation": {"duration": 200, "trials": 2},
    }
    return analysed(config, "{{ name }} & 'co'")


@pytest.fixture(scope="session")
def hostile_sweep(analysed):
    """The last four points fail, since a name must be given for each variable."""
    names = [[HOSTILE[0], HOSTILE[2]], [HOSTILE[1], HOSTILE[5]], [HOSTILE[0]], HOSTILE]
    config = {
        "target": {"random": {"size": 2}},
        "sweep": {"target.names": names, "simulation.duration": [200, 2000]},
    }
    return analysed(config)
