"""Which of a study's findings bear on its experience, and so explain what the chapter on it shows."""

from contextlib import suppress

from lcteach.errors import InputError
from lcteach.inputs import Finding, MortalityData, check
from lcteach.study.analysis import Study
from lcteach.study.findings import OF_THE_DATA, Findings, findings_of
from lcteach.study.liabilities import liabilities_of, valued_of

# Those that the figure of deaths through time shows.
THROUGH_TIME = {
    "no_deaths",
    "late_start",
    "early_deaths",
    "missing_deaths",
    "late_deaths",
    "spike",
    "changing_level",
}
_OF_THE_BOOK_ALONE = {
    "cut_short",
    "large_pension",
    "lost_deaths",
    "no_pension",
    "not_valued",
    "repeated_pensions",
    "set_aside",
    "unread_terms",
    "unreported_deaths",
}
_OF_THE_FACTORS = OF_THE_DATA - _OF_THE_BOOK_ALONE | {"past_rises"}
# Checks that are meant for a population. In a portfolio they see the symptoms of a finding.
_VAGUE = {"level of mortality", "outlying years", "outlying cohorts"}


def findings_on_factors(study: Study) -> Findings:
    """The findings that put the experience factors or the rating in doubt; none if nothing can be valued."""
    found = Findings([], [])
    with suppress(InputError):
        found = findings_of(valued_of(liabilities_of(study)))
    return Findings(
        [doubt for doubt in found.open if doubt.check in _OF_THE_FACTORS],
        [(doubt, reason) for doubt, reason in found.accepted if doubt.check in _OF_THE_FACTORS],
    )


def is_explained(study: Study) -> bool:
    """Whether a fault in the deaths is known, so that a failed test of the rates is nothing new."""
    found = findings_on_factors(study)
    causes = {doubt.check for doubt in found.open} | {doubt.check for doubt, _ in found.accepted}
    return bool(causes - {"past_rises", "amount_growth"})  # these two leave the deaths by age as they are


def unlisted_warnings(study: Study, portfolio: MortalityData) -> list[Finding]:
    """The warnings of `lt.check` on a portfolio, except those that the findings give or explain."""
    found = [one for one in check(portfolio) if one.level == "warning"]
    if study.stages.inputs.observation:
        # In records, a death on a birthday or on 1 January may well have no exposure in its cell.
        listed = {one.check for one in portfolio.findings} | {"deaths without exposure"}
        found = [one for one in found if one.check not in listed]
    return [one for one in found if not (one.check in _VAGUE and is_explained(study))]
