"""Blocks of work, run here, on several cores or on a Dask cluster with the same result."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lcteach.arrays import one_thread
from lcteach.errors import InputError
from lcteach.inputs.limits import MAX_SIMULATIONS
from lcteach.kit import in_report
from lcteach.progress import steps

S = TypeVar("S")
T = TypeVar("T")


def require_count(n: int) -> None:
    if not isinstance(n, int | np.integer) or not 1 <= n <= MAX_SIMULATIONS:
        raise InputError(
            f"the number of simulations must be a whole number from 1 to {MAX_SIMULATIONS:,}, not {n}"
        )


def _run(work: Callable[[S], T], block: S) -> T:
    with one_thread():
        return work(block)


@dataclass(frozen=True)
class Workers:
    """Who does the work: a number of cores (-1 for all), or else the cluster of a Dask scheduler."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1 and self.jobs != -1:
            raise InputError(f"jobs must be at least 1, or -1 for every core, not {self.jobs}")

    def map(self, work: Callable[[S], T], blocks: Sequence[S], what: str = "paths") -> Iterator[T]:
        """The result for each block, in order. `what` names the work, should it take long."""
        return steps(self._results(work, blocks), what, len(blocks))

    def _results(self, work: Callable[[S], T], blocks: Sequence[S]) -> Iterator[T]:
        # A report's longest chapter outlasts the others, and would leave their cores idle.
        jobs = min(2, os.cpu_count() or 1) if self.jobs == 1 and in_report() else self.jobs
        if self.scheduler:
            yield from _on_cluster(self.scheduler, work, blocks)
        elif jobs == 1 or len(blocks) == 1:
            yield from (_run(work, block) for block in blocks)
        else:
            from joblib import Parallel, delayed

            # NumPy releases the interpreter lock, and threads cost nothing to start.
            with one_thread():
                pool = Parallel(jobs, prefer="threads", return_as="generator")
                yield from pool(delayed(_run)(work, block) for block in blocks)


HERE = Workers()


def _on_cluster(address: str, work: Callable[[S], T], blocks: Sequence[S]) -> Iterator[T]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler needs Dask: install lcteach with its `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        # Data can be sent only to a worker that is up, and an adaptive cluster starts one only for a task.
        started = client.submit(int, pure=False)
        started.result()
        (sent,) = client.scatter([work], hash=False)  # once, as it may hold every path
        futures = [client.submit(_run, sent, block, pure=False) for block in blocks]
        yield from (future.result() for future in futures)
