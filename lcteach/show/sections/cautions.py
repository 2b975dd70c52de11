"""A book's findings as a report words them: its warnings, those accepted, and what the value leaves out."""

from collections.abc import Collection
from dataclasses import dataclass

from lcteach import Liabilities
from lcteach.errors import Doubt
from lcteach.show.outputs import accepted_warning, at_the_controls, listed_warning
from lcteach.show.sections.voice import money_of, sized
from lcteach.show.tables import rounded
from lcteach.study.disclosure import few_are_set_aside, is_of_a_few
from lcteach.study.findings import OF_THE_DATA, findings_of, how_to_accept
from lcteach.study.liabilities import valued_of


@dataclass(frozen=True)
class Listed:
    """One of `Liabilities.warnings`."""

    text: str
    size: float | None  # the share of the best estimate that is at stake
    position: int  # in that list
    of_the_data: bool


def listed(liabilities: Liabilities) -> list[Listed]:
    return [
        Listed(*_worded(liabilities, doubt), position, doubt.check in OF_THE_DATA)
        for position, doubt in enumerate(liabilities.doubts)
    ]


def accepted(liabilities: Liabilities) -> list[str]:
    """Each warning that the study's `checked` accepts, with the analyst's reason."""
    found = findings_of(valued_of(liabilities)).accepted
    said = [f"{_worded(liabilities, doubt)[0]} {_because(reason)}" for doubt, reason in found]
    raised = {doubt.check for doubt, _ in found}
    for check, reason in (liabilities.study.settings.checked or {}).items():
        if check not in raised:
            said.append(
                f"The study lists {check} as checked, which is not among its warnings. {_because(reason)}"
            )
    return said


def _because(reason: str) -> str:
    return f"The analyst accepts this, with the reason: “{reason}”"


def _worded(liabilities: Liabilities, doubt: Doubt) -> tuple[str, float | None]:
    """As `voice.sized`, but the value of a few members is given only roughly."""
    if doubt.share is None or not is_of_a_few(doubt, liabilities.study.stages):
        return sized(liabilities.study, doubt)
    share = round(doubt.share, 2)
    if not doubt.named:
        return f"{doubt.text} Those rows hold {_roughly(share)} of the best estimate.", share
    return f"{doubt.text} {doubt.named} would move the best estimate by {_roughly(share, '+')}.", share


def _roughly(share: float, sign: str = "") -> str:
    return f"about {rounded(share, f'{sign}.0%')}" if round(share, 2) else "under 1%"


def give(liabilities: Liabilities, checks: Collection[str] | None = None) -> None:
    """Show the warnings of the `liabilities`, or only those of some `checks`."""
    for doubt, one in zip(liabilities.doubts, listed(liabilities), strict=True):
        if checks is None or doubt.check in checks:
            words = one.text + (how_to_accept(doubt) if at_the_controls() else "")
            listed_warning(words, one.size, one.position, one.of_the_data)


def give_accepted(liabilities: Liabilities) -> None:
    for words in accepted(liabilities):
        accepted_warning(words)


def disclosable_left_out(liabilities: Liabilities) -> dict[str, float]:
    """`Liabilities.left_out`, without the rows set aside if they are only a few members'."""
    hidden = "rows set aside" if few_are_set_aside(liabilities.study.stages) else None
    return {what: worth for what, worth in liabilities.left_out.items() if what != hidden}


def left_out_words(liabilities: Liabilities) -> str:
    """A sentence on each thing that the best estimate is known to lack, with its likely worth."""
    best, money = liabilities.best_estimate, money_of(liabilities)
    exact, words = disclosable_left_out(liabilities), []
    for what, worth in liabilities.left_out.items():
        share = worth / (best or 1)
        size = f"{money(worth, '+')} ({rounded(share, '+.1%')})" if what in exact else _roughly(share, "+")
        if worth:
            words.append(
                f"The best estimate does not allow for {what}, which are likely to move it by {size}."
            )
        else:
            words.append(f"There is no sign of {what}.")
    return " ".join(words)
