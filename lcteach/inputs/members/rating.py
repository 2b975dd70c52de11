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


def categories(table: Table, status: pd.Categorical) -> dict[str, pd.Categorical]:
    """Each row's level of each category. In a column of statuses, that is its `status` when alive."""
    found = {}
    for name, j in table.rating_columns().items():
        codes, cells = table.distinct(j)
        if len(cells) > MOST_LEVELS:
            raise table.error(
                f"{table.quote([j])} has {len(cells):,} different values, too many to rate by; group them "
                f"into at most {MOST_LEVELS} in a new column (for the size of pension, write amount)"
            )
        levels = pd.Categorical([labels.text(cell) or "blank" for cell in cells])[codes]
        if j in table.candidates("status"):
            levels = pd.Categorical(np.where(status == "", np.asarray(levels), np.asarray(status)))
        found[RATED + name] = levels
    return found


def past_rises(table: Table, own: Array | float) -> Array:
    """The yearly rise that brings each past amount to one date. `own` is any escalation in the records."""
    how = table.options
    rises = np.where(np.isnan(own), how.escalation, own) if how.amount_growth is None else how.amount_growth
    if np.isinf(rises).any() and how.inflation is None:
        raise table.error(
            "pensions rise by an index; to band them, set amount_growth to its past yearly rise"
        )
    return np.where(np.isinf(rises), how.inflation or 0, rises)


def amount_bands(table: Table, amount: Array, growth: float) -> AmountBands | None:
    """Bands for people's total amounts, which have been brought to one date at a mean yearly `growth`."""
    how = table.options
    if not len(limits := np.unique(how.rating_bands or _limits(amount))):
        return None
    logs = pd.Series(np.log(np.maximum(amount, abs(limits[0]) / 10)))  # a token pension says little
    typical = np.exp(logs.groupby(banded(amount, limits), observed=True).mean())
    cause = "their escalation" if how.amount_growth is None else "amount_growth"
    said = f"Before banding, past amounts were brought to the end of the records by {cause}"
    return AmountBands(limits, typical, growth, f"{said}, at {growth:.2%} a year on average.")


def typical_of(amount: Array, bands: AmountBands) -> Array:
    """The typical amount in the band of each."""
    return bands.typical.reindex(banded(amount, bands.limits)).to_numpy()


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
