"""The one test of a study, shared by a form's preview, `save`, `lcteach check` and `lcteach report`."""

import mimetypes
import warnings
from dataclasses import replace
from pathlib import Path

from lcteach import annuity
from lcteach.actuarial.credibility import METHODS
from lcteach.errors import FitWarning, InputError, choose
from lcteach.study.cache import Cache
from lcteach.study.file_paths import files_of
from lcteach.study.previous import read_previous
from lcteach.study.settings import Settings
from lcteach.study.stages import Stages
from lcteach.study.valued import valued_book

_LOGOS = ("image/png", "image/jpeg", "image/svg+xml")


def require_ready(stages: Stages, with_book: bool = True, keep: bool = True) -> None:
    """Raise InputError for any fault in the settings and files that can be met without running a notebook.

    `with_book` is False for a report that leaves out the valuation, and so needs no basis for the book.
    `keep` is False if the valuation will not be asked for again, as a report's kernels make their own.
    """
    s, inputs = stages.settings, stages.inputs
    _require_files(s)
    choose("credibility method", s.credibility, METHODS)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the report gives them
        if inputs.has_population:
            _require_model(stages)
        elif s.long_term_rate is not None or s.peers:
            raise InputError("peers and long_term_rate need a population; a table has `improvement`")
        _ = stages.scope.book, inputs.inflation
        annuity(stages.standard.central(), max(stages.scope.age, stages.standard.ages[0]), **stages.terms)
        if inputs.portfolio:
            _ = stages.segment.factors
        if with_book:
            book = valued_book(stages)
            for one_sex in book.by_sex.values():
                if one_sex is not stages and inputs.has_population:
                    _require_model(one_sex)
            _ = (book if keep else replace(book, cache=Cache())).valuation
    if s.previous:
        read_previous(stages)


def _require_files(s: Settings) -> None:
    for key, path in files_of(s).items():
        if key == "previous" and not path.is_file():
            raise InputError(f"previous: {path.parent} is not a report folder, as it has no manifest.json")
        if not path.is_file():
            raise InputError(f"{key}: there is no file {path}")
    if s.templates and not Path(s.templates).is_dir():
        raise InputError(f"templates: there is no folder {s.templates}")
    if s.logo and mimetypes.guess_type(s.logo)[0] not in _LOGOS:
        raise InputError(f"logo: {s.logo} is not a PNG, JPEG or SVG file")


def _require_model(stages: Stages) -> None:
    data, scope = stages.inputs.data, stages.scope
    for structure in stages.fits.structures.values():
        for age_function in filter(callable, (*structure.period, structure.cohort)):
            age_function(data.ages.to_numpy(float))
    if scope.year <= data.years[-1]:
        raise InputError(
            f"valuation_date {scope.date} lies within the data, "
            f"which ends in {data.years[-1]}; end `years` before it, as in "
            f"years: [{data.years[0]}, {scope.year - 1}]"
        )
    _ = stages.fits.fit  # the chapters show it, though the forecast may be another
    annuity(stages.population.projection, scope.age, **stages.terms)
    if not stages.forecast.is_own_model:  # the blend and Li-Lee refuse some settings that only paths read
        stages.population.simulate(stages.forecast.source, n=1)
    _ = stages.inputs.published
