"""Tables as plain values and as rounded text."""

from collections.abc import Mapping
from typing import TypedDict, TypeGuard

import numpy as np
import pandas as pd

MISSING = "–"
_UNITS = ((1e9, "\xa0billion"), (1e6, "\xa0million"))
Formats = str | Mapping[str, str] | Mapping[int, str] | None


class Described(TypedDict):
    header: list[str]
    values: list[list[object]]  # by row, as are the rounded rows
    rows: list[list[str]]
    numeric: list[bool]  # by column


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


def _default_format(values: list[object]) -> str:
    """About four significant figures at the column's typical size, and none invented for whole numbers."""
    sizes = [abs(value) for value in values if _is_number(value) and value]
    if all(size == int(size) for size in sizes):
        return ",.0f"
    return f",.{int(np.clip(3 - np.floor(np.log10(np.quantile(sizes, 0.75))), 0, 7))}f"


def rounded(value: object, spec: str) -> str:
    """Returns a `value` as the report prints it.

    spec: a Python format such as .1%; p for a p-value; or amount for four significant figures.

    >>> show.rounded(0.0426, ".1%"), show.rounded(47_934.2, "amount")
    ('4.3%', '47,930')
    """
    if value is None:
        return MISSING
    if not _is_number(value):
        return ("yes" if value else "no") if isinstance(value, bool) else str(value)
    if spec == "p":
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    if spec == "amount":
        size, unit = next(((s, u) for s, u in _UNITS if abs(value) >= s), (1, ""))
        return (
            rounded(float(f"{value / size:.4g}"), _default_format([value / size + 1e-9 * bool(value)])) + unit
        )
    text = format(value, spec)
    return (text if text.strip("-+0.%") else text.lstrip("-+")).replace("-", "−")


def describe(frame: pd.DataFrame | pd.Series, formats: Formats = None) -> Described:
    """The index comes first."""
    frame = frame.to_frame(frame.name or "value") if isinstance(frame, pd.Series) else frame
    names = [*(name or "" for name in frame.index.names), *frame.columns]
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    labels = [list(map(plain, frame.index.get_level_values(level))) for level in range(frame.index.nlevels)]
    columns = [list(map(plain, column.tolist())) for _, column in frame.items()]
    text = [[str(label) for label in level] for level in labels]
    for name, column in zip(frame.columns, columns, strict=True):
        spec = (formats.get(name) if isinstance(formats, Mapping) else formats) or _default_format(column)
        text.append([rounded(value, spec) for value in column])
    return {
        "header": [
            name[0].upper() + name[1:] if name[:2].isascii() and len(name) > 2 else name for name in header
        ],
        "values": [list(row) for row in zip(*labels, *columns, strict=True)],
        "rows": [list(row) for row in zip(*text, strict=True)],
        "numeric": [False] * len(labels)
        + [all(v is None or not isinstance(v, str) for v in c) for c in columns],
    }
