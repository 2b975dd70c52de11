"""Fit any structure with any family."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from lcteach.arrays import one_thread
from lcteach.display import spelt_out
from lcteach.errors import InputError, warn
from lcteach.inputs import MortalityData
from lcteach.inputs.populations.bands import membership
from lcteach.models.constraints import Constraints
from lcteach.models.dispersion import moment_phi, solve_jointly, solve_poisson_gamma
from lcteach.models.families import PoissonGamma, family_of
from lcteach.models.optimum import Optimum
from lcteach.models.predictor import Predictor
from lcteach.models.preparation import cells_of, fixed_alpha
from lcteach.models.result import Fit
from lcteach.models.solver import Problem
from lcteach.models.soundness import doubts, require_estimable
from lcteach.models.space import dimension, space_of
from lcteach.models.specification import FitKeywords, RefitKeywords, Specification
from lcteach.models.starts import best_solution
from lcteach.models.structures import Structure
from lcteach.models.svd import solve_svd

BLURRED = "Cohort effects cannot be recovered from age bands: gamma shows only their slowest changes."


@spelt_out(Specification, "method")
def fit(
    data: MortalityData,
    model: str | Structure = "LC",
    family: str = "poisson",
    link: str | None = None,
    **options: Unpack[FitKeywords],
) -> Fit:
    """Fit a mortality model, with a FitWarning if the result should not be relied on.

    data: from `read` or `example`.
    model: LC LC2 LP AC H0 H1 M M5 M6 M7 M8 M5* M6* M7* M8*; CBD, APC, RH or Plat; or a Structure.
    family: the distribution of deaths: poisson, binomial, negbin (Poisson-gamma), negbin_age (the same,
        with a dispersion for each age) or gaussian (least squares on log m, weighted by deaths).
    link: log; for the binomial family logit (its default), cloglog or probit.
    method: likelihood; svd for Lee and Carter's (1992) estimator, which rates alone need; or svd_adjusted,
        which then matches each year's deaths.
    alpha: free; or fixed from the crude rates, at their mean (Butt and Haberman 2010) or the last year's
        (Kan's jump-off correction). None is mean for H1, M and AC, and free for the other named models.
    centre: where kappa is 0, in a model with an alpha: mean, first or last. None is mean (last for LP), but
        leaves kappa as fitted if alpha is fixed.
    normalise: what of beta is 1: its sum, or its first or last age.
    xc: the age at which M8's cohort effect vanishes; None takes it from the deviance profile.
    positive_beta: keep beta from going below 0, in the first period term and the cohort term.
    smooth_beta: True, or the number of cubic B-splines that make up beta.
    scale: allow for overdispersion: constant, or age for joint modelling (Haberman and Renshaw 2008).
    weights: a weight for each cell, with ages down and years across; 0 leaves the cell out.
    clip_cohorts: how many of the oldest and of the youngest cohorts to leave out; 3 is usual with gamma.
    exclude_cohorts, exclude_years: years of birth and calendar years to leave out.
    search: full; or quick, which fits M with a free alpha several times as fast, but now and then ends at
        another local optimum.
    Returns a Fit.

    >>> data = lt.example("denmark", "male").select(ages=(55, 89))
    >>> lt.fit(data, "M7", clip_cohorts=3)
    <Fit M7, Poisson: ages 55-89, 1974-2012, deviance 1,181.1, 181 parameters, 1353 cells>
    """
    result = estimate(data, Specification(model, family, link, **options))
    warn(*result.warnings)
    return result


@spelt_out(Specification, "family", default="as in fit")
def xc_profile(data: MortalityData, model: str = "M8", **options: Unpack[RefitKeywords]) -> pd.Series:
    """Show how the fit of M8 depends on xc, the age at which its cohort effect vanishes.

    data: from `read` or `example`. model: M8 or M8*.
    family, link, method, alpha, centre, normalise, positive_beta, smooth_beta, scale, weights, clip_cohorts,
        exclude_cohorts, exclude_years, search: as for `fit`. xc: ignored, as the profile varies it.
    Returns -2 log L above its least value, by xc, for up to 12 ages spread over those of the data.

    >>> data = lt.example("denmark", "male").select(ages=(55, 89))
    >>> int(lt.xc_profile(data, clip_cohorts=3).idxmin())
    89
    """
    spec = Specification(model, **options)
    ages = np.unique(np.linspace(data.ages[0], data.ages[-1], 12).round())
    profile = pd.Series(
        {xc: -2 * estimate(data, replace(spec, xc=xc)).loglik for xc in ages}, name="deviance"
    )
    return (profile - profile.min()).rename_axis("xc")


def estimate(data: MortalityData, spec: Specification) -> Fit:
    """`fit` without the warnings, which stay on the result."""
    if not isinstance(data, MortalityData):
        raise InputError(f"data must come from lcteach.read or lcteach.example, not {type(data).__name__}")
    if spec.structure.needs_xc and spec.xc is None:
        return _profiled(data, spec)
    if not data.has_counts:
        if spec.method != "svd":
            raise InputError(
                "the data has rates alone, and a likelihood needs deaths and exposure to know how precise "
                "each rate is; use method 'svd', or supply exposures"
            )
        spec = replace(spec, family="gaussian")
    with one_thread():
        return _estimate(data, spec)


def variant(
    base: Fit, data: MortalityData | None = None, model: str | Structure | None = None, **changes: Any
) -> Fit:
    """The same model on other ages or years, or with some settings changed."""
    data, spec = base.data if data is None else data, base.engine.spec
    first, last = data.years[0], data.years[-1]
    weights = spec.weights
    if weights is not None:
        weights = pd.DataFrame(weights, base.data.ages, base.data.years)
        weights = weights.reindex(index=data.ages, columns=data.years, fill_value=1.0)
    kept: dict[str, Any] = {
        "weights": weights,
        "xc": base.xc,
        "exclude_years": [t for t in spec.exclude_years if first <= t <= last],
        "exclude_cohorts": [
            c for c in spec.exclude_cohorts if first - data.ages[-1] <= c <= last - data.ages[0]
        ],
    }
    return estimate(data, replace(spec, model=model or spec.model, **(kept | changes)))


def _profiled(data: MortalityData, spec: Specification) -> Fit:
    """The best whole age within the fitted ages, as in Butt and Haberman (2010, 3.4)."""
    first, last = int(data.ages[0]), int(data.ages[-1])
    step = max(1, (last - first) // 8)
    fits: dict[int, Fit] = {}
    candidates = {*range(first, last, step), last}
    while candidates:
        fits |= {xc: estimate(data, replace(spec, xc=xc)) for xc in sorted(candidates)}
        best = max(fits, key=lambda xc: fits[xc].loglik)
        step = (step + 1) // 2
        candidates = {xc for reach in (1, step) for xc in (best - reach, best + reach) if first <= xc <= last}
        candidates -= set(fits)
    edge = ", at the edge of the ages searched" if best in (first, last) else ""
    note = f"xc = {best} was chosen from the deviance profile{edge}."
    chosen = fits[best]
    engine = replace(chosen.engine, spec=spec)
    return replace(chosen, n_params=chosen.n_params + 1, notes=(*chosen.notes, note), engine=engine)


def _require_fit_for_bands(spec: Specification) -> None:
    if spec.family not in ("poisson", "binomial") or spec.scale == "age":
        raise InputError(
            "ungrouped cells are smoother than real ones, so their own dispersion cannot be estimated; "
            "use the poisson or binomial family, with scale 'constant' for overdispersion"
        )


def _estimate(data: MortalityData, spec: Specification) -> Fit:
    structure = spec.structure if spec.xc is None else spec.structure.with_xc(spec.xc)
    family = family_of(spec.family, spec.link)
    cells, notes = cells_of(data, spec, family)
    predictor = Predictor(
        structure, data.ages.to_numpy(), data.years.to_numpy(), data.years[cells.used.any(0)][-1]
    )
    space = space_of(predictor, spec.positive_beta, spec.spline_df(len(data.ages)))
    problem = Problem(predictor, family, cells, space)
    require_estimable(data, problem)
    # A fixed alpha is estimated from the data too, and counts as a free one would.
    n_params = dimension(predictor, space, cells.used)
    bands, counted = None, cells
    if data.bands:
        _require_fit_for_bands(spec)
        bands = membership(data.ages, data.bands)
        counted = cells.summed(bands)
        # A series by age has only as many values to estimate as there are bands.
        splines = spec.spline_df(len(data.ages)) or len(data.ages)
        sizes = [
            splines if b in predictor.betas else len(data.ages) for b in predictor.blocks if b.axis == "age"
        ]
        n_params -= sum(max(size - len(bands), 0) for size in sizes)
        notes.append(
            "The deaths were ungrouped, so the fit is judged on the bands in which they were counted."
        )
    if (df := int(counted.used.sum()) - n_params) < 1:
        raise InputError(f"{structure.name} has as many parameters as cells here; widen `ages` or `years`")
    alpha = None
    if spec.alpha != "free":
        alpha = fixed_alpha(data, problem, str(spec.alpha))
        last = int(np.flatnonzero(cells.used.any(0))[-1])
        ends = [slice(b.at.start + last, b.at.start + last + 1) for b in predictor.blocks if b.axis == "year"]
        problem = replace(problem, space=space.holding(predictor.alpha, *ends * (spec.alpha == "last")))

    if spec.alpha == "last" and predictor.cohort:
        notes.append(
            "The cohort term moves the last year off its crude rates; jump_off 'observed' starts from them."
        )

    if spec.search == "quick" and predictor.cohort and predictor.betas:
        notes.append("The quick search was used; the full one may find another optimum.")

    shares = scale = None
    if spec.method != "likelihood":
        solution, shares = solve_svd(problem, str(spec.alpha), spec.method == "svd_adjusted")
    else:
        mixed = isinstance(family, PoissonGamma)
        first = replace(problem, family=family_of("poisson", None)) if mixed else problem
        solution = best_solution(first, alpha, quick=spec.search == "quick")
        if mixed:
            phi = moment_phi(
                family.mean(problem.eta(solution.theta), cells), cells, family.name == "negbin_age"
            )
            start = replace(problem, cells=replace(cells, phi=phi))
            solution, cells = solve_poisson_gamma(start, solution.theta)
            problem, n_params = replace(problem, cells=cells), n_params + phi.size
        elif spec.scale == "age":
            solution, scale = solve_jointly(problem, solution.theta)
            n_params += scale.size

    centre = spec.centre or (None if spec.alpha != "free" else "last" if structure.trend else "mean")
    constraints = Constraints(predictor, cells.used, str(spec.alpha), centre, spec.normalise)
    theta = constraints.apply(solution.theta)
    found, drifts = doubts(data, problem, replace(solution, theta=theta))
    if data.bands and predictor.cohort:
        found.append(BLURRED)
    return Fit(
        data=data,
        converged=solution.converged and not drifts,
        n_params=n_params,
        xc=spec.xc,
        variance_explained=None if shares is None else float(shares[: len(predictor.period)].sum()),
        warnings=tuple(found),
        notes=tuple(notes),
        engine=Optimum(
            spec, problem, constraints, theta, theta if alpha is None else solution.theta, df, scale, bands
        ),
    )
