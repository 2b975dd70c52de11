"""What looks wrong in data that could be read."""

import numpy as np
import pandas as pd

from lcteach.errors import runs
from lcteach.inputs.data import Finding, Level, MortalityData

# Central rates that real populations and portfolios stay within, pooled over each span of ages.
_PLAUSIBLE = {
    (30, 49): (0.0002, 0.06),
    (50, 64): (0.001, 0.12),
    (65, 79): (0.006, 0.25),
    (80, 94): (0.035, 0.5),
}


def check(data: MortalityData) -> list[Finding]:
    """Look for signs of faulty data, such as missing cells and outlying years.

    data: from `read` or `example`.
    Returns a list with a finding for each check: its `check`, `level` (ok, note or warning) and `message`.

    >>> lt.check(lt.example("denmark", "male"))[0]
    Finding(check='missing cells', level='ok', message='No cell is missing.')
    """
    tests = (_missing, _without_exposure, _level, _open_age, _outlying_years, _outlying_cohorts)
    findings = [test(data) for test in tests]
    findings.insert(1, Finding("negative values", "ok", "No value is negative."))
    passed = {"duplicates": "No cell or row is given twice."}
    if data.in_force is not None:
        passed["records"] = "Every record is consistent."
    for name in dict.fromkeys([*passed, *(f.check for f in data.findings)]):
        found = [f for f in data.findings if f.check == name]
        level: Level = "warning" if any(f.level == "warning" for f in found) else "note" if found else "ok"
        findings.append(Finding(name, level, " ".join(f.message for f in found) or passed[name]))
    return findings


def _where(cells: pd.DataFrame) -> str:
    ages, years = runs(cells.index[cells.any(axis=1)]), runs(cells.columns[cells.any()])
    return f"{cells.sum().sum():,} of {cells.size:,} cells (ages {ages}; years {years})"


def _missing(data: MortalityData) -> Finding:
    name = "missing cells"
    missing = (data.deaths + data.exposure if data.has_counts else data.m).isna()
    if missing.any(axis=None):
        whole = f" Nothing is given for {runs(data.years[missing.all()])}." if missing.all().any() else ""
        return Finding(
            name, "warning", f"Values are missing in {_where(missing)}, which get no weight.{whole}"
        )
    if (empty := data.exposure == 0).any(axis=None):
        return Finding(name, "note", f"Nothing is missing, but nobody is exposed in {_where(empty)}.")
    return Finding(name, "ok", "No cell is missing.")


def _without_exposure(data: MortalityData) -> Finding:
    name = "deaths without exposure"
    if not data.has_counts:
        return Finding(name, "note", "Not checked: the data are rates alone.")
    if (orphans := (data.deaths > 0) & ~(data.exposure > 0)).any(axis=None):
        count = round(np.nansum(data.deaths[orphans]), 2)
        message = f"Deaths without exposure total {count:,.12g}, in {_where(orphans)}; fits leave them out."
        return Finding(name, "warning", message)
    return Finding(name, "ok", "Every cell with deaths has exposure.")


def _level(data: MortalityData) -> Finding:
    """Deaths and exposure that do not belong together give rates that no population has."""
    name, odd = "level of mortality", []
    if data.m.loc[30:94].isna().all(axis=None):
        return Finding(name, "note", "Not checked: there are no rates at ages 30-94.")
    for (first, last), (low, high) in _PLAUSIBLE.items():
        m = data.m.loc[first:last]
        if not m.notna().any(axis=None):
            continue
        if data.has_counts:
            exposure = np.nansum(data.exposure.loc[first:last][m.notna()])
            deaths = np.nansum(m * data.exposure.loc[first:last])
            rate, noise = deaths / exposure, 4 * np.sqrt(deaths + 4) / exposure
        else:
            rate, noise = np.nanmean(m), 0.0
        if rate + noise < low or rate - noise > high:
            odd.append(f"{rate:.3g} at ages {runs(m.index)}")
    if odd:
        message = (
            f"The death rate is {' and '.join(odd)}, outside the usual range. "
            "Check that deaths and exposure are for the same country and sex, and in the same units."
        )
        return Finding(name, "warning", message)
    return Finding(name, "ok", "Rates are of a usual size, with no sign of swapped or mismatched files.")


def _open_age(data: MortalityData) -> Finding:
    name, last = "open age", data.ages[-1]
    if data.open_age is not None:
        return Finding(name, "ok", f"The open age group {data.open_age}+ is kept out of the tables.")
    if last >= 80 and len(data.ages) > 1 and data.in_force is None:
        before, top = data.exposure.iloc[-2:].dropna(axis=1).sum(axis=1)
        if top > 1.2 * before + 50:
            message = (
                f"Exposure rises at the last age. If it means {last} and over, write {last}+ or leave it out."
            )
            return Finding(name, "warning", message)
    return Finding(name, "ok", "The last age does not look like an open group.")


def _spread(values: np.ndarray | pd.Series) -> float:
    """A standard deviation that outliers do not inflate."""
    return float(1.4826 * np.nanmedian(np.abs(values)))


def _outliers(name: str, effects: pd.Series, against: str) -> Finding:
    if effects.empty:
        return Finding(name, "ok", f"None stands out from {against}.")
    largest = effects[effects.abs().nlargest(8).index].sort_index()
    listed = ", ".join(f"{key} ({np.expm1(effect):+.0%})" for key, effect in largest.items())
    more = f" and {len(effects) - 8} more" if len(effects) > 8 else ""
    years = tuple(map(int, effects.index))
    cause = "This may be real or a fault in the data."
    if abs(effects).gt(0.15).sum() > 4:
        cause = "Wars and epidemics can do this, and so can deaths and exposure from different countries."
    return Finding(name, "warning", f"Mortality differs from {against} in {listed}{more}. {cause}", years)


def yearly_levels(data: MortalityData) -> tuple[pd.Series, pd.Series]:
    """The log of each year's mortality, adjusted for age, and its standard error."""
    if data.has_counts:
        deaths, exposure = data.deaths[data.m.notna()], data.exposure[data.m.notna()]
        expected = exposure.mul(deaths.sum(axis=1) / exposure.sum(axis=1), axis=0).sum()
        actual, expected = deaths.sum()[expected > 0], expected[expected > 0]
        level, error = np.log((actual + 0.5) / (expected + 0.5)), 1 / np.sqrt(np.maximum(actual, expected))
    else:
        logs = np.log(data.m[data.m > 0]).dropna(how="all").dropna(axis=1, how="all")
        logs = logs.sub(logs.mean(axis=1), axis=0)
        level, error = logs.mean(), logs.diff(axis=1).sem().bfill().fillna(0) / np.sqrt(2)
    return level, error


def _outlying_years(data: MortalityData) -> Finding:
    name, (level, error) = "outlying years", yearly_levels(data)
    if len(level) < 7:
        return Finding(name, "note", "Not checked: fewer than seven years have deaths.")
    return _outliers(name, outlying_levels(level, error), "neighbouring years")


def outlying_levels(level: pd.Series, error: pd.Series) -> pd.Series:
    """By how much any of seven or more years stands out from a robust line through the six nearest."""
    years, levels = level.index.to_numpy(), level.to_numpy()
    i, j = np.triu_indices(6, 1)
    effects = pd.Series(0.0, level.index)
    for year in years:
        near = np.argsort(abs(years - year), kind="stable")[1:7]
        x, y = years[near] - year, levels[near]
        effects[year] = level[year] - np.median(y - x * np.median((y[j] - y[i]) / (x[j] - x[i])))
    limit = np.maximum(5 * error, max(0.1, 3.5 * _spread(effects)))
    return effects[effects.abs() > limit]


def _outlying_cohorts(data: MortalityData) -> Finding:
    """Each adult cell against the ages on either side, averaged along its cohort."""
    if data.bands:
        return Finding("outlying cohorts", "note", "Not checked: the deaths were counted in age bands.")
    name = "outlying cohorts"
    m = data.m[(data.deaths >= 20) if data.has_counts else (data.m > 0)].loc[25:100]
    logs = np.log(m)
    # One odd cohort spoils only one of the three pairs, so its neighbours are not blamed.
    between = np.median([(logs.shift(k) + logs.shift(-k)) / 2 for k in (1, 2, 3)], axis=0)
    residuals = (logs - between).to_numpy()
    cohorts = m.columns.to_numpy() - m.index.to_numpy()[:, None]
    found = pd.Series(residuals.ravel()).groupby(cohorts.ravel()).agg(["mean", "std", "count"])
    found = found[found["count"] >= 8]
    if found.empty:
        return Finding(name, "note", "Not checked: too few adult ages, years or deaths.")
    limit = np.maximum(5 * np.maximum(found["std"], _spread(residuals)) / np.sqrt(found["count"]), 0.06)
    return _outliers(name, found["mean"][found["mean"].abs() > limit], "neighbouring years of birth")
