"""Seeded blocks of work, run here, on several cores or on a Dask cluster with the same result."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from lcteach.arrays import one_thread, slices
from lcteach.errors import InputError
from lcteach.inputs.limits import MAX_SIMULATIONS
from lcteach.kit import in_report
from lcteach.streams import generator

T = TypeVar("T")


def require_count(n: int) -> None:
    if not isinstance(n, int | np.integer) or not 1 <= n <= MAX_SIMULATIONS:
        raise InputError(
            f"the number of simulations must be a whole number from 1 to {MAX_SIMULATIONS:,}, not {n}"
        )


def _run(work: Callable[[np.random.Generator, int], T], rng: np.random.Generator, n: int) -> T:
    with one_thread():
        return work(rng, n)


def in_blocks(
    work: Callable[[np.random.Generator, int], T],
    n: int,
    seed: int | None,
    stream: str,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[T]:
    """The results of work(rng, size) over blocks that make up n, in order, with a progress bar if slow."""
    require_count(n)
    if jobs < 1 and jobs != -1:
        raise InputError(f"jobs must be at least 1, or -1 for every core, not {jobs}")
    sizes = [part.stop - part.start for part in slices(n, 250)]
    tasks = [(work, generator(seed, stream, i), size) for i, size in enumerate(sizes)]
    with ExitStack() as stack:
        watched = sys.stderr.isatty() or ("ipykernel" in sys.modules and not in_report())
        bar = stack.enter_context(tqdm(total=n, desc=stream, delay=2, leave=False, disable=not watched))
        if scheduler:
            results = _on_cluster(stack, scheduler, tasks)
        elif jobs == 1:
            results = (_run(*task) for task in tasks)
        else:
            from joblib import Parallel, delayed

            stack.enter_context(one_thread())
            # NumPy releases the interpreter lock, and threads cost nothing to start.
            pool = Parallel(jobs, prefer="threads", return_as="generator")
            results = pool(delayed(_run)(*task) for task in tasks)
        for size, result in zip(sizes, results, strict=True):
            bar.update(size)
            yield result


def _on_cluster(
    stack: ExitStack,
    address: str,
    tasks: list[tuple[Callable[[np.random.Generator, int], T], np.random.Generator, int]],
) -> Iterator[T]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler needs Dask: install lcteach with its `dask` extra") from None
    try:
        client = stack.enter_context(Client(address, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    futures = [client.submit(_run, *task, pure=False) for task in tasks]
    return (future.result() for future in futures)
