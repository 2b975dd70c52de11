"""Margins for a grid of panels over a legend, from one measurement of their text.

matplotlib's constrained layout measures each tick a dozen times, which doubles the time to draw.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator
from matplotlib.transforms import ScaledTranslation

EDGE, GAP, TICK, PAD = 3, 9, 7, 4  # points: at the edge, between panels, to a tick's label, to other text


@contextmanager
def laid_out(figure: Figure, columns: int, bar: Axes | None) -> Iterator[None]:
    """While it is drawn, the figure has these margins, and no ticks beyond the ends of its axes."""
    engine = figure.get_layout_engine()
    locators = {axis: axis.get_major_locator() for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)}
    figure.set_layout_engine(None)
    try:
        _place(figure, columns, bar)
        yield
    finally:  # for whatever a user does to the figure next
        figure.set_layout_engine(engine)
        for axis, locator in locators.items():
            axis.set_major_locator(locator)


@lru_cache(8)
def lasting_renderer(width: int, height: int, dpi: float) -> RendererAgg:
    """matplotlib remembers the size of each text for as long as its renderer lives."""
    return RendererAgg(width, height, dpi)


def _place(figure: Figure, columns: int, bar: Axes | None) -> None:
    """The panels fill rows of `columns`, to the left of any colour `bar`."""
    panels = [axes for axes in figure.axes if axes is not bar]
    renderer = lasting_renderer(1, 1, figure.dpi)

    def sizes(*texts: Text) -> np.ndarray:
        """The greatest width and height, in points."""
        boxes = [text.get_window_extent(renderer).size for text in texts if text.get_text()]
        return np.max([(0, 0), *boxes], 0) * 72 / figure.dpi

    def margin(axes: Axes, axis: Axis, across: int, length: float = np.inf) -> float:
        """What the ticks and the label need on their side of the axes."""
        ticks = TICK + sizes(*_shown(axis))[across]
        label = sizes(axis.label)
        too_long = max(label[1] - length, 0)  # it then hangs below the axes, where there is room
        x, y = [(ticks + PAD, too_long / 2), (0, ticks + PAD)][across]
        shift = ScaledTranslation(-x / 72, -y / 72, figure.dpi_scale_trans)
        axis.set_label_coords(*[(0, 0.5), (0.5, 0)][across], transform=axes.transAxes + shift)
        return ticks + (label[across] and label[across] + PAD)

    def spread(start: float, end: float, before: list[float], after: list[float]) -> tuple[np.ndarray, float]:
        """Where each of some equal lengths starts, given the margins about them, and that length."""
        length = (end - start - sum(before) - sum(after) - GAP * (len(before) - 1)) / len(before)
        steps = np.cumsum(np.add(before, after) + length + GAP)
        return start + np.r_[0, steps[:-1]] + before, max(length, 1)

    width, height = figure.get_size_inches() * 72
    rows = [panels[i : i + columns] for i in range(0, len(panels), columns)][::-1]
    legend = sum(one.get_window_extent(renderer).y1 for one in figure.legends) * 72 / figure.dpi
    below = [max(margin(axes, axes.xaxis, 1) for axes in row) for row in rows]
    above = [max(sizes(axes.title)[1] for axes in row) for row in rows]
    bottoms, tall = spread(legend + EDGE, height - EDGE, below, [title + PAD for title in above])
    for axes in figure.axes:  # the number of ticks follows from the height
        axes.set_position((0, 0, 1 / columns, tall / height))
        axes.set_title(axes.get_title(), y=1, fontproperties=axes.title.get_fontproperties().copy())
    stacks = [panels[j::columns] for j in range(columns)]
    left = [max(margin(axes, axes.yaxis, 0, tall) for axes in stack) for stack in stacks]
    right = [0.0] * (columns - 1) + [max(sizes(*_shown(axes.xaxis)[-1:])[0] for axes in stacks[-1]) / 2]
    if bar:
        bar_width = tall / 20
        width_of_text = TICK + sizes(*_shown(bar.yaxis))[0] + PAD + sizes(bar.yaxis.label)[0]
        start = width - EDGE - width_of_text - bar_width
        bar.set_position((start / width, bottoms[0] / height, bar_width / width, tall / height))
        right[-1] = max(right[-1], GAP) + bar_width + width_of_text
    lefts, wide = spread(EDGE, width - EDGE, left, right)
    for row, bottom in zip(rows, bottoms, strict=True):
        for axes, start in zip(row, lefts, strict=False):
            axes.set_position((start / width, bottom / height, wide / width, tall / height))
    for axes in figure.axes:
        axes.set_in_layout(True)  # which setting a position turns off


def _shown(axis: Axis) -> list[Text]:
    """The labels of the ticks in view. Each tick is slow to make, so those out of view are dropped."""
    if isinstance(locator := axis.get_major_locator(), MaxNLocator | LogLocator):
        low, high = sorted(axis.get_view_interval())
        slack = 1e-10 * (high - low)
        axis.set_major_locator(FixedLocator([x for x in locator() if low - slack <= x <= high + slack]))
    return axis.get_majorticklabels()
