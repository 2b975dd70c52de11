"""Figures with sliders in JupyterLab, and still in a report."""

from collections.abc import Callable, Iterable, Mapping
from types import FunctionType
from typing import Any

from matplotlib.figure import Figure

from lcteach import InputError
from lcteach.display import escaped
from lcteach.show.charts import picture, redrawn
from lcteach.show.outputs import at_the_controls, caption_html, emit, figure, widget_bundle
from lcteach.show.sexes import Each, apart, each, marked

LOOK = {"style": {"description_width": "17em"}, "layout": {"width": "42em", "max_width": "95%"}}
Value = float | str
Control = tuple[Iterable[Value], Value] | tuple[Iterable[Value], Value, str]


def explore(
    draw: Each[Callable[..., Figure]],
    caption: str,
    *,
    in_print: Mapping[str, Value] | None = None,
    **controls: Control,
) -> None:
    """Show a figure with sliders in JupyterLab, and a still one in a report.

    draw: a function that takes each control's value as a keyword, and returns a figure.
    caption: may name the values, as in "{age}".
    in_print: values for the still figure, if the starting values would not make its point.
    controls: for each keyword, (choices, starting value) or (choices, starting value, label).
        Numbers get a slider, and words get a menu.

    >>> def at(age):
    ...     return show.chart(show.Panel("m", lines=study.fit.m.loc[age]))
    >>> show.explore(at, "Rates at {age}.", age=(range(60, 90), 65, "Age of the men"))
    Figure: Rates at 65.
    """
    first = {name: control[1] for name, control in controls.items()}
    if not at_the_controls():
        printed = {**first, **(in_print or {})}
        figure(each(draw).map(lambda function: function(**printed)), caption.format(**printed))
        return
    for (function,) in apart(draw):
        _with_controls(_as_it_stands(function), marked(caption), controls)


def _as_it_stands(draw: Callable[..., Figure]) -> Callable[..., Figure]:
    """A notebook's function, kept on the notebook's names as they are now: a later cell may reuse one."""
    if not isinstance(draw, FunctionType) or draw.__globals__.get("__name__") != "__main__":
        return draw
    live, kept = draw.__globals__, dict(draw.__globals__)

    def rebound(function: FunctionType) -> FunctionType:
        copy = FunctionType(function.__code__, kept, None, function.__defaults__, function.__closure__)
        copy.__kwdefaults__ = function.__kwdefaults__
        return copy

    for name, value in live.items():
        if isinstance(value, FunctionType) and value.__globals__ is live:  # `draw` may call it
            kept[name] = rebound(value)
    return rebound(draw)


def _with_controls(draw: Callable[..., Figure], caption: str, controls: Mapping[str, Control]) -> None:
    """Show a widget for each of the `controls`, over a picture that is redrawn when one moves."""
    import ipywidgets

    first = {name: control[1] for name, control in controls.items()}
    drawing = draw(**first)
    layouts: dict[object, list[Any]] = {}
    widgets = {}
    for name, (choices, value, *label) in controls.items():
        look = {
            "description": label[0] if label else name.replace("_", " ").capitalize(),
            "value": value,
            **LOOK,
        }
        if isinstance(value, str):
            widgets[name] = ipywidgets.Dropdown(options=list(choices), **look)
        else:
            widgets[name] = ipywidgets.SelectionSlider(
                options=sorted({*choices, value}), continuous_update=False, **look
            )
    image = ipywidgets.Image(value=redrawn(drawing, layouts), format="png", width=680)
    words = ipywidgets.HTML(caption_html("Figure", caption.format(**first)))

    def redraw(_: object) -> None:
        values = {name: widget.value for name, widget in widgets.items()}
        try:
            image.value = redrawn(draw(**values), layouts)
            words.value = caption_html("Figure", caption.format(**values))
        except Exception as error:  # Jupyter would show it only in its log
            why = error if isinstance(error, InputError) else f"{error!r}. Run the cells above again."
            words.value = f"<b>Not redrawn:</b> {escaped(why)}"

    for widget in widgets.values():
        widget.observe(redraw, "value")
    box = ipywidgets.VBox([*widgets.values(), image, words])
    # Viewers without a kernel fall back on the picture.
    still = {"image/svg+xml": picture(drawing, "svg").decode("utf-8")}
    emit("figure", widget_bundle(box, caption.format(**first)) | still, caption=caption.format(**first))
