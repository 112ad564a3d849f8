"""Figure 7: sampling quality over a broad range of parameters."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import lifsampling as lif
from experiments.figure import BLUE, Numbers, Setup, make, simulator_of, trials_of
from experiments.panels import DKL_LABEL


def measure(setup: Setup) -> Numbers:
    size, ratio, reset = (setup.config(part) for part in ("size", "ratio", "reset"))
    return {
        "method": f"{simulator_of(size)}. For each point, A: {trials_of(size)}, B: {trials_of(ratio)}, "
        f"C: {trials_of(reset)}. Error bars: standard error of the mean.",
        "size": [
            {
                "noise": c.noise.rate_exc / size.noise.rate_exc,
                "neuron": c.neuron.cm / size.neuron.cm,
                "dkl": dkl,
            }
            for c, dkl in _sweep(setup, "size")
        ],
        "ratio": [
            {"x": c.neuron.tau_syn_E / c.neuron.tau_refrac, "dkl": dkl} for c, dkl in _sweep(setup, "ratio")
        ],
        "reset": [
            {"x": c.neuron.v_thresh - c.neuron.v_reset, "dkl": dkl} for c, dkl in _sweep(setup, "reset")
        ],
    }


def _sweep(setup: Setup, part: str) -> list[tuple[lif.Config, list[float]]]:
    """Each point's config, and the DKL of each of its trials."""
    folder = setup.out / "fig7-runs" / part
    with warnings.catch_warnings():
        # The sweeps leave the good range on purpose. Each point's warnings are in sweep.csv.
        warnings.simplefilter("ignore", lif.SamplingWarning)
        rows = lif.sweep(setup.config(part), folder, workers=setup.workers, overwrite=True)
    for row in rows:
        if row["error"]:
            print(f"{folder / row['point']} is left out: {row['error']}")
    runs = [lif.open_run(folder / row["point"]) for row in rows if row["status"] == "ok"]
    return [(run.config, [lif.dkl(t.distribution(), run.reference()) for t in run.trials()]) for run in runs]


def draw(numbers: Numbers) -> Figure:
    figure = Figure(figsize=(12, 3.9))
    a, b, c = figure.subplots(1, 3, width_ratios=[1.25, 1, 1])
    _draw_grid(figure, a, numbers["size"])
    _draw_curve(b, numbers["ratio"])
    b.set_xscale("log", base=2)
    b.xaxis.set_major_formatter("{x:g}")
    b.set(title="B  Time constants", xlabel=r"$\tau_\mathrm{syn} / \tau_\mathrm{ref}$ (ratio)")
    _draw_curve(c, numbers["reset"])
    c.set(title="C  Reset", xlabel="threshold $-$ reset (mV)")
    return figure


def _draw_grid(figure: Figure, axes: Axes, points: list[dict[str, Any]]) -> None:
    xs, ys = (sorted({point[key] for point in points}) for key in ("noise", "neuron"))
    grid = np.full((len(ys), len(xs)), np.nan)
    for point in points:
        grid[ys.index(point["neuron"]), xs.index(point["noise"])] = np.mean(point["dkl"])
    image = axes.imshow(grid, origin="lower", norm=LogNorm(), aspect="auto")
    for (y, x), dkl in np.ndenumerate(grid):
        colour = "white" if image.norm(dkl) < 0.55 else "black"
        axes.text(
            x, y, "failed" if np.isnan(dkl) else f"{dkl:.2g}", ha="center", va="center", color=colour, size=8
        )
    axes.set_xticks(range(len(xs)), [f"{x:g}" for x in xs])
    axes.set_yticks(range(len(ys)), [f"{y:g}" for y in ys])
    axes.set(title="A  Neuron and noise", xlabel=r"noise weights $w$ and rates $\nu$ (factor)")
    axes.set_ylabel(r"$C_\mathrm{m}$ and $1 / g_\mathrm{l}$ (factor)")
    figure.colorbar(image, ax=axes, label=DKL_LABEL)


def _draw_curve(axes: Axes, points: list[dict[str, Any]]) -> None:
    dkl = np.array([point["dkl"] for point in points])
    errors = dkl.std(axis=1, ddof=1) / np.sqrt(dkl.shape[1]) if dkl.shape[1] > 1 else None
    axes.errorbar(
        [point["x"] for point in points], dkl.mean(axis=1), errors, fmt="o-", color=BLUE, markersize=3
    )
    axes.set(ylabel=DKL_LABEL, ylim=(0, None))


if __name__ == "__main__":
    make("fig7", measure, draw)
