"""The data sets that come with lcteach."""

from dataclasses import replace
from pathlib import Path

from lcteach.errors import choose
from lcteach.inputs.data import MortalityData
from lcteach.inputs.reading import read_data
from lcteach.inputs.tabular.options import Options, sex_option
from lcteach.kit import DATA

_REGISTER = "Danish National Diabetes Register, through the R package Epi (DMlate), GPL-2"
_EXAMPLES = {
    "denmark": ("Denmark", "Statistics Denmark, through the R package Epi (M.dk), GPL-2"),
    "danish_diabetes": ("Danish diabetes register", _REGISTER),
    "danish_scheme": ("Danish diabetes register", f"{_REGISTER}; with generated benefits and dependants"),
}


def example_file(name: str) -> Path:
    return DATA / f"{choose('example', name, _EXAMPLES)}.csv"


def example(name: str, sex: str | None = None) -> MortalityData:
    """Load one of the data sets that come with lcteach.

    name: denmark, a population; or danish_diabetes, a portfolio's member records split into cells.
    sex: male, female or total; one must be named.
    Returns a MortalityData.

    >>> lt.example("denmark", sex="female").deaths.loc[65, 2010:].to_dict()
    {2010: 402.0, 2011: 375.0, 2012: 376.0}
    """
    return read_example(name, Options(), sex_option(sex))


def read_example(name: str, how: Options, sex: str | None) -> MortalityData:
    return credited(read_data([example_file(name)], how, sex), name)


def credited(data: MortalityData, name: str) -> MortalityData:
    """The data of an example, with its name and where it comes from."""
    path = example_file(name)
    label, credit = _EXAMPLES[path.stem]
    return replace(data, label=label, sources=(f"{path.name}: {credit}",))
