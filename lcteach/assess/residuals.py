"""Residuals, and the patterns left in them."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from lcteach.arrays import Array, table
from lcteach.errors import choose
from lcteach.models.cells import births
from lcteach.models.deviance_residuals import deviance_residuals
from lcteach.models.predictor import sum_by
from lcteach.models.result import Fit

SIGNIFICANT = 0.01  # the p-value below which a test fails


def residuals(fit: Fit, kind: str = "deviance", scaled: bool = True) -> pd.DataFrame:
    """How far the deaths in each cell lie from the fitted ones.

    fit: from `fit`. kind: deviance or pearson.
    scaled: divide by the root of the deviance per degree of freedom (Butt and Haberman 2010, 2.5), or under
        joint modelling by the root of the age's scale.
    Returns a table with ages down and years across: above 0 where more died than fitted, NaN at weight 0.
    Ungrouped data has a row for each band, under its first age.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.residuals(fit).loc[65, 2010:].round(1).to_dict()
    {2010: 0.2, 2011: 0.4, 2012: 0.4}
    """
    family, (mu, cells), bands = fit.engine.problem.family, fit.engine.counted, fit.engine.bands
    if choose("kind", kind, ["deviance", "pearson"]) == "deviance":
        raw = deviance_residuals(family, mu, cells)
    else:
        raw = family.pearson(mu, cells)
    scale: Array | float = 1.0
    if scaled:
        scale = (fit.dispersion or 1.0) if fit.engine.scale_by_age is None else fit.engine.scale_by_age
    found = np.where(cells.used, raw * np.sqrt(cells.weigh(cells.used * 1.0) / scale), np.nan)
    return table(found, fit.data.ages if bands is None else fit.data.ages[bands.argmax(1)], fit.data.years)


def actual_expected(fit: Fit, by: str = "year") -> pd.DataFrame:
    """Total the actual and the fitted deaths, over the cells that have weight.

    fit: from `fit`. by: age, year or cohort.
    Returns a row for each, with columns actual, expected, difference and ratio.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.actual_expected(fit, "cohort").loc[1919:1920, "ratio"].round(2).to_dict()
    {1919: 1.0, 1920: 1.05}
    """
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
    """Test Pearson residuals along ages, years and cohorts: by their means, and by their neighbours.

    fit: from `fit`.
    Returns rows age, year and cohort. Of the means, the columns are ratio (the variance of the standardised
    sums, near 1 by chance), p, pattern (p is below 0.01) and void (the model fits these means, so a pass
    shows nothing). Of neighbours, they are the correlation between next ages, next years, or a cohort's next
    cells, and its one-sided p. The column found is whether either p is below 0.01.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.residual_patterns(fit)["pattern"].to_dict()
    {'age': False, 'year': False, 'cohort': True}
    """
    # An age band's residual stands at its first age.
    r = residuals(fit, "pearson").reindex(fit.data.ages).to_numpy()
    used = np.isfinite(r)
    r = np.nan_to_num(r) / (np.nanmean(r**2) ** 0.5 or 1)
    pairs = {"age": r[1:] * r[:-1], "year": r[:, 1:] * r[:, :-1], "cohort": r[1:, 1:] * r[:-1, :-1]}
    # Fitting lowers neighbours' products, but for about one unit for each constraint that ties ages to years.
    rows, tied = {}, len(fit.kappa.columns) * (len(fit.kappa.columns) + 1)
    for axis in ("age", "year", "cohort"):
        count = sum_by(axis, used * 1.0)
        squares = sum_by(axis, r)[count > 0] ** 2 / count[count > 0]
        rows[axis] = {"ratio": squares.mean(), "p": chdtrc(len(squares), squares.sum())}
        if (products := pairs[axis]).any():
            # Scaled by their own spread and the cells left free, so that neither raises a false alarm.
            p = ndtr((tied - products.sum()) / np.linalg.norm(products) * (fit.engine.df / fit.n_obs) ** 0.5)
            rows[axis] |= {"correlation": products[products != 0].mean(), "neighbours' p": p}
    tests = pd.DataFrame(rows, ["ratio", "p", "correlation", "neighbours' p"]).T.rename_axis("along")
    has_level = fit.alpha is not None and fit.engine.spec.alpha != "last"
    return tests.assign(
        pattern=tests["p"] < SIGNIFICANT,
        void=[has_level, not fit.kappa.empty, fit.gamma is not None],
        found=tests[["p", "neighbours' p"]].min(axis=1) < SIGNIFICANT,
    )
