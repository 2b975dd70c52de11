"""What the user has said about a file: where its data are, and how they are written."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from lcteach.errors import InputError, choose
from lcteach.inputs.data import SEXES
from lcteach.inputs.limits import MAX_ROWS, MAX_YEAR, MIN_YEAR
from lcteach.inputs.tabular import labels

Names = str | Sequence[str]
STATUSES = ("alive", "dead", "left", "pensioner", "deferred", "dependant")
FACTS = ("sex", "place", "measure", "units", "ages", "cohort", "completeness", "compounding")
UNITS = {"plain": 1, "percent": 0.01, "per 1000": 1e-3, "per 10000": 1e-4, "per 100000": 1e-5}
UNITS |= {"thousands": 1e3, "millions": 1e6, "months": 1 / 12, "monthly": 12, "weekly": 52}
UNITS |= {"days": 1 / 365.25, "business days": 1 / 252}
_MAIN = ("deaths", "exposure", "population", "m", "q", "rate", "value", "amount", "spouse_amount")
PERIODS = ("term", "deferment", "guarantee")
_TERMS = (*PERIODS, "escalation", "revaluation", "cap", "floor", "spouse_share")
COMPOUNDINGS = ("annual", "semiannual", "continuous")
AGE_DEFINITIONS = ("last_birthday", "year_end")
_ORDERS = ("day_first", "month_first")


@dataclass
class Options:
    """Each reader takes a run of these as keywords."""

    compounding: str | None = None
    date: object = None
    part: str | int | None = None
    year_basis: str | None = None
    measure: str | None = None
    sheet: str | None = None
    cells: str | None = None
    header: int | None = None
    transpose: bool = False
    rows: Mapping[str, object] | None = None
    columns: Mapping[str, str | int] | None = None
    units: str | Mapping[str, str] | None = None
    overrule: Names | None = None
    sex_codes: Mapping[str, str] | Mapping[int, str] | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    status_codes: Mapping[str, str] | None = None
    unused_columns: Names | None = None
    tranches: Mapping[str, Mapping[str, object] | None] | None = None
    date_system: int | None = None
    bad_rows: str = "refuse"
    age_definition: str | None = None
    year: int | None = None
    ungroup: bool = False
    rating: Names | None = None
    rating_bands: Sequence[float] | None = None
    amount_growth: float | None = None
    escalation: float = 0.0  # the study's, and its inflation, which serve if there is no amount_growth
    inflation: float | None = None
    may_lack_tranches: bool = False  # they are the book's, and these records give only the experience
    public: bool = False  # an error may show the file's cells, which are not members'
    verbatim: bool = False  # a text file's numbers stay text, so that an identifier keeps its leading zeros
    shared: bool = False  # the columns were given for several files, so this one may lack them

    def __post_init__(self) -> None:
        def pairs(name: str, like: str) -> list[tuple[str, Any]]:
            if not isinstance(found := getattr(self, name) or {}, Mapping):
                raise InputError(f"{name} must be a mapping such as {like}")
            return [(labels.text(key).lower(), value) for key, value in found.items()]

        named, statuses = pairs("columns", "{deaths: D}"), pairs("status_codes", "{RIP: dead, RET: alive}")
        self.named = {choose("key of columns", role, labels.ROLES): labels.text(v) for role, v in named}
        self.sexes = {code: str(sex_option(sex or "")) for code, sex in pairs("sex_codes", "{1: male}")}
        self.statuses = {code: choose("value of status_codes", one, STATUSES) for code, one in statuses}
        self.overruled = [choose("overrule", fact, FACTS) for fact in _listed(self.overrule)]
        self.unused = [labels.text(name).lower() for name in _listed(self.unused_columns)]
        self.factors = list(dict.fromkeys(map(labels.words, _listed(self.rating))))
        self.wanted = {name: labels.text(one).lower() for name, one in pairs("rows", "{Region: Wales}")}
        roles = PERIODS if self.units in ("months", "days", "business days") else _MAIN
        units = dict.fromkeys(roles, self.units).items() if isinstance(self.units, str) else None
        self.sizes = {
            choose("key of units", role, _MAIN + _TERMS): UNITS[choose("unit", unit, UNITS)]
            for role, unit in units or pairs("units", "{q: per 1000}")
        }
        self.measure = self.measure and choose("measure", self.measure, ("deaths", "m", "q", "l"))
        self.year_basis = self.year_basis and choose("year_basis", self.year_basis, ("calendar", "birth"))
        self.date_order = self.date_order and choose("date_order", self.date_order, _ORDERS)
        self.compounding = self.compounding and choose(
            "compounding", labels.words(self.compounding).replace(" ", ""), COMPOUNDINGS
        )
        self.age_definition = self.age_definition and choose(
            "age_definition", self.age_definition, AGE_DEFINITIONS
        )
        # A study file and the command line give every value of a pointing as text.
        self.header = _whole("header", self.header, range(MAX_ROWS), "the row of headings, or 0 for none")
        self.date_system = _whole("date_system", self.date_system, (1900, 1904), "1900 or 1904")
        self.year = _whole("year", self.year, range(MIN_YEAR, MAX_YEAR + 1), "one calendar year, as in 2020")
        self.transpose = choose("transpose", self.transpose or False, ("true", "false")) == "true"
        self.bad_rows = choose("bad_rows", self.bad_rows, ("refuse", "set_aside"))
        self.by_tranche = dict(pairs("tranches", "{Pre 97: {escalation: 0}, Post 97: {escalation: index}}"))
        if not -0.1 <= (self.amount_growth or 0) <= 0.2:
            raise InputError(f"amount_growth is a yearly rise, as 0.02 for 2%; not {self.amount_growth}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")


class FileKeywords(TypedDict, total=False):
    """The `Options` that every reader takes, as an editor sees them."""

    sheet: str | None
    cells: str | None
    header: int | None
    transpose: bool
    rows: Mapping[str, object] | None
    columns: Mapping[str, str | int] | None
    units: str | Mapping[str, str] | None
    overrule: Names | None
    sex_codes: Mapping[str, str] | Mapping[int, str] | None
    decimal: str | None
    encoding: str | None


class CurveKeywords(FileKeywords, total=False):
    """For `read_curve` and `read_yield_curve`."""

    compounding: str | None
    date: object


class RateKeywords(FileKeywords, total=False):
    """For `read_published_table`."""

    measure: str | None


class TableKeywords(RateKeywords, total=False):
    """For `read_table`."""

    part: str | int | None
    year_basis: str | None


class MemberKeywords(FileKeywords, total=False):
    """For `read_model_points`."""

    date_order: str | None
    status_codes: Mapping[str, str] | None
    unused_columns: Names | None
    tranches: Mapping[str, Mapping[str, object] | None] | None
    date_system: int | None
    bad_rows: str


class DataKeywords(RateKeywords, MemberKeywords, total=False):
    """For `read`."""

    age_definition: str | None
    year: int | None
    ungroup: bool
    rating: Names | None
    rating_bands: Sequence[float] | None
    amount_growth: float | None


POINTING = list(Options.__annotations__)[: list(Options.__annotations__).index("ungroup")]


def options_from(keywords: Mapping[str, Any]) -> Options:
    """The options that a user gave a reader as keywords. One that no reader takes is refused."""
    for key in keywords.keys() - Options.__annotations__.keys():
        known = choose("argument", key, [*POINTING, *DataKeywords.__annotations__])
        raise InputError(f"unknown argument {key!r} (did you mean {known}?)")
    return Options(**keywords)


def followed(source: Any, how: Options) -> tuple[Any, Options]:
    """The file and its options, where a source is written {file: uk.xlsx, cells: H7:L108}."""
    if not isinstance(source, Mapping):
        return source, how
    given = {choose("key beside a file", key, ["file", *POINTING]): one for key, one in source.items()}
    if given.get("file") is None:
        raise InputError("a mapping must name its file, as in {file: uk.xlsx, sheet: 2019}")
    return given.pop("file"), replace(how, shared=how.shared and "columns" not in given, **given)


def amended(pointing: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The `pointing` with some keys changed. A mapping such as `columns` is added to, and None takes out."""
    found = dict(pointing)
    for key, value in changes.items():
        if isinstance(value, dict):
            earlier = found.get(key) or {}
            if not isinstance(earlier, dict):  # one word for `units` is that of the rates
                earlier = {"rate": earlier} if key == "units" else {}
            value = {name: one for name, one in (earlier | value).items() if one}
        found[key] = value
    return {key: value for key, value in found.items() if value not in (None, {})}


def _whole(key: str, given: object, allowed: Container[int], meaning: str) -> int | None:
    if given is None:
        return None
    if not (text := labels.text(given)).isdecimal() or int(text) not in allowed:
        raise InputError(f"{key} is {meaning}; not {given!r}")
    return int(text)


def _listed(names: Names | None) -> Sequence[str]:
    return [names] if isinstance(names, str) else names or ()


def sex_option(sex: str | None) -> str | None:
    return None if sex is None else labels.sex(sex) or choose("sex", sex, SEXES)
