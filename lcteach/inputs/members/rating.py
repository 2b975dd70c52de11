"""The characteristics by which members' mortality may differ: bands of pension, and categories."""

from itertools import pairwise

import numpy as np
import pandas as pd

from lcteach.arrays import Array
from lcteach.inputs.groups import AmountBands
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.table import Table

RATED = "rating "  # before a factor's name, a book's column for it
BANDS, MOST_LEVELS, MOST_GROUPS, MANY_LIVES = 6, 50, 2000, 100_000


def banded(amounts: Array | pd.Series, limits: Array) -> pd.Categorical:
    ends = [f"{limit:,.10g}" for limit in limits]
    names = [f"under {ends[0]}", *map(" to ".join, pairwise(ends)), f"{ends[-1]} and over"]
    return pd.cut(np.asarray(amounts, float), [-np.inf, *limits, np.inf], right=False, labels=names)


def categories(table: Table) -> dict[str, pd.Categorical]:
    found = {}
    for name, j in table.rating_columns().items():
        codes, cells = table.distinct(j)
        if len(cells) > MOST_LEVELS:
            raise table.error(
                f"{table.quote([j])} has {len(cells):,} different values, too many to rate by; group them "
                f"into at most {MOST_LEVELS} in a new column (for the size of pension, write amount)"
            )
        found[RATED + name] = pd.Categorical([labels.text(cell) or "blank" for cell in cells])[codes]
    return found


def amount_bands(
    table: Table, amount: Array, years: Array, own: Array | float
) -> tuple[Array, AmountBands | None]:
    """The amounts after some `years` of rises, and their bands. `own` is any escalation in the records."""
    how = table.options
    rises = np.where(np.isnan(own), how.escalation, own) if how.amount_growth is None else how.amount_growth
    if np.isinf(rises).any() and how.inflation is None:
        raise table.error(
            "pensions rise by an index; to band them, set amount_growth to its past yearly rise"
        )
    rises = np.where(np.isinf(rises), how.inflation or 0, rises)
    amount, growth = amount * (1 + rises) ** years, float(np.mean(rises))
    if not len(limits := np.unique(how.rating_bands or _limits(amount))):
        return amount, None
    logs = pd.Series(np.log(np.maximum(amount, abs(limits[0]) / 10)))  # a token pension says little
    typical = np.exp(logs.groupby(banded(amount, limits), observed=True).mean())
    cause = "their escalation" if how.amount_growth is None else "amount_growth"
    said = f"Before banding, past amounts were brought to the end of the records by {cause}"
    return amount, AmountBands(limits, typical, growth, f"{said}, at {growth:.2%} a year on average.")


def _limits(amount: Array) -> list[float]:
    """Round ones, between equal shares of lives and money together, so that large pensions stand apart."""
    ordered = np.sort(amount)
    shares = np.cumsum(ordered + ordered.mean())
    cuts = ordered[np.searchsorted(shares, shares[-1] * np.arange(1, BANDS) / BANDS)]
    return [limit for cut in cuts if ordered[0] < (limit := float(f"{cut:.2g}")) <= ordered[-1]]


def levels_in(points: pd.DataFrame, names: list[str], bands: AmountBands | None) -> pd.DataFrame:
    """Each model point's level of each factor; NaN where it has no such column."""
    levels = points.reindex(columns=[RATED + name for name in names]).set_axis(names, axis=1)
    return levels.assign(amount=banded(levels["amount"], bands.limits)) if bands else levels
