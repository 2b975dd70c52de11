"""Notebook outputs that read well in Jupyter and carry, in their metadata, what a report needs.

All text here is plain: nothing in it is taken as Markdown, HTML or maths. Outside Jupyter it is printed.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from lcteach.arrays import Array
from lcteach.display import escaped, listing
from lcteach.errors import FitWarning, InputError
from lcteach.kit import in_report
from lcteach.show.charts import picture
from lcteach.show.routing import held, placement
from lcteach.show.tables import Described, Formats, describe, plain, rounded
from lcteach.study.analysis import Study
from lcteach.study.study_file import as_written

if TYPE_CHECKING:
    from ipywidgets import Widget

_CELL = "padding: 0.3em 0.7em; line-height: 1.3"
_WARNING = "border-left: 4px solid #D55E00; padding-left: 0.7em"


def at_the_controls() -> bool:
    """Whether someone could use a widget."""
    return get_ipython() is not None and not in_report()


def emit(kind: str, data: Mapping[str, object], **payload: object) -> None:
    if get_ipython() is not None:
        display(data, metadata={"lcteach": {"kind": kind, **payload, **placement()}}, raw=True)
    elif data["text/plain"] and kind != "caption":
        print(f"{kind.capitalize()}: " * (kind != "text") + str(data["text/plain"]))


def widget_bundle(widget: "Widget", words: str) -> dict[str, object]:
    """What displays a widget, with words for viewers that have no kernel."""
    return widget._repr_mimebundle_() | {"text/plain": words}


def _paragraph(kind: str, words: str, style: str = "", **payload: object) -> None:
    page = f'<p style="{style}">{escaped(words)}</p>'
    emit(kind, {"text/plain": words, "text/html": page}, text=words, **payload)


def begin(study: Study) -> None:
    """Start a chapter: say where its `study` departs from the study file, and show each later FitWarning.

    >>> show.begin(lt.Study(model="M5"))
    Warning: This chapter runs with settings of its own: model = M5 (the study has LC). They do not ...
    """
    usual = getattr(warnings.showwarning, "usual", warnings.showwarning)

    def show_warning(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if issubclass(category, FitWarning):
            warning(str(message))
        else:
            usual(message, category, filename, lineno, file, line)

    show_warning.usual = usual  # type: ignore[attr-defined]
    warnings.showwarning = show_warning
    if study.changed:
        _departure(study)


def _departure(study: Study) -> None:
    own, saved = as_written(study.settings), as_written(study.saved)
    changes = listing(
        f"{key} = {own[key]} (the study has {'no setting' if saved[key] is None else saved[key]})"
        for key in study.changed
    )
    warning(f"This chapter runs with settings of its own: {changes}. They do not reach the other chapters.")
    if "interest" in study.changed and study.settings.yield_curve:
        text("The chapter's interest rate changes no value, because the yield curve replaces it.")
    call = ", ".join(f"{key}={as_written(study.settings, study.folder)[key]!r}" for key in study.changed)
    text(f"To use them in every chapter, run study.save({call}) in JupyterLab.")


@held
def text(words: str) -> None:
    """Show `words` as a paragraph of the report.

    >>> show.text(f"The fit has {study.fit.n_params} parameters.")
    The fit has 149 parameters.
    """
    _paragraph("text", words)


@held
def finding(words: str) -> None:
    """Show `words` as a conclusion. The report moves a chapter's findings to its head.

    >>> show.finding("Mortality fell at every age.")
    Mortality fell at every age.
    """
    _paragraph("text", words, "font-weight: bold", finding=True)


@held
def warning(words: str, size: float | None = None) -> None:
    """Show `words` as a warning, here and in the report's summary.

    size: the share of the best estimate that is at stake, by which the summary ranks it.

    >>> show.warning("The last year is provisional.")
    Warning: The last year is provisional.
    """
    _paragraph("warning", words, _WARNING, size=size)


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


@held
def figure(drawing: Figure, caption: str) -> None:
    """Show a matplotlib `drawing` over its `caption`. The report numbers it.

    >>> show.figure(show.parameters(study.fit), "The parameters.")
    Figure: The parameters.
    """
    still = {"image/svg+xml": picture(drawing, "svg").decode("utf-8"), "text/plain": caption}
    emit("figure", still, caption=caption)
    emit("caption", {"text/plain": caption, "text/html": caption_html("Figure", caption)}, text=caption)


def caption_html(kind: str, caption: str) -> str:
    """A figure's stands clear of what follows it, and a table's of what comes before."""
    side = "bottom" if kind == "Figure" else "top"
    return f'<p style="line-height: 1.4; margin-{side}: 1.5em"><b>{kind}.</b> <i>{escaped(caption)}</i></p>'


@held
def table(
    frame: pd.DataFrame | pd.Series, caption: str, formats: Formats = None, missing: str = "not defined"
) -> None:
    """Show a `frame` under its `caption`. The report numbers it and copies it, unrounded, to its workbook.

    formats: a format as for `rounded`, or one for each column by name.
    missing: what a dash in the table means.

    >>> show.table(study.projection.dynamics, "The drift.", ".3f")
    Table: The drift.
    """
    content = describe(frame, formats)
    if any(value is None for row in content["values"] for value in row):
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


@held
def sheet(frame: pd.DataFrame, name: str, caption: str) -> None:
    """Put a `frame` too large to print in the report's workbook, as the sheet `name` with a `caption`.

    >>> show.sheet(study.fit.m, "Fitted m", "Fitted rates by age and year.")
    """
    content = describe(frame, "g")
    header, values = content["header"], content["values"]
    emit("sheet", {"text/plain": ""}, name=name, caption=caption, header=header, values=values)


@held
def record(**results: object) -> None:
    """Put `results` into the report's results.json, under this chapter and by their names.

    >>> show.record(deviance=study.fit.deviance)
    """
    emit("results", {"text/plain": ""}, results=plain(results))


@held
def key_figure(
    label: str, value: float, spec: str = ",.2f", simulated: Array | None = None, note: str = ""
) -> None:
    """Put a `value` in the report's summary, beside its `label`.

    spec: a format as for `rounded`. simulated: values whose 95% interval goes with it.
    note: words to print after the label.

    >>> show.key_figure("Annuity at 70", study.annuity(study.projection, 70), ".3f")
    """
    ends = [] if simulated is None else np.quantile(simulated, [0.025, 0.975]).tolist()
    interval = " to ".join(rounded(end, spec) for end in ends)
    row, values = [label + note, rounded(float(value), spec), interval], [label, plain(value), *ends]
    emit("key", {"text/plain": ""}, row=row, values=values)
