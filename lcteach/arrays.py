"""Arrays and random numbers: helpers shared by the numerical code."""

from contextlib import AbstractContextManager
from functools import cache
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which must be loaded before it can be limited)
from threadpoolctl import ThreadpoolController

from lcteach.errors import InputError

Array: TypeAlias = np.ndarray
STREAMS = ("bootstrap", "index", "model error", "deaths", "factor", "one year", "lives")

# glibc keeps freed memory for reuse up to twice the largest block that it has freed (see mallopt(3)). Without
# this one, which is never touched, temporary arrays spend as long in page faults as in arithmetic.
np.empty(30_000_000, np.uint8)

_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Our matrices are small: one BLAS thread is faster, and rounds the same on every worker."""
    return _thread_pools().limit(limits=1, user_api="blas")


def generator(seed: int | None, stream: str, *block: int) -> np.random.Generator:
    """Separate streams let one seed serve every step of a study without relating their draws."""
    if seed is not None and seed < 0:
        raise InputError(f"seed must not be negative, but is {seed}")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(STREAMS.index(stream), *block)))


def table(values: Array, ages: pd.Index, years: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, index=pd.Index(ages, name="age"), columns=pd.Index(years, name="year"))


def square_root(covariance: Array) -> Array:
    """The symmetric root of a stack of covariance matrices, singular ones too."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.swapaxes(-1, -2)


def slices(n: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def row_codes(*columns: Array) -> Array:
    """A number for each distinct row of the `columns`, from 0 in the order in which they first appear."""
    found = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        if len(distinct) > 1:
            found = pd.factorize(found * len(distinct) + codes)[0]
    return found


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """The position of one row of each distinct kind in the `columns`; and for every row, which kind it is."""
    kinds = row_codes(*columns)
    examples = np.empty(kinds.max(initial=-1) + 1, np.int64)
    examples[kinds] = np.arange(len(kinds))
    return examples, kinds


def quantiles(values: Array | pd.DataFrame, *levels: float) -> Array:
    """As np.quantile along each row, which is several times as slow as a whole sort. (levels, rows)"""
    ordered = np.sort(np.ascontiguousarray(values, float))
    places = np.array(levels) * (ordered.shape[1] - 1)
    below, above = ordered[:, np.floor(places).astype(int)], ordered[:, np.ceil(places).astype(int)]
    return np.where(np.isnan(ordered[:, -1]), np.nan, (below + (above - below) * (places % 1)).T)
