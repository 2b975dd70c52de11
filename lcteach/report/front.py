"""What the report says around the chapters: the basis, and the disclosures."""

from contextlib import suppress
from typing import Any

import pandas as pd

from lcteach.errors import InputError, runs
from lcteach.study.analysis import Study
from lcteach.study.liabilities import Liabilities
from lcteach.study.own_code import reference, structure

_UNSTATED = "Not stated in the study file."
_WEAKNESSES = (
    "The model extrapolates past trends, and foresees no medical, social or epidemic change beyond what the "
    "fitted years show. Rates above the last fitted age are an assumption. "
    "Results depend on the model and the "
    "years chosen. The capital figures cover mortality, longevity and catastrophe risk only."
)


def basis(study: Study) -> list[list[str]]:
    s, data, fit, projection = study.settings, study.data, study.fit, study.projection
    population = ", ".join(filter(None, [data.label, data.sex, f"ages {runs(data.ages)}", runs(data.years)]))
    named = ((name.rstrip("0123456789"), model) for name, model in projection.dynamics["model"].items())
    models = "; ".join(dict.fromkeys(f"{model} for {name}" for name, model in named))
    dynamics = f"{models}, from the {s.jump_off} rates of {projection.jump_off_year}"
    dynamics += f"; estimated on the last {s.lookback} years" * bool(s.lookback)
    dynamics += f"; shock years {runs(s.shock_years)} left out" * bool(s.shock_years)
    interest = "a yield curve" if isinstance(study.interest, pd.Series) else f"{100 * s.interest:g}% interest"
    portfolio = "None"
    if study.portfolio:
        method = s.credibility.replace("_", " ")
        portfolio = f"{study.portfolio.label}, {runs(study.portfolio.years)}; {method} credibility"
    return [
        ["Population", population],
        ["Model", f"{fit.label}: {fit.formula}"],
        ["Projection", dynamics[0].upper() + dynamics[1:]],
        ["Valuation", f"{study.valuation_date}, at {interest}, in {s.timing}; closed by {study.closure}"],
        ["Portfolio", portfolio],
        *_own_code(study),
    ]


def _own_code(study: Study) -> list[list[str]]:
    s = study.settings
    uses: list[str] = []
    for own in study.own_code:
        if own == reference(s.prepare or ""):
            studies = [study]
            with suppress(InputError):  # a book that cannot be valued uses no other sex's data
                studies += Liabilities(study).studies.values()
            uses += dict.fromkeys(one.population.notes[-1] for one in studies)
        else:
            role = "the model" if own == reference(s.model) else "the candidate"
            uses.append(f"{own} defines {role} {structure(own).name}.")
    words = f"{' '.join(uses)} The report's folder holds a copy of this code, which is not part of lcteach"
    return [["Own Python", words]] if uses else []


def disclosures(study: Study, results: dict[str, Any], departures: list[str]) -> list[list[str]]:
    """What ASOP 41 and 56 ask a report to disclose. `departures` are the chapters' own choices."""
    s = study.settings
    sources = [*study.data.sources, *(study.portfolio.sources if study.portfolio else ())]
    uncertainty = "Except as under Departures, intervals" if departures else "Intervals"
    uncertainty += f" come from {s.simulations:,} paths with seed {s.seed}. "
    if held := results.get("simulation", {}).get("sources"):
        uncertainty += f"Unless a caption says otherwise they hold: {', '.join(held)}. "
        uncertainty += f"Parameter uncertainty is by the {s.strategy} strategy. " * ("parameters" in held)
    uncertainty += (
        "The portfolio's annuity adds the experience factor, and the best estimate individual deaths as well."
        * bool(study.portfolio)
    )
    return [
        ["Purpose", s.purpose or _UNSTATED],
        ["Intended users", s.users or _UNSTATED],
        ["Responsible", s.responsible or _UNSTATED],
        [
            "Data",
            f"{'; '.join(source.rstrip('.') for source in sources)}. The data is checked by program, "
            "not audited.",
        ],
        ["Date of the data", s.data_date or f"{_UNSTATED} The last year used is {study.data.years[-1]}."],
        ["Methods and assumptions", " ".join(f"{name}: {value}." for name, value in basis(study)[1:])],
        *[["Departures", " ".join(departures)]] * bool(departures),
        ["Assumptions set by", s.assumptions_set_by or _UNSTATED],
        ["Uncertainty", uncertainty.strip()],
        ["Known weaknesses", f"{_WEAKNESSES} {s.limitations or ''}".strip()],
        ["Reliance on others", s.reliance or _UNSTATED],
    ]
