"""ARIMA by exact maximum likelihood, for thousands of series at once.

statsmodels fits one series at a time, which is too slow for a bootstrap. Here a Kalman filter runs
over all series together (they lie along the last axis), and steps over missing years.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np

from lcteach.arrays import Array, square_root
from lcteach.errors import InputError, choose
from lcteach.forecast.least_squares import least_squares

TRENDS = ("none", "drift", "trend")


@dataclass(frozen=True)
class Arima:
    """The d-th differences are ARMA(p, q) about zero, a constant (drift) or a line (trend)."""

    p: int = 0
    d: int = 1
    q: int = 0
    trend: str = "drift"

    def __post_init__(self) -> None:
        object.__setattr__(self, "trend", choose("trend", self.trend, TRENDS))
        if not (self.p in range(9) and self.q in range(9) and self.d in range(3)):
            raise InputError(f"ARIMA({self.p},{self.d},{self.q}): p and q run from 0 to 8, and d from 0 to 2")

    def __str__(self) -> str:
        walk = (self.p, self.d, self.q) == (0, 1, 0)
        constant = {
            "none": "",
            "drift": " with drift" if self.d else " with a mean",
            "trend": " with a trend",
        }
        return ("random walk" if walk else f"ARIMA({self.p},{self.d},{self.q})") + constant[self.trend]

    @property
    def n_trend(self) -> int:
        return TRENDS.index(self.trend)

    @property
    def least_length(self) -> int:
        return self.d + 2 * (self.p + self.q) + self.n_trend + 1

    def regressors(self, time: Array) -> Array:
        powers = self.d + np.arange(self.n_trend)
        return time[:, None] ** powers / [factorial(k) for k in powers]


class _System:
    """The state is the ARMA part in Harvey's form, then the d values before the present one."""

    def __init__(self, model: Arima, arma: Array) -> None:
        self.d, self.r = model.d, max(model.p, model.q + 1)
        self.ar = np.zeros((self.r, 1, arma.shape[1]))
        self.ar[: model.p, 0] = arma[: model.p]
        self.size = self.r + self.d
        self.shock = np.zeros((self.size, arma.shape[1]))
        self.shock[0], self.shock[1 : model.q + 1] = 1, arma[model.p :]

    def observe(self, state: Array) -> Array:
        if self.d == 2:
            return state[0] + 2 * state[self.r] - state[self.r + 1]
        return state[0] + state[self.r] if self.d else state[0].copy()

    def advance(self, state: Array) -> Array:
        """One year on, before the shock. state has shape (size, columns, series)."""
        new = np.empty(state.shape)
        np.multiply(self.ar, state[0], out=new[: self.r])
        if self.r > 1:
            new[: self.r - 1] += state[1 : self.r]
        if self.d:
            new[self.r] = self.observe(state)
        if self.d == 2:
            new[-1] = state[self.r]
        return new

    def stationary(self) -> Array:
        """The covariance of the ARMA part, summed by doubling."""
        r, n = self.r, self.shock.shape[1]
        power = np.tile(np.eye(r, k=1), (n, 1, 1))
        power[:, :, 0] = self.ar[:, 0].T
        total = self.shock[:r].T[:, :, None] * self.shock[:r].T[:, None]
        for _ in range(25):
            if np.abs(power).max() < 1e-9:
                break
            total, power = total + power @ total @ power.swapaxes(1, 2), power @ power
        covariance = np.zeros((self.size, self.size, n))
        covariance[:r, :r] = total.transpose(1, 2, 0)
        return covariance


@dataclass(frozen=True, eq=False)
class Estimate:
    """One model estimated on each of many series; every array has the series along its last axis."""

    model: Arima
    arma: Array  # AR, then MA coefficients
    trend: Array  # drift, then its slope in time
    trend_covariance: Array  # (series, k, k)
    sigma: Array
    residuals: Array  # one-step errors, scaled to the variance of the innovations
    loglik: Array
    length: int  # years from the first value to the last, and so the time of the next
    state: Array  # after the last value: for the series, then for each regressor
    state_covariance: Array
    evenness: Array  # turns residuals into those whose sum of squares the likelihood minimises

    @property
    def cancels_difference(self) -> bool:
        """Whether the moving average has a root near 1, so that shocks have almost no lasting effect."""
        return bool(self.model.d and abs(1 + self.arma[self.model.p :, 0].sum()) < 0.1)

    def forecast(
        self, shocks: Array, trend_error: Array | None = None, state_error: Array | None = None
    ) -> Array:
        """The values after the last, (steps, paths), given standard normal shocks and errors."""
        system, trend = _System(self.model, self.arma), self.trend
        if trend_error is not None and len(trend):
            trend = trend + (square_root(self.trend_covariance) @ trend_error.T[..., None])[..., 0].T
        state = self.state[:, 0] - (self.state[:, 1:] * trend).sum(1)
        if state_error is not None:
            root = square_root(self.state_covariance.transpose(2, 0, 1))
            state = state + self.sigma * (root @ state_error.T[..., None])[..., 0].T
        path = np.empty((len(shocks), max(shocks.shape[1], len(self.sigma))))
        state = np.broadcast_to(state, (system.size, path.shape[1]))[:, None]
        impact = (system.shock * self.sigma)[:, None]
        for step, shock in enumerate(shocks):
            state = system.advance(state)
            state += impact * shock
            path[step] = system.observe(state)[0]
        time = self.length + np.arange(len(shocks), dtype=float)
        return path + self.model.regressors(time) @ trend


def evaluate(model: Arima, arma: Array, series: Array) -> Estimate:
    """The best trend and variance for given ARMA coefficients. series is (years, series), NaN in gaps."""
    seen = np.flatnonzero(np.isfinite(series[:, 0]))
    first, d, n_series = int(seen[0]), model.d, series.shape[1]
    time = np.arange(seen[-1] - first + 1.0)
    columns = np.empty((len(time), 1 + model.n_trend, n_series))
    columns[:, 0], columns[:, 1:] = series[first : seen[-1] + 1], model.regressors(time)[..., None]
    system = _System(model, arma)
    state, covariance = np.zeros((system.size, *columns.shape[1:])), system.stationary()
    state[system.r :] = columns[:d][::-1]
    noise = system.shock[:, None] * system.shock
    errors, variances = [], []
    run = d  # values seen since the last gap
    for t in range(d, len(time)):
        run = run + 1 if np.isfinite(columns[t, 0, 0]) else 0
        # Without a moving average, enough values in a row fix the state, and the gain stays as it is.
        steady = not model.q and run > system.size + 1
        if t > d:
            state = system.advance(state)
            if not steady:
                covariance = system.advance(system.advance(covariance).swapaxes(0, 1)) + noise
        if not run:
            continue
        if not steady:
            link = system.observe(covariance)
            variance = np.maximum(system.observe(link), 1e-12)
            gain = (link / variance)[:, None]
            covariance -= gain * link
        variances.append(variance)
        errors.append(columns[t] - system.observe(state))
        state += gain * errors[-1]
    n, log_variance = len(errors), np.log(variances).sum(0)
    scaled = np.array(errors) / np.sqrt(variances)[:, None]
    products = np.einsum("tib,tjb->bij", scaled[:, 1:], scaled)
    inverse = np.linalg.inv(products[:, :, 1:])
    trend = (inverse @ products[:, :, :1])[..., 0].T
    residuals = scaled[:, 0] - (scaled[:, 1:] * trend).sum(1)
    squares = np.maximum((residuals**2).sum(0), 1e-300)
    # With no ARMA terms the unbiased variance exists, and is the one of Butt and Haberman and of StMoMo.
    variance = squares / (n if len(arma) else n - model.n_trend)
    return Estimate(
        model=model,
        arma=arma,
        trend=trend,
        trend_covariance=inverse * variance[:, None, None],
        sigma=np.sqrt(variance),
        residuals=residuals,
        loglik=-(n * (np.log(2 * np.pi * squares / n) + 1) + log_variance) / 2,
        length=len(time),
        state=state,
        state_covariance=covariance,
        evenness=np.exp(log_variance / (2 * n)),
    )


def estimate(model: Arima, series: Array, what: str, start: Array | None = None) -> Estimate:
    """Fit the model to each column of series, starting from the ARMA coefficients of one earlier fit."""
    seen = np.flatnonzero(np.isfinite(series[:, 0]))
    if len(seen) < model.least_length:
        raise InputError(
            f"{what} has {len(seen)} usable values, and the {model} needs at least {model.least_length}; "
            "use more years or a longer lookback, or lower the order"
        )
    if model.d == 2 and seen[1] != seen[0] + 1:
        raise InputError(
            f"{what} has a gap after its first value, which d = 2 cannot start from; start later"
        )
    p, n_series = model.p, series.shape[1]
    x = np.zeros((p + model.q, n_series))
    if not len(x):
        return evaluate(model, x, series)
    if start is not None:
        x += np.r_[np.arctanh(np.clip(_partials(start[:p]), -0.99, 0.99)), start[p:]]

    def arma(x: Array) -> Array:
        return np.r_[_autoregression(np.tanh(np.clip(x[:p], -5, 5))), x[p:]]

    def residuals(x: Array, which: Array) -> Array:
        result = evaluate(model, arma(x), series[:, which])
        return result.residuals * result.evenness

    best = arma(least_squares(residuals, x))
    return evaluate(model, np.r_[best[:p], _invertible(best[p:])], series)


def _autoregression(partials: Array) -> Array:
    """Durbin-Levinson: partial autocorrelations inside (-1, 1) give a stationary autoregression."""
    ar = partials.copy()
    for k in range(1, len(ar)):
        ar[:k] = ar[:k] - partials[k] * ar[:k][::-1]
    return ar


def _partials(ar: Array) -> Array:
    partials = ar.copy()
    for k in range(len(ar) - 1, 0, -1):
        partials[:k] = (partials[:k] + partials[k] * partials[:k][::-1]) / (1 - partials[k] ** 2)
    return partials


def _invertible(ma: Array) -> Array:
    """The moving average with the same likelihood and every root outside the unit circle."""
    if not len(ma):
        return ma
    companion = np.tile(np.eye(len(ma), k=-1), (ma.shape[1], 1, 1))
    companion[:, 0] = -ma.T
    roots = np.linalg.eigvals(companion).T.astype(complex)
    polynomial = np.zeros((len(ma) + 1, ma.shape[1]), complex)
    polynomial[0] = 1
    for root in roots / np.maximum(np.abs(roots), 1) ** 2:
        polynomial[1:] = polynomial[1:] - root * polynomial[:-1]
    return polynomial[1:].real
