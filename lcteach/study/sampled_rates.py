"""A few rates of every curve and table in a study, so that a reader can check them against the source."""

from typing import NamedTuple

import pandas as pd

from lcteach import MortalityTable
from lcteach.study.lives import of_dependants
from lcteach.study.valued import ValuedBook

TERMS, AGES = (1, 10, 20, 30), (55, 65, 75, 85)


class Sample(NamedTuple):
    rates: pd.DataFrame  # a row for each curve or table
    assumed: list[str]  # each convention that its file did not state, and the user did not set


def of_curves(book: ValuedBook) -> Sample:
    """The annual spot rates at those of the curves' own terms that are nearest to the TERMS."""
    curves, rows = book.stages.inputs.curves, {}
    for name, curve in curves.items():
        near = curve.rates.index.get_indexer(pd.Index(TERMS), method="nearest")
        rows[name.capitalize()] = curve.rates.iloc[sorted(set(near))]
    rates = pd.DataFrame(rows).T.rename(columns="{:g}".format).rename_axis("curve")
    return Sample(rates, _assumed([curve.notes for curve in curves.values()]))


def of_tables(book: ValuedBook) -> Sample:
    """q at some ages in the year of the valuation, after any improvement and adjustment."""
    tables: dict[str, MortalityTable] = {}
    for sex, stages in book.by_sex.items():
        for whose, one in {"Members": stages, "Dependants": of_dependants(stages)}.items():
            if one and one.inputs.table:
                tables[f"{whose}, {sex}" if sex else whose] = one.inputs.table
    year = book.stages.scope.year
    rows = {
        name: table.q[min(max(year, table.q.columns[0]), table.q.columns[-1])].reindex(AGES)
        for name, table in tables.items()
    }
    rates = pd.DataFrame(rows).T.rename(columns=str).rename_axis(index="table", columns=None)
    return Sample(rates, _assumed([table.notes for table in tables.values()]))


def _assumed(notes: list[tuple[str, ...]]) -> list[str]:
    return list(dict.fromkeys(note for own in notes for note in own if " assumed" in note))
