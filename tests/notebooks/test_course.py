"""The lessons and exercises, the copies made of them, and their marking."""

import ast
import copy
import json
import re
import warnings

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from lcteach import kit, show
from lcteach.cli import run
from lcteach.report.editions import LESSON, put_back, tags_of, without_lessons, worked
from lcteach.show import exercises, outputs
from lcteach.show.sealed_cells import seal

NOTEBOOKS = {path.stem: nbformat.read(path, 4) for path in sorted(kit.NOTEBOOKS.glob("*.ipynb"))}
del NOTEBOOKS["90_change"]  # it has no lesson
CHAPTERS = list(NOTEBOOKS)[1:-1]

# Each exercise that can be worked from rounded figures that its chapter prints: those, and the working.
FROM_PRINT = {
    "exercise-4-3": (["sigma 0.836"], "drift_error = 0.836 / 38**0.5"),
    "exercise-6-4": (["1{,}082"], "standard = 1082 * (5 / 3) ** 2"),
    "exercise-7-4": ([], "duration = np.average([1, 2, 3], weights=alive.round(1) * v)"),
    "exercise-8-2": (
        ["about 0.054", "about 8%", "a = -2.9149", "b = 0.0796"],
        "survival = np.exp(-0.054 * (np.exp(0.8) - 1) / 0.08)",
        "survival = np.exp(-0.054 * (1.08**10 - 1) / np.log(1.08))",
        "survival = np.exp(-np.exp(-2.9149) * (np.exp(0.796) - 1) / 0.0796)",
    ),
}


@pytest.fixture(scope="module")
def students(tmp_path_factory):
    folder = tmp_path_factory.mktemp("students")
    assert run(["init", str(folder), "--student"]) == 0
    return {path.stem: nbformat.read(path, 4) for path in (folder / "notebooks").iterdir()}


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def solutions(notebook):
    return [cell for cell in notebook.cells if cell.metadata.get("nbgrader", {}).get("solution")]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*CHAPTERS, "99_project"])
def test_a_students_checks_pass_only_once_answered(students, name, capsys, monkeypatch, tmp_path):
    """Every explorer is drawn at the ends of its controls, and every slip must differ from the answer."""

    def explore(draw, caption, in_print=None, **controls):
        first = {key: control[1] for key, control in controls.items()}
        for key, (choices, _, label) in controls.items():
            assert label[0].isupper() and (in_print or first).get(key, first[key]) in list(choices)
            for end in (list(choices)[0], list(choices)[-1]):
                assert draw(**first | {key: end}).axes and caption.format(**first | {key: end})

    def mark(answer, expected, mistakes, tolerance=1e-4):
        for advice, wrong in mistakes.items():
            assert exercises._judged(wrong, expected, mistakes, tolerance) == (0.5, f"Not yet. {advice}")
            assert not tolerance or exercises._judged(float(f"{wrong:.3g}"), expected, {}, tolerance)[0] == 0
        return exercises.mark(answer, expected, mistakes, tolerance)

    def mark_function(function, reference, cases, mistakes):
        for advice, wrong in mistakes.items():
            assert exercises.mark_function(wrong, reference, cases, mistakes) == 1
            assert capsys.readouterr().out == f"Not yet. {advice}\n"
        return exercises.mark_function(function, reference, cases, mistakes)

    for stand_in in (explore, mark, mark_function):
        monkeypatch.setattr(show, stand_in.__name__, stand_in)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)  # show.begin replaces it
    small = "example: true\nages: [70, 89]\ncandidates: [LC]\nsimulations: 20"
    (tmp_path / "study.yaml").write_text(small, encoding="utf-8")
    monkeypatch.setattr(outputs, "picture", lambda drawing, kind: b"")
    answers, names, checked = iter(c for c in solutions(NOTEBOOKS[name]) if c.cell_type == "code"), {}, 0
    printed = " ".join(cell.source for cell in NOTEBOOKS[name].cells)
    for cell in code(students[name]):
        printed += capsys.readouterr().out
        exec(cell.source, names)
        if "exercise" in tags_of(cell) and cell.metadata.get("nbgrader", {}).get("grade"):
            assert capsys.readouterr().out.startswith("Not answered yet")
            exec((answer := next(answers)).source, names)
            before = set(names)
            exec(cell.source, names)
            assert capsys.readouterr().out == "Correct.\n" and set(names) == before
            figures, *workings = FROM_PRINT.get(answer.metadata.nbgrader.grade_id, [()])
            assert all(figure in printed for figure in figures)
            for working in workings:
                exec(f"{working}\n{cell.source}", names)
                assert capsys.readouterr().out == "Correct.\n", working
            checked += 1
    assert checked >= (5 if name in CHAPTERS else 3)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_has_every_kind_of_exercise_and_explains_each_output(students, name):
    text = " ".join(cell.source for cell in NOTEBOOKS[name].cells)
    for needed in ("show.mark_choice(", "show.mark(", "show.mark_function(", "**Discussion of"):
        assert needed in text
    assert text.count("**Exercise ") >= 6 and text.count("**Predict.**") == text.count("show.explore(") >= 2
    cells = students[name].cells
    for cell, following in zip(cells, cells[1:], strict=False):
        shows = re.search(r"print\(|show\.(?!begin|form|open_file|what_if)\w+\(", cell.source)
        if cell.cell_type == "code" and shows and "exercise" not in tags_of(cell):
            assert following.cell_type == "markdown" and not following.source.startswith("#"), cell.source


@pytest.mark.parametrize("name", CHAPTERS)
def test_running_the_study_spoils_nothing_that_an_exercise_needs(name):
    def assigned(lesson):
        cells = [cell for cell in code(NOTEBOOKS[name]) if bool(tags_of(cell) & LESSON) == lesson]
        tops = [top for cell in cells for top in ast.parse(cell.source).body]
        nodes = [node for top in tops if not isinstance(top, ast.FunctionDef) for node in ast.walk(top)]
        return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}

    assert not assigned(True) & assigned(False)


def test_the_students_copy_holds_no_answer_and_its_links_lead_somewhere(students):
    for name, notebook in NOTEBOOKS.items():
        text = "\n".join(cell.source for cell in students[name].cells)
        assert "SOLUTION" not in text and "show.mark" not in text and "Discussion of" not in text
        for cell in solutions(notebook):
            assert max(worked(cell.source).splitlines()[-2:], key=len) not in text
        assert not any("report" in tags_of(cell) for cell in students[name].cells)
        links = set(re.findall(r"\]\((\w+)\.ipynb\)", text))
        assert links and links <= set(students)


def test_a_report_gets_back_what_a_students_copy_sets_aside(students):
    for name in CHAPTERS:
        put_back(restored := copy.deepcopy(students[name]))
        assert without_lessons(restored.cells) == without_lessons(NOTEBOOKS[name].cells)


def test_a_lecturers_own_notebooks_become_a_students_copy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (mine := tmp_path / "mine").mkdir()
    (mine / "study.yaml").write_text("yield_curve: curve.csv # ours\nlogo: ../logo.png", encoding="utf-8")
    for name in ("curve.csv", "lexis.png", "exam answers.txt"):
        (mine / name).write_text("term,rate\n1,2%", encoding="utf-8")
    graded = {"nbgrader": {"grade": True, "solution": False}}
    cells = [
        new_markdown_cell("# Mine\n![](lexis.png)\n=== BEGIN MARK SCHEME ===\n4217\n=== END MARK SCHEME ==="),
        new_code_cell("def f():\n    ### BEGIN SOLUTION\n    return 4217\n    ### END SOLUTION"),
        new_code_cell("assert f() == 4217", metadata=graded, outputs=[new_output("stream", text="4217")]),
        new_code_cell("x = 4217", metadata={"tags": ["solution"]}),
        new_code_cell("y = 4217", metadata={"nbgrader": {"solution": True}}),
        new_code_cell("show.check(None, 4217)", metadata={"tags": ["exercise", "hide-input"]}),
    ]
    nbformat.write(new_notebook(cells=cells), mine / "08_mine.ipynb")
    assert run(["init", "theirs", "--student", "--from", "mine"]) == 0
    assert "logo.png, which is not in mine" in capsys.readouterr().out
    copied = {path.name for path in (tmp_path / "theirs").iterdir()}
    assert copied == {"study.yaml", "08_mine.ipynb", "curve.csv", "lexis.png"}
    theirs = nbformat.read("theirs/08_mine.ipynb", 4)
    assert "4217" not in json.dumps([(cell.source, cell.get("outputs")) for cell in theirs.cells])
    exec(theirs.cells[2].source, {"f": lambda: 4217})
    with pytest.raises(AssertionError):
        exec(theirs.cells[1].source + "\n" + theirs.cells[2].source, {})
    assert run(["init", "mine", "--student", "--from", "mine"]) == run(["init", "x", "--from", "none"]) == 2
    cells[1].source = "### BEGIN SOLUTION\nx = 4217"
    nbformat.write(new_notebook(cells=cells), mine / "08_mine.ipynb")
    assert run(["init", "x", "--student", "--from", "mine"]) == 2 and not (tmp_path / "x").exists()


@pytest.mark.slow
def test_nbgrader_assigns_and_marks_a_chapter(students, tmp_path, nbgrader):
    api = pytest.importorskip("nbgrader.api")

    def put(notebook, *place):
        (folder := tmp_path.joinpath(*place[:-1])).mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, folder / f"{place[-1]}.ipynb")

    for name, notebook in NOTEBOOKS.items():
        put(notebook, "source", "week1" if name == "01_data" else "rest", name)
    nbgrader("generate_assignment", "*")
    for path in (tmp_path / "release").glob("*/*.ipynb"):
        assert not re.search(r"show\.mark|Discussion of|SOLUTION", path.read_text(encoding="utf-8"))
    for who in ("right", "blank", "slip"):
        handed_in = nbformat.read(tmp_path / "release" / "week1" / "01_data.ipynb", 4)
        for cell, answer in zip(solutions(handed_in), solutions(NOTEBOOKS["01_data"]), strict=True):
            if who != "blank":
                cell.source = answer.source
            if who == "slip":
                cell.source = cell.source.replace("1 - np.exp(", "np.exp(")
        put(handed_in, "submitted", who, "week1", "01_data")
    nbgrader("autograde", "week1")
    with api.Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}", "mortality") as book:
        marks = {s.student.id: (s.score, s.max_score) for s in book.assignment_submissions("week1")}
    assert marks == {"right": (10, 10), "blank": (0, 10), "slip": (9, 10)}


@pytest.mark.parametrize(
    ("answer", "marks", "words"),
    [
        (np.array([0.25]), None, "Correct."),
        (0.5, 1, "Not yet. Square it."),
        (25, 1, "percentage"),
        (None, 0, "Not answered"),
        (0.3, 0, "too high"),
        (0.251, 0, "close"),
        ("x", 0, "should be a number"),
        ([1, 2], 0, "one number"),
    ],
)
def test_marks_for_a_number(capsys, answer, marks, words):
    assert show.mark(answer, 0.25, {"Square it.": 0.5}) == marks and words in capsys.readouterr().out


def test_a_comma_in_a_number_is_explained(capsys):
    assert show.mark((36, 000), 36_000) == 0 and "comma" in capsys.readouterr().out


def test_three_significant_figures_are_enough():
    assert show.mark_function(lambda x: float(f"{x / 7:.3g}"), lambda x: x / 7, [(1,), (80,)]) is None
    assert show.mark_function(lambda x: round(x / 7, 3), lambda x: x / 7, [(1,), (8,), (80,)]) is None
    assert show.mark_function(lambda x: float(f"{x / 7:.2g}"), lambda x: x / 7, [(1,), (80,)]) == 0
    assert show.mark(0.136, 0.13562) is None and show.mark(0.14, 0.13562) == 0


def test_a_count_must_be_exact():
    assert show.mark(1019, 1019, tolerance=0) is None and show.mark(1020, 1019, tolerance=0) == 0


def test_a_check_that_is_run_too_soon_says_what_to_run():
    with pytest.raises(NameError) as caught:
        show.sealed(seal("show.mark(q_95, 0.2)", "", ""))
    (line,) = caught.value._render_traceback_()
    assert "`q_95`" in line and "Run All Above" in line


def test_marks_for_a_function_that_fails_or_changes_its_arguments(capsys):
    def doubled_in_place(x):
        x *= 2
        return x

    assert show.mark_function(doubled_in_place, lambda x: 2 * x, [(np.ones(2),)]) is None
    assert show.mark_function(lambda x: 4 / x, lambda x: x, [(2,), (0,), (3,), (-2,)], points=4) == 2
    assert "With the arguments (0) yours stops with ZeroDivisionError" in capsys.readouterr().out
    assert show.mark_choice("e", "a", {"b": "No."}) == 0 and "letters a, b" in capsys.readouterr().out
