"""XTbML, the format of the Society of Actuaries' table library."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from lcteach.errors import InputError
from lcteach.inputs import labels

# The library files some tables under mortality that are not rates of death.
_MORTALITY = r"mortality|cso ?/ ?cet|life table|group life"
_OTHER = r"factors?|remarriage|(plus|and) waiver|withdrawal|lapse|turnover|central (death|mortality) rates?"
_AGE_BASES = {"nearest": r"age nearest|\banb\b", "last": r"age last|\balb\b", "next": r"age next|\banxb\b"}


class Content(NamedTuple):
    name: str
    values: pd.DataFrame  # ages down, with years across or else one column
    by_year: bool
    sex: str | None
    age_basis: str | None
    notes: tuple[str, ...]


def holds_xtbml(raw: bytes) -> bool:
    return b"<XTbML" in raw[:2000].replace(b"\0", b"")


def read_xtbml(raw: bytes, file: str, part: str | int | None, is_scale: bool) -> Content:
    try:
        root = ElementTree.fromstring(raw, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{file} declares a DTD or entities, which XTbML never needs") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{file} is not well-formed XML: {error}") from None
    kind, name = (labels.text(root.findtext(f".//{tag}") or "") for tag in ("ContentType", "TableName"))
    _require_kind(file, kind, name, root.findtext(".//Comments") or "", is_scale)
    table, notes = _chosen(root.findall("Table"), file, part)
    described = _described(table)
    if (power := (table.findtext(".//ScalingFactor") or "0").strip()) not in ("0", "0.0"):
        raise InputError(f"{file} has a scaling factor of {power}; only plain rates are read")
    try:
        values, by_year = _values(table, file)
    except (KeyError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{file} has an age, a year or a rate that is not a number") from None
    said = [
        [basis for basis, words in _AGE_BASES.items() if re.search(words, text, re.I)]
        for text in (described, name)
    ]
    age_basis = next((found[0] for found in said if len(found) == 1), None)
    sex = labels.sex_in(name) or labels.sex_in(described)
    if re.search(r"\d ?% ?(fe)?male|unisex|blend", f"{name} {described}", re.I):
        sex = None
    return Content(name if part is None else described, values, by_year, sex, age_basis, notes)


def _require_kind(file: str, kind: str, name: str, comments: str, is_scale: bool) -> None:
    if is_scale:
        if kind != "Projection Scale":
            raise InputError(f"{file} ({name}) holds {kind or 'no stated content'}, not an improvement scale")
        if re.search(r"lamb?da|\bexp ?[(\[]|\be ?\^", f"{name} {comments}", re.I):
            raise InputError(
                f"{file} ({name}) is the exponent of a trend, not a yearly fall in q; convert it"
            )
    elif not re.search(_MORTALITY, kind, re.I):
        raise InputError(f"{file} ({name}) holds {kind or 'no stated content'}, not a mortality table")
    elif other := re.search(rf"\b({_OTHER})\b", name, re.I):
        raise InputError(
            f"{file} ({name}) is not a table of probabilities of dying: its name says {other[0]!r}"
        )
    elif "abridged" in name.lower():
        raise InputError(f"{file} ({name}) is by bands of age; single ages are needed")
    elif re.search("generation table", name, re.I):
        raise InputError(f"{file} ({name}) is by year of birth; a table by calendar year is needed")


def _described(table: Element) -> str:
    return labels.text(table.findtext(".//TableDescription") or "")


def _axes(table: Element) -> list[str]:
    """The names of the axes. An ultimate table may also name its one duration, which is after the first."""
    names = []
    for axis in table.iter("AxisDef"):
        first, last = axis.findtext("MinScaleValue"), axis.findtext("MaxScaleValue")
        if first != last or first == "1":
            names.append(labels.words(axis.findtext("AxisName") or ""))
    return names


def _chosen(tables: list[Element], file: str, part: str | int | None) -> tuple[Element, tuple[str, ...]]:
    usable = [table for table in tables if _axes(table) in (["age"], ["age", "year"])]
    if not usable:
        raise InputError(f"{file} has no rates by attained age, only select ones or none")
    found = usable
    if str(part).isdecimal() and 1 <= int(str(part)) <= len(usable):
        found = [usable[int(str(part)) - 1]]
    elif part is not None:
        found = [table for table in usable if labels.words(part) in labels.words(_described(table))]
    if len(found) != 1:
        listed = "; ".join(f"{i}. {_described(table)[:200]}" for i, table in enumerate(usable, 1))
        raise InputError(
            f"{file}: choose one with part (table_part in a study), by number or words: {listed}"
        )
    select = f"{file} is a select table. Its ultimate rates are used, and its select rates are not."
    return found[0], (select,) if len(usable) < len(tables) else ()


def _values(table: Element, file: str) -> tuple[pd.DataFrame, bool]:
    def row(axis: Element) -> pd.Series:
        cells = [(int(y.attrib["t"]), float(y.text or "")) for y in axis.iter("Y") if (y.text or "").strip()]
        if len(dict(cells)) < len(cells):
            raise InputError(f"{file} gives a rate twice")
        return pd.Series(dict(cells), dtype=float)

    if _axes(table) == ["age"]:
        return row(table).to_frame(), False
    return pd.DataFrame({int(axis.attrib["t"]): row(axis) for axis in table.findall("Values/Axis")}).T, True
