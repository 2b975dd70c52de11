"""Notebook outputs that read well in Jupyter and carry, in their metadata, what a report needs.

All text here is plain: nothing in it is taken as Markdown, HTML or maths. Outside Jupyter it is printed.
"""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from lcteach import Study
from lcteach.arrays import Array
from lcteach.assess.uncertainty import interval_95
from lcteach.display import escaped, listing
from lcteach.errors import FitWarning, InputError, choose
from lcteach.kit import in_report
from lcteach.show.charts import picture, side_by_side
from lcteach.show.sexes import NAMES, BySex, Each, alike, apart, each, marked, other_sex, speaker
from lcteach.show.tables import MISSING, Described, Formats, Money, describe, plain, rounded
from lcteach.study.file_paths import as_written

if TYPE_CHECKING:
    from ipywidgets import Widget

_CELL = "padding: 0.3em 0.7em; line-height: 1.3; white-space: pre-line"
_WARNING = "border-left: 4px solid #D55E00; padding-left: 0.7em"
_part: ContextVar[str | None] = ContextVar("part", default=None)


def at_the_controls() -> bool:
    """Whether someone could use a widget: true in Jupyter, and false in a script or a report."""
    return get_ipython() is not None and not in_report()


@contextmanager
def moved_to(part: str | None) -> Iterator[None]:
    """Print what is shown inside the block in another `part` of the report: summary or appendix.

    >>> with show.moved_to("appendix"):
    ...     show.text("The data was extracted on 1 March.")
    The data was extracted on 1 March.
    """
    token = _part.set(part and choose("part", part, ["summary", "appendix"]))
    try:
        yield
    finally:
        _part.reset(token)


def emit(kind: str, data: Mapping[str, object], **payload: object) -> None:
    """Display one output, or print it outside Jupyter.

    kind: the kind of block that it becomes in a report, such as text, figure or table.
    data: what to display, by MIME type. payload: the block's fields, which go into the output's metadata.
    """
    if get_ipython() is not None:
        placed = {"part": part} if (part := _part.get()) else {}
        display(data, metadata={"lcteach": {"kind": kind, **payload, **placed}}, raw=True)
    elif data["text/plain"] and kind != "caption":
        print(data["text/plain"] if kind == "text" else f"{kind.capitalize()}: {data['text/plain']}")


def widget_bundle(widget: "Widget", words: str) -> dict[str, object]:
    """The `data` for `emit` that displays a widget, with `words` for viewers that have no kernel."""
    return widget._repr_mimebundle_() | {"text/plain": words}


def _paragraph(kind: str, words: Each[str], style: str = "", **payload: object) -> None:
    """Show `words` once if they are the same for every sex, and otherwise once for each sex."""
    for (unlabelled,) in apart(alike(words)):
        said = marked(unlabelled)
        page = f'<p style="{style}">{escaped(said)}</p>'
        emit(kind, {"text/plain": said, "text/html": page}, text=said, words=unlabelled, **payload)


def _named(results: BySex[Any]) -> dict[str, Any]:
    """The `results` under the keys Men and Women; empty if the study has only one sex."""
    return {NAMES[sex]: result for sex, result in results.items() if sex}


def begin(study: Study) -> None:
    """Start a chapter: say where its `study` departs from the study file, and show each later FitWarning.

    >>> show.begin(lt.Study(model="M5"))
    Warning: This chapter runs with settings of its own: model = M5 (the study has LC). They do not ...
    """
    usual = getattr(warnings.showwarning, "usual", warnings.showwarning)

    def show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, FitWarning):
            warning(str(message))
        else:
            usual(message, category, *where, **more)

    show_warning.usual = usual  # type: ignore[attr-defined]
    warnings.showwarning = show_warning
    _complete_study_keys()
    if study.changed:
        _warn_of_changed_settings(study)


def _complete_study_keys() -> None:
    """Have Tab offer the keys of a study, as in `lt.Study(valuation_d`.

    IPython asks Jedi, which reads only the signature, and a Study's is kept short for the sake of its help.
    IPython's other matcher of keywords also reads the docstring, but is not used beside Jedi unless added.
    """
    completer = getattr(get_ipython(), "Completer", None)
    if completer and completer.python_func_kw_matcher not in completer.custom_matchers:
        completer.custom_matchers.append(completer.python_func_kw_matcher)


def departure(does: str) -> None:
    """Warn that this chapter departs from the study file. The report repeats it among its disclosures.

    does: the rest of a sentence that starts "This chapter".
    """
    _paragraph("warning", f"This chapter {does}", _WARNING, departure=does)


def _warn_of_changed_settings(study: Study) -> None:
    current, saved = as_written(study.settings), as_written(study.saved)
    changes = listing(
        f"{key} = {current[key]} (the study has {'no setting' if saved[key] is None else saved[key]})"
        for key in study.changed
    )
    departure(f"runs with settings of its own: {changes}. They do not reach the other chapters.")
    if "interest" in study.changed and study.settings.yield_curve:
        text("The chapter's interest rate changes no value, because the yield curve replaces it.")
    call = ", ".join(f"{key}={as_written(study.settings, study.folder)[key]!r}" for key in study.changed)
    text(f"To use them in every chapter, run study.save({call}) in JupyterLab.")


def text(words: Each[str]) -> None:
    """Show `words` as a paragraph of the report.

    >>> show.text(f"The fit has {study.fit.n_params} parameters.")
    The fit has 149 parameters.
    """
    _paragraph("text", words)


def finding(words: Each[str]) -> None:
    """Show `words` as a conclusion. The report moves a chapter's findings to its head.

    >>> show.finding("Mortality fell at every age.")
    Mortality fell at every age.
    """
    _paragraph("text", words, "font-weight: bold", finding=True)


def warning(words: Each[str], size: float | None = None) -> None:
    """Show `words` as a warning, here and in the report's summary.

    size: the share of the best estimate that is at stake, by which the summary ranks it.

    >>> show.warning("The last year is provisional.")
    Warning: The last year is provisional.
    """
    _paragraph("warning", words, _WARNING, size=size)


def listed_warning(words: str, size: float | None, position: int, of_the_data: bool) -> None:
    """Show one of a book's warnings. The summary keeps them in order of `position`.

    of_the_data: whether it is a fault of the members' data, which comes before any other warning.
    """
    _paragraph("warning", words, _WARNING, size=size, position=position, of_the_data=of_the_data)


def accepted_warning(words: str) -> None:
    """Show a warning that the analyst has accepted, here and after the warnings in the report's summary."""
    _paragraph("text", words, accepted=True)


@contextmanager
def optional(what: str, warn: bool = False) -> Iterator[None]:
    """Go on without an analysis that raises InputError, and say why.

    what: the name of the analysis. warn: whether leaving it out deserves a warning.

    >>> with show.optional("The fit of M9"):
    ...     study.refit(model="M9")
    The fit of M9 is left out: unknown model 'M9' (did you mean M?); choose from LC, LC2, LP, AC, ...
    """
    try:
        yield
    except InputError as error:
        (warning if warn else text)(f"{what} is left out: {error}.")


def figure(drawing: Each[Figure], caption: Each[str]) -> None:
    """Show a matplotlib `drawing` over its `caption`. The report numbers it.

    >>> show.figure(show.parameters(study.fit), "The parameters.")
    Figure: The parameters.
    """
    caption = alike(caption)
    if pyplot := sys.modules.get("matplotlib.pyplot"):  # or Jupyter would show it again at the cell's end
        for one in each(drawing).values():
            pyplot.close(one)
    if isinstance(drawing, BySex) and isinstance(caption, str):
        drawing = side_by_side(_named(drawing)) or drawing
    for one, words in apart(drawing, caption):
        said = marked(words)
        emit(
            "figure", {"image/svg+xml": picture(one, "svg").decode("utf-8"), "text/plain": said}, caption=said
        )
        emit("caption", {"text/plain": said, "text/html": caption_html("Figure", said)}, text=said)


def caption_html(kind: str, caption: str) -> str:
    """A caption, with space below it if its `kind` is Figure, and above it if that is Table."""
    side = "bottom" if kind == "Figure" else "top"
    return f'<p style="line-height: 1.4; margin-{side}: 1.5em"><b>{kind}.</b> <i>{escaped(caption)}</i></p>'


def table(
    frame: Each[pd.DataFrame | pd.Series], caption: str, formats: Formats = None, missing: str = "not defined"
) -> None:
    """Show a `frame` under its `caption`. The report numbers it and copies it, unrounded, to its workbook.

    formats: a format as for `rounded`, or a dict of formats by column.
        A column whose format is "hidden" goes into the workbook, but is not printed.
    missing: what a dash in the table means.

    >>> show.table(study.projection.dynamics, "The drift.", ".3f")
    Table: The drift.
    """
    if isinstance(frame, BySex):
        frame = pd.concat(named, names=["sex"]) if (named := _named(frame)) else frame.first
    content, caption = describe(frame, formats), marked(caption)
    if any(MISSING in row for row in content["rows"]):
        caption = f"{caption} A dash means {missing}."
    page = caption_html("Table", caption) + table_html(content)
    emit("table", {"text/html": page, "text/plain": caption}, caption=caption, **content)


def table_html(content: Described) -> str:
    def row(cells: list[str], tag: str) -> str:
        sides = ("right" if numeric else "left" for numeric in content["numeric"])
        parts = (
            f'<{tag} style="text-align: {side}; {_CELL}">{escaped(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row(cells, "td") for cells in content["rows"])
    return f"<table><thead>{row(content['header'], 'th')}</thead><tbody>{body}</tbody></table>"


def sheet(frame: Each[pd.DataFrame], name: str, caption: str) -> None:
    """Put a `frame` too large to print in the report's workbook, as the sheet `name` with a `caption`.

    >>> show.sheet(study.fit.m, "Fitted m", "Fitted rates by age and year.")
    """
    for (one,) in apart(frame):
        content = describe(one, "g")
        title = f"{name}, {sex}" if (sex := other_sex()) else name
        names, values = content["names"], content["values"]
        emit("sheet", {"text/plain": ""}, name=title, caption=marked(caption), names=names, values=values)


def record(**results: object) -> None:
    """Put `results` into the report's results.json, under this chapter and by their names.

    >>> show.record(deviance=study.fit.deviance)
    """
    for values in apart(*results.values()):
        entries = dict(zip(results, values, strict=True))
        emit(
            "results", {"text/plain": ""}, results=plain({sex: entries} if (sex := other_sex()) else entries)
        )


def key_figure(
    label: str,
    value: Each[float],
    spec: str | Money = ",.2f",
    simulated: Each[Array | None] = None,
    note: str = "",
) -> None:
    """Put a `value` in the report's summary, beside its `label`.

    spec: a format as for `rounded`. simulated: values whose 95% interval goes with it.
    note: words to print after the label.

    >>> show.key_figure("Annuity at 70", study.annuity(study.projection, 70), ".3f")
    """
    for number, draws in apart(value, simulated):
        ends = [] if draws is None else interval_95(draws)
        bare = spec.bare if isinstance(spec, Money) else partial(rounded, spec=spec)
        interval = " to ".join(map(bare, ends))
        row = [marked(label) + note, rounded(float(number), spec), interval]
        values = [marked(label), plain(number), *ends]
        emit("key", {"text/plain": ""}, row=row, values=values, what=label + note, sex=speaker())
