"""How results and signatures show themselves in Jupyter."""

import html
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

F = TypeVar("F", bound=Callable[..., object])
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


class _Words(str):
    """A default that a signature shows without quotes."""

    def __repr__(self) -> str:
        return f"<{self}>"


def spelt_out(types: Mapping[str, object], default: object = "as in the study") -> Callable[[F], F]:
    """Show these keywords in place of a function's last, ** argument, so that Shift-Tab lists them.

    `default` is words, None, or an object whose attributes are the defaults.
    """

    def usual(name: str) -> object:
        return _Words(default) if isinstance(default, str) else getattr(default, name, None)

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        named = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=usual(name), annotation=kind)
            for name, kind in types.items()
        ]
        shown = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *named])
        function.__dict__["__signature__"] = shown
        return function

    return decorate
