"""What is projected for one sex: the study's own model, the blend or Li-Lee."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from lcteach import Blend, Fit, InputError, MortalityData, Projection
from lcteach.display import listing
from lcteach.forecast.blending import OF_ONE_MODEL, blend_quietly
from lcteach.forecast.coherent import LiLee, coherent_fit, pooled
from lcteach.study.fits import Fits
from lcteach.study.settings import Settings


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecast that projects the study's `model`. Its subclasses project something else."""

    fits: Fits
    population: MortalityData  # with the years before the study's
    peers: list[MortalityData]
    opposite: MortalityData | None
    settings: Settings

    refuses: ClassVar[tuple[str, ...]] = ("peers", "peers_from")  # keys that it has no use for
    sets_itself: ClassVar[tuple[str, ...]] = ()  # keys that must be left at their defaults
    is_own_model: ClassVar[bool] = True
    follows_recent_trend: ClassVar[bool] = False  # so that an old break in trend does not mislead it

    @staticmethod
    def uses_opposite(settings: Settings) -> bool:
        return False

    @property
    def source(self) -> Fit | Blend:
        """What `project` and `simulate` are given."""
        return self.fits.fit

    @property
    def members(self) -> dict[str, Fit]:
        """The fits that make up the blend or Li-Lee, by name. Empty if the study's model is projected."""
        return {}

    def description(self, projection: Projection, jump_off: str) -> str:
        named = ((name.rstrip("0123456789"), model) for name, model in projection.dynamics["model"].items())
        models = "; ".join(dict.fromkeys(f"{model} for {name}" for name, model in named))
        return f"{models}, from the {jump_off} rates of {projection.jump_off_year}"

    @property
    def _others(self) -> list[MortalityData]:
        # A list of a group's countries may well name the population itself.
        peers = [peer for peer in self.peers if not peer.deaths.equals(self.population.deaths)]
        return [*peers, self.opposite] if self.opposite else peers


class Blended(Forecast):
    refuses = ("peers_from",)
    sets_itself = (*OF_ONE_MODEL, "innovations")
    is_own_model = False
    follows_recent_trend = True

    @staticmethod
    def uses_opposite(settings: Settings) -> bool:
        return settings.link_sexes

    @cached_property
    def source(self) -> Blend:
        unused = self.settings.shock_years + self.fits.settings.exclude_years
        return blend_quietly(self.fits.data, self._others, unused, self.settings.pooled_trend)

    @property
    def members(self) -> dict[str, Fit]:
        return self.source.fits

    def description(self, projection: Projection, jump_off: str) -> str:
        words = (
            f"a blend of {listing(self.source.weights.index)}, from the rates of {projection.jump_off_year}"
        )
        return f"{words}; one long-run trend for both sexes" if self.source.other_sex else words


class Coherent(Forecast):
    refuses = ()
    sets_itself = ("innovations",)
    is_own_model = False

    @staticmethod
    def uses_opposite(settings: Settings) -> bool:
        return not settings.peers

    @cached_property
    def source(self) -> LiLee:
        if not (self.peers or self.opposite):
            raise InputError("forecast: li_lee needs `peers`, or files that hold both sexes")
        data, members = self.fits.data, [self.population, *self._others]
        first = self.settings.peers_from or data.years[0]
        if late := [member.label for member in members if member.years[0] > first]:
            raise InputError(f"the group starts in {first}, before the data of {late[0]} does")
        group = [one.select(years=(min(first, one.years[-1]), one.years[-1])) for one in members]
        return coherent_fit(data, pooled(data, group), self.fits.settings.exclude_years)

    @property
    def members(self) -> dict[str, Fit]:
        return {self.source.model: self.source}

    def description(self, projection: Projection, jump_off: str) -> str:
        indices = super().description(projection, jump_off)
        return f"Li-Lee, in the group of {self.source.group.data.label}: {indices}"


FORECASTS: dict[str, type[Forecast]] = {"model": Forecast, "blend": Blended, "li_lee": Coherent}
