"""What an editor, a type checker and IPython's help know of the package."""

import inspect
import os
import re
import subprocess
import sys
import typing
import warnings
import zipfile

import pytest
from helpers import ROOT
from IPython.core.completer import provisionalcompleter
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import lcteach as lt
from lcteach.show import outputs
from lcteach.study.settings import KEYS

EXPORTS = {name: getattr(lt, name) for name in lt.__all__}
METHODS = {
    f"{name}.{member}": method
    for name, kind in EXPORTS.items()
    if inspect.isclass(kind)
    for member, method in vars(kind).items()
}
SPELT_OUT = {
    name: function
    for name, function in (EXPORTS | METHODS).items()
    if inspect.isfunction(function) and hasattr(function, "__signature__")
}


def test_all_that_the_package_imports_is_exported():
    public = {name for name in dir(lt) if name[0] != "_" and not inspect.ismodule(getattr(lt, name))}
    assert public - {"TYPE_CHECKING"} == set(lt.__all__)


@pytest.mark.parametrize("name", SPELT_OUT)
def test_typed_keywords_agree_with_the_signature_that_they_mirror(name):
    function = SPELT_OUT[name]
    shown = inspect.signature(function).parameters
    passed_on = {key: one.annotation for key, one in shown.items() if key not in function.__annotations__}
    passed_on.pop("self", None)
    (unpacked,) = [hint for key, hint in function.__annotations__.items() if key not in [*shown, "return"]]
    (keywords,) = typing.get_args(unpacked)
    if set(passed_on) == set(KEYS):  # a study converts its settings from text, so any value may be given
        passed_on = dict.fromkeys(KEYS, object)
    assert typing.get_type_hints(keywords) == passed_on and not keywords.__required_keys__


@pytest.fixture
def shell(tmp_path):
    config = Config({"HistoryManager": {"enabled": False}})
    main = sys.modules["__main__"]
    yield InteractiveShell(config=config, ipython_dir=str(tmp_path), user_ns={"lt": lt})
    sys.modules["__main__"] = main


def test_help_on_a_study_explains_it_before_it_lists_the_settings(shell):
    text = re.sub(r"\x1b\[[\d;]*m", "", shell.object_inspect_text("lt.Study"))
    assert "The settings of an analysis" in "\n".join(text.splitlines()[:8])
    assert all(text.index(f"\n{name}: {key.meaning}") > text.index(">>>") for name, key in KEYS.items())


@pytest.mark.parametrize("use_jedi", [True, False])
def test_tab_completes_a_studys_keys_in_a_chapter(shell, monkeypatch, use_jedi):
    monkeypatch.setattr(outputs, "get_ipython", lambda: shell)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)  # show.begin replaces it
    shell.Completer.use_jedi = use_jedi
    for _ in range(2):
        outputs.begin(lt.Study())
    assert len(shell.Completer.custom_matchers) == 1
    typed = "lt.Study(valuation_d"
    with provisionalcompleter():
        offered = [one.text for one in shell.Completer.completions(typed, len(typed))]
    assert offered == ["valuation_date="]


CORRECT = """import lcteach as lt
from lcteach import show

fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)), "M7", clip_cohorts=3)
projection = lt.project(fit, lookback=10)
value: float = lt.annuity(projection, age=65, year=2013)
projection.plot().savefig("rates.png")
show.figure(show.parameters(fit), "The parameters.")
study = lt.Study(interest="3%")
value = study.annuity(study.project(jump_off="observed"), deferment=5)
words, value, payments = lt.account(lt.Liabilities(study), row=2)
"""
MISTAKES = {
    "lt.Studdy()": 'has no attribute "Studdy"',
    "lt.project(fit, lookbak=10)": 'Unexpected keyword argument "lookbak"',
    "lt.project(fit, lookback='ten')": 'Argument "lookback"',
    "lt.Study(intrest=0.03)": 'Unexpected keyword argument "intrest"',
}


@pytest.mark.slow
def test_mypy_checks_a_users_program_against_the_wheel(tmp_path):
    pytest.importorskip("mypy")
    clean = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "MYPYPATH")}
    build = [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT]
    subprocess.run(build, check=True, env=clean)
    site, work = tmp_path / "site", tmp_path / "work"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    work.mkdir()
    (work / "correct.py").write_text(CORRECT, encoding="utf-8")
    (work / "wrong.py").write_text(CORRECT + "\n".join(MISTAKES), encoding="utf-8")

    # mypy treats PYTHONPATH as installed packages, whose types it reads only if they have a py.typed.
    assert (site / "lcteach" / "py.typed").is_file()
    command = [sys.executable, "-m", "mypy", "--strict", "correct.py", "wrong.py"]
    environment = clean | {"PYTHONPATH": str(site)}
    said = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True).stdout
    errors = [line for line in said.splitlines() if ": error:" in line]
    assert len(errors) == len(MISTAKES), said
    for error, expected in zip(errors, MISTAKES.values(), strict=True):
        assert error.startswith("wrong.py") and expected in error, said
