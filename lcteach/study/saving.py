"""Writing changes into a study file, with its comments and layout kept."""

import os
import re
import shutil
import textwrap
import uuid
from contextlib import suppress
from pathlib import Path

import yaml

from lcteach import InputError
from lcteach.inputs import yaml_text
from lcteach.inputs.tabular import files
from lcteach.study.file_paths import Values

_NEW_FILE = b"format: 1\nexample: true\n"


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
    """Where a value's text ends. YAML's own mark for an indented list would take in the comments below it."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
    return node.end_mark.index
