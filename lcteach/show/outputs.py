"""Notebook outputs that read well in Jupyter and carry, in their metadata, what a report needs.

All text here is plain: nothing in it is taken as Markdown, HTML or maths.
"""

import html
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from lcteach.arrays import Array
from lcteach.errors import FitWarning, InputError
from lcteach.kit import in_report
from lcteach.show.charts import picture
from lcteach.show.tables import Formats, describe, plain, rounded
from lcteach.study.analysis import Study


def emit(kind: str, data: dict[str, Any], **payload: Any) -> None:
    display(data, metadata={"lcteach": {"kind": kind, **payload}}, raw=True)


def _escaped(words: str) -> str:
    # A dollar sign alone in its element cannot open a formula in JupyterLab.
    return html.escape(words).replace("$", "<span>$</span>")


def _paragraph(kind: str, words: str, style: str = "", **payload: Any) -> None:
    emit(
        kind,
        {"text/plain": words, "text/html": f'<p style="{style}">{_escaped(words)}</p>'},
        text=words,
        **payload,
    )


def begin(study: Study) -> None:
    """Start a chapter: from here on a FitWarning is shown as a warning of the report."""
    usual = getattr(warnings.showwarning, "usual", warnings.showwarning)

    def show_warning(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, FitWarning):
            warning(str(message))
        else:
            usual(message, category, *rest, **more)

    show_warning.usual = usual  # type: ignore[attr-defined]
    warnings.showwarning = show_warning
    if study.changed and in_report():
        changes = ", ".join(f"{key} = {getattr(study.settings, key)}" for key in study.changed)
        warning(f"A chapter departs from the study's settings, with {changes}.")


def text(words: str) -> None:
    """A paragraph of computed prose."""
    _paragraph("text", words)


def listing(items: Iterable[object]) -> str:
    """The items as in a sentence.

    >>> listing([60, 70, 80])
    '60, 70 and 80'
    """
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def warning(words: str) -> None:
    """A warning, shown here and in the report's summary."""
    _paragraph("warning", words, "border-left: 4px solid #D55E00; padding-left: 0.7em")


@contextmanager
def optional(what: str, warn: bool = False) -> Iterator[None]:
    """Go on without an analysis that the data cannot support, and say why."""
    try:
        yield
    except InputError as error:
        (warning if warn else text)(f"{what} is left out: {error}.")


def figure(drawing: Figure, caption: str) -> None:
    """A figure, numbered in the report."""
    emit(
        "figure",
        {"image/svg+xml": picture(drawing, "svg").decode("utf-8"), "text/plain": caption},
        caption=caption,
    )
    _paragraph("caption", caption, "font-style: italic")


def table(
    frame: pd.DataFrame | pd.Series, caption: str, formats: Formats = None, missing: str = "not defined"
) -> None:
    """A table, numbered in the report and copied to its workbook.

    formats: a Python format, or one for each column by name; "p" is for p-values.
    missing: what a dash in the table means.
    """
    content = describe(frame, formats)
    if any(value is None for row in content["values"] for value in row):
        caption = f"{caption} A dash means {missing}."

    def row(cells: list[str], tag: str) -> str:
        sides = ("right" if numeric else "left" for numeric in content["numeric"])
        parts = (
            f'<{tag} style="text-align: {s}">{_escaped(c)}</{tag}>' for c, s in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row(cells, "td") for cells in content["rows"])
    head = row(content["header"], "th")
    page = f"<p><i>{_escaped(caption)}</i></p><table><thead>{head}</thead><tbody>{body}</tbody></table>"
    emit("table", {"text/html": page, "text/plain": caption}, caption=caption, **content)


def sheet(frame: pd.DataFrame, name: str, caption: str) -> None:
    """A table too large to print, for the workbook alone."""
    content = describe(frame, "g")
    emit(
        "sheet",
        {"text/plain": ""},
        name=name,
        caption=caption,
        header=content["header"],
        values=content["values"],
    )


def record(**results: Any) -> None:
    """Put results into results.json, under this chapter."""
    emit("results", {"text/plain": ""}, results=plain(results))


def key_figure(label: str, value: float, spec: str = ",.2f", simulated: Array | None = None) -> None:
    """Put a figure in the report's summary, with the 95% interval of its simulated values."""
    ends = [] if simulated is None else np.quantile(simulated, [0.025, 0.975]).tolist()
    interval = " to ".join(rounded(end, spec) for end in ends)
    row, values = [label, rounded(float(value), spec), interval], [label, plain(value), *ends]
    emit("key", {"text/plain": ""}, row=row, values=values)
