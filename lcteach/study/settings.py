"""The settings of a study. Each key is declared once: its stage, default, meaning and choices."""

import datetime
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from enum import Enum
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple, cast, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from lcteach import RULES, InputError
from lcteach.actuarial import closure as closures
from lcteach.actuarial.credibility import METHODS
from lcteach.inputs.data import SEXES
from lcteach.inputs.limits import MAX_HORIZON, MAX_SIMULATIONS
from lcteach.inputs.populations.population import EXPOSURE_TYPES
from lcteach.inputs.tabular import labels
from lcteach.models.families import FAMILY_TITLES
from lcteach.models.links import LINKS
from lcteach.models.structures import NAMES, STRUCTURES
from lcteach.study import setting_types as kinds
from lcteach.study.setting_types import BySex, File, Fraction, Names, Order, Span, Years

FORMAT = 1
EXAMPLE = "example:"  # in place of a path, names data that ships with the kit
FILES = ("deaths", "exposures", "portfolio", "model_points", "yield_curve", "published_table", "logo")
RATES_OR_FILES = ("improvement", "inflation")
TABLES = ("table", "improvement", "dependant_table")  # each for both sexes, or one for each
PATHS = (*FILES, *TABLES, "inflation", "templates", "peers", "previous", "previous_inputs")
CODE = ("model", "candidates", "prepare")  # keys that may name the analyst's Python, as file.py:name
READING = {"sheets", "columns", "sex_codes", "measure", "exposure_type", "decimal", "encoding"}
READING |= {"overrule", "ungroup", "age_definition"}
_TRENDS = ("none", "drift", "trend")
# By the start of the name that pydantic gives a fault.
_ADVICE = {
    "int": "give a whole number, as in 5",
    "float": "give a number, as in 0.04 or 1500",
    "finite": "give a number, as in 0.04 or 1500",
    "bool": "give true or false",
    "literal": "choose {expected}",
    "greater_than_equal": "it must be at least {ge}",
    "greater_than": "it must be above {gt}",
    "less_than_equal": "it must be at most {le}",
    "date": "write a day that exists, as YYYY-MM-DD",
    "string": "give text, in quotes if it holds : # [ or {{",
    "dict": "give pairs in braces, as in {{name: value}}",
    "tuple": "give a list, as in [first, second]",
}


class Stage(Enum):
    """The part of a study that a key first bears on."""

    REPORT = "report"
    POPULATION = "population"
    PEERS = "peers"
    SPELLING = "spelling"  # shared by several files
    CELLS = "cells"
    MODEL = "model"
    FORECAST = "forecast"
    PROJECTION = "projection"
    CLOSURE = "closure"
    TABLE = "table"
    SIMULATION = "simulation"
    PORTFOLIO = "portfolio"
    WINDOW = "window"
    RATING = "rating"
    CREDIBILITY = "credibility"
    LEVEL = "level"  # of the book's mortality, once its experience is allowed for
    BOOK = "book"
    ASSUMED = "assumed"  # of the book's future
    INTEREST = "interest"
    CAPITAL = "capital"
    PREVIOUS = "previous"

    def __call__(self, default: object, meaning: str, choices: Iterable[str] = (), **limits: Any) -> Any:
        """A field of this stage. The `choices` are offered in a form, and checked where they are used."""
        extra: dict[str, Any] = {"stage": self.value, "choices": list(choices)}
        return Field(default, description=meaning, json_schema_extra=extra, **limits)


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False, protected_namespaces=()
    )

    format: int = Stage.REPORT(FORMAT, "The version of this file's format")
    title: str = Stage.REPORT("Mortality study", "The title on the cover")
    author: str | None = Stage.REPORT(None, "The author named on the cover")
    firm: str | None = Stage.REPORT(None, "The firm named on the cover")
    date: str | None = Stage.REPORT(None, "The date on the cover")
    logo: str | None = Stage.REPORT(None, "The firm's logo: a PNG, JPEG or SVG file")
    templates: str | None = Stage.REPORT(None, "A folder of the firm's own templates")
    amounts_in: str | None = Stage.REPORT(
        None, "The currency of the amounts, as in EUR. Empty takes the yield curve's"
    )
    audience: Literal["regulator", "student"] = Stage.REPORT("regulator", "Whom the report is for")
    purpose: str | None = Stage.REPORT(None, "Disclosed: what the report is for")
    users: str | None = Stage.REPORT(None, "Disclosed: who may rely on it")
    responsible: str | None = Stage.REPORT(None, "Disclosed: who answers for it")
    data_date: str | None = Stage.REPORT(None, "Disclosed: the date of the data")
    assumptions_set_by: str | None = Stage.REPORT(None, "Disclosed: who set the assumptions")
    reliance: str | None = Stage.REPORT(None, "Disclosed: whose work it relies on")
    limitations: str | None = Stage.REPORT(
        None, "Disclosed: limitations to add to the kit's known weaknesses"
    )

    example: bool | Literal["worked", "scheme"] = Stage.POPULATION(False, "Start from a Danish example")
    deaths: File | None = Stage.POPULATION(None, "A file of deaths, which may hold the exposures too")
    exposures: File | None = Stage.POPULATION(None, "A file of exposures")
    label: str | None = Stage.POPULATION(None, "The population's name. Empty takes the file's")
    sheets: Names | None = Stage.POPULATION(
        None, "A workbook's sheet; or two sheets, of deaths and of exposures"
    )
    columns: dict[str, str] | None = Stage.POPULATION(None, "Which column holds what, as in {deaths: D}")
    measure: str | None = Stage.POPULATION(
        None, "What the file of deaths holds, if it does not say", ("deaths", "m", "q", "l")
    )
    exposure_type: str | None = Stage.POPULATION(None, "What the file of exposures holds", EXPOSURE_TYPES)
    decimal: str | None = Stage.POPULATION(None, "The decimal mark, if the file leaves it in doubt")
    encoding: str | None = Stage.POPULATION(None, "The file's encoding, as in cp1250")
    overrule: Names | None = Stage.POPULATION(None, "Facts on which the files are wrong, as in [sex]")
    age_definition: Literal["last_birthday", "year_end"] | None = Stage.POPULATION(
        None, "The age by which deaths are counted. Empty is last_birthday"
    )
    ungroup: bool = Stage.POPULATION(False, "Split age bands into single ages, in the peers' files too")
    prepare: kinds.Function = Stage.POPULATION(None, "Your own correction of the data, as in own.py:correct")

    sex_codes: dict[str, str] | None = Stage.SPELLING(
        None, "What the codes for sex mean in every file, as in {1: male, 2: female}"
    )
    date_order: str | None = Stage.SPELLING(
        None, "How dates are written in records and model points", ("day_first", "month_first")
    )
    status_codes: dict[str, str] | None = Stage.SPELLING(
        None, "What the members' statuses mean, as in {RIP: dead, W: dependant}"
    )
    unused_columns: Names | None = Stage.SPELLING(
        None, "Columns of the members' files that do not bear on the value"
    )
    tranches: kinds.Tranches | None = Stage.SPELLING(
        None, "Columns of amounts with their own terms, as in {Pre 97: {escalation: 0}, Post 97: {cap: 5%}}"
    )
    bad_rows: Literal["refuse", "set_aside"] = Stage.SPELLING(
        "refuse",
        "Whether members' rows that cannot be used stop the study, or are set aside and accounted for",
    )
    portfolio_decimal: str | None = Stage.SPELLING(None, "The decimal mark in records and model points")
    portfolio_encoding: str | None = Stage.SPELLING(None, "The encoding of records and model points")

    sex: str | None = Stage.CELLS(
        None, "Whose mortality is modelled. Empty is male for the Danish data", SEXES
    )
    ages: Span | None = Stage.CELLS(None, "The first and last age fitted, as in 55, 89")
    years: Span | None = Stage.CELLS(None, "The first and last year fitted. Empty means all")

    model: kinds.Model = Stage.MODEL(
        "LC", "LC is Lee-Carter; H1 adds a cohort effect; M5 to M7 are Cairns, Blake and Dowd's", STRUCTURES
    )
    family: str = Stage.MODEL(
        "poisson", "How deaths vary. negbin allows more variance than poisson", FAMILY_TITLES
    )
    link: str | None = Stage.MODEL(None, "The scale of the model. Empty is log, or logit if binomial", LINKS)
    method: str = Stage.MODEL(
        "likelihood", "How the model is fitted. Rates alone need svd", ("likelihood", "svd", "svd_adjusted")
    )
    alpha: str | None = Stage.MODEL(
        None, "The level by age. Empty is free, but the mean rate for H1, M and AC", ("free", "mean", "last")
    )
    centre: str | None = Stage.MODEL(
        None, "Where kappa is 0. Empty is mean, or as fitted if alpha is fixed", ("mean", "first", "last")
    )
    xc: float | None = Stage.MODEL(
        None, "The age at which the cohort effect of M8 and M8* vanishes. Empty estimates it"
    )
    positive_beta: bool = Stage.MODEL(False, "Keep beta above 0 at every age")
    smooth_beta: bool | int = Stage.MODEL(False, "Smooth beta over age: true, or a number of B-splines")
    scale: str | None = Stage.MODEL(
        None, "Scale the variance by one constant, or by age for joint modelling", ("constant", "age")
    )
    clip_cohorts: int = Stage.MODEL(0, "Cohorts left out at each end. 3 is usual with a cohort term", ge=0)
    exclude_cohorts: Years = Stage.MODEL((), "Years of birth given no weight in the fit")
    exclude_years: Years = Stage.MODEL((), "Calendar years given no weight, as in 1918, 2020-2022")
    search: str = Stage.MODEL(
        "full", "How to search for the best fit. quick is for model M with a free alpha", ("full", "quick")
    )
    candidates: kinds.Models | None = Stage.MODEL(
        None, "The models to compare with the study's model, as in LC, M6, M7"
    )

    forecast: Literal["model", "blend", "li_lee"] = Stage.FORECAST(
        "model", "What is projected: the model, the recommended blend, or li_lee for a group or both sexes"
    )
    peers: kinds.Peers = Stage.PEERS((), "Other populations, for the blend or for Li-Lee's group")
    peers_from: int | None = Stage.FORECAST(None, "The first year of Li-Lee's group. Empty is the study's")
    link_sexes: bool = Stage.FORECAST(False, "Give both sexes one long-run trend. Only the blend uses it")
    pooled_trend: bool = Stage.FORECAST(
        False, "Also learn from 11 countries' history. Only the blend uses it"
    )
    shock_years: Years = Stage.FORECAST(
        (), "Years that are fitted, but do not set the trend, its variance or its start"
    )

    horizon: int = Stage.PROJECTION(50, "Years shown. Valuations go further if need be", ge=1, le=MAX_HORIZON)
    arima: Order = Stage.PROJECTION((0, 1, 0), "The order p, d, q of the period indices; or aic or bic")
    trend: str = Stage.PROJECTION(
        "drift", "What the period indices' changes vary about: 0, a constant, or a line in time", _TRENDS
    )
    cohort_arima: Order = Stage.PROJECTION((1, 1, 0), "As arima, for the cohort index")
    cohort_trend: str = Stage.PROJECTION("drift", "As trend, for the cohort index", _TRENDS)
    lookback: int | None = Stage.PROJECTION(None, "How many of the last years set the trend. Empty means all")
    jump_off: str = Stage.PROJECTION(
        "fitted", "The rates that the projection starts from", ("fitted", "observed")
    )
    long_term_rate: Fraction | None = Stage.PROJECTION(None, "A yearly improvement to move to, as in 1.5%")
    convergence: int = Stage.PROJECTION(20, "The years taken to reach the long-term rate")
    taper_ages: Span = Stage.PROJECTION((85, 110), "The ages over which the long-term rate falls to 0")

    closure: str = Stage.CLOSURE(
        "kannisto",
        "How rates go on above the last fitted age. kannisto_by_year keeps them improving",
        closures.METHODS,
    )
    omega: int | None = Stage.CLOSURE(
        None, "The age at which the closure ends. Empty is 120, or 109 for butt"
    )
    q_omega: Fraction = Stage.CLOSURE(0.5, "For the butt closure, q at age omega")

    table: BySex[File] | None = Stage.TABLE(None, "A mortality table to value on, by age or by age and year")
    improvement: BySex[kinds.RateOrFile] | None = Stage.TABLE(
        None, "The table's yearly fall in q: a rate, as in 1.5%, or a scale's file"
    )
    dependant_table: BySex[File] | None = Stage.TABLE(
        None, "A table for dependants and spouses. It takes the same improvement"
    )
    base_year: int | None = Stage.TABLE(None, "The year of the table's rates")
    table_part: BySex[str] | None = Stage.TABLE(None, "Older form of the table's `part`")
    table_sheet: BySex[str] | None = Stage.TABLE(None, "Older form of the table's `sheet`")
    improvement_sheet: BySex[str] | None = Stage.TABLE(None, "Older form of the scale's `sheet`")
    table_measure: Literal["q", "m"] | None = Stage.TABLE(None, "Older form of the table's `measure`")
    table_ages: Literal["nearest", "last", "next"] | None = Stage.TABLE(
        None, "The birthday that the table's ages count. Empty takes the file's, or else nearest"
    )
    table_closure: str | None = Stage.TABLE(
        None, "How to carry on a table that stops before age 110", closures.METHODS
    )
    table_multiplier: BySex[Fraction] = Stage.TABLE(1.0, "A multiple of each q in the table, as in 90%")
    age_rating: BySex[int] = Stage.TABLE(0, "Years added to each age: -2 treats a life as two years younger")

    simulations: int = Stage.SIMULATION(
        5000, "The number of bootstrap replicates, and of paths", ge=10, le=MAX_SIMULATIONS
    )
    seed: int = Stage.SIMULATION(1, "The same seed gives the same numbers", ge=0)
    strategy: Literal["semiparametric", "residual", "parametric", "none"] = Stage.SIMULATION(
        "semiparametric", "The kind of bootstrap. parametric is unsound for risk; none omits it and warns"
    )
    bootstrap_deaths: Literal["fitted", "observed"] = Stage.SIMULATION(
        "fitted", "The deaths about which the bootstrap draws new ones"
    )
    innovations: Literal["normal", "resampled", "single_draw"] = Stage.SIMULATION(
        "normal", "The indices' yearly shocks. The blend and Li-Lee take only normal"
    )
    drift_uncertainty: bool = Stage.SIMULATION(True, "Whether paths allow for error in the estimated trend")
    model_error: bool = Stage.SIMULATION(True, "Whether paths let each age stray from the model")
    jobs: int = Stage.SIMULATION(1, "The number of cores to use", ge=1, le=256)
    scheduler: str | None = Stage.SIMULATION(None, "The address of a Dask scheduler, to use its cluster")
    published_table: File | None = Stage.SIMULATION(
        None, "A file of published rates to draw over the fan charts"
    )
    published_measure: Literal["q", "m"] | None = Stage.SIMULATION(
        None, "Older form of published_table's `measure`"
    )

    portfolio: File | None = Stage.PORTFOLIO(
        None, "A file of member records or of cells; or example:danish_diabetes"
    )
    portfolio_sheet: str | None = Stage.PORTFOLIO(None, "Older form of the portfolio's `sheet`")
    portfolio_columns: dict[str, str] | None = Stage.PORTFOLIO(
        None, "Older form of the portfolio's `columns`"
    )
    portfolio_end: str | None = Stage.PORTFOLIO(None, "The end of observation, as a date or a decimal year")

    portfolio_start: str | None = Stage.WINDOW(None, "The date from which deaths are completely recorded")
    portfolio_exclude: Years = Stage.WINDOW((), "Calendar years left out of the experience, as in 2020-2022")
    reporting_delay: kinds.Months = Stage.WINDOW(
        0, "The months before the end that are left out of the experience, as deaths are reported late"
    )

    rating: Names = Stage.RATING((), "The records' columns that bear on mortality, as in [amount, section]")
    rating_bands: kinds.Amounts = Stage.RATING((), "Limits between bands of amount. Empty makes up to six")
    amount_growth: Fraction | None = Stage.RATING(
        None, "The yearly rise in past pensions, for banding them. Empty is the escalation"
    )

    credibility: str = Stage.CREDIBILITY(
        "smooth", "How the portfolio's deaths are weighed against the standard", METHODS
    )
    credibility_standard: float = Stage.CREDIBILITY(
        RULES["full credibility"].value, "For limited fluctuation, the deaths that give full weight", gt=0
    )
    prior_phi: kinds.Prior | None = Stage.CREDIBILITY(
        None, "For poisson_gamma, a factor's prior variance, or lee_carter. Empty is the model's dispersion"
    )

    mortality_multiplier: Fraction = Stage.LEVEL(
        1.0, "A multiple of every death rate that the book is valued on, after its experience", ge=0.1, le=10
    )

    model_points: File | None = Stage.BOOK(
        None, "A file of the book to value. Empty is the lives in force, or else an annuity of 1"
    )
    model_point_columns: dict[str, str] | None = Stage.BOOK(None, "Older form of the model points' `columns`")
    checked: kinds.Reasons | None = Stage.BOOK(
        None, "Warnings that you have looked into, as in {large_pension: Confirmed by the administrator}"
    )
    valuation_age: int | None = Stage.BOOK(
        None, "The age for the headline values. Empty is 65, or the nearest fitted age"
    )
    valuation_date: kinds.Day | None = Stage.BOOK(
        None, "The date of the valuation, as YYYY-MM-DD. Empty is the 1 January after the data"
    )
    exact_ages: bool = Stage.BOOK(False, "Whether ages and the date are exact, or rounded to whole years")
    younger_lives: Literal["leave_out", "extend"] = Stage.BOOK(
        "leave_out", "What to do with lives below the first age of the fit or table"
    )
    timing: Literal["arrears", "advance"] = Stage.BOOK(
        "arrears", "Whether payments are at the end of each period or at its start"
    )
    frequency: kinds.Frequency = Stage.BOOK(1, "Payments a year, or a word such as monthly")
    guarantee: float = Stage.BOOK(0.0, "The years for which payments are certain")
    guarantee_from: Literal["valuation", "commencement"] | None = Stage.BOOK(
        None, "When a guarantee starts, for a pension in payment. Empty is valuation, with a warning"
    )
    retirement_age: float | None = Stage.BOOK(None, "The age to which younger members' pensions are deferred")
    spouse_share: Fraction = Stage.BOOK(0.0, "A spouse's pension, as a share of the member's")

    escalation: kinds.Rise = Stage.ASSUMED(0.0, "The yearly rise in each pension: a rate, or index")
    revaluation: kinds.Rise | None = Stage.ASSUMED(None, "The rise in deferment. Empty is the escalation")
    cap: Fraction | None = Stage.ASSUMED(None, "The most that a pension rises by the index in a year")
    floor: Fraction | None = Stage.ASSUMED(
        None, "The least that a pension rises by the index. Empty lets it fall"
    )
    inflation: kinds.RateOrFile | None = Stage.ASSUMED(
        None, "The yearly rise in the index: a rate, or a file of spot rates"
    )
    inflation_spread: Fraction = Stage.ASSUMED(
        0.0, "Added to every rate in the file of inflation, as in -0.5%", ge=-0.2, le=0.2
    )
    expenses: float = Stage.ASSUMED(0.0, "A yearly cost for each life, rising with inflation", ge=0)
    proportion_married: Fraction = Stage.ASSUMED(
        1.0, "The share of members with a spouse, where the book names none"
    )
    spouse_age_gap: float = Stage.ASSUMED(
        3.0, "The years by which a husband is older than his wife", ge=-30, le=30
    )

    interest: Fraction = Stage.INTEREST(0.04, "The flat yearly rate, as in 0.04 or 4%")
    yield_curve: File | None = Stage.INTEREST(
        None, "Spot rates or EIOPA's workbook, in place of the flat rate"
    )
    interest_spread: Fraction = Stage.INTEREST(
        0.0, "Added to every rate of the yield curve, as in 0.5%. The risk margin omits it", ge=-0.2, le=0.2
    )
    currency: str | None = Stage.INTEREST(None, "Which of EIOPA's curves, as in Euro or DKK")
    volatility_adjustment: bool = Stage.INTEREST(
        False, "Take EIOPA's curve with the volatility adjustment. The risk margin omits it"
    )

    one_year_risks: Literal["trend", "all"] = Stage.CAPITAL(
        "trend", "The risks in the one-year view. all adds model error and the experience factor"
    )
    regime: Literal["eu", "uk"] | None = Stage.CAPITAL(None, "Whose risk margin applies. Empty is eu")
    taper: Fraction = Stage.CAPITAL(
        RULES["taper from 2027"].value,
        "The yearly taper in the EU's risk margin from 30 January 2027",
        gt=0,
        le=1,
    )

    previous: str | None = Stage.PREVIOUS(None, "The folder of last time's report")
    previous_inputs: dict[str, str] | None = Stage.PREVIOUS(
        None, "Where last time's uncopied files are now, as in {portfolio: members-2025.csv}"
    )
    previous_python: bool = Stage.PREVIOUS(
        False, "Whether the analyst's Python in last time's folder may run"
    )

    @field_validator("*", mode="before")
    @classmethod
    def _in_one_spelling(cls, value: object, field: ValidationInfo) -> object:
        """So that no later code need allow for `Smooth`, `limited fluctuation` or `5,000`."""
        key = KEYS[field.field_name or ""]
        if field.field_name in ("portfolio_start", "portfolio_end") and isinstance(value, datetime.date):
            return value.isoformat()[:10]
        if field.field_name == "sex":
            return labels.sex(value) or value
        if key.kind in (int, float, int | None, float | None):
            return kinds.without_thousands(value)
        return kinds.as_choice(value, NAMES if field.field_name == "model" else key.choices)


class Key(NamedTuple):
    kind: object
    default: object
    stage: Stage
    meaning: str
    choices: tuple[str, ...]


def _declared(field: Any) -> Key:
    """A field of Settings as a Key. If its type is a Literal, the choices are that Literal's values."""
    kind, extra = field.annotation, field.json_schema_extra
    literal, *others = [kind] if get_origin(kind) is Literal else get_args(kind) or [kind]
    closed = get_origin(literal) is Literal and set(others) <= {type(None)}
    choices = get_args(literal) if closed else extra["choices"]
    return Key(kind, field.default, Stage(extra["stage"]), field.description, tuple(choices))


KEYS = {name: _declared(field) for name, field in Settings.model_fields.items()}


def keys_of(*stages: Stage) -> list[str]:
    return [name for name, key in KEYS.items() if key.stage in stages]


def only_keys_of(settings: Settings, *stages: Stage) -> Settings:
    """The settings of these stages alone. A result made from them can read no other, so cannot go stale."""
    return cast(Settings, SimpleNamespace(**values_of(settings, keys_of(*stages))))


def values_of(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    return {key: getattr(settings, key) for key in keys}


def is_text(key: str) -> bool:
    return key in KEYS and KEYS[key].kind in (str, str | None, File | None)


def validated(values: Mapping[str, object], where: str) -> Settings:
    """Settings from raw values, in which None means the default; or one line on the first fault."""
    if str(values.get("format") or FORMAT) != str(FORMAT):
        raise InputError(
            f"{where}: format {values['format']} is not known to this lcteach, which reads {FORMAT}"
        )
    for key in values:
        if key not in KEYS:
            near = get_close_matches(str(key).lower(), KEYS, n=1, cutoff=0)
            raise InputError(f"{where}: unknown key {key!r}; the nearest valid key is '{near[0]}'")
    try:
        return Settings.model_validate({key: value for key, value in values.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0])
        raise InputError(
            f"{where}: {key} is {str(values[key])[:60]!r}: {_in_plain_words(key, fault)}"
        ) from None


def _in_plain_words(key: str, fault: Mapping[str, Any]) -> str:
    """What to give instead, in place of pydantic's account of the fault."""
    if key == "peers":
        return "list each peer as a folder of HMD files, as one file, or as [deaths, exposures]"
    if key in ("ages", "years", "taper_ages"):
        return "give the first and the last, as in [55, 89]"
    if key.endswith("arima"):
        return "give three whole numbers, as in [0, 1, 1], or aic or bic"
    if fault["type"] == "value_error":
        return fault["msg"].removeprefix("Value error, ")
    for kind, words in _ADVICE.items():
        if fault["type"].startswith(kind):
            return words.format(**fault.get("ctx", {}))
    return f"this is not a value that it can have. {KEYS[key].meaning}"


def changed(settings: Settings, changes: Mapping[str, object]) -> Settings:
    """The settings with some keys changed. None restores a key's default."""
    return settings.model_copy(update=values_of(validated(changes, "parameters"), changes))
