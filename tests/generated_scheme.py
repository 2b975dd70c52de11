"""Generated pensioners whose true mortality, and so whose true value, is known."""

import numpy as np
import pandas as pd
from helpers import LIBRARY

import lcteach as lt

TABLES = {"male": LIBRARY / "t3534.xml", "female": LIBRARY / "t3533.xml"}
START, END, INTEREST = 2016, 2026, 0.03
BASIS = {
    "checked": {"whole_births": "Generated"},
    "table": TABLES,
    "valuation_date": f"{END}-01-01",
    "interest": INTEREST,
    "exact_ages": True,
}
CASES = ("no effect", "slope", "quartiles", "category")
AGES = np.arange(50, 121)


def rates(file):
    return -np.log1p(-lt.read_table(file).q[END].reindex(AGES).fillna(1).clip(upper=1 - 1e-12).to_numpy())


def multiples(case, size, staff):
    """Of m, by life and age. `size` is the log pension in standard deviations."""
    fading = np.interp(AGES, [60, 105], [1, 0])
    if case == "quartiles":  # the SOA's tables for the bottom and the top quarter, and the rest between
        bottom, top = (np.log(rates(LIBRARY / f"t{n}.xml") / rates(TABLES["male"])) for n in (3576, 3580))
        rank = np.digitize(size, [-0.674, 0, 0.674])[:, None] / 3
        return np.exp((1 - rank) * bottom + rank * top)
    effects = {"no effect": 0 * size, "slope": -0.2 * size, "category": -0.12 * size - 0.25 * (staff - 0.4)}
    return np.exp(np.outer(effects[case], fading))


def scheme(case, lives, seed, escalation=0.0, joining=1 / 3):
    """Ten years of records, and the true value of the survivors' pensions, paid yearly in arrears.

    The `lives` start at 60-85. A third as many again retire at 60-65 later, which about replaces the dead.
    """
    rng, years, count = np.random.default_rng(seed), END - START, round(lives * (1 + joining))
    wait = np.where(np.arange(count) < lives, 0, rng.integers(1, years, count))
    age = rng.integers(60, np.where(wait, 66, 86)) - wait  # at the start
    size, male = rng.standard_normal(count), rng.random(count) < 0.6
    staff = size + rng.standard_normal(count) > 0.35
    m = np.where(male[:, None], *map(rates, TABLES.values())) * multiples(case, size, staff)
    m = np.take_along_axis(m, np.minimum(age[:, None] - AGES[0] + np.arange(len(AGES)), len(AGES) - 1), 1)
    times = rng.exponential(1 / m[:, :years])
    lived = np.where((times < 1) & (np.arange(years) >= wait[:, None]), np.arange(years) + times, years).min(
        1
    )
    amount = 8000 * np.exp(0.8 * size)  # in the money of the end
    v = (1 + escalation) ** np.arange(len(AGES) - years) / (1 + INTEREST) ** np.arange(
        1, len(AGES) - years + 1
    )
    truth = (amount * (lived == years)) @ np.exp(-np.cumsum(m[:, years:], 1)) @ v
    columns = {
        "sex": np.where(male, "M", "F"),
        "birth": START - age,
        "entry": START + wait,
        "exit": START + lived,
    }
    columns |= {
        "died": 1 * (lived < years),
        "amount": (amount / (1 + escalation) ** (years - lived)).round(2),
    }
    return pd.DataFrame(columns | {"section": np.where(staff, "staff", "works")}), truth
