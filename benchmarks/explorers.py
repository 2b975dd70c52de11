"""Each explorer's redraw, against drawing one plain matplotlib line chart.

The notebooks are run here as in JupyterLab, and every control is moved. The browser's part is not timed.
"""

import gc
import io
import tempfile
import time
from contextlib import chdir
from html import unescape

import common  # noqa: F401
import ipywidgets
import nbformat
import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from matplotlib.figure import Figure

from lcteach import kit

MOVES = 6  # of each control


def plain_chart():
    figure = Figure()
    figure.add_subplot().plot(np.arange(50), np.sqrt(np.arange(50)))
    figure.savefig(io.BytesIO(), format="png")


def timed(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def redraw(controls):
    """For the slowest control, the median over moves to new values; a plain chart is drawn between them."""
    found = []
    gc.freeze()  # or a sweep of all seven notebooks' objects would fall at random on one side of a ratio
    for control in controls:
        first, others = control.index, [i for i in range(len(control.options)) if i != control.index]
        places = [others[i] for i in np.unique(np.linspace(0, len(others) - 1, MOVES).astype(int))]
        pairs = [(timed(setattr, control, "index", i), timed(plain_chart)) for i in [*places, first]]
        found.append((np.median([a / b for a, b in pairs]), np.median(pairs, 0)[0]))
    return max(found)


def main():
    shell, boxes, ratios = InteractiveShell.instance(), [], []
    ipywidgets.Widget.on_widget_constructed(boxes.append)
    plain_chart()
    for path in sorted(kit.NOTEBOOKS.glob("*.ipynb")):
        for cell in nbformat.read(path, 4).cells:
            if cell.cell_type != "code":
                continue
            boxes.clear()
            with capture_output():
                shell.run_cell(cell.source).raise_error()
            for box in [box for box in boxes if isinstance(box, ipywidgets.VBox)]:
                if any(isinstance(child, ipywidgets.Image) for child in box.children):
                    *controls, _, caption = box.children
                    ratio, taken = redraw(controls)
                    ratios.append(ratio)
                    words = unescape(caption.value.split("<i>")[1].split("</i>")[0])[:70]
                    print(f"{path.stem[:2]} {1000 * taken:4.0f} ms = {ratio:4.1f} x {words}", flush=True)
    print(f"{len(ratios)} explorers: median {np.median(ratios):.1f}, slowest {max(ratios):.1f} (at most 3)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        main()
