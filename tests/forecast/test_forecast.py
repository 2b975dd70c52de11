import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import poisson
from statsmodels.tsa.arima.model import ARIMA

import lcteach as lt
from lcteach.forecast import arima
from lcteach.forecast.resampling import Resampler
from lcteach.models import refit
from lcteach.models.deviance_residuals import deaths_of_residuals, deviance_residuals
from lcteach.models.solver import solve


@pytest.mark.parametrize(
    ("order", "trend", "theirs"),
    [
        ((0, 1, 3), "drift", "t"),
        ((1, 1, 0), "drift", "t"),
        ((1, 1, 1), "none", "n"),
        ((2, 0, 0), "drift", "c"),
        ((0, 2, 1), "none", "n"),
        ((1, 1, 0), "trend", [0, 1, 1]),
    ],
)
@pytest.mark.parametrize("gap", [False, True])
def test_arima_agrees_with_statsmodels(order, trend, theirs, gap):
    e = np.random.default_rng(1).standard_normal(83)
    series = e[3:] + 0.5 * e[2:-1] + 0.3 * e[:-3] - 0.4 * (trend != "none")
    for _ in range(order[1]):
        series = np.cumsum(series)
    series[30 : 30 + 4 * gap] = np.nan
    ours = arima.estimate(arima.Arima(*order, trend), series[:, None], "series")
    with warnings.catch_warnings(action="ignore"):
        other = ARIMA(series, order=order, trend=theirs).fit(method_kwargs={"maxiter": 500})
    # At our estimates their likelihood is ours, and their own search finds nothing better.
    drift = ours.trend[:, 0] / [1, 2][: len(ours.trend)]
    assert other.model.loglike(np.r_[drift, ours.arma[:, 0], ours.sigma**2]) == approx(
        ours.loglik[0], abs=2e-3
    )
    assert ours.loglik[0] > other.llf - 2e-3
    with warnings.catch_warnings(action="ignore"):  # their search can stop short, so let it go on from ours
        other = other.model.fit(np.r_[drift, ours.arma[:, 0], ours.sigma**2])
    assert ours.sigma[0] ** 2 == approx(other.params[-1], rel=5e-3)
    forecast, rng = other.get_forecast(10), np.random.default_rng(2)
    assert ours.forecast(np.zeros((10, 1)))[:, 0] == approx(forecast.predicted_mean, abs=0.05)
    paths = ours.forecast(
        rng.standard_normal((10, 20_000)), None, rng.standard_normal((len(ours.state), 20_000))
    )
    assert paths.std(1) == approx(forecast.se_mean, rel=0.03)


def test_box_jenkins_finds_an_autoregression():
    changes = [0.0]
    for shock in np.random.default_rng(3).standard_normal(300):
        changes.append(0.6 * changes[-1] + shock)
    result = lt.box_jenkins(pd.Series(np.cumsum(np.array(changes) - 1)), most=2)
    assert result.order == (1, 1, 0)
    estimate, error = result.coefficients.loc["(1,1,0)", "AR1"]
    assert estimate == approx(0.6, abs=0.1) and error == approx(((1 - estimate**2) / 300) ** 0.5, rel=0.05)
    assert result.unit_root["p"][0] > 0.05 > result.unit_root["p"][1]
    assert result.correlations.loc[1, "PACF"] == approx(estimate, abs=0.02)


def test_the_multivariate_walk(danish):
    fit = lt.fit(danish, "M7", clip_cohorts=3)
    changes = fit.kappa.diff().dropna()
    assert list(lt.project(fit, 10).kappa.iloc[-1]) == approx(list(fit.kappa.iloc[-1] + 10 * changes.mean()))
    for innovations in ("normal", "resampled"):
        paths = lt.simulate(fit, 10, 40_000, 1, innovations=innovations)
        ends = pd.DataFrame({i: paths.index(i).iloc[-1] for i in (1, 2, 3)})
        assert list(ends.std()) == approx(list(changes.std() * (10 + 100 / 38) ** 0.5), rel=0.03)
        assert np.allclose(ends.corr(), changes.corr(), atol=0.02)


def test_windows_shocks_and_jump_off(danish, lee_carter):
    k = lee_carter.kappa[1]
    assert lt.project(lee_carter, 1, lookback=11).kappa.loc[2013, 1] == approx(
        k[2012] + (k[2012] - k[2002]) / 10
    )
    calm = lt.project(lee_carter, 1, shock_years=[2011, 2012])
    assert calm.kappa.loc[2013, 1] == approx(k[2010] + 3 * (k[2010] - k[1974]) / 36)
    assert calm.dynamics.loc["kappa1", "sigma"] == approx(k.loc[:2010].diff().std())
    spread = (
        lt.simulate(lee_carter, 1, 20_000, 1, drift_uncertainty=False, shock_years=[2011, 2012])
        .index()
        .std(axis=1)
    )
    assert spread[2013] == approx(3**0.5 * k.loc[:2010].diff().std(), rel=0.03)
    observed = lt.project(lee_carter, 5, jump_off="observed")
    factors = np.exp(lee_carter.beta[1] * 5 * k.diff().mean())
    assert list(observed.m[2017]) == approx(list(danish.m[2012] * factors))
    assert list(observed.reduction_factors[2017]) == approx(list(factors))
    assert 1985 < lt.suggest_period(lee_carter, 15)[0] <= 1998


def test_lp_extrapolates_its_lines(danish):
    fit = lt.fit(danish, "LP")
    assert list(np.log(lt.project(fit, 7).m[2019])) == approx(list(fit.alpha + 7 * fit.parameters["trend"]))


def test_projected_cohorts_are_flagged(danish):
    projection = lt.project(lt.fit(danish, "M6", clip_cohorts=3, exclude_cohorts=[1940]))
    assert [projection.rests_on_projected_cohorts(x, 2013) for x in (58, 59, 73)] == [True, False, True]
    assert projection.gamma[1940] == approx(projection.gamma[[1939, 1941]].mean())


def test_simulated_quantiles_agree_with_analytic_ones(lee_carter):
    projection, paths = lt.project(lee_carter, 25), lt.simulate(lee_carter, 25, 40_000, seed=1)
    assert np.allclose(paths.quantile(0.975), lt.analytic_quantile(projection, 0.975), rtol=0.01)

    def value(source):
        return lt.annuity(source, 65, 2013)

    levels = [0.025, 0.5, 0.975]
    assert list(lt.analytic_interval(projection, value)) == approx(
        np.quantile(value(paths), levels), rel=1e-3
    )
    single = lt.simulate(lee_carter, 25, 40_000, seed=1, innovations="single_draw", drift_uncertainty=False)
    comonotonic = lt.analytic_interval(projection, value, levels, "comonotonic", drift_uncertainty=False)
    assert list(comonotonic) == approx(np.quantile(value(single), levels), rel=1e-3)


def test_crude_quantiles_add_poisson_noise(lee_carter):
    still = lt.simulate(lee_carter, 1, 20_000, 1, index_noise=False, drift_uncertainty=False)
    upper = still.quantile(0.9, exposure=pd.DataFrame({2013: {80: 1000.0}})).loc[80, 2013]
    assert 1000 * upper == approx(poisson.ppf(0.9, 1000 * lt.project(lee_carter).m.loc[80, 2013]), abs=1)


def test_model_error_is_small_where_the_model_is_true_and_is_shared_by_neighbours(danish, lee_carter):
    def error(fit, age):
        paths = lt.simulate(fit, 10, 4000, 1, model_error=True, index_noise=False, drift_uncertainty=False)
        return np.log(paths.rates(age).iloc[-1])

    m = np.exp(
        np.add(lee_carter.alpha.to_numpy()[:, None], np.outer(lee_carter.beta[1], -0.5 * np.arange(39)))
    )
    deaths = np.random.default_rng(1).poisson(100 * danish.exposure * m)
    true = lt.fit(lt.read(0 * danish.deaths + deaths, 100 * danish.exposure))
    assert error(true, 70).std() < 0.01 < 0.1 < error(lee_carter, 70).std()
    assert error(lee_carter, 70).corr(error(lee_carter, 72)) > 0.95
    assert error(lee_carter, 70).mean() == approx(np.log(lt.project(lee_carter).m.loc[70, 2022]), abs=0.01)


@pytest.mark.parametrize("family", ["poisson", "binomial", "negbin", "gaussian"])
def test_residual_to_deaths_and_back(thinned, family):
    fit = lt.fit(thinned.select((30, 98)), family=family)
    kind, cells = fit.engine.problem.family, fit.engine.problem.cells
    if family == "negbin":
        cells = replace(cells, phi=cells.phi + 0.05)
    residuals = np.random.default_rng(1).normal(0, 1.5, (5, *fit.engine.mu.shape))
    deaths = deaths_of_residuals(kind, residuals, fit.engine.mu, cells)
    back = deviance_residuals(kind, fit.engine.mu, replace(cells, deaths=deaths))
    rooted = (deaths > 0) & ((deaths < cells.size) | (family != "binomial"))
    assert np.abs(back - residuals)[rooted].max() < 1e-6
    assert (np.abs(back) <= np.abs(residuals))[~rooted].all() and (deaths >= 0).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"model": "M7", "family": "binomial"}, {"model": "H1"}, {"model": "LC2"}, {"family": "negbin_age"}],
)
def test_refits_reach_the_optimum_of_a_fit_from_scratch(danish, options):
    fit = lt.fit(danish, clip_cohorts=3, **options)
    resampler = Resampler(fit, "semiparametric", "observed")
    deaths = resampler.draw(np.random.default_rng(1), 6)
    thetas, outcomes = resampler.refit(deaths)
    assert (outcomes == refit.CONVERGED).all()
    for drawn, theta in zip(deaths, thetas, strict=True):
        exposure = resampler.cells.size - drawn / 2 * (fit.family == "binomial")
        fresh = lt.fit(
            lt.read(0 * danish.deaths + drawn, 0 * danish.deaths + exposure), clip_cohorts=3, **options
        )
        problem = fresh.engine.problem
        assert problem.family.total_deviance(problem.eta(theta), problem.cells) == approx(
            fresh.deviance, abs=1e-6
        )


@pytest.mark.filterwarnings("ignore::lcteach.FitWarning")
@pytest.mark.parametrize(
    ("strategy", "deaths"),
    [
        ("semiparametric", "fitted"),
        ("semiparametric", "observed"),
        ("residual", "fitted"),
        ("parametric", "fitted"),
    ],
)
def test_replicates_spread_as_theory_says(danish, strategy, deaths):
    fit = lt.fit(danish, "M5", scale="constant")
    kappa = lt.bootstrap(fit, 1000, strategy, seed=1, deaths=deaths).parameters["kappa1"]
    design = np.c_[np.ones(35), np.arange(35) - 17]
    variance = np.linalg.inv(design.T * fit.expected[2000].to_numpy() @ design)[0, 0]
    assert kappa.loc[2000].std() == approx((fit.dispersion * variance) ** 0.5, rel=0.12)


def test_the_parametric_strategy_depends_on_the_constraints():
    data = lt.example("denmark", "male").select((55, 98), (1990, 2012))

    def spread(strategy, normalise):
        replicates = lt.bootstrap(lt.fit(data, normalise=normalise), 250, strategy, seed=1)
        return lt.annuity(
            lt.simulate(replicates, seed=1, index_noise=False, drift_uncertainty=False), 65, 2013
        ).std()

    assert spread("semiparametric", "last") == approx(spread("semiparametric", "sum"))
    with pytest.warns(lt.FitWarning, match="choice of constraints"):
        assert spread("parametric", "last") > 2 * spread("parametric", "sum")


def test_sparse_replicates_are_steadied_and_counted(thinned):
    with pytest.warns(lt.FitWarning, match="no stable optimum"):
        replicates = lt.bootstrap(lt.fit(thinned), 150, seed=1)
    assert 0 < replicates.n_steadied < 40 and replicates.n_failed == 0


def test_failed_replicates_are_counted_and_then_stop_the_run(danish, monkeypatch):
    fit, calls = lt.fit(danish.select((60, 70), (2000, 2012)), positive_beta=True), []

    def fail_at_first(*args):
        calls.append(1)
        return replace(solve(*args), converged=len(calls) > failures)

    monkeypatch.setattr(refit, "solve", fail_at_first)
    failures = 1
    with pytest.warns(lt.FitWarning, match="1 of 100 refits"):
        assert lt.bootstrap(fit, 100, seed=1).n_failed == 1
    failures = 102
    with pytest.raises(lt.InputError, match="more than 1%"):
        lt.bootstrap(fit, 100, seed=1)


def test_messages_say_what_to_change(danish, lee_carter):
    with pytest.raises(lt.InputError, match="has 6 usable values.*lower the order"):
        lt.project(lt.fit(danish.select(years=(2007, 2012))), arima=(0, 1, 3))
    with pytest.raises(lt.InputError, match="horizon of at least 25"):
        lt.annuity(lt.project(lee_carter, 10), 65, 2013)
    with pytest.raises(lt.InputError, match="from 1 to 200"):
        lt.project(lee_carter, 10**9)
    with pytest.raises(lt.InputError, match="from 1 to 1,000,000"):
        lt.simulate(lee_carter, n=10**12)


def test_monte_carlo_error_matches_the_closed_form():
    found = lt.percentiles(np.random.default_rng(1).standard_normal(400_000), [0.975]).iloc[0]
    assert found["error"] == approx((0.975 * 0.025 / 400_000) ** 0.5 / 0.05845, rel=0.2)
    assert lt.relative_dispersion(np.linspace(0, 2, 1001)) == approx(1.8)


def test_a_backtest_sees_nothing_after_its_origin(danish, lee_carter):
    deaths = danish.deaths.copy()
    deaths.loc[:, 2001:] *= 2
    before, after = (
        lt.backtest(fit, [2000], n=200, seed=1)
        for fit in (lee_carter, lt.fit(replace(danish, deaths=deaths)))
    )
    limits = ["central", "lower", "upper"]
    assert before.cells[limits].equals(after.cells[limits])
    assert list(before.summary()["bias"] - after.summary()["bias"]) == approx([np.log(2)] * 3)
    early = lt.project(lt.fit(danish.select(years=(1974, 2000))), 10)
    actual = np.exp(-np.cumsum(np.diag(danish.m.loc[65:74, 2001:2010]))) @ 1.04 ** -np.arange(1, 11)
    assert before.value_errors().loc[65, 2000] == approx(lt.annuity(early, 65, 2001, term=10) - actual)


def test_robustness_cuts_each_end(danish, lee_carter):
    def value(projection):
        return lt.annuity(projection, 65, 2013)

    expected = [value(lt.project(lt.fit(danish.select(years=span)))) for span in ((1978, 2012), (1974, 2008))]
    assert list(lt.robustness(lee_carter, value, 25, [4]).loc[4]) == approx(expected)
    with pytest.raises(lt.InputError, match="horizon must be"):
        lt.robustness(lee_carter, value, 500)


def test_a_runaway_cohort_effect_is_steadied():
    fit = lt.fit(lt.example("denmark", "male").select((40, 95)), "M")
    with pytest.warns(lt.FitWarning, match="no stable optimum"):
        replicates = lt.bootstrap(fit, 25, seed=1)
    assert (
        replicates.n_failed == 0
        and replicates.parameters["gamma"].abs().max().max() < 4 * fit.gamma.abs().max()
    )


def test_centring_does_not_change_a_bootstrap_with_fixed_alpha(danish):
    replicates = [
        lt.bootstrap(lt.fit(danish, alpha="last", centre=centre), 20, seed=1) for centre in (None, "first")
    ]
    plain, centred = (lt.annuity(lt.simulate(each, seed=1), 65, 2013) for each in replicates)
    assert plain == approx(centred)


def test_doubtful_projections_warn(danish, lee_carter):
    with pytest.warns(lt.FitWarning, match="almost no trend risk"):
        lt.project(lee_carter, arima=(0, 1, 1), lookback=15)
    assert lt.project(lee_carter, arima="bic", lookback=20).warnings == ()
    deaths = danish.deaths.copy()
    deaths.loc[89] *= 0.85 ** np.arange(39)
    with pytest.warns(lt.FitWarning, match="not plausible at ages 89:"):
        lt.project(lt.fit(replace(danish, deaths=deaths), "LP"))
    with pytest.raises(lt.InputError, match="use exclude_years"):
        lt.project(lt.fit(danish, "AC"), shock_years=[2012])


def test_excluding_the_last_years_is_like_ending_earlier(danish):
    cut = lt.fit(danish.select(years=(1974, 2009)), "LP", alpha="last")
    excluded = lt.fit(danish, "LP", alpha="last", exclude_years=[2010, 2011, 2012])
    assert np.allclose(lt.project(excluded, 5).m[2017], lt.project(cut, 8).m[2017])


@pytest.mark.parametrize("alpha", ["mean", "last"])
def test_replicates_with_a_fixed_alpha_are_centred_on_the_fit(danish, alpha):
    fit = lt.fit(danish, "H0", alpha=alpha, clip_cohorts=3)
    replicates = lt.bootstrap(fit, 400, seed=1).parameters["alpha"]
    assert (replicates.mean(axis=1) - fit.alpha).abs().max() < 0.01


def test_slips_in_arguments_are_refused_and_not_answered(lee_carter):
    projection, paths = lt.project(lee_carter), lt.simulate(lee_carter, n=10)
    slips = {
        "no period index 0": lambda: paths.index(0),
        "unknown basis": lambda: projection.rests_on_projected_cohorts(65, 2013, "perod"),
        "not 97.5: write 0.95": lambda: lt.analytic_quantile(projection, 97.5),
        "not 95: write 0.95": lambda: lt.percentiles(np.arange(9.0), [95]),
        "none can be scored": lambda: lt.backtest(lee_carter, [2011], n=10, shock_years=[2012]),
    }
    for message, slip in slips.items():
        with pytest.raises(lt.InputError, match=message):
            slip()
