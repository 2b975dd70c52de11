"""Is each row a person, once, with possible values? These checks serve model points and records alike."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from lcteach.arrays import row_codes
from lcteach.errors import Doubt
from lcteach.inputs.members import people
from lcteach.inputs.members.baseline import contrast, of_the_experience
from lcteach.inputs.members.roll import Roll
from lcteach.inputs.tabular.dates import day_at
from lcteach.inputs.tabular.table import Table

FEWEST = 30  # people, below which a file shows nothing of what is usual in it
SAMPLE = 100_000  # people
_SHEET_LIMITS = (65_536, 1_048_576)  # the last row of a spreadsheet


def of_people(table: Table, roll: Roll) -> list[Doubt]:
    """Doubts about who is in the file."""
    if several := len(np.unique(roll.person[people.have_several_rows(roll.person)])):
        table.note(f"{several:,} people have several rows or tranches, and each is counted as one life")
    found = list(_cut_short(table))
    if np.all(roll.lives == 1) and len(roll.person) >= FEWEST:
        main = np.flatnonzero(roll.main == np.arange(len(roll.main)))
        # A sample by birthday keeps a person's repeats together, and shows whether there are any.
        birthday = roll.keys["birth" if "birth" in roll.keys else "age"][main] % 1
        if any(_repeats(table, roll, main[birthday <= np.quantile(birthday, min(1, SAMPLE / len(main)))])):
            found += _repeats(table, roll, main)
        found += _heaped_births(table, roll, main)
        found += _dependants_as_members(table, roll, main)
    return found


def of_deaths_set_aside(table: Table, died: np.ndarray, aside: pd.DataFrame) -> Iterator[Doubt]:
    """Rows that are set aside take their deaths with them, which matters if the dead are the more faulty."""
    out = np.isin(table.rows, aside["row"][aside["lives"] > 0])
    lost = (died & out).sum()
    if lost > 0.01 * died.sum() and contrast(lost, out.sum(), died.sum() - lost, (~out).sum()) > 3:
        text = (
            f"The rows set aside hold {lost / died.sum():.1%} of the deaths but only {out.mean():.1%} of the "
            "members, so the mortality of the rest is too low. Have the rows of the dead mended first."
        )
        yield of_the_experience(text, "deaths_set_aside", tuple(table.rows[died & out].tolist()))


def _cut_short(table: Table) -> Iterator[Doubt]:
    if table.beyond:
        text = (
            f"In {table.name}, {table.beyond:,} more rows follow on below the range {table.options.cells}, "
            f"and are not read. That is {table.beyond / len(table.rows):.1%} of those that are. If they are "
            "members, widen `cells`, or give its columns alone, as in A:H."
        )
        yield Doubt(text, check="cut_short")
    elif table.rows[-1] in _SHEET_LIMITS and table.path:
        text = f"{table.name} ends at the last row that a spreadsheet can hold, so members may be lost."
        yield Doubt(f"{text} Ask for the file as CSV, straight from the system.", check="cut_short")


def _pairs(codes: np.ndarray) -> float:
    counts = np.bincount(codes).astype(float)
    return float(counts @ (counts - 1) / 2)


def _repeats(table: Table, roll: Roll, main: np.ndarray) -> Iterator[Doubt]:
    """People who are alike more often than chance allows, and so seem to be one person under two numbers."""
    birth = roll.keys["birth" if "birth" in roll.keys else "age"][main]
    sex = np.zeros(len(main)) if roll.keys["sex"] is None else roll.keys["sex"].codes[main]
    year, day = row_codes(sex, birth // 1), row_codes((birth % 1).round(6))
    # A day has another decimal in each year of the leap cycle, so chance is reckoned apart for the four.
    cycle = birth // 1 % 4 * ("birth" in roll.keys)
    everyone, amount = np.ones(len(main), bool), roll.total(roll.amount)[main]
    tests = [("sex, birth and amount", everyone, row_codes(day, amount))] if np.ptp(amount) else []
    if "exit" in roll.marks:
        dead = roll.marks["out"][main] == "died"
        tests += [("sex, birth and date of death", dead, row_codes(day, roll.marks["exit"][main]))]
    for shared, among, alike in [*tests, ("sex and birth", everyone, day)]:
        same = row_codes(year, alike)
        parts = [among & (cycle == place) for place in range(4)]
        chance = sum(_pairs_by_chance(year[part], alike[part], same[part]) for part in parts)
        pairs = _pairs(same[among])
        if pairs - chance < 0.001 * among.sum() or pdtrc(pairs - 1, 1.5 * chance) > 1e-3:
            continue
        again = main[among][pd.Series(same[among]).duplicated().to_numpy()]
        seen = (
            f"In {table.name}, {pairs:,.0f} pairs of members have the same {shared}, where chance gives "
            f"{chance:,.0f}"
        )
        if "amount" in shared:
            text = f"{seen}. Some people seem to be in the file twice. Have the repeats taken out."
            yield Doubt(text, check="repeated_people", rows=roll.rows_of(again))
        else:
            text = (
                f"{seen}. Some people seem to have several rows, with no identifier to join them. Each row "
                "is then a life, for rating and for expenses. Name a column that identifies the person, "
                f"with columns: {{id: HEADING}} beside the file."
            )
            again = main[pd.Series(row_codes(year, day)).duplicated().to_numpy()]
            yield Doubt(text, check="repeated_people", rows=roll.rows_of(again))
        return


def _pairs_by_chance(year: np.ndarray, alike: np.ndarray, same: np.ndarray) -> float:
    """How many pairs of one sex and `year` of birth would be `alike`, at the rate of all other pairs."""
    within = _pairs(year)
    across = len(year) * (len(year) - 1) / 2 - within
    return within * min(1, (_pairs(alike) - _pairs(same) + 1) / max(across, 1))


def _heaped_births(table: Table, roll: Roll, main: np.ndarray) -> Iterator[Doubt]:
    """A date of birth that far more people have than have the same day in other years."""
    if "birth" not in roll.keys:
        return
    births = roll.keys["birth"][main].round(6)
    counts = pd.Series(births).value_counts()
    if len(counts) < FEWEST or not (counts.index % 1).any():
        return
    for birth, count in counts.head(3).items():
        others = np.array([birth + years for years in (-8, -4, -1, 1, 4, 8)]).round(6)
        in_the_year = counts[abs(counts.index - birth) < 1].drop(birth)
        usual = max(counts.reindex(others).fillna(0).max(), in_the_year.mean() if len(in_the_year) else 0, 1)
        if count >= max(8, 0.001 * len(main), 3 * usual) and pdtrc(count - 1, usual) < 1e-3 / len(counts):
            text = (
                f"In {table.name}, {count:,} members were born on {day_at(birth)}, far more than on any like "
                "day. It seems to be a placeholder for an unknown birth. Get their true dates."
            )
            yield Doubt(text, check="placeholder_births", rows=roll.rows_of(main[births == birth]))


def _dependants_as_members(table: Table, roll: Roll, main: np.ndarray) -> Iterator[Doubt]:
    """Where most members are men, most dependants are women, unless their rows describe the late member."""
    if roll.keys["sex"] is None or not np.ndim(status := roll.keys.get("status", "")):
        return
    main = main[roll.in_force[main]]
    is_man, is_dependant = np.asarray(roll.keys["sex"][main] == "male"), status[main] == "dependant"
    if min(count := is_dependant.sum(), len(main) - count) < FEWEST:
        return
    share = is_man[is_dependant].mean()
    if is_man[~is_dependant].mean() > 0.4 and share > 0.5 + 1.5 / np.sqrt(count):
        text = (
            f"In {table.name}, {share:.0%} of the dependants are men, where most are usually widows. Their "
            "rows may have the late member's sex and birth. Get each dependant's own."
        )
        yield Doubt(text, check="dependants_as_members", rows=roll.rows_of(main[is_dependant]))
