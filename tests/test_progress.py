"""A long loop says how far it has come, and a short one says nothing."""

import io

import pytest

from lcteach import progress
from lcteach.progress import steps


@pytest.fixture
def said(tmp_path, monkeypatch):
    monkeypatch.setenv(progress.FILE, str(file := tmp_path / "said"))
    return file


def test_nested_loops_share_one_line_that_is_cleared_at_the_end(said, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    seen = [said.read_text() for _ in steps("ab", "models") for _ in steps(iter("xy"), "paths", 2)]
    assert seen[0] == "models, 1 of 2; paths, 1 of 2" and seen[-1] == "models, 2 of 2; paths, 2 of 2"
    assert said.read_text() == ""


def test_quick_work_says_nothing(said, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 1e6)
    assert list(steps([1, 2], "paths")) == [1, 2] and not said.exists()


def test_a_failure_leaves_no_stale_line(said, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    with pytest.raises(ZeroDivisionError):
        [1 / n for n in steps([1, 0], "broken")]
    assert [said.read_text() for _ in steps([1], "later")] == ["later"]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_is_told_and_a_log_is_not(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr("sys.stderr", stream)
    list(steps("ab", "refits"))
    assert ("Working on refits, 2 of 2" in stream.getvalue()) == is_terminal
