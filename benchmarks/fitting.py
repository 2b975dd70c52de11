"""Single fits against pystmomo on the same cells, and the largest table that the data comes in."""

import tracemalloc
import warnings

from common import lt, population, pystmomo, seconds
import numpy as np
import pandas as pd
from scipy.special import kl_div

PEERS = {"LC": "lc", "H0": "apc", "M": "rh", "M5": "cbd", "M6": "m6", "M7": "m7", "M8": "m8"}


def against_pystmomo(data, clip):
    print(f"England and Wales, {clip} cohorts clipped")
    for model, peer in PEERS.items():
        options = {"xc": 89} if model == "M8" else {}

        def fit(model=model, options=options):
            return lt.fit(data, model, alpha="free", clip_cohorts=clip, **options)

        ours, taken = fit(), seconds(fit, 5)
        used = ours.weights.to_numpy()
        theirs = pystmomo(data, model=peer, options=options, weights=used.tolist())
        deviance = 2 * kl_div(data.deaths, data.exposure * np.array(theirs["m"])).to_numpy()[used > 0].sum()
        print(
            f"{model:3} {1000 * taken:6.1f} ms, pystmomo {theirs['fit'] / taken:6.1f} x as long; "
            f"deviance {ours.deviance:9.3f} against {deviance:9.8g}"
        )
    for search in ("full", "quick"):
        in_lee_carter_fits(data, "M", 60, alpha="free", clip_cohorts=clip, search=search)


def in_lee_carter_fits(data, model, target, **options):
    """The median over turns, each of which times both."""
    ratios = [
        seconds(lambda: lt.fit(data, model, **options), 1) / seconds(lambda: lt.fit(data, **options))
        for _ in range(7)
    ]
    fit = lt.fit(data, model, **options)
    print(
        f"{model} ({options.get('search', 'full')} search) takes {np.median(ratios):.0f} Lee-Carter fits "
        f"(at most {target}); deviance {fit.deviance:.3f}, {fit.converged=}"
    )


def largest():
    """Generated deaths for 111 ages by 270 years."""
    rng, x, t = np.random.default_rng(1), np.arange(111)[:, None], np.arange(270)
    kappa, gamma = np.cumsum(rng.normal(-0.006, 0.02, 270)), np.cumsum(rng.normal(0, 0.01, 380))
    m = np.exp(-7 + 0.06 * x + (1.5 - x / 100) * kappa + gamma[t - x + 110])
    exposure = pd.DataFrame(1e5, pd.Index(range(111), name="age"), range(1751, 2021))
    data = lt.read(0 * exposure + rng.poisson(exposure * m), exposure)
    for model in ("LC", "H1", "M7*"):
        taken = seconds(lambda model=model: lt.fit(data, model, clip_cohorts=3), 1)
        tracemalloc.start()
        fit = lt.fit(data, model, clip_cohorts=3)
        peak, design = tracemalloc.get_traced_memory()[1] / 2**20, fit.n_obs * fit.n_params * 8 / 2**20
        tracemalloc.stop()
        print(
            f"111 x 270, {model:3} {taken:5.2f} s, {peak:3.0f} MB (a design matrix would be "
            f"{design:.0f} MB), {fit.converged=}"
        )
    in_lee_carter_fits(data, "H1", 30, clip_cohorts=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lt.FitWarning)
    for clip in (0, 3):
        against_pystmomo(population("england_wales_males").select((55, 89)), clip)
    largest()
