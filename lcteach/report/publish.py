"""Moving a finished report into its folder, without harm to anything that is there."""

import glob
import os
import platform
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psutil

from lcteach.errors import InputError
from lcteach.study.stored import digest, is_as_recorded, read_manifest, sha256

_ASIDE = ".previous"  # where the last report waits until the new one is in place


def files_in(folder: Path) -> list[str]:
    """Every file under a `folder`, by its relative path."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _written_before(out: Path) -> dict[str, str]:
    """The files that an earlier report wrote in `out`, each with its recorded digest."""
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
    """A folder to make the report in, removed afterwards. Any left by a killed run is cleared first.

    It lies beside `out`, so that relative paths hold and the files move without copying.
    It is not made by `tempfile`, whose files stay private to their owner on Windows.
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
    """Rename a `staged` folder so that it is not removed: to report-finished, say, if `mark` is finished."""
    names = (out.with_name(f"{out.name}-{mark}{n if n > 1 else ''}") for n in count(1))
    return staged.rename(next(name for name in names if not name.exists()))


def unused_name(path: Path, mark: str) -> Path:
    """A free name beside `path`: report.edited.pdf, say, or else report.edited2.pdf."""
    names = (path.with_name(f"{path.stem}.{mark}{n if n > 1 else ''}{path.suffix}") for n in count(1))
    return next(name for name in names if not name.exists())


def publish(staged: Path, out: Path) -> list[str]:
    """Move the `staged` report into `out`, in place of any earlier one. On failure, undo every move.

    An earlier file that someone has edited is kept under a new name. Returns a notice for each such file.
    """
    new = files_in(staged)
    require_room(out, new)
    moves, notices = [], []
    for name, recorded in _written_before(out).items():
        if (old := out / name).is_file():
            aside = staged / _ASIDE / name
            if not is_as_recorded(old, recorded):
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
