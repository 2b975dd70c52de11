"""Describes the kept interface. Run at a release, it prints the record that later releases are tested on."""

import dataclasses
import inspect
import json

import lcteach
from lcteach import cli, show


def arguments(function):
    """Name, kind and default of each argument; a default that is not plain data is only noted."""
    found = []
    for p in inspect.signature(function).parameters.values():
        plain = isinstance(p.default, str | int | float | tuple | None)
        default = "required" if p.default is p.empty else repr(p.default) if plain else "optional"
        found.append(f"{p.name} {p.kind.name} {default}")
    return found


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = dir(Exception)
    return sorted({name for name in [*dir(kind), *fields] if name[0] != "_" and name not in inherited})


def names():
    found = {}
    for module in (lcteach, show):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(value) if inspect.isfunction(value) else None
            if inspect.isclass(value) and not issubclass(value, Exception):
                # A Study's own signature is short, for its help. Its __init__ names every key.
                found[path] = arguments(value.__init__)[1:] if value is lcteach.Study else arguments(value)
                if any(argument[0] == "_" for argument in found[path]):  # only the package can make one
                    found[path] = None
                for member in members(value):
                    method = getattr(value, member, None)
                    found[f"{path}.{member}"] = arguments(method) if inspect.isfunction(method) else None
    return found


def flags():
    commands = cli._parser()._subparsers._group_actions[0].choices
    return {
        name: {
            flag: action.nargs for action in sub._actions for flag in action.option_strings or [action.dest]
        }
        for name, sub in commands.items()
    }


def keys():
    return type(lcteach.Study().settings)().model_dump(mode="json")


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags(), "keys": keys()}
    lines = [
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in entries.items()) + "\n}"
        for part, entries in parts.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
