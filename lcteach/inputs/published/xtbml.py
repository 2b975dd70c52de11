"""The Society of Actuaries' table library: its XTbML, and the same exported as CSV or saved as a workbook."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from lcteach.errors import InputError
from lcteach.inputs.limits import MAX_FILE_BYTES
from lcteach.inputs.tabular import files, labels, workbooks
from lcteach.inputs.tabular.options import Options

# The library files some tables under mortality that are not rates of death.
_MORTALITY = r"mortality|cso ?/ ?cet|life table|group life"
_OTHER = r"factors?|remarriage|(plus|and) waiver|withdrawal|lapse|turnover|central (death|mortality) rates?"
_AGE_BASES = {"nearest": r"age nearest|\banb\b", "last": r"age last|\balb\b", "next": r"age next|\banxb\b"}
_BY_EXACT_AGE = range(2381, 2401)  # the CMI's S1 series, which the library labels age last birthday
_BY_AGE_AT_ISSUE = range(3601, 3605)  # their ultimate rates are keyed by the age 15 years before


@dataclass(frozen=True)
class Content:
    name: str
    values: pd.DataFrame  # ages down, with years across or else one column
    by_year: bool = False
    sex: str | None = None
    age_basis: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_open: bool = False  # a last q of 1 stands for an open age, and is not the table's own


def library_root(path: Path, how: Options, is_scale: bool) -> Element | None:
    """The file as XTbML; None if it is not the library's, or is a workbook that the user has pointed into."""
    raw, file = files.read_bytes(path, MAX_FILE_BYTES), path.name
    if workbooks.is_workbook(raw):
        if how.cells or how.named or how.sizes or how.header is not None:
            return None
        with workbooks.opened(raw, file) as pages:
            name = how.sheet or next(iter(pages), "")
            rows = pages[name]() if name in pages and (how.sheet or len(pages) == 1) else []
        is_export = rows and rows[0] and rows[0][0] == "Table Name:"
        return _from_export((list(map(labels.text, row)) for row in rows), is_scale) if is_export else None
    if re.match(rb'\W*Table Name:"?,', raw[:50]):
        return _from_export(csv.reader(files.decode(raw, file)[0].splitlines(keepends=True)), is_scale)
    try:
        is_xtbml = b"<XTbML" in raw[:2000].replace(b"\0", b"")
        return ElementTree.fromstring(raw, forbid_dtd=True) if is_xtbml else None
    except DefusedXmlException:
        raise InputError(f"{file} declares a DTD or entities, which XTbML never needs") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{file} is not well-formed XML: {error}") from None


def _from_export(rows: Iterable[list[str]], is_scale: bool) -> Element:
    """The XTbML that says the same as the `rows` of the library's export, so that one reader serves both.

    is_scale: what to take the table for, if the export does not say what it holds.
    """
    root = table = Element("XTbML")
    columns: list[str] = []
    for label, *cells in filter(any, rows):
        if label.startswith("Table #"):
            table, columns = SubElement(root, "Table"), []
        elif label == "Row\\Column":
            values, columns = SubElement(table, "Values"), list(filter(None, cells))
            if table.find("AxisDef") is None and len(columns) == 1:  # its description was trimmed away
                SubElement(SubElement(table, "AxisDef"), "AxisName").text = "Age"
        elif columns:
            row = SubElement(values, "Axis", t=label)
            for column, cell in zip(columns, cells, strict=False):
                SubElement(row, "Y", t=column if table.findall("AxisDef")[1:] else label).text = cell
        elif "->" in label:
            for j, cell in enumerate(filter(None, cells)):
                axis = (table.findall("AxisDef")[j:] or [SubElement(table, "AxisDef")])[0]
                SubElement(axis, label.split(">")[1].strip(":")).text = cell
        else:
            SubElement(table, re.sub(r"\W", "", label)).text = " ".join(cells)
    if root.find("ContentType") is None:  # left to the checks on the rates
        SubElement(root, "ContentType").text = "Projection Scale" if is_scale else "Mortality"
    return root


def read_xtbml(path: Path, how: Options, is_scale: bool) -> Content | None:
    """None if the file is not the library's."""
    file, part = path.name, how.part
    if (root := library_root(path, how, is_scale)) is None:
        return None
    kind, name = (labels.text(root.findtext(f".//{tag}") or "") for tag in ("ContentType", "TableName"))
    _require_kind(f"{file} ({name})", kind, name, root.findtext(".//Comments") or "", is_scale)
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
    identity = next(map(int, re.findall(r"\d+", root.findtext(".//TableIdentity") or "")), 0)
    if identity in _BY_EXACT_AGE and "S1" in described:
        age_basis, notes = "nearest", ("The library says age last birthday, but the CMI's ages are exact.",)
    if identity in _BY_AGE_AT_ISSUE and values.index.max() == 90:
        values.index += 15
        notes += ("They are keyed by age at issue, so 15 years were added to each age.",)
    return Content(name if part is None else described, values, by_year, sex, age_basis, notes)


def _require_kind(source: str, kind: str, name: str, comments: str, is_scale: bool) -> None:
    if is_scale:
        if kind != "Projection Scale":
            raise InputError(f"{source} holds {kind or 'no stated content'}, not an improvement scale")
        if re.search(r"lamb?da|\bexp ?[(\[]|\be ?\^", f"{name} {comments}", re.I):
            raise InputError(f"{source} is the exponent of a trend, not a yearly fall in q; convert it")
    elif not re.search(_MORTALITY, kind, re.I):
        raise InputError(f"{source} holds {kind or 'no stated content'}, not a mortality table")
    elif other := re.search(rf"\b({_OTHER})\b", name, re.I):
        raise InputError(f"{source} is not a table of probabilities of dying: its name says {other[0]!r}")
    elif "abridged" in name.lower():
        raise InputError(f"{source} is by bands of age; single ages are needed")
    elif re.search("generation table", name, re.I):
        raise InputError(f"{source} is by year of birth; a table by calendar year is needed")


def _described(table: Element) -> str:
    return labels.text(table.findtext(".//TableDescription") or "")


def _axes(table: Element) -> list[str]:
    """The names of the axes. An ultimate table may also name its one duration, which is after the first."""
    names = []
    for axis in table.iter("AxisDef"):
        first, last = axis.findtext("MinScaleValue"), axis.findtext("MaxScaleValue")
        if first != last or first in ("1", None):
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
            f"{file}: choose one with part, by number or words, as in {{file: {file}, part: 1}}: {listed}"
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
