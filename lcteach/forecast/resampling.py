"""Parameter uncertainty by the three strategies of Haberman and Renshaw (2008)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lcteach.arrays import Array, generator, one_thread, slices
from lcteach.display import Card, Shown
from lcteach.errors import InputError, choose, runs, warn
from lcteach.forecast.coherent import LiLee
from lcteach.models.deviance_residuals import deaths_of_residuals, deviance_residuals
from lcteach.models.families import Gaussian
from lcteach.models.fitted_basis import population_facts
from lcteach.models.refit import CONVERGED, FAILED, STEADIED, Refitter
from lcteach.models.result import Fit, label_given
from lcteach.workers import Workers, require_count

STRATEGIES = ("semiparametric", "residual", "parametric")
_PARAMETRIC = (
    "The parametric strategy gives intervals that depend on the choice of constraints; "
    "do not use it to measure risk."
)


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Shown):
    """Replicates of a fit's parameters, as made by `bootstrap`. Pass it to `simulate`.

    parameters: a table for each series, with a column for each replicate.
    n, n_failed, n_steadied: how many there are, did not converge, and needed a weak prior.
    fit, strategy: what was replicated, and how.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.bootstrap(fit, n=20, seed=1).parameters["beta1"].shape
    (35, 20)
    """

    fit: Fit
    strategy: str
    _outcome: Array
    thetas: Array  # for the package's own use

    @property
    def n(self) -> int:
        return len(self._outcome)

    @property
    def n_failed(self) -> int:
        """Replicates that did not converge. They stay in, at the best values reached."""
        return int((self._outcome == FAILED).sum())

    @property
    def n_steadied(self) -> int:
        """Replicates whose optimum was at or near infinity, and which a weak prior held back."""
        return int((self._outcome == STEADIED).sum())

    @property
    def parameters(self) -> dict[str, pd.DataFrame]:
        """As Fit.parameters, with a column for each replicate."""
        return self.fit.engine.labelled(self.thetas)

    def _card(self) -> Card:
        facts = {
            "Model": label_given(self.fit),
            **population_facts(self.fit.data),
            "Years": runs(self.fit.data.years),
            "Did not converge": self.n_failed,
            "Needed a weak prior": self.n_steadied or None,
        }
        errors = {name: replicates.std(axis=1) for name, replicates in self.parameters.items()}
        rows = {name: [error.mean(), error.max()] for name, error in errors.items()}
        spread = pd.DataFrame.from_dict(rows, "index", columns=["mean standard error", "largest"])
        warnings = [*self.fit.warnings, *([_PARAMETRIC] if self.strategy == "parametric" else [])]
        title = f"Bootstrap: {self.n:,} {self.strategy} replicates"
        return Card(title, facts, spread.rename_axis("parameter"), ",.5f", warnings, see="parameters fit")

    def __repr__(self) -> str:
        return (
            f"<Bootstrap of {self.fit.label}: {self.n:,} {self.strategy} replicates, {self.n_failed} failed>"
        )


def bootstrap(
    fit: Fit,
    n: int = 5000,
    strategy: str = "semiparametric",
    seed: int | None = None,
    jobs: int = 1,
    *,
    deaths: str = "fitted",
    scheduler: str | None = None,
) -> Bootstrap:
    """Replicate the parameters of a fit, to measure how uncertain they are.

    fit: one that has converged; of Li-Lee, the deviation is replicated. n: the number of replicates.
    strategy: semiparametric (A) draws new deaths and refits;
        residual (C) resamples deviance residuals and refits;
        parametric (B) draws from the estimates' normal approximation, and depends on the constraints.
    seed: a whole number, to get the same replicates however the work is shared.
    jobs: the number of cores, or -1 for all. scheduler: the address of a Dask scheduler to use instead.
    deaths: fitted or observed: those that the semiparametric strategy draws about.
    Returns a Bootstrap, for `simulate`.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.bootstrap(fit, n=20, seed=1)
    <Bootstrap of LC, Poisson: 20 semiparametric replicates, 0 failed>
    """
    strategy = choose("strategy", strategy, STRATEGIES)
    if isinstance(fit, LiLee):  # an error in the group's fit is largely made good by the deviation's
        own = bootstrap(fit.deviation, n, strategy, seed, jobs, deaths=deaths, scheduler=scheduler)
        return replace(own, fit=fit, thetas=np.asfortranarray(fit.joined(own.thetas)))
    if not isinstance(fit, Fit):
        raise InputError("only a fit is bootstrapped; a blend's paths hold its sampling error already")
    if not fit.converged:
        raise InputError(f"the {fit.label} fit did not converge, so there is no optimum to bootstrap")
    if fit.data.bands and strategy != "semiparametric":
        raise InputError(f"the {strategy} strategy would take ungrouped cells for counts; use semiparametric")
    if strategy == "parametric":
        warn(_PARAMETRIC)
    work = Resampler(fit, strategy, choose("deaths", deaths, ["fitted", "observed"]), n / 100)
    theta, outcome = gather(fit, _in_blocks(work, n, seed, Workers(jobs, scheduler)), n)
    return Bootstrap(fit, strategy, outcome, theta)


def gather(fit: Fit, blocks: Iterator[tuple[Array, Array]], n: int) -> tuple[Array, Array]:
    """Join blocks of refits and their outcomes, stopping as soon as more than 1% of all have failed."""
    theta, outcome, at = np.empty((n, len(fit.engine.theta)), order="F"), np.full(n, CONVERGED), 0
    for part, outcomes in blocks:
        theta[at : at + len(part)], outcome[at : at + len(part)] = part, outcomes
        at += len(part)
        if (failed := int((outcome[:at] == FAILED).sum())) > n / 100:
            raise InputError(
                f"{failed} of the first {at} refits of {fit.label} did not converge, more than 1% of the {n} "
                "asked for; clip more cohorts, narrow the ages, smooth beta, or use a simpler model"
            )
    refits = f"of {n:,} refits of {fit.label}"
    if failed := int((outcome == FAILED).sum()):
        warn(f"{failed:,} {refits} did not converge, and stay in at the best values reached.")
    if steadied := int((outcome == STEADIED).sum()):
        warn(f"{steadied:,} {refits} had no stable optimum, and were steadied by a weak prior.")
    return theta, outcome


class Resampler:
    """Makes one block of replicates."""

    def __init__(self, fit: Fit, strategy: str, deaths: str, most_failed: float = np.inf) -> None:
        self.most_failed = most_failed
        self.strategy, self.family, self.cells = strategy, fit.engine.problem.family, fit.engine.problem.cells
        self.mu, self.bands = fit.engine.mu, fit.engine.bands
        self.centre = self.cells.deaths if (strategy, deaths) == ("semiparametric", "observed") else self.mu
        with one_thread():
            self.refit = Refitter(fit, self.centre)
        self.scale = fit.engine.scale
        if isinstance(self.family, Gaussian):  # here the weights are precisions
            self.scale = self.scale / np.where(self.cells.used, self.cells.weigh(np.ones_like(self.mu)), 1)
        # Joint modelling has put its scale into the weights, and so into the information, already.
        self.spread = 1.0 if fit.engine.scale_by_age is not None else float(fit.engine.scale[0, 0]) ** 0.5
        self.pool = (deviance_residuals(self.family, self.mu, self.cells) / self.scale**0.5)[self.cells.used]

    def draw(self, rng: np.random.Generator, n: int) -> Array:
        if self.strategy == "semiparametric":
            drawn = self.family.draw(rng, self.centre, self.cells, n, self.scale)
            if self.bands is None:
                return drawn
            # Only a band's total is ever seen, so only that may vary.
            within = self.bands.T @ self.bands
            return within @ drawn * (self.mu / np.maximum(within @ self.mu, 1e-300))
        residuals = rng.choice(self.pool, (n, *self.mu.shape)) * self.scale**0.5
        return deaths_of_residuals(self.family, residuals, self.mu, self.cells)

    def __call__(self, block: tuple[np.random.Generator, int]) -> tuple[Array, Array]:
        rng, n = block
        constrain, base = self.refit.constraints.apply, self.refit.theta
        if self.strategy == "parametric":
            # The covariance under the constraints is that of a small move, once they are applied to it.
            move = self.spread * rng.standard_normal((n, self.refit.root.shape[1])) @ self.refit.root.T
            move = (constrain(base + 1e-4 * move) - constrain(base - 1e-4 * move)) / 2e-4
            return constrain(base) + move, np.full(n, CONVERGED)
        parts = []
        for part in slices(n, self.refit.stack_size):
            parts.append(self.refit(self.draw(rng, part.stop - part.start)))
            if sum((outcome == FAILED).sum() for _, outcome in parts) > self.most_failed:
                break  # failures are slow, and these already stop the run
        return constrain(np.concatenate([p[0] for p in parts])), np.concatenate([p[1] for p in parts])


def _in_blocks(work: Resampler, n: int, seed: int | None, workers: Workers) -> Iterator[tuple[Array, Array]]:
    """The blocks that make up n replicates, in order."""
    require_count(n)
    sizes = [part.stop - part.start for part in slices(n, 250)]
    blocks = [(generator(seed, "bootstrap", i), size) for i, size in enumerate(sizes)]
    return workers.map(work, blocks, "bootstrap refits")
