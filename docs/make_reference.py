"""Write the pages that come from the code: python docs/make_reference.py"""

import inspect
import re
from pathlib import Path

import lcteach
from lcteach import show
from lcteach.study.settings import KEYS, Stage, keys_of

DOCS = Path(__file__).parent
EVERYDAY = """example read check fit residuals compare blend project life_table life_expectancy annuity
bootstrap simulate backtest read_table read_model_points experience credibility value_book value_at_risk
Study Liabilities"""
REFERENCE = """# Reference

Every exported name, from its docstring by `docs/make_reference.py`.
`help(lt.fit)`, or `lt.fit?` in a notebook, explains each argument and gives an example.
The functions that present the report's sections have [their own page](sections.md).

## To begin with

The lessons and most analyses need only these, from `import lcteach as lt`.

{everyday}
## The rest of `lcteach`

{others}
## `lcteach.show`

Figures, tables and words for [your own cells](reports.md#your-own-cells-and-chapters),
and the marking of exercises.

{outputs}"""
SECTIONS = """# Sections of the report

Each of these functions in `lcteach.show` presents one result: its table or figure, sentences, warnings and
entries in `results.json`. The notebooks show them in use.
This page comes from their docstrings, by `docs/make_reference.py`.
"""


def row(name, value):
    if inspect.isfunction(value):
        arguments = inspect.signature(value).parameters.values()
        needed = [one.name for one in arguments if one.default is one.empty and one.kind < one.VAR_POSITIONAL]
        name += f"({', '.join(needed + ['...'] * (len(needed) < len(arguments)))})"
    said = "The regulatory constants, each with its source." if name == "RULES" else inspect.getdoc(value)
    first = " ".join(said.split("\n\n")[0].split()).replace("|", "\\|")
    return f"| `{name}` | {first} |\n"


def listed(package, names):
    return "| Name | Does |\n|---|---|\n" + "".join(row(name, getattr(package, name)) for name in names)


def module_of(name):
    return inspect.getmodule(getattr(show, name))


def is_section(name):
    return ".sections." in module_of(name).__name__


def reference():
    everyday = EVERYDAY.split()
    others = sorted(set(lcteach.__all__) - set(everyday), key=lambda name: (name.lower(), name))
    outputs = sorted((name for name in show.__all__ if not is_section(name)), key=str.lower)
    return REFERENCE.format(
        everyday=listed(lcteach, everyday), others=listed(lcteach, others), outputs=listed(show, outputs)
    )


def sections():
    text, names = SECTIONS, sorted(filter(is_section, show.__all__))
    for module in sorted(set(map(module_of, names)), key=lambda module: module.__doc__):
        own = [name for name in names if module_of(name) is module]
        text += f"\n## {module.__doc__.rstrip('.')}\n\n{listed(show, own)}"
    return text


def setting(name):
    key = KEYS[name]
    default = str(key.default).lower() if isinstance(key.default, bool) else key.default
    default = list(default) or None if isinstance(default, tuple) else default
    choices = f". One of {', '.join(key.choices)}" if key.choices else ""
    return f"| `{name}` | {'' if default is None else default} | {key.meaning}{choices} |\n".replace(
        "*", "\\*"
    )


def settings():
    """The page as it is, with a new table under each comment that names some stages."""

    def table(found):
        keys = keys_of(*map(Stage, found[2].split()))
        return f"{found[1]}\n| Key | Default | Meaning |\n|---|---|---|\n{''.join(map(setting, keys))}"

    page = (DOCS / "settings.md").read_text(encoding="utf-8")
    return re.sub(r"(<!-- keys: (.*) -->\n)(\n(\|.*\n)+)?", table, page)


PAGES = {"reference.md": reference, "sections.md": sections, "settings.md": settings}

if __name__ == "__main__":
    for name, make in PAGES.items():
        (DOCS / name).write_text(make(), encoding="utf-8")
