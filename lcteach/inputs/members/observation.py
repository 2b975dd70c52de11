"""Member records seen through a window: checked, and split into cells for each sex."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from lcteach.errors import Doubt
from lcteach.inputs.data import Amounts, Book, Finding, MortalityData
from lcteach.inputs.groups import Groups
from lcteach.inputs.members import field_checks, rating, survivor_checks
from lcteach.inputs.members.baseline import Periods, baseline_of, by_month
from lcteach.inputs.members.lexis import INSTANT, split
from lcteach.inputs.members.people import taken
from lcteach.inputs.members.records import Records
from lcteach.inputs.members.roll import aggregate
from lcteach.inputs.members.spells import Spells, lives_from
from lcteach.inputs.members.window import WHOLE, Span, Window
from lcteach.inputs.tabular import values


@dataclass(frozen=True, eq=False)
class Observation:
    records: Records
    span: Span
    periods: Periods  # month by month, in the window and out of it
    doubts: tuple[Doubt, ...]  # about the people and their deaths
    has_amounts: bool  # that can weigh the deaths

    @cached_property
    def spells(self) -> Spells:
        """Those between the window's start and its stop."""
        lives = self.span.clipped(self.records.spells.lives)
        return Spells(lives, self.records.spells.about).take(lives.entry <= lives.exit)


def observe(records: Records, window: Window = WHOLE) -> Observation:
    """The records in a window. A rating factor that gives the death away is refused."""
    span = window.between(records.end, records.spells.lives.dated, records.order)
    periods = by_month(records.spells, span)
    if window != WHOLE and not span.holds(periods.middles).any():
        raise records.table.error(
            "portfolio_start, portfolio_exclude and reporting_delay leave no experience"
        )
    doubts = _of_the_fields(records, span, periods)
    is_cleared = any(doubt.check == "cleared_amounts" for doubt in doubts)
    has_amounts = "amount" in records.spells.about and not is_cleared
    return Observation(records, span, periods, (*records.doubts, *doubts), has_amounts)


def _of_the_fields(records: Records, span: Span, periods: Periods) -> list[Doubt]:
    if periods.deaths[..., span.holds(periods.middles)].sum() < 10 or not periods.exposure.any():
        return []
    seen = field_checks.outcomes_of(records, span, baseline_of(periods, span))
    has_amounts = "amount" in records.spells.about
    doubts = [cleared] if has_amounts and (cleared := field_checks.cleared_amounts(seen)) else []
    is_weighed = has_amounts and not doubts
    doubts += field_checks.of_categories(seen)
    doubts += field_checks.of_amounts(seen) if is_weighed else []
    for check in (field_checks.of_entries, field_checks.of_statuses, field_checks.of_leavers):
        doubts += check(seen)
    doubts += survivor_checks.leavers_as_deaths(seen, is_weighed)
    if span != (always := WHOLE.between(records.end)):
        seen = field_checks.outcomes_of(records, always, baseline_of(periods, always))
    doubts += survivor_checks.missing_survivors(seen, is_weighed)
    return doubts


def to_cells(seen: Observation, sex: str | None) -> MortalityData:
    records, spells = seen.records, seen.spells
    table = replace(records.table, notes=list(records.table.notes))
    if records.sexes:
        picked = values.pick_sex(table, records.sexes, sex)
        sex, spells = sex or picked[0], spells.take(spells.about["sex"].isin(picked).to_numpy())
        if spells.about.empty:
            raise table.error(f"no {sex} life is observed in the window")
    elif sex:
        table.note(f"no sex is stated, and the lives were taken to be {sex} as set")
    (deaths, exposure, *by_amounts), groups = _cells(seen, spells)
    points = _in_force(records, sex, "age")
    book = Book(points, records.book_doubts, rows=records.roll.rows)
    points.attrs["warnings"] = book.warnings  # for those who value it themselves
    generated = any("generated" in table.header[j].lower() for j in table.candidates("amount"))
    notes = [
        *table.notes,
        f"{len(spells.about):,} of {len(records.spells.about):,} member records were split by age last "
        "birthday and year.",
        f"Observation ends at {records.end:.3f}, with {book.points['lives'].sum():,.0f} lives in force in "
        "all.",
        *seen.span.notes(deaths.columns),
        *(finding.message for finding in table.findings),
    ]
    if "amount" not in spells.about:
        notes.append("The records have no amounts, so each life in force has an annuity of 1 a year.")
    if generated:
        notes.append("The annual amounts are generated for illustration and are not real benefits.")
    return MortalityData(
        deaths,
        exposure,
        label=Path(table.file).stem,
        sex=sex,
        sources=(table.source,),
        notes=tuple(notes),
        amounts=Amounts(by_amounts[0], by_amounts[1], by_amounts[3], generated) if by_amounts else None,
        groups=groups,
        in_force=book.points,
        book=book,
        by_birth=partial(_in_force, records, sex, "birth"),
        in_force_at=records.end,
        findings=(*table.findings, *(Finding(one.check, "warning", one.text) for one in seen.doubts)),
    )


def _cells(seen: Observation, spells: Spells) -> tuple[list[pd.DataFrame], Groups | None]:
    """Deaths and exposure by lives, by any amounts and by their squares; and the same by rating group."""
    about, table = spells.about, seen.records.table
    weights = [np.ones(len(about))]
    if seen.has_amounts:
        weights += [about["amount"].to_numpy(), about["amount"].to_numpy() ** 2]
    names = [name for name in table.options.factors if rating.RATED + name in about]
    own = about[[rating.RATED + name for name in names]]
    group = own.groupby(list(own), observed=True).ngroup().to_numpy() if names else np.zeros(len(about), int)
    if group.max() >= rating.MOST_GROUPS:
        raise table.error(f"the factors make over {rating.MOST_GROUPS:,} groups; merge some levels")
    ages, years, deaths, exposure = split(spells.lives, weights, group)
    for cells in (deaths, exposure):
        cells[..., years.isin(seen.span.excluded)] = 0
    tables = [
        pd.DataFrame(x.sum(0), ages, years) for both in zip(deaths, exposure, strict=True) for x in both
    ]
    if not names:
        return tables, None
    levels = rating.levels_in(own.groupby(group).first(), names, seen.records.bands)
    is_first = ~pd.Series(about["person"].to_numpy() * rating.MOST_GROUPS + group).duplicated()
    people = np.bincount(group[is_first])
    return tables, Groups(levels, people, deaths[:2], exposure[:2], seen.records.bands)


def _in_force(records: Records, sex: str | None, time: str) -> pd.DataFrame:
    """Model points of the lives in force, by `time`: age or birth. `sex` serves if the records have none."""
    roll = records.roll
    keys, sums = taken(roll.keys, roll.in_force), taken(roll.sums, roll.in_force)
    birth, end = keys.pop("birth"), np.full(roll.in_force.sum(), records.end)
    lives = lives_from(birth, end, end, np.zeros(len(end), bool), records.spells.lives.dated)
    times = (
        lives.age_in(lives.stretch_at(end + INSTANT)) if time == "age" else lives.birthday_in(lives.cohort)
    )
    is_rated = any(name.startswith(rating.RATED) for name in keys)
    if time == "birth" and is_rated and sums["lives"].sum() > rating.MANY_LIVES:
        times = np.round(12 * times) / 12  # or nearly every life would be a model point
    stated = keys.pop("sex")
    return aggregate({"sex": sex if stated is None else stated, time: times, **keys}, sums)
