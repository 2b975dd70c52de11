"""Finding a study file, and turning it and a chapter's parameters into settings."""

import filecmp
import os
from pathlib import Path

import yaml

from lcteach import InputError, kit
from lcteach.inputs.yaml_text import read_settings
from lcteach.study.file_paths import Values, anchored, with_paths
from lcteach.study.settings import EXAMPLE, Settings, validated

_EXAMPLES = yaml.safe_load((kit.TEMPLATES / "examples.yaml").read_text(encoding="utf-8"))


def located(study_file: str | Path | None) -> Path | None:
    """The file named, or else a study.yaml in this folder or the one above."""
    if not study_file:
        return next((path for path in (Path("study.yaml"), Path("../study.yaml")) if path.is_file()), None)
    file = Path(study_file)
    if file.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{file} is data, not a study file; name it with -p deaths {file}")
    return file


def stored_values(file: Path | None) -> Values:
    # Behind a symbolic link, "../book.csv" lies beside the real folder.
    return anchored(read_settings(file), file.parent, file.resolve().parent) if file else {"example": True}


def resolved(values: Values, where: str) -> Settings:
    """Checked settings, with the Danish data standing in until the study names its own, or a table."""
    given = validated(values, where)
    if given.deaths is None and given.exposures is None and given.table is None:
        values = _EXAMPLES.get(given.example, {}) | values
        values |= {"deaths": f"{EXAMPLE}denmark", "sex": given.sex or "male"}
    return validated(values | {"example": False}, where)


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
