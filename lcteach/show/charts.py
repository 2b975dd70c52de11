"""The one figure style, and the two kinds of chart that every figure is made of."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from lcteach.arrays import Array

# Okabe and Ito's colours stay apart for colour-blind readers; the dashes and markers do so in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (6, 3)), (0, (1, 3)))
MARKERS = "os^Dv<>"
WIDTH = 6.6
STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "text.parse_math": False,
    "svg.hashsalt": "lcteach",
    "figure.facecolor": "white",
}

Curves: TypeAlias = pd.Series | pd.DataFrame | Mapping[str, pd.Series]


@dataclass(frozen=True)
class Panel:
    """One set of axes. Each series is drawn against its index, and named in the legend by its key.

    y, x, title: the words on the axes and above them; `x` is by default the name of the index.
    lines, points: a Series, or several as a DataFrame or by name. bars: a Series.
    fan: paths across, drawn as 50%, 80% and 95% bands. edges: such tables by name, drawn as 95% limits.
    band, errors: columns lower and upper, drawn shaded or as bars. histograms: values by name.
    marks: vertical lines by name. rule: the height of a horizontal line.
    log, percent: the scale of the vertical axis.

    >>> panel = show.Panel("Deaths per person-year", lines=study.fit.m[2012], log=True)
    """

    y: str = ""
    x: str | None = None
    title: str = ""
    lines: Curves | None = None
    points: Curves | None = None
    bars: pd.Series | None = None
    fan: pd.DataFrame | None = None
    edges: Mapping[str, pd.DataFrame] | None = None
    band: pd.DataFrame | None = None
    errors: pd.DataFrame | None = None
    histograms: Mapping[str, Array] | None = None
    marks: Mapping[str, float] | None = None
    rule: float | None = None
    log: bool = False
    percent: bool = False


class _Drawing(Figure):
    """A figure that shows itself as a cell's last line, though pyplot has never been loaded."""

    def _repr_svg_(self) -> str:
        return picture(self, "svg").decode("utf-8")


def chart(*panels: Panel) -> Figure:
    """The panels side by side, at most three to a row, over one legend. Returns a matplotlib figure.

    panels: each a `Panel`.

    >>> show.figure(show.chart(show.Panel("κ", lines=study.fit.kappa[1])), "The period index.")
    Figure: The period index.
    """
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    with mpl.rc_context(STYLE):
        figure = _Drawing((WIDTH, 2.7 if rows == 1 else 2.05 * rows), layout="constrained")
        legend: dict[str, Artist] = {}
        for i, panel in enumerate(panels):
            axes = figure.add_subplot(rows, columns, i + 1)
            _draw(axes, panel)
            _label(axes, panel, (8, 5, 4)[columns - 1])
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        if legend:
            across = 3 if sum(len(label) + 9 for label in legend) > 100 else 6
            figure.legend(legend.values(), legend, loc="outside lower center", ncols=across)
    return figure


def _named(curves: Curves | None) -> dict[str, pd.Series]:
    return {} if curves is None else {"": curves} if isinstance(curves, pd.Series) else dict(curves.items())


def _draw(axes: Axes, panel: Panel) -> None:
    def style(i: int, name: str) -> dict[str, Any]:
        return {"color": COLOURS[i % 7], "linestyle": DASHES[i % 7], "label": str(name)}

    if panel.fan is not None:
        ends = np.quantile(panel.fan.to_numpy(), [0.025, 0.975, 0.1, 0.9, 0.25, 0.75], axis=1)
        for i, (level, shade) in enumerate({"95%": "#d3e5f2", "80%": "#a6cbe5", "50%": "#72aed6"}.items()):
            axes.fill_between(
                panel.fan.index, ends[2 * i], ends[2 * i + 1], color=shade, linewidth=0, label=level
            )
    if (band := panel.band) is not None:
        axes.fill_between(band.index, band["lower"], band["upper"], color="#d3e5f2", linewidth=0)
    if (bars := panel.bars) is not None:
        axes.bar(bars.index, bars, 0.7, color=COLOURS[0], linewidth=0)
    if (errors := panel.errors) is not None:
        axes.vlines(errors.index, errors["lower"], errors["upper"], color="#555555", linewidth=0.9)
    lines, points = _named(panel.lines), _named(panel.points)
    for i, (name, series) in enumerate(points.items()):
        many, colour = len(series) > 400, COLOURS[i % 7] if len(points) > 1 else "#444444"
        look: dict[str, Any] = {
            "markersize": 1.6 if many else 3,
            "alpha": 0.35 if many else 0.9,
            "rasterized": many,
        }
        axes.plot(
            series.index, series, MARKERS[i % 7], color=colour, markeredgewidth=0, label=str(name), **look
        )
    for i, (name, series) in enumerate(lines.items()):
        axes.plot(series.index, series, **style(i, name))
    for i, (name, paths) in enumerate((panel.edges or {}).items(), max(1, len(lines))):
        low, high = np.quantile(paths.to_numpy(), [0.025, 0.975], axis=1)
        axes.plot(paths.index, low, linewidth=1, **style(i, name))
        axes.plot(paths.index, high, linewidth=1, **style(i, ""))
    if panel.histograms:
        low, high = np.quantile(np.concatenate(list(panel.histograms.values())), [0.0005, 0.9995])
        for i, (name, values) in enumerate(panel.histograms.items()):
            axes.stairs(
                *np.histogram(values, 45, (low, high + 1e-9 * abs(high)), density=True),
                linewidth=1.3,
                **style(i, name),
            )
        axes.set_yticks([])
    for i, (name, x) in enumerate((panel.marks or {}).items()):
        axes.axvline(x, color="#222222", linewidth=1, linestyle=DASHES[(i + 1) % 7], label=name)
    if panel.rule is not None:
        axes.axhline(panel.rule, color="#666666", linewidth=0.8)


def _label(axes: Axes, panel: Panel, ticks: int) -> None:
    drawn = [*_named(panel.lines).values(), *_named(panel.points).values(), panel.bars, panel.fan]
    index = next((part.index for part in drawn if part is not None), pd.Index([0.5]))
    x = str(index.name or "").capitalize() if panel.x is None else panel.x
    axes.set(xlabel=x, ylabel=panel.y, title=panel.title)
    if pd.api.types.is_numeric_dtype(index):
        axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=index.dtype.kind == "i", steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="x", useOffset=False)
    elif len(index) > 2 * ticks:
        axes.tick_params("x", rotation=60)
    if panel.log:
        axes.set_yscale("log")
        span = np.ptp(np.log10(axes.get_ylim()))
        axes.yaxis.set_minor_locator(NullLocator())
        narrow = MaxNLocator(5, steps=[1, 2, 5, 10])
        axes.yaxis.set_major_locator(
            narrow if span < 0.8 else LogLocator(subs=(1, 2, 5) if span < 2.5 else (1,))
        )
    if panel.percent:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif not panel.histograms:
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda y, _: f"{round(y, 12) + 0:,.9g}".replace("-", "−"))
        )


def heat_map(values: pd.DataFrame, label: str, limit: float | None = None) -> Figure:
    """Returns a map of `values` by age and year: red above zero, blue below and grey where there is none.

    label: the words on the colour bar. limit: the size that gets the deepest colour.

    >>> show.figure(show.heat_map(lt.residuals(study.fit), "Residual", limit=3), "Residuals.")
    Figure: Residuals.
    """
    numbers = values.to_numpy(float)
    known = np.abs(numbers[np.isfinite(numbers)])
    limit = limit or (float(np.quantile(known, 0.98)) if known.size else 0) or 1
    extent = (
        values.columns[0] - 0.5,
        values.columns[-1] + 0.5,
        values.index[0] - 0.5,
        values.index[-1] + 0.5,
    )
    with mpl.rc_context(STYLE | {"axes.grid": False}):
        figure = _Drawing((WIDTH, 3.1), layout="constrained")
        axes = figure.add_subplot(xlabel="Year", ylabel="Age")
        colours = mpl.colormaps["RdBu_r"].with_extremes(bad="#b5b5b5")
        image = axes.imshow(
            numbers,
            colours,
            vmin=-limit,
            vmax=limit,
            origin="lower",
            extent=extent,
            aspect="auto",
            interpolation="nearest",
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        figure.colorbar(image, label=label, extend="both")
    return figure


def picture(figure: Figure, kind: str) -> bytes:
    """The figure as svg or png, the same bytes every time."""
    buffer = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(buffer, format=kind, dpi=170, metadata={"Date": None} if kind == "svg" else {})
    return buffer.getvalue()
