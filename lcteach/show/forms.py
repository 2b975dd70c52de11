"""A form that changes a study's settings from JupyterLab."""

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
from lcteach.study.file_paths import Values, anchored, as_written
from lcteach.study.liabilities import Liabilities, risk_margin_of
from lcteach.study.settings import KEYS, Settings, Stage, is_text
from lcteach.study.study_file import resolved, stored_values

if TYPE_CHECKING:
    from ipywidgets import ValueWidget


def form(study: Study, *keys: str) -> None:
    """Show a form for some settings of the `study`, which previews a change and saves it. Reports omit it.

    keys: the settings, by their names in the study file.

    >>> show.form(study, "model", "family")
    """
    keys = tuple(choose("key", key, KEYS) for key in keys)
    if at_the_controls():
        emit("form", widget_bundle(Form(study, keys).box, "Run this cell in JupyterLab for a form."))


class Form:
    def __init__(self, study: Study, keys: tuple[str, ...]) -> None:
        import ipywidgets as widgets

        self.study, self.known = study, dict[str, dict[str, str]]()
        self.controls = {key: _control(study, key) for key in keys}
        self.shown = {key: control.value for key, control in self.controls.items()}
        self.button = widgets.Button(description="Save to the study", button_style="primary")
        self.status = widgets.HTML("Change a setting to see what it does to the headline values.")
        self.button.on_click(lambda _: self.save())
        cells = []
        for key, control in self.controls.items():
            control.observe(lambda _: self.preview(), "value")
            control.add_class(f"lcteach-{key}")
            meaning = escaped(f"{KEYS[key].meaning}.")
            note = widgets.HTML(f'<div style="line-height: 1.3; padding-top: 6px">{meaning}</div>')
            cells += [widgets.HTML(f"<code>{key}</code>"), control, note]
        grid = widgets.GridBox(cells, layout={"grid_template_columns": "12em 15em 1fr", "grid_gap": "0 1em"})
        frame = {"border": "1px solid #bbb", "padding": "0.6em"}
        self.box = widgets.VBox([grid, self.status, self.button], layout=frame)
        if self.changes():
            self.preview()

    def changes(self) -> Values:
        """What was edited here, or is the chapter's own. The rest may have been saved elsewhere since."""
        typed = {
            key: control.value
            for key, control in self.controls.items()
            if control.value != self.shown[key] or key in self.study.changed
        }
        return anchored({key: _value(key, entry) for key, entry in typed.items()}, self.study.folder)

    def preview(self) -> None:
        self.status.value = "Working…"
        try:
            file = self.study.folder / self.study.file.name if self.study.file else None
            stored = stored_values(file)
            saved, trial = resolved(stored, "the study"), resolved(stored | self.changes(), "the form")
            columns = {"as saved": self._headline(saved), "with these settings": self._headline(trial)}
        except InputError as error:
            self.status.value = f"<b>This cannot be saved:</b> {escaped(error)}."
            return
        values = pd.DataFrame(columns).fillna("")
        doubts = values.loc["warnings"].iloc[-1]
        self.status.value = table_html(describe(values.drop("warnings")))
        self.status.value += f"<p>Saving will change: {listing(self.changes()) or 'nothing'}.</p>"
        if doubts:
            self.status.value += f"<p><b>Warning:</b> {escaped(doubts)}</p>"

    def _headline(self, settings: Settings) -> dict[str, str]:
        if (key := settings.model_dump_json()) not in self.known:
            interval = any(KEYS[name].stage is Stage.SIMULATION for name in self.controls)
            self.known[key] = headline_values(self.study.under(settings), interval)
        return self.known[key]

    def save(self) -> None:
        try:
            if not (changes := self.changes()):
                self.status.value = "Nothing has been changed."
                return
            self.study.save(**changes)
        except (InputError, OSError) as error:
            self.status.value = f"<b>Not saved:</b> {escaped(error)}."
            return
        self.shown = {key: control.value for key, control in self.controls.items()}
        self.status.value = (
            f"<b>Saved</b> {listing(changes)}. Choose Run, then Run All Cells, here and in any other open "
            "chapter: their outputs are still those of the earlier settings."
        )


def headline_values(study: Study, interval: bool) -> dict[str, str]:
    """The values that the report leads with, as text, and any warnings about them."""
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as raised:
        study.check()
        found = {
            "Age": str(study.age),
            "Cohort life expectancy": f"{study.life_expectancy(study.basis):.2f}",
            "Annuity of 1 a year": f"{study.annuity(study.basis):.3f}",
        }
        if interval and study.has_population:
            quick = study.varied(simulations=study.fewer_paths)
            low, high = np.quantile(quick.annuity(quick.as_basis(quick.paths)), [0.025, 0.975])
            found["The annuity's 95% interval, from at most 1,000 paths"] = f"{low:.3f} to {high:.3f}"
        liabilities = Liabilities(study)
        valuation = liabilities.valuation()
    amounts = {
        "Best estimate": valuation.best_estimate,
        "Capital (SCR)": valuation.scr,
        "Risk margin": risk_margin_of(study, valuation),
    }
    label = " (generated amounts)" if liabilities.generated else ""
    found |= {name + label: rounded(amount, "amount") for name, amount in amounts.items()}
    doubts = [*study.fit.warnings, *study.projection.warnings] if study.has_population else []
    doubts += liabilities.warnings
    doubts += [str(one.message) for one in raised if issubclass(one.category, FitWarning)]
    return found | {"warnings": " ".join(doubts)}


def _control(study: Study, key: str) -> "ValueWidget":
    import ipywidgets as widgets

    written, layout = as_written(study.settings, study.folder), {"width": "auto"}
    if KEYS[key].kind is bool:
        return widgets.Checkbox(written[key], indent=False, layout=layout)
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


def _value(key: str, entry: str | bool) -> object:
    if isinstance(entry, bool):
        return entry
    return (entry.strip() or None) if is_text(key) else parse_setting(entry)
