import calendar
import datetime as dt
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from lcteach.errors import InputError
from lcteach.inputs import check, example, read

HEADER = "id,sex,birth,entry,exit,died,amount\n"


@pytest.fixture
def members(tmp_path):
    def load(rows, header=HEADER, **settings):
        (tmp_path / "members.csv").write_text(header + rows, encoding="utf-8")
        return read(tmp_path / "members.csv", **settings)

    return load


def test_worked_by_hand(members):
    rows = "A7,M,1940.25,2000.5,2001.75,1,10\nB7,M,1940.75,2000.0,,0,100\nC7,F,1930.5,2001.0,,0,7\n"
    data = members(rows, sex="male", end=2002)
    assert (list(data.ages), list(data.years)) == ([59, 60, 61], [2000, 2001])
    assert data.exposure.values.tolist() == [[0.75, 0], [0.75, 1], [0, 0.75]]
    assert data.deaths.values.tolist() == [[0, 0], [0, 0], [0, 1]]
    assert data.amounts.exposure.values.tolist() == [[75, 0], [30, 77.5], [0, 30]]
    assert data.amounts.exposure_squared.loc[61, 2001] == 0.5 * 100 + 0.25 * 10_000
    assert data.select((61, 61), (2001, 2001)).amounts.deaths.values.tolist() == [[10]]
    assert data.in_force_at == 2002 and not data.amounts.generated
    assert data.in_force.values.tolist() == [
        ["female", 71, "annuity", 0, np.inf, 1, 7, 49],
        ["male", 61, "annuity", 0, np.inf, 1, 100, 10_000],
    ]
    assert "B7" not in str(vars(data))


def test_dates_agree_with_counting_day_by_day():
    rng = np.random.default_rng(1)
    awkward = [(1, 1), (2, 28), (2, 29), (3, 1), (12, 31), (7, 4)]

    def day(first, last):
        year, (month, date) = int(rng.integers(first, last)), awkward[rng.integers(6)]
        return dt.date(year, month, 1) + dt.timedelta(date - 1)

    def age(birth, today):
        return today.year - birth.year - ((today.month, today.day) < (birth.month, birth.day))

    rows, exposure, deaths = [], Counter(), Counter()
    for _ in range(300):
        birth, (entry, left), died = (
            day(1938, 1946),
            sorted([day(1998, 2006), day(1998, 2006)]),
            rng.random() < 0.5,
        )
        rows.append((birth, entry, left, died))
        deaths[age(birth, left), left.year] += died
        for offset in range((left - entry).days):
            today = entry + dt.timedelta(offset)
            exposure[age(birth, today), today.year] += 1 / (365 + calendar.isleap(today.year))
    data = read(pd.DataFrame(rows, columns=["birth", "entry", "exit", "died"]))
    for table, expected in ((data.deaths, deaths), (data.exposure, exposure)):
        found = {cell: value for cell, value in table.stack().items() if value}
        assert found == pytest.approx(+expected, abs=1e-9)


@pytest.mark.parametrize(
    "dates",
    [
        "21/03/1940,01/02/2000,01/07/2000",
        "3/21/1940,2/1/2000,7/1/2000",
        "21.03.1940,1.2.2000,1.7.2000",
        "21 Mar 1940,1-Feb-2000,01JUL2000",
        "19400321,20000201,20000701",
        "1940/03/21,2000-02-01 00:00:00,2000-07-01",
    ],
)
def test_date_forms(members, dates):
    assert members(f"1,M,{dates},no,5\n").exposure[2000].tolist() == pytest.approx([49 / 366, 102 / 366])


def test_ambiguous_dates_wait_for_the_setting(members):
    row = "1,M,02/03/1940,01/02/2000,01/07/2000,no,5\n"
    with pytest.raises(InputError, match="row 2: .*date_order"):
        members(row)
    assert members(row, date_order="day_first").exposure.sum().sum() == pytest.approx(151 / 366)
    assert members(row, date_order="month_first").exposure.sum().sum() == pytest.approx(5 / 366)


def test_faults_are_listed_by_row_without_identifiers(members):
    rows = "X1,M,1940.5,2001,2000,0,1\nX2,M,1991.5,1991,2002,0,1\nX3,M,1940.5,2001,2002,0,-1\n"
    rows += "X3,M,1940.5,2001,,0,1\nX5,M,1940.5,2001,2002,2,\nX6,M,,,,,\n"
    with pytest.raises(InputError) as error:
        members(rows)
    for fault in (
        "exit before entry in row 2",
        "birth after entry in row 3",
        "negative amount in row 4",
        "to the end of observation in rows 5, 7",
        "dead or alive ('2'; say what each means with status_codes",
        "OTHER: alive}) in rows 6-7",
        "birth is blank in row 7",
    ):
        assert fault in str(error.value)
    assert "X" not in str(error.value)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,M,1940,36557,36708,0,1", "holds years, but entry holds spreadsheet serial"),
        ("1,M,21/03/40,01/02/00,01/07/00,0,1", "two-digit"),
        ("1,M,1940-02-30,2000-01-01,2001-01-01,0,1", "birth is not a valid date in row 2"),
        ("1,M,21/03/1940,01/22/2000,2001-01-01,0,1", "day-first and others month-first"),
        ("1,M,1940-02-03,2000-01-01,9999-12-31,0,1", "set end"),
        ("1,M,1840.5,2000,2001,0,1", "age above 130"),
        ("1,1,1940.5,2000,2001,0,1", "sex_codes"),
    ],
)
def test_refusals(members, row, cause):
    with pytest.raises(InputError, match=cause):
        members(row + "\n")


def test_date_of_death_and_censoring_at_the_end(members):
    rows = "1940-01-01,2001-01-01,2002-01-01\n1940-01-01,2001-01-01,2005-01-01\n1941-01-01,2002-01-01,\n"
    data = members(rows, "DOB,Start date,Date of death\n", end="2003-01-01")
    assert (data.deaths.sum().sum(), data.deaths.loc[62, 2002], data.exposure.sum().sum()) == (1, 1, 4)
    assert data.in_force[["sex", "age", "amount"]].values.tolist() == [[None, 62, 1], [None, 63, 1]]
    assert data.amounts is None and "leave after the end" in " ".join(data.notes)


def test_a_stray_last_exit_is_flagged(members):
    data = members("1,M,1940.5,2000,2005,0,1\n2,M,1941.5,2000,2005,0,1\n3,M,1942.5,2000,2050,0,1\n")
    assert {f.check: f.level for f in check(data)}["records"] == "warning"


def test_diabetes_example():
    data = example("danish_diabetes", sex="total")
    assert data.deaths.sum().sum() == 2503 and data.exposure.sum().sum() == pytest.approx(54273.27, abs=0.005)
    assert data.amounts.generated and "generated" in data.notes[-1]
    assert data.in_force.lives.sum() == 10_000 - 2503
    assert any("day of entry" in f.message and f.message.endswith(" 4.") for f in check(data))


def test_diabetes_cells_match_epi(shared):
    reference = pd.read_csv(shared / "reference" / "danish_diabetes_cells.csv")
    extra = 0
    for sex, rows in reference.groupby("sex"):
        data = example("danish_diabetes", sex=sex)
        deaths, exposure = (
            rows.pivot(index="age", columns="year", values=name).reindex_like(data.deaths).fillna(0)
            for name in ("deaths", "exposure")
        )
        np.testing.assert_allclose(data.exposure, exposure, atol=1e-7)
        assert (data.deaths >= deaths).all(axis=None)
        extra += (data.deaths - deaths).sum().sum()
    assert extra == 4


@pytest.mark.parametrize("late", ["2001-07-02", "2 July 2001", "2001-07-02 00:00:00", "２００１-07-02"])
def test_a_cell_unlike_the_first_few_hundred_is_read_whole(members, late):
    rows = "".join(f"{i},M,1940-01-01,2000-01-01,2001-01-01,0,1\n" for i in range(300))
    data = members(f"{rows}300,M,1940-01-01,2000-01-01,{late},1,1\n", end="2002-01-01")
    assert data.exposure.loc[61, 2001] == pytest.approx(182 / 365) and data.deaths.loc[61, 2001] == 1
    assert data.exposure.loc[60, 2000] == pytest.approx(301)


def test_a_long_cell_is_not_cut_to_a_valid_one(members):
    rows = "".join(f"{i},M,1940-01-01,2000-01-01,2001-01-01,0,1\n" for i in range(300))
    with pytest.raises(InputError, match="exit is not a valid date in row 302"):
        members(f"{rows}300,M,1940-01-01,2000-01-01,2001-07-02 00:00 or 2003,1,1\n")
