"""What kind of file a table is. The user may say; otherwise its headings must leave no doubt."""

import re

from lcteach.errors import choose
from lcteach.inputs.members.records import holds_records
from lcteach.inputs.populations import arithmetic, facts
from lcteach.inputs.populations.grids import RATES
from lcteach.inputs.published.curves import terms_across
from lcteach.inputs.published.rate_tables import with_ages_down
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.table import Table

KINDS = {
    "members": "a row for each member or policy",
    "population": "deaths, exposures or rates by age and year, to fit a model to",
    "table": "death rates by age, to value on",
    "scale": "yearly improvements in those rates",
    "curve": "rates of interest or inflation by term",
}


def kind_of(table: Table, stated: str | None = None) -> str:
    """One of the KINDS: the one `stated`, or else the only one that fits. In doubt, the error asks."""
    if kind := choose("kind", stated, KINDS) if stated else _evident(table):
        return kind
    error = table.unclear("its headings do not show what kind of file it is")
    error.add_note("Say which, by adding one of these to lcteach check (or as kind= in Python):")
    for name, holds in KINDS.items():
        error.add_note(f"  --as {name:12}# {holds}")
    raise error


def has_records(table: Table) -> bool:
    """Whether a members' file follows them through time, or only lists those in force."""
    return holds_records(table) and bool(table.candidates("entry") or not table.candidates("amount"))


def _evident(table: Table) -> str | None:
    if holds_records(table):
        return "members"
    said = labels.words([table.file, table.sheet, table.title, table.header])
    of_money = re.search(r"\b(curve|yields?|spot|maturity|tenor|interest|inflation)\b", said)
    if terms_across(table) and (of_money or table.options.date):
        return "curve"
    table = arithmetic.with_keys(with_ages_down(table))
    has = {role for role in labels.ROLES if table.candidates(role)}
    has |= {"amount"} if table.options.tranches else set()
    if "amount" in has and has & {"age", "birth"} and "deaths" not in has:
        return "members"
    has_ages = "age" in has or table.is_wide or sum(map(bool, map(labels.age, table.header))) > 1
    if not has_ages:
        return "curve" if has & {"term", "year"} and ("rate" in has or of_money) else None
    if re.search(r"\b(improvements?|scale)\b", said) and "deaths" not in said:
        return "scale"
    is_projected = any(year[0] > 2060 for year in map(labels.year, table.header) if year)
    if table.options.year_basis or is_projected or facts.stated(table, "cohort"):
        return "table"
    is_observed = "deaths" in has and has & {"exposure", "population"} and "l" not in has
    if table.is_by_year or (is_observed and not has & {"q", "m"}):
        return "population"
    return "table" if has & {*RATES, "value"} or arithmetic.readings(table) else None
