"""Li and Lee's (2005) model, as the Dutch and Belgian actuarial institutes fit it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import InputError, runs, warn
from lcteach.forecast.dynamics import Dynamics, Indices, Noise
from lcteach.forecast.peers import Peers, checked_peers, require_counts
from lcteach.inputs import MortalityData
from lcteach.models.fitting import estimate
from lcteach.models.predictor import Predictor
from lcteach.models.result import Fit
from lcteach.models.space import space_of
from lcteach.models.specification import Specification
from lcteach.models.structures import Structure

LI_LEE = Structure("Li-Lee", ("free", "free"))
LASTING = 0.97  # above this AR(1) coefficient, half of a deviation is left after 23 years
FEWEST_PAIRS = 5  # of consecutive years, for the deviation's model


@dataclass(frozen=True, eq=False, repr=False)
class LiLee(Fit):
    """A group's Lee-Carter model, and a population's deviation from it, as made by `li_lee`.

    It is a Fit whose first term is the group's and whose second is the deviation.
    group, deviation: the two Lee-Carter fits. persistence: the deviation's AR(1) coefficient.

    >>> men, women = (lt.example("denmark", sex).select(ages=(55, 89)) for sex in ("male", "female"))
    >>> round(lt.li_lee(women, group=[men, women]).group.kappa.loc[2012, 1])
    -12
    """

    group: Fit
    deviation: Fit

    @property
    def persistence(self) -> float:
        kappa = self.deviation.kappa[1].to_numpy()
        return float(_autoregression(kappa[None], np.isfinite(kappa))[1][0])

    def on_years(self, first: int, last: int) -> "LiLee":
        start = first - (self.data.years[0] - self.group.data.years[0])
        pooled, excluded = self.group.data.select(years=(start, last)), self.group.engine.spec.exclude_years
        kept = [year for year in excluded if start <= year <= last]
        return coherent_fit(self.data.select(years=(first, last)), pooled, kept)

    def joined(self, deviations: Array) -> Array:
        """The whole model's parameters, for a stack of the deviation's."""
        return _joined(self.group, self.data, deviations)


def li_lee(data: MortalityData, group: Peers, *, exclude_years: Iterable[int] = ()) -> LiLee:
    """Fit a population as a deviation from its group, with a FitWarning if that does not die away.

    The group's index is projected as a random walk with drift, and the deviation's as an AR(1).

    data: deaths and exposure, from `read` or `example`.
    group: the populations to add up, as a rule with this one among them: some countries, or the two sexes.
        The years that they share are used, up to the last of `data`. They may start before it.
    exclude_years: calendar years to leave out of both fits.
    Returns a LiLee, which `project`, `bootstrap`, `simulate` and `backtest` take as they take a fit.

    >>> men, women = (lt.example("denmark", sex).select(ages=(55, 89)) for sex in ("male", "female"))
    >>> round(lt.annuity(lt.project(lt.li_lee(women, group=[men, women])), age=65, year=2013), 1)
    13.2
    """
    result = coherent_fit(data, pooled(data, group), exclude_years)
    warn(*result.warnings)
    return result


def pooled(data: MortalityData, group: Peers) -> MortalityData:
    require_counts(data, "Li-Lee")
    members = checked_peers(data, group, "group")
    if not members:
        raise InputError("Li-Lee needs a group: some countries, or the two sexes")
    for member in members:
        if len(missing := data.years.difference(member.years)):
            raise InputError(f"group: {member.label} lacks {runs(missing)}; narrow `years`, or leave it out")
    years = max(member.years[0] for member in members), data.years[-1]
    parts = [member.select(years=years) for member in members]
    for i, part in enumerate(parts):
        if any(part.deaths.equals(earlier.deaths) for earlier in parts[:i]):
            raise InputError(f"group: {part.label} is in it twice")
    deaths, exposure = (sum(getattr(part, name) for part in parts) for name in ("deaths", "exposure"))
    if len(parts) == 1 and parts[0].deaths[data.years].equals(data.deaths):
        raise InputError("group: it holds the population alone; add other countries, or the other sex")
    return MortalityData(deaths, exposure, ", ".join(dict.fromkeys(part.label for part in parts)))


def coherent_fit(data: MortalityData, group: MortalityData, exclude_years: Iterable[int]) -> LiLee:
    """`li_lee` on the group's summed data, without the warnings."""
    common = estimate(group, Specification(exclude_years=exclude_years))
    spec = Specification(exclude_years=data.years[common.kappa.loc[data.years, 1].isna()])
    # An offset in a Poisson model is a factor on the exposure.
    offset = replace(data, exposure=data.exposure * common.m[data.years].fillna(1))
    own = estimate(offset, spec)
    used = own.engine.problem.cells.used
    predictor = Predictor(LI_LEE, data.ages.to_numpy(), data.years.to_numpy(), data.years[used.any(0)][-1])
    cells = replace(own.engine.problem.cells, size=np.where(used, data.exposure, 0))
    problem = replace(
        own.engine.problem, predictor=predictor, cells=cells, space=space_of(predictor, False, None)
    )
    theta = _joined(common, data, own.engine.theta[None])[0]
    engine = replace(own.engine, spec=replace(spec, model=LI_LEE), problem=problem, theta=theta, start=theta)
    doubts = common.warnings + own.warnings
    converged = common.converged and own.converged
    result = LiLee(data, converged, own.n_params, None, None, doubts, own.notes, engine, common, own)
    return replace(result, warnings=(*doubts, *unsteady(result.persistence)))


def unsteady(persistence: float) -> list[str]:
    doubt = (
        f"The deviation from the group is not stationary, or barely so: its AR(1) coefficient is "
        f"{persistence:.3f}. The population may never return to the group's trend; try another group."
    )
    if persistence > 1:
        doubt += " Above 1, it is held where it is."
    return [doubt] if persistence > LASTING else []


def _joined(group: Fit, data: MortalityData, deviations: Array) -> Array:
    n_ages, n = len(data.ages), len(deviations)
    common = np.r_[group.beta[1], group.kappa.loc[data.years, 1].fillna(0)]
    alpha = deviations[:, :n_ages] + group.parameters["alpha"].to_numpy()
    return np.hstack([alpha, np.tile(common, (n, 1)), deviations[:, n_ages:]])


def _autoregression(index: Array, usable: Array) -> tuple[Array, Array, Array]:
    """By least squares for each row: the constant, the coefficient, and the residuals with NaN in gaps."""
    pairs = usable[1:] & usable[:-1]
    if pairs.sum() < FEWEST_PAIRS:
        raise InputError(f"Li-Lee needs at least {FEWEST_PAIRS + 1} consecutive years that are no shock")
    before, after = index[:, :-1][:, pairs], index[:, 1:][:, pairs]
    centred = before - before.mean(1, keepdims=True)
    slope = (centred * after).sum(1) / ((centred**2).sum(1) + 1e-300)
    # Beyond 1 the forecast would explode. A random walk without drift at least stays coherent.
    kept = np.clip(slope, -1, 1)[:, None]
    constant = (after - kept * before).mean(1, keepdims=True) * (kept < 1)
    return constant[:, 0], slope, np.where(pairs, index[:, 1:] - constant - kept * index[:, :-1], np.nan)


class CoherentIndices(Indices):
    """The group's index as a random walk with drift and the deviation as an AR(1), with correlated shocks."""

    def __init__(self, fit: LiLee, dynamics: Dynamics) -> None:
        if fixed := dynamics.departures("arima", "trend", "cohort_arima", "cohort_trend"):
            raise InputError(f"{fixed[0]} is for a single model's forecast; Li-Lee sets its indices' own")
        shocks = list(dynamics.shock_years)
        earlier = fit.group.kappa[1].loc[: fit.data.years[0] - 1]
        super().__init__(fit, replace(dynamics, shock_years=[t for t in shocks if t not in earlier.index]))
        recent = earlier.index > fit.data.years[self.origin] - (dynamics.lookback or np.inf)
        self.earlier = earlier.where(recent & ~earlier.index.isin(shocks)).to_numpy()
        self.theta = fit.engine.theta

    @property
    def persistence(self) -> float:
        return float(_autoregression(self.theta[None, self.predictor.period[1].index], self.years)[1][0])

    def _estimates(self, theta: Array) -> dict[str, Array]:
        common, own = (theta[:, term.index] for term in self.predictor.period)
        whole = np.hstack([np.tile(self.earlier, (len(theta), 1)), np.where(self.years, common, np.nan)])
        seen = np.flatnonzero(np.isfinite(whole[0]))
        drift = (whole[:, seen[-1]] - whole[:, seen[0]]) / (seen[-1] - seen[0])
        steps = (np.diff(whole[:, seen]) - drift[:, None] * np.diff(seen)) / np.sqrt(np.diff(seen))
        sigma = np.sqrt((steps**2).sum(1) / (len(seen) - 2))
        constant, slope, residuals = _autoregression(own, self.years)
        pairs = np.isfinite(residuals[0])
        first, second = np.diff(common)[:, pairs] - drift[:, None], residuals[:, pairs]
        return {
            "drift": drift,
            "error": sigma / np.sqrt(seen[-1] - seen[0]),
            "sigma": sigma,
            "constant": constant,
            "slope": np.clip(slope, -1, 1),
            "spread": np.sqrt((second**2).sum(1) / (pairs.sum() - 2)),
            "correlation": (first * second).sum(1) / np.sqrt((first**2).sum(1) * (second**2).sum(1) + 1e-300),
        }

    def extend(self, theta: Array, horizon: int, n: int, noise: Noise | None = None) -> tuple[Array, Array]:
        found, steps = self._estimates(theta), len(self.years) - 1 - self.origin + horizon
        drift, shocks = found["drift"], np.zeros((steps, 2, n))
        if noise is not None:
            drift = drift + found["error"] * noise.rng.standard_normal(n) * noise.drift
            shocks = noise.rng.standard_normal((steps, 2, n)) * noise.index
        common, own = (theta[:, term.index][:, self.origin] for term in self.predictor.period)
        together, path = found["correlation"], np.empty((steps, 2, n))
        for step, (first, second) in enumerate(shocks):
            common = common + drift + found["sigma"] * first
            shock = together * first + np.sqrt(np.maximum(1 - together**2, 0)) * second
            own = found["constant"] + found["slope"] * own + found["spread"] * shock
            path[step] = common, own
        return path[-horizon:].T, np.zeros((n, 0))

    def summary(self) -> dict[str, tuple[str, float, float, float]]:
        found = {name: value[0] for name, value in self._estimates(self.theta[None]).items()}
        deviation = f"AR(1) with coefficient {found['slope']:.3f}" if found["slope"] < 1 else "random walk"
        return {
            "kappa1": ("random walk with drift", found["drift"], found["error"], found["sigma"]),
            "kappa2": (deviation, 0.0, 0.0, found["spread"]),
        }
