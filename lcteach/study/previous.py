"""Last time's report, read as data with none of its notebooks run."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lcteach import InputError, kit
from lcteach.study.file_paths import files_of, with_paths
from lcteach.study.own_code import reference
from lcteach.study.settings import changed, validated
from lcteach.study.stages import Stages
from lcteach.study.stored import fingerprint, is_as_recorded, read_manifest
from lcteach.study.study_file import resolved, stored_values

# None of these bears on a best estimate.
_UNUSED = dict.fromkeys(
    ["logo", "templates", "published_table", "candidates", "scheduler", "previous", "previous_inputs"]
)


@dataclass(frozen=True)
class Previous:
    folder: Path
    manifest: dict[str, Any]
    results: dict[str, Any]
    stages: Stages  # of last time's study, with each input where it is now
    needed: list[str]  # the files of the folder that an analysis of change reads
    elsewhere: dict[str, str]  # by key, the inputs that were found outside it
    missing: dict[str, str]  # by setting, why its old input cannot be used


def read_previous(stages: Stages) -> Previous:
    """The folder that the study names as `previous`, once its hashes are checked."""
    s = stages.settings
    if s.previous is None:
        raise InputError("the study names no `previous` report")
    manifest, needed = _checked(folder := Path(s.previous))
    results = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    if "best_estimate" not in results.get("capital", {}):
        raise InputError(f"previous: {folder} holds no best estimate, as its chapter on capital was not run")
    old = changed(resolved(stored_values(folder / "study.yaml"), str(folder / "study.yaml")), _UNUSED)
    old_files, new_files = files_of(old), files_of(s)
    if unknown := set(s.previous_inputs or ()) - set(old_files):
        raise InputError(f"previous_inputs: last time had no {unknown.pop()}, only {', '.join(old_files)}")
    moved, elsewhere, missing = {}, {}, {}
    for key, path in old_files.items():
        recorded = [entry["sha256"] for name, entry in manifest["inputs"].items() if _may_be(name, key)]
        named, own = new_files.get(f"previous_{key}"), new_files.get(key)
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
        if (code := reference(getattr(old, key) or "")) and not s.previous_python:
            missing[key] = f"last time's {code} is a program, which runs only under previous_python: true"
            moved.pop(code.file, None)
        elif code and code.file not in moved:
            missing[key] = f"last time's {code} is missing"
    # What may not be used is pointed at nowhere, so that nothing can read or run it by accident.
    nowhere = folder / "manifest.json"
    values = with_paths(old.model_dump(), lambda _, path: moved.get(path, str(nowhere / Path(path).name)))
    missing = {key: why for key, why in missing.items() if not key.startswith("code")}
    then = stages.with_settings(validated(values, "previous"))
    return Previous(folder, manifest, results, then, needed, elsewhere, missing)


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
