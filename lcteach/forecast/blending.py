"""The blend: the mean of a few simple forecasts, fading to the long-run trend."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import EVERY
from lcteach.arrays import Array, one_thread, table
from lcteach.display import Card, listing, spaced
from lcteach.errors import InputError, runs, warn
from lcteach.forecast.dynamics import Dynamics, Indices
from lcteach.forecast.futures import BlendFutures, Futures
from lcteach.forecast.local_trend import NEARBY, Window
from lcteach.forecast.long_term import converging
from lcteach.forecast.peers import Peers, checked_peers, require_counts
from lcteach.forecast.pooled_trend import Pool, Vintage, likeness, reach, shipped_pool, trust
from lcteach.inputs import MortalityData
from lcteach.models.cells import births
from lcteach.models.fitted_basis import FittedBasis, population_facts
from lcteach.models.fitting import BLURRED, estimate
from lcteach.models.result import Fit
from lcteach.models.specification import Specification

LOCAL, APC, PLAT, PEERS = "Local trend", "Age-period-cohort", "Plat", "Peers' trend"
POOLED = "Pooled trend"
HISTORY, LONG_RUN = 30, 60  # years behind Plat's model and the errors, and behind the long-run trend
FADING = 35  # years over which the members' trend gives way to the long-run one
OF_ONE_MODEL = ("arima", "trend", "cohort_arima", "cohort_trend", "lookback", "jump_off")
FEWEST_YEARS = 8
FEWEST_CELLS = 4  # that a cohort needs for an effect of its own
ADULT = 20  # a cohort's effect before this age is noisy, and says little of its later life
JOINED = 10  # years of age over which a model gives way to the local trend, beyond the ages that it can fit
FASTEST = 0.08  # a member whose rates change faster than this each year has gone astray


@dataclass(frozen=True)
class Recipe:
    """The constants that were chosen by backtest. benchmarks/forecasts.py tries others."""

    local: int = 10  # years behind the local trend
    recent: int = 15  # years behind the age-period-cohort model, Plat's drift and the peers' trend
    surprise: float = 0.008  # a year: the standard deviation of a change in trend that nothing foretold
    pooled_weight: float = 0.8  # of the pooled trend; the other members share the rest
    pooled_spread: float = 0.8  # with it, the multiple of the blend's uncertainty in trend that remains
    pool: Pool | None = None  # in place of the package's own
    known_by: int = 9999  # no vintage of the pool is later than this, nor than the data
    alone: str = ""  # a member that stands in for the mean, to show what it brings


@dataclass(frozen=True, eq=False, repr=False)
class Blend(FittedBasis[float]):
    """A combined forecast, as made by `blend`. Pass it to `project`, `simulate` or `backtest`, as a fit.

    weights, forecasts: each member's share, and a method that gives each one's own rates.
    pooled_trend, vintage: whether that member was asked for, and the last year of the history that it uses.
    m: the population's past rates, smoothed in age. long_run: the yearly improvement that it fades to.
    fits: the members that are models. data, peers, other_sex, shock_years: what it was made from.
    warnings: which members were left out, and why.

    >>> lt.blend(lt.example("denmark", "male").select(ages=(55, 89))).weights.round(2).to_dict()
    {'Local trend': 0.33, 'Age-period-cohort': 0.33, 'Plat': 0.33}
    """

    data: MortalityData
    peers: tuple[MortalityData, ...] = ()
    other_sex: MortalityData | None = None
    shock_years: tuple[int, ...] = ()
    recipe: Recipe = Recipe()  # for the package's own use, as are the members not named above
    pooled_trend: bool = False

    model = label = "Blend"

    def __post_init__(self) -> None:
        if outside := set(self.shock_years) - set(self.data.years):
            raise InputError(f"shock_years: {runs(outside)} is outside the years {runs(self.data.years)}")
        if self.ordinary.sum() < FEWEST_YEARS or len(self.data.ages) < 2:
            raise InputError(f"a blend needs 2 ages and {FEWEST_YEARS} years with deaths that are no shock")
        recent = self.window.last(self.recipe.local)
        unseen = self.data.ages[~recent.exposure.any(1) & (self.data.ages < 100)]
        if len(unseen) > 2:  # the ages nearby can stand in for one or two
            raise InputError(
                f"ages {runs(unseen)} have no data since {recent.years[0]}; narrow `ages` to blend"
            )

    def on_years(self, first: int, last: int) -> "Blend":
        shocks = tuple(year for year in self.shock_years if first <= year <= last)
        return replace(self, data=self.data.select(years=(first, last)), shock_years=shocks)

    def under(self, dynamics: Dynamics) -> "Blend":
        """The blend that these settings ask for."""
        if fixed := dynamics.departures(*OF_ONE_MODEL):
            raise InputError(f"{fixed[0]} is for a single model's forecast; the blend sets its members' own")
        shocks = tuple(sorted({*self.shock_years, *dynamics.shock_years}))
        return self if shocks == self.shock_years else replace(self, shock_years=shocks)

    @cached_property
    def ordinary(self) -> Array:
        return np.isin(self.data.years, self._usable(self.data))

    def _usable(self, data: MortalityData) -> Array:
        """The years that may inform the forecast: no shock, and none outside the population's own."""
        years = data.years[(data.m > 0).any()].intersection(self.data.years)
        return years.difference(pd.Index(self.shock_years, dtype=int)).to_numpy()

    @cached_property
    def window(self) -> Window:
        return Window.of(self.data, self._usable(self.data)[-LONG_RUN:])

    @property
    def jump_off_year(self) -> int:
        return int(self.window.years[-1])

    @cached_property
    def _models(self) -> tuple[dict[str, Fit], list[str]]:
        fits, refused = {}, []
        for name, model, count in ((APC, "H0", self.recipe.recent), (PLAT, "Plat", HISTORY)):
            try:
                fits[name] = self._fitted(model, self.window.years[-count:])
            except InputError as error:
                refused.append(f"The blend leaves out its member {name}: {error}.")
        return fits, refused

    def _fitted(self, model: str, years: Array) -> Fit:
        ages, last = self.data.ages, self.window.last(len(years))
        usable = (last.deaths.mean(1) >= 1) & (ages >= min(ADULT, ages[-1] - JOINED))
        if not usable.any():
            raise InputError("no age has a death a year")
        run = max((part for _, part in ages[usable].to_series().groupby(np.cumsum(~usable)[usable])), key=len)
        data = self.data.select((run.iloc[0], run.iloc[-1]), (years[0], years[-1]))
        cells = pd.Series((data.m.notna() & data.years.isin(years)).to_numpy().ravel())
        counts = cells.groupby(births(data).ravel()).sum()
        gaps, thin = data.years.difference(years), counts.index[counts < FEWEST_CELLS]
        fit = estimate(data, Specification(model, exclude_cohorts=thin, exclude_years=gaps))
        # The slow part of a cohort effect shows in age bands, and is what helps a forecast.
        if doubts := [doubt for doubt in fit.warnings if doubt != BLURRED]:
            raise InputError(doubts[0].split(". ")[0].rstrip("."))
        log_m = self._carried(fit, fit.engine.theta[None], 10)[0]
        if (astray := ~(np.abs(log_m[:, -1] - log_m[:, 0]) < FASTEST * 10)).any():
            raise InputError(f"its rates would change by over 8% a year at ages {runs(data.ages[astray])}")
        return fit

    def _carried(self, fit: Fit, theta: Array, steps: int) -> Array:
        """log m (rows of theta, ages, years from the jump-off on)."""
        years = fit.data.years[fit.engine.seen_years][-self.recipe.recent :]
        indices = Indices(fit, Dynamics(lookback=years[-1] - years[0] + 1))
        futures = Futures(fit.engine, indices, theta, *indices.extend(theta, steps, len(theta)))
        ages, when = np.meshgrid(fit.data.ages, years[-1] + np.arange(steps + 1), indexing="ij")
        return futures.eta(ages.ravel(), when.ravel()).reshape(len(theta), *ages.shape)

    @property
    def fits(self) -> dict[str, Fit]:
        return self._models[0]

    @cached_property
    def _peers(self) -> tuple[list[Array], list[str]]:
        slopes, refused = [], []
        for peer in self.peers:
            years = np.intersect1d(self._usable(peer), self.window.years[-self.recipe.recent :])
            if len(years) >= FEWEST_YEARS:
                slopes.append(Window.of(peer, years).slope())
            else:
                refused.append(f"The blend leaves out the peer {peer.label}: it shares too few recent years.")
        return slopes, refused

    @cached_property
    def _pool(self) -> tuple[Vintage | None, list[str]]:
        if not self.pooled_trend:
            return None, []
        pool, ages = self.recipe.pool or shipped_pool(), self.ages.to_numpy()
        vintage = pool.known_by(min(self.data.years[-1], self.recipe.known_by))
        if vintage is None:
            why = (
                f"the earliest history that it can lean on ends in {pool.constants.index[0]}, after the data"
            )
        elif not reach(ages).any():
            why = f"it knows nothing of ages {runs(self.ages)}"
        elif not likeness(self.window, ages):
            why = "over 20 years mortality here has risen, or fallen far faster than in its countries"
        else:
            return vintage, []
        return None, [f"The blend leaves out the pooled trend: {why}."]

    @property
    def vintage(self) -> int | None:
        return self._pool[0].year if self._pool[0] else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._models[1], *self._peers[1], *self._pool[1])

    def members(self, window: Window, thetas: Mapping[str, Array], steps: int) -> dict[str, Array]:
        """Each member's log m (replicates, ages, years from the jump-off on)."""
        level, slope = window.last(self.recipe.local).trend()
        time = np.arange(steps + 1)
        found = {LOCAL: level[..., None] + slope[..., None] * time}
        for name, fit in self.fits.items():
            ages = self.data.ages.to_numpy()
            nearest = np.clip(ages, fit.ages[0], fit.ages[-1])
            gap = (
                self._carried(fit, thetas[name], steps)[:, nearest - fit.ages[0]]
                - found[LOCAL][:, nearest - ages[0]]
            )
            found[name] = found[LOCAL] + gap * np.maximum(1 - abs(ages - nearest) / JOINED, 0)[:, None]
        if slopes := self._peers[0]:
            found[PEERS] = level[..., None] + np.mean(slopes, 0)[:, None] * time
        return found

    def combined(self, window: Window, thetas: Mapping[str, Array], alone: str = "") -> tuple[Array, Array]:
        """The blend's log m until it has faded, and its slope after, for a stack of replicates.

        alone: a member that takes all the weight.
        """
        slope = window.slope(2 * NEARBY)
        if self.other_sex and len(years := np.intersect1d(self._usable(self.other_sex), window.years)) > 1:
            slope = (slope + Window.of(self.other_sex, years).slope(2 * NEARBY)) / 2
        members, alone = self.members(window, thetas, FADING), alone or self.recipe.alone
        if alone in members:
            return converging(members[alone], slope, FADING), slope
        log_m = converging(np.mean(list(members.values()), 0), slope, FADING)
        if vintage := self._pool[0]:
            weight = 1 if alone else self.recipe.pooled_weight
            log_m = log_m + weight * vintage.gap_from(log_m, window, self.ages.to_numpy())
        return log_m, slope

    @property
    def _own(self) -> tuple[Window, dict[str, Array]]:
        """The data and the fits, as a stack of one."""
        thetas = {name: fit.engine.theta[None] for name, fit in self.fits.items()}
        return replace(self.window, deaths=self.window.deaths[None]), thetas

    @cached_property
    def _central(self) -> tuple[Array, Array]:
        with one_thread():
            return self.combined(*self._own)

    def futures(self, horizon: int) -> BlendFutures:
        return BlendFutures(self.m, self.ordinary, *self._central, (1, horizon))

    def forecasts(self, horizon: int = 30) -> dict[str, pd.DataFrame]:
        """Each member's m if it ran on unchecked, with ages down and years across.

        The pooled trend looks only ten years ahead, and then gives way to the other members.

        horizon: the number of years after the jump-off year, which comes first.
        """
        years = pd.RangeIndex(self.jump_off_year, self.jump_off_year + horizon + 1)
        members = self.members(*self._own, horizon)
        if self.vintage:
            near, slope = self.combined(*self._own, alone=POOLED)
            time = np.arange(horizon + 1)
            within = np.minimum(time, FADING)
            members[POOLED] = near[..., within] + slope[..., None] * (time - within)
        return {name: table(np.exp(log_m[0]), self.data.ages, years) for name, log_m in members.items()}

    @property
    def weights(self) -> pd.Series:
        names = [LOCAL, *self.fits, PEERS] if self._peers[0] else [LOCAL, *self.fits]
        most = float(trust(self.window, self.ages.to_numpy()).max())  # at the ages that it knows best
        pooled = {POOLED: self.recipe.pooled_weight * most} if self.vintage else {}
        shares = dict.fromkeys(names, (1 - sum(pooled.values())) / len(names)) | pooled
        return pd.Series(shares, name="weight").rename_axis("member")

    @property
    def long_run(self) -> pd.Series:
        return pd.Series(-np.expm1(self._central[1][0]), self.data.ages, name="improvement")

    @cached_property
    def m(self) -> pd.DataFrame:
        level, slope = self.window.last(HISTORY).line()
        every = Window.of(self.data, self.data.years.to_numpy())
        line = level[:, None] * np.exp(
            slope[:, None] * np.maximum(every.years - self.jump_off_year, -HISTORY)
        )
        m = line * np.exp(every.departures(line * every.exposure, NEARBY / 2))
        m[:, ~every.exposure.any(0)] = np.nan
        m[:, self.data.years.get_loc(self.jump_off_year)] = np.exp(self._central[0][0, :, 0])
        return table(m, self.data.ages, self.data.years)

    @property
    def description(self) -> str:
        return f"Blend: ages {runs(self.data.ages)}, {runs(self.data.years)}"

    def rates_at(self, ages: Array, years: Array, paths: slice = EVERY) -> Array:
        return self.m.to_numpy()[None, ages - self.data.ages[0], years - self.data.years[0]]

    def extent(self) -> tuple[MortalityData, Array, int]:
        return self.data, self.window.last(HISTORY).deaths.sum(1), 0

    def _card(self) -> Card:
        facts = {
            **population_facts(self.data),
            "Years": runs(self.data.years),
            "Shock years": runs(self.shock_years) if self.shock_years else None,
            "Members": listing(f"{name} ({weight:.0%})" for name, weight in self.weights.items()),
            "Pool's history up to": self.vintage and str(self.vintage),
        }
        start, fall = f"m in {self.jump_off_year}", "long-run yearly fall"
        by_age = pd.DataFrame({start: self.m[self.jump_off_year], fall: self.long_run}).loc[spaced(self.ages)]
        see = "weights forecasts() long_run plot()"
        return Card("Blend", facts, by_age, {start: ".5f", fall: "z.2%"}, self.warnings, see=see)

    def __repr__(self) -> str:
        return f"<{self.description}; {', '.join(self.weights.index)}>"


def blend(
    data: MortalityData,
    peers: Peers | None = None,
    *,
    shock_years: Iterable[int] = (),
    pooled_trend: bool = False,
) -> Blend:
    """Make the recommended forecast, with a FitWarning for any member that is left out.

    It is the mean log rate of a local trend, an age-period-cohort model and Plat's model. Over 35 years
    its improvements fade to those of the long run, which is up to 60 years of the data.

    data: deaths and exposure, from `read` or `example`.
    peers: like populations, whose recent trend is a fourth member. Only the years of `data` are used.
        One may be this population's other sex. It then shares the long-run trend instead, without which
        men's and women's rates can cross in a long projection.
    shock_years: years, such as a pandemic's, that inform no member.
    pooled_trend: also lean on what has followed such recent trends in 11 other countries. It is recommended.
        Only their history up to the last year of `data` is used.
    Returns a Blend.

    >>> blend = lt.blend(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> round(lt.annuity(lt.project(blend), age=65, year=2013), 1)
    12.5
    >>> lt.blend(lt.example("denmark", "male").select(ages=(55, 89)), pooled_trend=True).vintage
    2012
    """
    result = blend_quietly(data, peers or (), shock_years, pooled_trend)
    warn(*result.warnings)
    return result


def blend_quietly(
    data: MortalityData, peers: Peers, shock_years: Iterable[int], pooled_trend: bool = False
) -> Blend:
    """`blend` without the warnings, which stay on the result."""
    require_counts(data, "a blend")
    alike: list[MortalityData] = []
    opposite: list[MortalityData] = []
    for peer in checked_peers(data, peers, "peers"):
        (opposite if {peer.sex, data.sex} == {"male", "female"} else alike).append(peer)
    if len(opposite) > 1:
        raise InputError(f"peers must be {data.sex}, as the data is, but for the population's own other sex")
    shocks = tuple(sorted(set(shock_years)))
    return Blend(data, tuple(alike), next(iter(opposite), None), shocks, pooled_trend=pooled_trend)
