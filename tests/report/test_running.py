"""What can go wrong around a report: programs, folders and line endings."""

import os
import shutil
import subprocess

import pypandoc
import pytest
from helpers import COMMAND, contents, lcteach, tiny

import lcteach as lt
from lcteach import kit
from lcteach.cli import run
from lcteach.errors import ReportError
from lcteach.inputs import examples
from lcteach.report import programs


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny(tmp_path, "open('ran', 'w').close()")
    programs.pandoc.cache_clear()
    yield
    programs.pandoc.cache_clear()


@pytest.mark.skipif(os.name != "posix", reason="it makes a program that cannot run")
def test_a_pandoc_for_another_processor(tmp_path, monkeypatch, capsys):
    working = programs.pandoc()
    (tmp_path / "files").mkdir()
    (tmp_path / "files" / "pandoc").write_bytes(b"\xcf\xfa\xed\xfe")
    (tmp_path / "files" / "pandoc").chmod(0o755)
    monkeypatch.setattr(pypandoc, "__file__", str(tmp_path / "__init__.py"))
    monkeypatch.setenv("PATH", str(tmp_path))
    programs.pandoc.cache_clear()
    assert run(["report"]) == 1 and "brew install pandoc" in capsys.readouterr().err
    assert not (tmp_path / "ran").exists()
    (tmp_path / "pandoc").symlink_to(working)
    assert programs.pandoc() == str(tmp_path / "pandoc")


def test_an_open_pdf_stops_the_run_early_and_a_finished_run_is_kept(command, tmp_path, monkeypatch, capsys):
    command("report")
    (tmp_path / "ran").unlink()
    before = contents(tmp_path / "report")

    def locked(call):
        def guarded(path, *rest, **more):
            if str(path) == str(tmp_path / "report" / "report.pdf"):
                raise PermissionError(13, "in use")
            return call(path, *rest, **more)

        return guarded

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", locked(os.open))
        assert run(["report"]) == 2 and "close it" in capsys.readouterr().err
    assert not (tmp_path / "ran").exists()
    with monkeypatch.context() as patch:  # opened while the notebooks ran
        patch.setattr(os, "replace", locked(os.replace))
        assert run(["report"]) == 1 and "report-finished" in capsys.readouterr().err
    assert contents(tmp_path / "report") == before and run(["verify", "report-finished"]) == 0


def test_results_outlast_a_failure_to_typeset(command, tmp_path, monkeypatch):
    def failing(*_):
        raise ReportError("no")

    monkeypatch.setattr("lcteach.report.render.render", failing)
    assert run(["report"]) == 1 and (tmp_path / "report-untypeset" / "results.json").is_file()


@pytest.mark.slow
def test_a_killed_runs_folder_is_cleared_and_any_name_will_do(tmp_path):
    out = "Q4 {draft} [1]/report"
    tiny(tmp_path, "import os, psutil\npsutil.Process(os.getppid()).kill()\nos._exit(0)")
    subprocess.run([*COMMAND, "report", "--out", out], check=False)
    (left,) = (tmp_path / out).parent.iterdir()
    assert left.stat().st_mode == left.parent.stat().st_mode
    tiny(tmp_path, "1")
    assert "%|" not in lcteach(tmp_path, "report", "--out", out)
    assert list(left.parent.iterdir()) == [tmp_path / out]


def test_the_examples_line_endings_do_not_matter(command, tmp_path, monkeypatch):
    assert run(["report"]) == 0
    for path in shutil.copytree(kit.DATA, tmp_path / "data").glob("*.csv"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    for module in (kit, examples):
        monkeypatch.setattr(module, "DATA", tmp_path / "data")
    assert run(["verify", "report"]) == 0


def test_a_folder_verifies_after_git_has_changed_its_line_endings(command, tmp_path):
    tiny(tmp_path, "print(1)")
    command("report")
    for file in (tmp_path / "report").rglob("*"):
        if file.suffix in (".json", ".yaml", ".html", ".ipynb"):
            file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    command("verify", "report")
    (results := tmp_path / "report" / "results.json").write_bytes(results.read_bytes() + b" ")
    assert "results.json" in command("verify", "report", status=1)


@pytest.mark.skipif(os.name == "nt", reason="a link needs privileges on Windows")
def test_a_study_behind_a_link_finds_the_book_beside_its_real_folder(tmp_path):
    (real := tmp_path / "deep" / "study").mkdir(parents=True)
    (real.parent / "book.csv").write_text("age,amount\n70,100\n", encoding="utf-8")
    (real / "study.yaml").write_text("ages: [60, 89]\nmodel_points: ../book.csv\n", encoding="utf-8")
    (tmp_path / "link").symlink_to(real)
    assert lt.Study(tmp_path / "link" / "study.yaml").book["amount"].sum() == 100


def test_kernels_start_where_pyzmq_lacks_curve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("zmq.has", lambda feature: feature != "curve")
    tiny(tmp_path, "print(1)")
    assert run(["report"]) == 0
