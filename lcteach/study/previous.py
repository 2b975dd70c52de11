"""What a report folder recorded; and last time's, read as data with none of its notebooks run."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lcteach import InputError, kit
from lcteach.study.analysis import Study
from lcteach.study.own_code import reference
from lcteach.study.settings import FORMAT, PATHS, validated
from lcteach.study.study_file import pointing, with_paths

# None of these bears on a best estimate.
_UNUSED = dict.fromkeys(
    ["logo", "templates", "published_table", "candidates", "scheduler", "previous", "previous_inputs"]
)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_as_recorded(path: Path, recorded: str) -> bool:
    if path.parent != kit.DATA:
        return path.is_file() and sha256(path) == recorded
    # Git may have given the example other line endings, on this machine or on the report's.
    plain = path.read_bytes().replace(b"\r\n", b"\n")
    return recorded in (hashlib.sha256(text).hexdigest() for text in (plain, plain.replace(b"\n", b"\r\n")))


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode("ascii")).hexdigest()


def fingerprint(manifest: dict[str, Any]) -> str:
    """Of what decides the numbers and of the numbers themselves, wherever the files are kept."""
    settings = {key: value for key, value in manifest["settings"].items() if key not in PATHS}
    settings |= pointing(manifest["settings"])  # the files themselves are among the inputs
    inputs = {key: entry["sha256"] for key, entry in manifest["inputs"].items()}
    return digest([settings, inputs, manifest["notebooks"], manifest["outputs"]["results.json"]])


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        if manifest["format"] == FORMAT:
            fingerprint(manifest)
            return manifest
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a report folder: it has no manifest.json") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged, or was not written by lcteach") from None
    raise InputError(
        f"{path} has format {manifest['format']}, and this lcteach reads {FORMAT}; upgrade lcteach"
    )


@dataclass(frozen=True)
class Previous:
    folder: Path
    manifest: dict[str, Any]
    results: dict[str, Any]
    study: Study  # with each input where it is now
    needed: list[str]  # the files of the folder that an analysis of change reads
    elsewhere: dict[str, str]  # by key, the inputs that were found outside it
    missing: dict[str, str]  # by setting, why its old input cannot be used


def read_previous(study: Study) -> Previous:
    """The folder that the `study` names as `previous`, once its hashes are checked."""
    s = study.settings
    if s.previous is None:
        raise InputError("the study names no `previous` report")
    manifest, needed = _checked(folder := Path(s.previous))
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    if "best_estimate" not in results.get("capital", {}):
        raise InputError(f"previous: {folder} holds no best estimate, as its chapter on capital was not run")
    old = Study(folder / "study.yaml")
    old = old.varied(**_UNUSED)
    if unknown := set(s.previous_inputs or ()) - set(old.files):
        raise InputError(f"previous_inputs: last time had no {unknown.pop()}, only {', '.join(old.files)}")
    moved, elsewhere, missing = {}, {}, {}
    for key, path in old.files.items():
        recorded = [entry["sha256"] for name, entry in manifest["inputs"].items() if _may_be(name, key)]
        named, own = study.files.get(f"previous_{key}"), study.files.get(key)
        places = [named] if named else [path, *filter(None, [own])]
        found = next((place for place in places if any(is_as_recorded(place, one) for one in recorded)), None)
        if found:
            moved[str(path)] = str(found)
            if not (found.is_relative_to(folder) or found == own or found.parent == kit.DATA):
                elsewhere[key] = str(found)
        elif named:
            raise InputError(f"previous_inputs: {named} is not the {key} that was used last time")
        else:
            missing[key] = f"last time's {path.name} was not copied, and has moved or changed"
    for key in ("model", "prepare"):
        if (code := reference(getattr(old.settings, key) or "")) and not s.previous_python:
            missing[key] = f"last time's {code} is a program, which runs only under previous_python: true"
            moved.pop(code.file, None)
        elif code and code.file not in moved:
            missing[key] = f"last time's {code} is missing"
    # What may not be used is pointed at nowhere, so that nothing can read or run it by accident.
    nowhere = folder / "manifest.json"
    values = with_paths(
        old.settings.model_dump(), lambda _, path: moved.get(path, str(nowhere / Path(path).name))
    )
    missing = {key: why for key, why in missing.items() if not key.startswith("code")}
    old = old.on(study.stages.under(validated(values, "previous")))
    return Previous(folder, manifest, results, old, needed, elsewhere, missing)


def _may_be(recorded: str, key: str) -> bool:
    """Python files are numbered by their order, which changes when the candidates are set aside."""
    return recorded == key or (recorded.startswith("code") and key.startswith("code"))


def _checked(folder: Path) -> tuple[dict[str, Any], list[str]]:
    manifest = read_manifest(folder)
    if fingerprint(manifest) != manifest.get("fingerprint"):
        raise InputError(f"previous: {folder / 'manifest.json'} differs from its own fingerprint")
    outputs = manifest["outputs"]
    copies = [
        name for name in outputs if name.startswith("inputs/") and not name.startswith("inputs/previous/")
    ]
    needed = ["results.json", "study.yaml", *copies]
    for name in dict.fromkeys([*needed, *outputs]):
        if not (path := folder / name).resolve().is_relative_to(folder.resolve()):
            raise InputError(f"previous: its manifest names {name}, which is outside the folder")
        if (name in needed or path.exists()) and not is_as_recorded(path, outputs.get(name, "")):
            raise InputError(f"previous: {path} is missing, or has changed since that report was made")
    return manifest, ["manifest.json", *needed]
