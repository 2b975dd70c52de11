"""A book's lives in their rating groups, and the factors on which each group is valued."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lcteach import Credibility, MortalityData
from lcteach.actuarial.experience import terms_for
from lcteach.actuarial.posteriors import fade
from lcteach.inputs.members.rating import RATED, levels_in
from lcteach.study.lives import Lives
from lcteach.study.scope import Scope

# Groups whose log factors round to the same step share their mean, since each basis takes time to value on.
STEP, STEP_ON_PATHS = 0.1, 0.25


def grouped(lives: Lives, portfolio: MortalityData | None, scope: Scope) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The model points with the key of each one's `group`; and each group's sex, levels, lives and weight.

    `portfolio` is None if the study's credibility method has no rating factors.
    """
    book = points = lives.points.copy()
    if portfolio is None or (seen := portfolio.groups) is None:
        return book, pd.DataFrame(columns=["sex"])
    if seen.bands and (key := f"{RATED}amount") in book:
        # The bands are in the money of the end of the records, which may be before the book's date.
        book_date = scope.records.in_force_at if scope.records else None
        years = (book_date or scope.time) - (portfolio.in_force_at or 0)
        points = book.assign(**{key: book[key] / (1 + seen.bands.growth) ** years})
    levels = levels_in(points, list(seen.levels), seen.bands).add_prefix(RATED)
    levels = levels.assign(sex=book["sex"], product=book["product"])
    sizes = pd.DataFrame({"lives": book["lives"], "weight": book["amount"] * fade(book["age"]) + 1e-12})
    alike = sizes.groupby([levels[name] for name in levels], observed=True, dropna=False)
    groups = alike.sum().reset_index().rename(index="group {}".format)
    return book.assign(group=pd.Categorical.from_codes(alike.ngroup(), groups.index)), groups


def classes(
    factors: Credibility, groups: pd.DataFrame, on_paths: bool
) -> Iterator[tuple[pd.Index, Credibility]]:
    """One sex's groups, gathered into classes of like mortality: each class's groups, and its factors."""
    if groups.empty or factors.method != "smooth":
        return
    seen, posterior = factors.rated()
    terms = terms_for(groups.rename(columns=lambda name: name.removeprefix(RATED)), seen).to_numpy(float)
    steps = np.round(terms @ posterior.effects[0] / (STEP_ON_PATHS if on_paths else STEP))
    for rows in groups.groupby([steps, "product"]).indices.values():
        yield groups.index[rows], factors.with_terms(np.average(terms[rows], 0, groups["weight"].iloc[rows]))
