"""How results and signatures show themselves in Jupyter."""

import datetime
import html
import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

F = TypeVar("F", bound=Callable[..., object])
C = TypeVar("C", bound=type)
SUMMARY = '<div class="lcteach-summary">'  # a report prints such an output as its plain text
WIDTH = 88  # of a card in plain text, which must fit a report's page


def escaped(words: object) -> str:
    # A dollar sign alone in its element cannot open a formula in JupyterLab.
    return html.escape(str(words)).replace("$", "<span>$</span>")


@dataclass(frozen=True)
class Card:
    """What a result shows of itself: a header of facts, then a small table, then any warnings and notes."""

    title: str
    facts: Mapping[str, object]  # a fact that is None or empty is left out
    table: pd.DataFrame | None = None
    formats: str | Mapping[str, str] = ",.2f"  # of the table's numbers: one for all, or one for each column
    warnings: Iterable[str] = ()
    notes: Iterable[str] = ()
    see: str = ""  # the members to look at next, between spaces

    def html(self) -> str:
        left = 'style="text-align: left"'
        facts = "".join(
            f"<tr><th {left}>{escaped(name)}</th><td {left}>{escaped(fact)}</td></tr>"
            for name, fact in self._stated().items()
        )
        parts = [f"<b>{escaped(self.title)}</b>", _html_table(f"<tbody>{facts}</tbody>")]
        if rows := self._rows():
            head = "".join(f"<th>{escaped(heading)}</th>" for heading in rows[0])
            body = ""
            for label, *numbers in rows[1:]:
                cells = "".join(f"<td>{escaped(number)}</td>" for number in numbers)
                body += f"<tr><th>{escaped(label)}</th>{cells}</tr>"
            parts.append(_html_table(f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"))
        parts += [f"<p><b>{kind}:</b> {escaped(words)}</p>" for kind, words in self._remarks()]
        return f"{SUMMARY}{''.join(parts)}<small>{escaped(self._where_next())}</small></div>"

    def text(self) -> str:
        lines, facts = textwrap.wrap(self.title, WIDTH), self._stated()
        margin = max(map(len, facts), default=0) + 4
        for name, fact in facts.items():
            start = f"  {name}".ljust(margin)
            lines += textwrap.wrap(fact, WIDTH, initial_indent=start, subsequent_indent=" " * margin)
        if rows := self._rows():
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines.append("")
            lines += ["  " + "  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
        lines.append("")
        for kind, words in self._remarks():
            lines += textwrap.wrap(f"{kind}: {words}", WIDTH, subsequent_indent="  ")
        return "\n".join(lines + textwrap.wrap(self._where_next(), WIDTH)).rstrip()

    def _stated(self) -> dict[str, str]:
        return {name: str(fact) for name, fact in self.facts.items() if fact not in (None, "")}

    def _rows(self) -> list[list[str]]:
        """The table as text: its headings, and then each row with its label first."""
        if self.table is None or self.table.empty:
            return []
        rows = [[str(self.table.index.name or ""), *map(str, self.table.columns)]]
        for label, cells in self.table.iterrows():
            rows.append([str(label), *(self._written(cell, column) for column, cell in cells.items())])
        return rows

    def _written(self, cell: object, column: str) -> str:
        if pd.isna(cell):
            return ""
        if isinstance(cell, str):
            return cell
        return format(cell, self.formats if isinstance(self.formats, str) else self.formats[column])

    def _remarks(self) -> list[tuple[str, str]]:
        warnings = [("Warning", words) for words in dict.fromkeys(self.warnings)]
        notes = " ".join(self.notes)
        return warnings + ([("Notes", notes)] if notes else [])

    def _where_next(self) -> str:
        return f"See {listing('.' + member for member in self.see.split())}." if self.see else ""


def _html_table(inside: str) -> str:
    # JupyterLab would otherwise centre it, far from its title.
    return f'<table style="margin: 0.5em 0">{inside}</table>'


class Shown:
    """A result that shows its `_card` in Jupyter. Its `repr` stays one line."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # IPython prefers a class's own __repr__ to a _repr_pretty_ that it only inherits.
        cls._repr_pretty_ = Shown._repr_pretty_  # type: ignore[method-assign]

    def _card(self) -> Card:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self._card().html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        in_a_list_or_dict = len(printer.stack) > 1
        printer.text(repr(self) if in_a_list_or_dict else self._card().text())


class Plotted(Shown):
    """A result that also has a figure, which `show/plots.py` draws."""

    def plot(self) -> "Figure":
        """Returns a matplotlib figure of this result. As the last line of a cell, it is drawn.

        Change it through its `axes`, save it with `savefig`, or put it in a report with `show.figure`.
        """
        from lcteach.show.plots import figure_of  # here, so that `import lcteach` does not load matplotlib

        return figure_of(self)


def spaced(labels: pd.Index, count: int = 5) -> pd.Index:
    """At most `count` of the ages or years, evenly spaced from the first to the last."""
    places = {round(i * (len(labels) - 1) / (count - 1)) for i in range(count)}
    return labels[sorted(places)]


def corners(rates: pd.DataFrame, measure: str, ages: int = 5) -> pd.DataFrame:
    """Some `ages` and three years of a table of rates, under headings such as "m in 2012"."""
    few = rates.loc[spaced(rates.index, max(2, ages)), spaced(rates.columns, 3)]
    return few.rename(columns=lambda year: f"{measure} in {year}")


def money_format(total: float) -> str:
    """Whole units for a book, and decimals for a total as small as one annuity of 1 a year."""
    return "z,.0f" if abs(total) >= 1000 else "z,.3f"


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
    source: Callable[..., object],
    first: str = "",
    last: str = "",
    default: str = "",
    also: Sequence[str] = (),
) -> Callable[[F], F]:
    """Show the arguments of a `source` in place of a function's ** argument, so that Shift-Tab lists them.

    The arguments shown run from the one named `first` to the one named `last`, and then those `also` named.
    `default` is words to show in place of each one's default value.
    A static editor cannot follow this, so the ** argument is also typed by a matching TypedDict.
    """
    theirs = list(inspect.signature(source).parameters.values())
    names = [one.name for one in theirs]
    passed = theirs[names.index(first or names[0]) : names.index(last or names[-1]) + 1]
    passed += [theirs[names.index(name)] for name in also]
    named = [p.replace(kind=p.KEYWORD_ONLY, default=_Words(default) or p.default) for p in passed]

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        shown = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *named])
        function.__dict__["__signature__"] = shown
        return function

    return decorate


def keywords_last(meanings: Mapping[str, str]) -> Callable[[C], C]:
    """For a class with very many keywords: have its help list them after its docstring, with their meanings.

    IPython prints a class's signature, then its docstring, then the docstring of its __init__. So the class
    gets a short signature. The first line of the docstring of __init__ names every keyword, and Tab completes
    them from there once `show.begin` has run.
    """

    def decorate(kind: C) -> C:
        init = vars(kind)["__init__"]
        _, *arguments = inspect.signature(init).parameters.values()
        placed = [one for one in arguments if one.kind is not one.KEYWORD_ONLY]
        settings = inspect.Parameter("settings", inspect.Parameter.VAR_KEYWORD)
        kind.__signature__ = inspect.Signature([*placed, settings])  # type: ignore[attr-defined]
        lines = [f"{name}: {meaning}." for name, meaning in meanings.items()]
        call = f"{kind.__name__}({', '.join(f'{name}=...' for name in meanings)})"
        init.__doc__ = "\n".join([call, "", *lines])
        return kind

    return decorate
