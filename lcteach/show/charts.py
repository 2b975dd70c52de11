"""The one figure style, and the two kinds of chart that every figure is made of."""

import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from lcteach.arrays import Array, quantiles

# Okabe and Ito's colours stay apart for colour-blind readers; the dashes and markers do so in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (6, 3)), (0, (1, 3)))
MARKERS = "os^Dv<>"
_FEW_POINTS: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0, "alpha": 0.9}
_MANY_POINTS = _FEW_POINTS | {"markersize": 1.6, "alpha": 0.35, "rasterized": True}
WIDTH = 6.6
SLIDER_DPI = 136  # a third more pixels than the picture is shown with; more would slow each redraw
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
_round_ticks = partial(ticker.MaxNLocator, steps=[1, 2, 5, 10])
_renderer = lru_cache(8)(RendererAgg)  # matplotlib remembers the size of each text while its renderer lives

Curves: TypeAlias = pd.Series | pd.DataFrame | Mapping[str, pd.Series]


@dataclass(frozen=True)
class Panel:
    """One set of axes, for `chart`. Each series is drawn against its index, and named by its key.

    y, x, title: the words on the axes and above them. `x` is by default the name of the index.
    lines, points: a Series, or several as a DataFrame or a dict. bars: a Series.
    fan: a table with a column for each simulated path, drawn as 50%, 80% and 95% bands.
    edges: a dict of tables like `fan`, each drawn as two lines at its 95% limits.
    band, errors: a table with columns lower and upper, drawn as a shaded band or as error bars.
    histograms: a dict of simulated values. marks: a dict of places for vertical lines.
    rule: the height of a horizontal line.
    log, percent: whether the vertical axis is logarithmic, and whether it shows 0.05 as 5%.
    shaded: a dict of lists of stretches along the bottom, each from one value to another, drawn in grey.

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
    shaded: Mapping[str, Sequence[tuple[float, float]]] | None = None


class _Drawing(Figure):
    """A figure that shows itself as a cell's last line, though pyplot has never been loaded."""

    # What it was drawn from, so that `side_by_side` can draw it again.
    panels: tuple[Panel, ...] = ()  # the arguments of `chart`
    mapped: tuple[pd.DataFrame, str, float | None] | None = None  # the arguments of `heat_map`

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
        figure = _Drawing((WIDTH, 2.4 if rows == 1 else 1.5 * rows + 0.3), layout="constrained")
        figure.panels = panels
        legend: dict[str, Artist] = {}
        for i, panel in enumerate(panels):
            axes = figure.add_subplot(rows, columns, i + 1)
            _draw(axes, panel)
            _label(axes, panel, (8, 5, 4)[columns - 1])
            if i >= columns and (above := figure.axes[i - columns]).get_xlabel() == axes.get_xlabel():
                above.set_xlabel("")
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        if legend:
            across = 3 if sum(len(label) + 9 for label in legend) > 100 else 6
            figure.legend(legend.values(), legend, loc="outside lower center", ncols=across)
    return figure


def side_by_side(drawings: Mapping[str, Figure]) -> Figure | None:
    """Join figures of one kind, such as the men's and the women's, into one that names each.

    Panels of a single line are overlaid. Heat maps, and charts of up to three panels, are set side by side.
    Returns None for any other figures, which the caller should show one by one.
    """
    ours = {name: drawing for name, drawing in drawings.items() if isinstance(drawing, _Drawing)}
    if len(ours) < max(2, len(drawings)) or len({len(drawing.panels) for drawing in ours.values()}) > 1:
        return None
    if maps := {name: drawing.mapped for name, drawing in ours.items() if drawing.mapped}:
        _, label, limit = next(iter(maps.values()))
        return _maps({name: values for name, (values, _, _) in maps.items()}, label, limit)
    rows = {name: drawing.panels for name, drawing in ours.items()}
    first = next(iter(rows.values()))
    if first and all(_is_one_line(panel) for row in rows.values() for panel in row):
        lines = [{name: _named(row[i].lines)[""] for name, row in rows.items()} for i in range(len(first))]
        return chart(*(replace(panel, lines=both) for panel, both in zip(first, lines, strict=True)))
    if not 0 < len(first) <= 3:
        return None
    titled = [replace(p, title=f"{name}: {p.title}".rstrip(": ")) for name, row in rows.items() for p in row]
    return chart(*titled)


def _is_one_line(panel: Panel) -> bool:
    others = (panel.points, panel.bars, panel.fan, panel.band, panel.errors)
    return list(_named(panel.lines)) == [""] and all(part is None for part in others)


def _named(curves: Curves | None) -> dict[str, pd.Series]:
    """The `curves` as a dict. A lone Series has the name "", which the legend leaves out."""
    if curves is None:
        return {}
    return {"": curves} if isinstance(curves, pd.Series) else dict(curves.items())


def _draw(axes: Axes, panel: Panel) -> None:
    def style(i: int, name: str) -> dict[str, Any]:
        return {"color": COLOURS[i % 7], "linestyle": DASHES[i % 7], "label": str(name)}

    if panel.fan is not None:
        ends = quantiles(panel.fan, 0.025, 0.975, 0.1, 0.9, 0.25, 0.75)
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
        colour = COLOURS[i % 7] if len(points) > 1 else "#444444"
        look = _MANY_POINTS if len(series) > 400 else _FEW_POINTS
        axes.plot(series.index, series, MARKERS[i % 7], color=colour, label=str(name), **look)
    for i, (name, series) in enumerate(lines.items()):
        axes.plot(series.index, series, **style(i, name))
    for i, (name, paths) in enumerate((panel.edges or {}).items(), max(1, len(lines))):
        low, high = quantiles(paths, 0.025, 0.975)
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
    for name, stretches in (panel.shaded or {}).items():
        left, right = axes.get_xlim()  # shading must not widen the view
        for start, end in stretches:
            axes.axvspan(start, end, color="#dcdcdc", linewidth=0, zorder=0, label=name)
        axes.set_xlim(left, right)


def _label(axes: Axes, panel: Panel, ticks: int) -> None:
    """Set the titles, scales and ticks of the `axes`, with about so many `ticks` along the bottom."""
    drawn = [*_named(panel.lines).values(), *_named(panel.points).values(), panel.bars, panel.fan]
    index = next((part.index for part in drawn if part is not None), pd.Index([0.5]))
    x = str(index.name or "").capitalize() if panel.x is None else panel.x
    axes.set(xlabel=x, ylabel=textwrap.fill(panel.y, 18, break_on_hyphens=False), title=panel.title)
    if pd.api.types.is_numeric_dtype(index):
        axes.xaxis.set_major_locator(_round_ticks(ticks, integer=index.dtype.kind == "i"))
        axes.ticklabel_format(axis="x", useOffset=False)
    elif len(index) > 2 * ticks:
        axes.tick_params("x", rotation=60)
    if panel.log:
        axes.set_yscale("log")
        span = np.ptp(np.log10(axes.get_ylim()))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
        wide = ticker.LogLocator(subs=(1, 2, 5) if span < 2.5 else (1,))
        axes.yaxis.set_major_locator(_round_ticks(5) if span < 0.8 else wide)
    if panel.percent:
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    elif not panel.histograms:
        axes.yaxis.set_major_formatter(
            ticker.FuncFormatter(lambda y, _: f"{round(y, 12) + 0:,.9g}".replace("-", "−"))
        )


def heat_map(values: pd.DataFrame, label: str, limit: float | None = None) -> Figure:
    """Returns a map of `values` by age and year: red above zero, blue below and grey where there is none.

    label: the words on the colour bar. limit: the size that gets the deepest colour.

    >>> show.figure(show.heat_map(lt.residuals(study.fit), "Residual", limit=3), "Residuals.")
    Figure: Residuals.
    """
    figure = _maps({"": values}, label, limit)
    figure.mapped = values, label, limit
    return figure


def _maps(tables: Mapping[str, pd.DataFrame], label: str, limit: float | None) -> _Drawing:
    """A heat map for each of the `tables`, side by side on one colour scale."""
    sizes = np.abs(np.concatenate([values.to_numpy(float).ravel() for values in tables.values()]))
    known = sizes[np.isfinite(sizes)]
    limit = limit or (float(np.quantile(known, 0.98)) if known.size else 0) or 1
    with mpl.rc_context(STYLE | {"axes.grid": False}):
        figure = _Drawing((WIDTH, 2.8), layout="constrained")
        colours = mpl.colormaps["RdBu_r"].with_extremes(bad="#b5b5b5")
        for i, (title, values) in enumerate(tables.items()):
            axes = figure.add_subplot(
                1, len(tables), i + 1, xlabel="Year", ylabel="" if i else "Age", title=title
            )
            if values.index.dtype.kind == "i":  # an age band's row is repeated up to the next
                last = values.index[-1] + (np.diff(values.index)[-1] - 1 if len(values) > 1 else 0)
                values = values.reindex(range(values.index[0], last + 1), method="ffill")
            years, ages = values.columns, values.index
            image = axes.imshow(
                values.to_numpy(float),
                colours,
                vmin=-limit,
                vmax=limit,
                origin="lower",
                extent=(years[0] - 0.5, years[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5),
                aspect="auto",
                interpolation="nearest",
            )
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(_round_ticks(8 // len(tables), integer=True))
        figure.colorbar(image, label=label, extend="both")
    return figure


def spans(rows: pd.DataFrame, x: str, shares: bool = False) -> Figure:
    """A horizontal bar for each of the `rows`, from its column `start` to its column `end`.

    The column `words` is written beside the bar.
    A rise is red and a fall blue, unless there is a column `colour`.
    x: the title of the axis. shares: whether the axis is in percent, with a line at zero.
    """
    with mpl.rc_context(STYLE | {"axes.grid.axis": "x"}):
        figure = _Drawing((WIDTH, 0.65 + 0.2 * len(rows)), layout="constrained")
        axes, places = figure.add_subplot(xlabel=x), np.arange(len(rows))
        start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
        colours = rows.get("colour", np.where(end > start, COLOURS[1], COLOURS[0]))
        axes.barh(places, end - start, 0.62, start, color=colours, linewidth=0)
        axes.plot(end[end == start], places[end == start], "|", color="#222222", markersize=9)
        for place, edge, words in zip(places, np.maximum(start, end), rows["words"], strict=True):
            axes.annotate(words, (edge, place), (4, 0), textcoords="offset points", va="center", size=7.5)
        low, high = min(start.min(), end.min()), max(start.max(), end.max())
        width = high - low or 0.01 * abs(high) or 1
        axes.set(xlim=(low - 0.04 * width, high + 0.24 * width), ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticks(places, list(rows.index))
        axes.ticklabel_format(axis="x", useOffset=False, style="plain")
        if shares:
            axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
            axes.axvline(0, color="#666666", linewidth=0.8)
    return figure


def picture(figure: Figure, kind: str) -> bytes:
    """The figure as svg for a page or png for a slider, the same bytes every time."""
    buffer = io.BytesIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        if kind == "svg":
            figure.savefig(buffer, format="svg", dpi=170, metadata={"Date": None})
        else:
            _pixels(figure).save(buffer, "png", compress_level=1)
    return buffer.getvalue()


def redrawn(figure: Figure, layouts: dict[object, list[Any]]) -> bytes:
    """The `figure` as png, quickly enough for a slider.

    Working out the margins doubles the time. So they are kept in `layouts`, and used again for any later
    figure whose tick labels are as wide and whose legend has as many entries.
    """
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(locator := axis.get_major_locator(), ticker.MaxNLocator | ticker.LogLocator):
            low, high = sorted(axis.get_view_interval())  # a tick out of view is slow to make too
            axis.set_major_locator(ticker.FixedLocator([x for x in locator() if low <= x <= high]))
    widths = [max((len(t.get_text()) for t in axes.get_yticklabels()), default=0) for axes in figure.axes]
    key = (*widths, *(len(legend.texts) for legend in figure.legends))
    if key in layouts:
        figure.set_layout_engine(None)
        for axes, position in zip(figure.axes, layouts[key], strict=True):
            axes.set_position(position)
    png = picture(figure, "png")
    layouts[key] = [axes.get_position(original=True) for axes in figure.axes]
    return png


def _pixels(figure: Figure) -> Image.Image:
    usual_dpi = figure.dpi
    figure.set_dpi(SLIDER_DPI)
    try:
        renderer = _renderer(*map(int, figure.bbox.size), SLIDER_DPI)
        renderer.clear()
        figure.draw(renderer)
    finally:
        figure.set_dpi(usual_dpi)
    return Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")
