"""Why a setting does not move a study's value."""

from collections.abc import Iterator

from lcteach.errors import Doubt, runs
from lcteach.study.settings import KEYS, Stage
from lcteach.study.stages import Stages

_OF_A_POPULATION = (Stage.MODEL, Stage.FORECAST, Stage.PEERS, Stage.PROJECTION)
_OF_THE_BLEND = ("pooled_trend", "link_sexes")

_TO_EXCLUDE = "To leave years out of the portfolio's experience, set portfolio_exclude"
_TO_START = "To keep the experience to later years, set portfolio_start"
# Keys that someone would set in order to move the value, each with the setting that does.
_INSTEAD = {
    "years": _TO_START,
    "lookback": _TO_START,
    "shock_years": _TO_EXCLUDE,
    "exclude_years": _TO_EXCLUDE,
    "exclude_cohorts": "To leave members out, take them out of their file",
    "ages": "The table's own ages are used; to value younger lives, set younger_lives: extend",
    **dict.fromkeys(["model", "arima", "jump_off"], "For a table's future rates, set improvement"),
    **dict.fromkeys(["convergence", "taper_ages"], "Set long_term_rate, or on a table improvement"),
    **dict.fromkeys(["portfolio_start", "reporting_delay", "portfolio_end"], "Name the records as portfolio"),
    **dict.fromkeys(_OF_THE_BLEND, "Set forecast: blend, with a population"),
    "portfolio_exclude": "For a population's years, set shock_years",
    "rating_bands": "Set rating: [amount], with a portfolio",
    "credibility_standard": "Set credibility: limited_fluctuation, with a portfolio",
}


def idle_settings(stages: Stages) -> Iterator[Doubt]:
    """A doubt for each of those keys that is set, and does nothing at all."""
    for key, instead in _INSTEAD.items():
        of_a_population = KEYS[key].stage in (*_OF_A_POPULATION, Stage.CELLS)
        needs_another = key in ("convergence", "taper_ages", *_OF_THE_BLEND)
        if of_a_population and stages.inputs.has_population and not needs_another:
            continue  # it bears on the fit that is shown, or on the risk, if not on the best estimate
        if key in _OF_THE_BLEND and stages.inputs.has_population and stages.settings.forecast == "blend":
            continue  # likewise, beside a table
        if getattr(stages.settings, key) != KEYS[key].default and (why := why_idle(stages, key)):
            yield Doubt(f"The setting {key} has no effect, because {why}. {instead}.", check=f"unused_{key}")


def _years_observed(stages: Stages) -> range:
    if seen := stages.inputs.observation:
        return range(int(seen.periods.middles[0]), int(seen.periods.middles[-1]) + 1)
    years = stages.inputs.portfolio_cells.years
    return range(years[0], years[-1] + 1)


def why_idle(stages: Stages, key: str) -> str | None:
    """Why this key has no effect on the best estimate, as the end of a sentence; None if it may have one."""
    s, stage = stages.settings, KEYS[key].stage
    if not stages.inputs.has_population and (stage in _OF_A_POPULATION or key in ("ages", "years")):
        return "the study is on a table alone, so no model is fitted"
    if s.table and (stage in _OF_A_POPULATION or key in ("ages", "years")):
        return "the book is valued on the table, and the population gives only the risk around it"
    if key == "candidates":
        return "the candidates are only compared with the model"
    if stage is Stage.MODEL and key != "exclude_years" and s.forecast != "model":
        return f"under forecast: {s.forecast}, the study's model only describes the data"
    if key in ("convergence", "taper_ages") and s.long_term_rate is None:
        return "there is no long_term_rate to move to"
    if key in _OF_THE_BLEND and s.forecast != "blend":
        return "it is for the blend"
    if key == "interest" and s.yield_curve:
        return "the yield_curve is used in place of the flat rate"
    if stage in (Stage.CREDIBILITY, Stage.RATING, Stage.PORTFOLIO, Stage.WINDOW) and not s.portfolio:
        return "the study has no portfolio"
    if (
        key == "portfolio_exclude"
        and (years := _years_observed(stages))
        and not set(s.portfolio_exclude) & set(years)
    ):
        return f"the portfolio's years are {runs(years)}"
    if key == "rating_bands" and "amount" not in map(str.lower, s.rating):
        return "the study does not rate by amount"
    if key == "prior_phi" and s.credibility != "poisson_gamma":
        return "it is for credibility: poisson_gamma"
    if key == "credibility_standard" and not s.credibility.startswith("limited"):
        return "it is for credibility: limited_fluctuation"
    if stage in (Stage.SIMULATION, Stage.CAPITAL):
        return "it bears on the ranges or the capital, and not on the best estimate"
    if stage in (Stage.REPORT, Stage.PREVIOUS) or key == "horizon":
        return "it bears only on what the report shows"
    return None
