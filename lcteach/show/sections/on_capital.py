"""The chapter on capital: stresses, the risk margin and value-at-risk."""

from collections.abc import Mapping
from datetime import timedelta

import pandas as pd
from matplotlib.figure import Figure

from lcteach import Valuation
from lcteach.actuarial.capital import margin_by_year
from lcteach.actuarial.rules import REVIEW_APPLIES, RULES, Rule, margin_rules
from lcteach.arrays import Array
from lcteach.assess import uncertainty
from lcteach.assess.valuations import tapered_capital
from lcteach.display import listing
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.outputs import at_the_controls, figure, finding, record, sheet, table, text, warning
from lcteach.show.sections import voice
from lcteach.show.sections.voice import headline, money_of, risks_held, valuer
from lcteach.study.liabilities import Liabilities, risk_margin_of

# From benchmarks/revaluations.py: the past revaluations tried, and how many passed the 99.5th percentile.
TRIALS = 770
PASSED = {
    "the blend": 6,
    "the pooled blend": 3,
    "Lee-Carter with model error": 3,
    "Lee-Carter without model error": 11,
}
_TAPERS = (0.9, 0.925, 0.95, 0.96, 0.975, 1.0)
_RISKS = {"trend": "The trend", "factor": "The experience factor", "individual": "Who dies when"}
_RISKS |= {"all together": "All together", "all": "All the year's news"}


def stresses(liabilities: Liabilities, valuation: Valuation) -> None:
    """Tabulate the regulatory constants, and each stress's loss in a `valuation` of the `liabilities`.

    >>> show.stresses(liabilities, liabilities.valuation())
    Table: The regulatory constants used.
    ...
    """
    study = liabilities.study
    unused = ["credibility", "from 2027" if study.settings.regime == "uk" else "in the UK"]
    unused += [] if valuation.expenses else ["expense"]
    rules = {}
    for name, rule in RULES.items():
        if not any(word in name for word in unused):
            rules[name[0].upper() + name[1:]] = rule
    if study.settings.taper != RULES["taper from 2027"].value:
        where = "this chapter" if "taper" in study.changed else "the study file"
        rules["Taper from 2027"] = Rule(study.settings.taper, f"Set in {where}")
    constants = pd.DataFrame(rules.values(), pd.Index(rules, name="constant"), ["value", "source"])
    voice.appendix_table(constants, "The regulatory constants used.", "g")
    record(stresses=valuation.stresses, scr=valuation.scr)
    money, label = money_of(liabilities), f"Standard-formula capital, for {risks_held(valuation)}"
    headline(valuer(liabilities, valuation), label, valuation.scr, money)
    shown = valuation.stressed_values.query("loss != 0").rename(index=str.capitalize).rename_axis("stress")
    shown.loc["Aggregate (SCR)", "loss"] = valuation.scr
    shown["of best estimate"] = shown["loss"] / valuation.best_estimate
    caption = (
        "The standard stresses that cause a loss, with the value of what each applies to, before and after."
    )
    formats = dict.fromkeys(shown, money) | {"of best estimate": ".2%"}
    table(shown, caption, formats, missing="that the losses are combined by correlation")


def risk_margin(liabilities: Liabilities, valuation: Valuation) -> None:
    """Draw the capital in a `valuation` as the `liabilities` run off, and state the risk margin.

    In the EU, it also says how much the rules of 2027 change the margin.
    In JupyterLab, a slider moves the taper, which gives later years' capital less weight.

    >>> show.risk_margin(liabilities, liabilities.valuation())
    Figure: The capital requirement as the book runs off.
    ...
    """
    study, scr = liabilities.study, valuation.capital["SCR"]
    money, margin = money_of(liabilities), risk_margin_of(study, valuation)
    regime = study.settings.regime or "eu"
    cost, taper, floor = margin_rules(study.valuation_date, study.settings.taper, regime)
    last = scr[scr >= 1e-3 * scr.max()].index[-1]

    def draw(lines: dict[str, pd.Series]) -> Figure:
        shown = pd.DataFrame(lines).loc[:last] / money.size
        return chart(Panel(money.label("Capital"), "Years from the valuation", lines=shown))

    # The slider shows the newest rules, since the earlier ones have no taper to move.
    _, new_taper, new_floor = margin_rules(REVIEW_APPLIES, study.settings.taper, regime)
    new_rules = "Tapered as in the UK" if regime == "uk" else "Tapered as from 2027"

    def under_new_rules(taper: float) -> Figure:
        return draw({"SCR": scr, new_rules: tapered_capital(valuation, taper, new_floor)})

    if at_the_controls():
        caption = "The capital requirement as the book runs off, with a taper of {taper:g}."
        explore(under_new_rules, caption, taper=(_TAPERS, new_taper))
    else:
        tapered = {"Tapered": tapered_capital(valuation, taper, floor)} if taper < 1 else {}
        figure(draw({"SCR": scr} | tapered), "The capital requirement as the book runs off.")
    record(risk_margin=margin)
    caption = (
        "By years from the valuation: each stress, and the SCR. The last column is the SCR times its weight, "
        "the cost of capital and the discount factor for the year's end. It adds up to the risk margin."
    )
    sheet(
        margin_by_year(valuation, study.valuation_date, study.settings.taper, regime), "Risk margin", caption
    )
    headline(valuer(liabilities, valuation), f"Risk margin, for {risks_held(valuation)}", margin, money)
    words = f"At a cost of capital of {cost:.2%} and a taper of {taper:g}, the margin is {money(margin)}."
    words += " The sheet “Risk margin” of tables.xlsx works it out year by year."
    if regime == "eu":
        days = (REVIEW_APPLIES - timedelta(1), REVIEW_APPLIES)
        before, after = (valuation.risk_margin(day, study.settings.taper) for day in days)
        words += f" The rules of 2027 change it by {money(after - before, '+')}."
        record(risk_margin_before_2027=before, risk_margin_from_2027=after)
    text(words)


def value_at_risk(
    liabilities: Liabilities,
    valuation: Valuation,
    run_off: Mapping[str, Array],
    one_year: Array | None = None,
) -> None:
    """Set the value-at-risk of the `liabilities` beside the standard capital in their `valuation`.

    run_off: simulated costs of the book by risk, from `liabilities.run_off()`.
    one_year: simulated values of the book after one more year of data, if there are any.

    >>> show.value_at_risk(liabilities, liabilities.valuation(), liabilities.run_off())
    Table: Value-at-risk at 99.5%. In run-off, the trend allows for index noise, ...
    """
    best = valuation.best_estimate
    views = {"Run-off": list(run_off.values())[-1]} if run_off else {}
    if one_year is not None:
        views["One-year"] = one_year
        if abs(gap := one_year.mean() / best - 1) > 0.02:
            warning(
                f"One more year of data moves the best estimate by {gap:+.1%} on average, "
                "so the forecast is not stable. Use more years, or a simpler model.",
                gap,
            )
    if "trend" not in run_off:
        warning(
            "No value-at-risk or interval here holds trend risk, so each is too small. Name a "
            "population's deaths and exposures, whose model can lend the table its risk."
        )
    capital = {name: uncertainty.value_at_risk(values)["capital"] for name, values in views.items()}
    who = valuer(liabilities, valuation)
    if run_off:
        _show_views(liabilities, valuation, run_off, views)
        others = listing(f"{share:.1%} in the {name.lower()} view" for name, share in capital.items())
        finding(
            f"The standard formula gives capital of {valuation.scr / best:.1%} of the best estimate, "
            f"against {others}."
        )
        costs = views["Run-off"]
        headline(who, "Mean cost over the simulated futures", costs.mean(), money_of(liabilities), costs)
    note = "" if "trend" in run_off else ", without trend risk"
    for name, share in capital.items():
        headline(who, f"{name} 99.5% value-at-risk, over the mean value", share, ".1%", note=note)


def _show_views(
    liabilities: Liabilities, valuation: Valuation, run_off: Mapping[str, Array], views: dict[str, Array]
) -> None:
    """Tabulate value-at-risk for each risk, and draw the spread of the run-off and one-year `views`."""
    runs = {f"Run-off: {risk}": values for risk, values in run_off.items()}
    if "One-year" in views:
        runs[f"One-year: {liabilities.study.settings.one_year_risks}"] = views["One-year"]
    if (count := len(views["Run-off"])) < 1000:
        warning(f"{count} paths are too few for a 99.5th percentile; use at least 1,000.")
    risk = pd.DataFrame(
        {name: {"paths": len(v), **uncertainty.value_at_risk(v)} for name, v in runs.items()}
    ).T
    record(value_at_risk=risk)
    held, money = "", money_of(liabilities)
    labels = [(view, _RISKS[what]) for view, what in (name.split(": ") for name in runs)]
    rows = pd.MultiIndex.from_tuples(labels, names=["view", "risk"])
    if "trend" in run_off:
        paths = next(iter(liabilities.studies.values())).paths
        held = f" In run-off, the trend allows for {listing(paths.sources)}."
    table(
        risk.rename(columns={"percentile": "99.5%", "error": "Monte Carlo error"}).set_axis(rows),
        f"Value-at-risk at 99.5%.{held}",
        {"mean": money, "99.5%": money, "capital": ".2%", "Monte Carlo error": ".2%"},
    )
    if "One-year" in views:
        text(_one_year_in_words(liabilities))
    spreads = {name: 100 * (values / values.mean() - 1) for name, values in views.items()}
    marks = {"Standard formula": 100 * valuation.scr / valuation.best_estimate}
    panel = Panel("Density", "Value above its mean, %", histograms=spreads, marks=marks)
    figure(chart(panel), "The value of the book in each view.")


def _one_year_in_words(liabilities: Liabilities) -> str:
    """Which risks the one-year view holds, and how such a view fared on past data."""
    s = liabilities.study.settings
    everything = s.one_year_risks == "all"
    error = (s.model_error and everything) or s.forecast == "blend"
    risks = {"the trend": True, "model error": error}
    risks |= {"the experience factor": everything} if liabilities.credibility else {}
    words = f"The one-year view holds a year's news of {listing(k for k, on in risks.items() if on)}. "
    if not all(risks.values()):
        words += f"It leaves out {listing(k for k, on in risks.items() if not on)}"
        words += "; one_year_risks: all would bring in the rest. " if not everything else ". "
    textbook = f"Lee-Carter {'with' if error else 'without'} model error"
    name = textbook if s.forecast != "blend" else "the pooled blend" if s.pooled_trend else "the blend"
    return words + (
        f"In a test on {TRIALS} past yearly revaluations in 11 countries, the 99.5th percentile of {name} "
        f"was passed {PASSED[name]} times, where {TRIALS * 0.005:.0f} would be expected."
    )


def candidate_capital(liabilities: Liabilities, risks: Mapping[str, pd.Series]) -> None:
    """Tabulate the trend `risks` of the `liabilities` under each candidate model.

    >>> show.candidate_capital(liabilities, {"LC": liabilities.trend_risk("LC")})
    Table: Trend risk at 99.5% under each candidate as compared, ...
    """
    if not risks:
        return
    models = pd.DataFrame(risks).T.rename_axis("model")
    caption = (
        "Trend risk at 99.5% under each candidate as compared, with Monte Carlo errors. Paths here hold the "
        "indices' own uncertainty only, and any experience factors are those of "
        f"{voice.subject(liabilities.study)}'s forecast."
    )
    formats = dict.fromkeys(models, ".2%") | {"best estimate": money_of(liabilities)}
    table(voice.by_name(liabilities.study, models), caption, formats)
    record(candidates=models)
