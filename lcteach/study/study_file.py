"""A study file: from it and a chapter's parameters to settings, the paths that they hold, and saving."""

import filecmp
import os
import re
import shutil
import textwrap
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import yaml

from lcteach import InputError, kit
from lcteach.inputs import example_file, yaml_text
from lcteach.inputs.tabular import files
from lcteach.inputs.yaml_text import read_settings
from lcteach.study.own_code import Reference, reference
from lcteach.study.setting_types import as_file, as_list, as_peers, is_by_sex, is_pointed, is_rate
from lcteach.study.settings import CODE, EXAMPLE, FILES, PATHS, RATES_OR_FILES, TABLES, Settings, validated

Values = dict[str, object]  # settings as they were given, in which None means the default

_LISTS = {"peers": as_peers, "candidates": as_list}
_EXAMPLES = yaml.safe_load((kit.TEMPLATES / "examples.yaml").read_text(encoding="utf-8"))
_NEW_FILE = b"format: 1\nexample: true\n"


def located(study_file: str | Path | None) -> Path | None:
    """The file named, or else a study.yaml in this folder or the one above."""
    if not study_file:
        return next((path for path in (Path("study.yaml"), Path("../study.yaml")) if path.is_file()), None)
    file = Path(study_file)
    if file.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{file} is data, not a study file; name it with -p deaths {file}")
    return file


def stored_values(file: Path | None) -> Values:
    return anchored(read_settings(file), file.parent) if file else {"example": True}


def resolved(values: Values, where: str) -> Settings:
    """Checked settings, with the Danish data standing in until the study names its own, or a table."""
    given = validated(values, where)
    if given.deaths is None and given.exposures is None and given.table is None:
        values = _EXAMPLES.get(given.example, {}) | values
        values |= {"deaths": f"{EXAMPLE}denmark", "sex": given.sex or "male"}
    return validated(values | {"example": False}, where)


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


def differs(key: str, one: Settings, other: Settings) -> bool:
    """Whether a setting differs. A report works on copies, so a file is the same if its content is."""
    met: list[str] = []

    def first_alike(_: str, path: str) -> str:
        if not os.path.isfile(path):
            return path
        met.append(path)
        return next(file for file in met if file == path or filecmp.cmp(file, path, shallow=False))

    first, second = (with_paths(s.model_dump(include={key}), first_alike) for s in (one, other))
    return first != second


def write_changes(file: Path, changes: Values) -> None:
    """Replace the file in one step, so that a failure or a reader never meets half of it."""
    file = file.resolve()  # a link stays a link
    if file.exists() and not os.access(file, os.W_OK):
        raise InputError(f"{file} is read-only")
    raw = file.read_bytes() if file.exists() else _NEW_FILE
    text, guess = files.decode(raw, file.name)
    if guess:
        raise InputError(f"{file.name} is not UTF-8, so rewriting it could spoil its text; save it as UTF-8")
    text = edited(text, changes, file.name)
    temporary = file.with_name(f".{file.name}.{uuid.uuid4().hex}")
    try:
        with temporary.open("x", encoding="utf-8", newline="\r\n" if b"\r" in raw else "\n") as new:
            new.write(text)
            new.flush()
            os.fsync(new.fileno())
        if file.exists():
            shutil.copymode(file, temporary)
        os.replace(temporary, file)
    finally:
        temporary.unlink(missing_ok=True)


def edited(text: str, changes: Values, name: str) -> str:
    """The text with the changes made. It is read back, and refused if anything else was lost or altered."""
    wanted = yaml_text.settings_in(text, name) | yaml_text.settings_in(yaml.safe_dump(changes), name)
    result = text.rstrip("\n") + "\n"
    with suppress(yaml.YAMLError, InputError):
        for key, value in changes.items():
            result = _with(result, key, value)
        has_comments = all(comment in result for comment in re.findall(r"(?m)^ *(#.*)$", text))
        if has_comments and yaml_text.settings_in(result, name) == wanted:
            return result
    raise InputError(f"{name} is laid out in a way that cannot be rewritten safely; edit it by hand")


def _with(text: str, key: str, value: object) -> str:
    root, line, below = yaml_text.nodes(text), f"{key}: {yaml_text.on_one_line(value)}", ""
    indent = " " * root.start_mark.column if root else ""
    if isinstance(value, str) and "\n" in value:
        line = f"{key}: |" if value.endswith("\n") else f"{key}: |-"
        below = textwrap.indent(f"\n{value.rstrip()}", f"{indent}  ")
    for name, old in root.value if root else ():
        if name.value == key:
            start, end = name.start_mark.index, len(text[: _end(old)].rstrip())
            within = [] if isinstance(old, yaml.ScalarNode) else re.findall(r"\s(#.*)", text[start:end])
            rest, after = text[end:].split("\n", 1)
            line = " ".join([line, *within])
            return f"{text[:start]}{line}{rest}{below}\n{after}"
    if root and root.flow_style:  # all in braces
        return f"{text[: _end(root) - 1].rstrip(', ')}, {line}{text[_end(root) - 1 :]}"
    offer = re.search(rf"(?m)^# ?{key}:.*\n", text)  # a new key goes under the comment that offers it
    at = offer.end() if offer else len(text)
    return f"{text[:at]}{indent}{line}{below}\n{text[at:]}"


def _end(node: yaml.Node) -> int:
    """Without the comments below, which an indented list or mapping runs on through."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
    return node.end_mark.index
