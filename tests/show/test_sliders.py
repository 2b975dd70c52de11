"""The sliders on cash flows, the taper and annuities by age."""

import numpy as np
import pandas as pd
import pytest

import lcteach as lt
from lcteach import show
from lcteach.show import explorers, outputs


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    """Stands in for JupyterLab. Holds each slider shown, and the lines of each figure that one draws."""
    monkeypatch.chdir(tmp_path)
    sliders, drawn, redrawn = [], [], explorers.redrawn

    def drawing(figure, layouts):
        drawn.append(dict(figure.panels[0].lines.items()))
        return redrawn(figure, layouts)

    monkeypatch.setattr(outputs, "get_ipython", object)
    monkeypatch.setattr(outputs, "display", lambda *_, **__: None)
    monkeypatch.setattr(explorers, "redrawn", drawing)
    monkeypatch.setattr(explorers, "widget_bundle", lambda box, _: sliders.append(box.children[0]) or {})
    return sliders, drawn


def test_cash_flows_are_discounted_at_the_sliders_rate(lab):
    sliders, drawn = lab
    liabilities = lt.Liabilities(lt.Study(ages=(60, 89)))
    show.cash_flows(liabilities, liabilities.valuation())
    _, as_valued, at_flat_rate = drawn[-1].values()
    assert at_flat_rate.to_numpy() == pytest.approx(as_valued.to_numpy())
    sliders[0].value = 0
    expected, _, at_flat_rate = drawn[-1].values()
    assert at_flat_rate.equals(expected)


@pytest.mark.parametrize(("regime", "taper", "floor"), [("eu", 0.96, 0.5), ("uk", 0.9, 0.25)])
def test_capital_is_tapered_down_to_the_regimes_floor(lab, regime, taper, floor):
    sliders, drawn = lab
    liabilities = lt.Liabilities(lt.Study(ages=(60, 89), regime=regime))
    show.risk_margin(liabilities, liabilities.valuation())
    assert sliders[0].value == taper
    sliders[0].value = 0.925
    scr, tapered = drawn[-1].values()
    assert (tapered / scr)[[0, 2, 25]].to_numpy() == pytest.approx([1, 0.925**2, floor])


def test_each_sex_has_its_annuities_by_age(lab):
    sliders, drawn = lab
    sexes = show.by_sex(lt.Study(ages=(62, 89)))
    show.annuities_by_age(sexes, sexes.map(lambda one: one.projection))
    for slider, one in zip(sliders, sexes.values(), strict=True):
        slider.value = 2
        assert drawn[-1]["Cohort"][65] == pytest.approx(one.annuity(one.projection, 65, interest=0.02))
        assert np.all(np.diff(drawn[-1]["Period"]) < 0)


def test_a_slider_outlives_the_reuse_of_its_names(lab):
    sliders, drawn = lab
    cell = """
level = pd.Series([1.0, 2.0])
def scaled(by): return by * level
def draw(by): return show.chart(show.Panel(lines={"Scaled": scaled(1 / by)}))
show.explore(draw, "By {by}.", by=([0, 1, 2], 1))
level = scaled = None
"""
    exec(cell, {"__name__": "__main__", "pd": pd, "show": show})
    sliders[0].value = 2
    assert drawn[-1]["Scaled"].tolist() == [0.5, 1]
    sliders[0].value = 0  # an error is shown under the figure, which stays
    assert len(drawn) == 2
