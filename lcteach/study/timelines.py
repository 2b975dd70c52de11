"""A study's portfolio through time, of both sexes together, against the standard of each."""

from lcteach.errors import InputError
from lcteach.inputs.members.baseline import Baseline, baseline_of, by_year
from lcteach.study.stages import Stages
from lcteach.study.valued import ValuedBook


def experience_baseline(book: ValuedBook) -> Baseline | None:
    """The deaths to expect in each period, in the window and out of it. None if no experience is used."""
    return book.stages.cache(_baseline, book)


def _baseline(book: ValuedBook) -> Baseline | None:
    if not (by_sex := {sex: one for sex, one in book.by_sex.items() if one.inputs.portfolio}):
        return None
    inputs = next(iter(by_sex.values())).inputs
    if seen := inputs.observation:
        periods, span = seen.periods, seen.span
    else:
        periods = by_year({sex: one.inputs.portfolio_cells for sex, one in by_sex.items()})
        span = inputs.window.between(periods.edges[-1])
    standards = {}
    for sex in periods.sexes:
        # A basis for both sexes together serves each, and records with no sex have the study's.
        serving = [one for own, one in by_sex.items() if own == sex or {own, sex} != {"male", "female"}]
        for stages in serving[:1]:
            last = int(periods.middles[-1])
            try:
                standards[sex] = stages.segment.rates(range(int(periods.middles[0]), last + 1))
            except InputError:  # the standard may not go back as far as the records do
                standards[sex] = stages.segment.rates(range(stages.segment.portfolio.years[0], last + 1))
    return baseline_of(periods, span, standards)


def deaths_in_file(stages: Stages, sexes: list[str]) -> float:
    """The deaths of these `sexes` in the portfolio's file, used or not. A sex of "" is the study's own."""
    if not stages.settings.portfolio:
        return 0
    each = [stages.for_sex(sex) if sex else stages for sex in sexes]
    if not (seen := stages.inputs.observation):
        return float(sum(one.inputs.portfolio_cells.deaths.sum().sum() for one in each))
    about, died = seen.records.spells.about, seen.records.spells.lives.died
    wanted = {one.inputs.sex for one in each}
    by_sex = "sex" in about and wanted <= {"male", "female"}
    return float(died[about["sex"].isin(wanted).to_numpy()].sum() if by_sex else died.sum())
