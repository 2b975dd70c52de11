"""How forecasts would have done, and how much they depend on the years fitted."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lcteach.actuarial.interest import Interest, discount
from lcteach.actuarial.life_tables import survival
from lcteach.arrays import Array
from lcteach.display import Card, Shown, listing
from lcteach.errors import InputError, choose, require_probability, runs
from lcteach.forecast.blending import Blend
from lcteach.forecast.coherent import LiLee
from lcteach.forecast.dynamics import Dynamics, DynamicsKeywords, takes_dynamics
from lcteach.forecast.projection import project_quietly, simulate
from lcteach.forecast.surface import Projection
from lcteach.inputs import MortalityData
from lcteach.inputs.populations.bands import widths
from lcteach.models.fitting import variant
from lcteach.models.result import Fit
from lcteach.progress import steps

FORECASTS = ("with model error", "without model error", "no change")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """Past forecasts beside what then happened, as made by `backtest`.

    summary, value_errors: methods that score the rates, and the annuities on them.
    cells: a row for each forecast, origin, age and year, with log m observed, central, lower and upper.
    origins, skipped, level: the origins used, why any others failed, and the intervals' probability.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.backtest(fit, origins=[2002], n=200, seed=1).summary().index.tolist()
    ['with model error', 'without model error', 'no change']
    """

    cells: pd.DataFrame
    level: float
    skipped: tuple[str, ...]  # origins that gave no forecast, and why

    @property
    def origins(self) -> list[int]:
        """The last fitted year of each forecast."""
        return sorted(set(self.cells["origin"]))

    def summary(self, by: str | None = None) -> pd.DataFrame:
        """Score the forecasts of log m.

        by: horizon, origin, age, year or cohort, to split the rows; None gives one for each forecast.
        Returns columns bias (forecast less observed), error (mean absolute), coverage (the share inside the
        interval) and score (Winkler's interval score; lower is better).
        """
        c = self.cells
        error = c["central"] - c["observed"]
        miss = (c["lower"] - c["observed"]).clip(lower=0) + (c["observed"] - c["upper"]).clip(lower=0)
        score = c["upper"] - c["lower"] + 2 / (1 - self.level) * miss
        measures = pd.DataFrame(
            {"bias": error, "error": error.abs(), "coverage": miss < 1e-12, "score": score}
        )
        keys = [choose("by", by, ["horizon", "origin", "age", "year", "cohort"])] if by else []
        made = [name for name in FORECASTS if (c["forecast"] == name).any()]
        return measures.groupby([c[key] for key in ["forecast", *keys]]).mean().loc[made]

    def value_errors(self, interest: Interest = 0.04) -> pd.DataFrame:
        """Forecast less actual temporary annuity of 1 a year, in arrears (Butt and Haberman 2010, 3.7).

        Each runs for as long as its cohort was observed without a break.

        interest: as for `annuity`.
        Returns a table with ages (in the year after the origin) down and origins across.
        """
        rows = {}
        cells = self.cells[self.cells["forecast"] == FORECASTS[0]]
        for (origin, cohort), path in cells.groupby(["origin", "cohort"]):
            path = path[path["horizon"] == np.arange(1, len(path) + 1)]
            if len(path):
                alive = survival(-np.expm1(-np.exp(path[["central", "observed"]].to_numpy().T)))
                forecast, actual = alive[:, 1:] @ discount(interest, len(path))[1:]
                rows[origin, origin + 1 - cohort] = forecast - actual
        errors = pd.Series(rows).unstack(0) if rows else pd.DataFrame()  # a shock year may break them all
        return errors.rename_axis(index="age", columns="origin")

    def _card(self) -> Card:
        facts = {
            "Origins": listing(self.origins),
            "Years ahead": f"up to {self.cells['horizon'].max()}",
            "Ages": runs(set(self.cells["age"])),
            "Intervals": f"{100 * self.level:g}%",
        }
        formats = {"bias": "z.3f", "error": ".3f", "coverage": ".1%", "score": ".3f"}
        warnings = [f"There is no forecast from {reason}." for reason in self.skipped]
        see = "summary() value_errors() cells"
        return Card("Backtest of log m", facts, self.summary(), formats, warnings, see=see)

    def __repr__(self) -> str:
        best = self.summary().iloc[0]
        return f"<Backtest from {self.origins}: coverage {best['coverage']:.1%}, score {best['score']:.3f}>"


def _refit(fit: Fit | Blend, first: int, last: int, dynamics: Dynamics) -> tuple[Fit | Blend, Dynamics]:
    """The model fitted to these years alone, a profiled xc included."""
    if isinstance(fit, Blend | LiLee):
        part: Fit | Blend = fit.on_years(first, last)
    else:
        part = variant(fit, fit.data.select(years=(first, last)), xc=fit.engine.spec.xc)
    if isinstance(part, Fit) and not part.converged:
        raise InputError("the fit does not converge")
    if isinstance(part, LiLee):  # the group may start earlier
        first = part.group.data.years[0]
    return part, replace(dynamics, shock_years=[t for t in dynamics.shock_years if first <= t <= last])


@takes_dynamics
def backtest(
    fit: Fit | Blend,
    origins: Iterable[int] | None = None,
    horizon: int = 10,
    history: int = 30,
    n: int = 1000,
    seed: int | None = None,
    level: float = 0.95,
    **options: Unpack[DynamicsKeywords],
) -> Backtest:
    """Refit the model on earlier years, and score its forecasts of the crude rates that followed.

    Shock years are not scored. Less than half a death is taken as half, so that every rate has a logarithm.

    fit: a fit, a blend or Li-Lee, which gives the method and the data. Peers are cut at each origin too.
    origins: the last year of each refit. By default every fifth year back from the end, at most four, with
        twelve years of history or more.
    horizon, history: the most years to forecast after each origin, and to fit up to it.
    n, seed: the number of paths from each origin, and a whole number to get the same ones again.
    level: the probability of the intervals.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off, long_term_rate, convergence,
        taper_ages: as for `project`.
    Returns a Backtest; start with its `summary()`.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.backtest(fit, origins=[2002], n=200, seed=1).summary()["bias"].round(2).to_dict()
    {'with model error': 0.08, 'without model error': 0.08, 'no change': 0.14}
    """
    require_probability("level", level)
    dynamics = Dynamics(**options)
    first, last = (int(year) for year in fit.data.years[[0, -1]])
    origins = sorted(range(last - 5, first + 10, -5)[:4] if origins is None else origins)
    if not origins or origins[0] < first + 2 or origins[-1] >= last:
        raise InputError(f"a backtest needs 17 years of data, or origins from {first + 2} to {last - 1}")
    frames, skipped = list[pd.DataFrame](), []
    unscored = [
        *dynamics.shock_years,
        *(fit.shock_years if isinstance(fit, Blend) else fit.engine.spec.exclude_years),
    ]
    for origin in steps(origins, "backtests"):
        later = fit.data.select(years=(origin + 1, min(origin + horizon, last)))
        try:
            part, settings = _refit(fit, max(first, origin - history + 1), origin, dynamics)
            frames += _forecasts(part, later, n, seed, level, settings)
        except InputError as error:
            skipped.append(f"{origin}: {error}")
    if not frames:
        raise InputError(f"no origin gave a forecast; {skipped[-1]}")
    cells = pd.concat(frames, ignore_index=True).dropna()
    if (cells := cells[~cells["year"].isin(unscored)]).empty:
        raise InputError("every year after the origins is a shock year or excluded, so none can be scored")
    return Backtest(cells, level, tuple(skipped))


def _forecasts(
    fit: Fit | Blend, later: MortalityData, n: int, seed: int | None, level: float, dynamics: Dynamics
) -> Iterator[pd.DataFrame]:
    def logs(m: pd.DataFrame, data: MortalityData = later) -> Array:
        least = 0.5 / data.exposure.where(data.exposure > 0).to_numpy()
        return np.log(np.where(m.to_numpy() < least, least, m.to_numpy()))

    horizon, ends = len(later.years), [(1 - level) / 2, (1 + level) / 2]
    projection = project_quietly(fit, horizon, dynamics)
    forecasts = {}
    for name, model_error in zip(FORECASTS, (True, False), strict=False):
        if isinstance(fit, Blend) and not model_error:  # a blend is never without it
            continue
        paths = simulate(fit, horizon, n, seed, model_error=model_error, **vars(dynamics))
        # An ungrouped rate varies by chance as its whole band does.
        exposure = later.exposure * widths(later.ages, later.bands)
        limits = paths.quantile(ends, exposure if later.has_counts else None)
        forecasts[name] = (np.log(projection.m.to_numpy()), *(logs(limits.loc[p]) for p in ends))
    # The naive forecast: each age stays where it is, give or take a random walk as large as its own changes.
    past = pd.DataFrame(logs(fit.data.m, fit.data)).loc[:, : projection.jump_off_year - fit.data.years[0]]
    widening = np.sqrt(later.years.to_numpy() - projection.jump_off_year)
    reach = ndtri(ends[1]) * (past.diff(axis=1) ** 2).mean(axis=1).to_numpy()[:, None] ** 0.5 * widening
    stay = past.ffill(axis=1).to_numpy()[:, -1:] + 0 * widening
    forecasts[FORECASTS[2]] = (stay, stay - reach, stay + reach)
    age, year = (grid.ravel() for grid in np.meshgrid(later.ages, later.years, indexing="ij"))
    origin, observed = int(fit.data.years[-1]), logs(later.m).ravel()
    cells = {"age": age, "year": year, "cohort": year - age, "horizon": year - origin, "observed": observed}
    for name, (central, lower, upper) in forecasts.items():
        frame = pd.DataFrame({"forecast": name, "origin": origin, **cells})
        yield frame.assign(central=central.ravel(), lower=lower.ravel(), upper=upper.ravel())


@takes_dynamics
def robustness(
    fit: Fit | Blend,
    value: Callable[[Projection], float],
    horizon: int,
    cuts: Iterable[int] = (0, 2, 4, 6, 8, 10),
    **options: Unpack[DynamicsKeywords],
) -> pd.DataFrame:
    """See how a value moves when years are cut off the data (Butt and Haberman 2010, 3.6).

    fit: gives the model and the data.
    value: a function that gives a number from a Projection.
    horizon: the number of years after the full data; every projection ends in the same year.
    cuts: the numbers of years to cut. Any that would leave fewer than five years is passed over.
    arima, trend, cohort_arima, cohort_trend, lookback, shock_years, jump_off, long_term_rate, convergence,
        taper_ages: as for `project`.
    Returns the value with cuts down, and columns start and end for where they were made. NaN marks a period
    on which the model gives no sound fit.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.robustness(fit, lambda p: lt.annuity(p, 65, 2013), 30, cuts=[0, 10]).round(1).to_dict()
    {'start': {0: 11.9, 10: 12.0}, 'end': {0: 11.9, 10: 10.9}}
    """
    dynamics = Dynamics(**options)
    first, last = (int(year) for year in fit.data.years[[0, -1]])

    def valued(start: int, end: int) -> float:
        if (start, end) == (first, last):  # a fault here is the caller's, and not that of a period
            return value(project_quietly(fit, horizon, dynamics))
        try:
            part, settings = _refit(fit, start, end, dynamics)
            projection = project_quietly(part, horizon + last - end, settings)
        except InputError:
            return np.nan
        return value(projection)

    rows = {
        cut: (valued(first + cut, last), valued(first, last - cut))
        for cut in steps(cuts, "shorter data")
        if last - first - cut >= 4
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["start", "end"]).rename_axis("years cut")


def furthest_move(values: pd.Series) -> float:
    """The largest departure from the first of the `values`, as a signed share of it. Gaps are ignored."""
    return max((values / values.iloc[0] - 1).fillna(0), key=abs)
