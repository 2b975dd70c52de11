"""What a reader needs to check a valuation: the data reconciled, and single benefits set out in full."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach import InputError
from lcteach.actuarial.schedules import growth
from lcteach.display import Card, Shown
from lcteach.inputs.members.benefits import INDEX, RISES
from lcteach.inputs.members.rating import RATED
from lcteach.inputs.members.roll import reconciled
from lcteach.study.liabilities import Liabilities
from lcteach.study.stages import Stages
from lcteach.study.valued import valued_points

FEWEST_LIVES = 5  # a smaller group would describe its members
_PAID = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly", 13: "four-weekly", 26: "fortnightly"}
_NAMES = {"male": ("man", "husband", "widower"), "female": ("woman", "wife", "widow")}
_LEVEL = dict.fromkeys(["deferment", "escalation", "revaluation", "guarantee", "spouse_share"], 0)
_FOR_LIFE = {"product": "annuity", "term": np.inf, "frequency": 1, "cap": np.inf, "floor": -np.inf}


class _AccountParts(NamedTuple):
    words: str
    value: float  # of 1 a year, or of 1 assured
    payments: pd.DataFrame


class Account(_AccountParts, Shown):
    """How one benefit is valued. It unpacks as `words, value, payments`."""

    def _card(self) -> Card:
        facts = {"Benefit": self.words, "Value": f"{self.value:,.4f} for each 1 of benefit"}
        paid = self.payments[self.payments["expected payments"].round(4) > 0]
        notes = []
        if len(paid) < len(self.payments):
            notes.append("Years in which the expected payments round to 0 are not shown.")
        # Shorter headings let the plain text fit a page.
        short = {"expected payments": "payments", "discount factor": "discount", "present value": "value"}
        short |= {"mean time": "time"}
        table = paid.rename(columns=short)
        return Card("Account of one benefit", facts, table, ",.4f", notes=notes, see="words value payments")


def reconciliation(liabilities: Liabilities) -> pd.DataFrame:
    """Every row of the book's file, totalled by status and sex if it is valued, and by reason if not."""
    scope = liabilities.study.stages.scope
    members, valued = scope.members, valued_points(liabilities.study.stages, scope.members)
    spouse = members["spouse_sex"].where(members["spouse_share"] > 0, members["sex"])
    has_rates = members["sex"].isin(list(valued.by_sex)) & spouse.isin(list(valued.by_sex))
    why = np.where(has_rates, "too young for the rates", "no rates for the sex")
    members = members.assign(out=np.where(members.index.isin(valued.points.index), "", why))
    return reconciled(pd.concat([members, scope.rows.drop(members.index)]))


def too_few_to_disclose(lives: pd.Series) -> pd.Series:
    """Which parts of a total have too few lives to be described.

    If any has, the two smallest are both hidden. One alone could be worked out from the total.
    """
    few = lives < FEWEST_LIVES
    return few | (few.any() & (lives.rank(method="first") <= 2))


def disclosable_reconciliation(liabilities: Liabilities) -> pd.DataFrame:
    """The `reconciliation`, with NaN for each amount that could describe a few members."""
    totals = reconciliation(liabilities)
    return totals.assign(amount=totals["amount"].mask(too_few_to_disclose(totals["lives"])))


def in_one_column(totals: pd.DataFrame) -> pd.DataFrame:
    """A reconciliation with one label for each row, and with a total of the rows that are valued."""
    who = {"male": ", men", "female": ", women"}
    named = totals.set_axis([f"{status.capitalize()}{who.get(sex, '')}" for status, sex in totals.index])
    count = sum(not status.startswith(("not valued", "in the file")) for status, _ in totals.index)
    valued = named.iloc[:count].sum(skipna=False).to_frame("All who are valued").T
    # Where its parts are hidden, it may still be the file's total less amounts that are shown.
    by_difference = named["amount"].iloc[-1] - named["amount"].iloc[count:-1].sum(skipna=False)
    valued = valued.fillna({"amount": by_difference})
    total = valued if count > 1 else valued.head(0)
    return pd.concat([named.iloc[:count], total, named.iloc[count:]]).rename_axis("status")


def account(liabilities: Liabilities, row: int) -> Account:
    """Set out how one `row` of the book's file is valued in the `liabilities`. It describes a real member.

    row: its number, as an editor or a spreadsheet shows it.
    Returns `words`, the `value` of 1 a year without expenses, and its `payments` year by year.

    >>> lt.account(lt.Liabilities(lt.Study()), row=2).words
    'a woman of 69, paid yearly in arrears, level'
    """
    scope = liabilities.study.stages.scope
    if (point := scope.members[scope.members["row"] == row]).empty:
        why = scope.rows.loc[scope.rows["row"] == row, "out"]
        raise InputError(f"row {row} is not valued: {next(iter(why), 'it holds no member')}")
    return _account(liabilities.study.stages, point)


def specimens(liabilities: Liabilities) -> list[Account]:
    """A made-up life for each kind of benefit, the largest first. Its ages end in 0 or 5."""
    book = liabilities.book
    keys = [book["status"], book["frequency"], book["guarantee"] > 0, book["spouse_share"] > 0]
    keys += [np.isinf(book["term"]), book["escalation"] == 0, *(np.isinf(book[name]) for name in RISES)]
    kinds = sorted((kind for _, kind in book.groupby(keys)), key=lambda kind: -kind["amount"].sum())
    return [_account(liabilities.study.stages, _made_up(kind, book)) for kind in kinds]


def _made_up(kind: pd.DataFrame, book: pd.DataFrame) -> pd.DataFrame:
    kind = kind[kind["sex"] == kind["sex"].mode()[0]]
    point = kind[["status", "product", "sex", "spouse_sex", "frequency", *RISES]].mode()[:1]
    mean = kind.drop(columns=list(point)).mean(numeric_only=True)
    if kind["lives"].sum() < FEWEST_LIVES:  # their own ages could point to them
        kind = book[(book["deferment"] > 0) == (mean["deferment"] > 0)]
    age = 5 * np.ceil(kind["age"].mean() / 5)
    point = point.assign(age=age, **np.ceil(mean[["term", "guarantee", "with_spouse"]]))
    point["spouse_age"] = 5 * np.ceil(kind.loc[kind["spouse_share"] > 0, "spouse_age"].mean() / 5)
    point["deferment"] = mean["deferment"] and max(round(mean["age"] + mean["deferment"] - age), 1)
    return point.assign(spouse_share=round(mean["spouse_share"] / (mean["with_spouse"] or 1), 2))


def _account(stages: Stages, point: pd.DataFrame) -> Account:
    point = point.assign(lives=1.0, amount=1.0, amount_squared=1.0)
    book, terms = valued_points(stages, point), point.iloc[0]
    valuation = book.valuation_on(book.central_bases, expenses=0)

    def alive(**life: object) -> pd.Series:
        level = point.assign(**_LEVEL, **_FOR_LIFE, **life).replace("deferred", "pensioner")
        level = level.filter(regex=f"^(?!{RATED})") if life else level  # a spouse is not rated
        unit = valued_points(stages, level)
        return unit.valuation_on(unit.central_bases, timing="advance", expenses=0).cash_flows

    flows, present = valuation.cash_flows, valuation.present_values
    benefit = growth(point, stages.inputs.inflation, len(flows) - 1)[0]
    columns = {"benefit": benefit, "member alive": alive()}
    if terms["spouse_share"]:
        columns["spouse alive"] = alive(status="dependant", age=terms["spouse_age"], sex=terms["spouse_sex"])
    columns |= {"expected payments": flows, "mean time": valuation.payment_times}
    columns |= {"discount factor": present / flows, "present value": present}
    payments = pd.DataFrame(columns, flows.index).fillna({"member alive": 0, "spouse alive": 0})
    return Account(_words(terms, stages.settings.timing), valuation.best_estimate, payments)


def _rise(rate: float, point: pd.Series) -> str:
    if rate != INDEX:
        return f"rising {100 * rate:g}% a year" if rate else "level"
    limits = {"at least": point["floor"], "at most": point["cap"]}
    held = " and ".join(f"{side} {100 * limit:g}%" for side, limit in limits.items() if np.isfinite(limit))
    return f"rising by the index ({held})" if held else "rising by the index"


def _words(point: pd.Series, timing: str) -> str:
    age, wait = point["age"], point["deferment"]
    adult, _, widowed = _NAMES.get(point["sex"], ("life", "", "dependant"))
    words = [f"a {widowed if point['status'] == 'dependant' else adult} of {age:.4g}"]
    if wait:
        words.append(f"deferred to {age + wait:.4g} and {_rise(point['revaluation'], point)} until then")
    paid = f"paid {_PAID.get(point['frequency'], 'weekly')} in {timing}, {_rise(point['escalation'], point)}"
    words.append("assured" if point["product"] == "term" else paid)
    if np.isfinite(point["term"]):
        words.append(f"for at most {point['term']:.4g} years")
    if certain := point["guarantee"]:
        years = "year" if certain == 1 else "years"
        words.append(f"guaranteed for {certain:.3g} {years if wait else 'more ' + years}")
    if chance := point["with_spouse"]:
        spouse = _NAMES.get(point["spouse_sex"], ("", "spouse"))[1]
        words.append(f"{point['spouse_share'] / chance:.0%} to a {spouse} of {point['spouse_age']:.4g}")
        words += [f"who exists with a chance of {chance:.0%}"] if chance < 1 else []
    return ", ".join(words)
