"""What the tests of a fit come to, gathered as the chapter on diagnostics reports them."""

from collections.abc import Mapping

import pandas as pd

from lcteach.assess.comparison import likelihood_ratio, overdispersion_tests
from lcteach.assess.residuals import SIGNIFICANT, residual_patterns
from lcteach.display import listing
from lcteach.errors import InputError, runs
from lcteach.models.result import Fit

_NESTED = {
    "Poisson against one dispersion": ("poisson", "negbin"),
    "One dispersion against one for each age": ("negbin", "negbin_age"),
}


def variance_tests(families: Mapping[str, Fit]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The tests T1 to T3 of the Poisson variance, and then likelihood-ratio tests between the `families`.

    families: one model's fits under the keys poisson, negbin and negbin_age; or under poisson alone.
    Returns each test's statistic and p; and, by the name of any test that cannot be made, the reason.
    """
    tests, refused = overdispersion_tests(families["poisson"]), {}
    if "negbin" in families:
        for name, (smaller, larger) in _NESTED.items():
            try:
                ratio = likelihood_ratio(families[smaller], families[larger])
            except InputError as error:
                refused[name] = str(error)
            else:
                tests.loc[name] = ratio.statistic, ratio.p
    return tests, refused


def rejects_poisson(tests: pd.DataFrame) -> bool:
    """Whether any of the `variance_tests` rejects it. Only the first four have Poisson as their null."""
    return bool((tests["p"].iloc[:4] < SIGNIFICANT).any())


def patterns_found(patterns: pd.DataFrame) -> list[str]:
    """Which of age, year and cohort show a pattern, in the table of `residual_patterns`."""
    return list(patterns.index[patterns["found"]])


def patterns_by_member(members: Mapping[str, Fit]) -> pd.DataFrame:
    """For each fit in a forecast: its cells, its dispersion, and any pattern left in its residuals."""
    rows = []
    for fit in members.values():
        patterns = residual_patterns(fit)
        row = {
            "ages": runs(fit.data.ages),
            "years": runs(fit.data.years),
            "dispersion": fit.dispersion,
            "correlation": patterns["correlation"].max(),
            "pattern left": listing(patterns_found(patterns)) or "none",
        }
        rows.append(row)
    return pd.DataFrame(rows, pd.Index(members, name="member"))


def with_patterns(ranking: pd.DataFrame, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The `ranking` of the `fits`, with whether each leaves a pattern by cohort, and any pattern at all."""
    tests = [residual_patterns(fit) for fit in fits.values()]
    by_cohort = [patterns.loc["cohort", "pattern"] for patterns in tests]
    of_any_kind = [patterns["found"].any() for patterns in tests]
    return ranking.assign(**{"cohort pattern": by_cohort, "pattern left": of_any_kind})


def is_close_by_bic(ranking: pd.DataFrame) -> bool:
    """Whether the best two fits in the table of `compare` are within 2 of each other."""
    return bool(ranking["BIC"].nsmallest(2).diff().iloc[-1] < 2)


def matches_every_total(totals: pd.DataFrame) -> bool:
    """Whether each row of `actual_expected` agrees to 0.01 deaths, as it does if it has a parameter."""
    return bool(totals["difference"].abs().max() < 0.01)


def overall_ratio(totals: pd.DataFrame) -> float:
    """Actual over expected deaths, in all the rows of `actual_expected` together."""
    return float(totals["actual"].sum() / totals["expected"].sum())
