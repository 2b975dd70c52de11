"""A portfolio's survival curve."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.duration.survfunc import SurvfuncRight

import lcteach as lt
from lcteach.assess.survival import survival_by_age

STANDARD = lt.read_table(pd.Series(0.05, range(55, 100)), measure="m")


def curves_of(portfolio, start=60):
    return survival_by_age(portfolio, lt.experience(STANDARD, portfolio), start)


def cells(deaths, exposure):
    ages = range(60, 60 + len(deaths))
    return lt.read(pd.DataFrame({2020: deaths}, ages), pd.DataFrame({2020: exposure}, ages))


def test_a_case_worked_by_hand():
    portfolio = cells([1, 2, 0, 4, 3, 1, 1], [100, 50, 40, 40, 20, 9, 30])
    found = curves_of(portfolio)
    assert list(found.index) == [60, 61, 62, 63, 64, 65]  # age 65 has too little exposure to go on
    assert -np.log(found["portfolio"].to_numpy()) == approx([0, 0.01, 0.05, 0.05, 0.15, 0.3])
    assert found["standard"].to_numpy() == approx(np.exp(-0.05 * np.arange(6)))
    error = np.sqrt(1 / 100**2 + 2 / 50**2 + 4 / 40**2 + 3 / 20**2)
    assert found.loc[65, "lower"] == approx(np.exp(-0.3 * np.exp(1.96 * error / 0.3)))


def test_a_few_members_have_no_curve():
    with pytest.raises(lt.InputError, match="10 years of exposure"):
        curves_of(cells([0, 1, 0, 0, 0, 0], [4] * 6))


def test_late_entrants_agree_with_kaplan_meier():
    rng = np.random.default_rng(0)
    entry = np.maximum(rng.uniform(55, 85, 4000), 60)
    wait = np.log1p(0.1 * rng.exponential(size=4000) / (0.01 * np.exp(0.1 * (entry - 60)))) / 0.1  # Gompertz
    lived, died = np.minimum(wait, 10), wait < 10
    records = pd.DataFrame({"birth": 2010 - entry, "entry": 2010, "exit": 2010 + lived, "died": died})
    found, theirs = curves_of(lt.read(records))["portfolio"], SurvfuncRight(entry + lived, died, entry=entry)
    for age in (70, 80, 90):
        assert found[age] == approx(theirs.surv_prob[theirs.surv_times <= age][-1], abs=0.004)
