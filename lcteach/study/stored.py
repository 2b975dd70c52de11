"""What a report folder recorded: its manifest, and the hashes that prove its files unchanged."""

import hashlib
import json
from pathlib import Path
from typing import Any

from lcteach import InputError
from lcteach.study.file_paths import pointing
from lcteach.study.settings import FORMAT, PATHS


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_as_recorded(path: Path, recorded: str) -> bool:
    """Whether a file has the `recorded` hash. Git may have changed a text file's line endings."""
    if not path.is_file():
        return False
    if sha256(path) == recorded:
        return True
    plain = (raw := path.read_bytes()).replace(b"\r\n", b"\n")
    texts = () if b"\0" in raw else (plain, plain.replace(b"\n", b"\r\n"))
    return recorded in (hashlib.sha256(text).hexdigest() for text in texts)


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
