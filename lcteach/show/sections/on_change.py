"""The chapter on what changed since the last report."""

import pandas as pd

from lcteach.display import day, listing
from lcteach.show.charts import spans
from lcteach.show.outputs import figure, finding, moved_to, optional, record, table, text, warning
from lcteach.show.sections.voice import money_of, risks_held
from lcteach.show.tables import LIMITS, rounded
from lcteach.study.change import LATE, ORDER, TIME, VERSION, Change, disclosable
from lcteach.study.differences import differing_files, differing_settings
from lcteach.study.hindsight import deaths_against_forecast
from lcteach.study.liabilities import risk_margin_of

MOST_UNEXPLAINED = 0.001  # of last time's members; more are a warning in the summary


def change(walk: Change) -> None:
    """Present the `walk` of `lt.analyse_change` as a waterfall and a table, and put it in the summary.

    >>> show.change(lt.analyse_change(liabilities))  # doctest: +SKIP
    """
    walk = disclosable(walk)
    steps, then = walk.steps, walk.previous.stages.scope.date
    money = money_of(walk.liabilities)
    opening, closing = money(walk.opening), money(walk.closing)
    moved = steps[steps != 0].sort_values(key=abs, ascending=False)
    words = f"The best estimate is as it was in the valuation of {day(then)}."
    if len(moved):
        words = (
            f"Since the valuation of {day(then)}, the best estimate has gone from {opening} to {closing} "
            f"({rounded(walk.closing / walk.opening - 1, '+.1%')}). The "
            + ("largest steps are " if len(moved) > 1 else "one step is ")
            + listing(f"{_named(name)} ({money(amount, '+')})" for name, amount in moved.head(3).items())
            + "."
        )
    finding(words)
    with moved_to("summary"):
        text(words)
    reached = walk.opening + steps.cumsum()
    bars = {"Last time": (walk.opening, walk.opening, opening)}
    drawn = pd.concat(
        [walk.time if name == TIME and walk.time is not None else steps[[name]] for name in steps.index]
    )
    ends = walk.opening + drawn.cumsum()
    bars |= {k.capitalize(): (ends[k] - x, ends[k], money.bare(x, "+")) for k, x in drawn.items()}
    bars["This time"] = walk.closing, walk.closing, closing
    rows = pd.DataFrame(bars.values(), pd.Index(bars), ["start", "end", "words"])
    rows[["start", "end"]] /= money.size
    figure(spans(rows, money.label("Best estimate")), "From last time's best estimate to this one's.")
    shown = pd.DataFrame(
        {"amount": steps, "of last time's": steps / walk.opening, "best estimate after": reached}
    )
    formats = dict.fromkeys(shown, money) | {"of last time's": "+.2%"}
    if walk.time is not None:
        parts = pd.DataFrame({"amount": walk.time, "of last time's": walk.time / walk.opening})
        after = steps.index.get_loc(TIME) + 1
        shown = pd.concat([shown[:after], parts.rename("– of which {}".format), shown[after:]])
        record(time=walk.time)
    shown = shown.rename(index=str.capitalize).rename_axis("step")
    table(shown, f"The steps from {opening}, in the order taken.", formats, "that the row is part of a step")
    if LATE in steps:
        text(
            f"{walk.people[LATE]:,.0f} members who were valued last time had died before {day(then)}, and "
            "their deaths were reported since. That step corrects last time's book, so it is kept apart from "
            "the deaths of the period."
        )
    if walk.movements is not None:
        caption = "The step for the book, member by member. New dependants count with the deaths."
        table(walk.movements.rename(str.capitalize).rename_axis("movement"), caption, money)
        cause, cost = next(walk.movements.items())
        outcome = "loss" if cost > 0 else "profit"
        finding(f"From {cause}, there is a {outcome} of {money(abs(cost))}.")
        record(movements=walk.movements)
    if walk.members is not None:
        _members(walk.members)
    for words in walk.warnings:
        warning(words)
    if walk.merged:
        remedy = (
            " To separate them, name any old file under previous_inputs." if walk.previous.missing else ""
        )
        warning(f"Some steps of the analysis of change are taken together. {' '.join(walk.merged)}{remedy}")
    now = walk.liabilities.study.valuation_date
    if abs((months := (now - then).days / 30.4375) - 12 * round(months / 12)) > 0.1:
        text(
            "The two dates are not a whole number of years apart. Each valuation counts payment dates from "
            "its own date, and rounds ages unless they are exact, so the step for the book also holds that "
            "shift. Read it together with the step for time."
        )
    if steps.get(VERSION):
        text(
            f"Last time's settings and files now give another value than lcteach "
            f"{walk.previous.manifest['versions']['lcteach']} reported. Either the kit has been corrected "
            "since, or that report's chapter on capital had settings or code of its own."
        )
    record(opening=walk.opening, closing=walk.closing, steps=steps, order=list(steps.index))


def _members(counts: pd.Series) -> None:
    caption = (
        "The number of people in force, from last time to this time. A person with several benefits counts "
        "once, and one who both came and went between the two dates is not counted."
    )
    table(counts.rename(str.capitalize), caption, ",.0f")
    gone, added = -counts["gone, unexplained"], counts["added, unexplained"]
    causes = {
        "gone since last time, with no record of death or leaving": gone,
        "in force, but missing from last time's book and not new": added,
    }
    if said := [f"{n:,.0f} {'is' if n < 1.5 else 'are'} {cause}" for cause, n in causes.items() if n >= 0.5]:
        # A book that lists only the living explains no exit, and the movements say so already.
        has_exits = counts[["deaths", "late-reported deaths", "leavers"]].any()
        say = warning if has_exits and gone + added > MOST_UNEXPLAINED * counts["opening"] else text
        say(
            f"The count does not reconcile: {', and '.join(said)}. Ask the administrator to account for them."
        )
    record(members=counts)


def _named(step: str) -> str:
    return step if step in (*ORDER, LATE) else f"one that joins “{step}”"


def differences(walk: Change) -> None:
    """Tabulate the settings and the input files that differ between the two valuations of a `walk`.

    >>> show.differences(lt.analyse_change(liabilities))  # doctest: +SKIP
    """
    rows = {key: (_said(old), _said(new)) for key, (old, new) in differing_settings(walk).items()}
    for key, (was, now) in differing_files(walk).items():
        other = ", with other content" if was == now else ""
        rows[f"{key} (file)"] = was or "none", (now or "none") + other
    if rows:
        found = pd.DataFrame(rows.values(), pd.Index(rows, name="setting"), ["last time", "this time"])
        table(found, "The settings and the input files that differ.")
    else:
        text("No setting and no input file differs.")
    record(differences=rows)


def _said(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_said(part)}" for key, part in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def deaths_since(walk: Change) -> None:
    """Set the forecast made last time in a `walk` against the deaths seen since.

    >>> show.deaths_since(lt.analyse_change(liabilities))  # doctest: +SKIP
    """
    with optional("The test of last time's forecast"):
        if (found := deaths_against_forecast(walk)).empty:
            text("The data holds no year that last time's did not, so its forecast cannot yet be tested.")
            return
        formats = dict.fromkeys(found, ".3f") | {"actual": ",.0f", "forecast": ",.0f"} | LIMITS
        caption = "Deaths since, over last time's forecast, with the 95% limits that it gave for that ratio."
        table(found.rename_axis(["lives", "sex"]), caption, formats)
        inside = found["ratio"].between(found["lower"], found["upper"])
        outside = listing(f"{sex} lives of the {lives.lower()}" for lives, sex in found.index[~inside])
        verdict = f"outside the forecast's range for {outside}" if outside else "within the forecast's range"
        finding(f"The deaths seen since were {verdict}.")
        if outside:
            ratios = listing(f"{ratio:.2f}" for ratio in found.loc[~inside, "ratio"])
            warning(
                f"Deaths since last time were {ratios} times the forecast for {outside}, which is outside "
                "its 95% range. Look for late reports of deaths, and review the basis."
            )
        record(deaths_since={" ".join(label): row for label, row in found.iterrows()})


def change_in_capital(walk: Change) -> None:
    """Tabulate the standard formula's capital and the risk margin in the two valuations of a `walk`.

    >>> show.change_in_capital(lt.analyse_change(liabilities))  # doctest: +SKIP
    """
    old, valuation = walk.previous.results["capital"], walk.liabilities.valuation()
    rows = {
        "Best estimate": (walk.opening, walk.closing),
        "Capital (SCR)": (old.get("scr"), valuation.scr),
        "Risk margin": (old.get("risk_margin"), risk_margin_of(walk.liabilities.study, valuation)),
    }
    found = pd.DataFrame(rows.values(), pd.Index(rows, name="figure"), ["last time", "this time"], float)
    found["change"] = found["this time"] - found["last time"]
    found["share"] = found["change"] / found["last time"].where(found["last time"] > 0)
    caption = f"The standard formula, for {risks_held(valuation)} only."
    table(
        found,
        caption,
        dict.fromkeys(found, money_of(walk.liabilities)) | {"share": "+.1%"},
        "that last time's report has none",
    )
    record(capital=found)
