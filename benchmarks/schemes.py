"""A study of generated member records, on the Danish population and the recommended settings."""

import numpy as np
import pandas as pd

START, END = 2003, 2013
STUDY = """\
deaths: example:denmark
sex: male
ages: [40, 95]
forecast: blend
pooled_trend: true
link_sexes: true
closure: kannisto_by_year
one_year_risks: all
portfolio: {file}
portfolio_end: 2013-01-01
rating: [amount, section]
amount_growth: 0
exact_ages: true
younger_lives: extend
frequency: 12
retirement_age: 65
guarantee: 5
guarantee_from: commencement
spouse_share: 50%
inflation: 2%
expenses: 60
"""


def days(years):
    found = np.datetime64("1970") + (np.nan_to_num(years - 1970) * 365.2425).astype("m8[D]")
    return np.where(np.isnan(years), "", found.astype(str))


def members(count):
    """Deferred members and pensioners, each with a spouse's birth and one of three kinds of increase."""
    rng = np.random.default_rng(1)
    birth, male = START - rng.uniform(30, 85, count), rng.random(count) < 0.6
    size, staff = rng.normal(0, 0.9, count), rng.random(count) < 0.3
    force = np.exp(-10.7 + 0.1 * (START - birth) + 0.35 * male - 0.15 * size - 0.1 * staff)
    death = START + 0.01 + np.log1p(0.08 * rng.exponential(size=count) / force) / 0.08
    died = death < END - 0.01
    has_retired = birth + 65 < np.minimum(death, END)
    columns = {
        "id": np.arange(count),
        "sex": np.where(male, "M", "F"),
        "birth": days(birth),
        "entry": f"{START}-01-01",
        "exit": days(np.where(died, death, np.nan)),
        "died": died.astype(int),
        "status": np.where(has_retired, "pensioner", "deferred"),
        "commenced": days(np.where(has_retired, birth + 65, np.nan)),
        "amount": (7000 * np.exp(size)).round(2),
        "section": np.where(staff, "Staff", "Works"),
        "escalation": rng.choice(["0", "2%", "CPI"], count),
        "spouse birth": days(birth + rng.normal(np.where(male, 3, -3), 4)),
    }
    return pd.DataFrame(columns)


def write_study(folder, count):
    """Returns the path of its study file."""
    members(count).to_csv(folder / f"{count}.csv", index=False)
    (study := folder / f"{count}.yaml").write_text(STUDY.format(file=f"{count}.csv"), encoding="utf-8")
    return study
