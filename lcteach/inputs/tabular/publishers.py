"""How the HMD, the ONS, CDC WONDER and Eurostat each say what their files hold."""

import re
from collections import Counter
from collections.abc import Iterator

from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.statements import Statement, fields
from lcteach.inputs.tabular.table import Table

_HMD_TITLE = re.compile(
    r"([^;]+?), (?:Deaths|Death rates|Exposure|Population|Life tables)[\w -]*"
    r"\((period|cohort|\d|Lexis|abridged)[^)]*\)(?:, *(\w+))?"
)
_ONS_PLACES = {
    "ew|e w|england (and )?wales": "England and Wales",
    "sc|scot|scotland": "Scotland",
    "ni|northern ireland": "Northern Ireland",
    "gb|great britain": "Great Britain",
    "uk|united kingdom": "United Kingdom",
}
_PART_OF_THE_DEATHS = r".*\b(icd|causes?|injury|weekday|autopsy|place of death)\b.*"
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


def has_hmd_layout(table: Table) -> bool:
    """Which shows even when the title has been cut off."""
    return bool(re.fullmatch("year age (cohort )?female male total", " ".join(table.header).lower().strip()))


def hmd_country(table: Table) -> str | None:
    match = _HMD_TITLE.match(table.title)
    return match[1] if match else None


def hmd(table: Table) -> Iterator[Statement]:
    """The Human Mortality Database, whose titles read "Denmark, Life tables (period 1x1), Total"."""
    if match := _HMD_TITLE.match(table.title):
        yield Statement("place", match[1], "its title")
        if sex := labels.sex(match[3] or ""):
            yield Statement("sex", sex, "its title")


def ons(table: Table) -> Iterator[Statement]:
    """The Office for National Statistics, whose sheets have names such as "EW male deaths"."""
    name, where = labels.words(table.sheet), "its sheet's name"
    for pattern, place in _ONS_PLACES.items():
        if re.match(rf"({pattern}) (males?|females?|persons)\b", name):
            yield Statement("place", place, where)
    if re.match(rf"(({'|'.join(_ONS_PLACES)}) )?persons\b", name) and not labels.sex_in(name):
        yield Statement("sex", "total", where, hint=True)
    # The projections' workbooks hold both kinds of table under one title.
    if re.search(r"\bcohort\b", name) and any("period" in sheet.lower() for sheet in table.sheets):
        yield Statement("cohort", "cohort", where)


def _query(table: Table) -> list[str]:
    if "Query Parameters:" not in table.footer:
        return []
    query = table.footer[table.footer.index("Query Parameters:") :]
    return query[: query.index("---")] if "---" in query else query


def wonder_partial_years(table: Table) -> list[int]:
    """Those of which the query picks only some months, as in "Year/Month: 2021; Jan., 2022"."""
    months = Counter(
        year for _, year in set(re.findall(r"([A-Z][a-z]{2})\.?, (\d{4})", " ".join(_query(table))))
    )
    return [int(year) for year, count in months.items() if count < 12]


def wonder(table: Table) -> Iterator[Statement]:
    """CDC WONDER, whose footer lists whatever narrowed the query. What it does not list is not narrowed."""
    if not (query := _query(table)):
        return
    asked = {key: value for key, value, _ in fields(table) if any(line.endswith(value) for line in query)}
    sexes = asked.get("sex") or asked.get("gender") or "All"
    if sexes == "All" or ";" in sexes:
        yield Statement("sex", "total", "its query, which picks no one sex")
    places = [value for key, value in asked.items() if re.search(r"\b(states?|county|regions?)$", key)]
    yield Statement("place", places[0] if places and places[0] != "All" else "United States", "its query")
    for key, value in asked.items():
        if re.fullmatch(_PART_OF_THE_DEATHS, key) and value not in ("", "All"):
            yield Statement("measure", "some deaths", f"its footer ({key}: {value[:60]})")


def with_plain_columns(text: str) -> str:
    """A TSV's first field holds all the dimensions, with commas between: give each its own column."""
    if not re.match(r"\w+(,\w+)+\\\w+\t", text):
        return text
    text = re.sub(r"\\\w+", "", text, count=1)
    return re.sub(r"(?m)^[^\t\n]+", lambda field: field[0].replace(",", "\t"), text)


def eurostat(table: Table) -> Iterator[Statement]:
    """Eurostat's workbooks, TSV and SDMX-CSV. The codes are those of its database's code lists."""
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
