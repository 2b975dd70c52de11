"""Study files: YAML in which every value stays the text that was typed."""

import os
import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any

import yaml

from lcteach.errors import InputError
from lcteach.inputs import limits
from lcteach.inputs.tabular import files

NULL = ("", "~", "null", "Null", "NULL")
_TOO_DEEP = f"nested beyond the limit of {limits.MAX_SETTINGS_DEPTH} levels"
_QUOTED = re.compile(r'"([^"\n]*)"(?=[ \t]*(?:[,\]}#:\n\0]))')
_DELIBERATE = re.compile(r"\\\\|\\x[89A-F][0-9A-F]|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}")
_PATH = re.compile(r"([A-Za-z]:|\.\.?|\\)?\\.*|\S*|.*\.[A-Za-z]\w{1,3}|.*\\[^abefnrtv0 /NLP_xuU\\].*")


def _is_windows_path(quoted: str) -> bool:
    return "\\" in _DELIBERATE.sub("", quoted) and bool(_PATH.fullmatch(quoted))


def _refusal(place: Any, cause: str) -> InputError:
    return InputError(f"line {place.start_mark.line + 1}: {cause}")


class _Parser(yaml.BaseLoader):
    aliases = values = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if isinstance(event, yaml.AliasEvent):
            self.aliases += 1
            if self.aliases > limits.MAX_SETTINGS_ALIASES:
                raise _refusal(event, f"more than the limit of {limits.MAX_SETTINGS_ALIASES} aliases")
            if event.anchor not in self.anchors or self.anchors[event.anchor].end_mark is None:
                raise _refusal(event, f"*{event.anchor} refers to nothing above; put such text in quotes")
        elif event.tag not in (None, "tag:yaml.org,2002:str"):
            raise _refusal(event, "tags are not supported; put text that starts with ! in quotes")
        else:
            self.anchors.pop(event.anchor, None)  # a name may be used again
        return super().compose_node(parent, index)

    def plain(self, node: yaml.Node, depth: int = 0) -> Any:
        """The node as text, lists and dicts, with any alias written out."""
        self.values += 1
        if self.values > limits.MAX_SETTINGS_VALUES:
            raise _refusal(node, f"more than the limit of {limits.MAX_SETTINGS_VALUES:,} values")
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in NULL else unicodedata.normalize("NFC", node.value)
        if depth == limits.MAX_SETTINGS_DEPTH:
            raise _refusal(node, _TOO_DEEP)
        if isinstance(node, yaml.SequenceNode):
            return [self.plain(item, depth + 1) for item in node.value]
        found = {}
        for name, item in node.value:
            if not isinstance(key := self.plain(name, depth + 1), str):
                raise _refusal(name, "a key must be a plain name")
            if key in found:
                raise _refusal(name, f"the key {key[:40]!r} is given twice")
            found[key] = self.plain(item, depth + 1)
        return found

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


def nodes(text: str) -> Any:
    """The mapping in a text that `settings_in` has read, with each value's place; None if it is empty."""
    return yaml.compose(_plain_spaces(text), _Parser)


def on_one_line(value: object) -> str:
    flow = isinstance(value, list | tuple | dict) or "\n" in str(value)  # flow style quotes own.py:level
    text = yaml.safe_dump([value], default_flow_style=flow, allow_unicode=True, width=10**6).strip()
    return text[1:-1] if flow else text[2:]


def parse_setting(text: str) -> object:
    """One value from the command line. Only a list, a mapping or a quoted text is parsed."""
    text = text.strip()
    if len(text) > limits.MAX_SETTINGS_BYTES:
        raise InputError(f"the value is longer than the limit of {limits.MAX_SETTINGS_BYTES:,} characters")
    if text.startswith(("[", "{", '"', "'")):
        return _parse(text, f"the value {text[:40]!r}")
    return None if text in NULL else text


def _parse(text: str, name: str) -> object:
    try:
        parser = _Parser(text)
        root = parser.get_node() if parser.check_node() else None
        if parser.check_node():
            raise _refusal(parser.peek_event(), "a second document starts here; remove the --- line")
        return root and parser.plain(root)
    except RecursionError:
        raise InputError(f"{name} is {_TOO_DEEP}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        advice = "indent with spaces, and put text that holds : # [ or { in quotes"
        raise InputError(f"{name}{line}: {error.problem}; {advice}") from None
    except InputError as error:
        raise InputError(f"{name}, {error}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{name} holds a control character or an escape that is not valid") from None
