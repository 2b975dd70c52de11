"""The figures on the members' data: deaths through time and by status, and the largest pensions."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lcteach as lt
from lcteach.study.by_status import experience_by_status
from lcteach.study.concentration import largest_pensions
from lcteach.study.history import dates_used, history_of
from lcteach.study.liabilities import valued_of

M = 0.05  # at every age


@pytest.fixture
def book_of(tmp_path):
    pd.DataFrame({"age": range(40, 121), "m": M}).to_csv(tmp_path / "table.csv", index=False)

    def make(frame, key="portfolio", **settings):
        frame.to_csv(tmp_path / "file.csv", index=False)
        settings |= {key: tmp_path / "file.csv", "table": tmp_path / "table.csv", "sex": "male"}
        return valued_of(lt.Liabilities(lt.Study(valuation_date="2020-01-01", **settings)))

    return make


def members(count, status="pensioner", birth=1940.5, exit=2020, died=0):
    return pd.DataFrame(
        {"birth": birth, "entry": 2010, "exit": exit, "died": died, "status": status}, range(count)
    )


def test_the_window_and_what_it_leaves_out(book_of):
    dead = members(50, exit=2010.01 + np.arange(50) / 5, died=1)
    window = {"portfolio_start": 2012, "portfolio_exclude": [2015], "reporting_delay": 12}
    book = book_of(pd.concat([members(100), dead]), **window)
    assert dates_used(book) == (datetime.date(2012, 1, 1), datetime.date(2019, 1, 1), [2015])
    history = history_of(book)
    assert np.ravel(history.left_out) == approx([2010, 2012, 2015, 2016, 2019, 2020])
    assert history.years["actual"].tolist() == [5] * 10 and history.years_in_line == (6, 6)
    lived = sum(100 + (dead["exit"] - year).clip(0, 1).sum() for year in (2012, 2013, 2014, 2016, 2017, 2018))
    assert history.level == approx(30 / (M * lived), rel=1e-3)


def test_each_status_has_its_own_deaths_and_exposure(book_of):
    parts = [
        members(40),
        members(10, exit=2015, died=1),
        members(8, "widow"),
        members(2, "widow", exit=2012, died=1),
    ]
    found = experience_by_status(book_of(pd.concat(parts))).table
    assert found[["people", "actual"]].T.to_dict("list") == {"pensioner": [50, 10], "dependant": [10, 2]}
    assert found["expected"].tolist() == approx([450 * M, 84 * M])


def test_time_before_retirement_is_deferred_or_the_two_are_not_parted(book_of):
    frame = pd.concat(
        [members(30, birth=1948.5), members(10, "deferred", birth=1955.5).assign(commenced=2020.5)]
    )
    found = experience_by_status(book_of(frame, retirement_age=65))
    assert found.retirement_age == 65
    assert found.table["expected"].to_dict() == approx({"deferred": 205 * M, "pensioner": 195 * M})
    assert list(experience_by_status(book_of(frame)).table.index) == ["pensioner or deferred"]


@pytest.mark.parametrize(
    ("other", "why"),
    [
        (members(4, "widow"), "too few"),
        (members(9, "dead", exit=2015, died=1), "what the dead were|one status"),
    ],
)
def test_statuses_that_cannot_be_shown(book_of, other, why):
    with pytest.raises(lt.InputError, match=why):
        experience_by_status(book_of(pd.concat([members(40), other])))


def test_at_one_age_the_share_of_value_is_that_of_the_pensions(book_of):
    people = pd.DataFrame({"id": range(1, 201), "age": 70, "amount": 100.0 * np.arange(1, 201)})
    tranches = pd.concat([people.assign(amount=share * people["amount"]) for share in (0.3, 0.7)])
    found = largest_pensions(book_of(tranches, "model_points"))
    assert found["lives"].tolist() == [5, 10, 40]  # 1% would be two people
    wanted = [sum(range(201 - top, 201)) / 20_100 for top in (5, 10, 40)]
    assert found["share of pensions"].tolist() == approx(wanted) == found["share of value"].tolist()


@pytest.mark.parametrize("amounts", [[1000] * 50, [1000] * 49 + [90_000], range(1000, 1009)])
def test_a_few_large_pensions_are_never_a_group(book_of, amounts):
    with pytest.raises(lt.InputError, match="too few pensions"):
        largest_pensions(book_of(pd.DataFrame({"age": 70, "amount": amounts}), "model_points"))
