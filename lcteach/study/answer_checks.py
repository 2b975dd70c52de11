"""Could the answer be true? A last guard on the experience factors, whatever the records look like."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lcteach import Credibility, Experience
from lcteach.actuarial.experience import terms_for
from lcteach.actuarial.posteriors import fade
from lcteach.errors import Doubt
from lcteach.inputs.members.baseline import of_the_experience
from lcteach.inputs.members.rating import RATED
from lcteach.study.valued import ValuedBook

RATIOS = 0.55, 2.2  # of a whole portfolio's deaths to a standard that suits it
FACTORS = 0.25, 4.0  # of any one group's
LIFETIMES = 8, 30  # period life expectancy at 65
MOST_BY_RATING = 0.15  # of the value


def implausible_rates(book: ValuedBook) -> Iterator[Doubt]:
    """A doubt if the portfolio as a whole, or any group of it, has rates that no pensioners have."""
    advice = "That is more likely a fault in the records, or the wrong standard, than a fact about mortality."
    for sex, factors in book.credibility.items():
        seen, lives = factors.experience, f"{sex} lives".strip()
        due, effects = seen.by_age[1], _effects(book, sex, factors)
        multiples = factors.factors.to_numpy() * np.exp(np.outer(effects, fade(due.index.to_numpy())))
        means = np.exp(np.log(np.maximum(multiples, 1e-9)) @ due.to_numpy() / due.sum())
        m = book.by_sex[sex].standard.central().central_rates(pd.Index([book.stages.scope.year])).iloc[:, 0]
        lifetimes = [_lifetime(m * own) for own in multiples[[means.argmin(), means.argmax()]]]
        worst, who = (
            means[np.argmax(abs(np.log(means)))],
            f"one group of {lives}" if effects[1:].any() else lives,
        )
        error = 2 * np.sqrt(seen.actual.to_numpy().sum() + 1) / due.sum()
        if not FACTORS[0] <= worst <= FACTORS[1]:
            text = f"The rates of {who} are {worst:.3g} times the standard's."
        elif beyond := [years for years in lifetimes if years < LIFETIMES[0] or years > LIFETIMES[1]]:
            text = f"The rates of {who} give a life expectancy of {beyond[0]:.0f} years at 65."
        elif seen.ratio + error < RATIOS[0] or seen.ratio - error > RATIOS[1]:
            missing = "Some deaths may be missing" if seen.ratio < 1 else "Leavers may be marked as dead"
            text = f"The deaths of {lives} are {seen.ratio:.2f} times those expected. {missing}."
        else:
            continue
        yield of_the_experience(f"{text} {advice}", "implausible_rates")
        return


def _effects(book: ValuedBook, sex: str, factors: Credibility) -> np.ndarray:
    """The log of the multiple of the common factors at 65: 0, and then that of each group in the book."""
    groups = book.groups[book.groups["sex"] == sex]
    if groups.empty or factors.method != "smooth":
        return np.zeros(1)
    seen, posterior = factors.rated()
    terms = terms_for(groups.rename(columns=lambda name: name.removeprefix(RATED)), seen).to_numpy(float)
    return np.r_[0, terms @ posterior.effects[0]]


def _lifetime(m: pd.Series) -> float:
    """Period life expectancy at 65, with the last rate going on; NaN if the rates do not cover 65 to 85."""
    m = m.dropna().loc[65:]
    if len(m) < 21 or m.index[0] != 65:
        return np.nan
    carried_on = m.iloc[-1] * np.exp(0.1 * np.arange(1, 121 - m.index[-1]))
    return float(0.5 + np.exp(-np.cumsum(np.r_[m, carried_on])).sum())


def large_rating_effect(book: ValuedBook) -> Iterator[Doubt]:
    """A doubt if rating moves the value further than real differences between members do."""
    shift = 0.0
    for sex, factors in book.credibility.items():
        if len(effects := _effects(book, sex, factors)[1:]):
            shift += abs(effects @ book.groups.loc[book.groups["sex"] == sex, "weight"])
    # An annuity moves by less than half the change in log m, so most books need no second valuation.
    if shift / 2 < MOST_BY_RATING * book.points["amount"].sum():
        return
    if abs(moved := book.best_estimate / book.varied(rating=None).best_estimate - 1) > MOST_BY_RATING:
        text = (
            f"Rating moves the value by {moved:+.0%}, where real differences between members seldom move it "
            f"by {MOST_BY_RATING:.0%}. Check that no rating column is changed at death."
        )
        yield Doubt(text, {"rating": ()}, named="Leaving out the rating", check="large_rating_effect")


def rating_doubts(book: ValuedBook) -> Iterator[Doubt]:
    """Whether the rating settings do what they seem to, and whether the experience asks for one by amount."""
    s, groups, factors = book.stages.settings, book.groups, book.credibility
    portfolio, remedy = (
        book.stages.inputs.portfolio,
        {"rating": (*s.rating, "amount"), "credibility": "smooth"},
    )
    for sex, own in groups[groups["sex"].isin(list(factors))].groupby("sex"):
        seen = factors[sex].rated()[0]
        for name, known in seen.levels[seen.exposure[0].any((1, 2))].items():
            if lives := own["lives"][~own[RATED + name].isin(known)].sum():
                words = f"{lives:,.0f} {sex} lives have no level of {name} that has any experience"
                yield Doubt(f"{words}, and so get the common level for that factor.", check="unrated_lives")
    bands = portfolio and portfolio.groups and portfolio.groups.bands
    if bands and len(groups) and not (bands.growth or s.amount_growth == 0 or book.stages.scope.generated):
        words = "Amounts were banded as if pensions had never risen. If they did, the dead look too poor. "
        words += "Set amount_growth to their yearly rise, or to 0 if they had none."
        yield Doubt(words, {"amount_growth": 0.02}, named="A rise of 2%", check="past_rises")
    if set(s.rating) - {"amount"} and not any(one.method == "smooth" for one in factors.values()):
        words = "The rating factors play no part: they need a portfolio, and credibility: smooth."
        yield Doubt(words, check="unused_rating")
    else:
        yield from _factors_of_one_level(book)
    if s.credibility.endswith("amounts") and factors and not bands and book.points["escalation"].any():
        words = "If the dead missed later rises in their pensions, the factor by amounts is too low."
        yield Doubt(f"{words} Set rating: [amount], with credibility: smooth.", remedy, check="past_rises")
    is_rated = f"{RATED}amount" in groups or s.credibility == "limited_fluctuation_amounts"
    # Larger pensions are expected to last longer, so the converse takes more evidence.
    if not is_rated and not -2.33 < _gap_by_amounts([one.experience for one in factors.values()]) < 3.1:
        words = "The portfolio's mortality by amounts differs from that by lives by more than chance, "
        words += "but all pensions are valued alike. Set rating: [amount]"
        words += "." if s.credibility == "smooth" else ", with credibility: smooth."
        yield Doubt(words, remedy, check="differs_by_amounts")


def _factors_of_one_level(book: ValuedBook) -> Iterator[Doubt]:
    """A doubt for each category that tells no members apart, as when its column came empty."""
    by_sex = [one.experience.groups.levels for one in book.credibility.values() if one.experience.groups]
    if not by_sex:
        return
    for name, levels in pd.concat(by_sex).items():
        if name != "amount" and levels.nunique() == 1:
            level = "blank" if levels.iloc[0] == "blank" else "the same"
            words = f"Rating by {name} has no effect, because it is {level} for every member. "
            words += f"Get each member's {name}, or take it out of rating."
            yield Doubt(words, check="unused_rating")


def _gap_by_amounts(experiences: list[Experience]) -> float:
    """Between the ratios by amounts and by lives, over all sexes, in standard errors."""
    gap = variance = 0.0
    for seen in experiences:
        deaths = seen.actual.to_numpy().sum()
        if deaths and seen.spread_of_amounts > 1 + 1e-9:
            gap += deaths * (seen.ratio_by_amounts / seen.ratio - 1)
            variance += deaths * (seen.spread_of_amounts - 1)
    return gap / variance**0.5 if variance else 0
