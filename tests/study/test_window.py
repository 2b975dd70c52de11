"""The window narrows the experience, and never changes who is in the book."""

import pandas as pd
import pytest
from helpers import BASIS, RECORDS
from pytest import approx

import lcteach as lt
from lcteach import InputError

LINES = [
    RECORDS,
    "A,M,1950-01-01,2010-01-01,,pensioner,1000",
    "B,M,1940-01-01,2010-01-01,2013-01-01,dead,1000",
    "C,M,1941-01-01,2010-01-01,2020-07-02,dead,1000",
    "D,M,1942-01-01,2010-01-01,2025-10-01,dead,1000",
    "E,M,1960-01-01,2025-09-01,,pensioner,1000",
]
WHOLE = 16 + 3 + 10.5 + (15 + 273 / 365) + 122 / 365


@pytest.mark.parametrize(
    ("window", "deaths", "years"),
    [
        ({}, 3, WHOLE),
        ({"portfolio_start": "2015-01-01"}, 2, WHOLE - 3 - 3 * 5),
        ({"portfolio_exclude": ["2020-2021"]}, 2, WHOLE - 2 - 0.5 - 2),
        ({"reporting_delay": 6}, 2, WHOLE - (184 + 92 + 122) / 365),
    ],
)
def test_deaths_and_exposure_worked_by_hand(book, window, deaths, years):
    found = book(*LINES, portfolio_end="2026-01-01", **window)
    cells = found.study.portfolio
    assert cells.deaths.sum().sum() == deaths and cells.exposure.sum().sum() == approx(years)
    assert sorted(found.book["age"]) == [66, 76]


def test_a_window_with_nothing_in_it_is_refused(book):
    with pytest.raises(InputError, match="portfolio_start must be before the end of observation"):
        book(*LINES, portfolio_end="2026-01-01", portfolio_start="2026-06-01")


def test_a_portfolio_in_cells_takes_whole_years(tmp_path):
    cells = [(year, age, 2, 100) for year in range(2018, 2024) for age in (70, 71)]
    file = tmp_path / "cells.csv"
    pd.DataFrame(cells, columns=["year", "age", "deaths", "exposure"]).to_csv(file, index=False)
    study = lt.Study(**BASIS, sex="male", portfolio=file, portfolio_start=2019, portfolio_exclude=[2020])
    assert study.varied(reporting_delay=12).portfolio.deaths.sum().to_dict() == {
        2019: 4,
        2020: 0,
        2021: 4,
        2022: 4,
    }
    with pytest.raises(InputError, match="a multiple of 12"):
        _ = study.varied(reporting_delay=6).portfolio


@pytest.mark.parametrize(
    ("setting", "instead"),
    [
        ({"shock_years": [2020]}, "portfolio_exclude"),
        ({"exclude_years": [2020]}, "portfolio_exclude"),
        ({"years": [2015, 2025]}, "portfolio_start"),
        ({"portfolio_exclude": [1990]}, "the portfolio's years are 2010-2025"),
    ],
)
def test_a_setting_that_does_nothing_on_a_table_names_the_one_that_does(book, setting, instead):
    found = book(*LINES, portfolio_end="2026-01-01", **setting)
    (warning,) = [text for text in found.warnings if f"{next(iter(setting))} has no effect" in text]
    assert instead in warning
