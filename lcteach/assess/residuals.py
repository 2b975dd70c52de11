"""Residuals, and the patterns left in them."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from lcteach.arrays import table
from lcteach.errors import choose
from lcteach.models.cells import births
from lcteach.models.deviance_residuals import deviance_residuals
from lcteach.models.predictor import sum_by
from lcteach.models.result import Fit


def residuals(fit: Fit, kind: str = "deviance", scaled: bool = True) -> pd.DataFrame:
    """Deviance or Pearson residuals by age and year; NaN in cells of weight 0.

    Scaled ones are divided by the root of the deviance per degree of freedom (Butt and Haberman 2010, 2.5),
    or under joint modelling by the root of their age's scale.
    """
    family, cells = fit.engine.problem.family, fit.engine.problem.cells
    if choose("kind", kind, ["deviance", "pearson"]) == "deviance":
        raw = deviance_residuals(family, fit.engine.mu, cells)
    else:
        raw = family.pearson(fit.engine.mu, cells)
    scale = (
        1.0
        if not scaled
        else (fit.dispersion or 1.0)
        if fit.engine.scale_by_age is None
        else fit.engine.scale_by_age
    )
    found = np.where(cells.used, raw * np.sqrt(fit.weights.to_numpy() / scale), np.nan)
    return table(found, fit.data.ages, fit.data.years)


def actual_expected(fit: Fit, by: str = "year") -> pd.DataFrame:
    """Deaths in the weighted cells against the fitted ones, by age, year or cohort."""
    cells, by = fit.engine.problem.cells, choose("by", by, ["age", "year", "cohort"])
    x, t = np.nonzero(cells.used)
    labels = {"age": fit.data.ages[x], "year": fit.data.years[t], "cohort": births(fit.data)[x, t]}[by]
    sums = (
        pd.DataFrame({"actual": cells.deaths[x, t], "expected": fit.engine.mu[x, t]})
        .groupby(np.array(labels))
        .sum()
    )
    sums = sums.assign(difference=sums["actual"] - sums["expected"], ratio=sums["actual"] / sums["expected"])
    return sums.rename_axis(by)


def residual_patterns(fit: Fit) -> pd.DataFrame:
    """Whether Pearson residuals share a sign along an age, a year or a cohort more than chance allows.

    ratio is the variance of their standardised sums, near 1 or below if there is no pattern.
    """
    r = residuals(fit, "pearson").to_numpy()
    used = np.isfinite(r)
    r = np.nan_to_num(r) / (np.nanmean(r**2) ** 0.5 or 1)
    rows = {}
    for axis in ("age", "year", "cohort"):
        count = sum_by(axis, used * 1.0)
        squares = sum_by(axis, r)[count > 0] ** 2 / count[count > 0]
        rows[axis] = {"ratio": squares.mean(), "p": chdtrc(len(squares), squares.sum())}
    patterns = pd.DataFrame(rows).T.rename_axis("along")
    return patterns.assign(pattern=patterns["p"] < 0.01)
