"""Move a finished report into its folder, harming nothing else there."""

import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from lcteach.errors import InputError
from lcteach.report.manifest import read_manifest, sha256


def files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _written_before(out: Path) -> dict[str, str]:
    if not (out / "manifest.json").exists():
        return {}
    outputs = read_manifest(out)["outputs"] | {"manifest.json": sha256(out / "manifest.json")}
    return {
        name: digest
        for name, digest in outputs.items()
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


def unused_name(path: Path, mark: str) -> Path:
    names = (path.with_name(f"{path.stem}.{mark}{n if n > 1 else ''}{path.suffix}") for n in count(1))
    return next(name for name in names if not name.exists())


def publish(staged: Path, out: Path) -> list[str]:
    """Replace the previous report, or on any failure put it back. Returns notices of edited files kept."""
    new = files_in(staged)
    require_room(out, new)
    moves, notices = [], []
    for name, digest in _written_before(out).items():
        if (old := out / name).is_file():
            aside = staged / ".previous" / name
            if sha256(old) != digest:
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
        raise
    return notices
