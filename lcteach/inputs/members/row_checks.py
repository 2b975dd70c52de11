"""Is each row a person, once, with possible values? These checks serve model points and records alike."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri, pdtrc

from lcteach.arrays import Array, row_codes
from lcteach.errors import Doubt
from lcteach.inputs.members import benefits, people
from lcteach.inputs.members.baseline import contrast, of_the_experience
from lcteach.inputs.members.roll import Roll
from lcteach.inputs.tabular.dates import day_at
from lcteach.inputs.tabular.table import Table

FEWEST = 30  # people, below which a file shows nothing of what is usual in it
SAMPLE = 100_000  # people
SLIP = 6  # the least ratio between two parts' typical pensions that suggests two units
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


def of_amounts(table: Table, roll: Roll) -> list[Doubt]:
    """Doubts about the pensions in force."""
    is_main = (roll.main == np.arange(len(roll.main))) & roll.in_force & (roll.keys["product"] == "annuity")
    main = np.flatnonzero(is_main)
    total = roll.total(roll.amount)[main]
    found = [*_versions(table, roll), *_no_pension(table, roll, main, total)]
    if len(main := main[total > 0]) >= FEWEST:
        total = total[total > 0]
        found += list(_two_units(table, roll, main, np.log(total))) or _largest(table, roll, main, total)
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


def _rows_of(roll: Roll, chosen: np.ndarray) -> tuple[int, ...]:
    """Every row of the people who have the `chosen` benefits."""
    return tuple(np.unique(roll.marks["row"][np.isin(roll.person, roll.person[chosen])]).tolist())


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
            yield Doubt(text, check="repeated_people", rows=_rows_of(roll, again))
        else:
            text = (
                f"{seen}. Some people seem to have several rows, with no identifier to join them. Each row "
                "is then a life, for rating and for expenses. Name a column that identifies the person, "
                f"with columns: {{id: HEADING}} beside the file."
            )
            again = main[pd.Series(row_codes(year, day)).duplicated().to_numpy()]
            yield Doubt(text, check="repeated_people", rows=_rows_of(roll, again))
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
            yield Doubt(text, check="placeholder_births", rows=_rows_of(roll, main[births == birth]))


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
        yield Doubt(text, check="dependants_as_members", rows=_rows_of(roll, main[is_dependant]))


def _versions(table: Table, roll: Roll) -> Iterator[Doubt]:
    """A person's rows that look like one pension at two dates, and not like two pensions."""
    held = np.flatnonzero(roll.in_force & people.have_several_rows(roll.person) & (roll.amount > 0))
    terms = {
        name: roll.keys[name][held]
        for name in (*benefits.RISES, "product", "term")
        if np.ndim(roll.keys.get(name, 0))
    }
    own = pd.DataFrame(
        terms | {"person": roll.person[held], "row": roll.source[held], "amount": roll.amount[held]}
    )
    if own.empty or own["row"].duplicated().any():  # tranches in columns are known to be tranches
        return
    own = own.sort_values("amount")
    rise = own["amount"] / own.groupby(["person", *terms], dropna=False)["amount"].shift()
    near = rise < 1.06
    # Of true tranches, about one pair in twenty is as near as that.
    if near.any() and near.sum() >= 0.3 * own["person"].duplicated().sum():
        text = (
            f"In {table.name}, {near.sum():,} rows in force have the same person and terms as another, and "
            "nearly the same amount. The two are added. If they are one pension at two dates, keep the later."
        )
        yield Doubt(
            text, check="repeated_pensions", rows=tuple(roll.marks["row"][held[own.index[near]]].tolist())
        )


def _no_pension(table: Table, roll: Roll, main: np.ndarray, total: Array) -> Iterator[Doubt]:
    if len(total) >= FEWEST and (none := total <= 0.001 * np.quantile(total, 0.9)).mean() > 0.005:
        text = (
            f"In {table.name}, {none.sum():,} members in force, who are {none.mean():.1%} of all, have a "
            "pension of nothing or next to it. If it is only suspended or not yet known, get the amount."
        )
        yield Doubt(text, check="no_pension", rows=_rows_of(roll, main[none]))


def _largest(table: Table, roll: Roll, main: np.ndarray, total: Array) -> Iterator[Doubt]:
    """Pensions beyond the largest that a lognormal tail would give in one scheme in 500."""
    shares = [0.5, 0.9, 0.98] if len(total) >= 500 else [0.25, 0.5, 0.85]
    logs, points = np.quantile(np.log(total), shares), ndtri(shares)
    spread = max(*(np.diff(logs) / np.diff(points)), 0.5)
    margin = 1 + 2 / np.sqrt(len(total))  # for the error in the spread
    limit = np.exp(logs[-1] + margin * spread * (ndtri(1 - 0.002 / len(total)) - points[-1]))
    is_nines = np.isin(np.floor(total), 10.0 ** np.arange(5, 13) - 1) & (total > np.exp(logs[-1]))
    lives = np.broadcast_to(roll.lives, len(roll.main))[main]
    beyond = (total > limit) | is_nines
    if (lives * total)[beyond].sum() > 0.003 * (lives @ total):
        which = "one pension is" if beyond.sum() == 1 else f"{beyond.sum():,} pensions are"
        kind = "all nines, which is a placeholder" if is_nines[beyond].all() else "far beyond the rest"
        text = (
            f"In {table.name}, {which} {kind}. Confirm the amount, as it may be a slip, a total or a lump "
            "sum."
        )
        yield Doubt(text, check="large_pension", rows=_rows_of(roll, main[beyond]))


def _two_units(table: Table, roll: Roll, main: np.ndarray, logs: Array) -> Iterator[Doubt]:
    """A part of the file whose pensions are so unlike the rest that they may be in another unit."""
    for part, which in _parts(table, roll, main, logs):
        if min(part.sum(), (~part).sum()) < 20:
            continue
        gap = np.median(logs[~part]) - np.median(logs[part])
        larger = ~part if gap > 0 else part
        # A few may well have ten times the others' pensions, as directors do.
        if abs(gap) > np.log(SLIP if larger.mean() > 0.1 else 40):
            text = (
                f"In {table.name}, the pensions of the {part.sum():,} members {which} are typically "
                f"{np.exp(abs(gap)):,.0f} times {'smaller' if gap > 0 else 'larger'} than the others'. One "
                "part may be monthly, weekly or in cents. Have all the amounts given for a year, in one unit."
            )
            yield Doubt(text, check="mixed_units", rows=_rows_of(roll, main[part]))
            return


def _parts(table: Table, roll: Roll, main: np.ndarray, logs: Array) -> Iterator[tuple[np.ndarray, str]]:
    """The parts that are worth comparing with the rest: by a column's word, or beyond a sudden step."""
    for j in range(len(table.header)):
        if 1 < len(set(table.stored[j][:: 1 + len(table.rows) // 500])) <= 20 and not table.candidates(
            "amount"
        ).count(j):
            codes, cells = table.distinct(j)
            codes = codes[roll.source[main]]
            counts = np.bincount(codes)
            gaps = np.bincount(codes, logs - logs.mean()) / np.maximum(counts, 1)
            for code in sorted(np.flatnonzero(abs(gaps) > 1), key=counts.__getitem__):
                if table.header[j].lower() not in table.options.by_tranche:
                    yield codes == code, f"with {str(cells[code])[:20]!r} in {table.quote([j])}"
    orders = {
        "by date of entry": roll.marks.get("entry"),
        "by date of commencement": roll.keys.get("commenced"),
    }
    is_sorted = abs(np.sign(np.diff(logs)).mean()) > 0.5
    for name, order in (orders | {"in the file": None if is_sorted else roll.source}).items():
        if order is not None and (first := _before_a_step(np.nan_to_num(order[main]), logs)) is not None:
            yield (
                (first, f"who come first {name}") if first.mean() < 0.5 else (~first, f"who come last {name}")
            )


def _before_a_step(order: Array, logs: Array) -> np.ndarray | None:
    """Who comes before the sharpest step in the mean of the `logs`, if it is sudden and no slow trend."""
    ranks = np.argsort(order, kind="stable")
    before = np.arange(1, len(logs))
    strength = np.cumsum(logs[ranks] - logs.mean())[:-1] ** 2 / (before * (len(logs) - before))
    at = int(np.argmax(strength * (np.diff(order[ranks]) > 0))) + 1
    jump = np.median(logs[ranks[at : at + 50]]) - np.median(logs[ranks[max(at - 50, 0) : at]])
    return order < order[ranks[at]] if abs(jump) > np.log(SLIP) else None
