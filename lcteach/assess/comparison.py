"""Information criteria and tests between fits."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, ndtr

from lcteach.arrays import one_thread
from lcteach.errors import InputError
from lcteach.models.families import Poisson, family_of
from lcteach.models.result import Fit
from lcteach.models.starts import best_solution


class LikelihoodRatio(NamedTuple):
    statistic: float
    df: int
    p: float
    on_boundary: bool


def _require_comparable(fits: list[Fit]) -> None:
    first = fits[0]
    for fit in fits:
        if fit.engine.scale_by_age is not None:
            raise InputError("a fit with a scale by age has no likelihood to compare; fit it without `scale`")
        counts = all(isinstance(one.engine.problem.family, Poisson) for one in (first, fit))
        if not counts and fit.family != first.family:
            raise InputError(f"the likelihoods of {first.label} and {fit.label} describe different responses")
        a, b = first.engine.problem.cells, fit.engine.problem.cells
        same = (
            fit.weights.equals(first.weights)
            and np.allclose(a.deaths, b.deaths)
            and np.allclose(a.size, b.size)
        )
        if not same:
            raise InputError(
                f"{first.label} ({first.n_obs} cells) and {fit.label} ({fit.n_obs} cells) were not fitted to "
                "the same cells; give them the same data, clip_cohorts, exclusions and weights"
            )


def compare(fits: Iterable[Fit] | Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits by AIC, BIC and HQC, each -2 log L plus a penalty for the parameters.

    fits: a list, or a dict by name, of fits to the same cells (so with the same clip_cohorts).
    Returns a row for each fit: parameters, deviance, loglik, converged, the criteria and ranks (1 is best).

    >>> data = lt.example("denmark", "male").select(ages=(55, 89))
    >>> lt.compare([lt.fit(data, model, clip_cohorts=3) for model in ("LC", "M7")])["BIC rank"].to_dict()
    {'LC, Poisson': 1, 'M7, Poisson': 2}
    """
    named = list(fits.items()) if isinstance(fits, Mapping) else [(fit.label, fit) for fit in fits]
    if not named:
        raise InputError("there are no fits to compare")
    _require_comparable([fit for _, fit in named])
    rows = [(f.n_params, f.deviance, f.loglik, f.converged) for _, f in named]
    result = pd.DataFrame(
        rows, [name for name, _ in named], ["parameters", "deviance", "loglik", "converged"]
    )
    log_n = np.log(named[0][1].n_obs)
    for name, penalty in {"AIC": 2, "BIC": log_n, "HQC": 2 * np.log(log_n)}.items():
        result[name] = penalty * result["parameters"] - 2 * result["loglik"]
        result[f"{name} rank"] = result[name].rank(method="min").astype(int)
    return result.rename_axis("model")


def loglik_on_common_cells(fits: Mapping[str, Fit]) -> list[float]:
    """Each fit's log-likelihood, over the cells of the fit that uses fewest.

    The SVD can leave no cell out, so this is how it is compared with methods that did.
    """
    narrowest = min(fits.values(), key=lambda fit: fit.n_obs)
    _, common = narrowest.engine.counted
    logliks = []
    for fit in fits.values():
        mu, cells = fit.engine.counted
        logliks.append(fit.engine.problem.family.loglik(mu * common.used, replace(common, phi=cells.phi)))
    return logliks


def overdispersion_tests(fit: Fit) -> pd.DataFrame:
    """Test whether deaths vary more than the Poisson distribution allows (Kan 5.2-5.4).

    fit: of the poisson family.
    Returns rows T1, T2 and T3, with the statistic and its one-sided p; a small p means that they do.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.overdispersion_tests(fit)["statistic"].round(1).to_dict()
    {'T1': 5.4, 'T2': 4.3, 'T3': 4.2}
    """
    if fit.family != "poisson":
        raise InputError(f"the overdispersion tests are for a Poisson fit, not {fit.label}")
    fitted, cells = fit.engine.counted
    deaths, mu = cells.deaths[cells.used], fitted[cells.used]
    excess = (deaths - mu) ** 2 - deaths
    variances = [2 * mu @ mu, excess @ excess, np.mean((excess / mu) ** 2) * (mu @ mu)]
    statistic = excess.sum() / np.sqrt(variances)
    return pd.DataFrame(
        {"statistic": statistic, "p": ndtr(-statistic)}, pd.Index(["T1", "T2", "T3"], name="test")
    )


def likelihood_ratio(smaller: Fit, larger: Fit) -> LikelihoodRatio:
    """Test a model against a larger one that contains it.

    Poisson lies on the boundary of Poisson-gamma, where each of k dispersions is 0 half the time. The
    statistic is then a mixture of chi-squares with binomial(k, 1/2) weights (Self and Liang 1987).

    smaller, larger: maximum likelihood fits to the same cells.
    Returns statistic, df, p and on_boundary as a named tuple; a small p favours the larger model.

    >>> data = lt.example("denmark", "male").select(ages=(55, 89))
    >>> test = lt.likelihood_ratio(lt.fit(data), lt.fit(data, family="negbin"))
    >>> test.df, test.p < 0.01
    (1, True)
    """
    _require_comparable([smaller, larger])
    if larger.data.bands:
        raise InputError(
            "a likelihood-ratio test needs counts, and these are ungrouped; compare by AIC or BIC"
        )
    df, statistic = larger.n_params - smaller.n_params, 2 * (larger.loglik - smaller.loglik)
    small, big = smaller.engine.spec, larger.engine.spec
    if {small.method, big.method} != {"likelihood"}:
        raise InputError("a likelihood-ratio test needs maximum likelihood fits, not the SVD")
    if _unidentified(larger, smaller):
        raise InputError(
            f"{larger.model} has parameters that mean nothing if {smaller.model} is true, "
            "so the statistic has "
            "no known distribution; compare them by AIC or BIC, or by backtests"
        )
    if df <= 0 or statistic < -1e-4 or not _contains(larger, smaller):
        advice = "compare them by AIC or BIC" if small.alpha == big.alpha else "give both the same `alpha`"
        raise InputError(f"{smaller.label} is not nested in {larger.label}; {advice}")
    if "constant" in (small.scale, big.scale) and smaller.family == larger.family:
        statistic /= larger.dispersion
    k = 0
    if smaller.family == "poisson" and larger.family != "poisson":
        k = 1 if larger.family == "negbin" else len(larger.data.ages)
    statistic, positive = max(statistic, 0.0), np.arange(k + 1)
    shares, degrees = np.diff(bdtr(positive, k, 0.5), prepend=0), df - k + positive
    tails = np.where(degrees > 0, chdtrc(np.maximum(degrees, 1), statistic), statistic < 1e-6)
    return LikelihoodRatio(statistic, df, float(shares @ tails), k > 0)


def _unidentified(larger: Fit, smaller: Fit) -> bool:
    """Whether the larger model estimates an age function for an index that the smaller lacks."""
    big, small = larger.engine.spec.structure, smaller.engine.spec.structure
    estimated = big.cohort == "free" or (big.needs_xc and larger.engine.spec.xc is None)
    return big.period.count("free") > len(small.period) or (estimated and small.cohort is None)


def _contains(larger: Fit, smaller: Fit) -> bool:
    """Whether the larger model, given the smaller's fitted deaths as its data, fits them exactly."""
    order = ["poisson", "negbin", "negbin_age"]
    if larger.link != smaller.link or (
        larger.family in order and order.index(larger.family) < order.index(smaller.family)
    ):
        return False
    problem = larger.engine.problem
    family = family_of("poisson", None) if problem.cells.phi is not None else problem.family
    exact = replace(problem, family=family, cells=replace(problem.cells, deaths=smaller.engine.mu))
    fixed = None if larger.engine.spec.alpha == "free" else larger.engine.start[problem.predictor.alpha]
    with one_thread():
        return best_solution(exact, fixed).deviance < 1e-4 * smaller.dispersion
