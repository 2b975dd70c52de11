"""A form that points at a study's file with the mouse. It reads nothing itself, and only writes pointing."""

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from lcteach import Study
from lcteach.display import escaped, listing
from lcteach.errors import FitWarning, InputError, choose
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.layout import shortened
from lcteach.inputs.tabular.options import AGE_DEFINITIONS, COMPOUNDINGS, STATUSES, UNITS, amended
from lcteach.inputs.tabular.table import Unclear
from lcteach.inputs.yaml_text import on_one_line, parse_setting
from lcteach.show.charts import Panel, chart, picture
from lcteach.show.forms import control_for, value_of
from lcteach.show.outputs import at_the_controls, emit, table_html, widget_bundle
from lcteach.show.tables import describe
from lcteach.study.accounts import in_one_column
from lcteach.study.analysis import reopened
from lcteach.study.file_paths import Values, anchored, as_written
from lcteach.study.pointing import KIND_OF, ROLES, Column, Preview, Top, preview_of, top_of
from lcteach.study.setting_types import is_by_sex
from lcteach.study.settings import EXAMPLE, TABLES
from lcteach.study.study_file import resolved, stored_values

_SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".ods", ".xml")
_OF_ANY_FILE: dict[str, Sequence[object]] = {"units": list(UNITS), "decimal": [".", ","], "transpose": [True]}
_CONVENTIONS: dict[str, dict[str, Sequence[object]]] = {
    "population": {"measure": ["deaths", "m", "q"], "age_definition": AGE_DEFINITIONS},
    "table": {"measure": ["q", "m", "l"], "year_basis": ["calendar", "birth"]},
    "scale": {},
    "curve": {"compounding": COMPOUNDINGS},
    "members": {
        "date_order": ["day_first", "month_first"],
        "date_system": [1900, 1904],
        "bad_rows": ["set_aside"],
    },
}
# Keys of the study that a file is often unreadable or unusable without.
_BESIDE = {
    "deaths": ("sex", "exposure_type"),
    "exposures": ("sex", "exposure_type"),
    "portfolio": ("portfolio_end",),
    "model_points": ("valuation_date", "retirement_age"),
    "table": ("valuation_date", "base_year"),
    "improvement": ("base_year",),
    "yield_curve": ("currency",),
}
_CODES = {"sex": "sex_codes", "spouse_sex": "sex_codes", "status": "status_codes", "died": "status_codes"}
Target = tuple[str, str | None]  # a key of the study, and a sex if it has a file for each


def open_file(study: Study, *keys: str) -> None:
    """Show a form in which to open a file for the `study` and say what its columns are. Reports omit it.

    keys: those of the study that the file may be for, such as deaths, portfolio, table or yield_curve.
    In a members' file, a cell that few rows share shows only its form, so a saved notebook holds none.

    >>> show.open_file(study, "portfolio")
    """
    keys = tuple(choose("key of a file", key, KIND_OF) for key in keys or KIND_OF)
    if at_the_controls():
        emit("form", widget_bundle(FileForm(study, keys).box, "Run this cell in JupyterLab to open a file."))


class FileForm:
    """Menus over a file's corner. Each changes one key of the pointing, and the form is then drawn again."""

    def __init__(self, study: Study, keys: Sequence[str]) -> None:
        import ipywidgets

        self.widgets, self.study = ipywidgets, study
        self.pointings: dict[Target, dict[str, Any]] = {}  # not yet saved, as are the settings
        self.settings: Values = {}
        self.menus: dict[str, Any] = {}
        targets = [
            (key, sex) for key in keys for sex in ((None, "male", "female") if key in TABLES else (None,))
        ]
        self.target: Target = targets[0]
        self.targets = [(", ".join(filter(None, target)), target) for target in targets]
        self.body, self.status = ipywidgets.VBox(), ipywidgets.HTML()
        self.button = ipywidgets.Button(description="Save this file", button_style="primary")
        self.button.on_click(lambda _: self.save())
        frame = {"border": "1px solid #bbb", "padding": "0.6em"}
        self.box = ipywidgets.VBox([self.body, self.button, self.status], layout=frame)
        self.draw(is_opened=False)

    @property
    def pointing(self) -> dict[str, Any]:
        """That of the chosen key: as edited here, or else as the study has it."""
        if self.target in self.pointings:
            return self.pointings[self.target]
        key, sex = self.target
        saved = as_written(self.study.settings, self.study.folder)[key]
        saved = (saved.get(sex or "") if is_by_sex(saved) else None if sex else saved) or ""
        return saved if isinstance(saved, dict) else {"file": saved} if _is_file(saved) else {}

    def point(self, changes: Mapping[str, Any]) -> None:
        """Change some keys of the pointing. Another file starts afresh, and so do a sheet's columns."""
        kept = {} if "file" in changes else self.pointing
        if "sheet" in changes:
            kept = amended(kept, dict.fromkeys(["header", "columns", "cells", "unused_columns"]))
        self.pointings[self.target] = amended(kept, changes)
        self.draw()

    def changes(self) -> Values:
        """The study's keys that have been edited here."""
        found: dict[str, Any] = dict(self.settings)
        for (key, sex), pointing in self.pointings.items():
            if file := pointing.get("file"):
                value = pointing if len(pointing) > 1 else file
                others = found.get(key, as_written(self.study.settings, self.study.folder)[key])
                found[key] = (others if is_by_sex(others) else {}) | {sex: value} if sex else value
        return anchored(found, self.study.folder)

    def draw(self, is_opened: bool = True) -> None:
        """is_opened: False when the chapter is merely run, which should cost no reading."""
        old, self.menus, self.status.value = self.body.children, {}, ""
        folder = self.study.folder
        files = [
            path
            for depth in ("*", "*/*")
            for path in sorted(folder.glob(depth))
            if path.suffix.lower() in _SUFFIXES
        ]
        file = self.widgets.Combobox(
            self.pointing.get("file", ""),
            options=[path.relative_to(folder).as_posix() for path in files[:500]],
            placeholder="choose one, or type its path",
            continuous_update=False,
        )
        opener = self.widgets.Button(description="Open")
        opener.on_click(lambda _: self.draw())
        rows = [
            self._menu("file for", self.targets, self.target, self._choose),
            self._labelled("file", file, self._set("file")),
            opener,
        ]
        parts = [self._row(rows)]
        if is_opened and self.pointing.get("file"):
            parts += self._opened()
        self.body.children = parts
        for widget in old:
            _close(widget)

    def _choose(self, target: Target) -> None:
        self.target = target
        self.draw()

    def _set(self, key: str) -> Callable[[Any], None]:
        return lambda value: self.point({key: None if value == "" else value})

    def _opened(self) -> list[Any]:
        key, sex = self.target
        try:
            pointing: Any = anchored({key: self.pointing}, self.study.folder)[key]
            top = top_of(pointing, KIND_OF[key], sex or self.study.settings.sex)
        except InputError as error:
            return [self.widgets.HTML(f"<b>Not opened:</b> {escaped(error)}."), self._row([self._more()])]
        return [
            self._row(self._layout(top)),
            self._grid(top),
            self._row(self._conventions(top)),
            *self._result(),
        ]

    def _layout(self, top: Top) -> list[Any]:
        rows = [("none", 0), *((f"{number}: {words}", number) for number, words in top.rows.items())]
        menus = [self._menu("sheet", top.sheets, top.sheet, self._set("sheet"))] if top.sheets[1:] else []
        return [*menus, self._menu("headings in row", rows, top.heading_row, self._set("header"))]

    def _grid(self, top: Top) -> Any:
        """The corner of the sheet, with a menu over each column."""
        roles = [
            ("not used", ""),
            *((role.replace("_", " "), role) for role in ROLES[KIND_OF[self.target[0]]]),
        ]
        boxes = []
        for j, column in enumerate(top.columns):
            cells = "".join(f"<div>{escaped(shortened(cell, 16)) or '&nbsp;'}</div>" for cell in column.cells)
            head = f"<b>{escaped(column.heading[:30]) or '&nbsp;'}</b>"
            parts = [
                self.widgets.HTML(f'<div style="line-height: 1.5; white-space: nowrap">{head}{cells}</div>')
            ]
            if top.heading_row is not None:
                menu = self.widgets.Dropdown(options=roles, value=column.role, layout={"width": "9em"})
                parts.insert(0, self._watched(f"column {j + 1}", menu, self._role_setter(j, column, top)))
            boxes.append(self.widgets.VBox(parts, layout={"flex": "none", "border_right": "1px solid #ddd"}))
        return self.widgets.HBox(boxes, layout={"overflow": "auto", "border": "1px solid #ddd"})

    def _role_setter(self, j: int, column: Column, top: Top) -> Callable[[str], None]:
        # A heading outlasts a new column in next year's file, so it is used wherever it names one column.
        is_named = column.heading and [one.heading for one in top.columns].count(column.heading) == 1

        def choose_role(role: str) -> None:
            columns: dict[str, object] = {column.role: None} if column.role else {}
            columns |= {role: column.heading if is_named else j + 1} if role else {}
            unused = [name for name in self.pointing.get("unused_columns", ()) if name != column.heading]
            unused += [column.heading] if is_named and not role else []
            self.point({"columns": columns, "unused_columns": unused or None})

        return choose_role

    def _conventions(self, top: Top) -> list[Any]:
        key, menus = self.target[0], []
        for name, choices in (_OF_ANY_FILE | _CONVENTIONS[KIND_OF[key]]).items():
            options = [
                ("as the file shows", ""),
                *((str(one).replace("_", " ").lower(), one) for one in choices),
            ]
            menus.append(
                self._menu(name.replace("_", " "), options, self.pointing.get(name, ""), self._set(name))
            )
        for column in top.columns:
            if codes := _CODES.get(column.role):
                menus += [
                    self._code(codes, code)
                    for code in column.common
                    if not (codes == "sex_codes" and labels.sex(code))
                ]
        written = as_written(self.study.settings, self.study.folder) | self.settings
        with suppress(InputError):  # a study's own files switch the example's settings off
            written = as_written(resolved(stored_values(self.study.file) | self.changes(), "the form"))
        for name in _BESIDE.get(key, ()):
            menus.append(self._labelled(name, control_for(name, written), self._setting(name)))
        return [*menus, self._more()]

    def _code(self, key: str, code: str) -> Any:
        """A menu for what one of the file's own words means."""
        options = [
            ("as the file shows", ""),
            *((one, one) for one in (("male", "female") if key == "sex_codes" else STATUSES)),
        ]
        said = self.pointing.get(key, {})

        def choose_meaning(meaning: str) -> None:
            self.point({key: {code: meaning or None}})

        return self._menu(f"“{code}” means", options, said.get(code, ""), choose_meaning)

    def _setting(self, name: str) -> Callable[[Any], None]:
        def change(entry: Any) -> None:
            self.settings[name] = value_of(name, entry)
            self.draw()

        return change

    def _more(self) -> Any:
        """The whole pointing as text, for keys that have no menu, such as cells, rows and date."""

        def replace(text: str) -> None:
            try:
                typed = parse_setting(text) or {}
            except InputError as error:
                typed = error
            if not isinstance(typed, dict):
                self.status.value = "Write the pointing in braces, as in {cells: A7:F108, date: 2025-12-31}."
                return
            self.pointings[self.target] = {"file": self.pointing["file"]} | typed
            self.draw()

        text = on_one_line(amended(self.pointing, {"file": None}))
        box = self.widgets.Text(text, continuous_update=False, layout={"width": "44em"})
        return self._labelled("pointing", box, replace)

    def _result(self) -> list[Any]:
        key, sex = self.target
        try:
            file = self.study.file
            trial = resolved(stored_values(file) | self.changes() | ({"sex": sex} if sex else {}), "the form")
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                return self._shown(preview_of(reopened(self.study, trial).stages, key))
        except InputError as error:
            remedies = error.remedies if isinstance(error, Unclear) else ()
            buttons = [self._remedy(i, remedy) for i, remedy in enumerate(remedies[:8], 1)]
            return [self.widgets.HTML(f"<b>Not read yet:</b> {escaped(error)}."), self._row(buttons)]

    def _remedy(self, number: int, remedy: Mapping[str, Any]) -> Any:
        words = json.dumps(remedy, ensure_ascii=False).replace('"', "")[1:-1]
        self.menus[f"remedy {number}"] = button = self.widgets.Button(
            description=f"Set {words}", layout={"width": "auto"}
        )
        button.on_click(lambda _: self.point(remedy))
        return button

    def _shown(self, preview: Preview) -> list[Any]:
        parts, page = [], "<b>Read.</b>"
        if preview.lines:
            is_curve = KIND_OF[self.target[0]] == "curve"
            drawing = chart(Panel("Rate", lines=preview.lines, log=not is_curve, percent=is_curve))
            parts.append(self.widgets.Image(value=picture(drawing, "png"), format="png", width=680))
        if preview.totals is not None:
            page += table_html(describe(in_one_column(preview.totals), ",.0f"))
        page += "".join(f"<p><b>Warning:</b> {escaped(text)}</p>" for text in preview.warnings)
        page += "".join(f"<div>{escaped(note)}</div>" for note in dict.fromkeys(preview.notes))
        return [self.widgets.HTML(f'<div style="line-height: 1.4">{page}</div>'), *parts]

    def _menu(self, label: str, options: Sequence[Any], value: object, chosen: Callable[[Any], None]) -> Any:
        values = [one[1] if isinstance(one, tuple) else one for one in options]
        menu = self.widgets.Dropdown(options=options, index=values.index(value) if value in values else None)
        return self._labelled(label, menu, chosen)

    def _labelled(self, label: str, control: Any, changed: Callable[[Any], None]) -> Any:
        control.description, control.style.description_width = label, "9em"
        control.layout.width = "44em" if label in ("pointing", "headings in row") else "22em"
        return self._watched(label, control, changed)

    def _watched(self, name: str, control: Any, changed: Callable[[Any], None]) -> Any:
        self.menus[name] = control
        control.add_class(f"lcteach-{name.replace(' ', '-')}")
        control.observe(lambda change: changed(change.new), "value")
        return control

    def _row(self, controls: list[Any]) -> Any:
        return self.widgets.Box(controls, layout={"flex_flow": "row wrap"})

    def save(self) -> None:
        try:
            if not (changes := self.changes()):
                self.status.value = "The study already has the files shown."
                return
            self.study.save(**changes)
        except (InputError, OSError) as error:
            self.status.value = f"<b>Not saved:</b> {escaped(error)}."
            return
        self.pointings, self.settings = {}, {}
        self.status.value = f"<b>Saved</b> {listing(changes)}. Choose Run, then Run All Cells."


def _is_file(setting: object) -> bool:
    return isinstance(setting, str) and bool(setting) and not setting.startswith(EXAMPLE)


def _close(widget: Any) -> None:
    """Take a widget and all within it out of the notebook's state."""
    for child in getattr(widget, "children", ()):
        _close(child)
    widget.close()
