"""The pooled trend: what it may know, where it gives way, and that the rest of the kit follows it."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import gompertz_data
from pytest import approx

import lcteach as lt
from lcteach.assess.improvements import own_pooled_and_used
from lcteach.forecast.blending import POOLED, Recipe
from lcteach.forecast.pooled_trend import TERMS, Pool, shipped_pool


def pooled(data, constants=None, **more):
    blend = lt.blend(data, pooled_trend=True, **more)
    return blend if constants is None else replace(blend, recipe=Recipe(pool=Pool(constants)))


def gap(data, horizon=50, **more):
    """What the pooled trend adds to the blend's log m."""
    with_it, without = (lt.project(one, horizon).m for one in (pooled(data, **more), lt.blend(data, **more)))
    return np.log(with_it / without)


def steady(fall, **more):
    return gompertz_data(lambda t: -fall * t, **more)


def spoilt_after(year):
    constants = shipped_pool().constants.copy()
    constants.loc[year + 1 :] = 99.0
    return constants


def test_a_steady_fall_gives_the_forecast_worked_by_hand():
    constants = pd.DataFrame([[-1, 0.5, -0.5, 0.6, 0.4, -0.8]], [2000], TERMS)
    m = pooled(steady(0.02), constants).forecasts(10)[POOLED]
    # After 10 years at 80: -1 x 10% for the constant, 0.5 x 5% for the age, and half of the slope of -2%.
    assert np.log(m.loc[80, 2029] / m.loc[80, 2019]) == approx(-0.1 + 0.025 - 0.1, abs=1e-3)


def test_it_is_a_weighted_mean_with_the_rest_of_the_blend(danish):
    blend = pooled(danish)
    rest, own = lt.project(lt.blend(danish), 60).m, blend.forecasts(60)[POOLED].iloc[:, 1:]
    assert blend.weights.sum() == approx(1) and blend.weights[POOLED] == approx(0.8)
    assert lt.project(blend, 60).m.to_numpy() == approx((rest**0.2 * own**0.8).to_numpy())
    assert blend.m.equals(lt.blend(danish).m)  # the past is not touched


def test_no_backtest_sees_its_own_future(danish):
    def scores(constants):
        return lt.backtest(pooled(danish, constants), [1995, 2002], n=50, seed=1).summary()

    assert scores(spoilt_after(2002)).equals(scores(shipped_pool().constants))
    assert not scores(spoilt_after(2001) * 0.01).equals(scores(shipped_pool().constants))
    assert [pooled(danish).on_years(1974, last).vintage for last in (1995, 2002)] == [1995, 2002]


def test_nor_does_the_one_year_view(danish):
    views = [
        lt.annuity(lt.one_year_on(pooled(danish, constants), 40, 200, seed=1), 65, 2013)
        for constants in (spoilt_after(2012), shipped_pool().constants)
    ]
    assert views[0].tolist() == views[1].tolist()
    assert views[0].mean() == approx(lt.annuity(lt.project(pooled(danish)), 65, 2013), rel=0.005)


def test_the_one_year_view_allows_for_the_pools_next_year(danish):
    constants = shipped_pool().constants
    never_moved = 0 * constants + constants.loc[2012]
    still, moving = (
        lt.annuity(lt.one_year_on(pooled(danish, one), 40, 200, seed=1), 65, 2013)
        for one in (never_moved, constants)
    )
    assert moving.mean() == approx(still.mean(), rel=1e-3) and moving.std() > 1.05 * still.std()


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (steady(0.02, years=range(1940, 1975)), "ends in 1975, after the data"),
        (steady(-0.005), "has risen"),
        (steady(0.05), "far faster"),
        (steady(0.02, ages=range(10, 35)), "nothing of ages 10-34"),
    ],
)
def test_where_it_knows_nothing_it_is_left_out_and_says_so(data, why):
    with pytest.warns(lt.FitWarning, match=f"leaves out the pooled trend.*{why}"):
        blend = pooled(data)
    assert blend.vintage is None and POOLED not in blend.weights
    assert lt.project(blend).m.equals(lt.project(lt.blend(data)).m)


def test_it_gives_way_smoothly_as_improvement_stops():
    weights = [pooled(steady(fall)).weights[POOLED] for fall in (0.004, 0.002, 0.001, 0, -0.001)]
    assert weights[0] == approx(0.8) and weights[-1] < 0.1
    assert (np.diff(weights) < 0).all() and np.diff(weights).min() > -0.3


@pytest.mark.filterwarnings("ignore::lcteach.FitWarning")
def test_it_gives_way_smoothly_in_age_and_in_time():
    found = gap(steady(0.005, ages=range(106)))
    assert (found.loc[:38] == 0).all(axis=None) and (found.loc[104:] == 0).all(axis=None)
    assert found.loc[70, 2029] < -0.04 and found.diff().abs().max(axis=None) < 0.2 * found.abs().max(
        axis=None
    )
    yearly = found.loc[70].diff()
    assert yearly.diff().abs().max() < 0.005 and yearly.loc[2055:].tolist() == approx([0] * 15, abs=1e-12)


@pytest.mark.parametrize("shocks", [(2018, 2019), (2016, 2017)])
def test_shock_years_inform_nothing(shocks):
    calm, shocked = (
        gompertz_data(lambda t, size=size: -0.01 * t + size * (1960 + t in shocks)) for size in (0, 0.2)
    )
    found = gap(shocked, shock_years=shocks)
    assert found.to_numpy() == approx(gap(calm, shock_years=shocks).to_numpy(), abs=1e-6)
    assert found.abs().max(axis=None) > 0.03


def test_paths_and_a_long_term_rate_follow(danish):
    blend = pooled(danish)
    values = lt.annuity(lt.simulate(blend, n=2000, seed=1), 65, 2013)
    assert np.median(values) == approx(lt.annuity(lt.project(blend), 65, 2013), rel=0.002)
    m = lt.project(blend, long_term_rate=0.01).m
    assert 1 - m.loc[70, 2040] / m.loc[70, 2039] == approx(0.01)


def test_the_report_has_the_own_the_pooled_and_the_used_improvement():
    blend = pooled(steady(0.005))
    own, pool, used = own_pooled_and_used(blend, lt.project(blend), [70]).loc[70]
    assert own == approx(0.005, abs=1e-4) and pool > 0.01
    assert used == approx(0.2 * own + 0.8 * pool, abs=1e-4)


def test_a_study_has_it_only_if_it_asks():
    assert lt.Study(forecast="blend").forecast.vintage is None
    assert lt.Study(forecast="blend", pooled_trend=True).forecast.vintage == 2012


@pytest.mark.slow
def test_the_table_is_what_its_script_makes(shared):
    script = "import pool; print(pool.pool_of(pool.countries(), vintages=[1984, 2019]).constants.to_json())"
    folder = Path(__file__).parents[2] / "benchmarks"
    environment = os.environ | {"LCTEACH_REFERENCE": str(shared.resolve())}
    made = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=environment, text=True)
    shipped = shipped_pool().constants.loc[[1984, 2019]]
    assert pd.DataFrame(json.loads(made)).to_numpy() == approx(shipped.to_numpy(), abs=1.1e-4)


@pytest.mark.parametrize("key", ["pooled_trend", "link_sexes"])
def test_a_setting_of_the_blend_says_when_it_has_no_effect(key):
    for forecast, is_idle in (("model", True), ("blend", False)):
        study = lt.Study(ages=(60, 89), forecast=forecast, **{key: True})
        assert (f"{key} has no effect" in " ".join(lt.Liabilities(study).warnings)) == is_idle
