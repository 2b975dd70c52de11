"""One section shown for both sexes, side by side where their outputs are alike."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lcteach.show.charts import side_by_side
from lcteach.show.routing import Output, holding, moved_to
from lcteach.study.analysis import Study
from lcteach.study.liabilities import studies_by_sex

NAMES = {"male": "Men", "female": "Women"}


def each_sex(study: Study) -> Iterator[Study]:
    """The `study`, then that of any other sex in its book. What a loop over them shows is set side by side.

    In results.json, the other sex's results lie under its name.

    >>> for one in show.each_sex(study):
    ...     show.text(f"The deviance is {one.fit.deviance:,.0f}.")
    Men: The deviance is 2,769.
    Women: The deviance is 3,708.
    """
    studies = studies_by_sex(study)
    if len(studies) == 1 or "sex" in study.changed:
        yield study
        return
    shown: dict[str, list[Output]] = {}
    try:
        for sex, one in studies.items():
            with holding(shown.setdefault(sex, [])):
                yield one
    finally:
        for alike in _matched(shown):
            _show(alike, study.sex)


def _matched(shown: dict[str, list[Output]]) -> list[dict[str, Output]]:
    """The first text of each sex together, then their second, and so on for every kind of output."""
    groups: dict[tuple[object, ...], dict[str, Output]] = {}
    for sex, outputs in shown.items():
        seen: Counter[object] = Counter()
        for output in outputs:
            seen[kind := (output.show, output.part)] += 1
            groups.setdefault((kind, seen[kind]), {})[sex] = output
    return list(groups.values())


def _show(alike: dict[str, Output], own: str | None) -> None:
    first = next(iter(alike.values()))
    if len(alike) > 1 and (both := _merged({NAMES[sex]: output.arguments for sex, output in alike.items()})):
        with moved_to(first.part):
            first.show(**both)
        return
    for sex, output in alike.items():
        with moved_to(output.part):
            output.show(**_labelled(output.arguments, sex, sex == own))


def _merged(calls: dict[str, dict[str, Any]]) -> dict[str, Any] | None:
    first, second = calls.values()
    if "words" in first:
        return first if first["words"] == second["words"] else None
    if "name" in first or "caption" not in first or first["caption"] != second["caption"]:
        return None
    if "frame" in first:
        return first | {
            "frame": pd.concat({sex: call["frame"] for sex, call in calls.items()}, names=["sex"])
        }
    drawing = (
        side_by_side({sex: call["drawing"] for sex, call in calls.items()}) if "drawing" in first else None
    )
    return None if drawing is None else first | {"drawing": drawing}


def _labelled(arguments: dict[str, Any], sex: str, is_own: bool) -> dict[str, Any]:
    if "results" in arguments:
        return arguments["results"] if is_own else {sex: arguments["results"]}
    marked: dict[str, str] = {
        key: f"{NAMES[sex]}: {arguments[key]}" for key in ("words", "caption", "label") if key in arguments
    }
    if "name" in arguments and not is_own:
        marked["name"] = f"{arguments['name']}, {sex}"
    return arguments | marked
