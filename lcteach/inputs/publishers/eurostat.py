"""Eurostat's workbooks, TSV and SDMX-CSV. The codes are those of its database's code lists."""

import re
from collections.abc import Iterator

from lcteach.inputs import labels
from lcteach.inputs.statements import Statement, fields
from lcteach.inputs.table import Table

FLAGS = {
    "b": "break in series",
    "c": "confidential",
    "d": "definition differs",
    "e": "estimated",
    "f": "forecast",
    "n": "not significant",
    "p": "provisional",
    "r": "revised",
    "s": "Eurostat's estimate",
    "u": "low reliability",
    "z": "not applicable",
}
_GEO = (
    "AT Austria, BE Belgium, BG Bulgaria, CH Switzerland, CY Cyprus, CZ Czechia, DE Germany, DK Denmark, "
    "EE Estonia, EL Greece, ES Spain, FI Finland, FR France, HR Croatia, HU Hungary, IE Ireland, IS Iceland, "
    "IT Italy, LT Lithuania, LU Luxembourg, LV Latvia, MT Malta, NL Netherlands, NO Norway, PL Poland, "
    "PT Portugal, RO Romania, SE Sweden, SI Slovenia, SK Slovakia, UK United Kingdom"
)
COUNTRIES = {entry[:2].lower(): entry[3:].lower() for entry in _GEO.split(", ")}
_DATASETS = {
    r"demo_mager": ("ages", "reached"),
    r"demo_(r_)?mlife": ("measure", "life table"),
    r"demo_(r_)?(pjan|d2jan)": ("exposure", "january_1"),
}
_INDICATORS = {
    "life table": r"numberdying|number dying .*",
    "survival": r"survivors|(tot)?pylived|probsurv|lifexp|(number left alive|probability of surviving|"
    r"life expectancy at|(total )?person years lived) .*",
}


def with_plain_columns(text: str) -> str:
    """A TSV's first field holds all the dimensions, with commas between: give each its own column."""
    if not re.match(r"\w+(,\w+)+\\\w+\t", text):
        return text
    text = re.sub(r"\\\w+", "", text, count=1)
    return re.sub(r"(?m)^[^\t\n]+", lambda field: field[0].replace(",", "\t"), text)


def statements(table: Table) -> Iterator[Statement]:
    found = list(fields(table))
    named = [(value, where) for key, value, where in found if key in ("dataset", "dataflow", "structure id")]
    for text, where in (*named, (table.title, "its title"), (table.file, "its name")):
        for code, (fact, value) in _DATASETS.items():
            if match := re.search(code, text, re.I):
                yield Statement(fact, value, f"the dataset code {match[0]} in {where}")
    for key, value, where in found:
        if key == "agedef" and value.upper().startswith("REACH"):
            yield Statement("ages", "reached", where)
        for measure, pattern in _INDICATORS.items():
            if "indic" in key and re.fullmatch(pattern, labels.words(value.partition(":")[0])):
                yield Statement("measure", measure, where)
