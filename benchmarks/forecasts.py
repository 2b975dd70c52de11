"""How well the blend forecasts the populations under data/hmd, against Lee-Carter with model error."""

import copy
import itertools
import sys
import warnings
from dataclasses import replace

from common import SEXES, countries, lt, population
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pool import without

from lcteach.forecast.blending import Recipe
from lcteach.forecast.pooled_trend import TERMS

ORIGINS, AGES = range(1984, 2010, 5), (55, 89)
VINTAGES = (*ORIGINS, 2014)
FORECASTS = {
    "Lee-Carter": lambda data, peers, country: lt.fit(data),
    "Blend": lambda data, peers, country: lt.blend(data),
    "Blend with peers": lambda data, peers, country: lt.blend(data, peers),
    "Pooled": lambda data, peers, country: pooled(data, country),
}


def pooled(data, country):
    """The blend with a pooled trend that has never seen this country."""
    return replace(lt.blend(data), pooled_trend=True, recipe=Recipe(pool=without(country, TERMS, VINTAGES)))


def history(country, sex, origin, ages=AGES):
    data = population(country, sex)
    return data.select(ages, (max(origin - 29, data.years[0]), origin))


def scores(source, country, sex, n=2000):
    """The errors in the 10 and the 20 years after the data, and how the 95% intervals did."""
    origin, ages = source.data.years[-1], source.ages[[0, -1]]
    later = population(country, sex).select(ages, (origin + 1, min(origin + 20, 2019)))
    observed = np.log(np.maximum(later.deaths, 0.5) / later.exposure.where(later.exposure > 0))
    error = np.log(lt.project(source, len(later.years)).m) - observed
    row = {"country": country, "error": error.iloc[:, :10].abs().mean(axis=None)}
    row |= {"bias": error.iloc[:, :10].mean(axis=None)}
    if len(later.years) == 20:
        row["error, 20 years"] = error.abs().mean(axis=None)
    if not n:
        return row
    paths = lt.simulate(source, len(later.years), n, seed=1, model_error=True)
    limits = paths.quantile([0.025, 0.975], later.exposure)
    low, high = (np.log(np.maximum(limits.loc[p], 0.5 / later.exposure)) for p in (0.025, 0.975))
    miss = ((low - observed).clip(lower=0) + (observed - high).clip(lower=0)).iloc[:, :10]
    row |= {"coverage": (miss.stack().dropna() < 1e-12).mean()}
    row |= {"score": ((high - low).iloc[:, :10] + 40 * miss).mean(axis=None)}
    if len(later.years) == 20:
        alive = np.exp(-np.cumsum(np.diag(later.m.loc[65:])))
        actual, values = alive @ 1.04 ** -np.arange(1, 21), lt.annuity(paths, 65, origin + 1, term=20)
        low, middle, high = np.quantile(values, [0.025, 0.5, 0.975]) / actual - 1
        row |= {
            "annuity bias": middle,
            "annuity inside": float(low <= 0 <= high),
            "annuity width": high - low,
        }
    return row


def over_all(work, origins=ORIGINS):
    def one(country):
        with warnings.catch_warnings(action="ignore", category=lt.FitWarning):
            return [row for sex in SEXES for origin in origins for row in work(country, sex, origin)]

    return pd.DataFrame(itertools.chain(*Parallel(2)(map(delayed(one), countries()))))


def accuracy(ages=AGES):
    def work(country, sex, origin):
        peers = [history(other, sex, origin, ages) for other in countries() if other != country]
        for name, make in FORECASTS.items():
            source = make(history(country, sex, origin, ages), peers, country)
            yield {"forecast": name} | scores(source, country, sex)

    found = over_all(work)
    print(f"Ages {ages}", found.groupby("forecast", sort=False).mean(numeric_only=True).round(4), sep="\n")
    print(found.pivot_table("error", "country", "forecast", sort=False).round(3))


def all_ages():
    accuracy((0, 100))


def chosen(found, measure):
    """Each country's rows under the recipe that did best on the other countries."""
    rows = []
    for country, own in found.groupby("country"):
        best = found[found["country"] != country].groupby("recipe", sort=False)[measure].mean().idxmin()
        rows.append(own[own["recipe"] == best])
    return pd.concat(rows)


def left_out():
    """Each country is forecast with the constants that did best on the others."""

    def windows(country, sex, origin):
        blend = lt.blend(history(country, sex, origin))
        for recipe in itertools.starmap(Recipe, itertools.product((8, 10, 15), (10, 15, 20))):
            yield {"recipe": recipe} | scores(replace(blend, recipe=recipe), country, sex, n=0)

    best = chosen(over_all(windows), "error").groupby("country")["recipe"].first()

    def surprises(country, sex, origin):
        blend = lt.blend(history(country, sex, origin))
        for size in (0.004, 0.006, 0.008, 0.01, 0.012):
            recipe = replace(best[country], surprise=size)
            yield {"recipe": size} | scores(replace(blend, recipe=recipe), country, sex, n=1000)

    found = chosen(over_all(surprises), "score")
    print("Leaving one country out", found.mean(numeric_only=True).round(4).to_dict())
    print("Windows chosen", best.value_counts().to_dict(), "and surprises", sorted(set(found["recipe"])))


def pooling():
    """The pooled trend without each of its terms, at other weights, and with other widths of interval."""
    variants = {f"without {term}": tuple(one for one in TERMS if one != term) for term in TERMS}

    def work(country, sex, origin):
        blend = pooled(history(country, sex, origin), country)
        recipes = {name: {"pool": without(country, terms, VINTAGES)} for name, terms in variants.items()}
        recipes |= {f"weight {weight}": {"pooled_weight": weight} for weight in (0.5, 0.6, 0.7, 0.8, 0.9, 1)}
        recipes |= {f"spread {spread}": {"pooled_spread": spread} for spread in (0.6, 0.7, 0.8, 0.9, 1)}
        for name, changes in recipes.items():
            varied = copy.copy(blend)  # keeps the members' fits, which these changes do not touch
            vars(varied).update(recipe=replace(blend.recipe, **changes), _models=blend._models)
            yield {"recipe": name} | scores(varied, country, sex, n=1000 * name.startswith("spread"))

    found = over_all(work)
    print(found.groupby("recipe", sort=False).mean(numeric_only=True).round(4))
    for kind, measure in (("weight", "error"), ("weight", "error, 20 years"), ("spread", "score")):
        best = chosen(found[found["recipe"].str.startswith(kind)], measure)
        print(
            f"Chosen on the other ten by {measure}:",
            sorted(set(best["recipe"])),
            best[measure].mean().round(4),
        )


def slowdown():
    """From 2014 to 2019, when improvement had slowed."""

    def work(country, sex, origin):
        for name in ("Lee-Carter", "Blend", "Pooled"):
            source = FORECASTS[name](history(country, sex, origin), (), country)
            yield {"forecast": name} | scores(source, country, sex, n=0)

    print("From 2014", over_all(work, [2014]).groupby("forecast").mean(numeric_only=True).round(4), sep="\n")


def sparse():
    """From a hundredth of the deaths, scored against the whole population's rates."""

    def work(country, sex, origin):
        data = history(country, sex, origin)
        deaths = np.random.default_rng(origin).binomial(data.deaths.round().astype(int), 0.01)
        few = lt.read(0 * data.deaths + deaths, data.exposure / 100)
        for name in ("Lee-Carter", "Blend", "Pooled"):
            yield {"forecast": name} | scores(FORECASTS[name](few, (), country), country, sex, n=0)

    print("A hundredth of the deaths", over_all(work).groupby("forecast")["error"].mean().round(3).to_dict())


def plausibility():
    """Sixty years on from 2019, at ages 40-95."""
    for linked, pool in ((False, False), (True, False), (True, True)):
        ratios, steps = {}, {}
        for country in countries():
            data = [population(country, sex).select((40, 95), (1970, 2019)) for sex in SEXES]
            blends = (lt.blend(data[i], [data[1 - i]] * linked, pooled_trend=pool) for i in (0, 1))
            men, women = (lt.project(blend, 60).m for blend in blends)
            ratios[country] = (men / women).loc[65:].min(axis=None)
            steps[country] = min((m / m.shift(5)).min(axis=None) for m in (men, women))
        print(
            f"Sexes linked: {linked}; pooled: {pool}. From 65, men's rate is at least "
            f"{min(ratios.values()):.2f} of women's; a rate is at least {min(steps.values()):.2f} of that "
            "five years younger"
        )


if __name__ == "__main__":
    pd.set_option("display.width", 200, "display.max_columns", 20)
    for part in (accuracy, all_ages, left_out, pooling, slowdown, sparse, plausibility):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
