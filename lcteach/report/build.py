"""Building a report: run the chapters, collect their results, typeset them and publish the folder."""

import shutil
from pathlib import Path
from typing import Any

from lcteach import Study, kit
from lcteach.errors import InputError, ReportError
from lcteach.report import manifest
from lcteach.report.blocks import picture_file
from lcteach.report.chapters import chapters_of, notebook_folder
from lcteach.report.programs import require_programs
from lcteach.report.publish import (
    files_in,
    keep,
    publish,
    require_replaceable,
    require_room,
    staging,
    unused_name,
)
from lcteach.report.run import ChapterFailed, execute
from lcteach.study.file_paths import relative
from lcteach.study.readiness import require_ready
from lcteach.study.settings import FORMAT
from lcteach.study.stored import fingerprint, sha256

OUTPUTS = ("report.html", "report.pdf", "results.json", "tables.xlsx", "study.yaml")


def build(study: Study, out: Path, only: str | None = None) -> list[str]:
    """Write the report of a checked `study` into the folder `out`. Returns warnings and notices to print.

    only: the numbers of the chapters wanted, as in "1,2", or None for all.
    The report is made in a folder beside `out`, so a failure leaves any earlier report as it was.
    """
    s, out = study.settings, out.resolve()
    source = notebook_folder(study.file)
    chapters = chapters_of(study, source, only)
    require_ready(study.stages, with_book=any(chapter.key == "capital" for chapter in chapters), keep=False)
    logo = picture_file(Path(s.logo)) if s.logo else None
    if s.previous and Path(s.previous).resolve() == out:
        raise InputError(f"--out: {out} is the `previous` report, which would be lost; choose another folder")
    require_room(out, [*OUTPUTS, *(f"notebooks/{chapter.path.name}" for chapter in chapters)])
    require_replaceable(out)
    require_programs()
    with staging(out) as staged:
        record: dict[str, Any] = {"format": FORMAT, **manifest.store_study(study, staged)}
        has_own_notebooks = source != kit.NOTEBOOKS
        try:
            working = source.resolve() if has_own_notebooks else staged / "notebooks"
            chapters = execute(chapters, staged, working, study.stages.cache)
        except ChapterFailed as failure:
            kept = out.with_name(f"{out.name}-failed") / failure.notebook.name
            kept.parent.mkdir(exist_ok=True)
            kept = unused_name(kept, "again") if kept.exists() else kept
            shutil.copyfile(failure.notebook, kept)
            raise ReportError(f"{failure}; the notebook is kept as {kept}") from None
        # These bring matplotlib and nbconvert, whose memory the kernels have needed until now.
        from lcteach.report.contents import collect
        from lcteach.report.render import render

        document = collect(study, chapters, staged)
        record |= {
            "versions": manifest.versions(),
            "notebook_folder": relative(source, staged) if has_own_notebooks else None,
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
