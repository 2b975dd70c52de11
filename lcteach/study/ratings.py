"""A book's lives in their rating groups, and the factors on which each group is valued."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lcteach import Credibility, Experience
from lcteach.actuarial.experience import terms_for
from lcteach.actuarial.posteriors import fade
from lcteach.errors import Doubt
from lcteach.inputs.members.rating import RATED, levels_in
from lcteach.study.analysis import Study

# Groups whose log factors round to the same step share their mean, since each basis takes time to value on.
STEP, STEP_ON_PATHS = 0.1, 0.25


def grouped(study: Study, book: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The book with the key of each point's `group`; and each group's sex, levels, lives and weight."""
    seen, scope = study.portfolio and study.portfolio.groups, study.stages.scope
    if not (study.portfolio and seen and study.settings.credibility == "smooth"):
        return book, pd.DataFrame(columns=["sex"])
    points = book
    if seen.bands and (key := f"{RATED}amount") in book:  # in the money of the bands
        years = (scope.records and scope.records.in_force_at or scope.time) - (
            study.portfolio.in_force_at or 0
        )
        points = book.assign(**{key: book[key] / (1 + seen.bands.growth) ** years})
    levels = levels_in(points, list(seen.levels), seen.bands).add_prefix(RATED)
    levels = levels.assign(sex=book["sex"], product=book["product"])
    sizes = pd.DataFrame({"lives": book["lives"], "weight": book["amount"] * fade(book["age"]) + 1e-12})
    alike = sizes.groupby([levels[name] for name in levels], observed=True, dropna=False)
    groups = alike.sum().reset_index().rename(index="group {}".format)
    return book.assign(group=pd.Categorical.from_codes(alike.ngroup(), groups.index)), groups


def classes(
    factors: Credibility, groups: pd.DataFrame, on_paths: bool
) -> Iterator[tuple[pd.Index, Credibility]]:
    """The keys of some of one sex's groups, and the factors that they share."""
    if groups.empty or factors.method != "smooth":
        return
    seen, posterior = factors.rated()
    terms = terms_for(groups.rename(columns=lambda name: name.removeprefix(RATED)), seen).to_numpy(float)
    steps = np.round(terms @ posterior.effects[0] / (STEP_ON_PATHS if on_paths else STEP))
    for rows in groups.groupby([steps, "product"]).indices.values():
        yield groups.index[rows], factors.with_terms(np.average(terms[rows], 0, groups["weight"].iloc[rows]))


def rating_doubts(study: Study, groups: pd.DataFrame, factors: dict[str, Credibility]) -> Iterator[Doubt]:
    s, remedy = study.settings, {"rating": (*study.settings.rating, "amount"), "credibility": "smooth"}
    for sex, own in groups[groups["sex"].isin(list(factors))].groupby("sex"):
        seen = factors[sex].rated()[0]
        for name, known in seen.levels[seen.exposure[0].any((1, 2))].items():
            if lives := own["lives"][~own[RATED + name].isin(known)].sum():
                words = f"{lives:,.0f} {sex} lives have no level of {name} that has any experience"
                yield Doubt(f"{words}, and so get the common level for that factor.")
    bands = study.portfolio and study.portfolio.groups and study.portfolio.groups.bands
    if bands and len(groups) and not (bands.growth or s.amount_growth == 0 or study.stages.scope.generated):
        words = "Amounts were banded as if pensions had never risen. If they did, the dead look too poor. "
        words += "Set amount_growth to their yearly rise, or to 0 if they had none."
        yield Doubt(words, {"amount_growth": 0.02}, named="A rise of 2%")
    if set(s.rating) - {"amount"} and not any(one.method == "smooth" for one in factors.values()):
        yield Doubt("The rating factors play no part: they need a portfolio, and credibility: smooth.")
    if s.credibility.endswith("amounts") and factors and not bands and study.book["escalation"].any():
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
