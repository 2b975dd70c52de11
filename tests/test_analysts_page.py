"""The analyst's page, followed from top to bottom: its commands run, and print what it shows."""

import re
import runpy
import shlex

import pytest
import yaml
from helpers import ROOT, html_of, pdf_text, read_json

from lcteach.cli import run

BLOCKS = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / "docs" / "for-analysts.md").read_text("utf-8"))


def assumption_in(folder):
    figure = next(one for one in html_of(folder)("figure") if "mortality in brief" in one.figcaption.text)
    return [[cell.text for cell in row(class_="number")] for row in figure.tbody("tr")]


@pytest.mark.slow
def test_the_worked_case(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    study, said = tmp_path / "scheme" / "study.yaml", ""
    for kind, block in BLOCKS:
        if block.startswith("python "):
            runpy.run_path(str(ROOT / "docs" / "example_extracts.py"), run_name="__main__")
        elif kind == "sh":
            for line in block.splitlines():
                status, said = run(shlex.split(line)[1:]), "".join(capsys.readouterr())
                assert status == (2 if "init" in line and "set_aside" not in line else 0), said
        elif kind == "yaml":
            settings = yaml.safe_load(study.read_text("utf-8")) | yaml.safe_load(block)
            study.write_text(yaml.safe_dump(settings), "utf-8")
        elif kind == "csv":
            assert (tmp_path / "extract-2012.csv").read_text("utf-8").startswith(block)
        else:
            assert re.search(".*".join(map(re.escape, block.split("..."))), said, re.DOTALL), said
    assert len((tmp_path / "queries.csv").read_text("utf-8").splitlines()) == 3
    for year in ("2012", "2013"):
        assert "Not stated" not in " ".join(pdf_text(tmp_path / year))
        assert not [
            text for text in read_json(tmp_path / year / "results.json")["warnings"] if "checked" in text
        ]
    assert "Analysis of change" in pdf_text(tmp_path / "2013")[0]
    # Last time's column of the assumption is what last time's report printed.
    then, now = (assumption_in(tmp_path / year) for year in ("2012", "2013"))
    assert [row[-2:] for row in now] == then and len(then) == 4
    assert "2013.00 to 2013.50" in html_of(tmp_path / "2013").get_text()
