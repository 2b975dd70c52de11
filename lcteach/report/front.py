"""What the report says around the chapters: the basis, and the disclosures."""

from typing import Any

from lcteach import Study
from lcteach.display import day, listing
from lcteach.errors import runs
from lcteach.show.sections.voice import called
from lcteach.study.liabilities import studies_by_sex
from lcteach.study.lives import of_dependants
from lcteach.study.own_code import reference, structure
from lcteach.study.settings import TABLES

_UNSTATED = "Not stated in the study file."
_WEAKNESSES = (
    "The model extrapolates past trends, and foresees no medical, social or epidemic change beyond what the "
    "fitted years show. Rates above the last fitted age are an assumption. Results depend on the model and "
    "the years chosen."
)
_OF_TABLES = "A published table describes other lives than these, and its improvements are an assumption."
_RISKS = "The capital figures cover only mortality, longevity and catastrophe risk, and that of any expenses."


def basis(study: Study) -> list[list[str]]:
    """The summary's table of what the figures rest on, as rows of a heading and its words."""
    s = study.settings
    interest = f"{100 * s.interest:g}% interest"
    if curve := study.stages.inputs.curve:
        which = ", ".join(filter(None, [s.currency, day(curve.date) if curve.date else ""]))
        interest = f"a yield curve ({which})" if which else "a yield curve"
        interest += f" of {curve.rates[10]:.2%} at ten years" if 10 in curve.rates else ""
        added = ["the volatility adjustment"] if s.volatility_adjustment else []
        added += [f"a spread of {s.interest_spread:+.2%}"] if s.interest_spread else []
        interest += f" with {listing(added)}" if added else ""
    valuation = f"{day(study.valuation_date)}, at {interest}, in {s.timing}"
    if s.inflation is not None:
        rate = f"of {s.inflation:.2%}" if isinstance(s.inflation, float) else "by a curve"
        if (prices := study.stages.inputs.inflation_curve) and 10 in prices.rates:
            rate += f" of {prices.rates[10]:.2%} at ten years"
        valuation += f", with inflation {rate}"
        valuation += f" with a spread of {s.inflation_spread:+.2%}" if s.inflation_spread else ""
    if s.mortality_multiplier != 1:
        valuation += f", with every death rate at {100 * s.mortality_multiplier:g}% of the basis"
    if s.exact_ages:
        valuation += ", with exact ages"
    if not s.table:
        valuation += f"; closed by {study.closure}"
    portfolio = "None"
    if study.portfolio:
        method = s.credibility.replace("_", " ")
        years = runs(year for year in study.portfolio.years if year not in s.portfolio_exclude)
        portfolio = f"{study.portfolio.label}, {years}; {method} credibility"
        if study.portfolio.groups and method == "smooth":
            portfolio += f", rated by {listing(study.portfolio.groups.levels)}"
    no_model = [["Model", "None: the study has no population, so the chapters that need a fit are left out"]]
    rows = [*_model(study), *_tables(study)] if study.has_population else [*_tables(study), *no_model]
    return [*rows, ["Valuation", valuation], ["Portfolio", portfolio], *_own_code(study)]


def _model(study: Study) -> list[list[str]]:
    """The rows for the population and its projection, and for the model if that is what is projected."""
    s, data, fit, forecast = study.settings, study.data, study.fit, study.stages.forecast
    sexes = listing(filter(None, studies_by_sex(study)))
    population = ", ".join(filter(None, [data.label, sexes, f"ages {runs(data.ages)}", runs(data.years)]))
    dynamics = forecast.description(study.projection, s.jump_off)
    if s.lookback:
        dynamics += f"; estimated on the last {s.lookback} years"
    if s.shock_years:
        dynamics += f"; shock years {runs(s.shock_years)} left out"
    if s.long_term_rate is not None:
        dynamics += f"; moving to a long-term rate of {100 * s.long_term_rate:g}% over {s.convergence} years"
    model = [["Model", f"{called(study, fit.label)}: {fit.formula}"]] if forecast.is_own_model else []
    return [["Population", population], *model, ["Projection", dynamics[0].upper() + dynamics[1:]]]


def _tables(study: Study) -> list[list[str]]:
    """A row that names the published tables used, if there are any."""
    named = []
    for one in studies_by_sex(study).values():
        for whom, valued in {
            "lives": one.stages,
            "dependants and spouses": of_dependants(one.stages),
        }.items():
            if valued and valued.inputs.table:
                named.append(f"{(one.sex or 'all').capitalize()} {whom}: {valued.inputs.table.description}")
    return [["Valued on", ". ".join(named)]] if named else []


def _own_code(study: Study) -> list[list[str]]:
    """A row that says what the analyst's Python does in the study, if there is any."""
    s = study.settings
    uses: list[str] = []
    for code in study.own_code:
        if code == reference(s.prepare or ""):
            uses += dict.fromkeys(one.population.notes[-1] for one in studies_by_sex(study).values())
        else:
            role = "the model" if code == reference(s.model) else "the candidate"
            uses.append(f"{code} defines {role} {structure(code).name}.")
    words = f"{' '.join(uses)} The report's folder holds a copy of this code, which is not part of lcteach"
    return [["Own Python", words]] if uses else []


def disclosures(study: Study, results: dict[str, Any], departures: list[str]) -> list[list[str]]:
    """What ASOP 41 and 56 ask a report to disclose, as rows of a heading and its words.

    results: as in results.json. departures: a sentence for each chapter that did not follow the study file.
    """
    s = study.settings
    read = [study.data if study.has_population else None, study.portfolio, *study.peers]
    sources = [source for data in read if data for source in data.sources]
    named = (*TABLES, "model_points", "yield_curve", "inflation")
    sources += dict.fromkeys(path.name for key, path in study.files.items() if key.startswith(named))
    last = f" The last year used is {study.data.years[-1]}." if study.has_population else ""
    weaknesses = _OF_TABLES if s.table else _WEAKNESSES
    weaknesses += " The experience factors are assumed never to change." if study.portfolio else ""
    cited = "; ".join(source.rstrip(".") for source in sources)
    rows = {
        "Purpose": s.purpose or _UNSTATED,
        "Intended users": s.users or _UNSTATED,
        "Responsible": s.responsible or _UNSTATED,
        "Data": f"{cited}. The data is checked by program, not audited.",
        "Date of the data": s.data_date or _UNSTATED + last,
        "Methods and assumptions": "As under Basis in the summary, and in each chapter.",
        "Departures": " ".join(departures),
        "Assumptions set by": s.assumptions_set_by or _UNSTATED,
        "Uncertainty": _uncertainty(study, results.get("simulation", {}).get("sources", ()), departures),
        "Known weaknesses": f"{weaknesses} {_RISKS} {s.limitations or ''}".strip(),
        "Reliance on others": s.reliance or _UNSTATED,
    }
    return [[name, words] for name, words in rows.items() if words]


def _uncertainty(study: Study, held: list[str], departures: list[str]) -> str:
    """How the intervals were simulated. `held` names the sources of uncertainty in the paths."""
    s = study.settings
    if not study.has_population:
        return (
            f"Simulated intervals come from {study.fewer_paths:,} draws with seed {s.seed}, of individual "
            "deaths and of any experience factor. None holds trend risk."
        )
    words = "Except as under Departures, intervals" if departures else "Intervals"
    words += f" come from {s.simulations:,} paths with seed {s.seed}."
    if held:
        words += f" Unless a caption says otherwise they allow for {listing(held)}."
    if "parameters" in held:
        words += f" Parameter uncertainty is by the {s.strategy} strategy."
    if study.portfolio:
        words += " The portfolio's annuity adds the experience factor,"
        words += " and the best estimate individual deaths as well."
    return words
