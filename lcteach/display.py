"""How results show themselves in Jupyter."""

import html
from collections.abc import Iterable, Mapping

SUMMARY = '<div class="lcteach-summary">'  # a report prints such an output as its plain text


def escaped(words: object) -> str:
    # A dollar sign alone in its element cannot open a formula in JupyterLab.
    return html.escape(str(words)).replace("$", "<span>$</span>")


def summary(title: str, facts: Mapping[str, object], more: str) -> str:
    """A title, the facts that are not empty, and a line on where to look next."""
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escaped(name)}</th><td {left}>{escaped(fact)}</td></tr>"
        for name, fact in facts.items()
        if fact not in (None, "")
    )
    return f"{SUMMARY}<b>{escaped(title)}</b><table>{rows}</table><small>{escaped(more)}</small></div>"


def listing(items: Iterable[object]) -> str:
    """Returns the `items` as in a sentence.

    >>> from lcteach import show
    >>> show.listing([60, 70, 80])
    '60, 70 and 80'
    """
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
