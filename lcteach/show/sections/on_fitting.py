"""The chapter on fitting."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach.models.result import Fit
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters
from lcteach.show.outputs import figure, finding, record, table, text, warning
from lcteach.show.routing import moved_to
from lcteach.show.sections.voice import RATE, advise, age_slider, own_result, subject, whose
from lcteach.show.sexes import NAMES
from lcteach.study.analysis import Study


def estimators(fits: Mapping[str, Fit], refused: Iterable[str] = ()) -> None:
    """Set side by side the Lee-Carter `fits` of each method, and say why any was `refused`.

    >>> show.estimators(*study.lee_carter)
    Table: Lee-Carter by each method, for men. On the same cells, ...
    """
    for reason in refused:
        text(reason)
    if not fits:
        return
    rows = {
        name: {
            "cells": f.n_obs,
            "parameters": f.n_params,
            "log-likelihood": f.loglik,
            "converged": f.converged,
        }
        for name, f in fits.items()
    }
    methods = pd.DataFrame(rows).T.rename_axis("method")
    sex = next(iter(fits.values())).data.sex
    who = f", for {NAMES[sex].lower()}" if sex in NAMES else ""
    caption = f"Lee-Carter by each method{who}. On the same cells, a higher log-likelihood is a closer fit."
    table(methods, caption, {"log-likelihood": ",.1f"})
    record(lee_carter=methods)
    if "SVD" in fits:
        share = fits["SVD"].variance_explained
        text(
            f"The SVD's one term explains {share:.1%} of the variance of log rates about their means by age."
        )
    strays = {fit.family: 100 * np.sqrt(fit.phi) for fit in fits.values() if fit.phi is not None}
    if len(strays) == 2:
        one, each = strays["negbin"], strays["negbin_age"]
        panel = Panel("Extra standard deviation, %", points={"By age": each}, lines={"One for all ages": one})
        figure(chart(panel), f"The root of φ: how far a cell's true rate strays from Lee-Carter's{who}.")
        text(
            f"With one dispersion, true rates stray from the model by about {one.iloc[0]:.1f}%. By age, "
            f"{(each == 0).sum()} of the {len(each)} estimates are zero, where Poisson variance is enough."
        )


def fitted_model(study: Study, fit: Fit) -> None:
    """State a `fit`, whether it is that of the `study`, and its warnings; then draw its parameters.

    >>> show.fitted_model(study, study.fit)
    The study uses LC, Poisson: log m = α(x) + β(x) κ(t). It has 149 free ...
    """
    state = "converged" if fit.converged else "did not reach a sound optimum"
    role = " It describes the data; what is projected is chosen later." * (study.settings.forecast != "model")
    text(
        f"{subject(study, fit is study.fit).capitalize()} uses {fit.label}: {fit.formula}. It has "
        f"{fit.n_params} free parameters on {fit.n_obs:,} cells.{role}"
    )
    closeness = (
        f", with a deviance of {fit.dispersion:.2f} per degree of freedom, where chance alone would give 1"
    )
    finding(f"The fit of {fit.model} {state}{closeness * (fit.family != 'gaussian')}.")
    if fit.notes:
        with moved_to("appendix"):
            text(" ".join(fit.notes))
    own_result(fit is study.fit, fit.description)
    for message in fit.warnings:
        warning(message)
    if fit.gamma is not None and fit.weights.iloc[0, -1] > 0:
        words = (
            "The youngest cohort's effect rests on one cell, yet starts the projection. Set clip_cohorts: 3."
        )
        advise(study, words, clip_cohorts=3)
    record(model=fit.model, family=fit.family, link=fit.link, converged=fit.converged, xc=fit.xc)
    record(deviance=fit.deviance, loglik=fit.loglik, n_params=fit.n_params, n_obs=fit.n_obs)
    record(parameters=fit.parameters)
    figure(parameters(fit), "The fitted parameters, on the scale of the link.")
    ends = fit.m.dropna(axis=1, how="all").ffill(axis=1).bfill(axis=1)
    change = ends.iloc[:, -1] / ends.iloc[:, 0] - 1
    text(
        f"From {ends.columns[0]} to {ends.columns[-1]} these parameters lower the rate at "
        f"{(change < 0).sum()} of the {len(change)} ages. The change runs from {change.min():+.1%} "
        f"at age {change.idxmin()} to {change.max():+.1%} at age {change.idxmax()}."
    )
    if fit.engine.spec.scale == "age":
        panel = Panel("Scale", points=fit.scale, rule=1)
        figure(chart(panel), "The multiple of the family's variance at each age.")


def fitted_rates(study: Study, fit: Fit) -> None:
    """Draw the rates of a `fit` through the observed ones; the slider starts at the age of the `study`.

    >>> show.fitted_rates(study, study.fit)
    Figure: Observed and fitted rates at age 65.
    """

    def draw(age: int) -> Figure:
        crude = fit.data.m.loc[age]
        points, lines = {"Observed": crude[crude > 0]}, {"Fitted": fit.m.loc[age]}
        return chart(Panel(RATE, points=points, lines=lines, log=True))

    explore(draw, "Observed and fitted rates at age {age}.", age=age_slider(study, fit.data))


def candidate_parameters(study: Study, fits: Mapping[str, Fit]) -> None:
    """Draw the parameters of the candidate `fits`, first of one with a cohort term that the `study` lacks.

    >>> show.candidate_parameters(study, study.candidates[0])
    Figure: The parameters of the candidate H1. For men.
    """
    sound = {name: fit for name, fit in fits.items() if fit.converged} or {study.fit.model: study.fit}
    if study.fit.gamma is not None:  # a cohort effect has been shown
        return
    with_cohort = [name for name, fit in sound.items() if fit.gamma is not None and name != study.fit.model]
    explore(
        lambda model: parameters(sound[model]),
        "The parameters of the candidate {model}." + whose(study),
        model=(sound, [*with_cohort, *sound][0]),
    )
