"""The standard: the rates that a portfolio's deaths are measured against, and its book is valued on."""

from lcteach import Blend, Fit, MortalityTable, Paths
from lcteach.actuarial.basis import Basis
from lcteach.actuarial.derived import Unchanging, WithRisk
from lcteach.arrays import Array
from lcteach.errors import InputError
from lcteach.study.projections import Population, fewer_paths
from lcteach.study.settings import Settings


class Modelled:
    name = "population"  # whose rates they are, in a sentence
    has_trend_risk = True

    def __init__(self, population: Population) -> None:
        self.population, self.ages = population, population.forecast.fits.data.ages

    def past(self) -> Basis[float]:
        """What a portfolio's deaths are measured against."""
        return self.population.forecast.source

    def central(self, fit: Fit | None = None) -> Basis[float]:
        """The rates that the book is valued on. A `fit` is projected in place of the study's forecast."""
        return self.population.project(fit) if fit else self.population.projection

    def certain(self) -> Basis[Array]:
        """Paths that all have the central rates, on which risks other than the trend are measured."""
        population, n = self.population, fewer_paths(self.population.settings)
        return population.simulate(
            population.forecast.source, n=n, index_noise=False, drift_uncertainty=False, model_error=False
        )

    def with_risk(self, paths: Paths, fit: Fit | Blend | None = None) -> Basis[Array]:
        """The standard as it would be on the population's `paths`, which come from `fit`."""
        return paths


class TableAlone:
    name, has_trend_risk = "table", False

    def __init__(self, table: MortalityTable, settings: Settings) -> None:
        self.table, self.ages, self.settings = table, table.ages, settings

    def past(self) -> Basis[float]:
        return self.table

    def central(self, fit: Fit | None = None) -> Basis[float]:
        return self.table

    def certain(self) -> Basis[Array]:
        return Unchanging(self.table, fewer_paths(self.settings), self.settings.seed)

    def with_risk(self, paths: Paths, fit: Fit | Blend | None = None) -> Basis[Array]:
        raise InputError("the study has a table, and no population to model")


class TableWithRisk(TableAlone):
    has_trend_risk = True

    def __init__(self, table: MortalityTable, population: Population) -> None:
        super().__init__(table, population.settings)
        self.population = population

    def with_risk(self, paths: Paths, fit: Fit | Blend | None = None) -> Basis[Array]:
        return WithRisk(self.table, paths, self.population.project(fit))


Standard = Modelled | TableAlone | TableWithRisk  # each answers the same four questions
