"""The sheets of .xlsx, .xls and .ods files, as rows of cells."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import product
from typing import Any, TypeAlias

from python_calamine import CalamineWorkbook

from lcteach.errors import InputError
from lcteach.inputs import limits
from lcteach.inputs.tabular.table import Percent

Rows: TypeAlias = list[list[object]]
Percentages: TypeAlias = list[tuple[int, int, float]]  # a row, a column, and what makes that cell a fraction
Marked: TypeAlias = defaultdict[int, Percentages]  # by sheet
# In a number format: quoted text, an escaped character, padding as wide as a character, a fill, or a colour.
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')
_SETTINGS = ("xl/workbook.xml", "content.xml")  # of .xlsx and of .ods
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_OFFICE))


@cache
def _percent_in(number_format: str) -> float | None:
    """What turns a cell into a fraction, if its format shows a percent sign; None if it shows none."""
    if "%" in _LITERAL.sub("", number_format):
        return 1.0  # the spreadsheet shows the stored fraction times 100
    shown = [part for part in _LITERAL.findall(number_format) if part[0] in '"\\']
    return 0.01 if any(part.strip('"\\ ') == "%" for part in shown) else None


def counts_from_1904(raw: bytes) -> bool:
    """Whether a workbook's serial dates start in 1904, as those of old Macs do."""
    if raw.startswith(_OLD_OFFICE):
        import xlrd

        return xlrd.open_workbook(file_contents=raw, on_demand=True, logfile=io.StringIO()).datemode == 1
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name in _SETTINGS]
    return any(re.search(rb"date1904=.(1|true)|null-date [^>]*date-value=.1904", part) for part in parts)


@contextmanager
def opened(raw: bytes, file: str) -> Iterator[dict[str, Callable[[], Rows]]]:
    try:
        if raw.startswith(_ZIP) and _zipped_kind(raw, file) == "xlsx":
            import openpyxl  # slower than calamine, but it shows which cells are percentages or errors

            with warnings.catch_warnings(action="ignore"):  # about charts and styles, which are not read
                book = openpyxl.load_workbook(
                    io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
                )
                yield {page.title.strip(): partial(_xlsx_rows, page, file) for page in book.worksheets}
        else:
            percentages = _ods_percentages(raw, file) if raw.startswith(_ZIP) else _xls_percentages(raw)
            other = CalamineWorkbook.from_filelike(io.BytesIO(raw))
            yield {
                name.strip(): partial(_other_rows, other, name, file, percentages[i])
                for i, name in enumerate(other.sheet_names)
            }
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in zipfile, zlib, XML or a reader, each in its own way
        if re.search("(?i)password|encrypted", repr(error)) or "EncryptedPackage".encode("utf-16-le") in raw:
            raise InputError(f"{file} is a password-protected workbook; save it without one") from None
        other_kind = "zip file" if raw.startswith(_ZIP) else "Office file"
        raise InputError(f"{file} is a damaged workbook or another kind of {other_kind}") from None


def _zipped_kind(raw: bytes, file: str) -> str:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(f"{file} unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes")
        parts = archive.namelist()
        if "content.xml" in parts:
            return "ods"
        if "xl/workbook.bin" in parts:
            raise InputError(f"{file} is a binary .xlsb workbook; save it as .xlsx")
        if "[Content_Types].xml" not in parts:
            raise InputError(f"{file} is a zip file and not a workbook; unpack it first")
        return "xlsx"


def _ods_percentages(raw: bytes, file: str) -> Marked:
    """A few bytes can repeat a cell millions of times, so this also checks the size before any is read."""
    content, found = zipfile.ZipFile(io.BytesIO(raw)).read("content.xml"), Marked(list)
    sheet, rows, column, width = -1, range(0), 0, 0
    for tag in re.finditer(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*)?>", content):
        repeated = re.search(rb"-repeated=.(\d+)", tag[2] or b"")
        count = int(repeated[1]) if repeated else 1
        if tag[1] == b"table":
            sheet, rows, width = sheet + 1, range(0), 0
        elif tag[1] == b"table-row":
            rows, column = range(rows.stop, rows.stop + count), 0
        else:
            column += count
            if b"value" in (tag[2] or b""):
                width = max(width, column)
                limits.require_size(file, rows.stop, width)
                if re.search(rb"value-type=.percentage", tag[2]):
                    found[sheet] += product(rows, range(column - count, column), [1.0])
    return found


def _xls_percentages(raw: bytes) -> Marked:
    import xlrd  # calamine reads no formats

    found = Marked(list)
    book = xlrd.open_workbook(
        file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    sizes = [_percent_in(book.format_map[x.format_key].format_str or "") for x in book.xf_list]
    for sheet in book.sheets():
        for i, row in enumerate(sheet.get_rows()):
            found[sheet.number] += [(i, j, size) for j, c in enumerate(row) if (size := sizes[c.xf_index])]
    return found


def _other_rows(book: CalamineWorkbook, name: str, file: str, percentages: Percentages) -> Rows:
    rows: Rows = [list(row) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)]
    for i, j, size in percentages:
        if i < len(rows) and j < len(rows[i]) and isinstance(value := rows[i][j], int | float):
            rows[i][j] = Percent(value * size)
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    limits.require_size(file, len(rows), max(map(len, rows), default=1))
    return rows


def _xlsx_rows(page: Any, file: str) -> Rows:
    page.reset_dimensions()  # the stated size is often wrong
    rows: Rows = []
    width = 0
    for cells in page.iter_rows():
        row = ["" if cell.value is None else cell.value for cell in cells]
        while row and row[-1] == "":
            row.pop()
        for j, value in enumerate(row):
            if type(value) in (int, float) and (size := _percent_in(cells[j].number_format)):
                row[j] = Percent(float(value) * size)
        rows.append(row)
        width = max(width, len(row))
        limits.require_size(file, len(rows), width if row else 1)
    while rows and not rows[-1]:
        rows.pop()
    return rows
