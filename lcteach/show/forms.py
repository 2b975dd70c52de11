"""A form that changes a study's settings from JupyterLab."""

import re
import warnings
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from lcteach import Study
from lcteach.display import escaped, listing
from lcteach.errors import FitWarning, InputError, choose
from lcteach.inputs.yaml_text import parse_setting
from lcteach.show.outputs import at_the_controls, emit, table_html, widget_bundle
from lcteach.show.tables import describe, rounded
from lcteach.study.analysis import reopened
from lcteach.study.file_paths import Values, anchored, as_written, relative, with_paths
from lcteach.study.forecasts import FORECASTS
from lcteach.study.idle import why_idle
from lcteach.study.liabilities import Liabilities, risk_margin_of
from lcteach.study.settings import KEYS, Settings, Stage, is_text
from lcteach.study.study_file import resolved, stored_values

if TYPE_CHECKING:
    from ipywidgets import ValueWidget

_WHO = {"male": "a man", "female": "a woman"}


def form(study: Study, *keys: str) -> None:
    """Show a form for some settings of the `study`, which previews a change and saves it. Reports omit it.

    keys: the settings, by their names in the study file.

    >>> show.form(study, "model", "family")
    """
    keys = tuple(choose("key", key, KEYS) for key in keys)
    if at_the_controls():
        emit("form", widget_bundle(Form(study, keys).box, "Run this cell in JupyterLab for a form."))


class Form:
    """A control for each key, a preview of what the changes do, and a button that saves them."""

    def __init__(self, study: Study, keys: tuple[str, ...]) -> None:
        import ipywidgets as widgets

        self.study, self.known = study, dict[str, dict[str, str]]()
        self.controls: dict[str, ValueWidget] = {}
        self.notes: dict[str, widgets.HTML] = {}
        self.shown: dict[str, object] = {}  # what each control would hold if it had not been edited
        self.saved = as_written(study.saved, study.folder)  # the file, as the form last saw it
        self.following = False  # whether the form itself is setting the controls
        self.button = widgets.Button(description="Save to the study", button_style="primary")
        self.status = widgets.HTML("Change a setting to see what it does to the headline values.")
        self.button.on_click(lambda _: self.save())
        self.grid = widgets.GridBox(layout={"grid_template_columns": "12em 15em 1fr", "grid_gap": "0 1em"})
        frame = {"border": "1px solid #bbb", "padding": "0.6em"}
        self.box = widgets.VBox([self.grid, self.status, self.button], layout=frame)
        for key in keys:
            self._add(key, as_written(study.settings, study.folder))
        self._offer(study.settings)
        if self.changes():
            self.preview()

    def _add(self, key: str, written: Values) -> None:
        import ipywidgets as widgets

        control = self.controls[key] = control_for(key, written)
        self.shown[key], self.notes[key] = control.value, widgets.HTML(_note(KEYS[key].meaning))
        control.observe(self._edited, "value")
        control.add_class(f"lcteach-{key}")
        self.grid.children += (widgets.HTML(f"<code>{key}</code>"), control, self.notes[key])

    def _edited(self, _: object) -> None:
        if not self.following:
            self.preview()

    def _offer(self, settings: Settings) -> None:
        """Grey out the keys that the forecast would refuse, unless they are set and so must be cleared."""
        refused = FORECASTS[settings.forecast].refuses + FORECASTS[settings.forecast].sets_itself
        for key, control in self.controls.items():
            control.disabled = key in refused and getattr(settings, key) == KEYS[key].default
            why = f"Not used under forecast: {settings.forecast}"
            self.notes[key].value = _note(why if control.disabled else KEYS[key].meaning)

    def changes(self) -> Values:
        """The settings that were edited here, or that the chapter's first cell changed."""
        typed = {
            key: control.value
            for key, control in self.controls.items()
            if control.value != self.shown[key] or key in self.study.changed
        }
        return anchored({key: value_of(key, entry) for key, entry in typed.items()}, self.study.folder)

    def _stored(self) -> Values:
        file = self.study.folder / (self.study.file.name if self.study.file else "study.yaml")
        return stored_values(file if self.study.file or file.exists() else None)

    def _follow_the_file(self) -> str:
        """Bring the controls up to date with what another chapter has saved, and say which those were."""
        stored = self._stored()
        try:
            saved = as_written(resolved(stored, "the study"), self.study.folder)
        except InputError:  # its faulty values are shown as they stand, to be mended
            saved = self.saved | with_paths(stored, lambda _, path: relative(path, self.study.folder))
        moved = [key for key in self.controls if saved[key] != self.saved[key]]
        self.saved, edited, self.following = saved, self.changes(), True
        for key in moved:
            fresh, control = control_for(key, saved), self.controls[key]
            self.shown[key] = fresh.value
            if key not in edited:
                if KEYS[key].choices:
                    control.options = fresh.options
                control.value = fresh.value
        self.following = False
        return f"<p>Saved elsewhere since this form was opened: {listing(moved)}.</p>" if moved else ""

    def _refuse(self, opening: str, error: Exception) -> None:
        """Give the cause, and a control for any other key that it names, so that it can be mended here."""
        named = [key for key in re.findall(r"\w+", str(error)) if key in KEYS and key not in self.controls]
        for key in dict.fromkeys(named):
            if self.saved[key] != as_written(Settings())[key]:
                self._add(key, self.saved)
        self.status.value = f"<b>{opening}:</b> {escaped(error)}."

    def preview(self) -> None:
        self.status.value = "Working…"
        try:
            news = self._follow_the_file()
            trial = resolved(self._stored() | self.changes(), "the form")
            self._offer(trial)
            after = self._headline(trial)
        except InputError as error:
            self._refuse("This cannot be saved", error)
            return
        try:
            before = self._headline(resolved(self._stored(), "the study"))
        except InputError as error:
            before, news = {}, news + f"<p>As saved, the study does not run: {escaped(error)}.</p>"
        values = pd.DataFrame(
            {"as saved": before, "with these settings": after}, list(after), dtype=object
        ).fillna("")
        values = values.drop("warnings")
        self.status.value = news + table_html(describe(values))
        self.status.value += f"<p>Saving will change: {listing(self.changes()) or 'nothing'}.</p>"
        if values["as saved"].equals(values["with these settings"]):
            self.status.value += self._why_nothing_moved(trial)
        for doubt in filter(None, after["warnings"].split("\n")):
            self.status.value += f"<p><b>Warning:</b> {escaped(doubt)}</p>"

    def _why_nothing_moved(self, trial: Settings) -> str:
        stages, words = self.study.stages.with_settings(trial), ""
        for key in self.changes():
            why = why_idle(stages, key)
            if why is None and KEYS[key].stage in (Stage.BOOK, Stage.ASSUMED):
                why = "the book's file states this term itself, or no benefit depends on it"
            words += f"<p>{key} moves none of these figures: {why or 'its effect is too small to show'}.</p>"
        return words

    def _headline(self, settings: Settings) -> dict[str, str]:
        if (key := settings.model_dump_json()) not in self.known:
            interval = any(KEYS[name].stage is Stage.SIMULATION for name in self.controls)
            self.known[key] = headline_values(reopened(self.study, settings), interval)
        return self.known[key]

    def save(self) -> None:
        try:
            news = self._follow_the_file()
            if not (changes := self.changes()):
                self.status.value = f"{news}The study already has the settings shown."
                return
            self.study.save(**changes)
        except (InputError, OSError) as error:
            self._refuse("Not saved", error)
            return
        self.shown = {key: control.value for key, control in self.controls.items()}
        self.saved = as_written(self.study.saved, self.study.folder)
        self.status.value = (
            f"{news}<b>Saved</b> {listing(changes)}. Choose Run, then Run All Cells, here and in any other "
            "open chapter: their outputs are still those of the earlier settings."
        )


def headline_values(study: Study, interval: bool) -> dict[str, str]:
    """The values that the report leads with, as text, and any warnings about them, one to a line."""
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as raised:
        study.check()
        who = _WHO.get(study.sex or "", "a life")
        found = {
            "One life": f"{who} of {study.age}, at the {study.stages.standard.name}'s rates",
            "Its cohort life expectancy": f"{study.life_expectancy(study.basis):.2f}",
            "Its annuity of 1 a year": f"{study.annuity(study.basis):.3f}",
        }
        if interval and study.has_population:
            quick = study.varied(simulations=study.fewer_paths)
            low, high = np.quantile(quick.annuity(quick.as_basis(quick.paths)), [0.025, 0.975])
            found["The annuity's 95% interval, from at most 1,000 paths"] = f"{low:.3f} to {high:.3f}"
        liabilities = Liabilities(study)
        valuation = liabilities.valuation()
        doubts = liabilities.warnings
    found["The book"] = (
        "that annuity" if liabilities.unit else f"{liabilities.book['lives'].sum():,.0f} lives"
    )
    amounts = {
        "Best estimate": valuation.best_estimate,
        "Capital (SCR)": valuation.scr,
        "Risk margin": risk_margin_of(study, valuation),
    }
    label = " (generated amounts)" if liabilities.generated else ""
    found |= {name + label: rounded(amount, "amount") for name, amount in amounts.items()}
    doubts += [*study.fit.warnings, *study.projection.warnings] if study.has_population else []
    doubts += [str(one.message) for one in raised if issubclass(one.category, FitWarning)]
    return found | {"warnings": "\n".join(dict.fromkeys(doubts))}


def _note(words: str) -> str:
    return f'<div style="line-height: 1.3; padding-top: 6px">{escaped(words)}.</div>'


def control_for(key: str, written: Values) -> "ValueWidget":
    """A widget that suits a key of the study, holding its value as `written`."""
    import ipywidgets as widgets

    layout = {"width": "auto"}
    if KEYS[key].kind is bool:
        return widgets.Checkbox(written[key] is True, indent=False, layout=layout)
    entry = _entry(written[key])
    if not KEYS[key].choices:
        return widgets.Text(entry, placeholder="default", continuous_update=False, layout=layout)
    own = cast(list[str] | None, written["candidates"]) if key == "model" else None
    choices = dict.fromkeys([_entry(KEYS[key].default), *KEYS[key].choices, *(own or ()), entry])
    return widgets.Dropdown(options=[(c or "default", c) for c in choices], value=entry, layout=layout)


def _entry(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def value_of(key: str, entry: str | bool) -> object:
    """The setting that an `entry` in that widget stands for."""
    if isinstance(entry, bool):
        return entry
    return (entry.strip() or None) if is_text(key) else parse_setting(entry)
