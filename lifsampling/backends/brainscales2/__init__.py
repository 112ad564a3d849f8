"""The BrainScaleS-2 chip. docs/brainscales.md gives the source of every call and number."""

from lifsampling.backends.brainscales2.backend import BrainScaleS2Backend

__all__ = ["BrainScaleS2Backend"]
