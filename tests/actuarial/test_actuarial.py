from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.special import expit, kl_div

import lcteach as lt


def test_annuities_under_constant_mortality(constant):
    flat, r = constant(0.1), 0.9 / 1.05

    def value(**terms):
        return lt.annuity(flat, 60, 2013, **{"interest": 0.05} | terms)

    assert value(term=10) == approx(r * (1 - r**10) / (1 - r))
    assert value(term=10, timing="advance") == approx((1 - r**10) / (1 - r))
    assert value(term=2, deferment=3) == approx(r**4 + r**5)
    assert value() == approx(r * (1 - r**60) / (1 - r))
    curve = pd.Series({1: 0.01, 3: 0.03})
    assert value(term=4, interest=curve) == approx(
        0.9 / 1.01 + 0.81 / 1.02**2 + 0.729 / 1.03**3 + 0.6561 / 1.03**4
    )
    assert lt.life_expectancy(flat, 60, 2013) == approx(0.5 + 9 * (1 - 0.9**60))
    assert lt.life_expectancy(flat, 60, 2013, term=2) == approx(0.95 + 0.855)
    assert lt.life_table(flat, 60, 2013)["e"][60] == approx(0.5 + 9 * (1 - 0.9**60))


def test_kannisto_continues_a_logistic_curve():
    exposure = pd.DataFrame(1e6, range(60, 90), range(2000, 2010))
    law = expit(0.11 * (np.arange(60, 120) - 102))
    fit = lt.fit(lt.read(exposure.mul(law[:30], axis=0), exposure), "LP")
    assert list(lt.life_table(fit, 60, 2009)["q"]) == approx([*(1 - np.exp(-law)), 1], rel=1e-5)


def test_topping_out_is_a_quadratic_to_q_omega(lee_carter):
    projection = lt.project(lee_carter, 25)
    q = lt.life_table(projection, 65, 2013, "cohort", closure=lt.Closure("butt", 99, 0.5))["q"]
    assert [q[88], q[99], q[100]] == approx([projection.q.loc[88, 2036], 0.5, 1])
    assert np.diff(np.log(q.loc[88:99]), 3) == approx(np.zeros(9), abs=1e-9)


def test_a_table_is_closed_or_refused(lee_carter):
    for source, options, message in [
        (lee_carter, {"closure": None}, "name a closure"),
        (lt.fit(lt.example("denmark", "male").select((30, 56))), {}, "too young to close"),
        (lee_carter, {"interest": 4}, "write 0.04"),
    ]:
        with pytest.raises(lt.InputError, match=message):
            lt.annuity(source, 55, 2012, basis="period", **options)


def test_approximate_variance_matches_binomial_sampling(danish, lee_carter):
    q = lt.life_table(lee_carter, 65, 2012)["q"].to_numpy()
    lives = (danish.exposure + danish.deaths / 2).loc[65:, 2012].round().astype(int).to_numpy()
    drawn = np.tile(q, (20_000, 1))
    drawn[:, :25] = np.random.default_rng(1).binomial(lives, q[:25], (20_000, 25)) / lives
    values = np.cumprod(1 - drawn, 1) @ 1.04 ** -np.arange(1, len(q) + 1)
    assert lt.approximate_variance(lee_carter, 65, 2012, 0.04) == approx(values.var(), rel=0.04)


def cells(fit, deaths, exposure, years=(2010, 2011)):
    blank = pd.DataFrame(0.0, fit.data.ages, years)
    return lt.read(blank + deaths, blank + exposure)


def test_experience_uses_projected_rates_and_exact_limits(lee_carter):
    seen = lt.experience(lee_carter, cells(lee_carter, 2, 100, (2012, 2013)))
    assert list(seen.expected.loc[70]) == approx(
        [100 * lee_carter.m.loc[70, 2012], 100 * lt.project(lee_carter).m.loc[70, 2013]]
    )
    assert "2013 use projected rates" in seen.notes[0]
    row = seen.table("age", 5).loc["70-74"]
    assert [row["lower"], row["upper"]] == approx(
        stats.chi2.ppf([0.025, 0.975], [40, 42]) / 2 / row["expected"]
    )


def test_kans_posterior_and_predictive(lee_carter):
    result = lt.credibility(lee_carter, cells(lee_carter, 5, 100), "poisson_gamma", phi=0.1)
    expected = 100 * lee_carter.m.loc[70, 2010:2011].sum()
    shape, rate = 10 + 10, 10 + expected
    assert [result.factors[70], result.weights[70]] == approx([shape / rate, expected / rate])
    assert list(result.interval().loc[70]) == approx(stats.gamma.ppf([0.025, 0.975], shape, scale=1 / rate))
    limits = result.predictive(pd.Series({70: 30.0})).loc[70, ["lower", "upper"]]
    assert list(limits) == approx(stats.nbinom.ppf([0.025, 0.975], shape, rate / (rate + 30)), abs=1)
    still = lt.simulate(lee_carter, 1, 20_000, 1, index_noise=False, drift_uncertainty=False)
    factors = result.apply(still).rates(70).iloc[0] / still.rates(70).iloc[0]
    assert [factors.mean(), factors.std()] == approx([shape / rate, shape**0.5 / rate], rel=0.02)


def test_kans_prior_gives_the_diabetes_cohort_almost_no_weight():
    fit = lt.fit(lt.example("denmark", "male"), family="negbin_age")
    result = lt.credibility(fit, lt.example("danish_diabetes", "male"), "poisson_gamma")
    assert result.experience.ratio == approx(1.69, abs=0.01) and result.factors.mean() == approx(
        1.004, abs=0.001
    )


def test_limited_fluctuation(constant):
    fit = constant(1 - np.exp(-0.01)).fit
    # Two lives of 70 for the whole of 2010, with amounts 1 and 3; the second dies at its very end.
    members = {
        "birth": 1940.0,
        "entry": 2010.0,
        "exit": [2011.0, 2011 - 1e-9],
        "died": [0, 1],
        "amount": [1, 3],
    }
    portfolio = lt.read(pd.DataFrame(members))
    by_lives = lt.credibility(fit, portfolio, "limited_fluctuation", standard=100)
    assert by_lives.factors[70] == approx(1 + 0.1 * (50 - 1), rel=1e-5)
    by_amounts = lt.credibility(fit, portfolio, "limited_fluctuation_amounts", standard=100)
    assert by_amounts.factors[70] == approx(1 + (1 / (100 * 2 * 10 / 16)) ** 0.5 * (75 - 1), rel=1e-5)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_smooth_predicts_held_out_years(sex):
    fit = lt.fit(lt.example("denmark", sex).select((40, 95)), family="negbin_age")
    portfolio = lt.example("danish_diabetes", sex)
    factors = lt.credibility(fit, portfolio.select(years=(1995, 2005))).factors
    later = lt.experience(fit, portfolio.select(years=(2006, 2009)))
    deviance = 2 * kl_div(later.actual.sum(axis=1), factors * later.expected.sum(axis=1)).sum()
    assert deviance <= 80


@pytest.mark.slow
@pytest.mark.parametrize("lives", [100, 1000, 10_000, 100_000])
def test_smooth_intervals_cover_a_known_factor(lee_carter, lives):
    rng, covered = np.random.default_rng(lives), []
    exposure = 0 * lee_carter.m.loc[:, 2008:] + lives / 35
    template = lt.read(0 * exposure, exposure, measure="deaths")
    for _ in range(60):
        truth = np.exp(rng.uniform(-0.5, 0.5) + rng.uniform(-0.015, 0.015) * (exposure.index - 72))
        deaths = rng.poisson((exposure * lee_carter.m.loc[:, 2008:]).mul(truth, axis=0))
        limits = lt.credibility(lee_carter, replace(template, deaths=0 * exposure + deaths)).interval()
        covered.append(((limits["lower"] < truth) & (truth < limits["upper"])).mean())
    assert 0.91 < np.mean(covered) < 0.99


def test_the_factor_fades_at_the_oldest_ages(lee_carter):
    exposure = 0 * lee_carter.m.loc[:80, 2010:] + 1e5
    result = lt.credibility(lee_carter, lt.read(2 * exposure * lee_carter.m.loc[:80, 2010:], exposure))
    projection = lt.project(lee_carter)
    m = [
        -np.log1p(-lt.life_table(p, 65, 2013)["q"].loc[:119]) for p in (result.apply(projection), projection)
    ]
    assert list((m[0] / m[1])[[70, 80, 95, 110, 115]]) == approx([2, 2, 2**0.5, 1, 1], rel=0.01)


BOOK = pd.DataFrame({"age": 60, "product": ["annuity", "term"], "amount": [100, 1000], "term": 2})


def test_stresses_and_risk_margins_by_hand(constant):
    """q is 0.1 and v is 0.8, for an annuity of 100 and an assurance of 1,000 over two years."""
    result = lt.value_book(constant(0.1), BOOK, 2013, 0.25)
    # Annuity 100 (0.72 + 0.5184) = 123.84; assurance 1000 (0.08 + 0.0576) = 137.6.
    assert result.best_estimate == approx(261.44)
    assert list(result.cash_flows) == approx([0, 190, 171])
    assert result.duration == approx((152 + 2 * 109.44) / 261.44)
    # At q = 0.115 the assurance is 157.136, and at 0.08 the annuity is 127.7696.
    # The catastrophe costs 0.0015 x 0.8 x (1000 - 80).
    assert list(result.stresses) == approx([19.536, 3.9296, 1.104])
    now = (19.536**2 + 3.9296**2 + 1.104**2 - 0.5 * 19.536 * 3.9296 + 0.5 * 19.536 * 1.104) ** 0.5
    assert result.scr == approx(now)
    # A year on, 90% are alive with one year to go: losses 12, 1.6 and 1.2 each.
    later = 0.9 * (144 + 2.56 + 1.44 - 9.6 + 7.2) ** 0.5
    assert result.risk_margin(date(2027, 1, 29)) == approx(0.06 * (0.8 * now + 0.64 * later))
    assert result.risk_margin(date(2027, 1, 30)) == approx(0.0475 * (0.8 * now + 0.96 * 0.64 * later))
    assert result.risk_margin(date(2028, 1, 1), taper=0.3) == approx(
        0.0475 * (0.8 * now + 0.5 * 0.64 * later)
    )


def test_each_sex_has_its_own_basis(constant, lee_carter):
    book = pd.DataFrame({"sex": ["male", "female"], "age": 60, "amount": 1, "term": 1})
    assert lt.value_book(
        {"male": constant(0.1), "female": constant(0.05)}, book, 2013, 0
    ).best_estimate == approx(1.85)
    with pytest.raises(lt.InputError, match="female lives but the basis is male"):
        lt.value_book(lt.project(lee_carter), book, 2013)


def test_book_values_and_individual_risk(constant, lee_carter):
    paths, book = (
        lt.simulate(lee_carter, 40, 50, seed=1),
        pd.DataFrame({"age": [60], "amount": 7, "deferment": 5}),
    )
    assert lt.book_values(paths, book, 2013, timing="advance") == approx(
        7 * lt.annuity(paths, 60, 2013, deferment=5, timing="advance")
    )
    still = lt.simulate(constant(0.1).fit, 2, 40_000, seed=1)
    for lives in (1, 400):
        policies = pd.DataFrame({"age": [60], "product": "term", "term": 1, "amount": 10, "lives": lives})
        values = lt.book_values(still, policies, 2013, 0, individual=True, seed=1)
        assert [values.mean(), values.std()] == approx([lives, 10 * (lives * 0.09) ** 0.5], rel=0.04)
        assert np.quantile(values, 0.99) == approx(10 * stats.binom.ppf(0.99, lives, 0.1), rel=0.02)
    annuitants = pd.DataFrame({"age": [60], "term": 1, "amount": 10, "lives": 400})
    assert lt.book_values(still, annuitants, 2013, 0, individual=True, seed=1).std() == approx(60, rel=0.02)


def test_one_year_view_follows_the_updated_drift(danish):
    # With so many deaths the refit recovers next year's kappa, and its shock enters the drift over 39 years.
    fit = lt.fit(lt.read(1e4 * lt.fit(danish, "M5").expected, 1e4 * danish.exposure), "M5")
    kappa = lt.one_year_on(fit, 20, 4000, seed=1).index(1).loc[2033]
    shock = fit.kappa[1].diff().std() * (1 + 1 / 38) ** 0.5
    assert kappa.std() == approx(shock * (1 + 20 / 39), rel=0.04)
    assert kappa.mean() == approx(lt.project(fit).kappa.loc[2033, 1], abs=0.003)


def test_size_of_the_trend_stress(population):
    """A published run-off stress for a man of 70 in England and Wales is 6.3%; one year's is lower."""
    fit = lt.fit(population("england_wales_males").select((50, 100), (1961, 2010)))
    views = [lt.simulate(fit, 40, 5000, 1), lt.one_year_on(fit, 40, 2000, 1)]
    run_off, one_year = (lt.value_at_risk(lt.annuity(paths, 70, 2011, 0.03))["capital"] for paths in views)
    assert 0.02 < one_year < run_off and run_off == approx(0.063, abs=0.015)
