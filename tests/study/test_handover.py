"""A report's kernels take the members as the command read them."""

from spoilt_schemes import scheme, valued

from lcteach.study import handover


def test_members_are_not_read_again_unless_they_are_asked_for_in_another_way(tmp_path, monkeypatch):
    first = valued(tmp_path, scheme(500))
    (private := tmp_path / "private").mkdir()
    handover.hand_over(first.study.stages.cache, private)
    monkeypatch.setenv(handover.FOLDER, str(private))
    fewer = scheme(500)[:400]  # only a fresh reading would see this
    assert valued(tmp_path, fewer).best_estimate == first.best_estimate
    afresh = valued(tmp_path, fewer, rating="amount")
    assert afresh.book["lives"].sum() == (fewer["died"] == 0).sum()
