"""Figure 4: five hundred LIF neurons, at three weight scales."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure

import lifsampling as lif
from experiments import panels
from experiments.figure import BLUE, Numbers, Setup, make, simulator_of, trials_of

PARTS = ("small", "moderate", "strong")
SHOWN = [0, 1, 2, 3, 4]
CHAINS = 4
SWEEPS = {"quick": 20_000, "paper": 100_000}
JOINT_DURATION = 10_000.0


def measure(setup: Setup) -> Numbers:
    configs, sweeps = [setup.config(part) for part in PARTS], SWEEPS[setup.scale]
    joint = min(JOINT_DURATION, configs[0].simulation.duration) / 1000
    return {
        "method": f"{simulator_of(configs[0])}, {trials_of(configs[0])}. "
        f"Joint distribution: the first {joint:g} s. Reference: {CHAINS} Gibbs chains of {sweeps:,} sweeps.",
        "parts": [_measure_part(config, sweeps, setup.workers) for config in configs],
    }


def _measure_part(config: lif.Config, sweeps: int, workers: int | None) -> Numbers:
    machine, times = lif.load_machine(config), panels.integration_times(config)
    trials = lif.simulate(
        config, [lif.build(config, workers=workers)] * config.simulation.trials, workers=workers
    )
    chains = (lif.gibbs_states(machine, sweeps, config.seed + chain) for chain in range(CHAINS))
    marginals, joints = zip(*((states.mean(axis=0), _joint(states)) for states in chains), strict=True)
    target = np.mean(joints, axis=0)
    ideal = [lif.abstract_trial(machine, times[-1], config.seed + k, config.tau_on) for k in range(2)]
    misses = np.mean([trial.marginals() for trial in trials], axis=0) - np.mean(marginals, axis=0)
    beginnings = [replace(trial, stop=min(trial.start + JOINT_DURATION, trial.stop)) for trial in trials]
    return {
        "weight_scale": config.target.random.weight_scale if config.target.random else None,
        "raster": panels.raster_of(trials[0], 200),
        "target": target,
        "sampled": [trial.distribution(SHOWN) for trial in beginnings],
        "times": times,
        "convergence": [trial.convergence(target, times, SHOWN) for trial in trials],
        "abstract": np.mean([trial.convergence(target, times, SHOWN) for trial in ideal], axis=0),
        "marginal_error": np.sqrt(np.mean(misses**2)),
        "chains_marginal_spread": np.sqrt(np.var(marginals, axis=0, ddof=1).mean()),
        "chains_dkl": np.mean([lif.dkl(joint, target) for joint in joints]),
    }


def _joint(states: Any) -> Any:
    """Half a count keeps a state possible that the chain never reached."""
    counts = (
        np.bincount(states[:, SHOWN] @ (1 << np.arange(len(SHOWN))[::-1]), minlength=1 << len(SHOWN)) + 0.5
    )
    return counts / counts.sum()


def draw(numbers: Numbers) -> Figure:
    figure = Figure(figsize=(14, 6))
    for letter, name, panel, part in zip(
        "ABC", PARTS, figure.subfigures(1, 3), numbers["parts"], strict=True
    ):
        panel.suptitle(
            f"{letter}  {name.capitalize()} weights (scale {part['weight_scale']})", x=0.03, ha="left"
        )
        _draw_part(panel, part)
    return figure


def _draw_part(panel: SubFigure, part: Numbers) -> None:
    axes = panel.subplot_mosaic("rc;dd")
    raster = part["raster"]
    axes["r"].plot(raster["times"], raster["ids"], ".", markersize=1, color=BLUE, rasterized=True)
    axes["r"].set(xlabel="time (ms)", ylabel="neuron", xlim=(0, raster["span"]))
    panels.draw_convergence(axes["c"], part["times"], part["convergence"], part["abstract"])
    axes["c"].legend(fontsize=7, loc="lower left", handlelength=1.2)
    panels.draw_distribution(axes["d"], part["sampled"], part["target"], r"Gibbs, $p_\mathrm{B}$")
    axes["d"].legend(ncols=2, loc="upper center")
    axes["d"].set_title(
        f"RMS error of all marginals: LIF {part['marginal_error']:.3f}; "
        f"between Gibbs chains {part['chains_marginal_spread']:.3f}",
        fontsize=8,
    )
    axes["d"].set_xlabel(f"state of the first {len(SHOWN)} variables")


if __name__ == "__main__":
    make("fig4", measure, draw)
