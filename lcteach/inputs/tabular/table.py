"""A header and the rows below it, from any source, and how they are being understood."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lcteach.errors import Doubt, InputError, runs
from lcteach.inputs.data import Finding, Level
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.options import POINTING, Options, amended
from lcteach.inputs.tabular.plausible import could_be


class Percent(float):
    """A workbook's number that is shown as a percentage, and so is stored as a fraction."""


class Unclear(InputError):
    """A file could be read in several ways, or in none. `remedies` has the pointing to add for each way."""

    remedies: Sequence[Mapping[str, Any]] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were stored. Readers add to `notes` and `findings` as they go."""

    file: str
    header: list[str]
    stored: list[Any]  # each column: objects, a Categorical of texts, or numbers if it holds nothing else
    rows: np.ndarray  # as an editor or spreadsheet numbers them
    options: Options
    sheet: str = ""
    title: str = ""
    above: list[str] = field(default_factory=list)  # the title's lines in full, with tabs between cells
    footer: list[str] = field(default_factory=list)  # likewise the notes below, once data_rows has run
    sheets: list[str] = field(default_factory=list)  # all those of its workbook
    widths: np.ndarray | None = None  # fields in each row of a text file; -1 if values run past the header
    subtitle: list[str] = field(default_factory=list)  # the cells of a row of words below the header
    units: dict[int, str] = field(default_factory=dict)  # the same, by column
    over: dict[int, str] = field(default_factory=dict)  # the upper row of a heading in two rows
    proved: dict[int, str] = field(default_factory=dict)  # roles that the cells show, whatever the heading
    path: str = ""
    heading_row: int | None = None  # as the file numbers it; 0 if there are no headings
    beyond: int = 0  # rows of data that follow on below the range in `cells`
    corner: Callable[[], str] = str  # the top left of the file, drawn only if it is not understood
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.file}, sheet '{self.sheet}'" if self.sheet else self.file

    @property
    def source(self) -> str:
        return f"{self.name}: {self.title}" if self.title else self.name

    @property
    def is_wide(self) -> bool:
        return any(map(labels.is_one_year, self.header))

    @property
    def is_by_year(self) -> bool:
        """A span of years just names one table."""
        return self.is_wide or any(self.convert(j, labels.is_one_year).any() for j in self.candidates("year"))

    def column(self, j: int) -> np.ndarray:
        """A column as objects, "" where blank."""
        cells = np.asarray(self.stored[j])
        return cells if cells.dtype == object else np.where(np.isnan(cells), "", cells.astype(object))

    def holds_numbers(self, j: int) -> bool:
        return self.stored[j].dtype.kind in "if"

    def text(self, i: int, j: int) -> str:
        cell = self.stored[j][i]
        return labels.text(cell) if cell == cell else ""

    def with_column(self, j: int, cells: np.ndarray) -> "Table":
        return replace(self, stored=[*self.stored[:j], cells, *self.stored[j + 1 :]])

    def error(self, cause: str, where: np.ndarray | None = None) -> InputError:
        place = self.name if where is None else f"{self.name}, {self.list_rows(where)}"
        return InputError(f"{place}: {cause}")

    def unclear(self, cause: str, *remedies: Mapping[str, Any], named: bool = False) -> Unclear:
        """An error with the file's corner and a line to paste for each remedy, as notes that reports omit."""
        error = Unclear(cause if named else f"{self.name}: {cause}")
        error.remedies = remedies
        known = [f"{self.quote([j])} as {r[0]}" for j in range(len(self.header)) if (r := self.roles(j))]
        error.add_note(f"{self.corner()}Recognised: {', '.join(known[:12]) or 'nothing'}.")
        if remedies:
            where = "in place of the file's name" if self.path else "as arguments"
            error.add_note(f"Give {'whichever is right' if remedies[1:] else 'this'} {where}:")
        given = {key: getattr(self.options, key) for key in POINTING}
        said = {
            key: value for key, value in given.items() if value not in (getattr(Options(), key), (), [], {})
        }
        if self.sheet and len(self.sheets) > 1:  # however it was chosen
            said["sheet"] = self.sheet
        for remedy in remedies[:20]:
            line = amended(({"file": self.path} if self.path else {}) | said, remedy)
            headings = self.quote(at - 1 for at in remedy.get("columns", {}).values() if at)
            error.add_note(
                f"  {json.dumps(line, ensure_ascii=False, default=str)}  # {headings}".removesuffix("  # ")
            )
        return error

    def warn(self, check: str, sentence: str, level: Level = "warning") -> None:
        self.findings.append(Finding(check, level, f"In {self.name}, {sentence}."))

    def count(self, rows: np.ndarray, what: str, level: Level = "note") -> None:
        """Count records for the report, which must not point to any of them."""
        if count := int(rows.sum()):
            self.warn("records", f"the number of records that {what} is {count:,}", level)

    def doubts(self) -> list[Doubt]:
        """The warnings among the findings."""
        return [Doubt(one.message, check=one.check) for one in self.findings if one.level == "warning"]

    def said(self, level: str) -> list[str]:
        return [finding.message for finding in self.findings if finding.level == level]

    def conflict(self, fact: str, cause: str, *remedies: Mapping[str, Any], named: bool = False) -> None:
        """Refuse what the file says of a fact; or if the user overrules it, warn. `named` causes name it."""
        cause = cause if named else f"{self.name}: {cause}"
        if fact not in self.options.overruled:
            cause += f". If the file is wrong about itself, set overrule to {fact}"
            raise self.unclear(cause, *remedies, {"overrule": [*self.options.overruled, fact]}, named=True)
        message = (
            f"The setting overrule sets aside this objection, and the numbers were used as given: {cause}."
        )
        self.findings.append(Finding("overruled", "warning", message))

    def list_rows(self, where: np.ndarray) -> str:
        rows = np.unique(self.rows[where])
        count = f" ({len(rows):,} in all)" if len(rows) > 20 else ""
        return f"row{'s' if len(rows) > 1 else ''} {runs(rows[:10_000], most=20)}{count}"

    def note(self, sentence: str) -> None:
        self.notes.append(f"In {self.name}, {sentence}.")

    def pointed(self, role: str) -> list[int]:
        """The columns that the user has given a role: by heading, or else by position."""
        name = self.options.named.get(role, "")
        found = [j for j, heading in enumerate(self.header) if name and heading.lower() == name.lower()]
        if not found and not self.options.shared and name.isdecimal() and 0 < int(name) <= len(self.header):
            return [int(name) - 1]
        return [j for j in found if self.header[j] == name] or found

    def given_roles(self, j: int) -> list[str]:
        return [role for role in self.options.named if j in self.pointed(role)]

    def roles(self, j: int) -> tuple[str, ...]:
        if j in self.proved:
            return (self.proved[j],) if self.proved[j] else ()
        own, upper = (labels.heading(name)[0] for name in (self.header[j], self.over.get(j, "")))
        return upper if own == ("value",) and upper else own

    def sex_of(self, j: int) -> str:
        return labels.heading(self.header[j])[1] or labels.heading(self.over.get(j, ""))[1] or ""

    def candidates(self, role: str) -> list[int]:
        """The columns that could play a role. The user's choice comes first, then the cells, then names."""
        taken = {j for other in self.options.named for j in self.pointed(other)}
        named = {*self.options.unused, *self.options.by_tranche}
        free = [j for j, name in enumerate(self.header) if name.lower() not in named]
        found = self.pointed(role) or [j for j in free if j not in taken and role in self.roles(j)]
        if role == "age":  # of tables that stand side by side, with a gap between, that which is pointed at
            gaps = np.cumsum([not name for name in self.header])
            return [j for j in found if gaps[j] in gaps[list(taken - set(found))]] or found
        return found

    def rating_columns(self) -> dict[str, int]:
        """The column of each category that the user rates by, if the table has it. Amount is no category."""
        headed = {labels.words(name): j for j, name in enumerate(self.header)}
        if statuses := self.candidates("status"):
            headed["status"] = statuses[0]
        return {name: headed[name] for name in self.options.factors if name in headed and name != "amount"}

    def find(self, role: str) -> int | None:
        found = self.candidates(role)
        if any((self.column(j) != self.column(found[0])).any() for j in found[1:]):
            raise self.which(f"{self.quote(found)} could each be {role}", role, found)
        return found[0] if found else None

    def require(self, role: str) -> int:
        column = self.find(role)
        if column is None:
            raise self.no_column(role)
        return column

    def which(self, cause: str, role: str, among: Iterable[int]) -> InputError:
        return self.unclear(f"{cause}; choose it with columns", *({"columns": {role: j + 1}} for j in among))

    def no_column(self, *roles: str, otherwise: str = "") -> InputError:
        every = range(len(self.header))
        cause = f"no column for {' or '.join(roles)} among {self.quote(every)}"
        cause += f" ({otherwise})" if otherwise else ""
        free = [j for j in every if not (self.roles(j) or self.given_roles(j))]
        return self.which(cause, roles[0], [j for j in free if could_be(roles[0], self.first_cells(j))])

    def first_cells(self, j: int) -> list[str]:
        """The text of a column's first cells that are not blank."""
        return [text for i in range(min(200, len(self.rows))) if (text := self.text(i, j))]

    def quote(self, columns: Iterable[int]) -> str:
        names = [repr(self.header[j][:40]) if self.header[j] else f"column {j + 1}" for j in columns]
        return ", ".join(names[:12]) + (" and others" if len(names) > 12 else "")

    def note_columns(self, used: Mapping[str, int | None], also: Iterable[int] = ()) -> None:
        found = {role: j for role, j in used.items() if j is not None}
        said = [f"{role} from {self.quote([j])}" for role, j in found.items()]
        taken = {*found.values(), *also}
        unused = self.quote(j for j, name in enumerate(self.header) if name and j not in taken)
        self.note(f"the reader took {', '.join(said)}" + (f", and did not use {unused}" if unused else ""))

    def require_plain_units(self, said: str) -> None:
        if scale := labels.scale_in(said):
            raise self.error(f"the numbers are marked {scale!r}; convert them to plain annual units")

    def distinct(self, j: int) -> tuple[np.ndarray, list[object]]:
        """The distinct cells of a column, after the position among them of each row's."""
        quick = self.stored[j].dtype.kind != "f"
        codes, cells = pd.factorize(self.stored[j] if quick else self.column(j), size_hint=1000)
        return codes, cells.tolist()

    def convert(
        self, column: int, function: Callable[[Any], object], dtype: type | str = object
    ) -> np.ndarray:
        """A function of each cell in a column, called once for each distinct value."""
        codes, distinct = self.distinct(column)
        return np.fromiter(map(function, distinct), dtype, len(distinct))[codes]

    def matches(self, j: int | None, pattern: str) -> np.ndarray:
        """Which rows have these words, and no others, in a column that may be absent."""
        if j is None:
            return np.zeros(len(self.rows), bool)
        return self.convert(j, lambda cell: bool(re.fullmatch(pattern, labels.words(cell))), bool)

    def take(self, keep: np.ndarray) -> "Table":
        if keep.all():
            return self
        widths = None if self.widths is None else self.widths[keep]
        return replace(
            self, stored=[cells[keep] for cells in self.stored], rows=self.rows[keep], widths=widths
        )

    def data_rows(self, is_data: np.ndarray, values: Sequence[int], any_units: bool = False) -> np.ndarray:
        """Which rows are left without blank ones, totals, units, repeated headers and notes below.

        Any other row stays, though it may not look like data, so that its reader refuses it by number.
        """
        if not len(self.rows):
            raise self.error("there are no rows below the header")
        keep = np.ones(len(self.rows), bool)
        if not is_data.any():
            return keep
        first, last = np.flatnonzero(is_data)[[0, -1]]
        sexes = self.candidates("sex")
        left_out: dict[str, list[int]] = {}
        for i in np.flatnonzero(~is_data).tolist():
            row = [self.text(i, j) for j in range(len(self.header))]
            has_numbers = any(labels.is_numeric(row[j]) for j in values)
            is_short = self.widths is not None and self.widths[i] != self.widths[first]
            if not any(row):
                kind = ""
            elif any(labels.is_total(cell) for j, cell in enumerate(row) if j not in sexes or "" in row):
                kind = "totals"
            elif row == self.header or (any_units and not has_numbers and self._is_page_break(i, is_data)):
                kind = "a repeated header"
            elif i < first and not (has_numbers if any_units else i or any(map(labels.is_numeric, row))):
                if not any_units:
                    self.require_plain_units(" ".join(row[j] for j in values))
                self.units.update({j: f"{self.units.get(j, '')} {cell}" for j, cell in enumerate(row)})
                self.subtitle.extend(filter(None, row))
                kind = "units or a subtitle"
            elif i > last and (not has_numbers or (is_short and not labels.is_numeric(row[0]))):
                kind = "notes below the table"
            else:
                continue
            if i > last and kind and not has_numbers:
                self.footer.append("\t".join(filter(None, row)))
            keep[i] = False
            left_out.setdefault(kind, []).append(i)
        for kind, rows in left_out.items():
            if kind:
                self.note(f"the reader left out {self.list_rows(np.array(rows))} as {kind}")
        return keep

    def _is_page_break(self, i: int, is_data: np.ndarray) -> bool:
        """Whether a row lies between two stretches of data, among rows that repeat the headings."""
        before, after = np.flatnonzero(is_data[:i]), np.flatnonzero(is_data[i:])
        if not (len(before) and len(after)):
            return False
        for k in range(before[-1] + 1, min(i + after[0], before[-1] + 30)):
            pairs = [(cell, name) for j, name in enumerate(self.header) if (cell := self.text(k, j))]
            if len(pairs) > 1 and all(cell == name for cell, name in pairs):
                return True
        return False

    def require_even_rows(self) -> None:
        """A separator too many or too few moves every later value into the wrong column."""
        if self.widths is not None and len(self.widths):
            usual = np.bincount(self.widths.clip(0)).argmax()
            last = len(self.header) - 1  # which may have no cells, if nothing would be read from it
            needed = last + 1 if self.roles(last) or self.given_roles(last) else last
            if (uneven := (self.widths != usual) | (self.widths < needed)).any():
                raise self.error(
                    f"the fields do not line up with the header's {len(self.header)}; "
                    "look for a lost separator, a line of text, or an unquoted comma in a number",
                    uneven,
                )
