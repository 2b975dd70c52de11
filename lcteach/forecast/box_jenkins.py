"""Choosing a time-series model for an index (Kan, sections 2.4 and 5.4)."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.arrays import Array
from lcteach.display import Card, Shown
from lcteach.errors import InputError, choose, runs
from lcteach.forecast.arima import Arima, Estimate, estimate, evaluate


@dataclass(frozen=True, eq=False, repr=False)
class BoxJenkins(Shown):
    """The choice of an ARIMA model and the evidence for it, as made by `box_jenkins`.

    order: the choice, (p, d, q). candidates, coefficients: the models tried, and their estimates.
    unit_root, correlations: Dickey-Fuller tests, and the ACF and PACF of the differenced index.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.box_jenkins(fit.kappa[1], most=1).candidates.index.tolist()
    ['(0,1,0)', '(0,1,1)', '(1,1,0)']
    """

    unit_root: pd.DataFrame  # augmented Dickey-Fuller tests, by number of differences
    correlations: pd.DataFrame  # ACF and PACF of the differenced index, with their 95% bound
    candidates: pd.DataFrame  # by model: AIC, BIC and the Ljung-Box p-value
    coefficients: pd.DataFrame  # by model and coefficient: estimate and standard error
    order: tuple[int, int, int]  # the choice
    criterion: str

    def _card(self) -> Card:
        name = "({},{},{})".format(*self.order)
        p = self.candidates.loc[name, "Ljung-Box p"]
        facts = {
            "Chosen by": self.criterion.upper(),
            "Models tried": len(self.candidates),
            "Ljung-Box p": f"{p:.3f}",
        }
        best = self.candidates[self.criterion.upper()].nsmallest(5).index
        formats = {"AIC": ",.1f", "BIC": ",.1f", "Ljung-Box p": ".3f"}
        shown = self.candidates.loc[list(dict.fromkeys([name, *best])), list(formats)]
        failed = "The chosen model's residuals fail the Ljung-Box test at 5%: a pattern is left in them."
        see = "order candidates coefficients unit_root correlations"
        title = f"Box-Jenkins choice: ARIMA{name}"
        return Card(title, facts, shown, formats, [] if p > 0.05 else [failed], see=see)

    def __repr__(self) -> str:
        name = "({},{},{})".format(*self.order)
        return f"<Box-Jenkins: ARIMA{name}, Ljung-Box p of {self.candidates['Ljung-Box p'][name]:.3f}>"


def box_jenkins(
    index: pd.Series, criterion: str = "bic", d: int = 1, most: int = 3, trend: str = "drift"
) -> BoxJenkins:
    """Choose an ARIMA(p, d, q) model for an index.

    The choice is among the models whose residuals pass the Ljung-Box test at 5%, if any do.
    A moving average that undoes the differencing is never chosen, as it would leave no trend risk.

    index: at least 10 values by year, such as `fit.kappa[1]` or `fit.gamma`.
    criterion: aic or bic. most: the largest p + q to try. trend: as for `project`.
    d: the number of differences, kept whatever the tests say: Kan finds two unsound for long forecasts.
    Returns the `order` for `project`, with tables `candidates`, `coefficients`, `unit_root`, `correlations`.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.box_jenkins(fit.kappa[1], most=1).order
    (0, 1, 0)
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf, adfuller, levinson_durbin

    column = choose("criterion", criterion, ["AIC", "BIC"])
    index = index.reindex(range(index.index.min(), index.index.max() + 1))
    series = index.to_numpy(float)[:, None]
    if index.count() < 10:
        raise InputError(f"Box-Jenkins needs at least 10 values, and has {index.count()}; use more years")
    rows, coefficients, orders, degenerate = {}, {}, {}, []
    for model in (Arima(p, d, k - p, trend) for k in range(most + 1) for p in range(k + 1)):
        if index.count() < model.least_length + 3:
            continue
        fitted = estimate(model, series, "the index")
        name, n, k = f"({model.p},{d},{model.q})", len(fitted.residuals), model.p + model.q
        lags = max(k + 1, min(10, n // 3))
        test = acorr_ljungbox(fitted.residuals[:, 0], lags=[lags], model_df=k)
        if fitted.cancels_difference:
            degenerate.append(name)
        fit, count = -2 * fitted.loglik[0], k + model.n_trend + 1
        rows[name] = {"AIC": fit + 2 * count, "BIC": fit + np.log(n) * count, "Ljung-Box p": test.iloc[0, 1]}
        coefficients[name], orders[name] = _coefficients(fitted, series), (model.p, d, model.q)
    candidates = pd.DataFrame(rows).T.rename_axis("ARIMA")
    passing = candidates[candidates["Ljung-Box p"] > 0.05].drop(degenerate, errors="ignore")

    # The Dickey-Fuller regression needs consecutive years, so it takes the longest unbroken run.
    run = max((part.dropna() for _, part in index.groupby(index.isna().cumsum())), key=len)
    tests = {}
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        for k in range(3 * (len(run) >= 10)):
            tests[k] = adfuller(
                np.diff(run.to_numpy(), k), maxlag=min(4, len(run) // 6), regression="c" if k else "ct"
            )[:2]
    changes = np.diff(series[:, 0], d)
    n = int(np.isfinite(changes).sum())
    simple = acf(changes, nlags=min(12, n // 2), missing="conservative")
    partial = levinson_durbin(simple, len(simple) - 1, isacov=True)[2]
    return BoxJenkins(
        pd.DataFrame.from_dict(tests, orient="index", columns=["ADF", "p"])
        .rename_axis("differences")
        .assign(years=runs(run.index)),
        pd.DataFrame({"ACF": simple, "PACF": partial, "bound": 1.96 / n**0.5}).rename_axis("lag").iloc[1:],
        candidates,
        pd.concat(coefficients, names=["ARIMA", "coefficient"]),
        orders[(passing if len(passing) else candidates.drop(degenerate))[column].idxmin()],
        column,
    )


def _coefficients(fitted: Estimate, series: Array) -> pd.DataFrame:
    """Standard errors from the curvature of the likelihood; NaN where it is flat."""
    model, k, h = fitted.model, len(fitted.arma), 1e-3
    variances = np.zeros(0)
    if k:
        unit = h * np.eye(k)
        moves = [
            a * unit[i] + b * unit[j] for i in range(k) for j in range(k) for a in (1, -1) for b in (1, -1)
        ]
        with np.errstate(all="ignore"):  # a move may cross the edge of stationarity
            loglik = evaluate(model, fitted.arma + np.array(moves).T, series.repeat(len(moves), 1)).loglik
        information = -loglik.reshape(k, k, 4) @ [1, -1, -1, 1] / (4 * h * h)
        sound = np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0
        variances = np.linalg.inv(information).diagonal() if sound else np.full(k, np.nan)
    names = ["drift" if model.d else "mean", "trend"][: model.n_trend]
    names += [f"AR{i + 1}" for i in range(model.p)] + [f"MA{i + 1}" for i in range(model.q)]
    errors = np.sqrt(np.r_[fitted.trend_covariance[0].diagonal(), variances])
    return pd.DataFrame({"estimate": np.r_[fitted.trend[:, 0], fitted.arma[:, 0]], "s.e.": errors}, names)
