"""A header and the rows below it, from any source, and how they are being understood."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lcteach.display import spelt_out
from lcteach.errors import InputError, choose, runs
from lcteach.inputs import labels
from lcteach.inputs.data import SEXES, Finding, Level

Names = str | Sequence[str]
STATUSES = ("alive", "dead", "left", "pensioner", "deferred", "dependant")
_ORDERS = ("day_first", "month_first")
FACTS = ("sex", "place", "measure", "units", "ages", "cohort", "completeness")


class Percent(float):
    """A workbook's number that is shown as a percentage, and so is stored as a fraction."""


@dataclass
class Options:
    """What the user has said about how a file is written. Each reader takes the first so many as keywords."""

    columns: Mapping[str, str] | None = None
    sex_codes: Mapping[str, str] | Mapping[int, str] | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    status_codes: Mapping[str, str] | None = None
    unused_columns: Names | None = None
    overrule: Names | None = None
    ungroup: bool = False
    rating: Names | None = None
    rating_bands: Sequence[float] | None = None
    amount_growth: float | None = None
    escalation: float = 0.0  # the study's, and its inflation, which serve if there is no amount_growth
    inflation: float | None = None

    def __post_init__(self) -> None:
        def pairs(name: str, like: str) -> list[tuple[str, Any]]:
            if not isinstance(found := getattr(self, name) or {}, Mapping):
                raise InputError(f"{name} must be a mapping such as {like}")
            return [(labels.text(key).lower(), value) for key, value in found.items()]

        named, statuses = pairs("columns", "{deaths: D}"), pairs("status_codes", "{RIP: dead, RET: alive}")
        self.named = {choose("key of columns", role, labels.ROLES): labels.text(v) for role, v in named}
        self.sexes = {code: str(sex_option(sex or "")) for code, sex in pairs("sex_codes", "{1: male}")}
        self.statuses = {code: choose("value of status_codes", one, STATUSES) for code, one in statuses}
        self.overruled = [choose("overrule", fact, FACTS) for fact in _listed(self.overrule)]
        self.unused = [labels.text(name).lower() for name in _listed(self.unused_columns)]
        self.factors = list(dict.fromkeys(map(labels.words, _listed(self.rating))))
        self.date_order = self.date_order and choose("date_order", self.date_order, _ORDERS)
        if not -0.1 <= (self.amount_growth or 0) <= 0.2:
            raise InputError(f"amount_growth is a yearly rise, as 0.02 for 2%; not {self.amount_growth}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")


takes_reading = spelt_out(Options, last="encoding")


def _listed(names: Names | None) -> Sequence[str]:
    return [names] if isinstance(names, str) else names or ()


def sex_option(sex: str | None) -> str | None:
    return None if sex is None else labels.sex(sex) or choose("sex", sex, SEXES)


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
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.file}, sheet '{self.sheet}'" if self.sheet else self.file

    @property
    def source(self) -> str:
        return f"{self.name}: {self.title}" if self.title else self.name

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

    def require_none(self, faults: Mapping[str, np.ndarray]) -> None:
        """Refuse the rows that have each fault."""
        if listed := [f"{cause} in {self.list_rows(rows)}" for cause, rows in faults.items() if rows.any()]:
            raise self.error("; ".join(listed))

    def warn(self, check: str, sentence: str, level: Level = "warning") -> None:
        self.findings.append(Finding(check, level, f"In {self.name}, {sentence}."))

    def said(self, level: str) -> list[str]:
        return [finding.message for finding in self.findings if finding.level == level]

    def conflict(self, fact: str, cause: str, named: bool = False) -> None:
        """Refuse what the file says of a fact; or if the user overrules it, warn. `named` causes name it."""
        cause = cause if named else f"{self.name}: {cause}"
        if fact not in self.options.overruled:
            raise InputError(f"{cause}. If the file is wrong about itself, set overrule to {fact}")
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

    def candidates(self, role: str) -> list[int]:
        """The columns that could play a role. The user's choice comes before the usual names."""
        chosen = [(r, name.lower()) for r, name in self.options.named.items()]
        names = [name.lower() for name in self.header]
        if found := [j for j, name in enumerate(names) if (role, name) in chosen]:
            return [j for j in found if self.header[j] == self.options.named[role]] or found
        taken = {*(name for _, name in chosen), *self.options.unused}
        return [j for j, name in enumerate(names) if name not in taken and role in labels.heading(name)[0]]

    def find(self, role: str) -> int | None:
        found = self.candidates(role)
        if any((self.column(j) != self.column(found[0])).any() for j in found[1:]):
            raise self.error(f"{self.quote(found)} could each be {role}; keep one or choose it with columns")
        return found[0] if found else None

    def require(self, role: str) -> int:
        column = self.find(role)
        if column is None:
            raise self.no_column(role)
        return column

    def no_column(self, *roles: str) -> InputError:
        among, forms = self.quote(range(len(self.header))), " or ".join(f"{{{r}: NAME}}" for r in roles)
        return self.error(f"no column for {roles[0]} among {among}; name it with columns, as {forms}")

    def quote(self, columns: Iterable[int]) -> str:
        names = [repr(self.header[j][:40]) for j in columns if self.header[j]]
        return ", ".join(names[:12]) + (" and others" if len(names) > 12 else "")

    def note_columns(self, used: Mapping[str, int | None], also: Iterable[int] = ()) -> None:
        found = {role: j for role, j in used.items() if j is not None}
        said = [f"{role} from {self.quote([j]) or f'column {j + 1}'}" for role, j in found.items()]
        unused = self.quote(sorted(set(range(len(self.header))) - {*found.values(), *also}))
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
            elif row == self.header:
                kind = "a repeated header"
            elif i == 0 and not any(map(labels.is_numeric, row)):
                if not any_units:
                    self.require_plain_units(" ".join(row[j] for j in values))
                self.units.update(enumerate(row))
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

    def require_even_rows(self) -> None:
        """A separator too many or too few moves every later value into the wrong column."""
        if self.widths is not None and len(self.widths):
            usual = np.bincount(self.widths.clip(0)).argmax()
            if (uneven := (self.widths != usual) | (self.widths < len(self.header))).any():
                raise self.error(
                    f"the fields do not line up with the header's {len(self.header)}; "
                    "look for a lost separator, a line of text, or an unquoted comma in a number",
                    uneven,
                )
