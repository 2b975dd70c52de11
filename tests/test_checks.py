"""Every check and reassuring sentence of the report, on data where it must fail and where it must pass."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lcteach as lt

TRIALS = runpy.run_path(str(Path(__file__).parent.parent / "benchmarks" / "checks.py"))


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
