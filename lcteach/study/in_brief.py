"""A valuation's assumption and its value by status, for this report and for the previous one."""

from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from lcteach.errors import InputError
from lcteach.study import equivalents
from lcteach.study.accounts import too_few_to_disclose
from lcteach.study.analysis import with_stages
from lcteach.study.liabilities import Liabilities, valued_of
from lcteach.study.long_term_rates import improvements_worth
from lcteach.study.previous import read_previous

_ORDER = ["pensioner", "deferred", "dependant", "assured"]


class Brief(NamedTuple):
    by_sex: pd.DataFrame  # as `equivalents.by_sex` gives it
    improvement: float | None  # the long-term or flat rate that the improvements are worth
    by_status: pd.DataFrame  # lives, best estimate and duration; with a row "all" if there are several


def brief_of(liabilities: Liabilities) -> Brief:
    by_sex = equivalents.by_sex(valued_of(liabilities))
    return Brief(by_sex, improvements_worth(liabilities), _by_status(liabilities))


def _by_status(liabilities: Liabilities) -> pd.DataFrame:
    found = liabilities.best_estimate_by("status")[["lives", "best estimate", "duration"]]
    found = found.loc[[status for status in _ORDER if status in found.index]]
    found.loc[too_few_to_disclose(found["lives"]), ["best estimate", "duration"]] = float("nan")
    if len(found) > 1:
        found.loc["all"] = found["lives"].sum(), liabilities.best_estimate, liabilities.valuation().duration
    return found


def last_times(liabilities: Liabilities) -> Brief | None:
    """As the previous report stored it. One that stored none is valued again, if its files can be found."""
    if not liabilities.study.settings.previous:
        return None
    previous = read_previous(liabilities.study.stages)
    if stored := previous.results["capital"].get("in_brief"):
        by_sex, by_status = (pd.DataFrame(stored[name], dtype=float).T for name in ("by_sex", "by_status"))
        return Brief(by_sex, stored["improvement"], by_status)
    if not previous.missing:
        with suppress(InputError):
            return brief_of(Liabilities(with_stages(liabilities.study, previous.stages)))
    return None
