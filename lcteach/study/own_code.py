"""The analyst's own Python, which a study names as file.py:name."""

import copy
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import FrozenInstanceError, dataclass, replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import InputError, runs
from lcteach.inputs import MortalityData, limits
from lcteach.inputs.tabular import files
from lcteach.models.structures import NAMES, AgeFunction, Structure


@dataclass(frozen=True)
class Reference:
    file: str
    name: str

    def __str__(self) -> str:
        return f"{Path(self.file).name}:{self.name}"


def reference(entry: str) -> Reference | None:
    """The file and the name in an entry such as own.py:tilt; None for any other text."""
    match = re.fullmatch(r"(.+\.py) *: *(\w+)", entry.strip(), re.IGNORECASE)
    return Reference(match[1], match[2]) if match else None


def structure(own: Reference) -> Structure:
    """The Structure of that name, or the one that the function of that name returns."""
    found = _load(own)
    if callable(found):
        with _located(own):
            found = found()
    if not isinstance(found, Structure):
        raise InputError(f"{own} must be an lcteach.Structure, but is {type(found).__name__}")
    if found.name.upper() in map(str.upper, NAMES):
        raise InputError(f"{own} calls itself {found.name}, as one of the kit's models does; rename it")

    def guarded(f: AgeFunction) -> AgeFunction:
        return partial(_guarded, own, f) if callable(f) else f

    cohort = found.cohort if found.cohort is None or found.needs_xc else guarded(found.cohort)
    return replace(found, period=tuple(map(guarded, found.period)), cohort=cohort)


def prepared(own: Reference, data: MortalityData) -> MortalityData:
    """The data that the function returns, with a last note that says what it changed."""
    function = _load(own)
    if not callable(function):
        raise InputError(f"{own} must be a function from data to data, but is {type(function).__name__}")
    with _located(own):
        result = function(copy.deepcopy(data))
    if not isinstance(result, MortalityData):
        raise InputError(f"{own} must return the data, but returned {type(result).__name__}")
    with _located(own):  # tables edited in place are checked again here
        # Data built afresh has forgotten whose it is, and whether it came from members' records.
        result = replace(result, label=data.label, sex=data.sex, sources=data.sources, in_force=data.in_force)
    whose = f" of {data.sex} lives" if data.sex in ("male", "female") else ""
    note = f"In the data{whose}, the analyst's function {own} {_changes(data, result)}."
    return replace(result, notes=(*dict.fromkeys(data.notes + result.notes), note))


def _changes(before: MortalityData, after: MortalityData) -> str:
    found = []
    for what, old, new in (("ages", before.ages, after.ages), ("years", before.years, after.years)):
        for verb, labels in (("removed", old.difference(new)), ("added", new.difference(old))):
            if len(labels):
                found.append(f"{verb} {what} {runs(labels)}")
    tables = {"deaths": "deaths", "exposure": "exposure"} if before.has_counts else {"m": "rates"}
    for table, what in tables.items():
        old, new = getattr(before, table).align(getattr(after, table), join="inner")
        rows, columns = np.nonzero(~np.isclose(old, new, rtol=1e-12, atol=0, equal_nan=True))
        if len(rows):
            cells = f"{len(rows):,} cells" if len(rows) > 1 else "1 cell"
            where = f"ages {runs(old.index[rows])}; years {runs(old.columns[columns])}"
            found.append(f"changed the {what} in {cells} ({where})")
    return ", and ".join(found) or "changed nothing"


def _load(own: Reference) -> object:
    """Run the file afresh. It is never importable, so a cluster's workers are sent the code itself."""
    source = files.read_bytes(Path(own.file), limits.MAX_FILE_BYTES)
    module = ModuleType("lcteach_own_code")
    module.__file__ = own.file
    sys.modules[module.__name__] = module  # a dataclass looks for its module while it is defined
    try:
        with _located(own):
            exec(compile(source, own.file, "exec", dont_inherit=True), vars(module))
    finally:
        sys.modules.pop(module.__name__, None)
    if own.name not in vars(module):
        near = "".join(f"; did you mean {name}?" for name in get_close_matches(own.name, vars(module), 1))
        raise InputError(f"{Path(own.file).name} defines no {own.name}{near}")
    return vars(module)[own.name]


@contextmanager
def _located(own: Reference) -> Iterator[None]:
    """Give any error the last line of the analyst's file that it passed through."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines, cause = [frame.lineno for frame in frames if frame.filename == own.file], str(error)
        if isinstance(error, SyntaxError) and error.filename == own.file:
            lines, cause = [error.lineno], error.msg
        if isinstance(error, FrozenInstanceError):
            cause += "; change a table's cells, as in data.deaths.loc[:, :] *= 1.1"
        place = f"{Path(own.file).name}, line {lines[-1]}" if lines else str(own)
        raise InputError(f"{place}: {type(error).__name__}: {' '.join(cause.split())}") from error


def _guarded(own: Reference, function: Callable[[Array], Array], ages: Array) -> Array:
    """An age function runs only when a model is fitted, long after its file did."""
    with _located(own):
        return np.asarray(function(ages), float)
