"""Runs a report's notebooks in the test's own process, with no kernel to start and no figure to draw.

All else is the command's own code. A cell's last expression is not shown, as it would be in a kernel.
"""

import contextlib
import io
import sys
import threading
import warnings

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell, new_output

from lcteach.show import outputs

_ONE_AT_A_TIME = threading.Lock()
_BLANK = b'<svg xmlns="http://www.w3.org/2000/svg" width="660" height="220"/>'


def _to_stderr(message, category, filename, lineno, file=None, line=None):
    print(warnings.formatwarning(message, category, filename, lineno), file=sys.stderr)


def _run(cell, names, patch):
    def display(data, metadata, raw):
        cell.outputs.append(new_output("display_data", data, metadata=metadata))

    cell.outputs, streams = [], {"stdout": io.StringIO(), "stderr": io.StringIO()}
    patch.setattr(outputs, "display", display)
    with contextlib.redirect_stdout(streams["stdout"]), contextlib.redirect_stderr(streams["stderr"]):
        exec(cell.source, names)
    for name, stream in streams.items():
        if stream.getvalue():
            cell.outputs.append(new_output("stream", name=name, text=stream.getvalue()))


def _execute_notebook(source, target, parameters, **_):
    notebook, names = nbformat.read(source, 4), {}
    tags = [cell.metadata.get("tags", ()) for cell in notebook.cells]
    notebook.cells = [
        cell for cell, own in zip(notebook.cells, tags, strict=True) if "injected-parameters" not in own
    ]
    given = new_code_cell(
        f"study_file = {parameters['study_file']!r}", metadata={"tags": ["injected-parameters"]}
    )
    notebook.cells.insert(next((i + 1 for i, own in enumerate(tags) if "parameters" in own), 0), given)
    with _ONE_AT_A_TIME, pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="default"):
        warnings.showwarning = _to_stderr
        patch.setenv("LCTEACH_REPORT", "1")
        patch.setattr(outputs, "get_ipython", object)
        patch.setattr(outputs, "picture", lambda drawing, kind: _BLANK)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                _run(cell, names, patch)
    notebook.metadata["papermill"] = {}
    nbformat.write(notebook, target)


def install(patch):
    patch.setattr(papermill, "execute_notebook", _execute_notebook)
