"""What a report may say of small groups of members: rating levels, and the rows behind a warning."""

import numpy as np
import pandas as pd

from lcteach.errors import Doubt
from lcteach.inputs.members.rating import banded
from lcteach.study.accounts import FEWEST_LIVES, too_few_to_disclose
from lcteach.study.stages import Stages


def disclosable_levels(levels: pd.DataFrame, stages: Stages) -> pd.DataFrame:
    """A table by rating factor and level, without what could describe a few members.

    `levels` has the people of each level in the experience, as `records`, and in the book, as `lives`.
    A level with too few records loses its row, since its name alone may point to a person.
    """
    people = levels[["records", "lives"]].replace(0, np.nan).min(axis=1)
    shown = levels.drop(columns=["records", "lives"])
    shown.loc[people.groupby("rating").transform(too_few_to_disclose), ["deaths", "share of value"]] = np.nan
    shown = shown[levels["records"] >= FEWEST_LIVES]
    names = _open_ended_band(stages)
    rows = [(name, names.get(level, level) if name == "amount" else level) for name, level in shown.index]
    return shown.set_axis(pd.MultiIndex.from_tuples(rows, names=shown.index.names))


def _open_ended_band(stages: Stages) -> dict[str, str]:
    """A new name for the band whose upper limit is about the pension of one of the few who lie above it."""
    if not ((seen := stages.inputs.observation) and (bands := seen.records.bands)):
        return {}
    about = seen.records.spells.about
    for limit in bands.limits:
        if about["person"][about["amount"] >= limit].nunique() < FEWEST_LIVES:
            name = str(banded(np.array([np.nextafter(limit, 0)]), bands.limits)[0])
            lower, _, upper = name.partition(" to ")
            return {name: f"from {lower}" if upper else "the lowest band"}
    return {}


def few_are_set_aside(stages: Stages) -> bool:
    """Whether the likely worth of the rows set aside is that of only a few members."""
    if not stages.scope.stated or "may be in force" not in (rows := stages.scope.rows):
        return False
    return bool(0 < rows["lives"][rows["may be in force"].eq(True)].sum() < FEWEST_LIVES)


def is_of_a_few(doubt: Doubt, stages: Stages) -> bool:
    """Whether the share that a doubt puts at stake is the value of only a few members."""
    if doubt.check == "set_aside":
        return few_are_set_aside(stages)
    if doubt.remedy or not doubt.rows or not stages.scope.stated:
        return False
    rows = stages.scope.rows
    return bool(rows["lives"][rows["row"].isin(doubt.rows)].sum() < FEWEST_LIVES)
