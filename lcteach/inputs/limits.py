"""Limits on input, each well above real use, so that a mistake is refused before it fills the memory."""

from lcteach.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 500_000_000  # all parts of a workbook
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 40_000_000  # rows times columns
MAX_TITLE_ROWS = 100  # above the header

MAX_SETTINGS_BYTES = 100_000
MAX_SETTINGS_DEPTH = 10
MAX_SETTINGS_ALIASES = 50
MAX_SETTINGS_VALUES = 10_000  # with every alias written out

MAX_AGE = 130
MIN_YEAR = 1600
MAX_YEAR = 2400
MAX_TERM = 200  # years, of a policy or a yield curve
MAX_HORIZON = 200
MAX_SIMULATIONS = 1_000_000


def require_size(name: str, rows: int, columns: int) -> None:
    for what, size, limit in (
        ("rows", rows, MAX_ROWS),
        ("columns", columns, MAX_COLUMNS),
        ("cells", rows * columns, MAX_CELLS),
    ):
        if size > limit:
            raise InputError(f"{name} has more than the limit of {limit:,} {what}")
