"""The sensitivities, and the page that a director reads."""

from collections.abc import Iterable, Mapping

import pandas as pd

from lcteach import Valuation, value_at_risk
from lcteach.actuarial.rules import IN_FORCE
from lcteach.arrays import Array
from lcteach.assess.uncertainty import interval_95
from lcteach.assess.valuations import largest_risk, pooled_ratio, ranges_by_judgement
from lcteach.display import day, listing
from lcteach.show.charts import COLOURS, Panel, chart, spans
from lcteach.show.outputs import figure, moved_to, record, table, text
from lcteach.show.sections.cautions import left_out_words
from lcteach.show.sections.voice import called, money_of, risks_held, window_words
from lcteach.show.tables import rounded
from lcteach.study.liabilities import Liabilities

_RISKS = {
    "trend": "how fast the population's mortality falls",
    "factor": "how the members' mortality differs from the standard",
    "individual": "the chance in who dies when",
}
_UNADJUSTED = {"None": "No experience factor", "Not rated": "No rating factors"}
_JUDGEMENTS = {
    "Forecast": "the choice of forecast",
    "Window": "the years of data used",
    "Long-term rate": "the long-term rate of improvement",
    "Improvement": "the rate of improvement",
    "Experience factor": "10% on the members' death rates",
    "Closure": "the rates at the oldest ages",
    "Interest": "a point on the rate of interest",
    "Inflation": "a point on inflation",
    "Life expectancy": "a year more of life",
    "Proportion married": "ten points on the proportion married",
    "Age gap": "a year on the spouses' age gap",
}


def sensitivities(liabilities: Liabilities, values: pd.Series, refused: Iterable[str] = ()) -> None:
    """Present the `values` of `lt.sensitivities` for the `liabilities`, and say why any was `refused`.

    >>> show.sensitivities(liabilities, pd.Series({("Interest", "1 point lower"): 1.01e9}))
    Table: The best estimate of 913.9...million, with one judgement changed at a time.
    """
    best, money, study = liabilities.best_estimate, money_of(liabilities), liabilities.study
    moves = pd.DataFrame({"best estimate": values, "change": values - best, "share": values / best - 1})
    caption = f"The best estimate of {money(best)}, with one judgement changed at a time."
    moves = moves.rename(index=lambda name: _UNADJUSTED.get(name) or called(study, name), level=1)
    table(moves, caption, {"best estimate": money, "change": money, "share": "+.1%"})
    for reason in refused:
        text(called(study, reason))
    record(sensitivities={name: part.droplevel(0) for name, part in values.groupby(level=0, sort=False)})


def conclusions(
    liabilities: Liabilities,
    valuation: Valuation,
    run_off: Mapping[str, Array],
    one_year: Array | None,
    values: pd.Series,
) -> None:
    """Write the report's first page: what the `liabilities` are worth, how surely, and what moves it.

    valuation, run_off: as for `value_at_risk`. values: from `lt.sensitivities`.
    one_year: is not used; that view is among the key figures, which `value_at_risk` gives.

    >>> values = pd.Series({("Interest", "1 point lower"): 1.01e9})
    >>> show.conclusions(liabilities, liabilities.valuation(), {}, None, values)
    On 1 January 2013, the benefits of 6,932 lives are worth 913.9...million. An insurer ...
    """
    best = valuation.best_estimate
    reasonable = values[~values.index.isin(_UNADJUSTED, level=1)]
    moves = ranges_by_judgement(reasonable, best)
    with moved_to("summary"):
        text(f"{_worth(liabilities, valuation)} {_range_and_capital(liabilities, valuation, run_off)}")
        text(_qualifications(liabilities, valuation))
        text(_drivers(liabilities, run_off, moves, values))
        money = money_of(liabilities)
        size = money.size
        flows = valuation.cash_flows[lambda paid: paid > 2e-3 * paid.max()] / size
        panels = [Panel(money.label("Benefits"), "Years from the valuation", "When it is paid", bars=flows)]
        if run_off:
            costs = list(run_off.values())[-1] / size
            marks = {
                "Best estimate": best / size,
                "Enough in 199 futures of 200": value_at_risk(costs)["percentile"],
            }
            panels.append(
                Panel(
                    "How often", money.label("Cost"), "What it may cost", histograms={"": costs}, marks=marks
                )
            )
        cost = ", and their cost in simulated futures" if run_off else ""
        figure(chart(*panels), f"The expected benefits{cost}.")
        bars = pd.DataFrame({"start": moves["min"].clip(upper=0), "end": moves["max"].clip(lower=0)})
        bars = bars.assign(words=[_range(*row) for row in moves.to_numpy()], colour=COLOURS[0])
        bars.index = pd.Index([_JUDGEMENTS[name].removeprefix("the ").capitalize() for name in bars.index])
        caption = "How far other reasonable choices would move the best estimate."
        if len(bars):
            figure(spans(bars, "Change in the best estimate", shares=True), caption)


def _range(low: float, high: float) -> str:
    """Two shares as "−1.0% to +2.0%", or as one figure if they round to the same."""
    return " to ".join(dict.fromkeys(rounded(end, "+.1%") for end in (low, high)))


def _worth(liabilities: Liabilities, valuation: Valuation) -> str:
    """The summary's first sentence."""
    study = liabilities.study
    money, lives = money_of(liabilities), liabilities.book["lives"].sum()
    what = f"the benefits of {lives:,.0f} {'life' if lives == 1 else 'lives'} are"
    if liabilities.unit:
        life = f"{study.sex} life" if study.sex in ("male", "female") else "life"
        what = f"a pension of 1 a year to a {life} aged {study.age} is"
    return f"On {day(study.valuation_date)}, {what} worth {money(valuation.best_estimate)}."


def _range_and_capital(liabilities: Liabilities, valuation: Valuation, run_off: Mapping[str, Array]) -> str:
    """A sentence on the simulated range, if there is one, and a sentence on the capital."""
    money, words = money_of(liabilities), ""
    if run_off:
        low, high = (money(end) for end in interval_95(list(run_off.values())[-1]))
        words = f"In 95% of simulated futures, the cost lies between {low} and {high}. "
    return (
        f"{words}An insurer would hold capital of {money(valuation.scr)} against its {risks_held(valuation)}."
    )


def _qualifications(liabilities: Liabilities, valuation: Valuation) -> str:
    """The summary's second paragraph: what those three figures are, and what they leave out."""
    study = liabilities.study
    interest = (
        "on the yield curve" if study.settings.yield_curve else f"at {100 * study.settings.interest:g}%"
    )
    words = f"The value is the best estimate: the payments expected, discounted {interest}, with no margin."
    words += " It includes expenses." if valuation.expenses else " It allows nothing for expenses."
    if study.table:
        words += " Mortality follows a published table"
        words += (
            ", adjusted to the members' deaths." if liabilities.credibility else ", untested on these lives."
        )
    if liabilities.unvalued:
        words += f" It leaves out lives with {liabilities.unvalued:.1%} of the amounts."
    if lacking := left_out_words(liabilities):
        words += f" {lacking}"
    if not study.stages.standard.has_trend_risk:
        words += " The risk that mortality improves faster than the table says is not simulated."
    words += (
        " Interest is held fixed throughout. The capital is by Solvency II's standard formula, and is only a "
    )
    words += (
        "yardstick at this date." if study.valuation_date < IN_FORCE else "yardstick for a pension scheme."
    )
    if liabilities.generated:
        words += " The amounts are generated, so no figure in money describes a real fund."
    if study.changed or valuation.best_estimate != liabilities.valuation().best_estimate:
        words += " These figures rest on the capital chapter's own settings, and not on the basis below."
    return words


def _drivers(
    liabilities: Liabilities, run_off: Mapping[str, Array], moves: pd.DataFrame, values: pd.Series
) -> str:
    """The summary's third paragraph: the largest risk, and the judgements that move the value most."""
    words = []
    if len(risks := {name: run_off[name] for name in _RISKS if name in run_off}) > 1:
        words.append(f"Of the risks simulated, the largest is {_RISKS[largest_risk(risks)]}.")
    if ("Experience factor", "None") in values:
        ratio = pooled_ratio(factors.experience for factors in liabilities.credibility.values())
        share = liabilities.best_estimate / values["Experience factor", "None"] - 1
        standard = liabilities.study.stages.standard.name
        verb = "raises" if share > 0 else "lowers"
        words.append(
            f"Members have died at {ratio:.2f} times the {standard}'s rates. Their experience, with any "
            f"rating factors, {verb} the value by {abs(share):.1%}."
        )
        words.append(window_words(liabilities))
    if largest := [f"{_JUDGEMENTS[name]} ({_range(*moves.loc[name])})" for name in moves.index[:3]]:
        words.append(
            "Ranked by their largest move, up or down, "
            f"the judgements that matter most are {listing(largest)}."
        )
    return " ".join(filter(None, words))
