"""The figure that `plot()` gives for each kind of result."""

from functools import singledispatch

import pandas as pd
from matplotlib.figure import Figure

from lcteach import Blend, Credibility, Fit, MortalityData, MortalityTable, Paths, Projection, Valuation
from lcteach.actuarial.capital import currency_of
from lcteach.actuarial.published import typical_rates
from lcteach.display import spaced
from lcteach.show.charts import Panel, chart
from lcteach.show.figures import parameters, rate_fans, rates_at_ages


@singledispatch
def figure_of(result: object) -> Figure:
    raise TypeError(f"there is no figure of a {type(result).__name__}")


def _three_ages(ages: pd.Index) -> list[int]:
    """A young, a middle and an old age. The very ends are avoided, as they often have few deaths."""
    return sorted({int(ages[round(share * (len(ages) - 1))]) for share in (0.15, 0.5, 0.85)})


@figure_of.register
def _crude_rates(data: MortalityData) -> Figure:
    m = data.m.where(data.m > 0)  # a log scale has no place for 0
    if data.has_counts and m.isna().to_numpy().mean() > 0.3:
        return _pooled_rates(data)
    by_age = {str(year): m[year] for year in spaced(data.years, 3)}
    by_year = {f"Age {age}": m.loc[age] for age in _three_ages(data.ages)}
    logarithmic = bool(m.notna().any().any())
    return chart(
        Panel("Deaths per person-year", title="Crude rates by age", lines=by_age, log=logarithmic),
        Panel(title="Crude rates over time", points=by_year, log=logarithmic),
    )


def _pooled_rates(data: MortalityData) -> Figure:
    """For a portfolio, whose cells hold too few deaths to be drawn one by one."""
    known = data.m.notna()
    m = data.deaths[known].sum(axis=1) / data.exposure[known].sum(axis=1)
    m = m[m > 0]
    return chart(
        Panel("Deaths per person-year", title="Crude rates, all years together", points=m, log=not m.empty),
        Panel(title="Deaths in each year", bars=data.deaths.sum()),
    )


@figure_of.register
def _parameters(fit: Fit) -> Figure:
    return parameters(fit)


@figure_of.register
def _members(blend: Blend) -> Figure:
    return rates_at_ages(_three_ages(blend.ages), blend.data.m, blend.forecasts())


@figure_of.register
def _projected_rates(projection: Projection) -> Figure:
    fit = projection.fit
    return rates_at_ages(_three_ages(fit.ages), fit.data.m, {"Fitted": fit.m, "Projected": projection.m})


@figure_of.register
def _fans(paths: Paths) -> Figure:
    return rate_fans(paths, _three_ages(paths.ages))


@figure_of.register
def _table_rates(table: MortalityTable) -> Figure:
    q = typical_rates(table)
    return chart(Panel("Probability of dying, q", lines=q.where(q > 0), log=True))


@figure_of.register
def _factors(credibility: Credibility) -> Figure:
    actual, expected = credibility.experience.by_age
    sums = pd.DataFrame({"actual": actual, "expected": expected, "ages": expected * expected.index})
    bands = sums.groupby(sums.index // 5).sum().query("expected > 1")
    mean_ages = bands["ages"] / bands["expected"]
    ratios = {"Actual over expected": (bands["actual"] / bands["expected"]).set_axis(mean_ages)}
    limits = credibility.interval().dropna()  # limited fluctuation has none
    name = "Factor" if limits.empty else "Factor, with its 95% interval"
    return chart(Panel("Factor on m", lines={name: credibility.factors}, points=ratios, band=limits, rule=1))


@figure_of.register
def _run_off(valuation: Valuation) -> Figure:
    amount, years = currency_of(valuation) or "Amount", "Years from the valuation"
    flows = pd.DataFrame(
        {"Expected payments": valuation.cash_flows, "Present value": valuation.present_values}
    )
    if valuation.cash_flows.iloc[0] == 0:  # in arrears, a line from 0 would look like a rise
        flows = flows.iloc[1:]
    return chart(
        Panel(amount, years, "Cash flows", lines=flows),
        Panel("", years, "Capital (SCR)", lines=valuation.capital["SCR"]),
    )
