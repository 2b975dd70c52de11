"""From data and a specification to the cells that are fitted, and any alpha fixed beforehand."""

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData
from lcteach.models.cells import Cells, cell_weights, name_cells
from lcteach.models.families import Family
from lcteach.models.solver import Problem
from lcteach.models.specification import Specification
from lcteach.models.starts import crude_eta, mean_alpha


def cells_of(data: MortalityData, spec: Specification, family: Family) -> tuple[Cells, list[str]]:
    weight = cell_weights(data, spec.weights, spec.clip_cohorts, spec.exclude_cohorts, spec.exclude_years)
    deaths = (data.deaths if data.has_counts else data.m).to_numpy(float)
    exposure = data.exposure.to_numpy(float) if data.has_counts else np.ones_like(deaths)
    notes = []
    if (empty := ~np.isfinite(data.m.to_numpy())).any():
        notes.append(f"{empty.sum()} empty or missing cells have weight 0: {name_cells(data, empty)}.")
    if spec.method != "likelihood":
        if (bad := ~((weight > 0) & (deaths > 0)) & weight.any(0)).any():
            raise InputError(
                f"the SVD needs a positive rate in every cell, but has none at {name_cells(data, bad)}; "
                "narrow `ages` or `years`, or with counts use method 'likelihood'"
            )
    elif family.name == "gaussian":
        if (none := (weight > 0) & (deaths == 0)).any():
            notes.append(f"{none.sum()} cells with no deaths have no log rate, and so have weight 0.")
        weight = np.where(weight > 0, weight * deaths, 0)
    if not (seen := weight.any(0)).all():
        notes.append(f"No cell of {runs(data.years[~seen])} has weight, so no index is estimated there.")
    used = weight > 0
    size = np.where(used, family.size(deaths, exposure), 0)
    return Cells(np.where(used, deaths, 0), size, None if (weight == used).all() else weight), notes


def fixed_alpha(data: MortalityData, problem: Problem, how: str) -> Array:
    family, cells = problem.family, problem.cells
    if how == "mean":
        alpha, where = mean_alpha(family, cells), "in any year"
    else:
        last = np.flatnonzero(cells.used.any(0))[-1]
        deaths, exposure = cells.deaths[:, last], np.ones(len(data.ages))
        if data.has_counts:  # a clipped cohort still has a crude rate
            deaths, exposure = data.deaths.to_numpy(float)[:, last], data.exposure.to_numpy(float)[:, last]
        alpha = crude_eta(family, Cells(deaths, family.size(deaths, exposure)))
        where = f"in {data.years[last]}"
    if np.isnan(alpha).any():
        raise InputError(
            f"alpha '{how}' needs a crude rate above 0 (and q below 1), but ages "
            f"{runs(data.ages[np.isnan(alpha)])} have none {where}; use alpha 'free' or narrow `ages`"
        )
    return alpha
