"""The data that come with lcteach."""

from dataclasses import replace
from pathlib import Path

from lcteach.errors import choose
from lcteach.inputs.data import MortalityData
from lcteach.inputs.reading import read
from lcteach.kit import DATA

_EXAMPLES = {
    "denmark": ("Denmark", "Statistics Denmark, through the R package Epi (M.dk), GPL-2"),
    "danish_diabetes": (
        "Danish diabetes register",
        "Danish National Diabetes Register, through the R package Epi (DMlate), GPL-2",
    ),
}


def example_file(name: str) -> Path:
    """The CSV file of the example "denmark" or "danish_diabetes"."""
    return DATA / f"{choose('example', name, _EXAMPLES)}.csv"


def example(name: str, sex: str | None = None) -> MortalityData:
    """The population of "denmark", or the member records of "danish_diabetes" split into cells."""
    path = example_file(name)
    label, credit = _EXAMPLES[path.stem]
    return replace(read(path, sex=sex, label=label), sources=(f"{path.name}: {credit}",))
