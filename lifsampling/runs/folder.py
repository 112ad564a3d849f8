"""The files of a run folder, and the rules that keep one run from spoiling another."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from lifsampling.errors import InputError
from lifsampling.files import UNFINISHED, require_writable
from lifsampling.reading.files import parsing, read_text

FORMAT_VERSION = 1

CONFIG, RECORD, SUMMARY = "config.yaml", "run.json", "summary.json"
TARGET, NETWORK, CALIBRATION = "target.npz", "network.npz", "calibration.json"
SWEEP_RECORD, SWEEP_TABLE = "sweep.json", "sweep.csv"
REPORT = "report.html"
PLOTS = ("calibration", "raster", "distribution", "convergence", "sweep")

_RESULTS = (SUMMARY, NETWORK, TARGET, CONFIG, SWEEP_TABLE)
_BY_PRODUCTS = (CALIBRATION, REPORT, *(f"{plot}.png" for plot in PLOTS))


class _NewerFormatError(InputError):
    pass


@dataclass(frozen=True)
class Folder:
    path: Path

    def __truediv__(self, name: str) -> Path:
        return self.path / name

    def trial(self, index: int) -> Path:
        return self.path / "spikes" / f"trial-{index:04d}.h5"

    def point(self, index: int) -> "Folder":
        return Folder(self.path / f"point-{index:04d}")

    def read(self, name: str) -> dict[str, Any] | None:
        """A JSON file's content, or None if there is no such file."""
        path = self / name
        if not path.exists():
            return None
        with parsing(path, "the JSON that lifsampling wrote"):
            content = json.loads(read_text(path))
            version = int(content.get("format_version", FORMAT_VERSION))
        if version > FORMAT_VERSION:
            raise _NewerFormatError(
                f"{path}: format version {version} is newer than this lifsampling, which reads up to version "
                f"{FORMAT_VERSION}. Upgrade lifsampling."
            )
        return content

    def check_version(self) -> None:
        """Refuse a newer format. A summary that is only damaged can be made again."""
        try:
            self.read(SUMMARY)
        except _NewerFormatError:
            raise
        except InputError:
            return

    def results(self) -> list[Path]:
        """What a new run here would destroy. The records come last, so that they are also deleted last."""
        trials = [p for p in self.path.glob("spikes/trial-*.h5") if re.fullmatch(r"trial-\d+", p.stem)]
        named = (self / name for name in (*_RESULTS, SWEEP_RECORD, RECORD))
        return [*trials, *(path for path in named if path.exists())]

    def clear(self) -> None:
        """Delete a run or a sweep, and nothing that lifsampling did not write."""
        if (self / SWEEP_RECORD).exists():
            for point in self.path.glob("point-[0-9][0-9][0-9][0-9]"):
                Folder(point).clear()
                _remove_if_empty(point)
        for path in (*(self / name for name in _BY_PRODUCTS), *self.results()):
            path.unlink(missing_ok=True)
        _remove_if_empty(self / "spikes")

    def remove_unfinished_files(self) -> None:
        for path in (*self.path.glob(UNFINISHED), *self.path.glob(f"spikes/{UNFINISHED}")):
            path.unlink(missing_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Create the folder, and keep other runs out of it."""
        existed = self.path.exists()
        require_writable(self.path)
        lock = self / ".lock"
        with ExitStack() as stack:
            if not existed:
                stack.callback(_remove_if_empty, self.path)
            try:
                with suppress(NotImplementedError):  # Some cluster file systems have no locks.
                    stack.enter_context(FileLock(lock, timeout=0))
            except Timeout:
                raise InputError(
                    f"{self.path}: another run is writing here. Wait, or choose another folder."
                ) from None
            stack.callback(_unlink_quietly, lock)
            yield


def occupied(folder: Folder, content: str) -> InputError:
    return InputError(
        f"{folder.path}: holds {content}. Choose another folder, or replace it with --overwrite."
    )


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir()


def _unlink_quietly(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
