"""A study: values on its basis, its portfolio's factors, and checking and saving its settings."""

import warnings
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Unpack

import pandas as pd

from lcteach.actuarial.basis import Basis, FloatOrArray
from lcteach.actuarial.credibility import METHODS, Credibility
from lcteach.actuarial.life_tables import annuity, life_expectancy
from lcteach.assess.held_out import HeldOut, held_out
from lcteach.assess.portfolio import credibility
from lcteach.display import summary
from lcteach.errors import FitWarning, InputError, choose
from lcteach.inputs import MortalityData
from lcteach.keywords import AnnuityOptions, CredibilityOptions, LifetimeOptions, spelt_out
from lcteach.kit import in_report
from lcteach.study.modelling import StudyModelling
from lcteach.study.settings import TYPES, validated
from lcteach.study.study_file import anchored, as_written, differs, resolved, stored_values


class Study(StudyModelling):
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

    @spelt_out(AnnuityOptions.__annotations__)
    def annuity(
        self, source: Basis[FloatOrArray], age: float | None = None, **changes: Unpack[AnnuityOptions]
    ) -> FloatOrArray:
        """`lt.annuity`, with the study's own value for any argument not given."""
        options: AnnuityOptions = {
            "year": self.time,
            "interest": self.interest,
            "timing": self.settings.timing,
            "closure": self.closure,
        }
        return annuity(source, self.age if age is None else age, **options | changes)

    @spelt_out(LifetimeOptions.__annotations__)
    def life_expectancy(
        self, source: Basis[FloatOrArray], age: float | None = None, **changes: Unpack[LifetimeOptions]
    ) -> FloatOrArray:
        """`lt.life_expectancy`, with the study's own value for any argument not given."""
        options: LifetimeOptions = {"year": self.time, "closure": self.closure}
        return life_expectancy(source, self.age if age is None else age, **options | changes)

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

    @spelt_out(CredibilityOptions.__annotations__)
    def credibility(
        self,
        method: str | None = None,
        portfolio: MortalityData | None = None,
        **changes: Unpack[CredibilityOptions],
    ) -> Credibility:
        """`lt.credibility` against the table or the fit, with its own value for any argument not given."""
        s = self.settings
        options: CredibilityOptions = {
            "phi": s.prior_phi,
            "standard": s.credibility_standard,
            **self.dynamics,
        }
        return credibility(
            self.standard, portfolio or self._portfolio(), method or s.credibility, **options | changes
        )

    def _portfolio(self) -> MortalityData:
        if self.portfolio is None:
            raise InputError("the study has no portfolio")
        return self.portfolio

    @cached_property
    def credibility_methods(self) -> dict[str, Credibility]:
        """The portfolio's factors by each method that its data and the population's allow."""
        methods = {method: self.credibility(method) for method in ("smooth", "limited_fluctuation")}
        with suppress(InputError):  # its prior needs the population's dispersion, which may not be estimable
            methods["poisson_gamma"] = self.credibility("poisson_gamma")
        if self._portfolio().amounts:
            methods["limited_fluctuation_amounts"] = self.credibility("limited_fluctuation_amounts")
        return methods

    def held_out(self) -> HeldOut:
        """How well each credibility method, and none, predicts the last quarter of the years."""
        methods = {"none": partial(self.credibility, "poisson_gamma", phi=0)}
        methods |= {method: partial(self.credibility, method) for method in self.credibility_methods}
        return held_out(self._portfolio(), self.credibility_methods["smooth"].experience, methods)

    def check(self) -> None:
        """Raise InputError for any fault in the settings and files that can be met without a notebook."""
        s = self.settings
        for key, path in self.files.items():
            if key == "previous" and not path.is_file():
                raise InputError(
                    f"previous: {path.parent} is not a report folder, as it has no manifest.json"
                )
            if not path.is_file():
                raise InputError(f"{key}: there is no file {path}")
        if s.templates and not Path(s.templates).is_dir():
            raise InputError(f"templates: there is no folder {s.templates}")
        choose("credibility method", s.credibility, METHODS)
        if self.has_population:
            self._check_model()
        elif s.long_term_rate is not None or s.peers:
            raise InputError("peers and long_term_rate need a population; a table has `improvement`")
        _ = self.book
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # the report gives them
            self.annuity(self.basis, max(self.age, self.basis.ages[0]))
        if self.portfolio:
            self.credibility()

    def _check_model(self) -> None:
        for structure in self.structures.values():
            for age_function in filter(callable, (*structure.period, structure.cohort)):
                age_function(self.data.ages.to_numpy(float))
        if self.year <= self.data.years[-1]:
            raise InputError(
                f"valuation_date {self.valuation_date} lies within the data, "
                f"which ends in {self.data.years[-1]}; end `years` before it"
            )
        self.annuity(self.projection)
        if self.settings.forecast != "model":  # these refuse some settings that only paths read
            self.simulate(self.forecast, n=1)
        _ = self.published

    @spelt_out(TYPES, "unchanged")
    def save(self, **settings: object) -> None:
        """Write settings to the study file, so that every chapter and the report use them.

        With none given, those in `changed` are saved. None restores a key's default. The study is first
        checked as it would then be, and if that fails nothing is written. Comments and order are kept.
        A study with no file gets a study.yaml in this folder.
        """
        from lcteach.study.saving import write_changes  # ruamel.yaml is needed nowhere else

        own = {key: getattr(self.settings, key) for key in self.changed}
        changes = anchored(settings or own, Path.cwd(), self.folder)
        file = self.folder / (self.file.name if self.file else "study.yaml")
        values = stored_values(file if self.file or file.exists() else None)  # another chapter may have saved
        before, after = resolved(values, file.name), resolved(values | changes, "save")
        # A cell that saves what is saved already may stay in a notebook.
        if any(differs(key, before, after) for key in TYPES) or (changes and not self._locked(file)):
            if reason := self._locked(file):
                raise InputError(reason)
            self.under(after).check()
            written = as_written(validated(changes, "save"), self.folder)
            write_changes(file, {key: None if changes[key] is None else written[key] for key in changes})
        fresh = Study(file if file.exists() else None, **{k: v for k, v in own.items() if k not in changes})
        vars(self).clear()
        vars(self).update(vars(fresh))

    def _locked(self, file: Path) -> str | None:
        if in_report():  # the other chapters have read the file already
            return "a report cannot change its own study; save in JupyterLab first, or take study.save out"
        if (self.folder / "manifest.json").is_file() and (self.folder / "results.json").is_file():
            return f"{file} is the record of a finished report; save to the study that it was made from"
        return None

    def __repr__(self) -> str:
        model = as_written(self.settings)["model"]
        return f"<Study {self.settings.title!r}: {model}, {self.settings.family}>"

    def _repr_html_(self) -> str:
        defaults = as_written(validated({}, "defaults"))
        facts = {
            key: f"{value}{' (not saved)' * (key in self.changed)}"
            for key, value in as_written(self.settings).items()
            if value != defaults[key] or key in ("model", "family", *self.changed)
        }
        title = f"Study in {self.file.name}" if self.file else "Study with no file"
        return summary(title, facts, "See .data, .fit, .projection and .paths; .save(...) changes the file.")
