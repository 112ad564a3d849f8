"""Progress bars. They show on a terminal only, and vanish when they are done."""

from collections.abc import Generator, Iterable
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Item = TypeVar("Item")

_bars: Progress | None = None


def track(items: Iterable[Item], label: str, total: int) -> Generator[Item, None, None]:
    """`items`, counted by a bar under those that are already showing."""
    global _bars
    if _bars is None:
        console = Console(stderr=True)
        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        _bars = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
        _bars.start()
    bars, task = _bars, _bars.add_task(label, total=total)
    try:
        for item in items:
            yield item
            bars.advance(task)
    finally:
        bars.remove_task(task)
        if not bars.tasks:
            _bars = None
            if not bars.disable:
                bars.stop()
