"""What a file says of itself, in plain words: its sex, place, measure and kind of age."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.table import Table

_PLACE = r"country|region|geo|area|location|pop name|geopolitical entity( reporting)?"
_BOTH = r"\b(both sexes|all sexes|sexes combined|all persons|unisex)\b"
_REACHED = r"\bage reached\b|\bage (at|on) (the )?(end of (the )?year|31(st)? december)"
# In English, French, German, Dutch, Spanish, Portuguese, Italian, the Nordic languages, Polish and Czech;
# and then in Chinese, Japanese and Korean. A "generational" table is by calendar year.
BIRTH_YEAR = (
    r"years? ?of ?birth|birth ?years?|années? de naissance|annees? de naissance|geburtsjahr\w*|geboortejaar"
    r"|años? de nacimiento|anos? de nascimento|ann[oi] di nascita|födelseår|fødselsår|syntymävuosi"
    r"|rok urodzenia|rok narození|出生年份?|生年|출생 ?[연년]도"
)
_GENERATION = r"générations?|jahrgang|jahrgänge|kohorten?|cohortes?|coort[ei]|generaci[oó]n|generazion[ei]"
_COHORT = r"\bcohort (life tables?|tables?|qx|mx|(death|mortality) rates?|\d+x\d+)|\bby (birth )?cohort\b"
BY_BIRTH = rf"\b({BIRTH_YEAR}|{_GENERATION}|by cohort|born)\b"
_OF_ONE_SEX = r"(notes? )?(.*\b(data|figures|table|deaths) (are |is )?(for|refers? to) )?(both )?\w+( only)?"
_LIFE_TABLE = r"\blife ?tables?\b|\bnumber dying\b"


@dataclass(frozen=True)
class Statement:
    fact: str  # sex, place, measure, exposure, ages or cohort
    value: str
    where: str  # as "its footer"
    hint: bool = False  # counts only if the file says nothing firmer


def fields(table: Table) -> Iterator[tuple[str, str, str]]:
    """Key, value and place of each line such as "Sex: Male", and of each column that never varies."""
    for where, lines in (("its title", table.above), ("its footer", table.footer)):
        for line in lines:
            if len(parts := re.split(r"\s*[:=\t][\s:]*", line, maxsplit=1)) == 2:
                yield labels.words(parts[0]), parts[1], where
    for j, name in enumerate(table.header):
        if not name or table.holds_numbers(j) or len(set(table.stored[j][:100])) > 1:  # most vary at once
            continue
        if len(cells := table.distinct(j)[1]) == 1:
            yield labels.words(name), labels.text(cells[0]), f"its column {name!r}"


def in_words(table: Table) -> Iterator[Statement]:
    for key, value, where in fields(table):
        if key in ("sex", "gender") and (sex := labels.sex(value)) and "column" not in where:
            yield Statement("sex", sex, where)
        elif re.fullmatch(_PLACE, key) and value and "column" not in where:
            yield Statement("place", value, where)
    for j in table.candidates("country"):
        if value := table.text(0, j):
            yield Statement("place", value, f"its column {table.header[j]!r}")

    title = [re.split("(?i)last modified", line)[0] for line in (*table.above, *table.subtitle)]
    yield from _sexes(table, title)
    for where, text in (("its title", " ; ".join(title)), ("its sheet's name", table.sheet)):
        said = labels.words(text)
        if re.search(_REACHED, said):
            yield Statement("ages", "reached", where)
        by_generation = table.is_wide and re.search(rf"\b({_GENERATION})\b", said)
        if (re.search(_COHORT, said) or by_generation) and not re.search(r"\b(period|calendar year)\b", said):
            yield Statement("cohort", "cohort", where)
        if re.search(_LIFE_TABLE, said):
            yield Statement("measure", "life table", where)
    for name in table.header:
        if re.search(_REACHED, labels.words(name)):
            yield Statement("ages", "reached", f"its heading {name!r}")
        if table.is_wide and re.search(rf"\b({BIRTH_YEAR}|cohort)\b", labels.words(name)):
            yield Statement("cohort", "cohort", f"its heading {name!r}")
    for line in map(labels.words, table.footer):
        if re.search(_REACHED, line) and "year" in line and not re.search("last birthday|completed", line):
            yield Statement("ages", "reached", "its footer")


def _sexes(table: Table, title: list[str]) -> Iterator[Statement]:
    if sex := sex_of_sheet(table):
        yield Statement("sex", sex, "its sheet's name", hint=sex == "total")
    if sex := labels.sex_in(" ".join(title)):
        yield Statement("sex", sex, "its title")
    elif any(re.search(r"(^|, )(total|persons)\W*$", line, re.I) for line in title):
        yield Statement("sex", "total", "its title", hint=True)
    texts = {"its name": Path(table.file).stem, "its title": " ".join(title)}
    # A footer's prose may name a sex in passing.
    texts["its footer"] = " ".join(
        line for line in table.footer if re.fullmatch(_OF_ONE_SEX, labels.words(line))
    )
    for where, text in texts.items():
        if sex := labels.sex_in(text):
            yield Statement("sex", sex, where, hint=True)
        elif re.search(_BOTH, labels.words(text)) or (
            where == "its title" and len(labels.sexes_in(text)) > 1
        ):
            yield Statement("sex", "total", where, hint=True)


def sex_of_sheet(table: Table) -> str | None:
    name = labels.words(table.sheet)
    # Alone, M could be central rates, or mujeres.
    named = {labels.words(sheet) for sheet in table.sheets}
    if len(name) == 1 and not ("m" in named and named & {"f", "w"}):
        return None
    whole = labels.sex(name) if name != "all" else None
    return whole or labels.sex_in(name) or ("total" if re.search(_BOTH, name) else None)
