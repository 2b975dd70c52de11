"""The chapter on capital: the book, its best estimate and its cash flows."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lcteach import Liabilities, Valuation
from lcteach.actuarial.terms import has_terms
from lcteach.assess.valuations import present_values_at
from lcteach.display import day, listing
from lcteach.errors import Doubt
from lcteach.show.charts import Panel, chart
from lcteach.show.explorers import explore
from lcteach.show.outputs import at_the_controls, figure, finding, record, sheet, table, text, warning
from lcteach.show.sections import cautions, voice
from lcteach.show.tables import HIDDEN, Money
from lcteach.study import composition, sampled_rates
from lcteach.study.accounts import disclosable_reconciliation, in_one_column, specimens
from lcteach.study.doubts import crossing_doubts
from lcteach.study.headlines import annuities_by_basis
from lcteach.study.liabilities import valued_of

NEAR_TOP = 5  # years below the last fitted age
_PAYMENTS = ["cash flow", "benefits", "expenses", "mean time", "discount factor", "present value"]


def best_estimate(liabilities: Liabilities, valuation: Valuation) -> None:
    """Describe the book of the `liabilities` and each sex's basis, and state its `valuation`.

    >>> show.best_estimate(liabilities, liabilities.valuation())
    Table: The rows of the book's file, reconciled with the lives valued and their generated yearly amounts.
    ...
    """
    study = liabilities.study
    if liabilities.unit:
        text(
            f"{voice.subject(study).capitalize()} has no lives in force and no model points, "
            f"so an annuity of 1 a year at age {study.age} is valued."
        )
    else:
        _book(liabilities)
    basis = f"at the {study.stages.standard.name}'s rates"
    if liabilities.credibility:
        basis = "with the portfolio's experience factors"
    best, money = valuation.best_estimate, voice.money_of(liabilities)
    finding(
        f"On {day(study.valuation_date)}, {basis}, the best estimate is {money(best)} "
        f"and its duration {valuation.duration:.1f} years."
    )
    voice.own_result(best == liabilities.valuation().best_estimate, "a valuation on another basis")
    label, missing = "Best estimate", ""
    if liabilities.generated or liabilities.unit:
        label += " (unit annuity)" if liabilities.unit else " (generated amounts)"
    if liabilities.unvalued:
        missing = f", leaving out lives with {liabilities.unvalued:.1%} of the amounts"
    voice.headline(voice.valuer(liabilities, valuation), label, best, money, note=missing)
    _beside_the_value(liabilities)
    cautions.give(liabilities)
    voice.advise(study, crossing_doubts(liabilities))
    cautions.give_accepted(liabilities)
    _rates_used(liabilities)
    voice.how_read(study.notes, "the files of the valuation were")
    _terms(liabilities)
    if valuation.expenses:
        each_life = Money(money.currency, decimals=2)(study.settings.expenses)
        words = f"The best estimate holds {money(valuation.expenses)} for expenses."
        text(f"{words} They start at {each_life} a year for each life, and rise with inflation.")
        record(expenses=valuation.expenses)
    else:
        text("No expenses are set. An insurer's best estimate under Solvency II would have to hold them.")
    if not liabilities.unit:
        _specimens(liabilities)
    record(best_estimate=best, duration=valuation.duration, generated_amounts=liabilities.generated)
    if list(liabilities.studies) != [study.sex or ""]:
        _bases_by_sex(liabilities)


def _beside_the_value(liabilities: Liabilities) -> None:
    """Say what window the experience used, and what the best estimate is known to lack."""
    if words := f"{voice.window_words(liabilities)} {cautions.left_out_words(liabilities)}".strip():
        text(words)
    who, money = voice.subject(liabilities.study), voice.money_of(liabilities)
    if left_out := cautions.disclosable_left_out(liabilities):
        for what, worth in left_out.items():
            voice.headline(who, f"Not in it: the likely worth of {what}", worth, money)
        record(left_out=left_out)


def _rates_used(liabilities: Liabilities) -> None:
    """Print a few rates of each curve and table, and each convention that had to be assumed."""
    book = valued_of(liabilities)
    curves, tables = sampled_rates.of_curves(book), sampled_rates.of_tables(book)
    if len(curves.rates):
        caption = "Annual spot rates as used, by term in years."
        table(curves.rates, caption, ".3%", missing="that the curve gives no rate at that term")
    if len(tables.rates):
        caption = f"The tables' q by age in {liabilities.study.year}, after any improvement and adjustment."
        table(tables.rates, caption, ".5f", missing="that the table lacks that age")
    if assumed := [*curves.assumed, *tables.assumed]:
        text(f"Check these against their sources. {' '.join(assumed)}")


def _terms(liabilities: Liabilities) -> None:
    """Say which terms and assumptions are in the value, and warn of a closure that does not suit the book."""
    study, book = liabilities.study, liabilities.book
    s, shares = study.settings, composition.term_shares(book)
    kinds = {
        "are paid more often than yearly": shares.paid_within_year,
        "rise at a fixed rate": shares.fixed_rises,
        "rise by an index": shares.index_linked,
        "have a guarantee": shares.guaranteed,
        "are deferred": shares.deferred,
        "carry a spouse's pension": shares.with_spouse,
    }
    words = []
    if has_terms(book).any():
        present = [f"{share:.0%} {what}" for what, share in kinds.items() if share is not None]
        words.append(f"Of the amounts, {listing(present)}.")
    if shares.with_spouse is not None:
        words.append(
            f"Where the book does not say, {s.proportion_married:.0%} of members are married, to a spouse "
            f"of the other sex, and a husband is {s.spouse_age_gap:g} years older than his wife."
        )
        if liabilities.credibility and not s.dependant_table:
            words.append("Spouses are taken to die as members of their sex do, without any rating.")
    if composition.has_deferred_with_spouse(book):
        words.append("A deferred member's spouse is paid from the date of retirement at the earliest.")
    if composition.has_caps_or_floors(book):
        words.append("Caps and floors act on expected inflation, which leaves out their time value.")
    first = study.basis.ages[0]
    if s.younger_lives == "extend" and (young := composition.share_younger_than(book, first)):
        words.append(
            f"Lives with {young:.1%} of the amounts are younger than {first}. Below that age, each cohort's "
            "log rate follows the line through its first ten ages."
        )
    if s.younger_lives == "extend" and (reached := composition.share_younger_than(book, first, "term")):
        warning(
            f"Term assurances with {reached:.0%} of the sums assured are on lives younger than {first}, "
            "whose rates are extended and may be far out. Use a table or a fit that covers their ages."
        )
    if s.volatility_adjustment:
        words.append("The curve has the volatility adjustment, which the risk margin does not use.")
    if s.interest_spread:
        words.append(f"The curve has a spread of {s.interest_spread:+.2%}, which the risk margin omits.")
    if s.mortality_multiplier != 1:
        words.append(f"By judgement, every death rate is then multiplied by {s.mortality_multiplier:g}.")
    if words:
        text(" ".join(words))
    if not (study.table or study.closure.by_year):
        top = study.data.ages[-1]
        if (old := composition.share_older_than(book, top - NEAR_TOP)) > 0.1:
            advice = (
                f"Lives with {old:.0%} of the amounts are near or past the last fitted age, {top}, where "
                "this closure allows little improvement and too little trend risk. "
                "Use closure: kannisto_by_year."
            )
            voice.advise(study, [Doubt(advice, {"closure": "kannisto_by_year", "omega": None})])


def _book(liabilities: Liabilities) -> None:
    """Tabulate the rows of the book's file, and then the lives valued by sex and product."""
    generated = voice.GENERATED if liabilities.generated else ""
    amounts = "generated yearly amounts" if generated else "yearly amounts"
    totals = disclosable_reconciliation(liabilities)
    caption = f"The rows of the book's file, reconciled with the lives valued and their {amounts}."
    formats = {"rows": ",.0f", "lives": ",.0f", "amount": Money(voice.money_of(liabilities).currency)}
    table(in_one_column(totals), caption, formats, missing="that the amount could describe a few members")
    record(reconciliation={" ".join(label).lower(): row for label, row in totals.iterrows()})
    if (valued := composition.totals_by_sex_and_product(liabilities.book)) is not None:
        formats = {"mean age": ".1f", "amount": voice.money_of(liabilities)}
        voice.appendix_table(valued.rename(index=str.capitalize), f"The book valued.{generated}", formats)


def _specimens(liabilities: Liabilities) -> None:
    words, values, payments = zip(*specimens(liabilities), strict=True)
    numbers = pd.RangeIndex(1, len(words) + 1, name="specimen")
    found = pd.DataFrame({"benefit": words, "value of 1": values}, numbers)
    caption = "A made-up life for each kind of benefit, with the value of 1 a year or of 1 assured."
    caption += " Each has its sex's common level of mortality." if len(liabilities.groups) else ""
    caption += (
        " Each life's age is rounded by itself to a multiple of five, so a couple's gap is not the book's."
    )
    voice.appendix_table(found, f"{caption} The payments are in tables.xlsx.", ".4f")
    caption = (
        "At each anniversary: what 1 has risen to, and the chance that each life is alive. Then the payments "
        "expected in the year that ends there, their mean time, its discount factor and their present value."
    )
    sheet(pd.concat(payments, keys=numbers), "Specimens", caption)


def _bases_by_sex(liabilities: Liabilities) -> None:
    by_sex = annuities_by_basis(liabilities)
    caption = f"A level annuity at age {liabilities.study.age} on each sex's basis."
    voice.appendix_table(by_sex, caption, {name: ".3f" if "annuity" in name else HIDDEN for name in by_sex})
    record(by_sex=by_sex)


def cash_flows(liabilities: Liabilities, valuation: Valuation) -> None:
    """Draw the cash flows in a `valuation` of the `liabilities`, before and after discounting.

    In JupyterLab, a slider adds their present values at another rate of interest.

    >>> show.cash_flows(liabilities, liabilities.valuation())
    Figure: Expected cash flows, and their present values.
    """
    generated, flows = voice.GENERATED if liabilities.generated else "", valuation.cash_flows
    money = voice.money_of(liabilities)
    caption = (
        "Expected payments in the year that ends so many years from the valuation, and their mean time. The "
        "cash flow times the discount factor is the present value, which adds up to the best estimate. The "
        "factor is the mean over the year's payment dates, so it differs a little from that at the mean time."
    )
    sheet(valuation.payments.assign(**{"cash flow": flows})[_PAYMENTS], "Cash flows", caption + generated)
    if has_terms(liabilities.book).any():
        years = flows.groupby(np.maximum(flows.index, 1)).sum()
        shown = years.loc[years.index.intersection([*range(1, 11), *range(15, 101, 5)])]
        caption = "Expected payments in years 1 to 10 and every fifth after. Year 1 has any due at once."
        voice.appendix_table(shown[shown > 1e-4 * years.max()].rename_axis("year"), caption, money)
    first = 0 if liabilities.study.settings.timing == "advance" else 1  # else only expenses are due at once
    last = flows[flows >= 1e-3 * flows.max()].index[-1]
    lines = {"Expected": flows, "Discounted": valuation.present_values}

    def draw(curves: dict[str, pd.Series]) -> Figure:
        shown = pd.DataFrame(curves).loc[first:last] / money.size
        return chart(Panel(money.label("Paid in the year"), "Years from the valuation", lines=shown))

    def beside_a_flat_rate(percent: float) -> Figure:
        present = present_values_at(valuation, percent / 100)
        return draw(lines | {f"At a flat {percent:g}%: {money(present.sum())} in all": present})

    if at_the_controls():
        caption = "Expected cash flows, and their present values: as valued, and at a flat {percent:g}%."
        explore(beside_a_flat_rate, caption, percent=voice.interest_slider(liabilities.study))
    else:
        figure(draw(lines), "Expected cash flows, and their present values.")
