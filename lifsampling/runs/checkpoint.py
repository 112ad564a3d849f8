"""A training's state and its curve so far, in one file that is either whole or absent."""

import json
from pathlib import Path

import numpy as np

from lifsampling.errors import InputError
from lifsampling.files import atomically
from lifsampling.learning.assessment import Row
from lifsampling.learning.modes import Motion
from lifsampling.learning.training import State
from lifsampling.reading.arrays import read_npz
from lifsampling.reading.files import parsing

_PLAIN = ("stage", "update", "stage_began", "contrast")
_MOTION = ("shares", "squares", "lagged")


def write_checkpoint(path: Path, state: State, curve: list[Row]) -> None:
    text = json.dumps({"state": {name: getattr(state, name) for name in _PLAIN}, "curve": curve})
    arrays = {"biases": state.biases, "couplings": state.couplings, **vars(state.motion)}
    with atomically(path) as temporary, temporary.open("wb") as file:
        np.savez(file, progress=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_checkpoint(path: Path) -> tuple[State, list[Row]]:
    try:
        stored = read_npz(path, ["progress", "biases", "couplings", *_MOTION])
        with parsing(path, "a checkpoint"):
            progress, motion = json.loads(stored["progress"].tobytes()), Motion(*(stored[k] for k in _MOTION))
            state = State(stored["biases"], stored["couplings"], motion=motion, **progress["state"])
            return state, progress["curve"]
    except InputError as error:
        raise InputError(f"{path}: a damaged checkpoint. Delete it to train from the start.") from error
