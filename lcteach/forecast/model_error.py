"""What the model itself may get wrong, sized from what it got wrong in the fitted years.

Three errors are added to the predictor at each age, each net of the noise in the deaths:
a level (the last year's residuals), a random walk (their five-year differences), and a trend
(the gap between the last ten years' slope and the projected one). None moves the central path.
"""

from dataclasses import dataclass

import numpy as np

from lcteach.arrays import Array
from lcteach.forecast.dynamics import Noise
from lcteach.forecast.local_trend import Window
from lcteach.inputs.populations.bands import widths
from lcteach.models.result import Fit

RECENT = 10  # years over which the trend gap is measured, and for which it then lasts in full
FADE = 0.9  # what is left of the trend gap after each later year
LAG = 5
SMOOTHING = 6.0  # years of age over which variances are pooled
NEAR, FAR = 10.0, 20.0  # correlation lengths in age: of level and walk, and of the trend
WIDE = 30.0  # the same, of a blend's trend
LEVEL_SHARE, LASTING_SHARE = 0.5, 0.1  # of the variance of a year's change: in a blend's level, and its walk


@dataclass(frozen=True, eq=False)
class ModelError:
    """Each error is loadings (factors, ages) times standard normal factors, which keeps paths small."""

    level: Array
    walk: Array
    trend: Array
    elapsed: int  # years from the jump-off to the end of the data


class ErrorPaths:
    def __init__(self, sizes: ModelError, rng: np.random.Generator, n: int, horizon: int) -> None:
        self.level, self.trend = (  # (ages, paths)
            loadings.T.astype(np.float32) @ rng.standard_normal((len(loadings), n), np.float32)
            for loadings in (sizes.level, sizes.trend)
        )
        steps = sizes.elapsed + horizon
        walk = rng.standard_normal((steps, len(sizes.walk), n), np.float32)
        for step in range(1, steps):
            walk[step] += walk[step - 1]
        self.walk = walk[-horizon:]  # (horizon, factors, paths)
        self.loadings = sizes.walk.T.astype(np.float32)  # (ages, factors)
        lasting = np.cumsum(FADE ** np.maximum(np.arange(1, steps + 1) - RECENT, 0), dtype=np.float32)
        self.lasting = lasting[-horizon:]  # years' worth of the trend gap

    def at(self, paths: slice, x: Array, step: Array) -> Array:
        """The error (cells, paths) at age positions x, step years into the horizon."""
        error = self.level[x, paths] + self.trend[x, paths] * self.lasting[step, None]
        for cell in range(len(x)):
            error[cell] += self.loadings[x[cell]] @ self.walk[step[cell], :, paths]
        return error


def model_error_of(fit: Fit, ordinary: Array, future_kappa: Array) -> ModelError:
    """future_kappa is the central path (terms, years) of the period indices over the coming years."""
    problem, ages = fit.engine.problem, fit.data.ages.to_numpy()
    family, cells, eta = problem.family, problem.cells, problem.eta(fit.engine.theta)
    information = family.information(eta, cells)
    known = cells.used & ordinary & (information > 1e-12)
    information = np.where(known, information, np.nan)
    residual = family.score(eta, cells) / information
    if fit.family == "gaussian":  # its weights are deaths; with rates alone, nothing is known of the noise
        noise = 1 / np.where(known, cells.deaths, np.nan) * fit.data.has_counts
    else:
        noise = fit.engine.scale / information / widths(fit.data.ages, fit.data.bands)

    def pooled(squares: Array, noise: Array) -> Array:
        """The standard deviation by age of what noise does not explain; noisy cells count for little."""
        if not (valid := np.isfinite(squares)).any():
            return np.zeros(len(ages))
        weight = np.where(
            valid, (noise + np.median(noise[valid]) + np.median(squares[valid]) + 1e-12) ** -2, 0
        )
        kernel = np.exp(-0.5 * ((ages[:, None] - ages) / SMOOTHING) ** 2) + 1e-12
        excess = np.where(valid, weight * (squares - noise), 0).sum(1)
        return np.sqrt(np.maximum(kernel @ excess / (kernel @ weight.sum(1)), 0))

    origin = int(np.flatnonzero(ordinary)[-1])
    last = slice(origin, origin + 1)
    level = pooled(residual[:, last] ** 2, noise[:, last])
    walk = pooled((residual[:, LAG:] - residual[:, :-LAG]) ** 2, noise[:, LAG:] + noise[:, :-LAG]) / LAG**0.5

    beta, kappa = problem.predictor.stack(problem.predictor.period, fit.engine.theta)
    time = np.arange(len(ordinary)) - origin
    projected = (future_kappa[:, -1] - future_kappa[:, 0]) / (future_kappa.shape[1] - 1)
    unexplained = np.nan_to_num(residual) + beta.T @ (kappa - projected[:, None] * time)
    recent = known & (np.cumsum(ordinary[::-1])[::-1] <= RECENT)
    centred = recent * (time - (recent @ time / np.maximum(recent.sum(1), 1))[:, None])
    with np.errstate(invalid="ignore"):  # an age with one recent cell has no slope
        slope = centred / (centred**2).sum(1, keepdims=True)
    gap = (slope * unexplained).sum(1, keepdims=True)
    trend = pooled(gap**2, (slope**2 * np.nan_to_num(noise)).sum(1, keepdims=True))
    near, far = _factors(ages, NEAR), _factors(ages, FAR)
    return ModelError(near * level, near * walk, far * trend, len(ordinary) - 1 - origin)


def blend_error(past: Window, elapsed: int, noise: Noise, surprise: float) -> ModelError:
    """The errors of a blend, sized from how the rates have moved about a line over the `past` years.

    `surprise` is the standard deviation of a change in trend that those years give no hint of.
    """
    expected = past.expected(*past.line())
    moves, pool = past.departures(expected), past.kernel(NEAR)

    def pooled(values: Array) -> Array:
        return pool @ values / pool.sum(1)

    def change(lag: int) -> Array:
        return pooled(
            (((moves[:, lag:] - moves[:, :-lag]) / (past.years[lag:] - past.years[:-lag])) ** 2).mean(1)
        )

    # What single cells do beyond chance, as where a birth cohort is unlike its neighbours.
    smooth = expected * np.exp(moves)
    rough = pooled(((past.deaths - smooth) ** 2 - smooth).sum(1)) / pooled((smooth**2).sum(1))
    yearly, trend = change(1), change(min(RECENT, len(past.years) // 2))
    level = LEVEL_SHARE * yearly * noise.index + np.maximum(rough, 0) * (surprise > 0)
    ages = np.arange(len(moves))
    return ModelError(
        _factors(ages, FAR) * level**0.5,
        _factors(ages, FAR) * (LASTING_SHARE * yearly * noise.index) ** 0.5,
        _factors(ages, WIDE) * (trend * noise.drift + surprise**2) ** 0.5,
        elapsed,
    )


def _factors(ages: Array, length: float) -> Array:
    """Overlapping bumps whose sum has variance 1 and correlation about exp(-(distance / length)^2 / 2)."""
    count = int(np.ceil((ages[-1] - ages[0]) / length)) + 1
    bumps = np.exp(-(((np.linspace(ages[0], ages[-1], count)[:, None] - ages) / length) ** 2))
    return bumps / np.sqrt((bumps**2).sum(0))
