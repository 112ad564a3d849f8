import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfcx

from lifsampling.errors import InputError
from lifsampling.theory import passage_time

MEAN, STD, TAU = -55.0, 3.0, 10.0


def simulated_passages(start, threshold, paths=20_000, dt=0.05):
    """Exact steps of the process. A Brownian bridge catches the crossings between two steps."""
    rng = np.random.default_rng(1)
    decay, diffusion = np.exp(-dt / TAU), 2 * STD**2 / TAU
    u, time, passages = np.full(paths, start), 0.0, []
    while len(u):
        after = MEAN + (u - MEAN) * decay + STD * np.sqrt(1 - decay**2) * rng.standard_normal(len(u))
        exponent = 2 * (threshold - u) * np.maximum(threshold - after, 0) / (diffusion * dt)
        crossed = rng.random(len(u)) < np.exp(-exponent)
        passages += [time + dt / 2] * crossed.sum()
        u, time = after[~crossed], time + dt
    return np.array(passages)


@pytest.mark.parametrize(("start", "threshold"), [(-56.0, -52.0), (-53.0, -52.0), (-70.0, -58.0)])
def test_passage_time_matches_a_simulated_process(start, threshold):
    passages = simulated_passages(start, threshold)
    error = passages.std() / np.sqrt(len(passages))
    assert passage_time(start, threshold, MEAN, STD, TAU) == pytest.approx(passages.mean(), abs=4.5 * error)


@pytest.mark.parametrize(("lower", "upper"), [(-500, -499), (-300, 1), (-1, 0.5), (3, 3.001), (0, 20)])
def test_passage_time_matches_its_integral(lower, upper):
    expected = TAU * np.sqrt(np.pi) * quad(lambda x: erfcx(-x), lower, upper, limit=200)[0]
    start, threshold = MEAN + np.sqrt(2) * STD * np.array([lower, upper])
    assert passage_time(start, threshold, MEAN, STD, TAU) == pytest.approx(expected, rel=1e-7)


@pytest.mark.filterwarnings("error")
def test_passage_time_is_zero_from_above_and_infinite_out_of_reach():
    times = passage_time([-50, 500, -55, 499], [-52, 400, 500, 500], MEAN, STD, TAU)
    assert times.tolist() == [0, 0, np.inf, np.inf]


def test_a_process_without_noise_is_refused():
    with pytest.raises(InputError, match="std"):
        passage_time(-55, -52, MEAN, 0.0, TAU)
