"""What results show of themselves in Jupyter."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from IPython.core.formatters import DisplayFormatter

import lcteach as lt
from lcteach import show
from lcteach.display import SUMMARY
from lcteach.show.charts import picture, redrawn

BOOK = pd.DataFrame({"age": [65], "amount": [1000]})


def page(result):
    return BeautifulSoup(result._repr_html_(), "html.parser")


def facts(result):
    return {row.th.text: row.td.text for row in page(result)("tr")}


@pytest.fixture(scope="module")
def portfolio():
    return lt.example("danish_diabetes", "male")


@pytest.fixture(scope="module")
def results(danish, lee_carter, portfolio):
    projection = lt.project(lee_carter)
    made = [
        danish,
        lee_carter,
        projection,
        lt.simulate(lee_carter, 10, 20, seed=0),
        lt.bootstrap(lee_carter, 20, seed=1),
        lt.credibility(lee_carter, portfolio),
        lt.experience(lee_carter, portfolio),
        lt.value_book(projection, BOOK, 2013),
        lt.backtest(lee_carter, [2002], n=50, seed=1),
        lt.box_jenkins(lee_carter.kappa[1], most=1),
    ]
    return {type(result).__name__: result for result in made}


def test_jupyter_gets_a_short_summary_beside_the_plain_text(results):
    for result in results.values():
        bundle = DisplayFormatter().format(result)[0]
        assert bundle["text/html"].startswith(SUMMARY) and bundle["text/plain"] == repr(result)
        assert page(result).b.text in repr(result) and "Warnings" not in facts(result)


def test_what_is_named_to_look_at_next_exists(results):
    for result in results.values():
        lists = re.findall(r"(?:^|\. )(\w+(?:, \w+)*): ", page(result).small.text)
        assert lists and all(name in dir(result) for names in lists for name in names.split(", "))


@pytest.mark.parametrize(
    "kind, shown",
    [
        ("MortalityData", "Denmark, male, ages 55-89, years 1974-2012"),
        ("Fit", "107 parameters, 1365 cells"),
        ("Projection", "LC, Poisson, ages 55-89, 2013-2062"),
        ("Paths", "uncertainty: index noise, drift"),
        ("Bootstrap", "20 semiparametric replicates"),
        ("Credibility", "1.23 to 2.52"),
        ("Experience", "170.2%"),
        ("Valuation", "SCR"),
        ("Backtest", "2002"),
        ("BoxJenkins", "ARIMA(0,1,0)"),
    ],
)
def test_titles(results, kind, shown):
    assert shown in page(results[kind]).b.text


def test_names_stay_text(danish):
    name = "<script>alert(1)</script> & $x$"
    data = replace(danish, label=name, notes=(name,))
    fit = lt.fit(data, lt.Structure(name, ("free",)))
    for result in (data, fit, lt.project(fit), lt.simulate(fit, 5, 5), lt.bootstrap(fit, 5, seed=1)):
        assert name in page(result).b.text and not page(result)("script")
    assert facts(data)["Notes"] == name


def test_a_warning_from_reading_shows():
    cells = pd.DataFrame({"year": 2020, "age": [65, 66, 66], "deaths": 12, "exposure": 1000})
    data = lt.read(cells)
    assert facts(data)["Warnings"] == data.findings[0].message


@pytest.mark.filterwarnings("ignore::lcteach.FitWarning")
def test_non_convergence_follows_the_fit_into_its_forecasts(danish):
    fit = lt.fit(danish, "H1", alpha="free")
    assert "NOT CONVERGED" in page(fit).b.text and "not sound" in fit.warnings[0]
    for result in (fit, lt.project(fit), lt.simulate(fit, 5, 5)):
        assert " ".join(fit.warnings) in facts(result)["Warnings"]


def test_an_implausible_projection_says_so(danish):
    falling = danish.deaths * np.exp(-0.1 * np.arange(len(danish.years)))
    with pytest.warns(lt.FitWarning):
        projection = lt.project(lt.fit(replace(danish, deaths=falling)))
    assert "not plausible" in facts(projection)["Warnings"]


def test_a_parametric_bootstrap_keeps_its_warning(lee_carter):
    with pytest.warns(lt.FitWarning) as raised:
        replicates = lt.bootstrap(lee_carter, 5, "parametric")
    assert facts(replicates)["Warnings"] == str(raised[0].message)


def test_a_backtest_with_skipped_origins_or_nothing_to_score(lee_carter):
    assert facts(lt.backtest(lee_carter, [1976, 2002], n=20, seed=1, arima=(1, 1, 0)))["Warnings"].startswith(
        "There is no forecast from 1976"
    )


def test_box_jenkins_says_when_its_choice_leaves_a_pattern():
    noise = np.random.default_rng(1).normal(0, 0.02, 40)
    wave = pd.Series(np.sin(np.arange(40) / 2) + noise, range(1970, 2010))
    assert "Ljung-Box p of 0.000" in page(lt.box_jenkins(wave, most=0)).b.text


def drawn_boxes(drawing):
    """What each panel and legend covers, ticks and labels included, as the figure is drawn."""
    boxes = []

    def note(event):
        boxes[:] = [one.get_tightbbox(event.renderer) for one in [*drawing.axes, *drawing.legends]]
        boxes.append(drawing.bbox.frozen())

    drawing.canvas.mpl_connect("draw_event", note)
    picture(drawing, "png")
    return boxes


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, "map"])
def test_nothing_in_a_figure_is_cut_off_or_overprinted(count):
    line = pd.Series(np.geomspace(1, 1e7, 31), pd.RangeIndex(1990, 2021, name="year"))
    if count == "map":
        drawing = show.heat_map(pd.DataFrame(np.eye(31) * 1e4, range(80, 111), line.index), "Residual")
    else:
        y = "Standard deviation of the index" if count < 4 else "Index"
        panels = [show.Panel(y, title="Title" * (i % 2), lines={"One": line / 10**i}) for i in range(count)]
        drawing = show.chart(*panels)
    *boxes, page = drawn_boxes(drawing)
    assert len(boxes) == (2 if count == "map" else count + 1)
    for i, box in enumerate(boxes):
        assert page.contains(*box.p0) and page.contains(*box.p1)
        assert not box.count_overlaps(boxes[:i])


def test_a_figure_can_be_changed_after_it_was_shown():
    drawing = show.chart(show.Panel("m", lines=pd.Series([1.0, 2.0])))
    first = picture(drawing, "svg")
    picture(drawing, "png")
    assert picture(drawing, "svg") == first
    drawing.axes[0].set_ylim(0, 100)
    title = drawing.suptitle("A title over all the panels")
    picture(drawing, "svg")
    assert max(drawing.axes[0].get_yticks()) == 100
    assert title.get_window_extent().y0 >= drawing.axes[0].get_window_extent().y1


def test_a_redraw_keeps_its_margins_only_while_the_ticks_fit():
    def drawn(top):
        return show.chart(show.Panel("Deaths", lines={"One": pd.Series([0.0, top])}))

    layouts, first, alike, wider = {}, drawn(5), drawn(6), drawn(5e6)
    for drawing in (first, alike, wider):
        redrawn(drawing, layouts)
    left = [drawing.axes[0].get_position().x0 for drawing in (first, alike, wider)]
    assert left[0] == left[1] < left[2] and alike.get_layout_engine() is None
