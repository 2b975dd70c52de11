"""Many paths, ARIMA on every replicate, and the valuation of a book."""

import warnings

from common import lt, peak_mb, population, seconds
import numpy as np
import pandas as pd

from lcteach.forecast.arima import Arima, estimate


def many_paths(fit):
    def work(n):
        paths = lt.simulate(fit, 50, n, seed=1, model_error=True)
        lt.percentiles(lt.annuity(paths, 65, 2010))
        paths.quantile([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])

    few, many = seconds(lambda: work(10_000), 1), seconds(lambda: work(100_000), 1)
    print(
        f"100,000 paths of 100 ages by 50 years: {many:.1f} s, {many / few:.1f} x 10,000 paths; "
        f"peak {peak_mb():.0f} MB"
    )


def arima_on_replicates(fit):
    from statsmodels.tsa.arima.model import ARIMA

    model, kappa = Arima(0, 1, 3), lt.bootstrap(fit, 1000, seed=1).parameters["kappa1"].to_numpy()
    start = estimate(model, fit.kappa.to_numpy(), "kappa").arma
    ours, theirs = estimate(model, kappa, "kappa", start), []
    each = seconds(lambda: estimate(model, kappa, "kappa", start)) / 1000
    with warnings.catch_warnings(action="ignore"):
        loop = (
            seconds(
                lambda: theirs.extend(ARIMA(k, order=(0, 1, 3), trend="t").fit() for k in kappa.T[:100]), 1
            )
            / 100
        )
    drift, variance = np.array([fitted.params[[0, -1]] for fitted in theirs]).T
    gain = ours.loglik[:100] - [fitted.llf for fitted in theirs]
    gaps = [np.abs(a[:100] / b - 1) for a, b in ((ours.trend[0], drift), (ours.sigma**2, variance))]
    print(
        f"ARIMA(0,1,3): {loop / each:.0f} x as fast as statsmodels (at least 20). Over 100 replicates, "
        "drift differs by "
        f"at most {gaps[0].max():.2%}, variance by {np.median(gaps[1]):.3%} (median) and "
        f"{gaps[1].max():.2%} (most), "
        f"log-likelihood by {gain.min():+.4f} to {gain.max():+.4f}"
    )


def valuation(fit):
    paths, rng, times = lt.simulate(fit, 60, 5000, seed=1), np.random.default_rng(1), {}
    for members, ages in ((1000, 40), (1_000_000, 40), (1_000_000, 4)):
        book = lt.read_model_points(
            pd.DataFrame(
                {
                    "age": 50 + 40 // ages * rng.integers(ages, size=members),
                    "amount": rng.lognormal(9, 1, members),
                }
            )
        )
        times[members, ages] = seconds(lambda book=book: lt.book_values(paths, book, 2010))
    base = times[1_000_000, 40]
    print(
        f"Valuation on 5,000 paths: {base:.2f} s for a million members in 40 model points; "
        f"{base / times[1000, 40]:.2f} x a thousand members, "
        f"{base / times[1_000_000, 4]:.1f} x 4 model points"
    )


def blended(data):
    def value(source):
        return lt.annuity(lt.simulate(source, 60, 5000, seed=1), 65, 2010)

    ours = seconds(lambda: value(lt.blend(data)))
    theirs = seconds(lambda: value(lt.bootstrap(lt.fit(data), 5000, seed=1)))
    print(f"5,000 paths of the blend: {ours:.2f} s = {ours / theirs:.2f} x Lee-Carter's (at most 5)")


if __name__ == "__main__":
    dutch = lt.fit(population("netherlands").select((0, 99), (1950, 2009)), alpha="last")
    many_paths(dutch)
    arima_on_replicates(dutch)
    valuation(dutch)
    blended(dutch.data.select((55, 89)))
