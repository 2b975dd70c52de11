"""Why a setting does not move a study's value."""

from lcteach.study.settings import KEYS, Stage
from lcteach.study.stages import Stages

_OF_A_POPULATION = (Stage.MODEL, Stage.FORECAST, Stage.PEERS, Stage.PROJECTION)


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
    if key == "interest" and s.yield_curve:
        return "the yield_curve is used in place of the flat rate"
    if stage in (Stage.CREDIBILITY, Stage.RATING, Stage.PORTFOLIO) and not s.portfolio:
        return "the study has no portfolio"
    if key == "prior_phi" and s.credibility != "poisson_gamma":
        return "it is for credibility: poisson_gamma"
    if key == "credibility_standard" and not s.credibility.startswith("limited"):
        return "it is for credibility: limited_fluctuation"
    if stage in (Stage.SIMULATION, Stage.CAPITAL):
        return "it bears on the ranges or the capital, and not on the best estimate"
    if stage in (Stage.REPORT, Stage.PREVIOUS) or key == "horizon":
        return "it bears only on what the report shows"
    return None
