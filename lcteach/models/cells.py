"""The cells as the engine sees them, and which of them count."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.arrays import Array
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData


@dataclass(frozen=True)
class Cells:
    """Ages by years, or a stack of replicates of them. Cells left out hold zeros throughout."""

    deaths: Array
    size: Array  # central exposure, or initial for the binomial family
    weight: Array | None = None  # None where every weight is 0 or 1
    phi: Array | None = None  # Poisson-gamma dispersion, a column by age

    @property
    def used(self) -> Array:
        return self.size > 0

    def weigh(self, values: Array) -> Array:
        return values if self.weight is None else values * self.weight

    def take(self, replicates: int | Array) -> "Cells":
        weight, phi = (a[replicates] if a is not None and a.ndim == 3 else a for a in (self.weight, self.phi))
        return Cells(self.deaths[replicates], self.size, weight, phi)

    def summed(self, member: Array) -> "Cells":
        """By age band, given a row for each with 1 at its ages."""
        counts = np.maximum(member @ self.used, 1)
        weight = None if self.weight is None else member @ self.weight / counts
        return Cells(member @ self.deaths, member @ self.size, weight)

    def single_precision(self) -> "Cells":
        parts = (self.deaths, self.size, self.weight, self.phi)
        return Cells(*(None if part is None else part.astype(np.float32) for part in parts))  # type: ignore[arg-type]


def births(data: MortalityData) -> Array:
    return data.years.to_numpy()[None, :] - data.ages.to_numpy()[:, None]


def name_cells(data: MortalityData, where: Array, most: int = 4) -> str:
    cells = [f"age {data.ages[x]} in {data.years[t]}" for x, t in np.argwhere(where)]
    return ", ".join(cells[:most]) + (f" and {len(cells) - most} more" if len(cells) > most else "")


def cell_weights(
    data: MortalityData,
    weights: pd.DataFrame | Array | None,
    clip_cohorts: int,
    exclude_cohorts: Iterable[int],
    exclude_years: Iterable[int],
) -> Array:
    """The user's weights, with 0 for empty and missing cells and for those left out."""
    if isinstance(weights, pd.DataFrame):
        weights = weights.reindex(index=data.ages, columns=data.years).to_numpy(float)
    w = np.ones(data.deaths.shape) if weights is None else np.array(weights, float)
    if w.shape != data.deaths.shape:
        raise InputError(f"weights have shape {w.shape}, but the data has {data.deaths.shape} (ages, years)")
    if (bad := ~(np.isfinite(w) & (w >= 0))).any():
        raise InputError(f"weights are missing or negative at {name_cells(data, bad)}")
    if clip_cohorts < 0 or clip_cohorts != int(clip_cohorts):
        raise InputError(f"clip_cohorts must be a whole number from 0 up, not {clip_cohorts}")
    born, years = births(data), np.broadcast_to(data.years.to_numpy(), w.shape)
    for name, labels, excluded in (("cohorts", born, exclude_cohorts), ("years", years, exclude_years)):
        if outside := set(excluded) - set(range(labels.min(), labels.max() + 1)):
            raise InputError(
                f"exclude_{name}: {runs(outside)} is outside the data's {name} {labels.min()}-{labels.max()}"
            )
        w[np.isin(labels, list(excluded))] = 0
    w[(born < born.min() + clip_cohorts) | (born > born.max() - clip_cohorts)] = 0
    w[~np.isfinite(data.m.to_numpy())] = 0
    if not w.any():
        raise InputError("no cell is left to fit: all are empty, missing or given weight 0")
    return w
