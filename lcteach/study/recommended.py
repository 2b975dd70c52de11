"""The settings that suit a population's data, each with its reason."""

import numpy as np

from lcteach import MortalityData, compare, overdispersion_tests
from lcteach.assess.trends import PANDEMIC, shock_years
from lcteach.errors import InputError, runs
from lcteach.forecast.blending import FEWEST_YEARS
from lcteach.models.fitting import estimate
from lcteach.models.specification import Specification

Advice = dict[str, tuple[object, str]]
YOUNGEST, OLDEST = 40, 95
YEARS, YEARS_OF_ONE_MODEL = 50, 25
FEWEST_DEATHS = 3  # a year, at the first and at the last age
CANDIDATES = ("LC", "H0", "H1", "Plat")


def recommended(population: MortalityData, both_sexes: bool) -> Advice:
    advice = _ages(population)
    ages = population.select(advice["ages"][0])  # type: ignore[arg-type]
    seen = ages.years[(ages.m > 0).any()]
    blended = ages.has_counts and len(seen) >= FEWEST_YEARS + len(PANDEMIC)
    years = [int(max(seen[0], seen[-1] + 1 - (YEARS if blended else YEARS_OF_ONE_MODEL))), int(seen[-1])]
    why = "Earlier years say little of today's trend." if years[0] > seen[0] else "All that have data."
    advice["years"] = years, why
    data = ages.select(years=years)
    shocks = shock_years(data)
    why = "These stray from the trend, so they set neither its slope nor its start."
    advice["shock_years"] = shocks, why if shocks else "No year strays far from the trend."
    if blended:
        advice["forecast"] = "blend", "A mean of several forecasts, which beats Lee-Carter in backtests."
        advice["pooled_trend"] = True, "Leaning on other countries' history cuts the error further."
        if both_sexes:
            advice["link_sexes"] = True, "One long-run trend keeps men's and women's rates from crossing."
    else:
        lack = "more years" if data.has_counts else "deaths and exposure"
        advice["forecast"] = "model", f"The blend would need {lack}."
    advice |= _model(data, blended)
    if blended:
        advice["prior_phi"] = "lee_carter", "Kan's method then has the prior that he gave it."
    advice["closure"] = "kannisto_by_year", "Rates go on improving above the last age."
    advice["one_year_risks"] = "all", "A year's news moves the model's error and any experience factor too."
    return advice


def _ages(data: MortalityData) -> Advice:
    recent = data.select(years=data.years[(data.m > 0).any()][-10:][[0, -1]])
    enough = recent.ages[
        recent.deaths.mean(axis=1) >= FEWEST_DEATHS if data.has_counts else (recent.m > 0).all(axis=1)
    ]
    usual = enough[(enough >= YOUNGEST) & (enough <= OLDEST)]
    if len(chosen := usual if len(usual) >= 10 else enough) < 2:
        raise InputError(
            f"fewer than two ages have {FEWEST_DEATHS} deaths a year, too few to model; use a table"
        )
    why = "Those of pensions; above them, counts are thin and less reliable."
    if (chosen[0], chosen[-1]) != (YOUNGEST, OLDEST):
        why = f"Of ages {runs(data.ages)}, those near pension age that have deaths enough."
    return {"ages": ([int(chosen[0]), int(chosen[-1])], why)}


def _model(data: MortalityData, blended: bool) -> Advice:
    if not data.has_counts:
        return {
            "method": ("svd", "Rates alone have no likelihood."),
            "family": ("gaussian", "Least squares on log rates."),
        }
    advice: Advice = {}
    fits = {"LC": estimate(data, Specification())}
    if blended:
        for name in CANDIDATES:
            try:
                fit = estimate(data, Specification(name, clip_cohorts=3))
            except InputError:
                continue
            fits |= {} if fit.warnings else {name: fit}
    best = "LC"
    if len(fits) > 1 and len({fit.n_obs for fit in fits.values()}) == 1:
        best = list(fits)[int(np.argmin(compare(fits.values())["BIC"]))]
        advice["model"] = best, "The closest candidate by BIC. It serves to show the data's structure."
        advice["candidates"] = list(fits), "Those that can be fitted soundly."
        advice["clip_cohorts"] = 3, "The first and last years of birth have too few cells."
    spread = f"The deviance is {fits[best].dispersion:.2f} per degree of freedom"
    if (overdispersion_tests(fits[best])["p"] < 0.01).any():
        key, value = ("scale", "constant") if data.bands else ("family", "negbin")
        return advice | {key: (value, f"{spread}: deaths vary more than Poisson counts.")}
    return advice | {"family": ("poisson", f"{spread}: Poisson variance is enough.")}
