"""The text of a first study file, filled in with the recommended settings."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from lcteach import kit
from lcteach.errors import InputError
from lcteach.inputs.kinds import has_records, kind_of
from lcteach.inputs.reading import load_tables
from lcteach.inputs.tabular.options import Options
from lcteach.inputs.yaml_text import on_one_line, settings_in
from lcteach.study.analysis import Study, reopened
from lcteach.study.checkup import verdict
from lcteach.study.file_paths import Values, anchored, relative, with_paths
from lcteach.study.liabilities import Liabilities
from lcteach.study.member_advice import suited_to_members
from lcteach.study.recommended import Advice, recommended
from lcteach.study.settings import Settings, validated

_WIDEST = 120  # a longer reason goes above its setting


class FirstStudy(NamedTuple):
    text: str
    remarks: list[str]  # on what was chosen for the members, and the warnings that remain


def first_study(
    folder: Path, files: Sequence[object], reading: Mapping[str, object], members: object = None
) -> FirstStudy:
    """A study.yaml for this folder. It has been run as far as a projection and a value.

    files: a population's deaths and exposure. A members' file among them is recognised.
    members: a file of member records or of model points.
    """
    if (folder / "study.yaml").exists():
        raise InputError(f"{folder / 'study.yaml'} exists; move it aside, or name another folder")
    given = anchored(_named(files, members, reading), Path.cwd())
    if not given.keys() & {"deaths", "table"}:
        raise InputError(
            "members are measured against a standard, and none is named. Add a population's deaths and "
            "exposure with --data FILE, or a published table with -p table FILE"
        )
    template = _without_example((kit.TEMPLATES / "study.yaml").read_text(encoding="utf-8"))
    usual = settings_in(template, "the template")
    study = reopened(Study(kit.TEMPLATES / "study.yaml"), validated(usual | given, "parameters"))
    advice, stated = Advice(), Advice()
    if study.has_population:
        advice = recommended(study.population, study.opposite is not None)
        study = study.varied(**{key: value for key, (value, _) in advice.items() if key not in given})
        if study.population.label:
            stated["title"] = f"Mortality study: {study.population.label}", ""
    of_members = suited_to_members(study, given.keys()) if study.settings.portfolio else {}
    study = study.varied(**{key: value for key, (value, _) in of_members.items()})
    study.check()
    from_folder = with_paths(given, lambda _, file: relative(file, folder))
    stated |= {key: (value, "") for key, value in from_folder.items()}
    return FirstStudy(_filled(template, advice | of_members | stated), _remarks(study, of_members))


def _named(files: Sequence[object], members: object, reading: Mapping[str, object]) -> Values:
    """The settings, with each file under the key for what it holds."""
    spelling, named, population = validated(reading, "parameters"), dict(reading), []
    keys = [_members_key(file, spelling) for file in files]
    pairs = list(zip(keys, files, strict=True))
    if members:  # cells by age and year are a portfolio too, and a file that is not understood says why later
        is_meant = any(key.startswith("portfolio_") for key in reading)
        pairs.append(("portfolio" if is_meant else _members_key(members, spelling) or "portfolio", members))
    for key, file in pairs:
        if key is None:
            population.append(file)
        elif key in named:
            raise InputError(f"two files are given as the {key}: {named[key]} and {file}")
        else:
            named[key] = file
    if len(population) > 2:
        raise InputError("--data takes one file that holds deaths and exposure, or a file of each")
    return dict(zip(("deaths", "exposures"), population, strict=False)) | named


def _members_key(file: Any, s: Settings) -> str | None:
    """`portfolio` for member records, `model_points` for a book, and None for any other file."""
    with suppress(InputError):
        how = Options(columns=s.portfolio_columns, tranches=s.tranches, shared=True)
        table = load_tables([file], s.portfolio_sheet, how, s.sex)[0]
        if kind_of(table) == "members":
            return "portfolio" if has_records(table) else "model_points"
    return None


def _remarks(study: Study, advice: Advice) -> list[str]:
    if not (study.settings.portfolio or study.settings.model_points):
        return []
    lines = ["Chosen for the members:"] if advice else []
    lines += [f"  {_line(key, value)}  # {reason}" for key, (value, reason) in advice.items()]
    liabilities = Liabilities(study)
    lines += ["Still to look into:"] if liabilities.warnings else []
    return [*lines, *(f"  [warning] {text}" for text in liabilities.warnings), verdict(liabilities.doubts)]


def students_study() -> str:
    """The lessons start from Lee-Carter and the defaults, and improve on them."""
    template = (kit.TEMPLATES / "study.yaml").read_text(encoding="utf-8")
    return _without_advice(template).replace("# example: scheme", "example: true")


def _without_advice(template: str) -> str:
    return re.sub(r"(?m)^(?!format|exact_ages|younger_lives|rating|table_closure)(\w+:)", r"# \1", template)


def _without_example(template: str) -> str:
    return _without_advice(re.sub(r"(?m)(^#.*\n)*^example:.*\n\n", "", template))


def _line(key: str, value: object) -> str:
    return f"{key}: {on_one_line(value)}"


def _filled(text: str, settings: Advice) -> str:
    """The template with each setting where it is offered."""
    for key, (value, reason) in settings.items():
        line = f"{_line(key, value):33} # {reason}\n" if reason else f"{_line(key, value)}\n"
        if reason and len(line) > _WIDEST:
            above = textwrap.wrap(reason, _WIDEST - 10)
            line = "".join(f"# {words}\n" for words in above) + f"{_line(key, value)}\n"
        offer = re.search(rf"(?m)^(# )?{key}:.*\n", text)
        text = text[: offer.start()] + line + text[offer.end() :] if offer else text + line
    return text
