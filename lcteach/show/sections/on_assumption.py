"""The chapter on the best estimate: its mortality basis in brief, and whose benefits it is for."""

import pandas as pd

from lcteach import Liabilities
from lcteach.show.outputs import optional, record, table, text
from lcteach.show.sections import voice
from lcteach.show.sexes import NAMES
from lcteach.show.tables import rounded
from lcteach.study import in_brief
from lcteach.study.equivalents import LATER, NOW, PERCENTAGE, UNIMPROVED, YOUNGER_BY

_WHO = {"pensioner": "Pensioners", "deferred": "Deferred members", "dependant": "Dependants"}
_WHO |= {"assured": "Lives assured", "all": "All"}


def assumption(liabilities: Liabilities) -> None:
    """Give the mortality basis of the `liabilities` as accounts state it, and their value by status.

    If the study names a previous report, last time's figures stand beside them.

    >>> show.assumption(liabilities)
    Table: The members' mortality in brief. ...
    """
    with optional("The basis in brief"):
        now, then = in_brief.brief_of(liabilities), in_brief.last_times(liabilities)
        _mortality(liabilities, now, then)
        if len(now.by_status) > 1:
            _by_status(liabilities, now, then)
        record(in_brief={"by_sex": now.by_sex, "improvement": now.improvement, "by_status": now.by_status})


def _mortality(liabilities: Liabilities, now: in_brief.Brief, then: in_brief.Brief | None) -> None:
    study = liabilities.study
    age, standard = study.age, study.stages.standard.name
    labels = {
        PERCENTAGE: f"Death rates as a percentage of the {standard}'s",
        NOW: f"Life expectancy at {age}, for someone of {age} now",
        LATER: f"Life expectancy at {age}, for someone of {age - YOUNGER_BY} now",
        UNIMPROVED: f"Life expectancy at {age}, with no future improvement",
    }
    times = {"this time": now, "last time": then} if then else {"value": now}
    columns = {}
    for name, brief in times.items():
        figures = brief.by_sex.reindex(
            index=now.by_sex.index, columns=list(labels)
        )  # as stored, they are sorted
        figures[PERCENTAGE] *= 100
        columns[name] = figures.T.rename(labels).unstack()
    caption = (
        "The members' mortality in brief. Each percentage, used at every age in place of the experience, "
        "gives that sex the same value. Life expectancy is in years, and is weighed by pensions."
    )
    found = pd.DataFrame(columns).rename(index={"": "all"}).rename_axis(["sex", "figure"])
    table(found, caption, ".1f", missing="that no such figure can be found")
    names = {NAMES.get(sex, "all").lower(): one for sex, one in liabilities.studies.items()}
    if study.table:
        words = "; ".join(f"for {who}, {one.table.description}" for who, one in names.items() if one.table)
        words = words.removeprefix("for all, ")
        text(f"The basis is: {words}. The percentage is of the published rates, before any multiplier.")
    if now.improvement is not None:
        kind = "a flat yearly fall in mortality" if study.table else "a long-term rate"
        words = f"The improvements are worth as much as {kind} of {rounded(now.improvement, '.2%')}"
        words += "" if study.table else f" a year, reached over {study.settings.convergence} years"
        if then and then.improvement is not None:
            words += f"; last time it was {rounded(then.improvement, '.2%')}"
        meaning = (
            ""
            if study.table
            else " That rate, in place of the forecast's own later years, gives the same value."
        )
        text(f"{words}.{meaning}")


def _by_status(liabilities: Liabilities, now: in_brief.Brief, then: in_brief.Brief | None) -> None:
    found, money = now.by_status, voice.money_of(liabilities)
    if then:
        last = then.by_status[["best estimate", "duration"]].add_suffix(" last time")
        found = found.join(last)
    formats = {name: money if "best" in name else ".1f" for name in found} | {"lives": ",.0f"}
    caption = "The best estimate by status, with expenses. A member's includes any spouse's pension to come."
    shown = found.rename(index=_WHO).rename_axis("status")
    table(shown, caption, formats, missing="that the figure could describe a few members, or there were none")
