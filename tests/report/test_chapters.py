"""Which notebooks make up a report, and in what order."""

import nbformat

import lcteach as lt
from lcteach.report.chapters import chapters_of


def test_chapters_follow_their_numbers_and_not_their_spelling(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1")])
    for name in ("10_last", "8_second", "09_third", "07_first"):
        nbformat.write(notebook, tmp_path / f"{name}.ipynb")
    assert [chapter.number for chapter in chapters_of(lt.Study(), tmp_path, None)] == [7, 8, 9, 10]
