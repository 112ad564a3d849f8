"""Workers run jobs: in this process, in spawned processes, or (see `cluster`) elsewhere."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import loky

from lifsampling.errors import InputError, SimulationError
from lifsampling.execution.progress import track

Result = TypeVar("Result")
Job = Callable[[], Result]

_POLL_SECONDS = 1.0
_IDLE_SECONDS = 60
_WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # No file in the working directory may pass for a module.
}


@dataclass(frozen=True)
class Workers:
    """Up to `count` processes on this machine. Unlike multiprocessing's, they never rerun a user's script."""

    count: int
    isolated: bool = False
    """Never run a job in this process, even where that would be quicker."""

    share_files = True

    def run(self, jobs: Sequence[Job[Result]], label: str) -> list[Result]:
        """The results of `jobs`, in their order."""
        results = dict(self.stream(jobs, label))
        return [results[index] for index in range(len(jobs))]

    def stream(self, jobs: Sequence[Job[Result]], label: str) -> Iterator[tuple[int, Result]]:
        """Each job's index and result, as soon as it ends. Only a few results are ever held at once."""
        if not self.isolated and min(self.count, len(jobs)) <= 1:
            return track(enumerate(job() for job in jobs), label, len(jobs))
        return track(self._dispatch(jobs), label, len(jobs))

    def _dispatch(self, jobs: Sequence[Job[Result]]) -> Iterator[tuple[int, Result]]:
        if not jobs:
            return
        executor, waiting = self._executor(), enumerate(jobs)
        running: dict[futures.Future[Result], int] = {}
        try:
            while True:
                for index, job in islice(waiting, max(self._capacity() - len(running), 0)):
                    running[executor.submit(job)] = index
                if not running:
                    return
                for future in futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED).done:
                    result = future.result()
                    yield running.pop(future), result
        except futures.BrokenExecutor as error:
            raise SimulationError(
                "a worker died, perhaps for lack of memory. Run the same command again to go on"
            ) from error
        finally:
            if running:
                self._abandon(executor, list(running))

    def _capacity(self) -> int:
        """How many jobs to have under way. Asked about once a second."""
        return 2 * self.count

    def _executor(self) -> Any:
        # loky replaces a worker that has grown, as it should, but says so.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        return loky.get_reusable_executor(
            self.count, timeout=_IDLE_SECONDS, initializer=_serve_parent, env=_WORKER_ENVIRONMENT
        )

    def _abandon(self, executor: Any, running: list[futures.Future[Any]]) -> None:
        executor.shutdown(kill_workers=True)


def worker_count(requested: int | None) -> int:
    """What was asked for, or else the cores that this process may use."""
    if requested is not None and requested < 1:
        raise InputError(f"workers: must be at least 1, not {requested}")
    return requested or loky.cpu_count()


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_orphaned, args=(os.getppid(),), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)
