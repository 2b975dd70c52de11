"""The text of a first study file, filled in with the recommended settings."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from lcteach import kit
from lcteach.errors import InputError
from lcteach.inputs.yaml_text import on_one_line
from lcteach.study.analysis import Study, reopened
from lcteach.study.file_paths import anchored, relative, with_paths
from lcteach.study.recommended import Advice, recommended
from lcteach.study.settings import validated


def first_study(folder: Path, files: Sequence[object], reading: Mapping[str, object]) -> str:
    """The text of a study.yaml for this folder. It has been run as far as a projection."""
    if (folder / "study.yaml").exists():
        raise InputError(f"{folder / 'study.yaml'} exists; move it aside, or name another folder")
    if len(files) > 2:
        raise InputError("--data takes one file that holds deaths and exposure, or a file of each")
    named = dict(zip(("deaths", "exposures"), files, strict=False))
    blank = Study(kit.TEMPLATES / "study.yaml")
    given = anchored({**named, **reading}, Path.cwd())
    study = reopened(blank, validated(given, "parameters"))
    advice = recommended(study.population, study.opposite is not None)
    chosen = {key: value for key, (value, _) in advice.items()} | given
    reopened(study, validated(chosen, "the recommended settings")).check()
    from_folder = with_paths(named, lambda _, file: relative(file, folder))
    stated: Advice = {key: (file, "") for key, file in from_folder.items()}
    stated |= {key: (value, "") for key, value in reading.items()}
    if study.population.label:
        stated.setdefault("title", (f"Mortality study: {study.population.label}", ""))
    return _filled((kit.TEMPLATES / "study.yaml").read_text(encoding="utf-8"), advice | stated)


def students_study() -> str:
    """The lessons start from Lee-Carter and the defaults, and improve on them."""
    template = (kit.TEMPLATES / "study.yaml").read_text(encoding="utf-8")
    return _without_advice(template).replace("# example: scheme", "example: true")


def _without_advice(template: str) -> str:
    return re.sub(r"(?m)^(?!format|exact_ages|younger_lives|rating|table_closure)(\w+:)", r"# \1", template)


def _filled(template: str, settings: Advice) -> str:
    """The template without the example's own lines, and with each setting where it is offered."""
    text = _without_advice(re.sub(r"(?m)(^#.*\n)*^example:.*\n\n", "", template))
    for key, (value, reason) in settings.items():
        line = f"{key}: {on_one_line(value)}"
        line = f"{line:33} # {reason}\n" if reason else f"{line}\n"
        offer = re.search(rf"(?m)^# {key}:.*\n", text)
        text = text[: offer.start()] + line + text[offer.end() :] if offer else text + line
    return text
