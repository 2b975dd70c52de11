"""How far a portfolio's own deaths should move it from the population's rates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lcteach.actuarial import posteriors
from lcteach.actuarial.basis import Basis, FloatOrArray
from lcteach.actuarial.experience import Experience, terms_for
from lcteach.actuarial.posteriors import FADED_BY, GammaPosterior, PointEstimate, SmoothPosterior, fade
from lcteach.arrays import Array, generator, one_thread, square_root
from lcteach.display import Card, Plotted, listing, spaced
from lcteach.errors import InputError, require_probability, runs
from lcteach.inputs.groups import Groups
from lcteach.inputs.limits import MAX_AGE
from lcteach.inputs.members.rating import RATED, levels_in
from lcteach.inputs.tabular.labels import words

METHODS = ("smooth", "poisson_gamma", "limited_fluctuation", "limited_fluctuation_amounts")


@dataclass(frozen=True, eq=False, repr=False)
class Credibility(Plotted):
    """The factor by which a portfolio's m differs from the population's, as made by `credibility`.

    factors, weights: the factor, and the credibility weight Z, at each fitted age.
    interval, draw, predictive: methods that give the uncertainty of the factors.
    apply: a method that multiplies a projection or paths by the factors.
    method, experience: how the factors were found, and from which deaths.
    levels: the effect of each level of each rating factor, if the portfolio was read with `rating`.
    of_group: a method that gives the Credibility of one rating group in such a portfolio.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> factors = lt.credibility(fit, lt.example("danish_diabetes", "male"))
    >>> round(lt.life_expectancy(factors.apply(lt.project(fit)), age=65, year=2013), 1)
    14.7
    """

    method: str
    experience: Experience
    _posterior: GammaPosterior | SmoothPosterior | PointEstimate

    @property
    def factors(self) -> pd.Series:
        """The multiple of the population's m at each fitted age."""
        return pd.Series(self._faded(self._posterior.centre), self._ages, name="factor")

    @property
    def weights(self) -> pd.Series:
        """The credibility weight Z of the portfolio's own experience."""
        return pd.Series(self._posterior.weight, self._ages, name="weight")

    @property
    def _ages(self) -> pd.Index:
        return self.experience.actual.index

    def rated(self) -> tuple[Groups, SmoothPosterior]:
        """The rating groups and their posterior, for the package's use. Raises InputError without any."""
        if not (self.experience.groups and isinstance(self._posterior, SmoothPosterior)):
            raise InputError("rating factors need the smooth method, and member records read with `rating`")
        return self.experience.groups, self._posterior

    @property
    def levels(self) -> pd.DataFrame:
        """Each level's deaths, and its multiple of the common `factors` up to age 65, with 95% limits."""
        groups, posterior = self.rated()
        mean, covariance = posterior.effects
        blank = pd.DataFrame(None, [0], list(groups.levels))  # a group with no level of any factor
        counts = pd.DataFrame({"records": groups.records, "deaths": groups.deaths[0].sum((1, 2))})
        rows = {}
        for name, level_of_group in groups.levels.items():
            for level, sums in counts.groupby(level_of_group, observed=True).sum().iterrows():
                terms = terms_for(blank.assign(**{name: level}), groups).to_numpy(float)[0]
                error = 1.96 * np.sqrt(terms @ covariance @ terms)
                rows[name, level] = [*sums, *np.exp(terms @ mean + np.array([0, -error, error]))]
        index = pd.MultiIndex.from_tuples(rows, names=["rating", "level"])
        return pd.DataFrame(rows.values(), index, [*counts, "factor", "lower", "upper"])

    def of_group(self, group: Mapping[str, object]) -> "Credibility":
        """The Credibility of one rating group.

        group: its level of each rating factor, as {"amount": 30000}. A factor left out has no effect.
        """
        groups, _ = self.rated()
        point = pd.DataFrame([{RATED + words(name): level for name, level in group.items()}])
        levels = levels_in(point, list(groups.levels), groups.bands)
        for name in map(words, group):
            if name not in levels or levels[name][0] not in set(groups.levels[name]):
                raise InputError(f"the portfolio has no such level of {name!r}; see .levels")
        return self.with_terms(terms_for(levels, groups).to_numpy(float)[0])

    def with_terms(self, terms: Array) -> "Credibility":
        """The Credibility of the group whose row of the design matrix is `terms`, for the package's use."""
        _, posterior = self.rated()
        loadings = np.vstack([np.eye(len(self._ages)), np.outer(terms, fade(self._ages.to_numpy()))])
        return replace(self, _posterior=replace(posterior, loadings=loadings))

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """The posterior interval of each factor; NaN for limited fluctuation, which has no posterior.

        level: the probability of the interval.
        Returns a row for each age, with columns lower and upper.
        """
        require_probability("level", level)
        lower = self._faded(self._posterior.quantile((1 - level) / 2))
        upper = self._faded(self._posterior.quantile((1 + level) / 2))
        return pd.DataFrame({"lower": lower, "upper": upper}, self._ages)

    def draw(self, n: int, seed: int | None = None) -> pd.DataFrame:
        """Factors drawn from the posterior, with ages down and draws across.

        Limited fluctuation has no posterior, so every draw is its estimate.

        n, seed: the number of draws, and a whole number to get the same ones again.
        """
        with one_thread():
            return pd.DataFrame(self._faded(self._posterior.draw(generator(seed, "factor"), n)).T, self._ages)

    def predictive(self, expected: pd.Series, level: float = 0.95, seed: int | None = 0) -> pd.DataFrame:
        """Predict the portfolio's deaths, allowing for chance and for uncertainty in the factors.

        expected: the deaths that the population's rates would give, by fitted age.
        level: the probability of the interval. seed: of the simulation that finds it.
        Returns columns predicted, lower and upper, with a row for each age and one for all.
        """
        require_probability("level", level)
        mean = self.draw(20_000, seed).mul(expected, axis=0).loc[expected.index]
        deaths = generator(seed, "deaths").poisson(mean.to_numpy())
        with_total = np.r_[deaths, [deaths.sum(0)]]
        lower, upper = np.quantile(with_total, [(1 - level) / 2, (1 + level) / 2], 1, method="nearest")
        centre = (self.factors[expected.index] * expected).to_numpy()
        columns = {"predicted": np.r_[centre, centre.sum()], "lower": lower, "upper": upper}
        return pd.DataFrame(columns, pd.Index([*expected.index, "all"], name="age"))

    def apply(
        self, surface: Basis[FloatOrArray], seed: int | None = None, uncertain: bool = True
    ) -> Basis[FloatOrArray]:
        """Turn the population's rates into the portfolio's.

        surface: a projection or paths, over the same ages as the factors.
        seed: for the factors drawn; None takes the seed of the paths.
        uncertain: True draws other factors for each path; False gives every path the central factors.
        Returns a projection or paths, as given, with m times the factors.
        """
        drawn = uncertain and surface.simulated and not isinstance(self._posterior, PointEstimate)
        seed = surface.seed if seed is None else seed
        factors = self.draw(surface.n, seed).to_numpy().T if drawn else self.factors.to_numpy()[None]
        return self._applied(surface, factors, drawn)

    def a_year_on(self, surface: Basis[Array], seed: int | None = None) -> Basis[Array]:
        """Turn the population's paths into the portfolio's, on the factors that it might have in a year.

        On each path the true factors are drawn, and then deaths on the exposure of the last whole year.
        From those deaths the factors are revised by linear credibility, which is exact for poisson_gamma.

        surface: paths, as from `one_year_on`. seed: as for `apply`.
        """
        if not surface.simulated:
            raise InputError("a year's news differs from path to path: pass paths, as from one_year_on")
        seed = surface.seed if seed is None else seed
        seen = self.experience
        # The last year may be incomplete, so take whichever of the last two expects more deaths.
        year = seen.expected.sum()[seen.expected.any()].tail(2).idxmax()
        common = self  # the factors before any rating effect
        effects = np.ones(1)
        if seen.groups and self.method == "smooth":
            _, posterior = self.rated()
            mean_effects, _ = posterior.effects
            common = self.with_terms(np.zeros(len(mean_effects)))
            effects = self._effects_a_year_on(year, generator(seed, "factor", 2), surface.n)
        due = seen.expected[year].to_numpy()
        centre = common.factors.to_numpy()
        draws = common.draw(max(surface.n, 2000), seed).to_numpy().T
        mean = due * draws.mean(0)
        surprise = generator(seed, "factor", 1).poisson(due * draws[: surface.n]) - mean
        if isinstance(self._posterior, PointEstimate):
            spread = seen.spread_of_amounts if self.method.endswith("amounts") else 1
            moves = surprise.sum(1, keepdims=True) * spread**0.5 * self._posterior.weight
            moves /= seen.expected.to_numpy().sum() + due.sum()
        else:
            covariance = due[:, None] * np.cov(draws.T)  # of the deaths with the factors
            with one_thread():
                moves = surprise @ np.linalg.solve(covariance * due + np.diag(mean + 1e-12), covariance)
        return self._applied(surface, np.maximum(centre + moves, 1e-6) * effects, drawn=True)

    def _effects_a_year_on(self, year: int, rng: np.random.Generator, n: int) -> Array:
        """The group's multiple of the common factors, after another year's deaths like those of `year`."""
        groups, posterior = self.rated()
        ages = self._ages.to_numpy()
        terms = terms_for(groups.levels, groups).to_numpy(float)
        mean, spread = posterior.effects
        due = groups.exposure[0, ..., self.experience.expected.columns.get_loc(year)]
        information = terms.T * (due @ (self.factors.to_numpy() * fade(ages) ** 2)) @ terms
        # The estimate moves with the covariance that the year's deaths take out of the posterior.
        resolved = spread - np.linalg.solve(np.eye(len(mean)) + spread @ information, spread)
        effects = mean + rng.standard_normal((n, len(mean))) @ square_root(resolved)
        return self._faded(np.exp(effects @ posterior.loadings[len(ages) :]))

    def _applied(self, surface: Basis[FloatOrArray], factors: Array, drawn: bool) -> Basis[FloatOrArray]:
        """The `surface` times `factors` (paths, fitted ages). Older ages fade to 1, and younger take 1."""
        if not surface.ages.equals(self._ages):
            raise InputError("the factors and the projection cover different ages; use the same fit for both")
        first, top = self._ages[[0, -1]]
        everywhere = np.ones((len(factors), MAX_AGE + 1), order="F")
        everywhere[:, first : top + 1] = factors
        kept = self._share_left(np.arange(top, MAX_AGE + 1))
        everywhere[:, top + 1 :] = factors[:, -1:] ** (kept[1:] / kept[0])
        return surface.with_factor(everywhere, drawn)

    def _share_left(self, ages: Array) -> Array:
        """The share of the log factor that is left at each of the `ages`.

        It is 1 up to the last fitted age, or under the smooth method up to the last age with exposure.
        It then falls in a straight line to 0 at 110, or five years past the last fitted age if that is later.
        """
        top = int(self._ages[-1])
        exposed = self._ages[self.experience.expected.sum(axis=1) > 0]
        start = int(exposed[-1]) if self.method == "smooth" else top
        return np.interp(ages, [start, max(FADED_BY, top + 5)], [1, 0])

    def _faded(self, factors: Array) -> Array:
        """Factors at the fitted ages, drawn toward 1 at ages above the portfolio's experience."""
        return np.where(np.isnan(factors), np.nan, factors ** self._share_left(self._ages.to_numpy()))

    def _card(self) -> Card:
        seen = self.experience
        lowest, highest = f"{self.factors.min():.2f}", f"{self.factors.max():.2f}"
        groups = seen.groups if self.method == "smooth" else None
        facts = {
            "Experience": f"{seen.actual.to_numpy().sum():,.0f} deaths, {seen.ratio:.1%} of expected",
            "Ages": runs(self._ages),
            "Factor on m": lowest if lowest == highest else f"{lowest} to {highest}",
            "Rating factors": listing(groups.levels) if groups else None,
        }
        limits = self.interval().set_axis(["2.5%", "97.5%"], axis=1).dropna(axis=1)
        by_age = pd.concat([self.factors, limits, self.weights.rename("weight Z")], axis=1)
        see = "factors weights interval() apply() plot()"
        title = f"Credibility: {self.method}"
        return Card(title, facts, by_age.loc[spaced(self._ages)], notes=seen.notes, see=see)

    def __repr__(self) -> str:
        return f"<Credibility by {self.method}: factors {self.factors.min():.2f} to {self.factors.max():.2f}>"


def weigh(seen: Experience, method: str, phi: float | pd.Series | None, standard: float) -> Credibility:
    """Estimate the factors from the experience `seen`. The other arguments are as for `lt.credibility`."""
    if (phi is not None and not np.all(np.asarray(phi) >= 0)) or not standard > 0:
        raise InputError("phi must not be negative, and the standard must be above 0")
    ages = seen.actual.index
    actual, expected = (deaths.to_numpy() for deaths in seen.by_age)
    if method == "smooth":
        if groups := seen.groups:
            actual, expected = groups.deaths[0].sum(2), groups.exposure[0].sum(2)
            terms = terms_for(groups.levels, groups)
        else:  # the whole portfolio is one group, with no rating effects
            actual, expected = actual[None], expected[None]
            terms = pd.DataFrame(index=[0])
        with one_thread():
            posterior = posteriors.smooth_posterior(ages.to_numpy(), actual, expected, terms)
        return Credibility(method, seen, posterior)
    if method == "poisson_gamma":
        prior = pd.Series(phi, ages, float)
        if prior.isna().any():
            raise InputError("phi must give a value for every fitted age")
        return Credibility(method, seen, GammaPosterior(prior.to_numpy(), actual, expected))
    ratio = seen.ratio
    if method == "limited_fluctuation_amounts":
        ratio = seen.ratio_by_amounts
        standard = standard * seen.spread_of_amounts
    weight = np.full(len(ages), min(1, np.sqrt(actual.sum() / standard)))
    return Credibility(method, seen, PointEstimate(1 + weight * (ratio - 1), weight))
