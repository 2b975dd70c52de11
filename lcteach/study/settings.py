"""The settings of a study: every key, its default and its limits, validated once."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, TypeVar, Union, get_type_hints

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from lcteach.actuarial.rules import RULES
from lcteach.errors import InputError
from lcteach.inputs import labels
from lcteach.inputs.benefits import frequency_of
from lcteach.inputs.limits import MAX_HORIZON, MAX_SIMULATIONS
from lcteach.models.structures import Structure
from lcteach.study.own_code import reference

FORMAT = 1
EXAMPLE = "example:"  # in place of a path, names data that ships with the kit
FILES = ("deaths", "exposures", "portfolio", "model_points", "yield_curve", "published_table", "logo")
TABLES = ("table", "improvement")  # each a file, or one for each sex; an improvement may be a number
PATHS = (*FILES, *TABLES, "templates", "peers", "previous", "previous_inputs")
CODE = ("model", "candidates", "prepare")  # keys that may name the analyst's Python, as file.py:name
READING = {"sex", "sheets", "columns", "sex_codes", "measure", "exposure_type", "decimal", "encoding"}
READING |= {"overrule", "ungroup"}


def as_list(value: object) -> object:
    """Lists also arrive as text, from the command line and from papermill."""
    if isinstance(value, str):
        return [item.strip(" '\"") for item in re.split("[,;]", value.strip("[]() ")) if item.strip()]
    return [value] if isinstance(value, int) else value


def _span(value: object) -> object:
    return as_list(re.sub(r"(?<=\d)\s*(-|–|:|to)\s*(?=\d)", ",", value) if isinstance(value, str) else value)


def _years(value: object) -> object:
    if not isinstance(items := as_list(value), Iterable):
        return items
    years: list[object] = []
    for item in items:
        span = re.fullmatch(r"(\d{4})\s*[-–]\s*(\d{4})", str(item))
        years += range(int(span[1]), int(span[2]) + 1) if span and span[1] <= span[2] else [item]
    return years


def _fraction(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d*[.,]?\d+\s*%?", value):
        return float(value.rstrip("% \xa0").replace(",", ".") + ("e-2" if "%" in value else ""))
    return value


def _order(value: object) -> object:
    return str(value).lower() if str(value).lower() in ("aic", "bic") else as_list(value)


def _day(value: object) -> object:
    if isinstance(value, str) and not re.match(r"\d{4}-\d\d-\d\d", value):
        raise ValueError("write the date as YYYY-MM-DD")
    return value


def _function(value: str) -> str:
    if not reference(value):
        raise ValueError("name a Python file and a function in it, as in own.py:correct")
    return value


def _model(value: object) -> object:
    if isinstance(value, Structure) or (".py" in str(value).lower() and not reference(str(value))):
        raise ValueError("put a structure of your own in a Python file, and name both, as in own.py:tilt")
    return value


def _key(value: object) -> object:
    return re.sub(r"[- ]", "_", value.lower()) if isinstance(value, str) else value


def as_peers(value: object) -> object:
    """Each peer as a list of its files."""

    def files(peer: object) -> object:
        if isinstance(peer, dict) and "deaths" in peer and set(peer) <= {"deaths", "exposures"}:
            return [peer[key] for key in ("deaths", "exposures") if key in peer]
        return [peer] if isinstance(peer, str | Path) else peer

    return list(map(files, peers)) if isinstance(peers := as_list(value), list | tuple) else value


def _frequency(value: object) -> object:
    return value if math.isnan(number := frequency_of(value)) else number


def is_rate(value: object) -> bool:
    """Whether an improvement is a number, and not a file."""
    return isinstance(value, int | float) or (
        isinstance(value, str) and not isinstance(_fraction(value), str)
    )


def _sexes(value: object) -> object:
    return {labels.sex(key) or key: one for key, one in value.items()} if isinstance(value, dict) else value


T = TypeVar("T")
BySex = Annotated[Union[T, dict[Literal["male", "female"], T]], BeforeValidator(_sexes)]  # noqa: UP007
Model = Annotated[str, BeforeValidator(_model)]
Span = Annotated[tuple[int, int], BeforeValidator(_span)]
Years = Annotated[tuple[int, ...], BeforeValidator(_years)]
Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Fraction = Annotated[float, BeforeValidator(_fraction)]
Order = Annotated[tuple[int, int, int] | Literal["aic", "bic"], BeforeValidator(_order)]
Files = Annotated[tuple[str, ...], Field(min_length=1, max_length=2)]
Day = Annotated[datetime.date, BeforeValidator(_day)]


class Settings(BaseModel):
    """docs/settings.md explains each key."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False, protected_namespaces=()
    )

    format: int = FORMAT
    # The report
    title: str = "Mortality study"
    author: str | None = None
    firm: str | None = None
    date: str | None = None
    logo: str | None = None
    templates: str | None = None
    audience: Literal["regulator", "student"] = "regulator"
    purpose: str | None = None
    users: str | None = None
    responsible: str | None = None
    data_date: str | None = None
    assumptions_set_by: str | None = None
    reliance: str | None = None
    limitations: str | None = None
    # The population
    example: bool | Literal["worked"] = False
    deaths: str | None = None
    exposures: str | None = None
    label: str | None = None
    sex: str | None = None
    ages: Span | None = None
    years: Span | None = None
    sheets: Names | None = None
    columns: dict[str, str] | None = None
    sex_codes: dict[str, str] | None = None
    measure: str | None = None
    exposure_type: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    overrule: Names | None = None
    ungroup: bool = False
    prepare: Annotated[str | None, AfterValidator(_function)] = None
    # The model
    model: Model = "LC"
    family: str = "poisson"
    link: str | None = None
    method: str = "likelihood"
    alpha: str | None = None
    centre: str | None = None
    xc: float | None = None
    positive_beta: bool = False
    smooth_beta: bool | int = False
    scale: str | None = None
    clip_cohorts: int = Field(0, ge=0)
    exclude_cohorts: Years = ()
    exclude_years: Years = ()
    search: str = "full"
    candidates: Annotated[tuple[Model, ...], BeforeValidator(as_list)] | None = None
    # The projection
    horizon: int = Field(50, ge=1, le=MAX_HORIZON)
    arima: Order = (0, 1, 0)
    trend: str = "drift"
    cohort_arima: Order = (1, 1, 0)
    cohort_trend: str = "drift"
    lookback: int | None = None
    shock_years: Years = ()
    jump_off: str = "fitted"
    forecast: Annotated[Literal["model", "blend", "li_lee"], BeforeValidator(_key)] = "model"
    peers: Annotated[tuple[Files, ...], BeforeValidator(as_peers)] = ()
    peers_from: int | None = None
    link_sexes: bool = False
    long_term_rate: Fraction | None = None
    convergence: int = 20
    taper_ages: Span = (85, 110)
    # A published table to value on
    table: BySex[str] | None = None
    improvement: BySex[Annotated[float | str, BeforeValidator(_fraction)]] | None = None
    base_year: int | None = None
    table_part: BySex[str] | None = None
    table_sheet: BySex[str] | None = None
    improvement_sheet: BySex[str] | None = None
    table_measure: Literal["q", "m"] | None = None
    table_ages: Literal["nearest", "last", "next"] | None = None
    table_multiplier: BySex[Fraction] = 1.0
    age_rating: BySex[int] = 0
    # Values
    valuation_age: int | None = None
    valuation_date: Day | None = None
    interest: Fraction = 0.04
    yield_curve: str | None = None
    currency: str | None = None
    volatility_adjustment: bool = False
    exact_ages: bool = False
    timing: Literal["arrears", "advance"] = "arrears"
    closure: str = "kannisto"
    omega: int | None = None
    q_omega: Fraction = 0.5
    # Simulation
    simulations: int = Field(5000, ge=10, le=MAX_SIMULATIONS)
    seed: int = Field(1, ge=0)
    strategy: Literal["semiparametric", "residual", "parametric", "none"] = "semiparametric"
    bootstrap_deaths: Literal["fitted", "observed"] = "fitted"
    innovations: Literal["normal", "resampled", "single_draw"] = "normal"
    drift_uncertainty: bool = True
    model_error: bool = True
    jobs: int = Field(1, ge=1, le=256)
    scheduler: str | None = None
    published_table: str | None = None
    published_measure: Literal["q", "m"] | None = None
    # The portfolio and its capital
    portfolio: str | None = None
    portfolio_sheet: str | None = None
    portfolio_columns: dict[str, str] | None = None
    portfolio_decimal: str | None = None
    portfolio_encoding: str | None = None
    portfolio_end: str | None = None
    date_order: str | None = None
    status_codes: dict[str, str] | None = None
    credibility: str = "smooth"
    credibility_standard: float = Field(RULES["full credibility"].value, gt=0)
    prior_phi: Fraction | None = Field(None, ge=0)
    model_points: str | None = None
    model_point_columns: dict[str, str] | None = None
    younger_lives: Literal["leave_out", "extend"] = "leave_out"
    frequency: Annotated[int, BeforeValidator(_frequency)] = 1
    escalation: Fraction = 0.0
    guarantee: float = 0.0
    retirement_age: float | None = None
    spouse_share: Fraction = 0.0
    proportion_married: Fraction = 1.0
    spouse_age_gap: float = Field(3.0, ge=-30, le=30)
    one_year_risks: Literal["trend", "all"] = "trend"
    taper: Fraction = Field(RULES["taper from 2027"].value, gt=0, le=1)
    # Last time's report
    previous: str | None = None
    previous_inputs: dict[str, str] | None = None
    previous_python: bool = False


TYPES = {key: kind for key, kind in get_type_hints(Settings).items() if key in Settings.model_fields}


def is_text(key: str) -> bool:
    return TYPES.get(key) in (str, str | None)


def validated(values: Mapping[str, object], where: str) -> Settings:
    """Settings from raw values, in which None means the default; or one line on the first fault."""
    if str(values.get("format") or FORMAT) != str(FORMAT):
        raise InputError(
            f"{where}: format {values['format']} is not known to this lcteach, which reads {FORMAT}"
        )
    for key in values:
        if key not in Settings.model_fields:
            near = get_close_matches(str(key).lower(), Settings.model_fields, n=1, cutoff=0)
            raise InputError(f"{where}: unknown key {key!r}; the nearest valid key is '{near[0]}'")
    try:
        return Settings.model_validate({key: value for key, value in values.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        key, cause = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
        if key == "peers":
            cause = "list each peer as a folder of HMD files, as one file, or as [deaths, exposures]"
        elif key in ("ages", "years", "taper_ages"):
            cause = "give the first and the last, as in [55, 89]"
        elif key.endswith("arima"):
            cause = "give three whole numbers, as in [0, 1, 1], or aic or bic"
        raise InputError(
            f"{where}: {key} is {str(values[key])[:60]!r}: {cause[0].lower()}{cause[1:]}"
        ) from None
