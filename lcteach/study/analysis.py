"""A study: the notebooks' flat way in to its stages, and its file."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar, Unpack, cast

import numpy as np
import pandas as pd

import lcteach as lt
from lcteach.actuarial.basis import Basis, FloatOrArray
from lcteach.arrays import Array
from lcteach.assess.held_out import HeldOut
from lcteach.display import Card, Shown, keywords_last, spelt_out
from lcteach.forecast.dynamics import Dynamics, DynamicsKeywords
from lcteach.kit import in_report
from lcteach.models.specification import RefitKeywords, Specification
from lcteach.study.cache import Cache
from lcteach.study.file_paths import Values, anchored, as_written, code_of, files_of
from lcteach.study.keywords import (
    AnnuityKeywords,
    CredibilityKeywords,
    LifeExpectancyKeywords,
    SimulationKeywords,
    StudyKeywords,
)
from lcteach.study.projections import dynamics_of, fewer_paths
from lcteach.study.readiness import require_ready
from lcteach.study.saving import write_changes
from lcteach.study.settings import KEYS, Settings, changed, validated, values_of
from lcteach.study.sources import Inputs
from lcteach.study.stages import Stages
from lcteach.study.study_file import differs, located, resolved, stored_values

T = TypeVar("T")
AnyStudy = TypeVar("AnyStudy", bound="Study")
as_in_the_study = partial(spelt_out, default="as in the study")


def _from(find: Callable[[Stages], T], meaning: str) -> T:
    """A property of a study, found in its stages."""
    return cast(T, property(lambda study: find(study.stages), doc=meaning))


@keywords_last({name: key.meaning for name, key in KEYS.items()})
class Study(Shown):
    """The settings of an analysis, and the results that follow from them, each computed when first asked for.

    study_file: a YAML file of settings. By default, a study.yaml in this folder or the one above, or else
        the Danish example.
    settings: any key of that file, for this object alone; None means "as in the file". `changed` names
        those that differ, and `save` makes them the study's.

    Its results are `data`, `fit`, `candidates`, `forecast`, `projection`, `bootstrap` and `paths`.
    `annuity`, `life_expectancy` and `credibility` work on its basis; `Liabilities(study)` values its book.

    >>> study = lt.Study(ages=(55, 89), interest=0.03)
    >>> study.changed, round(study.annuity(study.projection), 1)
    (('ages', 'interest'), 13.0)
    """

    stages: Stages  # for the package's own use
    whole: "Study | None"  # the study whose other sex this is

    settings = _from(lambda s: s.settings, "Every key, with its value or its default.")
    files = _from(lambda s: files_of(s.settings), "Each input file by its key; Python is code, code2, ...")
    own_code = _from(lambda s: code_of(s.settings), "Every mention of the analyst's Python.")
    dynamics = _from(lambda s: dynamics_of(s.settings), "Its keywords for `lt.project` and its like.")
    fewer_paths = _from(lambda s: fewer_paths(s.settings), "The paths for the slower analyses.")
    closure = _from(lambda s: s.closure, "How rates go on above the last fitted age.")

    has_population = _from(lambda s: s.inputs.has_population, "False for a study on a table alone.")
    sex = _from(lambda s: s.inputs.sex, "Whose mortality its results describe.")
    population = _from(lambda s: s.inputs.population, "Every age and year in the files, after any `prepare`.")
    data = _from(lambda s: s.inputs.data, "The ages and years of the study.")
    peers = _from(lambda s: s.inputs.peers, "The other populations that the study names, of its own sex.")
    opposite = _from(lambda s: s.inputs.opposite, "The population's other sex, if its files hold both.")
    table = _from(lambda s: s.inputs.table, "The published table that the book is valued on, if any.")
    portfolio = _from(lambda s: s.inputs.portfolio, "The portfolio's deaths and exposure, for its sex.")
    interest = _from(lambda s: s.inputs.interest, "The yield curve if there is one, or else the flat rate.")
    published = _from(lambda s: s.inputs.published[0], "The m of `published_table`, by age and year.")
    notes = _from(lambda s: s.inputs.notes, "How that, the yield curve and the model points were understood.")

    age = _from(lambda s: s.scope.age, "The age of the headline values.")
    valuation_date = _from(lambda s: s.scope.date, "Unless set, the 1 January after data and records.")
    year = _from(lambda s: s.scope.year, "The calendar year that starts nearest the valuation date.")
    time = _from(lambda s: s.scope.time, "The date as a decimal year under `exact_ages`, or else `year`.")
    model_points = _from(
        lambda s: s.scope.stated.points if s.scope.stated else None, "From their file, or the lives in force."
    )
    book = _from(lambda s: s.scope.book.points, "The model points, or a unit annuity, with no term blank.")

    fit = _from(lambda s: s.fits.fit, "The study's model, fitted to its data.")
    lee_carter = _from(lambda s: s.fits.lee_carter, "Lee-Carter by each method, and why any was not fitted.")
    entries = _from(lambda s: s.fits.entries, "Its model and candidates as the settings give them, by name.")
    structures = _from(lambda s: s.fits.structures, "Its model and candidates, by name.")
    forecast = _from(lambda s: s.forecast.source, "What is projected: its fit, blend or Li-Lee model.")
    reach = _from(lambda s: s.reach, "The horizon, or longer if the youngest life valued needs it.")
    projection = _from(lambda s: s.population.projection, "The central projection, as far as `reach`.")
    period_index = _from(lambda s: s.population.period_index, "The first index, in the years of its trend.")
    bootstrap = _from(
        lambda s: s.population.bootstrap, "None for a blend; or, with a warning, if there is none."
    )
    paths = _from(lambda s: s.population.paths, "Futures with all the uncertainty that the settings ask for.")

    basis = _from(lambda s: s.standard.central(), "The table, or else the projection, before any factor.")
    standard = _from(lambda s: s.standard.past(), "What a portfolio's deaths are measured against.")
    credibility_methods = _from(lambda s: s.segment.methods, "The factors by each method the data allows.")

    @spelt_out(Settings, default="as in the file")
    def __init__(self, study_file: str | Path | None = None, **settings: Unpack[StudyKeywords]) -> None:
        self._open(study_file, dict(settings))

    def _open(self, study_file: str | Path | None, settings: Values) -> None:
        self.file = located(study_file)
        self.folder = self.file.absolute().parent if self.file else Path.cwd()
        values = stored_values(self.file)
        self.saved = resolved(values, str(self.file))
        # An unknown key is refused even if it is None.
        given = {key: value for key, value in settings.items() if value is not None or key not in KEYS}
        own = resolved(values | anchored(given, Path.cwd(), self.folder), "parameters")
        self.stages, self.whole = Stages(Inputs(own, Cache())), None
        self.changed = tuple(key for key in given if differs(key, own, self.saved))

    def varied(self, **changes: object) -> Self:
        """The study with some settings changed; None restores a default. Other results are shared."""
        settings = changed(self.settings, anchored(changes, Path.cwd(), self.folder))
        return with_stages(self, self.stages.with_settings(settings), unsaved(self, settings, changes))

    def holding(self, **changes: object) -> Self:
        """As `varied`, but it values the same book at the same date, even if the changes would move them."""
        stages = self.stages.with_same_book(**anchored(changes, Path.cwd(), self.folder))
        return with_stages(self, stages, self.changed)

    def of_sex(self, sex: str, **changes: object) -> Self:
        """The study of another sex in the book, over the same ages."""
        stages = self.stages.for_sex(sex, **anchored(changes, Path.cwd(), self.folder))
        return with_stages(self, stages, self.changed, whole=self)

    # Programs may call these two. The package calls the functions that they stand for.
    def on(self, stages: Stages, changed: tuple[str, ...] = (), whole: "Study | None" = None) -> Self:
        """The study of the same file, with other stages."""
        return with_stages(self, stages, changed, whole)

    def under(self, settings: Settings) -> Self:
        """The study of the same file, with these settings and nothing yet read or computed."""
        return reopened(self, settings)

    @property
    def candidates(self) -> tuple[dict[str, lt.Fit], list[str]]:
        """The candidate models fitted by likelihood to the same cells, and why any could not be."""
        return self.stages.fits.candidates if self.has_population else ({}, [])

    @property
    def chart_ages(self) -> list[int]:
        """Three ages spread over the fitted range, the headline age among them."""
        ages = self.data.ages
        spread = [int(ages[int(share * (len(ages) - 1))]) for share in (0.1, 0.5, 0.9)]
        spread[int(np.argmin([abs(age - self.age) for age in spread]))] = min(self.age, int(ages[-1]))
        return sorted(set(spread))

    @as_in_the_study(Specification, "family")
    def refit(
        self,
        data: lt.MortalityData | None = None,
        *,
        model: str | lt.Structure | None = None,
        **changes: Unpack[RefitKeywords],
    ) -> lt.Fit:
        """The study's model on other `data`, or with other arguments of `lt.fit`. The study is unchanged.

        Another `model` or `family` leaves behind the settings that belonged to the study's own.
        """
        if isinstance(model, str):
            model = str(anchored({"model": model}, Path.cwd(), self.folder)["model"])
        return self.stages.fits.refit(data, model, **changes)

    @as_in_the_study(Dynamics)
    def project(
        self, fit: lt.Fit | lt.Blend | None = None, **changes: Unpack[DynamicsKeywords]
    ) -> lt.Projection:
        """`lt.project` of the study's forecast or a `fit`, with the study's value for any other argument."""
        return self.stages.population.project(fit, **changes)

    @as_in_the_study(lt.simulate, "horizon")
    def simulate(
        self, source: lt.Fit | lt.Blend | lt.Bootstrap | None = None, **changes: Unpack[SimulationKeywords]
    ) -> lt.Paths:
        """Paths from the study's bootstrap or another `source`, with any other arguments of `lt.simulate`."""
        return self.stages.population.simulate(source, **changes)

    def as_basis(self, paths: lt.Paths, fit: lt.Fit | lt.Blend | None = None) -> Basis[Array]:
        """The `paths`; or around a table, their deviations from the projection of their `fit`."""
        return self.stages.standard.with_risk(paths, fit)

    @as_in_the_study(lt.annuity, "year")
    def annuity(
        self, source: Basis[FloatOrArray], age: float | None = None, **changes: Unpack[AnnuityKeywords]
    ) -> FloatOrArray:
        """`lt.annuity`, with the study's own value for any argument not given."""
        options: dict[str, Any] = {**self.stages.terms, **changes}
        return lt.annuity(source, self.age if age is None else age, **options)

    @as_in_the_study(lt.life_expectancy, "year")
    def life_expectancy(
        self, source: Basis[FloatOrArray], age: float | None = None, **changes: Unpack[LifeExpectancyKeywords]
    ) -> FloatOrArray:
        """`lt.life_expectancy`, with the study's own value for any argument not given."""
        options: dict[str, Any] = {"year": self.time, "closure": self.closure, **changes}
        return lt.life_expectancy(source, self.age if age is None else age, **options)

    def values_by_age(self, source: Basis[float]) -> pd.DataFrame:
        """Life expectancy and the annuity, by period and by cohort, from the headline age up."""
        age = self.age
        ages = sorted({age, *range(age + 10 - age % 5, min(source.ages[-1], age + 30) + 1, 10)})
        columns = {
            f"{name}, {basis}": {x: value(source, x, basis=basis) for x in ages}
            for name, value in (("life expectancy", self.life_expectancy), ("annuity", self.annuity))
            for basis in ("period", "cohort")
        }
        return pd.DataFrame(columns).rename_axis("age")

    @as_in_the_study(lt.credibility, "phi")
    def credibility(
        self,
        method: str | None = None,
        portfolio: lt.MortalityData | None = None,
        **changes: Unpack[CredibilityKeywords],
    ) -> lt.Credibility:
        """`lt.credibility` against the table or the fit, with its own value for any argument not given."""
        segment = self.stages.segment
        if method or portfolio or changes:
            return segment.weighed(method, portfolio, **changes)
        return segment.factors

    def held_out(self) -> HeldOut:
        """How well each credibility method, and none, predicts the last quarter of the years."""
        return self.stages.segment.held_out()

    def check(self) -> None:
        """Raise InputError for any fault in the settings and files that can be met without a notebook."""
        require_ready(self.stages)

    @spelt_out(Settings, default="unchanged")
    def save(self, **settings: Unpack[StudyKeywords]) -> None:
        """Write settings to the study file, so that every chapter and the report use them.

        With none given, those in `changed` are saved. None restores a key's default. The study is first
        checked as it would then be, and if that fails nothing is written. Comments and order are kept.
        A study with no file gets a study.yaml in this folder.
        """
        own = values_of(self.settings, self.changed)
        changes = anchored(settings or own, Path.cwd(), self.folder)
        file = self.folder / (self.file.name if self.file else "study.yaml")
        values = stored_values(file if self.file or file.exists() else None)  # another chapter may have saved
        after = resolved(values | changes, "save")
        # A cell that saves what is saved already may stay in a notebook.
        if _alters(values, after) or (changes and not self._locked(file)):
            if reason := self._locked(file):
                raise lt.InputError(reason)
            reopened(self, after).check()
            written = as_written(validated(changes, "save"), self.folder)
            write_changes(file, {key: None if changes[key] is None else written[key] for key in changes})
        self._open(file if file.exists() else None, {k: v for k, v in own.items() if k not in changes})

    def _locked(self, file: Path) -> str | None:
        if in_report():  # the other chapters have read the file already
            return "a report cannot change its own study; save in JupyterLab first, or take study.save out"
        if (self.folder / "manifest.json").is_file() and (self.folder / "results.json").is_file():
            return f"{file} is the record of a finished report; save to the study that it was made from"
        return None

    def __repr__(self) -> str:
        model = as_written(self.settings)["model"]
        return f"<Study {self.settings.title!r}: {model}, {self.settings.family}>"

    def _card(self) -> Card:
        defaults = as_written(validated({}, "defaults"))
        facts = {
            key: f"{value} (not saved)" if key in self.changed else value
            for key, value in as_written(self.settings).items()
            if value != defaults[key] or key in ("model", "family", *self.changed)
        }
        title = f"Study in {self.file.name}" if self.file else "Study with no file"
        return Card(title, facts, see="data fit projection paths save()")


def with_stages(
    study: AnyStudy, stages: Stages, changed: tuple[str, ...] = (), whole: Study | None = None
) -> AnyStudy:
    """A study of the same file whose results come from other stages. `whole` is the first sex's study."""
    other = copy(study)
    other.stages, other.changed, other.whole = stages, changed, whole
    return other


def reopened(study: AnyStudy, settings: Settings) -> AnyStudy:
    """A study of the same file under other settings, which reads its inputs afresh."""
    return with_stages(study, Stages(Inputs(settings, Cache())))


def unsaved(study: Study, settings: Settings, keys: Iterable[str]) -> tuple[str, ...]:
    """Which of these keys, and of those already changed, differ between the settings and the study's file."""
    return tuple(key for key in dict.fromkeys([*study.changed, *keys]) if differs(key, settings, study.saved))


def _alters(stored: Values, settings: Settings) -> bool:
    try:
        before = resolved(stored, "the study")
    except lt.InputError:  # the settings mend a file that cannot be read
        return True
    return any(differs(key, before, settings) for key in KEYS)
