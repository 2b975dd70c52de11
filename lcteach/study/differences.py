"""The settings and the input files that differ between last time's valuation and this one."""

from lcteach.study.change import Change
from lcteach.study.file_paths import as_written, pointing
from lcteach.study.settings import KEYS, PATHS, RATES_OR_FILES, Stage
from lcteach.study.stored import is_as_recorded

_NUMERICAL = [name for name, key in KEYS.items() if key.stage not in (Stage.REPORT, Stage.PREVIOUS)]


def differing_settings(walk: Change) -> dict[str, tuple[object, object]]:
    """Last time's value and this time's, for each setting that differs and can move a number."""
    study = walk.liabilities.study
    old, new = as_written(walk.previous.stages.settings), as_written(study.settings)
    # Last time's settings were stored with these defaults filled in.
    new |= {"valuation_date": str(study.valuation_date), "valuation_age": study.age}
    if study.has_population:
        new["years"] = [int(year) for year in study.data.years[[0, -1]]]
    for settings in (old, new):
        if settings["yield_curve"]:
            settings["interest"] = "the yield curve"
    # `differing_files` compares files by content. A file's key counts here only if it can hold more than a
    # path: a rate in place of the file, or where in the file the data is.
    ignored = {*PATHS, "label", "candidates", "scheduler"} - {*RATES_OR_FILES, *pointing(old), *pointing(new)}
    return {key: (old[key], new[key]) for key in _NUMERICAL if key not in ignored and old[key] != new[key]}


def differing_files(walk: Change) -> dict[str, tuple[str | None, str | None]]:
    """Last time's file name and this time's, for each input whose content differs.

    A name is None if that valuation had no such file. The two are equal if a file was changed in place.
    """
    files, recorded = walk.liabilities.study.files, walk.previous.manifest["inputs"]
    names = {}
    for key in dict.fromkeys([*recorded, *files]):
        if key.startswith("previous") or key == "logo":
            continue
        was, now = recorded.get(key), files.get(key)
        if not (was and now and is_as_recorded(now, was["sha256"])):
            names[key] = (was["name"] if was else None, now.name if now else None)
    return names
