"""Figures with sliders in JupyterLab, and still in a report."""

from collections.abc import Callable, Iterable

from matplotlib.figure import Figure

from lcteach.display import escaped
from lcteach.errors import InputError
from lcteach.show.charts import picture
from lcteach.show.outputs import at_the_controls, caption_html, emit, figure, widget_bundle


def explore(
    draw: Callable[..., Figure], caption: str, **controls: tuple[Iterable[float | str], float | str]
) -> None:
    """Show a figure with sliders in JupyterLab, and at their first values in a report.

    draw: a function from the values, as keywords, to a figure. caption: may name them, as in "{age}".
    controls: for each keyword, (choices, first value). Numbers get a slider and words a menu.

    >>> def at(age):
    ...     return show.chart(show.Panel("m", lines=study.fit.m.loc[age]))
    >>> show.explore(at, "Rates at {age}.", age=(range(60, 90), 65))
    Figure: Rates at 65.
    """
    first = {name: value for name, (_, value) in controls.items()}
    drawing = draw(**first)
    if not at_the_controls():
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
    words = ipywidgets.HTML(caption_html("Figure", caption.format(**first)))

    def redraw(_: object) -> None:
        values = {name: widget.value for name, widget in widgets.items()}
        try:
            image.value = picture(draw(**values), "png")
            words.value = caption_html("Figure", caption.format(**values))
        except InputError as error:
            words.value = f"<b>Not redrawn:</b> {escaped(error)}"

    for widget in widgets.values():
        widget.observe(redraw, "value")
    box = ipywidgets.VBox([*widgets.values(), image, words])
    # Viewers without a kernel fall back on the picture.
    still = {"image/svg+xml": picture(drawing, "svg").decode("utf-8")}
    emit("figure", widget_bundle(box, caption.format(**first)) | still, caption=caption.format(**first))
