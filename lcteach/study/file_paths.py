"""The paths that settings hold: listing them, and making them absolute or relative."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from lcteach.inputs import example_file
from lcteach.study.own_code import Reference, reference
from lcteach.study.setting_types import as_file, as_list, as_peers, is_by_sex, is_pointed, is_rate
from lcteach.study.settings import CODE, EXAMPLE, FILES, PATHS, RATES_OR_FILES, TABLES, Settings

Values = dict[str, object]  # settings as they were given, in which None means the default
_LISTS = {"peers": as_peers, "candidates": as_list}


def code_of(s: Settings) -> list[Reference]:
    found = map(reference, (s.prepare or "", s.model, *(s.candidates or ())))
    return list(dict.fromkeys(filter(None, found)))


def files_of(s: Settings) -> dict[str, Path]:
    named: Values = {key: getattr(s, key) for key in (*FILES, "inflation")}
    for key in TABLES:
        value = getattr(s, key)
        named |= {f"{key}_{sex}": one for sex, one in value.items()} if is_by_sex(value) else {key: value}
    if s.previous:
        named["previous"] = f"{s.previous}/manifest.json"
    named |= {f"previous_{key}": file for key, file in (s.previous_inputs or {}).items()}
    for i, peer in enumerate(s.peers, 1):
        named |= dict(zip((f"peer{i}", f"peer{i}_exposures"), peer, strict=False))
    for i, file in enumerate(dict.fromkeys(own.file for own in code_of(s))):
        named[f"code{i + 1}" if i else "code"] = file
    named = {key: one["file"] if is_pointed(one) else one for key, one in named.items()}
    return {
        key: example_file(file.removeprefix(EXAMPLE)) if file.startswith(EXAMPLE) else Path(file)
        for key, file in named.items()
        if file and isinstance(file, str)
    }


def with_paths(values: Mapping[str, object], move: Callable[[str, str], str]) -> Values:
    """The values with move(key, path) in place of every path, those of the analyst's Python included."""

    def entry(key: str, value: object) -> object:
        if key in PATHS and is_pointed(value := as_file(value)):
            return value | {"file": entry(key, value["file"])}
        if key in (*TABLES, "previous_inputs") and isinstance(value, dict):
            return {sex: entry(key, one) for sex, one in value.items()}
        if key in _LISTS and isinstance(value, list | tuple):
            return [entry(key, one) for one in value]
        if key in RATES_OR_FILES and is_rate(value):
            return value
        if key in PATHS and isinstance(value, str | Path) and not str(value).startswith(EXAMPLE):
            return move(key, str(value))
        if key in CODE and isinstance(value, str) and (own := reference(value)):
            return f"{move(key, own.file)}:{own.name}"
        return value

    return {key: entry(key, _LISTS[key](value) if key in _LISTS else value) for key, value in values.items()}


def anchored(values: Mapping[str, object], *folders: Path) -> Values:
    """The values with absolute paths, from the first folder that has each file."""

    def absolute(key: str, path: str) -> str:
        portable = os.path.expanduser(path.replace("\\", "/"))  # backslashes separate folders on any system
        places = [os.path.abspath(folder / portable) for folder in folders]
        return next(filter(os.path.exists, places), places[0])

    result = with_paths(values, absolute)
    if isinstance(peers := result.get("peers"), list):
        result["peers"] = [_files_in(peer) for peer in peers]
    return result


def _files_in(peer: object) -> object:
    if isinstance(peer, list) and len(peer) == 1 and isinstance(peer[0], str) and os.path.isdir(peer[0]):
        return [os.path.join(peer[0], name) for name in ("Deaths_1x1.txt", "Exposures_1x1.txt")]
    return peer


def pointing(values: Mapping[str, object]) -> Values:
    """The settings that say where in a file its data is, or give a rate in place of one; with no paths."""
    blank = with_paths({key: values.get(key) for key in PATHS}, lambda *_: "")
    return {key: one for key, one in blank.items() if one and (key in RATES_OR_FILES or "'file'" in str(one))}


def relative(path: Path | str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder))).as_posix()
    except ValueError:  # on another drive
        return Path(path).as_posix()


def as_written(settings: Settings, folder: Path | None = None) -> Values:
    """Plain values, with paths relative to the folder, or with none as bare names."""
    values = settings.model_dump(mode="json")
    return with_paths(values, lambda _, path: relative(path, folder) if folder else Path(path).name)
