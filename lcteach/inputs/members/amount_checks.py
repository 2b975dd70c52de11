"""Is each pension in force a yearly amount, and one that is paid? For model points and records alike."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri, pdtrc

from lcteach.arrays import Array
from lcteach.errors import Doubt
from lcteach.inputs.members import benefits, people
from lcteach.inputs.members.roll import Roll
from lcteach.inputs.members.row_checks import FEWEST
from lcteach.inputs.tabular.table import Table

SLIP = 6  # the least ratio between two parts' typical pensions that suggests two units


def of_amounts(table: Table, roll: Roll) -> list[Doubt]:
    """Doubts about the pensions in force."""
    is_main = (roll.main == np.arange(len(roll.main))) & roll.in_force & (roll.keys["product"] == "annuity")
    main = np.flatnonzero(is_main)
    total = roll.total(roll.amount)[main]
    found = [*_versions(table, roll), *_no_pension(table, roll, main, total)]
    if len(main := main[total > 0]) >= FEWEST:
        total = total[total > 0]
        found += list(_two_units(table, roll, main, np.log(total))) or _largest(table, roll, main, total)
        found += _spouses_of_the_living(table, roll, main, total)
        found += _part_years(table, roll, main, np.log(total))
    return found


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
        yield Doubt(text, check="no_pension", rows=roll.rows_of(main[none]))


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
        yield Doubt(text, check="large_pension", rows=roll.rows_of(main[beyond]))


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
            yield Doubt(text, check="mixed_units", rows=roll.rows_of(main[part]))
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


def _spouses_of_the_living(table: Table, roll: Roll, main: np.ndarray, total: Array) -> Iterator[Doubt]:
    """Dependants who share a living member's identifier, or have just half or two thirds of one's pension."""
    if not np.ndim(status := roll.keys.get("status", "")):
        return
    is_dependant = status[main] == "dependant"
    dependants = main[is_dependant]
    found, why = np.zeros(len(dependants), bool), "have a living member's identifier"
    if (ids := roll.marks.get("id")) is not None:
        found = pd.Index(ids[dependants]).isin(ids[main[~is_dependant]])
    if not found.any() and (matched := _shares_of(total[is_dependant], total[~is_dependant])):
        found, why = matched[1], f"have {matched[0]:.0%} of a living member's pension, to the penny"
    if total[is_dependant][found].sum() > 0.003 * total.sum():
        text = (
            f"In {table.name}, {found.sum():,} dependants are valued as in payment, but {why}. If they are "
            "only to be paid after the member's death, take out their rows, and give the member a "
            "spouse_share and the spouse's birth."
        )
        yield Doubt(text, check="spouses_of_the_living", rows=roll.rows_of(dependants[found]))


def _shares_of(theirs: Array, pensions: Array) -> tuple[float, np.ndarray] | None:
    """A usual share, and which of `theirs` are that share of one of the `pensions`, if beyond chance."""
    pensions = np.sort(pensions[pensions % 1 > 0])  # round sums would match in any scheme
    largest = np.sort(theirs)[-2000:]  # among which chance gives the fewest matches

    def matches(amounts: Array, share: float) -> np.ndarray:
        low, high = (np.searchsorted(pensions, (amounts + pence) / share) for pence in (-0.006, 0.006))
        return high > low

    for share in (1 / 2, 2 / 3):
        by_chance = np.mean([matches(largest, share * near).sum() for near in (0.97, 0.99, 1.01, 1.03)]) + 0.5
        if (count := matches(largest, share).sum()) > 2 * by_chance and pdtrc(count - 1, by_chance) < 1e-6:
            return share, matches(theirs, share)
    return None


def _part_years(table: Table, roll: Roll, main: np.ndarray, size: Array) -> Iterator[Doubt]:
    """Whether the pensions that began in the last year are smaller the later they began. `size` is a log."""
    for name in ("commenced", "entry"):
        if not np.ndim(dates := (roll.keys | roll.marks).get(name, np.nan)):
            continue
        latest = np.nanmax(dates[main], initial=-np.inf)
        recent = dates[main] > latest - 3
        part = np.log(np.clip(latest - dates[main][recent] + 1 / 24, 0, 1))
        if (part < 0).sum() < 10 or part.std() < 0.1:
            continue
        slope = np.polyfit(part, size[recent], 1)[0]  # 1 if each is the share of a year that has been paid
        if slope > max(0.6, 4.5 * size[recent].std() / part.std() / np.sqrt(len(part))):
            text = (
                f"In {table.name}, the {(part < 0).sum():,} pensions that began in the last year are smaller "
                "the later they began. The amounts may be what was paid in the year. Get the yearly rates."
            )
            yield Doubt(text, check="part_years", rows=roll.rows_of(main[recent][part < 0]))
            return
