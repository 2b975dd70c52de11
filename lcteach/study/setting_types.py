"""The kinds of value that a setting may have, each read in the ways that people type it."""

import datetime
import math
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeGuard, TypeVar, Union

from pydantic import AfterValidator, BeforeValidator, Field

from lcteach import Structure
from lcteach.inputs.members.benefits import frequency_of, is_index
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.options import POINTING, Options, followed
from lcteach.inputs.yaml_text import parse_setting
from lcteach.study.own_code import reference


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


def as_choice(value: object, choices: Iterable[str]) -> object:
    """The choice that a value names, in any letter case and with spaces or hyphens for underscores.

    Any other value is returned as it is, to be refused where it is used.
    """
    known = {choice.lower(): choice for choice in choices}
    return known.get(re.sub(r"[- ]", "_", value.strip().lower()), value) if isinstance(value, str) else value


def without_thousands(value: object) -> object:
    """5,000 and 5 000 as 5000."""
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,2}([, \xa0]\d{3})+(\.\d+)?", value.strip()):
        return re.sub(r"[, \xa0]", "", value)
    return value


def _amounts(value: object) -> object:
    if isinstance(value, str) and re.search(r", |;", value):  # as in 5,000, 20,000
        return [without_thousands(item.strip()) for item in re.split(r", |;", value.strip("[]() "))]
    items = as_list(value)
    if isinstance(items, list | tuple) and any(re.fullmatch(r"0\d\d", str(item)) for item in items):
        raise ValueError("write each amount without commas, as in [5000, 20000]")
    return items


def as_peers(value: object) -> object:
    """Each peer as a list of its files."""

    def files(peer: object) -> object:
        if isinstance(peer, dict) and "deaths" in peer and set(peer) <= {"deaths", "exposures"}:
            return [peer[key] for key in ("deaths", "exposures") if key in peer]
        return [peer] if isinstance(peer, str | Path) or is_pointed(peer) else peer

    return list(map(files, peers)) if isinstance(peers := as_list(value), list | tuple) else value


def _frequency(value: object) -> object:
    return value if math.isnan(number := frequency_of(value)) else number


def is_rate(value: object) -> bool:
    """Whether an improvement or inflation is the text of a number, and not a file's name."""
    return isinstance(value, str) and not isinstance(_fraction(value), str)


def _mapping(value: object) -> object:
    """A mapping also arrives as text, from the command line and from a form."""
    return parse_setting(value) if isinstance(value, str) and value.lstrip().startswith("{") else value


def _tranches(value: object) -> object:
    if isinstance(value := _mapping(value), list | tuple):  # columns that all have the study's terms
        return {name: {} for name in value}
    return {name: terms or {} for name, terms in value.items()} if isinstance(value, dict) else value


def _reasons(value: object) -> object:
    if not isinstance(value := _mapping(value), dict) or not all(
        str(why or "").strip() for why in value.values()
    ):
        raise ValueError(
            "give each warning's name and your reason, as in {large_pension: Confirmed on 3 May}"
        )
    return {labels.words(name).replace(" ", "_"): why for name, why in value.items()}


def _months(value: object) -> object:
    return re.sub(r"(?i)\s*months?$", "", value) if isinstance(value, str) else value


def as_file(value: object) -> object:
    """A file's name, or a mapping that also says where in it the data is."""
    if isinstance(value, str) and re.match(r"\s*\{\W*file\W*:", value):
        value = parse_setting(value)
    return _pointed(value) if is_pointed(value) else value


def _pointed(value: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(followed(value, Options())[0], str):
        raise ValueError("file must be a file's name")
    return value


def is_pointed(value: object) -> TypeGuard[dict[str, Any]]:
    return isinstance(value, dict) and not value.keys().isdisjoint(["file", *POINTING])


def is_by_sex(value: object) -> TypeGuard[dict[str, Any]]:
    return isinstance(value, dict) and not is_pointed(value)


def _sexes(value: object) -> object:
    return {labels.sex(key) or key: one for key, one in value.items()} if is_by_sex(value) else as_file(value)


T = TypeVar("T")
BySex = Annotated[Union[T, dict[Literal["male", "female"], T]], BeforeValidator(_sexes)]  # noqa: UP007
Pointed = Annotated[dict[str, Any], AfterValidator(_pointed)]
File = Annotated[str | Pointed, BeforeValidator(as_file)]
Model = Annotated[str, BeforeValidator(_model)]
Span = Annotated[tuple[int, int], BeforeValidator(_span)]
Years = Annotated[tuple[int, ...], BeforeValidator(_years)]
Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Amounts = Annotated[tuple[float, ...], BeforeValidator(_amounts)]
Fraction = Annotated[float, BeforeValidator(_fraction)]
Prior = Annotated[
    Annotated[Fraction, Field(ge=0)] | Literal["lee_carter"],
    BeforeValidator(partial(as_choice, choices=["lee_carter"])),
]
Order = Annotated[tuple[int, int, int] | Literal["aic", "bic"], BeforeValidator(_order)]
Files = Annotated[tuple[File, ...], Field(min_length=1, max_length=2)]
Day = Annotated[datetime.date, BeforeValidator(_day)]
Frequency = Annotated[int, BeforeValidator(_frequency)]
Function = Annotated[str | None, AfterValidator(_function)]
Models = Annotated[tuple[Model, ...], BeforeValidator(as_list)]
Peers = Annotated[tuple[Files, ...], BeforeValidator(as_peers)]
Rise = Annotated[Fraction | Literal["index"], BeforeValidator(lambda v: "index" if is_index(v) else v)]
RateOrFile = Annotated[float | File, BeforeValidator(_fraction)]
Tranches = Annotated[dict[str, dict[str, str | float]], BeforeValidator(_tranches)]
Reasons = Annotated[dict[str, str], BeforeValidator(_reasons)]
Months = Annotated[int, Field(ge=0, le=1200), BeforeValidator(_months)]
