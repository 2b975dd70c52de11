"""The cells of a student's copy that hide an exercise's check and its solution."""

import ast
import base64
import inspect
import json
import zlib

from IPython.display import Markdown, display

from lcteach.show.outputs import at_the_controls, emit, widget_bundle


class NotRunYet(NameError):
    """A check needs something that an earlier cell makes."""

    def _render_traceback_(self) -> list[str]:
        """Jupyter shows this line in place of a traceback through the sealed text."""
        return [str(self)]


def seal(check: str, solution: str, discussion: str) -> str:
    """Pack an exercise's code and its discussion into text for `sealed`, unreadable at a glance."""
    packed = zlib.compress(json.dumps([check, solution, discussion]).encode("ascii"), 9)
    return base64.b64encode(packed).decode("ascii")


def sealed(packed: str) -> object:
    """Run an exercise's check, and offer its worked solution. `lcteach init --student` writes these calls.

    packed: the check and the solution, encoded. That hides them from the eye, but is no encryption.
    Returns the check's marks.

    >>> answer = 4
    >>> show.sealed("eNqLVirOyC/XS85ITc7WSMwrLk8t0lEw0VTSUVAC41gAuKgJaw==")
    Correct.
    """
    check, solution, discussion = json.loads(zlib.decompress(base64.b64decode(packed)))
    names = inspect.stack(0)[1].frame.f_globals
    marks = _run(check, names)
    if solution + discussion and at_the_controls():
        _offer(solution, discussion, names)
    return marks


def _run(code: str, names: dict[str, object]) -> object:
    """Run code as a cell would, but on a copy of the names, so that it leaves no answer behind."""
    body, names = ast.parse(code).body, dict(names)
    last = body.pop() if body and isinstance(body[-1], ast.Expr) else None
    try:
        exec(compile(ast.Module(body, []), "<check>", "exec"), names)
        return eval(compile(ast.unparse(last), "<check>", "eval"), names) if last else None
    except NameError as error:
        raise NotRunYet(
            f"This cell needs `{error.name}`, which a cell above makes. "
            "Choose Run > Run All Above Selected Cell, and then run this cell again."
        ) from None


def _offer(solution: str, discussion: str, names: dict[str, object]) -> None:
    """Show a button that reveals the `solution`, and any `discussion` of what the solution shows."""
    import ipywidgets

    words = "Show a worked discussion" if discussion else "Show the solution"
    button, shown = ipywidgets.Button(description=words, layout={"width": "auto"}), ipywidgets.Output()

    def reveal(_: object) -> None:
        if button.disabled:  # the second click of a double click was already on its way
            return
        button.disabled = True
        with shown:
            display(Markdown(f"```python\n{solution}\n```"))
            if discussion:  # it speaks of what the code shows
                _run(solution, names)
                display(Markdown(discussion))

    button.on_click(reveal)
    box = ipywidgets.VBox([ipywidgets.HBox([button]), shown])
    emit("solution", widget_bundle(box, "In JupyterLab, a button here shows the solution."))
