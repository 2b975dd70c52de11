"""Figures of fits and paths, for any structure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from lcteach import Bootstrap, Fit, Paths, residuals
from lcteach.arrays import quantiles
from lcteach.show.charts import Panel, chart

_TITLES = {
    "alpha": "Level by age, α",
    "trend": "Yearly slope by age, b",
    "beta": "Response by age, β",
    "kappa": "Period index, κ",
    "gamma": "Cohort index, γ",
}


def parameters(*fits: Fit, bootstrap: Bootstrap | None = None) -> Figure:
    """Returns a figure with a panel for each set of parameters (α, β, κ, ...) in the first of the `fits`.

    Any other fit that has the same series is drawn in the same panel.
    bootstrap: replicates, to draw as a fan behind the lines.

    >>> show.figure(show.parameters(study.fit, study.refit(method="svd")), "Two estimators.")
    Figure: Two estimators.
    """
    replicates = bootstrap.parameters if bootstrap else {}
    labels = [fit.label for fit in fits] if len(fits) > 1 else [""]
    if len(set(labels)) < len(labels):  # one model, on other data or settings
        labels = [f"{i}. {fit.description}" for i, fit in enumerate(fits, 1)]
    found = {label: fit.parameters for label, fit in zip(labels, fits, strict=True)}
    panels: list[Panel] = []
    for name in fits[0].parameters:
        stem = name.rstrip("0123456789")
        number = name[len(stem) :] if len(fits[0].kappa.columns) > 1 or name == "beta0" else ""
        lines = {label: series[name] for label, series in found.items() if name in series}
        x = "Year of birth" if name == "gamma" else None
        panels.append(Panel(title=_TITLES[stem] + number, x=x, lines=lines, fan=replicates.get(name)))
    return chart(*panels)


def residual_scatter(fit: Fit, kind: str = "deviance", scaled: bool = True) -> Figure:
    """Returns a figure of the residuals of a `fit` by age, year and cohort, each with their mean.

    kind, scaled: as for `lt.residuals`.

    >>> show.figure(show.residual_scatter(study.fit, "pearson"), "Pearson residuals.")
    Figure: Pearson residuals.
    """
    r = residuals(fit, kind, scaled).stack().dropna()
    age, year = (r.index.get_level_values(level) for level in ("age", "year"))
    panels: list[Panel] = []
    for x, labels in {"Age": age, "Year": year, "Year of birth": year - age}.items():
        points = r.set_axis(labels)
        y = "" if panels else f"{'Scaled ' + kind if scaled else kind.capitalize()} residual"
        panels.append(Panel(y, x, points=points, lines={"Mean": points.groupby(level=0).mean()}, rule=0))
    return chart(*panels)


def qq(values: pd.DataFrame | pd.Series, y: str = "Residual") -> Figure:
    """Returns a figure of the sorted `values`, named `y`, against the standard normal's quantiles.

    >>> show.figure(show.qq(lt.residuals(study.fit)), "Normal quantile plot.")
    Figure: Normal quantile plot.
    """
    ordered = np.sort(values.to_numpy(float), None)
    ordered = ordered[np.isfinite(ordered)]
    z = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    normal = pd.Series(z, z)
    return chart(
        Panel(y, "Standard normal quantile", points=pd.Series(ordered, z), lines=normal.iloc[[0, -1]])
    )


def rates_at_ages(ages: Sequence[int], observed: pd.DataFrame, rates: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each of the `ages`, with the `observed` rates as points and each of `rates` as a line."""
    panels: list[Panel] = []
    for age in ages:
        lines, crude = {name: m.loc[age] for name, m in rates.items()}, observed.loc[age]
        y = "" if panels else "Deaths per person-year"
        panels.append(Panel(y, None, f"Age {age}", lines, {"Observed": crude[crude > 0]}, log=True))
    return chart(*panels)


def rate_fans(
    paths: Paths,
    ages: Sequence[int],
    horizon: int | None = None,
    against: Mapping[str, Paths] | None = None,
    published: pd.DataFrame | None = None,
) -> Figure:
    """Returns a figure of the `paths` of m at each of the `ages`, after the population's observed rates.

    horizon: the years to draw. against: other paths by name, drawn as their 95% limits.
    published: m by age and year, drawn as a line.

    >>> show.figure(show.rate_fans(study.paths, [65, 85], horizon=30), "Death rates.")
    Figure: Death rates.
    """
    return fans_by_age(paths, horizon, against or {}, published)(ages)


def fans_by_age(
    paths: Paths, horizon: int | None, against: Mapping[str, Paths], published: pd.DataFrame | None = None
) -> Callable[[Sequence[int]], Figure]:
    """A function from ages to the figure that `rate_fans` would draw at those ages.

    It remembers each age's panel, so a slider goes through the paths only once for an age.
    """

    def summarised(these: Paths, age: int) -> pd.DataFrame:
        """41 evenly spaced quantiles, which have the same bands as all the paths."""
        rates = these.rates(age, horizon)
        return pd.DataFrame(quantiles(rates, *np.linspace(0, 1, 41)).T, rates.index)

    @cache
    def panel(age: int) -> Panel:
        fan, past = summarised(paths, age), paths.fit.data.m.loc[age]
        lines = {"Median": fan[20]}  # the middle one of the 41
        if published is not None and age in published.index:
            lines["Published table"] = published.loc[age].reindex(fan.index).dropna()
        edges = {name: summarised(other, age) for name, other in against.items()}
        points = {"Observed": past[past > 0]}
        return Panel("", "Year", f"Age {age}", lines, points, fan=fan, edges=edges, log=True)

    def draw(ages: Sequence[int]) -> Figure:
        first, *others = map(panel, ages)
        return chart(replace(first, y="Deaths per person-year"), *others)

    return draw
