"""The chapter on fitting."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach import Fit, Study
from lcteach.errors import Doubt
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters
from lcteach.show.outputs import figure, finding, moved_to, record, table, text
from lcteach.show.sections import voice
from lcteach.show.sexes import NAMES, Each, apart, each

_DESCRIBED = ("model", "family", "link", "converged", "xc")
_MEASURED = ("deviance", "loglik", "n_params", "n_obs", "parameters")


def estimators(fits: Mapping[str, Fit], refused: Iterable[str] = ()) -> None:
    """Set side by side the Lee-Carter `fits` of each method, and say why any was `refused`.

    >>> show.estimators(*study.lee_carter)
    Table: Lee-Carter by each method, for men. On the same cells, ...
    """
    for reason in refused:
        text(reason)
    if not fits:
        return
    rows = [(fit.n_obs, fit.n_params, fit.loglik, fit.converged) for fit in fits.values()]
    columns = ["cells", "parameters", "log-likelihood", "converged"]
    methods = pd.DataFrame(rows, pd.Index(fits, name="method"), columns)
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


def fitted_model(study: Each[Study], fit: Each[Fit]) -> None:
    """State a `fit`, whether it is that of the `study`, and its warnings; then draw its parameters.

    >>> show.fitted_model(study, study.fit)
    The study uses LC, Poisson: log m = α(x) + β(x) κ(t). It has 149 free ...
    """
    fits, usual = each(fit), voice.is_own(fit, study, "fit")
    first, size = fits.first, fits.words("{0.n_params} free parameters on {0.n_obs:,} cells")
    words = f"{voice.subject(study, usual).capitalize()} uses {first.label}: {first.formula}. It has {size}."
    if each(study).first.settings.forecast != "model":
        words += " It describes the data; what is projected is chosen later."
    text(words)
    state = fits.words(lambda one: "converged" if one.converged else "did not reach a sound optimum")
    if first.family != "gaussian":
        deviance = fits.words("{0.dispersion:.2f}")
        state += f". Its deviance per degree of freedom is {deviance}, where chance alone would give 1"
    finding(f"The fit of {first.model} {state}.")
    with moved_to("appendix"):
        text(fits.map(lambda one: " ".join(one.notes)).where())
    voice.own_result(usual, first.description)
    voice.warn_of(fits)
    if fits.where(lambda one: one.gamma is not None and one.weights.iloc[0, -1] > 0):
        words = "The youngest cohort's effect rests on one cell, yet starts the projection."
        voice.advise(study, [Doubt(f"{words} Set clip_cohorts: 3.", {"clip_cohorts": 3})])
    for (one,) in apart(fits):
        record(**{name: getattr(one, name) for name in _DESCRIBED + _MEASURED})
    figure(fits.map(parameters), "The fitted parameters, on the scale of the link.")
    ends = fits.map(lambda one: one.m.dropna(axis=1, how="all").ffill(axis=1).bfill(axis=1))
    changes = ends.map(lambda m: m.iloc[:, -1] / m.iloc[:, 0] - 1)
    lower = changes.words(lambda change: f"{(change < 0).sum()} of the {len(change)} ages")
    span = changes.words(
        lambda c: f"from {c.min():+.1%} at age {c.idxmin()} to {c.max():+.1%} at {c.idxmax()}"
    )
    years = ends.first.columns
    text(
        f"From {years[0]} to {years[-1]} these parameters lower the rate at {lower}. The change runs {span}."
    )
    if first.engine.spec.scale == "age":
        scales = fits.map(lambda one: chart(Panel("Scale", points=one.scale, rule=1)))
        figure(scales, "The multiple of the family's variance at each age.")


def fitted_rates(study: Each[Study], fit: Each[Fit]) -> None:
    """Draw the rates of a `fit` through the observed ones; the slider starts at the age of the `study`.

    >>> show.fitted_rates(study, study.fit)
    Figure: Observed and fitted rates at age 65.
    """

    def draw(own: Fit, age: int) -> Figure:
        crude = own.data.m.loc[age]
        points, lines = {"Observed": crude[crude > 0]}, {"Fitted": own.m.loc[age]}
        return chart(Panel(voice.RATE, points=points, lines=lines, log=True))

    slider = voice.age_slider(each(study).first, each(fit).first.data)
    explore(voice.for_each(draw, fit), "Observed and fitted rates at age {age}.", age=slider)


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
        "The parameters of the candidate {model}." + voice.whose(study),
        model=(sound, [*with_cohort, *sound][0]),
    )
