"""The rules that docs/architecture.md gives for the package's modules."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from helpers import ROOT


def test_importing_the_kit_leaves_the_slow_libraries_for_later():
    program = "import sys, lcteach; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"pydantic", "tqdm", "matplotlib", "statsmodels", "openpyxl"} & set(loaded.split())


def test_no_two_modules_share_a_name():
    names = [path.stem for path in (ROOT / "lcteach").rglob("*.py") if path.stem != "__init__"]
    assert sorted(names) == sorted(set(names))


def test_no_module_uses_anothers_private_members():
    for path in (ROOT / "lcteach").rglob("*.py"):
        defined, used = {"_replace"}, set()  # a named tuple's public method
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                defined.add(node.name)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                defined.add(node.target.id)
            elif isinstance(node, ast.Attribute):
                own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
                (defined if own else used).add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                used |= {alias.name for alias in node.names}
        assert not {name for name in used - defined if re.fullmatch(r"_[^_].*[^_]", name)}, path


LAYERS = ["inputs", "actuarial", "models", "forecast", "assess", "study", "show", "report"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "lcteach").rglob("*.py")
}


def imports_of(path):
    """Every module that a file imports, inside a function or for type checking too."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in MODULES else node.module)
    return found


def test_imports_run_one_way_and_the_numerical_layers_draw_nothing():
    for i, layer in enumerate(LAYERS):
        banned = [f"lcteach.{later}" for later in LAYERS[i + 1 :]]
        if i < LAYERS.index("show"):
            banned += ["matplotlib", "IPython", "ipywidgets"]
        for path in (ROOT / "lcteach" / layer).rglob("*.py"):
            assert not [name for name in imports_of(path) if name.startswith(tuple(banned))], path


def test_no_modules_import_each_other_in_a_circle():
    modules = {name: path for name, path in MODULES.items() if path.stem != "__init__"}
    graph = {name: imports_of(path) & set(modules) for name, path in modules.items()}
    # `plot()` is the one way back up, and it imports only when it is called.
    assert graph.pop("lcteach.display") == {"lcteach.show.plots"}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(modules)


def test_every_library_that_is_imported_is_declared():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {"lcteach", "distributed", *map(plain, project["dependencies"])}  # Dask is an extra
    imported = {name.partition(".")[0] for path in MODULES.values() for name in imports_of(path)}
    providers = packages_distributions() | {"lcteach": ["lcteach"]}
    for name in imported - sys.stdlib_module_names:
        assert declared & set(map(plain, providers[name])), name
