"""The members' data, with which the chapter on portfolio credibility opens."""

from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from lcteach import Experience, Liabilities, Study
from lcteach.assess.survival import survival_by_age
from lcteach.display import listing
from lcteach.errors import InputError
from lcteach.show.charts import Panel, chart
from lcteach.show.outputs import figure, optional, record, table, text
from lcteach.show.sections import cautions, voice
from lcteach.show.sexes import BySex, Each, studies_of
from lcteach.show.tables import LIMITS
from lcteach.study import by_status, concentration
from lcteach.study.explanations import THROUGH_TIME
from lcteach.study.history import History, history_of
from lcteach.study.liabilities import valued_of

SPAN = 20  # years, over which the chance of survival is stated


def deaths_through_time(liabilities: Liabilities) -> None:
    """Draw actual over expected deaths through time for the portfolio of the `liabilities`, with its window.

    >>> show.deaths_through_time(liabilities)
    Figure: Actual over expected deaths of all members, with 95% intervals. ...
    """
    with optional("The figure of deaths through time"):
        history = history_of(valued_of(liabilities))
        caption = "Actual over expected deaths of all members, with 95% intervals. "
        caption += "The line is the level of the whole window."
        figure(_timeline(history), caption)
        words = [voice.window_words(liabilities)]
        in_line, years = history.years_in_line
        if years > 1:
            words.append(
                f"Of {years} years in that window, {'all' if in_line == years else in_line or 'none'} "
                f"{'has' if in_line == 1 else 'have'} an interval that holds its level, "
                f"{history.level:.2f}. By chance alone, one year in twenty would not."
            )
        if history.level_outside is not None:
            words.append(f"In the time that is left out, the ratio is {history.level_outside:.2f}.")
        text(" ".join(words))
    cautions.give(liabilities, THROUGH_TIME)


def _timeline(history: History) -> Figure:
    def panel(title: str, periods: pd.DataFrame, left_out: list[tuple[float, float]]) -> Panel:
        shaded = {"Left out of the experience": left_out}
        return Panel(title=title, points=periods["ratio"], errors=periods, rule=history.level, shaded=shaded)

    def in_months(time: float) -> float:
        return 12 * (time - history.end)

    by_year = replace(panel("By year", history.years, history.left_out), y="Actual over expected", x="Year")
    if history.months.empty:
        return chart(by_year)
    left_out = [(in_months(start), in_months(stop)) for start, stop in history.left_out]
    by_month = panel("The last months", history.months.rename(index=in_months), left_out)
    return chart(by_year, replace(by_month, x="Months from the end of the records"))


def survival_curves(study: Each[Study], seen: Each[Experience]) -> None:
    """Draw the survival of the `study`'s portfolio beside its standard's, as `seen` by `lt.experience`.

    >>> show.survival_curves(study, lt.experience(study.fit, study.portfolio))
    Figure: Survival by age: the portfolio's Nelson-Aalen estimate, with its 95% interval, ...
    """
    studies = studies_of(seen, study)
    name = studies.first.stages.standard.name
    with optional("The figure of survival"):
        curves = _curves(studies, seen)
        caption = "Survival by age: the portfolio's Nelson-Aalen estimate, with its 95% interval, beside "
        figure(curves.map(_survival, name), f"{caption}the {name}'s in the same years.")
        spans = curves.map(lambda own: own.iloc[: SPAN + 1])
        ages = spans.words(lambda own: f"from {own.index[0]} to {own.index[-1]}")
        ends = spans.map(lambda own: own.iloc[-1])
        text(
            f"On the members' own deaths, the chance of living {ages} is {ends.words('{0.portfolio:.0%}')}. "
            f"On the {name}'s rates it is {ends.words('{0.standard:.0%}')}, which is {ends.words(_side)}."
        )


def _curves(studies: BySex[Study], seen: Each[Experience]) -> BySex[pd.DataFrame]:
    """The curves of each sex that has enough exposure. That one has too little deserves no warning."""
    found, errors = {}, []
    for sex, (one, own) in studies.map(lambda *both: both, seen).items():
        try:
            found[sex] = survival_by_age(one.stages.segment.portfolio, own, one.age)
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return BySex(found, studies.sexes)


def _survival(curves: pd.DataFrame, standard: str) -> Figure:
    lines = {"The portfolio": curves["portfolio"], f"The {standard}": curves["standard"]}
    return chart(Panel(f"Alive, of those aged {curves.index[0]}", lines=lines, band=curves, percent=True))


def _side(end: pd.Series) -> str:
    if end["lower"] == end["upper"]:  # nobody died, so there is no interval
        return "not tested"
    if end["lower"] <= end["standard"] <= end["upper"]:
        return "within the interval"
    return "above the interval" if end["standard"] > end["upper"] else "below the interval"


def experience_by_status(liabilities: Liabilities) -> None:
    """Compare the deaths of pensioners, dependants and deferred members in the `liabilities`' portfolio.

    >>> show.experience_by_status(liabilities)
    Experience by status is left out: the records do not tell one status from another.
    """
    with optional("Experience by status"):
        found = by_status.experience_by_status(valued_of(liabilities))
        caption = "Experience by status, with 95% limits for the ratio."
        if found.retirement_age is not None:
            caption += (
                f" Pensioners with no date of commencement count as deferred until {found.retirement_age:g}."
            )
        caption += " A status that could describe a few members is not shown."
        formats = dict.fromkeys(found.table, ".2f") | {"people": ",.0f", "actual": ",.0f", "expected": ",.1f"}
        table(found.table.rename(index=str.capitalize), caption, formats | LIMITS)
        record(by_status=found.table)
        if "pensioner or deferred" in found.table.index:
            text("Deferred members are counted with pensioners, as the records do not say when each retired.")
        if len(found.table) > 1:
            text(_status_reading(found))


def _status_reading(found: by_status.ByStatus) -> str:
    commonest = f"the commonest status, “{found.table.index[0]}”"
    if (clear := found.gaps[found.gaps.abs() > 1.96]).empty:
        return f"No ratio differs from that of {commonest}, by more than chance would explain."
    sides = listing(f"{'higher' if gap > 0 else 'lower'} for “{status}”" for status, gap in clear.items())
    return (
        f"Against {commonest}, the ratio is {sides}, by more than chance would explain. Their ages, sexes "
        "and pensions may differ too."
    )


def largest_pensions(liabilities: Liabilities) -> None:
    """Tabulate how much of the value of the `liabilities` rests on the members with the largest pensions.

    >>> show.largest_pensions(liabilities)
    Table: The members in the book with the largest pensions. ...
    """
    with optional("The table of the largest pensions"):
        found = concentration.largest_pensions(valued_of(liabilities))
        names = pd.Index([f"{share:.1%}" for share in found["share of lives"]], name="the top")
        shown = found.drop(columns="share of lives").set_axis(names)
        caption = "The members in the book with the largest pensions. Each row includes the one above."
        formats = dict.fromkeys(shown, ".1%") | {"lives": ",.0f"}
        table(shown, caption + (voice.GENERATED if liabilities.generated else ""), formats)
        record(largest_pensions=shown)
        top = found.iloc[0]
        text(
            f"The {top['lives']:,.0f} members with the largest pensions hold {top['share of value']:.1%} of "
            f"the best estimate, which is {top['share of value'] / top['share of lives']:.1f} times their "
            "share of the lives."
        )
