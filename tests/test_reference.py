"""Results of other software, and the papers' own figures.

danish_reference.jsonl holds the fits on the shipped data, each with its source (StMoMo, gnm, glm or a
direct maximisation), so that they are checked anywhere.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import lcteach as lt

DANISH = (Path(__file__).parent / "danish_reference.jsonl").read_text(encoding="utf-8").splitlines()


def assert_matches(line, data):
    options = {
        key: line[key] for key in ("model", "family", "link", "alpha", "clip_cohorts", "xc") if key in line
    }
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        fit = lt.fit(data.select(line["ages"], line["years"]), **options)
    if not line["converged"]:
        assert raised and issubclass(raised[0].category, lt.FitWarning) and "drifts" in fit.warnings[0]
        return
    assert fit.converged and not raised
    for key in ("n_params", "n_obs"):
        assert getattr(fit, key) == line.get(key, getattr(fit, key))
    if line.get("may_be_local"):
        assert fit.deviance <= line["deviance"] * (1 + 1e-6)
        return
    if "deviance" in line:
        assert fit.deviance == approx(line["deviance"], rel=1e-6)
    if "loglik" in line:
        assert fit.loglik == approx(line["loglik"], abs=0.05)
    projection = lt.project(fit, 25)
    for key, source in {"fitted": fit, "projected": projection}.items():
        rates = source.q if line["family"] == "binomial" else source.m
        for cell in line.get(key, []):
            assert rates.loc[cell["age"], cell["year"]] == approx(cell["rate"], rel=1e-4)
    if terms := dict(line.get("annuity", {})):
        expected = terms.pop("value")
        assert lt.annuity(projection, **terms) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "line", [*map(json.loads, DANISH)], ids=lambda line: f"{line['model']}-{line['family']}"
)
def test_danish_fits(line):
    assert_matches(line, lt.example("denmark", line["sex"]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The .* projection is not plausible")  # the pensioners' extreme ages
def test_fits_on_other_populations(shared, population):
    lines = map(json.loads, (shared / "reference" / "fits.jsonl").read_text(encoding="utf-8").splitlines())
    others = [line for line in lines if line["data"] != "denmark"]
    assert others
    for line in others:
        assert_matches(line, population(line["data"], line["sex"]))


@pytest.mark.parametrize(
    ("method", "rates", "tolerance"),
    [
        ("svd", [0.0170564644, 0.046566101, 0.129393534], 1e-7),
        ("svd_adjusted", [0.0170021209, 0.0464452876, 0.129223751], 1e-4),
    ],
)
def test_svd_matches_r_demography(danish, method, rates, tolerance):
    fit = lt.fit(danish, method=method)
    assert fit.variance_explained == approx(0.926151234)
    assert list(fit.m.loc[[65, 75, 85], 2007]) == approx(rates, rel=tolerance)


@pytest.mark.parametrize(
    ("sex", "logliks", "statistics", "drift"),
    [
        ("male", [-36899.9, -29137.7, -28210.9], [284.65, 9.46, 20.05], -1.3905),
        ("female", [-25564.7, -25438.2, -25159.9], [16.73, 8.91, 9.97], -1.6850),
    ],
)
def test_kan_tables(population, sex, logliks, statistics, drift):
    data = population("netherlands", sex).select((0, 99), (1950, 2009))
    fits = [lt.fit(data, family=family, alpha="last") for family in ("poisson", "negbin", "negbin_age")]
    assert [fit.loglik for fit in fits] == approx(logliks, abs=0.06)
    assert [fit.n_params for fit in fits] == [258, 259, 358]
    assert list(lt.overdispersion_tests(fits[0])["statistic"]) == approx(statistics, abs=0.006)
    assert lt.project(fits[0]).dynamics.loc["kappa1", "drift"] == approx(drift, abs=1e-4)
    assert lt.likelihood_ratio(fits[1], fits[2]).p < 1e-6
    choice, published = (
        lt.box_jenkins(fits[0].kappa[1]),
        {"male": [-1.3997, 0.4316], "female": [-1.7017, 0.3601]},
    )
    assert choice.order == (0, 1, 3)
    assert list(choice.coefficients.loc["(0,1,3)", "drift"]) == approx(published[sex], abs=0.005)


@pytest.mark.parametrize(
    ("name", "ages", "years", "options", "order"),
    [
        (
            "england_wales_males",
            (55, 89),
            (1961, 2007),
            {"exclude_cohorts": [1886], "clip_cohorts": 3},
            "M7 M H1 M6 M8 LC2 LC M5",
        ),
        ("usa", (20, 89), (1961, 2006), {}, "M7* M6* H1 LC2 M5* LC"),
    ],
)
def test_butt_rankings(population, name, ages, years, options, order):
    data = population(name).select(ages, years)
    fits = {model: lt.fit(data, model, "binomial", **options) for model in order.split()}
    assert list(lt.compare(fits).sort_values("AIC").index) == order.split()


@pytest.mark.filterwarnings("ignore:The .* projection is not plausible")
def test_findings_on_the_uk_pensioners(population):
    data = population("uk_male_pensioners").select((51, 104))
    assert lt.actual_expected(lt.fit(data, "LP", "binomial"))["difference"].abs().max() < 1e-3

    def lifetime(source):
        return lt.life_expectancy(source, 65, 2003)

    poisson = lifetime(lt.project(lt.fit(data)))
    shift = {
        k: abs(lifetime(lt.project(lt.fit(data, "LC", "binomial", k))) - poisson)
        for k in ("cloglog", "probit")
    }
    assert shift["cloglog"] < 0.03 and shift["probit"] > 0.2

    widths = {}
    for scale in (None, "age"):
        fit = lt.fit(data, family="binomial", scale=scale)
        replicates = lt.bootstrap(fit, 1000, "residual", seed=1)
        paths = lt.simulate(replicates, seed=1, index_noise=False, drift_uncertainty=False)
        widths[scale] = np.ptp(np.quantile(lt.life_expectancy(paths, 65, 2003, "period"), [0.025, 0.975]))
    assert fit.scale.loc[:55].mean() < 1 < fit.scale.loc[62:89].mean() and fit.scale.loc[100:].mean() < 1
    assert widths["age"] > widths[None]


def test_parameter_uncertainty_in_new_zealand(population):
    fit = lt.fit(population("new_zealand").select((0, 89), (1985, 2008)))
    sources = {"with": lt.bootstrap(fit, 5000, seed=1), "without": fit}
    rates = {k: lt.simulate(v, 24, 5000, seed=1, drift_uncertainty=False) for k, v in sources.items()}
    width = {k: (paths.quantile(0.975) - paths.quantile(0.025))[2030] for k, paths in rates.items()}
    assert list((width["with"] / width["without"])[[40, 60, 80]]) == approx([3.1, 1.2, 1.2], rel=0.07)


@pytest.mark.slow
def test_intervals_survive_the_backtest(population):
    scores = []
    for name in ("netherlands", "usa", "new_zealand"):
        for sex in ("male", "female"):
            fit = lt.fit(population(name, sex).select((55, 89), (1955, 2019)))
            scores.append(lt.backtest(fit, range(1984, 2010, 5), seed=1).summary())
    mean = sum(scores) / len(scores)
    print(mean)
    assert mean.loc["with model error", "coverage"] >= 0.89 and mean.loc["with model error", "score"] <= 0.54
    assert list(mean.loc["without model error", ["coverage", "score"]]) == approx([0.80, 0.69], abs=0.015)
