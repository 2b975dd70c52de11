"""Write reference.md from the docstrings: python docs/make_reference.py"""

import inspect
from pathlib import Path

import lcteach
from lcteach import show

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Reference

Every exported name, from its docstring by `docs/make_reference.py`.
`help(lt.fit)`, or `lt.fit?` in a notebook, explains each argument and gives an example.
"""


def row(name, value):
    if inspect.isfunction(value):
        arguments = inspect.signature(value).parameters.values()
        needed = [one.name for one in arguments if one.default is one.empty and one.kind < one.VAR_POSITIONAL]
        name += f"({', '.join(needed + ['...'] * (len(needed) < len(arguments)))})"
    said = "The regulatory constants, each with its source." if name == "RULES" else inspect.getdoc(value)
    first = " ".join(said.split("\n\n")[0].split()).replace("|", "\\|")
    return f"| `{name}` | {first} |\n"


def reference():
    text = INTRODUCTION
    for package in (lcteach, show):
        text += f"\n## `{package.__name__}`\n\n| Name | Does |\n|---|---|\n"
        text += "".join(row(name, getattr(package, name)) for name in sorted(package.__all__, key=str.lower))
    return text


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
