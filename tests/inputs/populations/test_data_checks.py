from dataclasses import replace

import numpy as np
import pytest

from lcteach.inputs import check, example, example_file, read
from lcteach.inputs.summary import describe


@pytest.fixture(scope="module")
def men():
    return example("denmark", sex="male").select((40, 95))


def warnings(data):
    return {f.check: f.message for f in check(data) if f.level == "warning"}


def rates_alone(data):
    return read(data.m, measure="m")


@pytest.mark.parametrize("sex", ["male", "female", "total"])
def test_no_false_alarms(sex):
    whole = example("denmark", sex=sex)
    assert {f.level for f in check(whole.select((40, 95)))} == {"ok"}
    tiny = whole.select((60, 60), (2000, 2000))
    for data in (whole, tiny, rates_alone(whole), rates_alone(tiny), example("danish_diabetes", sex=sex)):
        assert warnings(data) == {}


@pytest.mark.parametrize("form", [lambda data: data, rates_alone])
def test_planted_outliers_are_found_and_no_others(men, form):
    year = np.where(men.years == 1990, 1.25, 1)
    cohort = np.where(men.years.to_numpy() - men.ages.to_numpy()[:, None] == 1925, 0.8, 1)
    found = warnings(form(replace(men, deaths=men.deaths * year * cohort)))
    assert list(found) == ["outlying years", "outlying cohorts"]
    assert "in 1990 (+" in found["outlying years"] and "in 1925 (-" in found["outlying cohorts"]
    assert all(message.count("%") == 1 for message in found.values())


def test_gaps_and_deaths_without_exposure(men):
    deaths, exposure = men.deaths.copy(), men.exposure.copy()
    deaths[1980], exposure.loc[50, 2000] = np.nan, 0
    found = warnings(replace(men, deaths=deaths, exposure=exposure))
    assert "Nothing is given for 1980" in found["missing cells"]
    assert "ages 50; years 2000" in found["deaths without exposure"]


def test_exposure_of_a_larger_country(men):
    assert "same country" in warnings(replace(men, exposure=men.exposure * 10))["level of mortality"]


def test_unmarked_open_age(men):
    deaths, exposure = men.deaths.loc[:85].copy(), men.exposure.loc[:85].copy()
    deaths.loc[85], exposure.loc[85] = men.deaths.loc[85:].sum(), men.exposure.loc[85:].sum()
    assert "85+" in warnings(read(deaths, exposure))["open age"]


def test_describe(tmp_path):
    lines = describe(example_file("denmark"))
    assert [line.split(", ")[1] for line in lines if not line.startswith(" ")] == ["female", "male"]
    deaths, exposure = tmp_path / "d.csv", tmp_path / "e.csv"
    deaths.write_text("age,year,deaths\n60,2000,5\n60,2000,5\n61,2000,6\n", encoding="utf-8")
    exposure.write_text("age,year,exposure\n60,2000,500\n61,2000,400\n", encoding="utf-8")
    assert "deaths alone" in describe(deaths)[0] and "total 11" in describe(deaths)[1]
    assert "exposure alone" in describe(exposure)[0]
    assert any(line.startswith("  [warning] duplicates") for line in describe(deaths, exposure))
