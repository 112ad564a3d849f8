"""The `training` section."""

from typing import Annotated

from pydantic import Field

from lifsampling.config.fields import File, Integer, PositiveTime, Section


class TrainingSection(Section):
    patterns: File | None = None
    """The patterns to learn: .npy, .csv, or a folder of images."""
    mixing_time: PositiveTime | None = None
    """How long the network may take to forget its state (ms). 30 x max(tau_refrac, tau_syn) unless given."""
    updates: Annotated[Integer, Field(ge=4, le=1_000_000)] = 400
    """The most updates. The last three stages take a tenth of this each."""
    duration: PositiveTime | None = None
    """Time sampled for each update (ms). 20 mixing times unless given."""
