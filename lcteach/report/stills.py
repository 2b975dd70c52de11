"""A Jupyter server extension that saves stills in place of the kit's widgets. `lcteach lab` loads it.

A widget lives in the kernel. Saved as it is, it would read "model not found" the next day.
"""

from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"
REMINDER = "To use the controls here, choose Run > Run All Above Selected Cell, and then run this cell."


def keep_stills(model: dict[str, Any], **_: object) -> None:
    """Change a notebook that is about to be saved. The notebook that is open keeps its widgets."""
    if model.get("type") != "notebook" or not model.get("content"):
        return
    for cell in model["content"].get("cells", ()):
        if any(map(_is_ours, cell.get("outputs", ()))):
            kept = [still for output in cell["outputs"] if (still := _still(output))]
            cell["outputs"] = [*kept, _display({"text/plain": REMINDER})]


def _is_ours(output: dict[str, Any]) -> bool:
    return WIDGET in output.get("data", {}) and "lcteach" in output.get("metadata", {})


def _still(output: dict[str, Any]) -> dict[str, Any] | None:
    """The output without its widget, or None if it has no picture to show instead."""
    if not _is_ours(output):
        return output
    data = {kind: content for kind, content in output["data"].items() if kind != WIDGET}
    return _display(data) if "image/svg+xml" in data else None


def _display(data: dict[str, object]) -> dict[str, Any]:
    return {"output_type": "display_data", "data": data, "metadata": {}}


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    server.contents_manager.register_pre_save_hook(keep_stills)  # beside any hook of the user's own
