"""Records as survival studies keep them: ages in place of dates, and several spells for one person."""

import pandas as pd
import pytest
from pytest import approx

import lcteach as lt
from lcteach import InputError
from lcteach.inputs.members.roll import reconciled

LIVES = pd.DataFrame(
    {"birth": [1940.25, 1935.5], "entry": [2000.75, 2001.25], "exit": [2010, 2004.75], "died": [0, 1]}
)
AGES = {"entry": LIVES["entry"] - LIVES["birth"], "exit": LIVES["exit"] - LIVES["birth"]}


@pytest.mark.parametrize(
    "records",
    [
        LIVES.assign(**AGES),
        LIVES[["birth", "died"]].assign(age_at_entry=AGES["entry"], exit_age=AGES["exit"]),
        LIVES.drop(columns="birth").assign(issue_age=AGES["entry"]),
    ],
)
def test_ages_give_the_cells_that_dates_do(records):
    found, expected = lt.read(records), lt.read(LIVES)
    pd.testing.assert_frame_equal(found.exposure, expected.exposure)
    assert found.deaths.loc[69, 2004] == found.deaths.sum().sum() == 1
    assert found.in_force["age"].tolist() == [69]


def test_a_bare_age_is_not_guessed_to_be_that_at_entry():
    records = LIVES.drop(columns="birth").assign(age=[60, 65])
    with pytest.raises(InputError, match="the age may not be at entry"):
        lt.read(records)
    found = lt.read(records, columns={"entry_age": "age"})
    assert found.exposure.sum().sum() == approx(12.75) and "taken as exact" in found.findings[0].message


@pytest.mark.parametrize("end", [None, 2010])
def test_rounded_ages_at_exit_leave_every_survivor_in_force(end):
    births = pd.Series([1940.11, 1941.26, 1942.34])
    records = pd.DataFrame({"birth": births, "entry": 60.5, "exit": (2010 - births).round(1), "died": 0})
    assert lt.read(records, end=end).in_force["lives"].sum() == 3


def spells(*rows):
    return pd.DataFrame(rows, columns=["id", "birth", "entry", "exit", "died"])


def test_spells_add_up_and_leave_one_life_in_force():
    records = spells((1, 1940, 2004, 2010, 0), (1, 1940, 2000, 2003, 0), (2, 1930, 2000, 2010, 0))
    records.loc[3] = 2, 1930, 2010, 2012, 1
    found = lt.read(records, end=2010)
    assert found.exposure.sum().sum() == approx(19) and found.in_force["lives"].sum() == 2
    assert reconciled(found.book.rows())["rows"]["not valued: an earlier spell", "all"] == 2


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ((1, 1940, 2000, 2003, 0), "exact duplicate.* in row 3"),
        ((1, 1941, 2003, 2010, 0), "two births or sexes.* in rows 1, 3"),
        ((2, 1930, 2005, 2010, 0), "another goes on after it in rows 2-3"),
    ],
)
def test_spells_that_cannot_be_one_persons_are_refused_by_row(second, cause):
    with pytest.raises(InputError, match=cause):
        lt.read(spells((1, 1940, 2000, 2003, 0), (2, 1930, 2000, 2005, 1), second))


def test_a_persons_overlapping_spells_are_exposed_once():
    found = lt.read(spells((1, 1940, 2000, 2003, 0), (2, 1930, 2000, 2005, 1), (1, 1940, 2002, 2010, 0)))
    assert found.exposure.sum().sum() == approx(10 + 5)


@pytest.mark.parametrize(("sex", "deaths", "years"), [("male", 854, 15_345.0), ("female", 1117, 22_479.2)])
def test_the_sundsvall_spells(shared, sex, deaths, years):
    found = lt.read(shared / "data" / "sundsvall_old_age.csv", sex=sex)
    assert (found.deaths.sum().sum(), found.exposure.sum().sum()) == approx((deaths, years), rel=2e-4)
