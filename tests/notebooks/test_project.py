"""The closing project: every student's scheme can be mended from what they are given, and is marked."""

import base64
import json
import re
import zlib

import nbformat
import numpy as np
import pytest

from lcteach import kit
from lcteach.cli import run
from lcteach.show.sealed_cells import _run

PROJECT = nbformat.read(kit.NOTEBOOKS / "99_project.ipynb", 4)

# What a careful student might do, from the file, the accounts and the bank's list alone.
REPAIR = """
def totals(file):
    alive = 1 - file["died"]
    paid = file.assign(lives=alive, pensions=alive * file["generated_amount"])
    return paid.groupby(["status", "sex"])[["lives", "pensions", "died"]].sum()


def repairs(file):
    yield file.drop_duplicates(list(file)[1:])
    dates = file["id"].map(scheme.stopped.set_index("id")["exit"])
    yield file.assign(exit=dates.fillna(file["exit"]), died=file["died"].mask(dates.notna(), 1))
    for year in range(2004, 2013):
        new = (file["status"] == "pensioner") & (file["entry"] >= year)
        yield file.assign(generated_amount=file["generated_amount"] * np.where(new, 12, 1))
        yield file.assign(sex=file["sex"].mask(new, file["sex"].map({"male": "female", "female": "male"})))


(mended,) = [file for file in repairs(members) if np.allclose(totals(file), scheme.accounts, rtol=1e-5)]
rows_wrong = len(members) - int((members.loc[mended.index] == mended).all(axis=1).sum())
"""


def cell(notebook, start):
    return next(one for one in notebook.cells if one.source.startswith(start))


@pytest.fixture(scope="module")
def handed_out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert run(["init", str(folder), "--student"]) == 0
    return nbformat.read(folder / "notebooks" / "99_project.ipynb", 4)


@pytest.fixture(scope="module")
def lecturers():
    names = {"student_number": "0"}
    for start in ("import tempfile", "# Generates your"):
        exec(cell(PROJECT, start).source, names)
    return names


@pytest.mark.slow
def test_each_fault_is_found_by_the_reconciliation_alone(lecturers):
    faults, surplus, cheap = set(), set(), set()
    for number in ("0", "1", "3", "4"):
        given, truth = lecturers["generate"](number)
        names = {"np": np, "members": given["members"], "scheme": lecturers["SimpleNamespace"](**given)}
        exec(REPAIR, names)
        assert names["rows_wrong"] == truth.wrong > 100
        valuation = lecturers["valued"](truth.records, **lecturers["RECOMMENDED"]).valuation()
        faults.add(re.sub(r"\d", "", truth.fault))
        surplus.add(1e6 * given["assets"] > valuation.best_estimate)
        cheap.add(1e6 * given["offer"] < valuation.best_estimate + valuation.risk_margin("2013-01-01"))
    assert len(faults) == 4 and surplus == cheap == {True, False}


def marks_for(check, **names):
    """What an exercise's check cell returns: None for full marks."""
    return _run(cell(PROJECT, f"# Run this cell to check exercise {check}").source, names)


@pytest.mark.parametrize(
    "numbers",
    [
        [20261033],
        *(pytest.param(range(k, k + 25), marks=pytest.mark.slow) for k in range(20261000, 20261100, 25)),
    ],
)
def test_no_slip_is_marked_right_for_any_student(lecturers, numbers):
    for number in numbers:
        members, truth, _ = lecturers["drawn"](number)
        books = {id(file): lecturers["valued"](file) for file in (truth.records, members)}
        true, sent = (book.best_estimate / 1e6 for book in books.values())
        men = [book.best_estimate_by("sex").loc["male", "best estimate"] / 1e6 for book in books.values()]
        names = lecturers | {
            "scheme": lecturers["SimpleNamespace"](members=members, _truth=lambda truth=truth: truth),
            "valued": lambda file, books=books: books[id(file)],
        }
        shuffled = truth.records.sample(frac=1, random_state=0)
        assert marks_for("P.1", **names, mended=shuffled, rows_wrong=truth.wrong) is None
        assert marks_for("P.1", **names, mended=members, rows_wrong=truth.wrong) == 0
        for count in (truth.wrong + 1, *truth.slips.values()):
            assert marks_for("P.1", **names, mended=shuffled, rows_wrong=count) is not None
        assert marks_for("P.2", **names, men=round(men[0], 1)) is None
        for slip in (men[1], float(f"{men[1]:.3g}"), true):
            assert marks_for("P.2", **names, men=slip) is not None, number
        assert marks_for("P.3", **names, misstated=float(f"{sent - true:.3g}")) is None
        for slip in (0, true - sent, 1e6 * (sent - true)):
            assert marks_for("P.3", **names, misstated=slip) is not None, number


def test_the_students_copy_holds_no_letter_key_or_solution(handed_out):
    sources = [one.source for one in handed_out.cells]
    assert not re.search("monthly amounts|_truth|def key|good letter", " ".join(sources))
    sealed = ["".join(re.findall(r'(?m)^    "(.*)"$', text)) for text in sources if "show.sealed(" in text]
    opened = [json.loads(zlib.decompress(base64.b64decode(packed))) for packed in sealed]
    assert [rest for _, *rest in opened] == [["", ""]] * 4


@pytest.mark.slow
def test_nbgrader_marks_each_student_on_their_own_scheme(handed_out, tmp_path, nbgrader):
    api = pytest.importorskip("nbgrader.api")

    def put(notebook, *place):
        (folder := tmp_path.joinpath(*place, "project")).mkdir(parents=True)
        nbformat.write(notebook, folder / "99_project.ipynb")

    put(PROJECT, "source")
    nbgrader("generate_assignment", "project")
    assert "good letter" not in (tmp_path / "release" / "project" / "99_project.ipynb").read_text("utf-8")
    copied = "mended, rows_wrong = members, 295"  # the right count for scheme 4
    for number, answer in (("s1234567", REPAIR), ("4", REPAIR), ("5", copied)):
        work = nbformat.from_dict(json.loads(json.dumps(handed_out)))
        cell(work, "student_number").source = f"student_number = {number!r}"
        cell(work, "# Exercise P.1").source = answer
        for start in ("# Exercise P.2", "# Exercise P.3"):
            cell(work, start).source = cell(PROJECT, start).source
        put(work, "submitted", number)
    nbgrader("autograde", "project")
    with api.Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}", "mortality") as book:
        marks = {s.student.id: (s.score, s.max_score) for s in book.assignment_submissions("project")}
    assert marks == {"s1234567": (6, 50), "4": (6, 50), "5": (1, 50)}
