"""The figures that the report's sections quote, on cases with known answers."""

import numpy as np
import pandas as pd
import pytest

import lcteach as lt
from lcteach.assess import improvements, valuations, verdicts
from lcteach.assess.backtests import furthest_move
from lcteach.assess.uncertainty import share_inside


def test_a_steady_fall_is_found_at_every_age():
    rates = pd.DataFrame({t: {x: 1e-4 * x * 0.98**t for x in range(65, 82)} for t in range(20)})
    assert improvements.smoothed_change(rates).to_numpy() == pytest.approx(-2)
    found = improvements.improvement_by_band(rates)["yearly improvement"].to_dict()
    assert found == pytest.approx(dict.fromkeys(["65-69", "70-79", "80-81"], 0.02))


def test_the_share_inside_counts_only_common_cells(danish):
    paths = lt.simulate(lt.fit(danish), horizon=2, n=100, seed=1)
    rates = paths.quantile([0.5]).loc[0.5] * [1, 10]
    rates[1900] = 0.01
    assert share_inside(paths, rates) == 0.5 and share_inside(paths, rates[[1900]]) is None


def test_a_test_of_variance_that_cannot_be_made_is_named(danish):
    poisson, negbin = lt.fit(danish), lt.fit(danish, family="negbin")
    tests, refused = verdicts.variance_tests({"poisson": poisson, "negbin": negbin, "negbin_age": poisson})
    assert list(tests.index) == ["T1", "T2", "T3", "Poisson against one dispersion"]
    assert "not nested" in refused["One dispersion against one for each age"]
    assert verdicts.rejects_poisson(tests) and not verdicts.rejects_poisson(tests.assign(p=0.5))


def test_a_range_on_one_side_counts_from_the_best_estimate():
    values = pd.Series({("Both", "a"): 98, ("Both", "b"): 102, ("Above", "a"): 105, ("Above", "b"): 106})
    ranges = valuations.ranges_by_judgement(values, 100)
    assert list(ranges.index) == ["Above", "Both"] and list(ranges["min"]) == pytest.approx([0.05, -0.02])


def test_moves_are_shares_with_their_signs():
    assert valuations.relative_slope(pd.Series({0.01: 200, 0.02: 204}), 200) == pytest.approx(2)
    assert furthest_move(pd.Series([10, 11, np.nan, 8])) == pytest.approx(-0.2)
