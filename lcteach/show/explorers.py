"""Figures with sliders in JupyterLab, and still in a report."""

import html
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from lcteach.errors import InputError
from lcteach.kit import in_report
from lcteach.show.charts import picture
from lcteach.show.outputs import emit, figure


def explore(draw: Callable[..., Figure], caption: str, **controls: tuple[Any, Any]) -> None:
    """Show draw(**values) with a control for each keyword, given as (choices, first value).

    Numbers get a slider and words a menu. The caption may name the values, as in "{age}".
    """
    first = {name: value for name, (_, value) in controls.items()}
    drawing = draw(**first)
    if in_report():
        figure(drawing, caption.format(**first))
        return
    import ipywidgets

    widgets = {}
    for name, (choices, value) in controls.items():
        look = {
            "description": name.replace("_", " "),
            "value": value,
            "style": {"description_width": "initial"},
        }
        if isinstance(value, str):
            widgets[name] = ipywidgets.Dropdown(options=list(choices), **look)
        else:
            widgets[name] = ipywidgets.SelectionSlider(
                options=sorted({*choices, value}), continuous_update=False, **look
            )
    image = ipywidgets.Image(value=picture(drawing, "png"), format="png", width=680)
    words = ipywidgets.HTML(html.escape(caption.format(**first)))

    def redraw(_: object) -> None:
        values = {name: widget.value for name, widget in widgets.items()}
        try:
            image.value, words.value = picture(draw(**values), "png"), html.escape(caption.format(**values))
        except InputError as error:
            words.value = f"<b>Not redrawn:</b> {html.escape(str(error))}"

    for widget in widgets.values():
        widget.observe(redraw, "value")
    box = ipywidgets.VBox([*widgets.values(), image, words])
    # Viewers without a kernel fall back on the picture.
    still = {"image/svg+xml": picture(drawing, "svg").decode("utf-8"), "text/plain": caption.format(**first)}
    emit("figure", box._repr_mimebundle_() | still, caption=caption.format(**first))
