"""Change settings in a study file, and nothing else in it."""

import io
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedBase, CommentedMap, CommentedSeq
from ruamel.yaml.error import CommentMark
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.scalarstring import DoubleQuotedScalarString, FoldedScalarString, LiteralScalarString
from ruamel.yaml.tokens import CommentToken

from lcteach import InputError
from lcteach.inputs import files, yaml_text
from lcteach.study.study_file import Values

_NEW_FILE = b"format: 1\nexample: true\n"


class _AllText(VersionedResolver):
    """Every value stays the text that was typed, as it does when the study is read."""

    @property
    def versioned_resolver(self) -> dict[str, object]:
        return {}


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
    before = yaml_text.settings_in(text, name)
    text = yaml_text.standard(text).rstrip("\n") + "\n"
    try:
        result = _round_trip(_with_places(text, before, changes), changes)
        after = yaml_text.settings_in(result, name)
    except (YAMLError, InputError):
        result, after = "", None
    comments = re.findall(r"(?m)^ *(#.*)$", text)
    wanted = before | {key: yaml_text.as_text(value) for key, value in changes.items()}
    if after != wanted or not all(comment in result for comment in comments):
        raise InputError(f"{name} is laid out in a way that cannot be rewritten safely; edit it by hand")
    return result


def _with_places(text: str, before: Values, changes: Values) -> str:
    """A new key goes under the comment that offers it, if there is one."""
    if before and not re.search(r"(?m)^\w+ *:", text):  # all in braces, or indented
        return text
    for key in changes:
        if key not in before:
            text, found = re.subn(rf"(?m)^# ?{key}:.*\n", rf"\g<0>{key}: _\n", text, count=1)
            if not (found or before):  # comments alone have no key to hang from
                text += f"{key}: _\n"
    return text


def _round_trip(text: str, changes: Values) -> str:
    yaml = YAML()
    yaml.Resolver, yaml.preserve_quotes, yaml.width = _AllText, True, 100_000
    if re.search(r"(?m)^ +- ", text):
        yaml.indent(sequence=4, offset=2)
    document = yaml.load(text)
    for key, value in changes.items():
        if isinstance(old := document.get(key), CommentedBase):
            # The comments in and after a list hang from its items, so they move to its key.
            tokens = {token.start_mark.line: token for token in _comments([document.ca.items.get(key), old])}
            if tokens:
                first, *rest = (tokens[line].value for line in sorted(tokens))
                words = first + "".join(comment.removeprefix("\n") for comment in rest)
                mark = CommentMark(tokens[min(tokens)].column)
                document.ca.items[key] = [None, None, CommentToken(words, mark), None]
        elif isinstance(old, LiteralScalarString | FoldedScalarString) and "\n" not in str(value):
            for token in _comments(document.ca.items.get(key)):  # or it would join the key's line
                token.value = "\n" + token.value
        document[key] = None  # or the new value would inherit the old one's quotes
        document[key] = _node(yaml_text.as_text(value))
    yaml.dump(document, result := io.StringIO())
    return result.getvalue()


def _comments(part: object) -> Iterator[CommentToken]:
    if isinstance(part, CommentToken):
        yield part
    if isinstance(part, CommentedBase):
        yield from _comments([part.ca.comment, *part.ca.items.values(), part.ca.end])
    if isinstance(part, list | dict):
        for item in part.values() if isinstance(part, dict) else part:
            yield from _comments(item)


def _node(value: object) -> object:
    if isinstance(value, list):
        node: CommentedBase = CommentedSeq(map(_node, value))
    elif isinstance(value, dict):
        node = CommentedMap((key, _node(item)) for key, item in value.items())
    elif isinstance(value, str) and "\n" in value:
        return LiteralScalarString(value)
    elif value is None:
        return "null"
    else:
        return DoubleQuotedScalarString(value) if value in yaml_text.NULL else value
    node.fa.set_flow_style()
    return node
