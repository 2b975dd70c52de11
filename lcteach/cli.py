"""The lcteach command. Jupyter's machinery takes seconds to import, so it waits until it is needed."""

import argparse
import gc
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lcteach import Study, kit
from lcteach.errors import BadRows, InputError, ReportError
from lcteach.forecast.blending import OF_ONE_MODEL
from lcteach.inputs.doubted import Doubted, faulty_rows, require_writable, write_rows
from lcteach.inputs.kinds import KINDS
from lcteach.inputs.tabular.options import POINTING
from lcteach.inputs.yaml_text import parse_setting
from lcteach.study import checkup
from lcteach.study.analysis import reopened
from lcteach.study.file_paths import anchored
from lcteach.study.first_study import first_study
from lcteach.study.setting_types import as_file
from lcteach.study.settings import KEYS, Stage, is_text, keys_of, validated
from lcteach.study.study_file import resolved, stored_values

_MOST_LINES = 60
# With no study file, a report is the worked example, unless it is given data or a model of its own.
_OWN_CHOICES = {*keys_of(Stage.POPULATION, Stage.CELLS, Stage.MODEL), *OF_ONE_MODEL} - {"label"}
_OWN_CHOICES |= {"table", "sex_codes", "shock_years"}


def _settings(args: argparse.Namespace, **flags: str | None) -> dict[str, object]:
    settings = {key: value if is_text(key) else parse_setting(value) for key, value in args.parameter}
    settings |= {key: value for key, value in flags.items() if value}
    validated(settings, "parameters")
    return settings


def _report(args: argparse.Namespace) -> int:
    """Run the notebooks, and write the HTML and PDF report."""
    settings = _settings(args, audience=args.audience)
    study = Study(args.study, **settings)
    if study.file is None and study.settings.audience != "student" and not _OWN_CHOICES & set(settings):
        example = stored_values(kit.TEMPLATES / "study.yaml")
        study = reopened(study, resolved(example | anchored(settings, Path.cwd()), "parameters"))
    from lcteach.report.build import build

    for notice in build(study, args.out, args.only):
        print(f"Note: {notice}")
    print(
        f"Wrote {args.out / 'report.pdf'} and {args.out / 'report.html'} from "
        f"{study.file or ('the settings given' if study.changed else 'the Danish example')}."
    )
    return 0


def _init(args: argparse.Namespace) -> int:
    """Write editable notebooks and a commented study.yaml. Files that exist are kept as they are."""
    from lcteach.report.copies import write_copies

    text, remarks, reading = None, list[str](), _settings(args, sex=args.sex)
    has_files = args.data or args.members or reading.keys() & {"table", "portfolio", "model_points"}
    if has_files and args.paper:
        raise InputError("--paper brings its own data, so it cannot go with --data, --members or a table")
    if reading and not has_files:
        raise InputError("--sex and -p are for a study of your own files; name them with --data or --members")
    if has_files:
        text, remarks = first_study(args.folder, args.data or (), reading, args.members)
    print(
        *write_copies(args.folder, args.copy, args.paper, args.source, text), *remarks, sep="\n", flush=True
    )
    return 0


def _lab(args: argparse.Namespace) -> int:
    """Open a folder's first notebook in JupyterLab, after init if need be. Other options go to Jupyter."""
    from lcteach.report.chapters import notebook_folder, notebooks_in

    if notebook_folder(args.folder / "study.yaml") not in (args.folder, args.folder / "notebooks"):
        _init(args)
    first = notebooks_in(notebook_folder(args.folder / "study.yaml"))[0].relative_to(args.folder).as_posix()
    opening = [] if "default_url" in " ".join(args.rest) else [f"--LabApp.default_url=/lab/tree/{first}"]
    # This environment's own kernel must win over a stale python3 kernel elsewhere.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={args.folder.resolve()}",
        "--ServerApp.jpserver_extensions=lcteach.report.stills=True",
        *opening,
        *args.rest,
    ]
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)


def _checkup(args: argparse.Namespace) -> tuple[checkup.Checkup, list[Path]]:
    """The check of a study or of files alone, and the files that it will read."""
    if str(args.files[0]).lower().endswith((".yaml", ".yml")):
        if args.kind:
            raise InputError("--as is for data files; a study's keys say what each of its files is")
        study = Study(args.files[0], **_settings(args, sex=args.sex))
        return checkup.of_study(study), [Path(args.files[0]), *study.files.values()]
    pointing = {key: parse_setting(v) for key, v in args.parameter if key in POINTING and key not in KEYS}
    args.parameter = [pair for pair in args.parameter if pair[0] not in pointing]
    paths = [Path(str(file.get("file") if isinstance(file, dict) else file)) for file in args.files]
    return checkup.of_files(args.files, _settings(args, sex=args.sex), pointing | {"kind": args.kind}), paths


def _check(args: argparse.Namespace) -> int:
    """Say what was read, and what looks wrong. -p takes reading settings, such as cells or columns."""
    found, inputs = _checkup(args)
    if args.rows:
        require_writable(args.rows, inputs)
    lines, files = list[str](), list[Doubted]()
    try:
        for one in found:
            if isinstance(one, str):
                lines.append(one)
            else:
                files.append(one)
    except InputError as error:
        if args.kind and getattr(error, "remedies", None):
            error.add_note(f"Keep --as {args.kind}.")
        if args.rows:
            is_listed = isinstance(error, BadRows) and faulty_rows(error)
            error.add_note(_listed(args.rows, files) if is_listed else "No list of rows was written.")
        raise
    if args.rows and not files:
        raise InputError("--rows lists the rows of member records or model points, and none were read")
    if args.rows:
        lines.insert(-1, _listed(args.rows, files))  # the verdict stays last
    elif any(doubt.rows for file in files for doubt in file.doubts):
        lines.insert(-1, "To list the rows in doubt for the administrator, add --rows FILE.csv.")
    print(*lines, sep="\n")
    return 0


def _listed(path: Path, files: Sequence[Doubted]) -> str:
    """Write the list of rows in doubt, and say so."""
    if not (count := write_rows(path, files)):
        return f"No warning points to particular rows, so {path} has only its header."
    rows = "1 row" if count == 1 else f"{count:,} rows"
    return f"Listed {rows} in doubt in {path}. It identifies members, so keep it out of any report."


def _verify(args: argparse.Namespace) -> int:
    """Rerun a report from its own folder, and name any input, output or number that differs."""
    from lcteach.report.verify import verify

    found = verify(args.folder, args.inputs)
    if len(found) > _MOST_LINES:
        found[_MOST_LINES - 3 : -2] = [f"and {len(found) - _MOST_LINES + 1} more"]  # the last two explain
    print("\n".join(found) or f"{args.folder}: every input, output and number is as recorded.")
    return int(bool(found))


def _file(text: str) -> object:
    """A file's name or its pointing. argparse would hide the cause of any other error."""
    try:
        return as_file(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("lcteach", description="Stochastic mortality, from data to a report.")
    parser.add_argument("--version", action="version", version=version("lcteach"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], int]) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            run.__name__[1:], help=run.__doc__, description=run.__doc__, allow_abbrev=False
        )
        sub.set_defaults(run=run)
        return sub

    report, init, lab, check, rerun = map(command, (_report, _init, _lab, _check, _verify))
    report.add_argument("study", nargs="?", type=Path, help="default: study.yaml here, or the Danish example")
    report.add_argument(
        "--out", type=Path, default=Path("report"), help="the report folder (default: report)"
    )
    report.add_argument("--audience", help="regulator (the default) or student")
    report.add_argument("--only", help="the chapters to run, as in 02,03")
    for sub in (report, check, init):
        pair: dict[str, Any] = {"nargs": 2, "action": "append", "default": [], "metavar": ("KEY", "VALUE")}
        sub.add_argument("-p", "--parameter", help="change one setting", **pair)
    for sub in (init, lab):
        sub.add_argument("folder", nargs="?", type=Path, default=Path("."))
        copies = sub.add_mutually_exclusive_group()
        for reader, without in {"student": "solutions", "analyst": "lessons"}.items():
            copies.add_argument(
                f"--{reader}",
                dest="copy",
                action="store_const",
                const=reader,
                help=f"leave out the {without}",
            )
        sub.add_argument(
            "--from", dest="source", type=Path, metavar="DIR", help="copy these notebooks, not the kit's"
        )
        papers = sorted(path.stem for path in (kit.TEMPLATES / "studies").glob("*.yaml"))
        sub.add_argument("--paper", choices=papers, help="start from the study of one of the papers")
    init.add_argument(
        "--data", nargs="+", type=_file, metavar="FILE", help="choose settings that suit this data"
    )
    init.add_argument(
        "--members",
        type=_file,
        metavar="FILE",
        help="choose the window and the rating that suit these members; needs --data or -p table FILE",
    )
    init.add_argument("--sex", help="the sex to read from it")
    lab.set_defaults(data=None, members=None, sex=None, parameter=[])
    check.add_argument("files", nargs="+", type=_file, help="a data file, a pair of them, or a study file")
    check.add_argument(
        "--as", dest="kind", choices=KINDS, help="what the files are, if their headings do not say"
    )
    check.add_argument("--sex", help="check this sex only")
    check.add_argument(
        "--rows", type=Path, metavar="FILE", help="write the members' rows in doubt to this CSV file"
    )
    rerun.add_argument("folder", type=Path)
    rerun.add_argument("--inputs", type=Path, help="where to find input files that have moved")
    return parser


def run(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 if all went well, 1 for a failure or a difference, 2 for bad input."""
    parser = _parser()
    args, rest = parser.parse_known_args(arguments)
    if rest and args.run is not _lab:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    args.rest = rest
    try:
        return args.run(args)
    except BrokenPipeError:  # whatever was reading the output, such as head, has had enough
        return 1
    except (InputError, ReportError, OSError) as error:
        if isinstance(error, BadRows) and faulty_rows(error) and not getattr(args, "rows", None):
            error.add_note(
                "To list these rows for the administrator, run lcteach check with --rows FILE.csv."
            )
        print(f"Error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def main() -> None:
    # nbformat imports this through jsonschema, if it can. It takes 2 s, to check what no notebook has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a terminated run cleans up too
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(run())
