"""A panel that puts a study's own book on sliders."""

from typing import Any

import pandas as pd

from lcteach import InputError, Liabilities
from lcteach.display import escaped, listing
from lcteach.show.charts import Panel, chart, redrawn
from lcteach.show.explorers import LOOK
from lcteach.show.outputs import at_the_controls, emit, table_html, widget_bundle
from lcteach.show.sections.voice import money_of
from lcteach.show.tables import describe
from lcteach.study.liabilities import valued_of
from lcteach.study.what_if import Outcome, dials, outcome

_WHO = {"male": ", men", "female": ", women"}


def what_if(liabilities: Liabilities) -> None:
    """Put interest, inflation, the level of mortality and the long-term rate on sliders. Reports omit it.

    It redraws the value of the `liabilities`, their cash flows and life expectancy, and can save the choice.

    >>> show.what_if(liabilities)
    """
    if at_the_controls():
        emit("form", widget_bundle(WhatIf(liabilities).box, "Run this cell in JupyterLab for the sliders."))


class WhatIf:
    """A slider for each judgement, over the figures that they give and a button that saves them."""

    def __init__(self, liabilities: Liabilities) -> None:
        import ipywidgets as widgets

        self.liabilities, self.layouts = liabilities, dict[object, list[Any]]()
        self.sliders = {
            key: widgets.SelectionSlider(
                options=[("none" if one is None else f"{one:{dial.spec}}", one) for one in dial.choices],
                index=dial.choices.index(dial.value),
                description=dial.label,
                **LOOK,
            )
            for key, dial in dials(liabilities.study).items()
        }
        self.image, self.figures = widgets.Image(format="png", width=680), widgets.HTML()
        self.button = widgets.Button(description="Save to the study", button_style="primary")
        self.status = widgets.HTML()
        self.button.on_click(lambda _: self.save())
        for key, slider in self.sliders.items():
            slider.observe(lambda _: self.redraw(), "index")
            slider.add_class(f"lcteach-{key}")
        parts = [*self.sliders.values(), self.figures, widgets.Box([self.image]), self.button, self.status]
        self.box = widgets.VBox(parts, layout={"border": "1px solid #bbb", "padding": "0.6em"})
        self.redraw()

    def changes(self) -> dict[str, Any]:
        s = self.liabilities.study.settings
        return {key: one.value for key, one in self.sliders.items() if one.value != getattr(s, key)}

    def redraw(self) -> None:
        book = valued_of(self.liabilities)
        try:
            before, after = outcome(book, {}), outcome(book, self.changes())
        except InputError as error:
            self.figures.value = f"<b>Not valued:</b> {escaped(error)}."
            return
        money, flows = money_of(self.liabilities), after.cash_flows
        last = flows[flows >= flows.max() / 1000].index[-1]
        lines = {"Expected": flows, "Discounted": after.present_values}
        lines["Discounted, as in the study"] = before.present_values
        shown = pd.DataFrame(lines).loc[int(book.stages.settings.timing == "arrears") : last] / money.size
        drawing = chart(Panel(money.label("Paid in the year"), "Years from the valuation", lines=shown))
        self.image.value = redrawn(drawing, self.layouts)
        self.figures.value, self.status.value = table_html(describe(self._table(before, after))), ""

    def _table(self, before: Outcome, after: Outcome) -> pd.DataFrame:
        money, age = money_of(self.liabilities), self.liabilities.study.age
        old, new = before.best_estimate, after.best_estimate
        label = "Best estimate" + (" (generated amounts)" if self.liabilities.generated else "")
        rows = {label: [money(old), money(new), f"{new / (old or 1) - 1:+z.1%}"]}
        years = {"Duration": (before.duration, after.duration)}
        for sex, lifetime in after.lifetimes.items():
            years[f"Life expectancy at {age}{_WHO.get(sex, '')}"] = before.lifetimes[sex], lifetime
        for name, (old, new) in years.items():
            rows[name] = [f"{old:.1f}", f"{new:.1f}", f"{new - old:+z.1f}"]
        return pd.DataFrame(rows, ["in the study", "as set here", "change"]).T

    def save(self) -> None:
        if not (changes := self.changes()):
            self.status.value = "The study already has the settings shown."
            return
        try:
            self.liabilities.study.save(**changes)
        except (InputError, OSError) as error:
            self.status.value = f"<b>Not saved:</b> {escaped(error)}."
            return
        self.redraw()
        self.status.value = (
            f"<b>Saved</b> {listing(changes)}. Choose Run, then Run All Cells, here and in any other open "
            "chapter: their outputs are still those of the earlier settings."
        )
