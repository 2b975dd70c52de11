"""The chapter on fitting."""

from collections.abc import Iterable, Mapping
from operator import itemgetter

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach import Fit, Study
from lcteach.assess.comparison import loglik_on_common_cells
from lcteach.assess.improvements import yearly_fall_by_member
from lcteach.errors import Doubt
from lcteach.forecast.blending import POOLED, Blend
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters
from lcteach.show.outputs import figure, finding, record, table, text
from lcteach.show.sections import voice
from lcteach.show.sexes import Each, apart, each, every
from lcteach.show.tables import HIDDEN
from lcteach.study.headlines import values_by_blend_member

_DESCRIBED = ("model", "family", "link", "converged", "xc")
_MEASURED = ("deviance", "loglik", "n_params", "n_obs", "parameters")


def estimators(fits: Each[Mapping[str, Fit]], refused: Each[Iterable[str]] = ()) -> None:
    """Set side by side the Lee-Carter `fits` of each method, and say why any was `refused`.

    >>> show.estimators(*study.lee_carter)
    Table: Lee-Carter by each method, with a free α. For men. A higher log-likelihood is a closer ...
    """
    for reason in every(each(refused).map(list)):
        text(reason)
    if not (found := each(fits).where()):
        return
    methods = found.map(_methods)
    who = voice.whose(found.map(lambda by_method: next(iter(by_method.values())).data))
    cells = methods.words(lambda rows: f"{rows['cells'].min():,} cells")
    caption = f"A higher log-likelihood is a closer fit; all are over the same {cells}."
    shown = methods.map(_with_logliks, found.map(loglik_on_common_cells))
    formats = {"log-likelihood": ",.1f", "cells": HIDDEN, "over its own cells": HIDDEN}
    table(shown, f"Lee-Carter by each method, with a free α.{who} {caption}", formats)
    record(lee_carter=methods)
    if svd := found.where(lambda by_method: "SVD" in by_method):
        share = svd.words("{0[SVD].variance_explained:.1%}")
        text(f"Of the variance of log rates about their means by age, the SVD's one term explains {share}.")
    if with_both := found.map(_extra_deviations).where(lambda deviations: len(deviations) == 2):
        drawings = with_both.map(_deviations_chart)
        figure(drawings, f"The root of φ: how far a cell's true rate strays from Lee-Carter's.{who}")


def _methods(fits: Mapping[str, Fit]) -> pd.DataFrame:
    rows = [(fit.n_obs, fit.n_params, fit.loglik, fit.converged) for fit in fits.values()]
    columns = ["cells", "parameters", "log-likelihood", "converged"]
    return pd.DataFrame(rows, pd.Index(fits, name="method"), columns)


def _with_logliks(methods: pd.DataFrame, logliks: list[float]) -> pd.DataFrame:
    """The table of `methods` with these log-likelihoods. The workbook keeps the ones that they replace."""
    return methods.assign(**{"over its own cells": methods["log-likelihood"], "log-likelihood": logliks})


def _extra_deviations(fits: Mapping[str, Fit]) -> list[pd.Series]:
    """The root of φ, in percent, for each Poisson-gamma fit."""
    return [100 * np.sqrt(fit.phi) for fit in fits.values() if fit.phi is not None]


def _deviations_chart(deviations: list[pd.Series]) -> Figure:
    for_all_ages, by_age = deviations
    lines = {"One for all ages": for_all_ages}
    return chart(Panel("Extra standard deviation, %", points={"By age": by_age}, lines=lines))


def blend_members(study: Each[Study]) -> None:
    """Say what the blend of the `study` is made of, and what each member would give alone.

    >>> show.blend_members(lt.Study(forecast="blend"))
    The value rests on a blend of 3 forecasts, with equal weights. ...
    """
    blends, first = each(study).map(lambda one: one.forecast), each(study).first
    values = each(study).map(values_by_blend_member, blends)
    gaps = values.map(itemgetter("against the blend")).words(lambda x: f"{x.min():+.1%} to {x.max():+.1%}")
    finding(
        f"The value rests on a blend of {values.map(len).words()} forecasts, with {blends.words(_weights)}. "
        f"Any one of them alone would move the annuity at {first.age} by {gaps}."
    )
    caption = f"Cohort values at {first.age} on each member of the blend alone."
    table(values, caption, {"life expectancy": ".2f", "annuity": ".3f", "against the blend": "+.1%"})
    caption = "The yearly fall in mortality over the next ten years by each member, and in the long run."
    figure(blends.map(_falls_chart), caption)
    record(members=values)


def _weights(blend: Blend) -> str:
    if not blend.vintage:
        return "equal weights"
    return f"a weight of {blend.weights[POOLED]:.0%} on the pooled trend and equal weights on the rest"


def _falls_chart(blend: Blend) -> Figure:
    lines = {"Long run": blend.long_run} | yearly_fall_by_member(blend, 10)
    return chart(Panel("Yearly fall", lines=lines, rule=0, percent=True))


def fitted_model(study: Each[Study], fit: Each[Fit]) -> None:
    """Describe a `fit`, give its warnings and draw its parameters.

    It also warns if the fit was made in the cell, and so is not the one that the `study` uses.

    >>> show.fitted_model(study, study.fit)
    The study uses LC, Poisson: log m = α(x) + β(x) κ(t). It has 149 free ...
    """
    fits, usual = each(fit), voice.is_own(fit, study, "fit")
    first, size = fits.first, fits.words("{0.n_params} free parameters on {0.n_obs:,} cells")
    words = f"{voice.subject(study, usual).capitalize()} uses {first.label}: {first.formula}. It has {size}."
    if first.engine.spec.alpha == "last":
        words += " Its α is fixed at the last year's crude rates, so it fits that year exactly."
    if each(study).first.settings.forecast != "model":
        words += " It describes the data, but is not what is projected."
    text(voice.called(study, words))
    state = fits.words(lambda one: "converged" if one.converged else "did not reach a sound optimum")
    if first.family != "gaussian":
        deviance = fits.words("{0.dispersion:.2f}")
        meaning = "where chance alone would give 1"
        if first.phi is not None or first.engine.spec.scale == "age":
            meaning = "which is no test, as its variance was fitted to the same cells"
        state += f". Its deviance per degree of freedom is {deviance}, {meaning}"
    finding(f"The fit of {voice.called(study, first.model)} {state}.")
    for note in every(fits.map(lambda one: one.notes)):
        text(voice.called(study, note))
    voice.own_result(usual, first.description)
    voice.warn_of(study, fits)
    if fits.where(lambda one: one.gamma is not None and one.weights.iloc[0, -1] > 0):
        words = "The youngest cohort's effect rests on one cell, yet starts the projection."
        voice.advise(study, [Doubt(f"{words} Set clip_cohorts: 3.", {"clip_cohorts": 3})])
    for (one,) in apart(fits):
        record(**{name: getattr(one, name) for name in _DESCRIBED + _MEASURED})
    figure(fits.map(parameters), "The fitted parameters, on the scale of the link.")
    if first.engine.spec.scale == "age":
        scales = fits.map(lambda one: chart(Panel("Scale", points=one.scale, rule=1)))
        figure(scales, "The multiple of the family's variance at each age.")


def fitted_rates(study: Each[Study], fit: Each[Fit | Blend]) -> None:
    """Draw the rates of a `fit` through the observed ones; the slider starts at the age of the `study`.

    >>> show.fitted_rates(study, study.fit)
    Figure: Observed and fitted rates at age 65.
    """

    def draw(model: Fit | Blend, age: int) -> Figure:
        crude = model.data.m.loc[age]
        points, lines = {"Observed": crude[crude > 0]}, {"Fitted": model.m.loc[age]}
        return chart(Panel(voice.RATE, points=points, lines=lines, log=True))

    slider = voice.age_slider(each(study).first, each(fit).first.data)
    explore(voice.for_each(draw, fit), "Observed and fitted rates at age {age}.", age=slider)


def candidate_parameters(study: Each[Study], fits: Each[Mapping[str, Fit]]) -> None:
    """Draw the parameters of each candidate among the `fits` that has a cohort term, with a menu.

    Nothing is drawn if the model of the `study` has a cohort term, since `fitted_model` shows that one.

    >>> show.candidate_parameters(study, study.candidates[0])
    Figure: The parameters of the candidate H1. For men.
    """

    def converged(candidates: Mapping[str, Fit]) -> dict[str, Fit]:
        return {voice.called(study, name): fit for name, fit in candidates.items() if fit.converged}

    def has_cohort_term(name: str) -> bool:
        return all(name in by_name and by_name[name].gamma is not None for by_name in sound.values())

    sound = each(fits).map(converged)
    names = [name for name in sound.first if has_cohort_term(name)]
    if names and each(study).first.fit.gamma is None:
        explore(
            voice.for_each(lambda by_name, model: parameters(by_name[model]), sound),
            "The parameters of the candidate {model}." + voice.whose(study),
            model=(names, names[0]),
        )
