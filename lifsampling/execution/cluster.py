"""Workers on a Dask cluster: at a scheduler's address, or in Slurm jobs."""

import time
from collections.abc import Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from shutil import which
from typing import Any

from lifsampling.errors import InputError, SimulationError
from lifsampling.execution.workers import Job, Result, Workers

PATIENCE_SECONDS = 60.0
"""How long a cluster may be without workers, while Dask restarts them, say."""


@dataclass
class _Watch:
    last_seen: float | None
    """When there last was a worker. None while Slurm's jobs are queued, which may take any time."""


@dataclass(frozen=True)
class ClusterWorkers(Workers):
    """Dask reruns the jobs of a worker that it loses. Results come back here, so no file system is shared."""

    client: Any = None
    watch: _Watch = field(default_factory=lambda: _Watch(None))

    share_files = False

    def _dispatch(self, jobs: Sequence[Job[Result]]) -> Iterator[tuple[int, Result]]:
        from distributed import KilledWorker

        try:
            yield from super()._dispatch(jobs)
        except (KilledWorker, futures.CancelledError, OSError) as error:
            raise SimulationError(f"cluster: {error}. Run the same command again to go on") from error

    def _capacity(self) -> int:
        threads = sum(self.client.nthreads().values())
        if threads:
            self.watch.last_seen = time.monotonic()
        elif self.watch.last_seen and time.monotonic() - self.watch.last_seen > PATIENCE_SECONDS:
            raise SimulationError("cluster: it has no workers. Start some, and run the same command again")
        return 2 * max(threads, 1)

    def _executor(self) -> Any:
        return self.client.get_executor(pure=False)

    def _abandon(self, executor: Any, running: list[futures.Future[Any]]) -> None:
        for future in running:
            future.cancel()


@contextmanager
def cluster_workers(address: str | None, slurm: dict[str, Any] | None) -> Iterator[Workers]:
    """The workers of the scheduler at `address`, or else of Slurm jobs that last as long as the context."""
    if not (find_spec("distributed") and (slurm is None or find_spec("dask_jobqueue"))):
        raise InputError(
            "cluster: Dask is not installed; run `pip install 'dask[distributed]' dask-jobqueue`"
        )
    from distributed import Client

    with ExitStack() as stack:
        scheduler = address if slurm is None else stack.enter_context(_slurm_cluster(**slurm))
        try:
            client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"cluster.address: no Dask scheduler answers at {address}; start one") from error
        yield ClusterWorkers(1, True, client, _Watch(time.monotonic() if slurm is None else None))


def _slurm_cluster(jobs: int, **options: Any) -> Any:
    from dask_jobqueue import SLURMCluster

    if which("sbatch") is None:
        raise InputError("cluster.slurm: sbatch is not on the PATH; run on a login node of the cluster")
    # One thread a process, and no time limit on silence: a simulator holds the interpreter while it runs.
    options = {"cores": 1, "memory": "2GB", "processes": options.get("cores", 1)} | options
    scheduler = {"dashboard_address": None, "worker_ttl": "365 days"}
    try:
        return SLURMCluster(n_workers=jobs * options["processes"], scheduler_options=scheduler, **options)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"cluster.slurm: the jobs were refused: {error}") from error
