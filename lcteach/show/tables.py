"""Tables as plain values and as rounded text."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypedDict, TypeGuard

import numpy as np
import pandas as pd

MISSING = "–"
HIDDEN = "hidden"  # the format of a column that is for the workbook alone
LIMITS = {"lower": "limit", "upper": "limit"}  # formats that print both in brackets, after the column before
_UNITS = ((1e9, "\xa0billion"), (1e6, "\xa0million"))
_SEXES = {"male": "Men", "men": "Men", "female": "Women", "women": "Women", "all": "All"}


@dataclass(frozen=True)
class Money:
    """The format of one book's amounts, which all share a unit. Calling it gives, say, EUR 1.250 million."""

    currency: str
    size: float = 1  # the unit, such as 1e6
    word: str = ""  # the name of the unit, such as million
    decimals: int = 0

    @classmethod
    def suiting(cls, value: float, currency: str) -> "Money":
        """The format that gives an amount of about this `value` to four significant figures or more."""
        if value >= 1e10:
            size, word = 1e9, "billion"
        elif value >= 1e6:
            size, word = 1e6, "million"
        else:
            size, word = 1, ""
        whole_digits = 1 + int(np.log10(max(value / size, 1)))
        return cls(currency, size, word, max(4 - whole_digits, 1 if word else 0))

    def bare(self, amount: float, sign: str = "") -> str:
        """The `amount` in the unit, without the currency or the unit's name. A `sign` of "+" signs it."""
        return rounded(amount / self.size, f"{sign},.{self.decimals}f")

    def __call__(self, amount: float, sign: str = "") -> str:
        return "\xa0".join(filter(None, [self.currency, self.bare(amount, sign), self.word]))

    def label(self, words: str) -> str:
        """The title of a column or an axis of `bare` amounts, such as "Capital, EUR million"."""
        return f"{words}, {self.currency} {self.word}".replace("  ", " ").rstrip(", ")


Formats = str | Money | Mapping[str, object] | Mapping[int, str] | None


class Described(TypedDict):
    """A table in two forms: unrounded for the workbook, and as text for print."""

    names: list[str]  # the workbook's column titles
    values: list[list[object]]  # the workbook's rows
    header: list[str]  # the printed column titles; a second line names the column's sex
    rows: list[list[str]]  # the printed rows
    numeric: list[bool]  # whether each printed column holds numbers


class _Column(NamedTuple):
    title: str
    cells: list[str]
    numeric: bool = False


def plain(value: object) -> object:
    """The value in the types that JSON has. NaN and infinities become None."""
    if isinstance(value, pd.DataFrame):
        return {str(label): plain(row) for label, row in value.astype(object).iterrows()}
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if isinstance(value, bool | int | str):
        return value
    return None if pd.isna(value) else str(value)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _default_format(values: list[object], name: str = "") -> str:
    """A format with about four significant figures at a column's typical size. Whole numbers stay whole."""
    sizes = [abs(value) for value in values if _is_number(value) and value]
    if all(size == int(size) for size in sizes):
        like_years = all(1600 <= size <= 2400 for size in sizes) and len(set(sizes)) > 2
        is_label = re.search(r"(?i)\b(year|cohort|born|birth)\b", name) and max(sizes, default=0) < 2400
        return ".0f" if is_label or like_years else ",.0f"
    return f",.{int(np.clip(3 - np.floor(np.log10(np.quantile(sizes, 0.75))), 0, 7))}f"


def rounded(value: object, spec: str | Money) -> str:
    """Returns a `value` as the report prints it.

    spec: a Python format such as .1%; p for a p-value; or amount for four significant figures.

    >>> show.rounded(0.0426, ".1%"), show.rounded(47_934.2, "amount")
    ('4.3%', '47,930')
    """
    if value is None:
        return MISSING
    if not _is_number(value):
        return ("yes" if value else "no") if isinstance(value, bool) else str(value)
    if isinstance(spec, Money):
        return spec(value)
    if spec == "p":
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    if spec == "amount":
        size, unit = next(((s, u) for s, u in _UNITS if abs(value) >= s), (1, ""))
        scaled = value / size
        # The nudge keeps a whole amount from losing its decimals: 2.000 million, and not 2 million.
        decimals = _default_format([scaled + 1e-9 * bool(value)])
        return rounded(float(f"{scaled:.4g}"), decimals) + unit
    text = format(value, spec)
    if not text.strip("-+0.%"):  # what rounds to zero has no sign
        text = text.lstrip("-+")
    return text.replace("-", "−")


def describe(frame: pd.DataFrame | pd.Series, formats: Formats = None) -> Described:
    """A `frame` in the forms that the report needs, with its index as the first columns."""
    frame = frame.to_frame(frame.name or "value") if isinstance(frame, pd.Series) else frame
    names = [*(name or "" for name in frame.index.names), *frame.columns]
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    names = [name[0].upper() + name[1:] if name[:2].isascii() and len(name) > 2 else name for name in names]
    labels = [list(map(plain, frame.index.get_level_values(level))) for level in range(frame.index.nlevels)]
    columns = [list(map(plain, column.tolist())) for _, column in frame.items()]
    left = [_Column(name, list(map(str, level))) for name, level in zip(names, labels, strict=False)]
    right, limits = list[_Column](), list[list[str]]()
    spec: object = ""
    for key, name, column in zip(frame.columns, names[len(labels) :], columns, strict=True):
        given = formats.get(key) if isinstance(formats, Mapping) else formats
        if given == LIMITS["lower"]:
            limits.append([rounded(value, str(spec)) for value in column])
            if len(limits) == 2:
                right[-1], limits = _with_limits(right[-1], *limits), []
            continue
        spec = given or _default_format(column, name.replace("_", " "))
        if isinstance(spec, Money):
            cells = [spec.bare(value) if _is_number(value) else MISSING for value in column]
            right.append(_Column(spec.label(name), cells, True))
        elif spec != HIDDEN:
            numeric = not any(isinstance(value, str) for value in column)
            right.append(_Column(name, [rounded(value, str(spec)) for value in column], numeric))
    printed = _sexes_across(left, right) if frame.index.is_unique else left + right
    return {
        "names": names,
        "values": [list(row) for row in zip(*labels, *columns, strict=True)],
        "header": [column.title for column in printed],
        "rows": [list(row) for row in zip(*(column.cells for column in printed), strict=True)],
        "numeric": [column.numeric for column in printed],
    }


def _with_limits(column: _Column, lower: list[str], upper: list[str]) -> _Column:
    """Each cell as "1.69 (1.58 to 1.80)". A narrow page may break it, but only before the bracket."""
    each = zip(column.cells, lower, upper, strict=True)
    cells = [own if low == MISSING else f"{own} ({low}\xa0to\xa0{high})" for own, low, high in each]
    return column._replace(cells=cells)


def _sexes_across(labels: list[_Column], columns: list[_Column]) -> list[_Column]:
    """Put men's and women's rows side by side, if the `labels` (the index) have a column Sex with both.

    Each of the `columns` becomes one for each sex, unless it reads the same for all.
    """
    whose = [_SEXES.get(cell.lower(), cell) for one in labels if one.title == "Sex" for cell in one.cells]
    if not {"Men", "Women"} <= set(whose):
        return labels + columns
    labels = [one for one in labels if one.title != "Sex"]
    places: dict[tuple[str, ...], dict[str, int]] = {}
    for i, sex in enumerate(whose):
        places.setdefault(tuple(one.cells[i] for one in labels), {})[sex] = i
    found = [_Column(one.title, [row[j] for row in places]) for j, one in enumerate(labels)]
    for title, cells, numeric in columns:
        by_sex = {
            sex: [cells[at[sex]] if sex in at else "" for at in places.values()]
            for sex in dict.fromkeys(["Men", "Women", *whose])
        }
        if all(other == by_sex["Men"] for other in by_sex.values()):
            found.append(_Column(title, by_sex["Men"], numeric))
        else:
            found += [_Column(f"{title}\n{sex}", shown, numeric) for sex, shown in by_sex.items()]
    return found
