"""The window: the dates between which a portfolio's deaths are completely recorded."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lcteach.errors import InputError, runs
from lcteach.inputs.data import MortalityData
from lcteach.inputs.members.lexis import INSTANT, Lives
from lcteach.inputs.tabular import dates


@dataclass(frozen=True)
class Window:
    """It narrows the experience, and never changes who is in the book."""

    start: object = None  # a date or a decimal year, as the user gave it
    excluded: tuple[int, ...] = ()  # calendar years
    delay: float = 0  # months before the end

    def __post_init__(self) -> None:
        if not 0 <= self.delay <= 1200 or self.delay % 1:
            raise InputError(f"reporting_delay is a whole number of months, as in 6; not {self.delay}")

    def between(self, end: float, dated: bool = False, order: str | None = None) -> "Span":
        """The window in decimal years, for an observation with this `end`."""
        start = -np.inf if self.start is None else dates.time_of("portfolio_start", self.start, order)
        stop = end - self.delay / 12 if self.delay else np.inf
        if self.delay and dated:
            stop = dates.decimal_year(pd.Timestamp(dates.day_at(end)) - pd.DateOffset(months=int(self.delay)))
        if start >= min(stop, end):
            last = "the end of observation" + (", less the reporting_delay" if self.delay else "")
            raise InputError(
                f"portfolio_start must be before {last}, which is {dates.day_at(min(stop, end))}"
            )
        return Span(start, stop, tuple(self.excluded))


WHOLE = Window()


@dataclass(frozen=True)
class Span:
    """A window in decimal years. An end that is not set is infinite."""

    start: float
    stop: float
    excluded: tuple[int, ...]

    def holds(self, times: np.ndarray) -> np.ndarray:
        return (times >= self.start) & (times < self.stop) & ~np.isin(times // 1, self.excluded)

    def clipped(self, lives: Lives) -> Lives:
        """The lives between the start and the stop. One that is outside them exits before it enters."""
        # A date names the day that it starts, and an instant ends the time before it.
        death = lives.exit + (INSTANT if lives.dated else -INSTANT)
        died = lives.died & (death < self.stop) & (death > self.start)
        entry, left = np.maximum(lives.entry, self.start), np.minimum(lives.exit, self.stop)
        touches = (entry == left) & (lives.entry < lives.exit) & ~died
        return replace(lives, entry=np.where(touches, np.inf, entry), exit=left, died=died)

    def notes(self, years: Iterable[int]) -> list[str]:
        """What the window leaves out of an experience that has these `years`."""
        parts = [f"before {dates.day_at(self.start)}"] if np.isfinite(self.start) else []
        parts += [f"in {runs(both)}"] if (both := set(self.excluded) & set(years)) else []
        parts += [f"from {dates.day_at(self.stop)} on"] if np.isfinite(self.stop) else []
        return (
            [f"Deaths and exposure {', and '.join(parts)} are left out of the experience."] if parts else []
        )


def cells_within(data: MortalityData, window: Window) -> MortalityData:
    """A portfolio that came as cells by age and year, with no deaths or exposure outside the window."""
    if window == WHOLE:
        return data
    span = window.between(data.years[-1] + 1)
    if window.delay % 12 or (np.isfinite(span.start) and span.start % 1):
        raise InputError(
            "the portfolio is in cells by calendar year, so portfolio_start must be a 1 January, "
            "and reporting_delay a multiple of 12"
        )
    if not data.has_counts:
        raise InputError("a portfolio needs deaths and exposure, not rates alone")
    if not (inside := span.holds(data.years.to_numpy() + 0.5)).any():
        raise InputError(f"the window leaves none of the portfolio's years, which are {runs(data.years)}")
    deaths, exposure = data.deaths * inside, data.exposure * inside
    found = replace(data, deaths=deaths, exposure=exposure, notes=(*data.notes, *span.notes(data.years)))
    return found.select(years=data.years[inside][[0, -1]])
