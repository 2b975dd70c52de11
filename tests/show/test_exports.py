"""The names that `show` exports are written out, so that an editor can follow them."""

import importlib
import inspect
import pkgutil

from lcteach import show
from lcteach.show import sections


def test_every_section_is_exported():
    chapters = [found.name for found in pkgutil.iter_modules(sections.__path__) if found.name[:3] == "on_"]
    defined = {}
    for chapter in chapters:
        module = importlib.import_module(f"{sections.__name__}.{chapter}")
        for name, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and not name.startswith("_"):
                defined[name] = function
    assert "provenance" in defined
    assert set(defined) <= set(show.__all__)
    assert {name: getattr(show, name) for name in defined} == defined


def test_all_lists_exactly_what_is_imported():
    imported = [name for name, value in vars(show).items() if callable(value) and not name.startswith("_")]
    assert sorted(imported) == sorted(show.__all__)
