"""What `verify` counts as a difference, in the same release and in a later one."""

import pytest

from lcteach.report.stored_numbers import differences, lost_from_workbook


def sheet(*rows):
    return {f"{'ABC'[j]}{i}": value for i, row in enumerate(rows, 1) for j, value in enumerate(row)}


def test_differences_allow_for_rounding_only():
    stored, rerun = {"a": [1.0, 2.0], "b": "x"}, {"a": [1 + 1e-12, 2.001], "b": "x"}
    assert list(differences(stored, rerun)) == ["a.1 was 2.0, and is now 2.001"]


def test_a_later_release_may_reword_and_add_results_but_not_lose_one():
    stored = {"warnings": ["Old words."], "capital": {"scr": 5.0, "margin": 2.0}}
    rerun = {"warnings": ["New words.", "More."], "capital": {"scr": 5.0, "new": 2.0}}
    assert len(list(differences(stored, rerun))) == 4
    assert list(differences(stored, rerun, numbers_only=True)) == [
        "capital.margin was 2.0, and is now missing"
    ]


@pytest.mark.parametrize(
    ("rerun", "lost"),
    [
        ({"Table A.1": sheet(["Men", "Women"], [0.5, 0.5]), "Table 1.1": sheet(["New"], [0.7], [9.0])}, []),
        ({"Table 1.1": sheet(["x"], [0.5], [0.7])}, ["Table 1.1.B3"]),
        ({"Table 1.1": sheet(["x"], [0.5], [0.5]), "Table 2.1": sheet(["x"], [0.7])}, ["Table 1.1.B4"]),
    ],
)
def test_a_tables_numbers_may_move_within_their_chapter(rerun, lost):
    stored = {"Table 1.1": sheet(["", "value"], ["a", 0.5], ["b", 0.5], ["c", 0.7])}
    chapters = {"Table 1.1": "data", "Table A.1": "data", "Table 2.1": "fitting"}
    found = lost_from_workbook(stored, rerun, chapters, chapters)
    assert [line.split(" was ")[0] for line in found] == lost


def test_a_named_sheets_numbers_stay_at_their_age_and_year():
    def lost(name, *rows):
        stored = {"q": sheet(["Age", 2030], [65, 0.1], [66, 0.2])}
        return len(list(lost_from_workbook(stored, {name: sheet(*rows)}, {}, {})))

    assert lost("q", ["x", 2029, 2030], [66, 0.3, 0.2], [65, 0.4, 0.1]) == 0
    assert lost("q", ["Age", 2030], [65, 0.2], [66, 0.1]) == 2
    assert lost("q, female", ["Age", 2030], [65, 0.1], [66, 0.2]) == 5
