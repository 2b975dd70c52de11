"""What `lcteach check` says of a study or of files alone, and which rows it doubts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lcteach.display import day, listing, money_format
from lcteach.errors import BadRows, Doubt
from lcteach.inputs.doubted import Doubted, faulty_rows, set_aside_in
from lcteach.inputs.summary import survey, totals_in_words
from lcteach.inputs.tabular.loading import Source
from lcteach.study.accounts import reconciliation
from lcteach.study.analysis import Study
from lcteach.study.findings import OF_THE_DATA, SYMPTOMS, how_to_accept
from lcteach.study.liabilities import Liabilities, valued_of
from lcteach.study.settings import READING, validated
from lcteach.study.sources import Inputs

# A check yields its lines as it goes, and each members' file that it has looked at.
# So a file that is refused for its rows is still yielded, just before the error is raised.
Checkup = Iterator[str | Doubted]

_AS_NAMED = READING | {"sex", "currency", "date_order", "status_codes", "unused_columns", "tranches"}
_AS_NAMED |= {"bad_rows", "rating", "rating_bands", "amount_growth", "reporting_delay", "date", "years"}
# The study's keys that a reader knows by another name.
_RENAMED = {
    "table_part": "part",
    "model_point_columns": "columns",
    "portfolio_columns": "columns",
    "portfolio_decimal": "decimal",
    "portfolio_encoding": "encoding",
    "portfolio_sheet": "sheets",
    "portfolio_start": "start",
    "portfolio_exclude": "exclude_years",
    "portfolio_end": "end",
}


def of_study(study: Study) -> Checkup:
    """What the study read, its value, its findings, and whether it is ready."""
    try:
        study.check()
    except BadRows:
        yield from _refused(study.stages.inputs)
        raise
    if study.has_population:
        yield from map(str, (study.data, *study.data.notes, study.fit, *study.fit.warnings))
    if study.table:
        yield from map(str, (study.table, *study.table.notes, *study.table.warnings))
    liabilities = Liabilities(study)
    if not liabilities.unit:
        yield from ("The book:", *totals_in_words(reconciliation(liabilities)), *_value(liabilities))
    yield from _listed(list(liabilities.checked.items()), liabilities.warnings)
    yield from _doubted(liabilities)
    yield verdict(liabilities.doubts)


def _value(liabilities: Liabilities) -> Iterator[str]:
    best = liabilities.best_estimate
    amount = f"{valued_of(liabilities).currency} {best:{money_format(best)}}".strip()
    yield f"The best estimate at {day(liabilities.study.valuation_date)} is {amount}."
    for what, worth in liabilities.left_out.items():
        size = f"{worth:+{money_format(best)}} ({worth / (best or 1):+z.1%})"
        yield f"  It does not allow for {what}, whose likely worth is {size}."


def _listed(accepted: Sequence[tuple[str, str]], warnings: Sequence[str]) -> Iterator[str]:
    if accepted:
        yield "Accepted under checked:"
    for text, reason in accepted:
        yield from (f"  [checked] {text}", f"    Reason: {reason}")
    if warnings:
        yield "To look into, the most specific first:"
    yield from (f"  [warning] {text}" for text in warnings)


def _count(doubts: Sequence[Doubt]) -> str:
    return "is 1 warning" if len(doubts) == 1 else f"are {len(doubts)} warnings"


def verdict(doubts: Sequence[Doubt]) -> str:
    """The last word on a study that can be run, given the findings that are still open."""
    if not doubts:
        return "The study is ready to run."
    return f"The study can be run, but there {_count(doubts)} to look into before you rely on its value."


def _file(inputs: Inputs, key: str, *found: Any) -> Doubted:
    return Doubted(lambda: inputs.members_table(key), *found)


def _refused(inputs: Inputs) -> Iterator[Doubted]:
    """Each members' file is read by itself, so that one list has the bad rows of both."""
    for key, reading in {"portfolio": "observation", "model_points": "model_points"}.items():
        try:
            getattr(inputs, reading)
        except BadRows as error:
            yield _file(inputs, key, faulty_rows(error))


def _doubted(liabilities: Liabilities) -> Iterator[Doubted]:
    inputs, aside = liabilities.study.stages.inputs, {}
    if inputs.observation:
        aside["portfolio"] = inputs.observation.records.roll.aside
    if inputs.model_points and inputs.model_points.rows:
        aside["model_points"] = set_aside_in(inputs.model_points.rows())
    for key, rows in aside.items():
        # A doubt that names no file is of the experience.
        doubts = [doubt for doubt in liabilities.doubts if (doubt.file or "portfolio") == key]
        yield _file(inputs, key, doubts, rows)


def of_files(files: Sequence[Source], settings: Mapping[str, object], pointing: Mapping[str, Any]) -> Checkup:
    """What each file holds and what looks wrong in it, given some of a study's `settings`."""
    given = validated(settings, "parameters")
    values = given.model_dump(include=set(settings), exclude_none=True)
    form = {_RENAMED[key]: values[key] for key in _RENAMED if key in values}
    form |= {key: values[key] for key in _AS_NAMED if key in values}
    has_members, reasons, still_open = False, given.checked or {}, list[Doubt]()
    for found in survey(*files, **form | dict(pointing)):
        if isinstance(found, str):
            yield found
            continue
        doubts = _in_order(found.doubts, reasons)
        own = [doubt for doubt in doubts if doubt.check not in reasons or doubt.check == "bad_rows"]
        yield found._replace(doubts=own)
        accepted = [(doubt.text, reasons[doubt.check]) for doubt in doubts if doubt not in own]
        if found.aside is not None:  # or the file is refused, and the error says why
            yield from _listed(accepted, [doubt.text + how_to_accept(doubt) for doubt in own])
        has_members, still_open = True, still_open + own
    if idle := sorted(values.keys() - _AS_NAMED - _RENAMED.keys() - {"checked"}):
        yield f"Note: without a study, {listing(idle)} had no effect."
    if has_members:
        yield (
            f"There {_count(still_open)} to look into. " if still_open else "Nothing looks wrong so far. "
        ) + "A study checks more, against its standard, and gives the share of the value at stake."


def _in_order(doubts: Sequence[Doubt], accepted: Mapping[str, str]) -> list[Doubt]:
    """As a study lists them: faults of the data first, and no symptom whose likely cause is open."""
    causes = {doubt.check for doubt in doubts} - set(accepted)
    kept = [doubt for doubt in doubts if not causes & SYMPTOMS.get(doubt.check, set())]
    return sorted(kept, key=lambda doubt: (doubt.check not in OF_THE_DATA, doubt.check in SYMPTOMS))
