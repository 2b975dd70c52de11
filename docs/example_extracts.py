"""Write the two generated extracts of the analyst's page into the current folder. No member is real."""

import numpy as np
import pandas as pd

import lcteach as lt

LIVES, FIRST_YEAR = 9000, 1995
NEW_SYSTEM = 2004  # those who had died by then were never copied into it
RISE = 1.02  # yearly, on the later tranche
DELAY = 0.25  # years before a death is reported


def true_members(rng: np.random.Generator) -> pd.DataFrame:
    """Pensioners who die at 90% of Danish rates, and more slowly if their pensions are large."""
    retired = rng.uniform(FIRST_YEAR - 20, 2014, LIVES).clip(FIRST_YEAR)
    age = np.where(retired > FIRST_YEAR, rng.uniform(60, 66, LIVES), rng.uniform(60, 76, LIVES))
    male, size = rng.random(LIVES) < 0.65, rng.normal(0, 0.7, LIVES)
    birth, death = retired - age, np.full(LIVES, np.inf)
    nation = [lt.example("denmark", sex).m for sex in ("male", "female")]
    for year in range(2013, FIRST_YEAR - 1, -1):  # backward, so that the earliest death is kept
        ages = (year + 0.5 - birth).clip(50, 98).astype(int)
        m = np.where(male, *(rates.loc[ages, min(year, 2012)] for rates in nation))
        when = np.maximum(year, retired) + rng.exponential(1 / (0.9 * m * np.exp(-0.15 * size)))
        death = np.where(when < year + 1, when, death)
    columns = {"male": male, "birth": birth, "retired": retired, "death": death}
    pension, early = 30_000 * np.exp(size), rng.uniform(0.3, 0.9, LIVES)
    return pd.DataFrame(columns | {"level": pension * early, "rising": pension * (1 - early)})


def as_dates(years: pd.Series) -> pd.Series:
    days = pd.to_timedelta(np.floor((years - 1970) * 365.2425 + 0.25), "D")
    return (pd.Timestamp("1970-01-01") + days).dt.strftime("%d/%m/%Y")


def extract(members: pd.DataFrame, end: int) -> pd.DataFrame:
    """The file as the administrator sends it on 1 January of the year `end`."""
    known = members[(members["retired"] < end - 0.01) & (members["death"] > NEW_SYSTEM)]
    death = known["death"].where(known["death"] < end - DELAY)
    columns = {
        "Member No": [f"P{number:05}" for number in known.index],
        "Sex": np.where(known["male"], "M", "F"),
        "Date of Birth": as_dates(known["birth"]),
        "Date Joined": as_dates(known["retired"]),
        "Date of Death": as_dates(death),
        "Pre 97": known["level"].round(2),
        "Post 97": (known["rising"] * RISE ** (death.fillna(end) - 2013)).round(2),
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    members = true_members(np.random.default_rng(1))
    first = extract(members, 2013)
    first.loc[first.index[[40, 700]], "Date of Birth"] = "01/01/1900"
    first.to_csv("extract-2012.csv", index=False)
    extract(members, 2014).to_csv("extract-2013.csv", index=False)
