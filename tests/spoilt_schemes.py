"""Generated pension schemes, and the habits by which administrators spoil their extracts."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from generated_scheme import AGES, END, START, TABLES, rates

import lcteach as lt

RISE = 0.02
STUDY = {
    "table": TABLES,
    "portfolio_end": f"{END}-01-01",
    "valuation_date": f"{END}-01-01",
    "rating": ["amount", "section"],
    "escalation": RISE,
    "interest": 0.03,
    "exact_ages": True,
    "younger_lives": "extend",
}
_rates = cache(lambda sex: rates(TABLES[sex]))


def days(years):
    """Decimal years as ISO dates; blank for NaN."""
    years = np.asarray(years, float)
    found = np.datetime64("1970") + np.floor((np.nan_to_num(years) - 1970) * 365.2425 + 0.25).astype("m8[D]")
    return np.where(np.isnan(years), "", found.astype(str)).astype(object)


def scheme(lives=5000, seed=0, by_year=None):
    """Ten years of clean records. Each seed has its own level, gradient, spread of pensions and seasons."""
    rng = np.random.default_rng(seed)
    level, gradient, spread = rng.uniform(0.8, 1.2), rng.uniform(0, 0.25), rng.uniform(0.6, 1.1)
    winter, joining = rng.uniform(0, 0.12), rng.choice([0, 0.25])
    entry = np.where(rng.random(lives) < joining, rng.uniform(START + 0.01, END - 0.1, lives), START + 1e-3)
    birth = entry - np.where(entry > START + 0.005, rng.uniform(60, 66, lives), rng.uniform(58, 88, lives))
    widowed = rng.random(lives) < 0.15
    male, size = rng.random(lives) < np.where(widowed, 0.1, 0.65), spread * rng.standard_normal(lives)
    staff = size + rng.standard_normal(lives) > 0.5
    effect, luck, left = (
        -gradient * size - 0.15 * staff + 0.05,
        rng.exponential(size=lives),
        np.full(lives, np.nan),
    )
    for start in START + np.arange(12 * (END - START)) / 12:
        age = np.clip(start + 1 / 24 - birth, AGES[0], 115)
        m = np.where(male, *(_rates(sex)[(age - AGES[0]).astype(int)] for sex in ("male", "female")))
        m *= level * np.exp(effect * np.clip((110 - age) / 45, 0, 1)) * (by_year or {}).get(int(start), 1)
        m *= 1 + winter * np.cos(2 * np.pi * start)
        begins = np.maximum(entry, start)
        hazard = m * np.clip(start + 1 / 12 - begins, 0, None)
        dies = np.isnan(left) & (hazard > luck)
        left[dies], luck = np.minimum((begins + luck / m)[dies], END - 0.003), luck - hazard
    died = ~np.isnan(left)
    amount = 7000 * np.exp(size) * np.where(widowed, 0.5, 1) / (1 + RISE) ** np.where(died, END - left, 0)
    columns = {
        "id": [f"M{n:06}" for n in range(lives)],
        "sex": np.where(male, "M", "F"),
        "birth": days(birth),
    }
    columns |= {"entry": days(entry), "exit": days(left), "died": died.astype(int), "amount": amount.round(2)}
    columns |= {
        "section": np.where(staff, "Staff", "Works"),
        "status": np.where(widowed, "Widow", "Pensioner"),
    }
    return pd.DataFrame(columns)


def valued(folder, members, book=None, **settings):
    """The liabilities of a study on these members."""
    members.to_csv(folder / "members.csv", index=False)
    if book is not None:
        book.to_csv(folder / "book.csv", index=False)
        settings["model_points"] = folder / "book.csv"
    return lt.Liabilities(lt.Study(**STUDY | {"portfolio": folder / "members.csv"} | settings))


def as_book(members):
    return members.loc[members["died"] == 0, ["id", "sex", "birth", "amount", "section", "status"]]


def some(members, rng, share):
    return pd.Series(rng.random(len(members)) < share, members.index)


def changed(members, rows, **columns):
    return members.assign(
        **{name: members[name].astype(object).mask(rows, new) for name, new in columns.items()}
    )


def at_death(share=1.0, **columns):
    def habit(members, rng):
        new = {name: value(members) if callable(value) else value for name, value in columns.items()}
        return changed(members, (members["died"] == 1) & some(members, rng, share), **new)

    return habit


def living_exit(date):
    def habit(members, rng):
        is_in = (members["entry"] < date) | (date < str(START))
        return changed(members, members["died"] == 0, exit=date)[is_in]

    return habit


def revived(members, rows):
    return changed(members, rows & (members["died"] == 1), exit="", died=0)


def died_between(members, first, last):
    return (members["died"] == 1) & members["exit"].between(first, last)


def joined_long_before(members, rng):
    joined = [f"{min(int(birth[:4]) + 55, START - 1)}-07-01" for birth in members["birth"]]
    return changed(members, members["entry"] == f"{START}-01-01", entry=pd.Series(joined, members.index))


def reported_late(members, rng):
    lag = pd.to_timedelta(rng.exponential(150, len(members)), unit="D")
    return revived(members, pd.to_datetime(members["exit"], errors="coerce") + lag > f"{END}-01-01")


def in_tranches(members, rng):
    parts = [members.assign(amount=members["amount"] * share) for share in (0.2, 0.3, 0.5)]
    return pd.concat(parts).sort_values("id", ignore_index=True)


def renumbered(members):
    return members.assign(id=[f"P{n}" for n in range(len(members))]).reset_index(drop=True)


def one_amount(change):
    def habit(members, rng):
        living = members[members["died"] == 0]
        return changed(members, members.index == rng.choice(living.index), amount=change(living["amount"]))

    return habit


def with_total(members, rng):
    total = {
        "id": "Total",
        "sex": "",
        "birth": "1945-06-30",
        "entry": f"{START}-01-01",
        "exit": "",
        "died": 0,
    }
    return pd.concat(
        [members, pd.DataFrame([total | {"amount": members["amount"].sum()}])], ignore_index=True
    )


def with_last_years_rows(members, rng):
    stale = members[(members["died"] == 0) & some(members, rng, 0.05)]
    return pd.concat([members, stale.assign(amount=stale["amount"] / 1.02)], ignore_index=True)


def with_nil(members, rng):
    return changed(members.assign(escalation="2%"), some(members, rng, 0.005), escalation="Nil")


def widows_as_members(members, rng):
    return changed(members, members["status"] == "Widow", sex=members["sex"].map({"M": "F", "F": "M"}))


def migrated(members, rng):
    """Those of one section who were alive on the day of a change of system enter on that day."""
    day = f"{START + 4}-04-01"
    is_open = (members["entry"] < day) & ~died_between(members, "1900", day)
    return changed(members, is_open & (members["section"] == "Works"), entry=day)


def in_old_currency(members, rng):
    return changed(members, died_between(members, "1900", f"{END - 3}"), amount=members["amount"] * 7.5)


def bought_in(members, rng):
    """Those over 82 in mid-2022 went to an insurer, and only their dead contemporaries are left."""
    was_alive = (members["exit"] == "") | (members["exit"] >= "2022-07")
    return members[~(was_alive & (members["birth"] < "1940-07"))]


def without_the_largest(members, rng):
    living = members["amount"].where(members["died"] == 0)
    return members[~(living > living.quantile(0.96))]


def marked_dead(members, rows, rng):
    rows &= (members["died"] == 0) & (members["entry"] < "2018")
    return changed(members, rows, died=1, exit=pd.Series(days(rng.uniform(2018.7, 2019.2, len(members)))))


def with_future_widows(members, rng, own_numbers=True):
    wives = members[(members["died"] == 0) & (members["status"] == "Pensioner") & (members["sex"] == "M")]
    wives = wives[some(wives, rng, 0.3)].assign(sex="F", status="Widow")
    wives = wives.assign(amount=(wives["amount"] / 2).round(2), id=wives["id"] + "W" * own_numbers)
    return pd.concat(
        [members, wives.assign(birth=rng.permutation(wives["birth"].to_numpy()))], ignore_index=True
    )


def paid_in_the_year(members, rng):
    paid = (pd.Timestamp(f"{END}-01-01") - pd.to_datetime(members["entry"])).dt.days / 365
    return members.assign(amount=(members["amount"] * paid.clip(upper=1)).round(2))


class Habit(NamedTuple):
    spoil: Callable
    cause: str  # a pattern that the refusal, or the name of a warning, must match. Empty if it does no harm


HABITS = {
    "pension set to 0 at death": Habit(at_death(amount=0), "cleared at death"),
    "pension blanked at death": Habit(at_death(amount=np.nan), "cleared at death"),
    "pension set to 1 at a third of deaths": Habit(at_death(1 / 3, amount=1), "cleared at death"),
    "pension overwritten by the widow's": Habit(
        at_death(0.7, amount=lambda d: d["amount"] / 2), "amount_knows_death|overwritten at death"
    ),
    "pension replaced by a lump sum": Habit(
        at_death(0.5, amount=lambda d: d["amount"] * 5), "amount_knows_death|overwritten at death"
    ),
    "section cleared at death": Habit(at_death(section=""), "section (seems to be cleared|is changed)"),
    "section archived at some deaths": Habit(
        at_death(0.2, section="Archive"), "section (seems to be cleared|is changed)"
    ),
    "section reset at death": Habit(at_death(section="Works"), "section is changed at death"),
    "sex overwritten by the widow's": Habit(at_death(0.4, sex="F"), "sexes_out_of_line"),
    "entry overwritten at death": Habit(at_death(0.5, entry=lambda d: d["exit"]), "entry_knows_death"),
    "birth erased at death": Habit(at_death(0.1, birth="1900-01-01"), "birth is a placeholder"),
    "unknown births on one day": Habit(
        lambda d, rng: changed(d, some(d, rng, 0.04), birth="1950-01-01"), "placeholder_births"
    ),
    "entry restamped by a new system": Habit(migrated, "entry_knows_death"),
    "closed records in an old currency": Habit(in_old_currency, "mixed_units"),
    "widows with the member's sex": Habit(widows_as_members, "dependants_as_members"),
    "the living exit on 9999-12-31": Habit(living_exit("9999-12-31"), ""),
    "the living exit on 1900-01-01": Habit(living_exit("1900-01-01"), ""),
    "the living exit in 2049": Habit(living_exit("2049-12-31"), ""),
    "the living exit on the last day": Habit(living_exit(f"{END - 1}-12-31"), ""),
    "the living exit half a year early": Habit(
        living_exit(f"{END - 1}-06-30"), "nobody .* is in force|leavers"
    ),
    "true joining dates": Habit(joined_long_before, "late_start"),
    "early deaths purged": Habit(lambda d, rng: d[~died_between(d, "2016", "2020")], "late_start"),
    "a year's deaths lost": Habit(lambda d, rng: d[~died_between(d, "2022", "2023")], "missing_deaths"),
    "half a year's deaths never marked": Habit(
        lambda d, rng: revived(d, died_between(d, "2019-03", "2019-09")), "missing_deaths"
    ),
    "deaths reported late": Habit(reported_late, "late_deaths"),
    "an extract a year old": Habit(lambda d, rng: revived(d, d["exit"] >= f"{END - 1}"), "late_deaths"),
    "the dead left out": Habit(lambda d, rng: d[d["died"] == 0], "no_deaths"),
    "deaths not flagged": Habit(at_death(0.15, died=0), "leavers"),
    "widows' deaths never recorded": Habit(
        lambda d, rng: revived(d, d["status"] == "Widow"), "status_without_deaths"
    ),
    "small pensions cashed in, as deaths": Habit(
        lambda d, rng: marked_dead(d, d["amount"] < d["amount"].quantile(0.12), rng), "leavers_as_deaths"
    ),
    "transfers out, as deaths": Habit(
        lambda d, rng: marked_dead(d, (d["birth"] > "1953") & some(d, rng, 0.3), rng), "leavers_as_deaths"
    ),
    "the oldest bought in": Habit(bought_in, "missing_survivors"),
    "large pensions on another payroll": Habit(without_the_largest, "missing_survivors"),
    "what was paid in the year": Habit(paid_in_the_year, "part_years"),
    "future widows listed": Habit(with_future_widows, "spouses_of_the_living"),
    "future widows under the member's number": Habit(
        lambda d, rng: with_future_widows(d, rng, False), "spouses_of_the_living"
    ),
    "a pension of 9,999,999.99": Habit(one_amount(lambda amounts: 9_999_999.99), "large_pension"),
    "a pension in cents": Habit(one_amount(lambda amounts: 100 * amounts.quantile(0.9)), "large_pension"),
    "one section's pensions monthly": Habit(
        lambda d, rng: changed(d, d["section"] == "Works", amount=d["amount"] / 12), "mixed_units"
    ),
    "suspended pensions shown as 0": Habit(
        lambda d, rng: changed(d, (d["died"] == 0) & some(d, rng, 0.03), amount=0), "no_pension"
    ),
    "three rows for each member": Habit(in_tranches, ""),
    "three policies for each member": Habit(
        lambda d, rng: renumbered(in_tranches(d, rng)), "repeated_people"
    ),
    "some rows twice": Habit(lambda d, rng: pd.concat([d, d[::40]], ignore_index=True), "exact duplicate"),
    "some members under two numbers": Habit(
        lambda d, rng: renumbered(pd.concat([d, d[::40]])), "repeated_people"
    ),
    "last year's rows left in": Habit(with_last_years_rows, "repeated_pensions"),
    "Nil as an increase": Habit(with_nil, ""),
    "a total row": Habit(with_total, ""),
}


class Outcome(NamedTuple):
    error: float  # against the clean value; NaN if the file was refused
    said: str  # the refusal, or the names of the warnings

    def is_right(self, habits):
        """Whether the value is within 1%, or a true cause is named."""
        causes = [HABITS[name].cause for name in habits if HABITS[name].cause]
        return abs(self.error) < 0.01 or any(re.search(cause, self.said) for cause in causes)


def some_habits(seed):
    """One or two habits, in the order of the list: a row is changed before it is repeated."""
    rng = np.random.default_rng([seed, 1])
    return [list(HABITS)[i] for i in sorted(rng.choice(len(HABITS), 1 + seed % 2, replace=False))]


def outcome(folder, seed, habits):
    members, rng = scheme(seed=seed), np.random.default_rng([seed, 2])
    clean = _clean_value(folder, seed)
    for name in habits:
        members = HABITS[name].spoil(members, rng)
    try:
        found = valued(folder, members)
        return Outcome(found.best_estimate / clean - 1, " ".join(doubt.check for doubt in found.doubts))
    except lt.InputError as error:
        return Outcome(np.nan, str(error))


@cache
def _clean_value(folder, seed):
    return valued(folder, scheme(seed=seed)).best_estimate
