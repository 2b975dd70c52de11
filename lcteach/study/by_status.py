"""A portfolio's deaths against those expected, for pensioners, dependants and deferred members."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcteach.actuarial.experience import ratio_with_limits
from lcteach.errors import InputError
from lcteach.inputs.members.baseline import contrast
from lcteach.inputs.members.lexis import split
from lcteach.inputs.members.spells import Spells, cut_at_retirement, retired_unseen
from lcteach.study.accounts import too_few_to_disclose
from lcteach.study.stages import Stages
from lcteach.study.valued import ValuedBook


class ByStatus(NamedTuple):
    table: pd.DataFrame  # the commonest status first: its `people`, and the columns of `ratio_with_limits`
    retirement_age: float | None  # at which pensioners with no date of commencement are taken to have retired

    @property
    def gaps(self) -> pd.Series:
        """In standard errors, how far the ratio of each other status lies above that of the commonest."""
        first, others = self.table.iloc[0], self.table.iloc[1:]
        gaps = contrast(others["actual"], others["expected"], first["actual"], first["expected"])
        return pd.Series(gaps, others.index)


def experience_by_status(book: ValuedBook) -> ByStatus:
    """The window's deaths of both sexes, by status. A status that could describe a few members has no row."""
    if not (seen := book.stages.inputs.observation):
        raise InputError("the portfolio is in cells, and has no members' records")
    status, died = seen.spells.about["status"], seen.spells.lives.died
    if status[status != ""].nunique() < 2:
        raise InputError("the records do not tell one status from another")
    if (status[died] == "").mean() > (status[~died] == "").mean() + 0.02:
        raise InputError("the records do not say what the dead were when alive; add a column “former status”")
    spells, assumed = _status_at_the_time(seen.spells, book.stages.settings.retirement_age)
    if not (parts := [_of_one_sex(spells, book.by_sex[sex], sex) for sex in book.credibility]):
        raise InputError("no life in the book is valued on the portfolio's experience")
    sums = pd.concat(parts).groupby(level=0).sum().query("expected > 0")
    sums = sums[~too_few_to_disclose(sums["people"])].sort_values("people", ascending=False)
    if sums.empty:
        raise InputError("a status has too few members to be described")
    found = sums[["people"]].join(ratio_with_limits(sums["actual"], sums["expected"]))
    return ByStatus(found.rename(index={"": "not stated"}).rename_axis("status"), assumed)


def _status_at_the_time(spells: Spells, retirement_age: float | None) -> tuple[Spells, float | None]:
    """The spells, with a pensioner's time before retirement as deferred; and any age assumed for that.

    Otherwise the deferred would keep their deaths but lose the exposure of all who lived to retire.
    """
    lives, assumed = spells.lives, None
    if not (spells.about["status"] == "deferred").any():
        return spells, None
    rows = spells.about.astype({"status": object}).assign(spell=np.arange(len(lives.exit)), died=lives.died)
    rows = rows.assign(birth=lives.cohort + lives.birthday, entry=lives.entry, exit=lives.exit)
    if retired_unseen(rows):
        if (assumed := retirement_age) is None:
            both = dict.fromkeys(["pensioner", "deferred"], "pensioner or deferred")
            return Spells(lives, rows.replace({"status": both})), None
        rows["commenced"] = rows["commenced"].fillna(rows["birth"] + assumed)
    rows = cut_at_retirement(rows, [])
    times = {name: rows[name].to_numpy() for name in ("entry", "exit", "died")}
    return Spells(replace(lives.take(rows["spell"].to_numpy()), **times), rows), assumed


def _of_one_sex(spells: Spells, stages: Stages, sex: str) -> pd.DataFrame:
    """People and deaths by status, in just the cells that the sex's experience uses."""
    if sex in ("male", "female") and "sex" in spells.about:
        spells = spells.take((spells.about["sex"] == sex).to_numpy())
    if spells.about.empty:  # as when each sex has a sheet of its own
        raise InputError("the sexes' records are not in one table")
    codes, statuses = pd.factorize(spells.about["status"])
    ages, years, deaths, exposure = split(spells.lives, [np.ones(len(codes))], codes)
    used = stages.segment.factors.experience
    actual, expected, whole = (
        cells.reindex(ages, columns=years, fill_value=0).to_numpy()
        for cells in (used.actual, used.expected, stages.segment.portfolio.exposure)
    )
    columns = {
        "people": spells.about["person"].groupby(codes).nunique().to_numpy(),
        "actual": (deaths[0] * (actual > 0)).sum((1, 2)),
        "expected": (exposure[0] * expected / np.where(whole > 0, whole, 1)).sum((1, 2)),
    }
    return pd.DataFrame(columns, list(statuses))
