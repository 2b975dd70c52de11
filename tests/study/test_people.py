"""Rows with one identifier are one person, whose tranches keep their own terms."""

import pytest
from helpers import BASIS, DEATH, MEN, RECORDS, WOMEN, annuity_on
from pytest import approx

import lcteach as lt
from lcteach import InputError

ENDS = {"portfolio_end": "2026-01-01"}
POINTS = "id,sex,birth,amount,escalation"
TWO_TRANCHES = 1000 * annuity_on(MEN, 70) + 3000 * annuity_on(MEN, 70, escalation=0.02)


def test_tranches_in_rows_are_one_life_with_one_expense(book):
    found = book(POINTS, "A,M,1956-01-01,1000,0%", "A,M,1956-01-01,3000,2%", expenses=50, inflation=0)
    assert found.book["lives"].sum() == 1
    assert found.best_estimate == approx(TWO_TRANCHES + 50 * (1 + annuity_on(MEN, 70)))  # in advance


def test_records_give_the_same_person_and_one_exposure(book):
    rows = [f"A,M,1956-01-01,2020-01-01,,pensioner,{terms}" for terms in ("1000,0%", "3000,2%")]
    found = book(f"{RECORDS},escalation", *rows, f"{DEATH},0%", **ENDS)
    assert found.book["lives"].sum() == 1 and found.best_estimate == approx(TWO_TRANCHES)
    assert found.study.portfolio.exposure[2025].sum() == approx(1)


def test_tranches_in_columns_must_add_up_to_any_total(book):
    tranches = {"Pre 97": {"escalation": 0}, "Post 97": {"escalation": "2%"}}
    found = book("sex,birth,Pre 97,Post 97", "M,1956-01-01,1000,3000", tranches=tranches)
    assert found.book["lives"].sum() == 1 and found.best_estimate == approx(TWO_TRANCHES)
    with pytest.raises(InputError, match="tranches do not add up to 'amount'"):
        book("sex,birth,Pre 97,Post 97,amount", "M,1956-01-01,1000,3000,4500", tranches=tranches)
    with pytest.raises(InputError, match="tranches names 'post 97'"):
        book("sex,birth,Pre 97", "M,1956-01-01,1000", tranches=tranches)


def test_the_chance_in_who_dies_is_that_of_the_whole_pension(book):
    whole = book(POINTS, "A,M,1956-01-01,4000,0%")
    split = book(POINTS, "A,M,1956-01-01,1000,0%", "A,M,1956-01-01,3000,0%")
    assert split.book["amount_squared"].sum() == whole.book["amount_squared"].sum() == 4000**2


@pytest.mark.parametrize(
    ("second", "cause"),
    [("A,M,1956-01-01,1000,0%", "exact duplicate"), ("A,M,1957-01-01,500,0%", "two births or sexes")],
)
def test_what_cannot_be_one_person_is_refused_with_a_way_on(book, second, cause):
    with pytest.raises(InputError, match=f"{cause}.*bad_rows: set_aside"):
        book(POINTS, "A,M,1956-01-01,1000,0%", second, "B,M,1956-01-01,7,0%")


def test_a_duplicate_that_is_set_aside_leaves_the_first(book):
    found = book(POINTS, *["A,M,1956-01-01,1000,0%"] * 2, bad_rows="set_aside")
    assert found.best_estimate == approx(1000 * annuity_on(MEN, 70)) and found.left_out == {}


def test_a_widow_may_carry_on_under_the_members_number(book):
    rows = "A,M,1950-01-01,2010-01-01,2020-01-01,dead,2000", "A,F,1956-01-01,2020-01-01,,widow,1000"
    assert book(RECORDS, *rows, **ENDS).best_estimate == approx(1000 * annuity_on(WOMEN, 70))


@pytest.mark.parametrize("left", ["9999-12-31", "2099-12-31", "1900-01-01", "2025-12-31"])
def test_an_exit_that_only_stands_for_none_leaves_the_life_in_force(book, left):
    found = book(RECORDS, f"A,M,1956-01-01,2020-01-01,{left},pensioner,1000", DEATH, **ENDS)
    assert found.best_estimate == approx(1000 * annuity_on(MEN, 70))


def test_a_portfolio_with_nobody_in_force_is_no_unit_annuity(book):
    with pytest.raises(InputError, match="nobody in book.csv is in force"):
        book(RECORDS, "A,M,1956-01-01,2020-01-01,2025-03-01,pensioner,1000", DEATH, **ENDS)


def test_nil_is_no_increase_and_costs_nobody_else_theirs(book):
    found = book(POINTS, "A,M,1956-01-01,1000,Nil", "B,M,1956-01-01,3000,2%", escalation=0.05)
    assert found.best_estimate == approx(TWO_TRANCHES)


def test_the_members_unit_is_the_spouses_too(book):
    header = "sex,age,amount,spouse_amount"
    yearly = book(header, "M,70,1200,600").best_estimate
    monthly = {"file": "book.csv", "units": {"amount": "monthly"}}
    assert book(header, "M,70,100,50", model_points=monthly).best_estimate == approx(yearly)


def test_a_total_row_with_a_mean_age_is_no_member(book):
    found = book("id,sex,age,amount", "A,M,70,1000", "B,M,72,1000", "Total,,71,2000")
    assert found.best_estimate == approx(1000 * (annuity_on(MEN, 70) + annuity_on(MEN, 72)))


@pytest.mark.parametrize(
    ("lines", "check"),
    [
        (["sex,age,amount,status,commenced", "M,50,1,pensioner,2040-01-01"], "not_commenced"),
        (["sex,age,amount,status", "M,70,1,pensioner", "F,12,1,child"], "children"),
        (["sex,age,amount,status,nra", "M,70,1,pensioner,65", "M,85,1,deferred,65"], "untraced"),
    ],
)
def test_a_benefit_that_is_unlikely_at_its_age_is_sized(book, lines, check):
    (doubt,) = [one for one in book(*lines, younger_lives="extend").doubts if one.check == check]
    assert doubt.share < -0.1 and doubt.rows == (len(lines),)


def test_a_range_that_stops_short_of_the_members_is_doubted(book):
    found = book("sex,age,amount", "M,70,1", "M,71,1", "M,72,1", "M,73,1")
    short = lt.Liabilities(lt.Study(**BASIS, model_points={"file": "book.csv", "cells": "A1:C3"}))
    assert found.warnings == [] and "2 more rows follow" in short.warnings[0]
