"""The record from which a report can be reproduced."""

import json
import platform
import shutil
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from lcteach import Study
from lcteach.inputs.tabular.workbooks import is_workbook
from lcteach.report.chapters import Chapter
from lcteach.study.file_paths import files_of, relative, with_paths
from lcteach.study.previous import read_previous
from lcteach.study.settings import EXAMPLE
from lcteach.study.stored import digest, sha256

_CALCULATING = ("lcteach", "numpy", "scipy", "pandas", "statsmodels")
_PRESENTING = ("matplotlib", "papermill", "nbconvert", "typst")
_OF_MEMBERS = ("portfolio", "model_points")


def write_json(path: Path, value: object) -> None:
    path.write_text(
        json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n", "utf-8", newline="\n"
    )


def store_study(study: Study, folder: Path) -> dict[str, Any]:
    """Write the resolved study.yaml into `folder`, and return the settings and inputs for the manifest.

    Public inputs are copied, so that the folder can be rerun elsewhere. Members' data is never copied.
    Nor is any workbook, since its other sheets may hold members' data.
    """
    settings, copies = study.settings, {}
    if settings.previous:
        previous = read_previous(study.stages)
        settings = settings.model_copy(update={"previous_inputs": previous.elsewhere or None})
        copies = {previous.folder: "inputs/previous"}
        for name in previous.needed:
            copies[previous.folder / name] = copy = f"inputs/previous/{name}"
            (folder / copy).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(previous.folder / name, folder / copy)
    files = files_of(settings)
    private = [path for key, path in files.items() if key in _OF_MEMBERS or key.startswith("previous_")]
    if study.has_population and study.population.in_force is not None:
        private.append(files["deaths"])
    inputs = {}
    for key, path in files.items():
        named = str(getattr(study.settings, key, ""))
        origin = named if named.startswith(EXAMPLE) else relative(path, folder)
        inputs[key] = {"name": path.name, "origin": origin, "sha256": sha256(path)}
        with path.open("rb") as file:
            workbook = is_workbook(file.read(4))
        if not (path in private or workbook or named.startswith(EXAMPLE) or path in copies):
            copies[path] = copy = f"inputs/{key}/{path.name}"
            (folder / copy).parent.mkdir(parents=True)
            shutil.copyfile(path, folder / copy)
    values = with_paths(
        settings.model_dump(mode="json"), lambda _, path: copies.get(Path(path)) or relative(path, folder)
    )
    values |= {"valuation_age": study.age, "valuation_date": str(study.valuation_date)}
    if study.has_population:
        values["years"] = [int(year) for year in study.data.years[[0, -1]]]
        if study.data.notes == study.population.notes:  # else the report explains how the ages were chosen
            values["ages"] = [int(age) for age in study.data.ages[[0, -1]]]
    (folder / "study.yaml").write_text(yaml.safe_dump(values, sort_keys=False, allow_unicode=True), "utf-8")
    return {"settings": values, "seed": study.settings.seed, "inputs": inputs}


def source_digest(chapter: Chapter) -> str:
    """A digest of the chapter's cells as written, ignoring outputs and the cell that papermill adds."""
    written = []
    for cell in chapter.notebook.cells:
        tags = cell.metadata.get("tags", [])
        if "injected-parameters" not in tags:
            written.append((cell.cell_type, cell.source, tags))
    return digest(written)


def versions() -> dict[str, str]:
    """The versions of Python and of the libraries that could change a report's numbers or its look."""
    return {"python": platform.python_version()} | {
        name: version(name) for name in _CALCULATING + _PRESENTING
    }
