"""The learning curve, and what it says about the trained network."""

from collections.abc import Iterator, Sequence
from typing import Any

from lifsampling.learning.lesson import Lesson
from lifsampling.learning.modes import Motion
from lifsampling.learning.moments import Moments
from lifsampling.learning.training import Schedule, State
from lifsampling.reading.wording import listed

Row = dict[str, Any]

SHARE = "share_"
"""With a pattern's name, a column of the curve."""

_MOST_SHARES = 20
"""More patterns than this are a data set, and not each a mode."""
_FAINT, _UNFINISHED = 0.25, 0.8


def curve_row(
    lesson: Lesson, schedule: Schedule, names: Sequence[str], state: State, moments: Moments, motion: Motion
) -> Row:
    """What was measured on the network of `state`."""
    mean_error, covariance_error = lesson.errors(moments)
    row = {
        "update": state.update + 1,
        "stage": state.stage,
        "mean_error": mean_error,
        "covariance_error": covariance_error,
        "contrast": lesson.contrast(moments),
        "mixing_time": motion.mixing_time(schedule.lag),
    }
    return row | {SHARE + name: share for name, share in _shares(names, motion).items()}


def assess(schedule: Schedule, names: Sequence[str], state: State, curve: Sequence[Row]) -> dict[str, Any]:
    """As JSON, for a training that is done. The figures are those of its last stage."""
    assert state.motion is not None, "the last stage measures it"
    result = {
        "updates": state.update,
        "contrast": state.contrast,
        "mixing_time": state.motion.mixing_time(schedule.lag),
        "mixing_time_limit": schedule.mixing_time,
        "shares": _shares(names, state.motion),
    }
    cut_short = sum(row["stage"] == "grow" for row in curve) == schedule.length("grow")
    return result | {"warnings": list(_doubts(result, cut_short))}


def _shares(names: Sequence[str], motion: Motion) -> dict[str, float]:
    return dict(zip(names, motion.shares.tolist(), strict=True)) if len(names) <= _MOST_SHARES else {}


def _doubts(result: dict[str, Any], cut_short: bool) -> Iterator[str]:
    contrast, shares, limit = result["contrast"], result["shares"], result["mixing_time_limit"]
    if cut_short and contrast < _UNFINISHED:
        yield f"Training ran out of updates at a contrast of {contrast:.2f}. Raise training.updates."
    elif contrast < _FAINT:
        yield (
            f"The patterns are faint: the contrast is {contrast:.2f}. Raise training.mixing_time, or use "
            "fewer variables."
        )
    if result["mixing_time"] > 2 * limit:
        yield (
            f"The trained network mixes slowly: it takes {result['mixing_time']:.0f} ms to forget its state, "
            f"and training.mixing_time is {limit:g} ms. Raise training.updates or training.duration."
        )
    if rare := [name for name, share in shares.items() if share < 0.5 / len(shares)]:
        yield (
            f"The network spends under half the fair share of its time in these patterns: {listed(rare)}. "
            "Raise training.updates or training.duration, or use patterns that differ more."
        )
