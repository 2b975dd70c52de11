"""The one list of warnings about a study's book."""

from collections.abc import Iterator

from lcteach import Experience
from lcteach.display import day
from lcteach.errors import Doubt, InputError
from lcteach.inputs.members.rating import RATED
from lcteach.study.stakes import stakes
from lcteach.study.valued import ValuedBook, best_estimate_of


def findings_of(book: ValuedBook) -> list[Doubt]:
    stages = book.stages
    s, scope, curve = stages.settings, stages.scope, stages.inputs.curve
    found = [*book.lives.doubts, *scope.doubts]
    if scope.stated:
        found += _rating_doubts(book)
        for stake in stakes(scope):
            try:
                worth = best_estimate_of(stages, stake.instead) - best_estimate_of(stages, stake.valued)
            except InputError:  # as when no rates are given for a spouse's sex
                worth = 0
            found.append(Doubt(stake.text, share=worth / (book.best_estimate or 1) or None))
    for sex, other in book.by_sex.items():
        if sex != (stages.inputs.sex or "") and other.inputs.has_population:
            texts = (*other.forecast.source.warnings, *other.population.projection.warnings)
            found += [Doubt(f"For {sex} lives: {text}") for text in texts]
    # The end of one day is the start of the next.
    if curve and curve.date and abs((curve.date - scope.date).days) > 1:
        then, now = day(curve.date), day(scope.date)
        found.append(Doubt(f"The yield curve is of {then}, but the valuation date is {now}."))
    if (s.currency or "").upper() in ("GBP", "UNITED KINGDOM") and not s.regime:
        found.append(Doubt("The curve is sterling, but the risk margin is the EU's. Set regime: uk."))
    if s.dependant_table and not s.table and s.improvement is None:
        found.append(Doubt("Members' rates improve, but not the dependant_table. Set improvement."))
    return found


def _rating_doubts(book: ValuedBook) -> Iterator[Doubt]:
    s, groups, factors, portfolio = (
        book.stages.settings,
        book.groups,
        book.credibility,
        book.stages.inputs.portfolio,
    )
    remedy = {"rating": (*s.rating, "amount"), "credibility": "smooth"}
    for sex, own in groups[groups["sex"].isin(list(factors))].groupby("sex"):
        seen = factors[sex].rated()[0]
        for name, known in seen.levels[seen.exposure[0].any((1, 2))].items():
            if lives := own["lives"][~own[RATED + name].isin(known)].sum():
                words = f"{lives:,.0f} {sex} lives have no level of {name} that has any experience"
                yield Doubt(f"{words}, and so get the common level for that factor.")
    bands = portfolio and portfolio.groups and portfolio.groups.bands
    if bands and len(groups) and not (bands.growth or s.amount_growth == 0 or book.stages.scope.generated):
        words = "Amounts were banded as if pensions had never risen. If they did, the dead look too poor. "
        words += "Set amount_growth to their yearly rise, or to 0 if they had none."
        yield Doubt(words, {"amount_growth": 0.02}, named="A rise of 2%")
    if set(s.rating) - {"amount"} and not any(one.method == "smooth" for one in factors.values()):
        yield Doubt("The rating factors play no part: they need a portfolio, and credibility: smooth.")
    if s.credibility.endswith("amounts") and factors and not bands and book.points["escalation"].any():
        words = "If the dead missed later rises in their pensions, the factor by amounts is too low."
        yield Doubt(f"{words} Set rating: [amount], with credibility: smooth.", remedy)
    is_rated = f"{RATED}amount" in groups or s.credibility == "limited_fluctuation_amounts"
    if not is_rated and abs(_gap_by_amounts([one.experience for one in factors.values()])) > 1.96:
        words = "The portfolio's mortality by amounts differs from that by lives by more than chance, "
        words += "but all pensions are valued alike. Set rating: [amount]"
        yield Doubt(f"{words}{'' if s.credibility == 'smooth' else ', with credibility: smooth'}.", remedy)


def _gap_by_amounts(experiences: list[Experience]) -> float:
    """Between the ratios by amounts and by lives, over all sexes, in standard errors."""
    gap = variance = 0.0
    for seen in experiences:
        deaths = seen.actual.to_numpy().sum()
        if deaths and seen.spread_of_amounts > 1 + 1e-9:
            gap += deaths * (seen.ratio_by_amounts / seen.ratio - 1)
            variance += deaths * (seen.spread_of_amounts - 1)
    return gap / variance**0.5 if variance else 0
