"""Rerun a report from its folder, and name whatever differs."""

import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from lcteach import Study, kit
from lcteach.report import manifest
from lcteach.report.chapters import Chapter, read_notebook
from lcteach.report.contents import chapters_of_tables, collect
from lcteach.report.in_kernel import FRAME
from lcteach.report.run import execute
from lcteach.report.stored_numbers import differences, lost_from_workbook
from lcteach.report.workbook import read_workbook
from lcteach.study.analysis import reopened
from lcteach.study.file_paths import with_paths
from lcteach.study.settings import EXAMPLE, validated
from lcteach.study.stored import fingerprint, is_as_recorded, read_manifest

# These releases stored an analyst's table as it was printed, and began a study on a table at chapter 6.
_EARLY = ("0.1.", "0.2.", "0.3.")


def verify(folder: Path, inputs: Path | None = None) -> list[str]:
    """Check the files of the report in `folder`, and rerun it. Returns a line for each difference found.

    inputs: a folder in which to look for input files that have moved.
    """
    record = read_manifest(folder)
    found = [*_changed("output", {folder / name: digest for name, digest in record["outputs"].items()})]
    if fingerprint(record) != record.get("fingerprint"):
        found.append("manifest.json differs from its own fingerprint")
    if not (folder / "study.yaml").is_file():
        return found
    files, moved = Study(folder / "study.yaml").files, {}
    # Run the analyst's Python only if it is unchanged. So too a previous report, which may name more Python.
    for key, path in files.items():
        recorded = record["inputs"].get(key, {}).get("sha256")
        if (key.startswith("code") or key == "previous") and not is_as_recorded(path, recorded):
            return [*found, f"nothing was rerun, because {path.name} is not the one that was recorded"]
    for key, entry in record["inputs"].items():
        path = files.get(key, folder / entry["origin"])
        if inputs and not path.is_file():
            moved[str(path)] = str((inputs / entry["name"]).absolute())
            path = inputs / entry["name"]
        origin = folder / entry["origin"]
        copied = not entry["origin"].startswith(EXAMPLE) and origin.is_file()
        places = [path, origin] if copied else [path]
        found += _changed(f"input ({key})", {place.resolve(): entry["sha256"] for place in places})
        if not path.is_file():
            return [*found, "nothing was rerun; give the folder that holds the missing input with --inputs"]
    paths = [folder / "notebooks" / name for name in record["notebooks"]]
    chapters = [Chapter(path, read_notebook(path)) for path in paths if path.is_file()]
    # A notebook is a program: one that has been tampered with is named, and not run.
    if any(manifest.source_digest(c) != record["notebooks"][c.path.name] for c in chapters):
        return [*found, "nothing was rerun, because the cells of a notebook have changed"]
    study = Study(folder / "study.yaml")
    values = with_paths(study.settings.model_dump(), lambda _, path: moved.get(path, path))
    study = reopened(study, validated(values, "study.yaml"))
    with tempfile.TemporaryDirectory() as name:
        rerun = Path(name)
        manifest.store_study(study, rerun)
        home = folder / record["notebook_folder"] if record["notebook_folder"] else None
        working = home if home and home.is_dir() else rerun / "notebooks"
        again = execute(chapters, rerun, working, study.stages.cache)
        then, now = record["versions"]["lcteach"], manifest.versions()["lcteach"]
        if is_early := then.startswith(_EARLY):
            _as_printed(again)
        collect(study, again, rerun)
        stored_tables = chapters_of_tables(chapters, study.settings, from_one=not is_early)
        rerun_tables = chapters_of_tables(again, study.settings)
        moved_numbers = [*_compared(folder, rerun, then == now, stored_tables, rerun_tables)]
    found += moved_numbers
    if found and (newer := [*differences(record["versions"], manifest.versions())]):
        found.append(f"the software differs too: {'; '.join(newer)}")
    if moved_numbers and then != now:
        found.append(f"a release since {then} may have corrected a fault; see the changelog, {kit.CHANGELOG}")
    return found


def _as_printed(chapters: list[Chapter]) -> None:
    """Take the data out of the cells' own tables, which leaves them as pandas printed them."""
    for cell in (cell for chapter in chapters for cell in chapter.notebook.cells):
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop(FRAME, None)


def _read_json(path: Path) -> object:
    return json.loads(path.read_text("utf-8"))


def _compared(
    folder: Path, rerun: Path, same_release: bool, stored_tables: dict[str, str], rerun_tables: dict[str, str]
) -> Iterator[str]:
    """The differences between the stored results.json and tables.xlsx and those of the `rerun`.

    Within one release, every value must agree. Another release may reword, rearrange and add to a report,
    so it need only give each stored number again.
    stored_tables, rerun_tables: the chapter that made each numbered table.
    """
    readers: dict[str, Callable[[Path], Any]] = {"results.json": _read_json, "tables.xlsx": read_workbook}
    for file, read in readers.items():
        try:
            stored = read(folder / file)
        except Exception:  # a missing or damaged file is among the differences already
            continue
        if same_release or file == "results.json":
            lines = differences(stored, read(rerun / file), numbers_only=not same_release)
        else:
            lines = lost_from_workbook(stored, read(rerun / file), stored_tables, rerun_tables)
        yield from (f"{file}: {line}" for line in lines)


def _changed(what: str, digests: dict[Path, str]) -> Iterator[str]:
    """A line for each file that is missing, or no longer has its recorded digest."""
    for path, digest in digests.items():
        if not path.is_file():
            yield f"{what} {path} is missing"
        elif not is_as_recorded(path, digest):
            yield f"{what} {path} has changed"
