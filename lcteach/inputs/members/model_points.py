"""Tables of model points: groups of lives with the same sex, age and benefit."""

import re
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from lcteach.display import spelt_out
from lcteach.errors import Doubt
from lcteach.inputs.data import Book
from lcteach.inputs.limits import MAX_AGE, MAX_TERM, MAX_YEAR, MIN_YEAR
from lcteach.inputs.members import (
    amount_checks,
    benefits,
    headings,
    people,
    rating,
    row_checks,
    screening,
    statuses,
)
from lcteach.inputs.members.people import Keys, taken
from lcteach.inputs.members.placeholders import is_unknown
from lcteach.inputs.members.roll import OUT, aggregate, enrol
from lcteach.inputs.members.screening import Faults
from lcteach.inputs.members.tranches import read_tranches, tranche_columns
from lcteach.inputs.tabular import dates, labels, units, values
from lcteach.inputs.tabular.loading import Source, load_one
from lcteach.inputs.tabular.options import PERIODS, MemberKeywords, Options, options_from
from lcteach.inputs.tabular.table import Table

_PRODUCTS = {
    "annuity": r"(life |temporary )?(annuity|annuities|pension)",
    "term": r"term( life)?( assurance| insurance)?",
}
_FOR_LIFE = "life|whole life|whole of life|lifetime|inf"
_ROLES = ("sex", "age", "product", "status", "deferment", "term", "lives", "amount")
Columns = dict[str, int | None]  # by role


@spelt_out(Options, "sheet", "bad_rows")
def read_model_points(source: Source, **how: Unpack[MemberKeywords]) -> pd.DataFrame:
    """Read a book of annuities and term assurances, for `value_book` or `book_values`.

    source: a path or a DataFrame, with columns age (or birth) and amount (for one life, a year). Optional:
        sex, lives, product (annuity or term), deferment, term, frequency, status, commenced,
        retirement_age, guarantee, escalation, revaluation, cap, floor, spouse_share, spouse_age, spouse_sex
        and married.
    sheet, cells, header, transpose, rows, columns: where the data is, as for `read`.
    units, overrule, sex_codes, decimal, encoding: how it is written, as for `read`.
    date_order, date_system, status_codes, unused_columns, tranches, bad_rows: likewise.
    Returns a row for each distinct sex, age and benefit, with its lives and their total amount. Rows with
    one `id` are one person, who is counted once in `lives`, with their main benefit.
    `attrs["notes"]` says how the file was understood.

    >>> book = lt.read_model_points(pd.DataFrame({"age": [70], "amount": [9000], "lives": [3]}))
    >>> book[["age", "product", "lives", "amount"]]
       age  product  lives   amount
    0   70  annuity    3.0  27000.0
    """
    book = read_book(source, options_from(how))
    book.points.attrs = {"warnings": book.warnings, "notes": book.notes, "starts_stated": book.starts_stated}
    if book.past_birthday is not None:
        book.points.attrs["past_birthday"] = book.past_birthday
    return book.points


def read_book(source: Source, how: Options) -> Book:
    return model_points(load_one(source, how))


def as_book(points: pd.DataFrame) -> Book:
    """A user's own table, or one that a public reader gave them."""
    if "amount_squared" not in points:
        return read_book(points, Options())
    return Book(points, tuple(map(Doubt, points.attrs.get("warnings", ()))))


def model_points(table: Table) -> Book:
    table, used = _members_in(table)
    faults = Faults()
    time, age = _ages(table, used, faults)
    tranches = read_tranches(table, used["amount"], faults)
    assert tranches is not None
    faults |= screening.unlabelled_totals(tranches.total)
    lives = _numbers(table, used, "lives", faults, usual=1)
    faults |= {"lives is blank or negative": ~(lives >= 0), "lives is impossibly large": lives > 1e15}
    sex = None if (column := used["sex"]) is None else values.sexes(table, column, faults)
    status = statuses.statuses(table, used["status"], used["product"])
    terms, starts_stated = _benefits(table, used, status, tranches.total, faults)
    known = {"birth": age, "sex": "all" if sex is None else sex, "alone": lives != 1}
    person = people.identify(
        table, pd.DataFrame(known | {"may be a dependant": status == "dependant"}), faults
    )
    reasons = screening.screened(table, faults, person)
    table.note(
        "amounts are for each life; unless stated, a row is one life with an immediate annuity for life"
    )

    keys = {
        "sex": sex,
        time: age,
        **terms,
        **rating.categories(table, statuses.when_alive(table, [used["status"]])),
    }
    keys |= {f"{rating.RATED}amount": tranches.total} if "amount" in table.options.factors else {}
    if used["status"] is not None or "dependant" in status:  # the terms say all else that a product does
        keys |= statuses.stated(status)
    out = pd.Categorical(np.select([status == "dead", status == "left"], ["died", "left"], ""), OUT)
    marks = people.marks(table) | {"out": out}
    known = marks | {"sex": sex, time: age, "lives": lives, "amount": lives * tranches.total}
    aside, sound = screening.set_aside(reasons, known, out == ""), reasons == ""
    roll = enrol(
        taken(keys, sound), taken(marks, sound), person[sound], tranches.take(sound), aside, lives[sound]
    )
    if "amount" in table.options.factors:
        roll = replace(roll, keys=roll.keys | {f"{rating.RATED}amount": roll.total(roll.amount)})
    points = aggregate(taken(roll.keys, roll.in_force), taken(roll.sums, roll.in_force))
    roll = replace(roll, marks=roll.marks | {"status": np.asarray(status)[sound][roll.source]})

    _warn_of_terms(table, used, lives, terms)
    past_birthday = None
    if basis := re.search(r"\b(last|next)\b|\balb\b", labels.words(table.header[table.require(time)])):
        past_birthday = -0.5 if basis[0] == "next" else 0.5
    doubts = [*row_checks.of_people(table, roll), *amount_checks.of_amounts(table.take(sound), roll)]
    doubts += [*headings.account_for(table, used.values()), *table.doubts(), *screening.doubts(table, aside)]
    notes = (*table.notes, *table.said("note"))
    return Book(points, tuple(doubts), notes, starts_stated, past_birthday, roll.rows)


def _members_in(table: Table) -> tuple[Table, Columns]:
    """The table without its titles, totals and notes; and the column for each role."""
    born = None if table.candidates("age") else table.find("birth")
    if born is None and not table.candidates("age"):
        raise table.no_column("age", "birth", otherwise="member records need birth, entry, exit and died")
    age_column = table.require("age") if born is None else born
    amounts = tranche_columns(table) or [table.require("amount")]
    used = {role: table.find(role) for role in (*_ROLES, *benefits.ROLES)} | {"birth": born}
    used["id"] = people.identifier_column(table)
    used |= {f"the factor {name}": j for name, j in table.rating_columns().items()}
    used |= {f"tranche {number}": j for number, j in enumerate(tranche_columns(table), 1)}
    is_data = table.convert(age_column, _is_time if born is not None else _is_age, bool)
    # A row of sums can have a sum of ages, or their mean.
    is_data &= ~table.matches(used["sex"], "total")
    table = screening.without_totals(table, is_data, amounts)
    table.require_even_rows()
    table.note_columns(used)
    for role in {"lives", "deferment", "term"} - table.options.sizes.keys():
        if (j := used[role]) is not None:
            table.require_plain_units(table.header[j])
    if len(amounts) == 1 and "total" in labels.words(table.header[amounts[0]]).split():
        raise table.error(f"{table.quote(amounts)} must be for one life; convert and rename it")
    if used["product"] is None and labels.words(table.header[amounts[0]]).startswith("sum "):
        raise table.no_column("product")
    return table, used


def _ages(table: Table, used: Columns, faults: Faults) -> tuple[str, np.ndarray]:
    """Whether the file gives age or birth, and each row's; NaN where it cannot be used."""
    if (j := used["birth"]) is not None:
        birth = dates.times_in(table, j)
        is_valid = (birth >= MIN_YEAR) & (birth < MAX_YEAR)
        faults["birth is a placeholder, such as 1900-01-01"] = is_unknown(birth)
        faults["birth is not a valid date"] = ~is_valid & ~is_unknown(birth)
        return "birth", np.where(is_valid & ~is_unknown(birth), birth, np.nan)
    ages = table.convert(j := table.require("age"), labels.age)
    if (bands := np.array([bool(age) and age.first != age.last for age in ages])).any():
        raise table.error("the ages are bands or open; each model point needs a single age", bands)
    age = np.array([age.first if age else np.nan for age in ages], float)
    exact = np.isnan(age) & table.convert(j, _is_age, bool)
    age[exact] = values.numbers(table.take(exact), [j], small=True, private=True)[:, 0]
    faults[f"age is not a number from 0 to {MAX_AGE}"] = ~(age <= MAX_AGE)
    return "age", np.where(age <= MAX_AGE, age, np.nan)


def _numbers(table: Table, used: Columns, role: str, faults: Faults, usual: float = np.nan) -> np.ndarray:
    """A column of counts or of years, or the `usual` value if the file has none."""
    if (j := used[role]) is None:
        return np.full(len(table.rows), usual, float)

    def read(table: Table) -> np.ndarray:
        return (
            units.in_years(table, j, role)
            if role in PERIODS
            else values.numbers(table, [j], private=True)[:, 0]
        )

    found, (unread,) = values.despite_words(table, [j], read)
    faults[f"{table.quote([j])} is not a number"] = unread
    return found


def _benefits(
    table: Table, used: Columns, status: pd.Categorical, amount: np.ndarray, faults: Faults
) -> tuple[Keys, bool]:
    """Each row's product and terms, and whether the file says when every pension starts.

    A deferred annuity with no deferment left has its `status` changed to pensioner.
    """
    product, deferred = np.full(len(amount), "annuity", object), np.zeros(len(amount), bool)
    if (column := used["product"]) is not None:
        product = table.convert(column, partial(_product, table))
        deferred = table.convert(column, partial(statuses.status_of, table)) == "deferred"
    temporary = table.matches(used["product"], ".*temporary.*")
    whole_life = table.matches(used["term"], _FOR_LIFE)
    if (column := used["term"]) is not None:
        table = table.with_column(column, np.where(whole_life, "", table.column(column)))
    waiting, term = (_numbers(table, used, role, faults) for role in ("deferment", "term"))
    deferment = np.nan_to_num(waiting)
    terms = benefits.read_terms(table, amount, faults)
    for role in terms.keys() & {"retirement_age", "commenced"}:
        deferred &= np.isnan(terms[role]) | ~np.isnan(waiting)
    faults |= {
        "product is not annuity or term": product == "",
        f"deferment is not a whole number from 0 to {MAX_TERM}": ~np.isin(deferment, range(MAX_TERM + 1)),
        f"term is not above 0 and at most {MAX_TERM}": (term <= 0) | (term > MAX_TERM),
        "term assurance needs a term": (product == "term") & np.isnan(term) & ~whole_life,
        "a temporary annuity needs a term": temporary & np.isnan(term),
        "a deferred annuity needs a deferment": deferred & np.isnan(waiting),
        "a pension in payment cannot have a deferment": status.isin(statuses.IN_PAYMENT) & (waiting > 0),
    }
    # No retirement age, the book's or the study's, defers a pension that is said to have begun.
    status[deferred & (waiting == 0)] = "pensioner"
    begun = status.isin(statuses.IN_PAYMENT) | ((waiting == 0) & (status != "deferred"))
    starts_stated = "retirement_age" not in terms and (used["deferment"] is not None or bool(begun.all()))
    if begun.any() and not starts_stated:
        terms["retirement_age"] = np.where(begun, 0, terms.get("retirement_age", np.nan))
    term = np.where(np.isnan(term), np.inf, term)
    return {"product": product, "deferment": deferment, "term": term, **terms}, starts_stated


def _warn_of_terms(table: Table, used: Columns, lives: np.ndarray, terms: Keys) -> None:
    if (j := used["lives"]) is not None and "lives" not in table.options.named:
        is_vague = labels.words(table.header[j]) in ("n", "number")
        if is_vague and len(set(lives)) == len(lives) > 1:
            table.warn("lives", f"{table.quote([j])} was taken as a count; map it as lives or id")
    assured = terms["product"] == "term"
    extras = [terms[role] > 0 for role in ("guarantee", "spouse_share", "escalation") if role in terms]
    if (np.any(extras, axis=0) & assured).any():
        table.warn("terms", "term assurances are valued as level and on one life")
    if ((np.nan_to_num(terms["term"], posinf=0) % 1 > 0) & assured).any():
        table.warn("terms", "term assurances are valued for whole years only")


def _is_age(cell: object) -> bool:
    return bool(labels.age(cell) or re.fullmatch(r"\d{1,3}[.,]\d+", labels.text(cell)))


def _is_time(cell: object) -> bool:
    return bool(re.search(r"\d", labels.text(cell)))


def _product(table: Table, cell: object) -> str:
    known = (name for name, pattern in _PRODUCTS.items() if re.fullmatch(pattern, labels.words(cell)))
    return next(known, "annuity" if statuses.status_of(table, cell) not in ("", "dead", "left") else "")
