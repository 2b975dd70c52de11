"""Every check and reassuring sentence of the report, on data where it must fail and where it must pass."""

import re
import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from pytest import approx
from scipy import stats

import lcteach as lt
from lcteach import show

TRIALS = runpy.run_path(str(ROOT / "benchmarks" / "checks.py"))


@pytest.mark.parametrize("flaw", ["age", "year", "cohort"])
def test_neighbours_find_a_flaw_that_the_means_cannot(flaw):
    alarms = TRIALS["residual_alarms"]("Plat", flaw, 4)
    assert alarms.to_dict() == {along: along == flaw for along in ("age", "year", "cohort")}


def test_neighbours_seldom_raise_a_false_alarm():
    assert TRIALS["residual_alarms"]("LC", "none", 60).max() <= 2 / 60


def test_plats_model_fails_on_american_men(population):
    data = population("usa").select((20, 89), (1961, 2006))
    tests = lt.residual_patterns(lt.fit(data, "Plat", clip_cohorts=3))
    assert tests["void"].all() and not tests["pattern"].any() and tests["found"].all()


def test_neighbours_correlate_as_pandas_says(lee_carter):
    r, tests = lt.residuals(lee_carter, "pearson"), lt.residual_patterns(lee_carter)
    shifted = {"age": r.shift(), "year": r.shift(axis=1), "cohort": r.shift().shift(axis=1)}
    for along, other in shifted.items():
        assert tests.loc[along, "correlation"] == approx(r.stack().corr(other.stack()), abs=0.01)
    assert not lt.residual_patterns(lt.fit(lee_carter.data, alpha="last"))["void"]["age"]
    assert tests["void"].to_dict() == {"age": True, "year": True, "cohort": False}


def test_the_graduation_tests_against_scipy():
    expected = pd.Series(100.0, range(60, 90))
    actual = expected + np.repeat([12, -5, 8, -10], [10, 4, 11, 5])
    tests = lt.graduation_tests(actual, expected)
    square = (10 * 144 + 4 * 25 + 11 * 64 + 5 * 100) / 100
    assert tests["statistic"].tolist() == approx([square, 21, 2, 138 / 3000**0.5])
    runs = stats.hypergeom(30, 10, 21).cdf(2)
    wanted = [stats.chi2.sf(square, 30), stats.binomtest(21, 30).pvalue, runs, 2 * stats.norm.sf(2.5195)]
    assert tests["p"].tolist() == approx(wanted, rel=1e-3)
    fitted = lt.graduation_tests(actual, expected, parameters=2)["p"]
    assert fitted["chi-square"] == approx(stats.chi2.sf(square, 28))
    assert np.isnan(fitted["cumulative deviations"])


def test_thin_ages_are_joined_and_too_few_give_no_verdict():
    tests = lt.graduation_tests(pd.Series([3, 3, 1, 1, 4]), pd.Series([2.0, 3, 4, 1, 2]))
    assert tests.loc["chi-square", "statistic"] == approx(1 / 5 + 1 / 7)
    assert tests.loc[["signs", "runs"], "p"].isna().all()
    with pytest.raises(lt.InputError, match="9.0 expected deaths are too few"):
        lt.graduation_tests(pd.Series([3, 3]), pd.Series([5.0, 4]))
    with pytest.raises(lt.InputError, match="the same ages"):
        lt.graduation_tests(pd.Series([30, 30]), pd.Series([50.0, 40], [1, 2]))


def test_one_factor_mends_a_tables_level_but_not_its_slope():
    heavier = TRIALS["table_alarms"](1.2, "limited_fluctuation", 3)
    assert heavier["before"]["cumulative deviations"] == 1 and not heavier["after"].any()
    steeper = np.exp(0.03 * (np.arange(55, 90) - 76))
    assert TRIALS["table_alarms"](steeper, "limited_fluctuation", 3)["after"][["chi-square", "runs"]].all()
    assert not TRIALS["table_alarms"](steeper, "smooth", 3)["after"].any()


@pytest.fixture
def said(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda: capsys.readouterr().out


def study_of(deaths, exposure, **settings):
    pd.DataFrame({"deaths": deaths.stack(), "exposure": exposure.stack()}).to_csv("cells.csv")
    return lt.Study(deaths="cells.csv", **{"simulations": 50, "candidates": ["LC"]} | settings)


@pytest.fixture(scope="module")
def sound(lee_carter):
    """Deaths for which Lee-Carter and the Poisson variance are true."""
    return 0 * lee_carter.expected + np.random.default_rng(1).poisson(lee_carter.expected)


def test_a_check_that_was_not_made_is_not_passed_in_silence(said, danish):
    show.data_checks(lt.check(danish))
    assert said().startswith("No check on the data gives a warning.\n")
    show.data_checks(lt.check(danish.select(years=(2010, 2012))))
    assert "note on outlying years and outlying cohorts" in said()


def test_convergence_and_dispersion(said):
    study = lt.Study(ages=(55, 89), model="H1", alpha="free")
    show.fitted_model(study, study.fit)
    assert "did not reach a sound optimum" in said()
    study = lt.Study(ages=(55, 89), family="negbin")
    show.fitted_model(study, study.fit)
    assert "which is no test" in said()


def test_a_void_test_gives_no_verdict_and_a_pattern_is_a_warning(said, danish, sound, lee_carter):
    show.residual_patterns(lt.residual_patterns(lt.fit(lt.read(sound, danish.exposure), "Plat")))
    assert "by age, year and cohort is void" in (words := said()) and "find no pattern" in words
    show.residual_patterns(lt.residual_patterns(lee_carter))
    assert "by age and year is void" in (words := said()) and "Warning: The residuals show a" in words


def test_the_members_of_a_blend_can_fail(said, danish, sound):
    ripple = np.exp(0.15 * np.sin(danish.ages.to_numpy()[:, None] / 2) * np.sin(danish.years.to_numpy() / 2))
    for deaths, verdict in ((sound, "no pattern"), (sound * ripple, "Age-period-cohort and Plat")):
        show.members(study_of(deaths, danish.exposure, forecast="blend"))
        assert verdict in said()


def test_overdispersion(said, danish, sound):
    for deaths, verdict in ((sound, "No test rejects"), (danish.deaths, "Warning: The deaths are overd")):
        study = study_of(deaths, danish.exposure)
        show.overdispersion(study, {"poisson": study.fit})
        assert verdict in said()


def test_differencing_once(said):
    study, steps = lt.Study(ages=(55, 89)), np.random.default_rng(3).normal(-0.5, 1, 80)
    for index, verdict in ((steps.cumsum(), "is supported"), (steps.cumsum().cumsum(), "is not confirmed")):
        show.box_jenkins(study, lt.box_jenkins(pd.Series(index, range(1933, 2013)), most=0))
        assert verdict in said()


def test_a_trend_that_reverses_beats_the_forecast(said, danish, sound):
    study = study_of(sound * np.exp(0.05 * (danish.years.to_numpy() - 2002).clip(0)), danish.exposure)
    show.backtest(study, lt.backtest(study.fit, [2002], n=50, seed=1))
    assert "basis was larger" in (words := said()) and "The backtest fails" in words
    unbent = lt.backtest(study_of(sound, danish.exposure).fit, [2002], n=50, seed=1).summary()["bias"].iloc[0]
    expected = 100 * (1 - np.exp(unbent - 0.275))  # the mean of 0.05, 0.10, ..., 0.50
    assert float(re.search(r"forecast were ([\d.]+)% too low", words)[1]) == approx(expected, abs=0.5)


def test_two_remedies_are_ranked_and_the_size_is_the_firsts(said):
    study = lt.Study(ages=(55, 89), example=False)
    show.forecast(study, study.projection)
    blended = study.varied(forecast="blend")
    gain = blended.annuity(blended.projection) / study.annuity(study.projection) - 1
    words = said()
    assert words.index("forecast: blend") < words.index("set years")
    assert f"The blend would move the annuity at 65 by {gain:+.1%}" in words


def test_candidates_that_disagree(said):
    study = lt.Study(ages=(55, 89))
    for rate, warns in ((0.015, False), (-0.04, True)):
        show.candidate_values(study, {"other": study.project(long_term_rate=rate, convergence=2)})
        assert ("models disagree" in said()) == warns


def test_an_unstable_forecast_and_too_few_paths(said):
    liabilities = lt.Liabilities(lt.Study(ages=(55, 89), example=False, simulations=50))
    values = liabilities.run_off()
    for shift, warns in ((1, False), (1.05, True)):
        show.value_at_risk(liabilities, liabilities.valuation(), values, shift * values["trend"])
        assert ("not stable" in (words := said())) == warns and "50 paths are too few" in words


def test_factors_of_the_wrong_shape(said):
    for method, warns in (("smooth", False), ("limited_fluctuation", True)):
        study = lt.Study(credibility=method)
        show.table_tests(study, study.credibility())
        assert ("Set credibility: smooth. That would move" in (words := said())) == warns
        assert "own rates fail none" not in words


def test_held_out_deaths_and_a_low_weight(said):
    for method, warns in (("smooth", False), ("poisson_gamma", True)):
        study = lt.Study(credibility=method)
        show.held_out(study, study.held_out())
        show.credibility_methods(study, study.credibility(), {})
        assert ("outside the limits" in (words := said())) == ("a weight of only" in words) == warns
        assert words.count("Warning") == warns  # the weight alone


def test_kans_method_has_his_prior(said):
    study = lt.Study(forecast="blend", years=(1974, 2009))
    show.poisson_gamma(study, study.credibility("poisson_gamma"))
    assert "prior_phi: lee_carter" in said()
    phi = lt.fit(study.data, family="negbin_age").phi
    kan = study.varied(prior_phi="lee_carter").credibility("poisson_gamma")
    assert kan.factors.tolist() == approx(study.credibility("poisson_gamma", phi=phi).factors.tolist())


def test_amounts_that_are_unrelated_to_death_show_no_worth(said):
    study = lt.Study(rating="amount")
    show.rating_factors(study, study.credibility())
    assert "total is no evidence that it helps" in said()
