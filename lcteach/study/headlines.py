"""What one life of the study's headline age is worth, on its rates and on others."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Generic, NamedTuple

import numpy as np
import pandas as pd

import lcteach as lt
from lcteach.actuarial.basis import Basis, FloatOrArray
from lcteach.actuarial.closure import FOLLOWED_TO
from lcteach.actuarial.credibility import weigh
from lcteach.arrays import Array
from lcteach.assess.held_out import by_group, gains
from lcteach.display import listing
from lcteach.inputs.members.rating import RATED
from lcteach.study.analysis import Study
from lcteach.study.disclosure import disclosable_levels
from lcteach.study.liabilities import Liabilities, liabilities_of
from lcteach.study.valued import best_estimate_of


class Values(NamedTuple, Generic[FloatOrArray]):
    lifetime: FloatOrArray
    annuity: FloatOrArray


def values_on(study: Study, basis: Basis[FloatOrArray], age: int | None = None) -> Values[FloatOrArray]:
    return Values(study.life_expectancy(basis, age), study.annuity(basis, age))


def cohort_table(study: Study, basis: Basis[float], age: int) -> pd.DataFrame:
    return lt.life_table(basis, age, study.year, "cohort", closure=study.closure)


def share_outliving_the_fit(study: Study, projection: lt.Projection) -> float:
    """The share of the cohort who pass the last fitted age."""
    return cohort_table(study, projection, study.age)["l"].get(projection.ages[-1] + 1, 100_000) / 100_000


def sampling_error(study: Study, projection: lt.Projection) -> float:
    """The standard error of period life expectancy in the jump-off year."""
    fit = projection.indexed()[0] if projection.has_indices else study.fit
    return lt.approximate_variance(fit, study.age, projection.jump_off_year, closure=study.closure) ** 0.5


def cohort_q(study: Study, projection: lt.Projection) -> pd.DataFrame:
    """Each cohort's q: the age reached runs down, and the age at the valuation across.

    Cohorts that would outlive the projection are left out.
    """
    top = projection.ages[-1]
    followed = max(top, FOLLOWED_TO) if study.closure.by_year else top
    ages = range(max(projection.ages[0], followed + study.year - projection.years[-1]), top + 1)
    return pd.DataFrame({age: cohort_table(study, projection, age)["q"] for age in ages})


def values_by_candidate(
    study: Study, projections: Mapping[str, lt.Projection]
) -> tuple[pd.DataFrame, list[str]]:
    """Life expectancy and the annuity on each projection, and why any could not be valued."""
    own, rows, refused = study.annuity(study.projection), {}, []
    for name, projection in projections.items():
        try:
            found = values_on(study, projection)
            rows[name] = (*found, found.annuity / own - 1, getattr(projection.fit, "converged", True))
        except lt.InputError as error:
            refused.append(f"{name} is left out: {error}.")
    columns = ["life expectancy", "annuity", "against the study's", "converged"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="model"), columns), refused


def values_by_blend_member(study: Study, blend: lt.Blend) -> pd.DataFrame:
    """Life expectancy and the annuity if each member in turn were the whole blend."""
    alone = {name: replace(blend, recipe=replace(blend.recipe, alone=name)) for name in blend.weights.index}
    projections = {name: study.project(one) for name, one in alone.items()}
    found = values_by_candidate(study, projections)[0].drop(columns="converged")
    return found.rename(columns={"against the study's": "against the blend"}).rename_axis("member")


def interval_by_source(study: Study, stages: Iterable[lt.Paths]) -> pd.DataFrame:
    """The annuity's interval, as each source of uncertainty is added."""
    rows: dict[str, dict[str, float]] = {}
    held: tuple[str, ...] = ()
    for stage in stages:
        if added := listing(source for source in stage.sources if source not in held):
            held, values = stage.sources, study.annuity(stage)
            low, high = np.quantile(values, [0.025, 0.975])
            spread = {"width": high - low, "relative dispersion": lt.relative_dispersion(values)}
            rows[f"and {added}" if rows else added.capitalize()] = {"2.5%": low, "97.5%": high, **spread}
    sources = pd.DataFrame(rows).T.rename_axis("uncertainty held")
    sources.insert(3, "added", sources["width"].diff().fillna(sources["width"]))
    return sources


def analytic_limits(study: Study) -> list[float]:
    """The ends of the annuity's analytic 95% interval, allowing for noise in the indices alone."""
    limits = lt.analytic_interval(study.projection, study.annuity, [0.025, 0.975], drift_uncertainty=False)
    return list(limits)


def period_lifetimes(study: Study, paths: lt.Paths) -> pd.DataFrame:
    """Period life expectancy in some years up to the horizon (down), on each path."""
    horizon = study.settings.horizon
    years = range(study.year, paths.years[:horizon][-1] + 1, max(1, horizon // 8))
    return pd.DataFrame({t: study.life_expectancy(paths, year=t, basis="period") for t in years}).T


class Member(NamedTuple):
    lifetime: float
    annuity: float
    gap: float  # the annuity over the standard's, less 1
    simulated: Array | None  # the annuity on each path, if the standard has trend risk


def typical_member(study: Study, factors: lt.Credibility) -> Member:
    found, simulated = values_on(study, factors.apply(study.basis)), None
    if study.stages.standard.has_trend_risk:
        simulated = study.annuity(factors.apply(study.as_basis(study.paths)))
    return Member(found.lifetime, found.annuity, found.annuity / study.annuity(study.basis) - 1, simulated)


def figures_by_rating_level(study: Study, factors: lt.Credibility) -> pd.DataFrame:
    """Each rating level's deaths, factor, life expectancy and share of the whole book's value.

    What could describe a few members is left out.
    """
    found, liabilities, seen = factors.levels, liabilities_of(study), factors.rated()[0]
    book, groups = liabilities.book, liabilities.groups.loc[lambda all: all["sex"] == (study.sex or "")]
    for name, level in found.index:
        own = seen.bands.typical[level] if seen.bands and name == "amount" else level
        points = book[book["group"].isin(groups.index[groups[RATED + name] == level])]
        found.loc[(name, level), ["life expectancy", "share of value", "lives"]] = [
            study.life_expectancy(factors.of_group({name: own}).apply(study.basis)),
            best_estimate_of(study.stages, points) / liabilities.best_estimate,
            points["lives"].sum(),
        ]
    return disclosable_levels(found, study.stages)


def ratios_by_amounts(study: Study, factors: lt.Credibility) -> list[float]:
    """Actual over expected deaths by amounts: on factors by age alone, and with the rating factors too."""
    seen = factors.rated()[0]
    plain = weigh(replace(factors.experience, groups=None), "smooth", None, 1).factors.to_numpy()[:, None]
    return [seen.deaths[-1].sum() / (seen.exposure[-1] * one).sum() for one in (plain, by_group(factors))]


def rating_gains(study: Study, factors: lt.Credibility) -> pd.Series:
    return gains(study.stages.segment.portfolio, factors, partial(study.credibility, "smooth"))


def annuities_by_basis(liabilities: Liabilities) -> pd.DataFrame:
    """For each sex, the annuity on its standard and with its experience."""
    rows, used = {}, liabilities.bases(lambda study: study.basis)
    for sex, study in liabilities.studies.items():
        rows[sex] = {"table annuity": study.annuity(study.table)} if study.table else {}
        if study.has_population:
            rows[sex]["deviance"] = study.fit.deviance
            rows[sex]["population annuity"] = study.annuity(study.projection)
        if study.portfolio:
            seen = study.credibility().experience
            rows[sex] |= {"portfolio deaths": seen.actual.sum().sum(), "over expected": seen.ratio}
        rows[sex]["annuity used"] = study.annuity(used[sex])
    return pd.DataFrame(rows).T.rename_axis("sex")


def table_and_model(study: Study) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """The study's table beside its model, if it has one.

    Returns life expectancy and the annuity at three ages, and the q that the youngest of them will meet.
    """
    bases = (
        {"table": study.basis, "model": study.projection} if study.has_population else {"table": study.basis}
    )
    ages = [x for x in range(study.age, study.age + 21, 10) if all(x in one.ages for one in bases.values())]
    columns = {
        f"{value}, {name}": {age: of(basis, age) for age in ages}
        for value, of in {"life expectancy": study.life_expectancy, "annuity": study.annuity}.items()
        for name, basis in bases.items()
    }
    met = {name: cohort_table(study, basis, ages[0])["q"].iloc[:-1] for name, basis in bases.items() if ages}
    return pd.DataFrame(columns), met
