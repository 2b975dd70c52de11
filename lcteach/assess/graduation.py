"""The profession's tests of a set of rates against the deaths at each age."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, comb, ndtr

from lcteach.actuarial.credibility import Credibility
from lcteach.assess.residuals import SIGNIFICANT
from lcteach.errors import InputError

FEWEST_EXPECTED = 5  # deaths in a group of ages, for its deviation to be near normal


def graduation_tests(actual: pd.Series, expected: pd.Series, parameters: float = 0) -> pd.DataFrame:
    """Test `expected` deaths against `actual` ones, both by age, joining ages until each group expects 5.

    parameters: how many were fitted to these same deaths. From half of one, the total is taken as fitted.
    Returns rows chi-square, signs (the groups with more deaths than expected), runs (of such groups) and
    cumulative deviations, with the statistic and its p. A test that could not fail has no p.

    >>> tests = lt.graduation_tests(pd.Series([14, 12, 9, 17]), pd.Series([10, 10, 10, 10]))
    >>> tests["statistic"].round(1).to_dict()
    {'chi-square': 7.0, 'signs': 3.0, 'runs': 2.0, 'cumulative deviations': 1.9}
    """
    if not actual.index.equals(expected.index) or not ((actual >= 0) & (expected >= 0)).all():
        raise InputError("actual and expected deaths need the same ages, with none missing or negative")
    groups, group, held = [], 0, 0.0
    for deaths in expected:
        groups.append(group)
        held += deaths
        if held >= FEWEST_EXPECTED:
            group, held = group + 1, 0.0
    if group < 2:
        raise InputError(f"{expected.sum():.1f} expected deaths are too few to test")
    seen, due = (np.bincount(np.minimum(groups, group - 1), deaths) for deaths in (actual, expected))
    z, n = (seen - due) / np.sqrt(due), len(due)
    above, total = int((z > 0).sum()), (seen - due).sum() / np.sqrt(due.sum())
    runs = int((np.diff(np.sign(z).clip(0), prepend=0) > 0).sum())

    def chance_of(most: int) -> float:
        """Of so few runs (Stevens 1939)."""
        return sum(comb(above - 1, t - 1) * comb(n - above + 1, t) for t in range(most + 1)) / comb(n, above)

    signs = min(1, 2 * bdtr(min(above, n - above), n, 0.5))
    rows = {
        "chi-square": (z @ z, chdtrc(n - parameters, z @ z) if n - parameters >= 1 else np.nan),
        "signs": (above, signs if 2 * 0.5**n < SIGNIFICANT else np.nan),
        "runs": (runs, chance_of(runs) if above and chance_of(1) < SIGNIFICANT else np.nan),
        "cumulative deviations": (total, 2 * ndtr(-abs(total)) if parameters < 0.5 else np.nan),
    }
    return pd.DataFrame(rows.values(), pd.Index(rows, name="test"), ["statistic", "p"])


def mean_weight(factors: Credibility) -> float:
    return np.average(factors.weights, weights=factors.experience.by_age[1])


def before_and_after(factors: Credibility) -> pd.DataFrame:
    """The p-values of the standard's own rates, and of those times the factors."""
    actual, expected = factors.experience.by_age
    fitted, limits = expected * factors.factors, factors.interval()
    variance = (np.log(limits["upper"] / limits["lower"]) / (2 * 1.96)) ** 2
    # The effective number of parameters. Limited fluctuation has no variance, and fits its weight of one.
    used = max((fitted * variance).sum(), mean_weight(factors))
    tests = {"before": graduation_tests(actual, expected), "after": graduation_tests(actual, fitted, used)}
    return pd.DataFrame({when: found["p"] for when, found in tests.items()})
