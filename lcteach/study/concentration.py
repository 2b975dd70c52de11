"""How far a book's value rests on its largest pensions."""

import numpy as np
import pandas as pd

from lcteach.errors import InputError
from lcteach.study.accounts import FEWEST_LIVES
from lcteach.study.valued import ValuedBook, best_estimate_of, valued_points

TOP_SHARES = (0.01, 0.05, 0.2)  # of the members


def largest_pensions(book: ValuedBook) -> pd.DataFrame:
    """The members with the largest pensions, in groups that each include the one before.

    Returns each group's lives, and its share of the lives, of the pensions and of the best estimate.
    A group has at least five more members than the last, so that no difference describes a few.
    Members with equal pensions are never parted, so a group may be smaller than its intended share.
    """
    if not book.stages.scope.stated:
        raise InputError("the study has no lives in force and no model points")
    members = valued_points(book.stages, book.stages.scope.members).lives.points
    members = members[(members["product"] == "annuity") & (members["amount"] > 0)]
    # Each benefit's `amount_squared` is its amount times its member's total pension.
    pension = (members["amount_squared"] / members["amount"]).round(4)
    at_or_above = members["lives"].groupby(pension).sum()[::-1].cumsum()
    everyone, rows = members["lives"].sum(), []
    counted, ceiling, value = 0.0, np.inf, 0.0
    for share in TOP_SHARES:
        within = at_or_above[at_or_above <= max(round(share * everyone), FEWEST_LIVES)]
        if within.empty or min(within.iloc[-1] - counted, everyone - within.iloc[-1]) < FEWEST_LIVES:
            continue
        counted, least = within.iloc[-1], within.index[-1]
        value += best_estimate_of(book.stages, members[pension.between(least, ceiling, "left")])
        paid = members["amount"][pension >= least].sum() / members["amount"].sum()
        rows.append([counted, counted / everyone, paid, value / book.best_estimate])
        ceiling = least
    if not rows:
        raise InputError("the book has too few pensions of different sizes")
    return pd.DataFrame(rows, columns=["lives", "share of lives", "share of pensions", "share of value"])
