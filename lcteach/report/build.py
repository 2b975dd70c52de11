"""Build a report: run the chapters, set them, and move the result into its folder, harming nothing there."""

import glob
import os
import platform
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import psutil

from lcteach import Liabilities, Study, kit
from lcteach.errors import FitWarning, InputError, ReportError
from lcteach.report import manifest
from lcteach.report.blocks import picture_file
from lcteach.report.chapters import chapters_of, notebook_folder
from lcteach.report.contents import collect
from lcteach.report.render import render, require_programs
from lcteach.report.run import ChapterFailed, execute
from lcteach.study.file_paths import relative
from lcteach.study.settings import FORMAT
from lcteach.study.stored import digest, fingerprint, read_manifest, sha256

OUTPUTS = ("report.html", "report.pdf", "results.json", "tables.xlsx", "study.yaml")
_ASIDE = ".previous"  # where the last report waits until the new one is in place


def build(study: Study, out: Path, only: str | None = None) -> list[str]:
    """Write the report folder of a checked study, and return the warnings and notices to pass on."""
    s, out = study.settings, out.resolve()
    logo = picture_file(Path(s.logo)) if s.logo else None
    if s.logo and not logo:
        raise InputError(f"logo: {s.logo} is not a PNG, JPEG or SVG file")
    source = notebook_folder(study.file)
    chapters = chapters_of(study, source, only)
    if s.previous and Path(s.previous).resolve() == out:
        raise InputError(f"--out: {out} is the `previous` report, which would be lost; choose another folder")
    if any(chapter.key == "capital" for chapter in chapters):
        with catch_warnings(action="ignore", category=FitWarning):  # the chapter gives them
            Liabilities(study).valuation()
    require_room(out, [*OUTPUTS, *(f"notebooks/{chapter.path.name}" for chapter in chapters)])
    require_replaceable(out)
    require_programs()
    with staging(out) as staged:
        record: dict[str, Any] = {"format": FORMAT, **manifest.store_study(study, staged)}
        own = source != kit.NOTEBOOKS
        try:
            chapters = execute(chapters, staged, source.resolve() if own else staged / "notebooks")
        except ChapterFailed as failure:
            kept = out.with_name(f"{out.name}-failed") / failure.notebook.name
            kept.parent.mkdir(exist_ok=True)
            kept = unused_name(kept, "again") if kept.exists() else kept
            shutil.copyfile(failure.notebook, kept)
            raise ReportError(f"{failure}; the notebook is kept as {kept}") from None
        document = collect(study, chapters, staged)
        record |= {
            "versions": manifest.versions(),
            "notebook_folder": relative(source, staged) if own else None,
            "notebooks": {c.path.name: manifest.source_digest(c) for c in chapters if not c.left_out},
            "left_out": {c.key: c.left_out for c in chapters if c.left_out},
            "outputs": {"results.json": sha256(staged / "results.json")},
        }
        record["fingerprint"] = fingerprint(record)
        document |= {"manifest": record, "logo": logo, "partial": only is not None}
        try:
            notices = render(document, staged, s.templates)
        except (ReportError, OSError) as error:
            kept = keep(staged, out, "untypeset")
            raise ReportError(f"{error}; the results are kept in {kept}") from None
        record["outputs"] = {file: sha256(staged / file) for file in files_in(staged)}
        manifest.write_json(staged / "manifest.json", record)
        try:
            return [*document["warnings"], *notices, *publish(staged, out)]
        except (InputError, OSError) as error:
            kept = keep(staged, out, "finished")
            raise ReportError(f"{out} could not be replaced ({error}); the new report is in {kept}") from None


def files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _written_before(out: Path) -> dict[str, str]:
    if not (out / "manifest.json").exists():
        return {}
    outputs = read_manifest(out)["outputs"] | {"manifest.json": sha256(out / "manifest.json")}
    return {
        name: recorded
        for name, recorded in outputs.items()
        if (out / name).resolve().is_relative_to(out.resolve())
    }


def require_room(out: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which the report would replace someone else's file."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file, not a folder")
    ours = _written_before(out)
    if foreign := [name for name in names if (out / name).exists() and name not in ours]:
        raise InputError(
            f"--out: {out} holds {foreign[0]}, which lcteach did not write; choose another folder"
        )


def require_replaceable(out: Path) -> None:
    """Refuse a report whose files cannot be replaced, as a PDF that is open on Windows cannot."""
    for name in _written_before(out):
        try:
            os.close(os.open(out / name, os.O_RDWR))
        except FileNotFoundError:
            continue
        except OSError as error:
            raise InputError(
                f"--out: {out / name} cannot be replaced ({error.strerror}); close it, or write elsewhere"
            ) from None
    if out.exists() and not os.access(out, os.W_OK):
        raise InputError(f"--out: {out} is read-only; choose another folder")


@contextmanager
def staging(out: Path) -> Iterator[Path]:
    """A folder beside the report, so that relative paths hold and the files move without copying.

    It is an ordinary one: on Windows, files from a temporary folder stay private to their owner.
    """
    prefix = f".{out.name}-staging-"
    machine = digest(platform.node())[:6]
    for old in out.parent.glob(f"{glob.escape(prefix)}{machine}-*"):
        owner = old.name.rpartition("-")[2]
        if owner.isdecimal() and (int(owner) == os.getpid() or not psutil.pid_exists(int(owner))):
            if (old / _ASIDE).exists():  # it was killed while publishing, and holds files of both reports
                keep(old, out, "interrupted")
            else:
                shutil.rmtree(old, ignore_errors=True)
    (staged := out.with_name(f"{prefix}{machine}-{os.getpid()}")).mkdir(parents=True)
    try:
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def keep(staged: Path, out: Path, mark: str) -> Path:
    """Give a staged folder a lasting name beside the report's."""
    names = (out.with_name(f"{out.name}-{mark}{n if n > 1 else ''}") for n in count(1))
    return staged.rename(next(name for name in names if not name.exists()))


def unused_name(path: Path, mark: str) -> Path:
    names = (path.with_name(f"{path.stem}.{mark}{n if n > 1 else ''}{path.suffix}") for n in count(1))
    return next(name for name in names if not name.exists())


def publish(staged: Path, out: Path) -> list[str]:
    """Replace the previous report, or on any failure put it back. Returns notices of edited files kept."""
    new = files_in(staged)
    require_room(out, new)
    moves, notices = [], []
    for name, recorded in _written_before(out).items():
        if (old := out / name).is_file():
            aside = staged / _ASIDE / name
            if sha256(old) != recorded:
                aside = unused_name(old, "edited")
                notices.append(f"{old} had been edited, and is kept as {aside.name}.")
            moves.append((old, aside))
    moves += [(staged / name, out / name) for name in new]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                os.replace(target, source)
        shutil.rmtree(staged / _ASIDE, ignore_errors=True)
        raise
    return notices
