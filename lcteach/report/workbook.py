"""Writing and reading tables.xlsx."""

from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.workbook.child import INVALID_TITLE_REGEX
from openpyxl.worksheet.worksheet import Worksheet

from lcteach.report.blocks import Block

Sheets = dict[str, dict[str, Any]]  # every value, by sheet and cell


def write_workbook(path: Path, title: str, tables: list[Block]) -> None:
    """Write a sheet for each of the `tables`, after a sheet of contents that gives their captions."""
    book = Workbook()
    contents: list[list[Any]] = [["Sheet", title]]
    for table in tables:
        sheet = book.create_sheet(INVALID_TITLE_REGEX.sub(" ", table.get("label") or table["name"])[:28])
        header = [int(name) if name.isdecimal() and name[0] != "0" else name for name in table["names"]]
        _fill(sheet, [header, *table["values"]])
        contents.append([sheet.title, table["caption"]])
    book.worksheets[0].title = "Contents"
    _fill(book.worksheets[0], contents)
    book.save(path)


def _fill(sheet: Worksheet, rows: list[list[Any]]) -> None:
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            cell = sheet.cell(
                i, j, ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
            )
            if isinstance(value, str):
                cell.data_type = "s"  # text that starts with = is still text
                column = sheet.column_dimensions[cell.column_letter]
                column.width = min(max(column.width, len(value) + 2), 90)
            if i == 1:
                cell.font = Font(bold=True)
    sheet.freeze_panes = "B2"


def read_workbook(path: Path) -> Sheets:
    sheets = load_workbook(path).worksheets
    return {
        sheet.title: {cell.coordinate: cell.value for row in sheet.iter_rows() for cell in row}
        for sheet in sheets
    }
