"""Study files: YAML in which every value stays the text that was typed."""

import os
import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any

import yaml

from lcteach.errors import InputError
from lcteach.inputs import files, limits

NULL = ("", "~", "null", "Null", "NULL")
_QUOTED = re.compile(r'"([^"\n]*)"(?=[ \t]*(?:[,\]}#:\n\0]))')
_DELIBERATE = re.compile(r"\\\\|\\x[89A-F][0-9A-F]|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}")
_PATH = re.compile(r"([A-Za-z]:|\.\.?|\\)?\\.*|\S*|.*\.[A-Za-z]\w{1,3}|.*\\[^abefnrtv0 /NLP_xuU\\].*")


def _is_windows_path(quoted: str) -> bool:
    return "\\" in _DELIBERATE.sub("", quoted) and bool(_PATH.fullmatch(quoted))


class _Parser(yaml.BaseLoader):
    def scan_flow_scalar(self, style: str) -> yaml.ScalarToken:
        """Keep the backslashes of a Windows path in double quotes, where YAML would see escapes."""
        match = _QUOTED.match(self.buffer, self.pointer)
        if not (match and _is_windows_path(match[1])):
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        self.forward(len(match[0]))
        return yaml.ScalarToken(match[1], False, start, self.get_mark(), style)


def read_settings(path: str | os.PathLike[str]) -> dict[str, object]:
    """A study file as nested dicts and lists of str, with None for null, ~ and nothing."""
    name = Path(path).name
    text, guess = files.decode(files.read_bytes(Path(path), limits.MAX_SETTINGS_BYTES), name)
    if guess:
        # A few words are too little to tell code pages apart, and they would be printed in the report.
        warnings.warn(f"{name} is not UTF-8 and was read as {guess}; check its text", stacklevel=2)
    return settings_in(text, name)


def settings_in(text: str, name: str) -> dict[str, object]:
    settings = _parse(_plain_spaces(text), name)
    if settings is not None and not isinstance(settings, dict):
        raise InputError(f"{name} must hold lines such as 'model: LC', with a space after the colon")
    return settings or {}


def _plain_spaces(text: str) -> str:
    """Text copied from a web page has no-break spaces where YAML needs plain ones."""
    return re.sub(r"(?m)^[ \xa0]+|(?<=[:,-])[\xa0\t]+|[ \xa0\t]+$", lambda m: " " * len(m[0]), text)


def standard(text: str) -> str:
    """The text as any YAML library would need it, to read what `read_settings` does."""

    def single_quoted(line: re.Match[str]) -> str:
        return line[1] + "'" + line[2].replace("'", "''") + "'" if _is_windows_path(line[2]) else line[0]

    return re.sub(r'(?m)^( *\w+ *: +)"([^"\n]*)"', single_quoted, _plain_spaces(text))


def as_text(value: object) -> object:
    """A plain value as `read_settings` would give it back."""
    if isinstance(value, list):
        return [as_text(item) for item in value]
    if isinstance(value, dict):
        return {as_text(key): as_text(item) for key, item in value.items()}
    if value is None:
        return None
    return str(value).lower() if isinstance(value, bool) else unicodedata.normalize("NFC", str(value))


def parse_setting(text: str) -> object:
    """One value from the command line. Only a list, a mapping or a quoted text is parsed."""
    text = text.strip()
    if len(text) > limits.MAX_SETTINGS_BYTES:
        raise InputError(f"the value is longer than the limit of {limits.MAX_SETTINGS_BYTES:,} characters")
    if text.startswith(("[", "{", '"', "'")):
        return _parse(text, f"the value {text[:40]!r}")
    return None if text in NULL else text


def _parse(text: str, name: str) -> object:
    anchors: dict[str, tuple[object, int, int]] = {}
    aliases = 0

    def refuse(event: Any, cause: str) -> InputError:
        return InputError(f"{name}, line {event.start_mark.line + 1}: {cause}")

    def build(depth: int) -> tuple[object, int, int]:
        """The next value, with its size and height once aliases are written out."""
        nonlocal aliases
        event = parser.get_event()
        too_deep = f"nested beyond the limit of {limits.MAX_SETTINGS_DEPTH} levels"
        if isinstance(event, yaml.AliasEvent):
            aliases += 1
            if aliases > limits.MAX_SETTINGS_ALIASES:
                raise refuse(event, f"more than the limit of {limits.MAX_SETTINGS_ALIASES} aliases")
            if event.anchor not in anchors:
                raise refuse(
                    event, f"*{event.anchor} refers to nothing above; put text that starts with * in quotes"
                )
            if depth + anchors[event.anchor][2] > limits.MAX_SETTINGS_DEPTH:
                raise refuse(event, too_deep)
            return anchors[event.anchor]
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise refuse(event, "tags are not supported; put text that starts with ! in quotes")
        value: Any
        size, height = 1, 0
        if isinstance(event, yaml.ScalarEvent):
            is_null = event.style is None and event.tag is None and event.value in NULL
            value = None if is_null else unicodedata.normalize("NFC", event.value)
        else:
            if depth == limits.MAX_SETTINGS_DEPTH:
                raise refuse(event, too_deep)
            value, starts = [], []
            while not parser.check_event(yaml.CollectionEndEvent):
                starts.append(parser.peek_event())
                item, item_size, item_height = build(depth + 1)
                value.append(item)
                size, height = size + item_size, max(height, item_height)
                if size > limits.MAX_SETTINGS_VALUES:
                    raise refuse(event, f"more than the limit of {limits.MAX_SETTINGS_VALUES:,} values")
            parser.get_event()
            height += 1
            if isinstance(event, yaml.MappingStartEvent):
                items, value = value, {}
                for key, item, start in zip(items[::2], items[1::2], starts[::2], strict=True):
                    if not isinstance(key, str):
                        raise refuse(start, "a key must be a plain name")
                    if key in value:
                        raise refuse(start, f"the key {key[:40]!r} is given twice")
                    value[key] = item
        if event.anchor:
            anchors[event.anchor] = value, size, height
        return value, size, height

    try:
        parser: Any = _Parser(text)
        parser.get_event()
        if not isinstance(parser.get_event(), yaml.DocumentStartEvent):
            return None
        result = build(0)[0]
        parser.get_event()
        if not parser.check_event(yaml.StreamEndEvent):
            raise refuse(parser.peek_event(), "a second document starts here; remove the --- line")
        return result
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        advice = "indent with spaces, and put text that holds : # [ or { in quotes"
        raise InputError(f"{name}{line}: {error.problem}; {advice}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{name} holds a control character or an escape that is not valid") from None
