"""How results and signatures show themselves in Jupyter."""

import datetime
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


class Shown:
    """In Jupyter, a result shows its one-line form, any cautions, and what its docstring says it holds."""

    def _cautions(self) -> list[str]:
        return [text for one in (getattr(self, "fit", None), self) for text in getattr(one, "warnings", ())]

    def _repr_html_(self) -> str:
        facts = {"Warnings": " ".join(self._cautions()), "Notes": " ".join(getattr(self, "notes", ()))}
        holds = (self.__doc__ or "").split(">>>")[0].partition("\n\n")[2]
        return summary(repr(self).strip("<>"), facts, " ".join(holds.split()))


def listing(items: Iterable[object]) -> str:
    """Returns the `items` as in a sentence.

    >>> from lcteach import show
    >>> show.listing([60, 70, 80])
    '60, 70 and 80'
    """
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def day(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"


class _Words(str):
    """A default that a signature shows without quotes."""

    def __repr__(self) -> str:
        return f"<{self}>"


def spelt_out(
    source: Callable[..., object], first: str = "", last: str = "", default: str = ""
) -> Callable[[F], F]:
    """Show the arguments of a `source` in place of a function's ** argument, so that Shift-Tab lists them.

    They run from `first` to `last`. `default` is words to show in place of their own defaults.
    """
    theirs = list(inspect.signature(source).parameters.values())
    names = [one.name for one in theirs]
    passed = theirs[names.index(first or names[0]) : names.index(last or names[-1]) + 1]
    named = [p.replace(kind=p.KEYWORD_ONLY, default=_Words(default) or p.default) for p in passed]

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        shown = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *named])
        function.__dict__["__signature__"] = shown
        return function

    return decorate
