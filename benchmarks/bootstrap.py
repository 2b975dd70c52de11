"""5,000 refits as a multiple of the time that NumPy takes just to draw their deaths."""

from dataclasses import replace

from common import lt, peak_mb, population, pystmomo, seconds
import numpy as np

from lcteach.forecast.resampling import Resampler
from lcteach.models.solver import solve

N = 5000


def floor(fit):
    mu, rng = fit.expected.fillna(0).to_numpy(), np.random.default_rng(1)
    shape = (50, *mu.shape)
    if fit.family == "binomial":
        lives = (fit.data.exposure + fit.data.deaths / 2).round().astype(int).to_numpy()
        q = mu / lives
        return seconds(lambda: [rng.binomial(lives, q, shape).size for _ in range(N // 50)])
    if fit.phi is not None:
        r = 1 / np.maximum(fit.phi.to_numpy()[:, None], 1e-9)
        p = r / (r + mu)
        return seconds(lambda: [rng.negative_binomial(r, p, shape).size for _ in range(N // 50)])
    return seconds(lambda: [rng.poisson(mu, shape).size for _ in range(N // 50)])


def case(name, fit, target, strategy="semiparametric", repeats=1):
    taken, least = seconds(lambda: lt.bootstrap(fit, N, strategy, seed=1), repeats), floor(fit)
    print(f"{name:45} {taken:5.2f} s = {taken / least:4.1f} x floor (at most {target})", flush=True)
    return taken


def worst_gap(fit):
    """The most deviance that the full solver can still take off any of the refits."""
    resampler, rng, gaps = Resampler(fit, "semiparametric", "fitted"), np.random.default_rng(1), []
    for _ in range(N // 50):
        deaths = resampler.draw(rng, 50)
        for drawn, theta in zip(deaths, resampler.refit(deaths)[0], strict=True):
            problem = replace(fit.engine.problem, cells=replace(resampler.cells, deaths=drawn))
            reached = problem.family.total_deviance(problem.eta(theta), problem.cells)
            gaps.append(reached - solve(problem, theta, 1e-11).deviance)
    return max(gaps)


def main():
    zealand = population("new_zealand").select((0, 89), (1985, 2008))
    fit = lt.fit(zealand)
    ours = case("New Zealand, Poisson LC", fit, 3, repeats=3)
    print(f"  peak memory {peak_mb():.0f} MB; deviance above its optimum by at most {worst_gap(fit):.0e}")
    theirs = (
        pystmomo(zealand, model="lc", weights=fit.weights.to_numpy().tolist(), refits=250)["bootstrap"]
        * N
        / 250
    )
    print(f"  pystmomo {theirs:.0f} s, scaled from 250 refits: {theirs / ours:.0f} x ours (at least 70)")

    england = population("england_wales_males").select((55, 89))
    for name, data in {
        "England and Wales": england,
        "Denmark": lt.example("denmark", "male").select((55, 89)),
    }.items():
        case(f"{name}, Poisson LC", lt.fit(data), 3, repeats=3)
        case(f"{name}, Poisson M7", lt.fit(data, "M7", clip_cohorts=3), 4, repeats=3)
        case(f"{name}, binomial M7", lt.fit(data, "M7", "binomial", clip_cohorts=3), 4, repeats=3)
        case(f"{name}, H1", lt.fit(data, "H1", clip_cohorts=3), 3.5, repeats=3)
        case(f"{name}, LC2", lt.fit(data, "LC2"), 25)
        case(f"{name}, Poisson-gamma", lt.fit(data, family="negbin"), 4, repeats=3)
        case(f"{name}, Poisson-gamma by age", lt.fit(data, family="negbin_age"), 8, repeats=3)
        case(f"{name}, residual bootstrap", lt.fit(data), 25, "residual")

    pairs = [[seconds(lambda j=j: lt.bootstrap(fit, N, seed=1, jobs=j), 1) for j in (1, 2)] for _ in range(5)]
    one, two = np.min(pairs, 0)
    print(f"Two cores, New Zealand: {one / two:.2f} x one (at least 1.5)")


if __name__ == "__main__":
    main()
