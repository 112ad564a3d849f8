"""The `training` section."""

from lifsampling.config.fields import File, Section


class TrainingSection(Section):
    patterns: File | None = None
    """The patterns to learn: .npy, .csv, or a folder of images."""
