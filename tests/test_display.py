"""What results show of themselves in Jupyter."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import last_time, walk
from IPython.core.formatters import DisplayFormatter

import lcteach as lt
from lcteach import show
from lcteach.display import SUMMARY, WIDTH
from lcteach.show.charts import picture, redrawn

BOOK = pd.DataFrame({"age": [65], "amount": [1000]})
Q = {98: 0.3, 99: 0.4, 100: 1.0}


def page(result):
    return BeautifulSoup(result._repr_html_(), "html.parser")


def facts(result):
    """The card's header, with its warnings and its notes."""
    found = {row.th.text: row.td.text for row in page(result).table("tr")}
    for remark in page(result)("p"):
        kind, words = remark.text.split(": ", 1)
        found[kind] = f"{found.get(kind, '')} {words}".strip()
    return found


def plain(result):
    return DisplayFormatter().format(result)[0]["text/plain"]


@pytest.fixture(scope="module")
def portfolio():
    return lt.example("danish_diabetes", "male")


@pytest.fixture(scope="module")
def results(danish, lee_carter, portfolio):
    projection = lt.project(lee_carter)
    liabilities = lt.Liabilities(lt.Study(amounts_in="DKK"))
    women = lt.example("denmark", "female").select(ages=(55, 89))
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
        lt.blend(danish),
        lt.li_lee(women, [danish, women]),
        lt.read_table(pd.Series(Q), measure="q", improvement=0.01, base_year=2020),
        liabilities.study,
        liabilities,
        lt.account(liabilities, row=2),
    ]
    return {type(result).__name__: result for result in made}


def test_a_card_says_the_same_as_html_and_as_plain_text(results):
    for result in results.values():
        assert result._repr_html_().startswith(SUMMARY)
        text = plain(result)
        assert max(map(len, text.splitlines())) <= WIDTH and not re.search(r"\de[-+]\d|\bnan\b", text)
        assert "".join(text.split()) == "".join(page(result).text.split())


def test_results_in_a_list_take_a_line_each(lee_carter):
    assert plain([lee_carter]) == f"[{lee_carter!r}]"


def test_what_is_named_to_look_at_next_exists(results):
    for result in results.values():
        names = re.findall(r"\.(\w+)", page(result).small.text)
        assert names and set(names) <= set(dir(result))


@pytest.mark.parametrize(
    "kind, shown",
    [
        ("MortalityData", "Deaths 912,026"),
        ("Fit", "Population Denmark Sex male"),
        ("LiLee", "Fit: Li-Lee"),
        ("Blend", "Local trend (33%), Age-period-cohort (33%) and Plat (33%)"),
        ("Projection", "Projected years 2013-2062"),
        ("Paths", "Uncertainty index noise, drift"),
        ("Bootstrap", "20 semiparametric replicates"),
        ("Credibility", "1.23 to 2.52"),
        ("Credibility", "147 deaths and 7,993 years of exposure are left out"),
        ("Experience", "170.2%"),
        ("MortalityTable", "q in 2020 q in 2040 q in 2060 98 0.30000 0.24537"),
        ("Valuation", "Valued at 1 January 2013"),
        ("Backtest", "Origins 2002"),
        ("BoxJenkins", "ARIMA(0,1,0)"),
        ("Study", "amounts_in DKK (not saved)"),
    ],
)
def test_a_card_holds_the_results_own_figures(results, kind, shown):
    assert shown in " ".join(plain(results[kind]).split())


def test_liabilities_and_their_valuation_show_the_value_with_its_currency_and_date(results):
    liabilities = results["Liabilities"]
    valuation = liabilities.valuation()
    expected = {
        "Best estimate": f"DKK {valuation.best_estimate:,.0f}",
        "Valued at": "1 January 2013",
        "Duration": f"{valuation.duration:.1f} years",
        "Capital (SCR)": f"DKK {valuation.scr:,.0f}",
    }
    assert facts(valuation) == expected and expected.items() <= facts(liabilities).items()
    assert facts(liabilities)["Warning"] == " ".join(liabilities.warnings)
    assert facts(liabilities.valuation(year=2012))["Valued at"] == "1 January 2012"


def test_an_account_unpacks_and_shows_every_year_in_which_a_deferred_member_is_paid(book):
    account = lt.account(book("sex,age,amount,deferment,term", "male,60,1000,7,20"), row=2)
    words, value, payments = account
    assert facts(account)["Benefit"] == words and facts(account)["Value"].startswith(f"{value:.4f}")
    years = [int(row.th.text) for row in page(account)("tbody")[1]("tr")]
    assert len(years) == 20 and years == list(payments.index[payments["expected payments"] > 0])


def test_a_change_shows_its_steps_between_the_two_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    last_time(tmp_path, amounts_in="DKK")
    change = walk(amounts_in="DKK", interest=0.03)
    assert facts(change)["Opening"] == f"DKK {change.opening:,.0f} at 1 January 2013"
    assert f"interest {change.steps['interest']:+,.0f}" in " ".join(plain(change).split())


def test_a_model_is_called_what_the_user_called_it(danish):
    fit = lt.fit(danish, "plat", clip_cohorts=3)
    assert fit.model == "M6*" and page(fit).b.text == "Fit: Plat, Poisson"
    assert facts(lt.project(fit))["Model"] == "Plat, Poisson"
    assert page(lt.Study(model="CBD").fit).b.text == "Fit: CBD, Poisson"
    assert page(lt.fit(danish, "M5")).b.text == "Fit: M5, Poisson"


@pytest.mark.parametrize(
    "kind",
    [
        "MortalityData",
        "Fit",
        "LiLee",
        "Blend",
        "Projection",
        "Paths",
        "MortalityTable",
        "Credibility",
        "Valuation",
    ],
)
def test_plot_returns_one_figure_that_shows_itself(results, kind):
    drawing = results[kind].plot()
    assert all(axes.lines for axes in drawing.axes)
    assert "<svg" in DisplayFormatter().format(drawing)[0]["image/svg+xml"]
    assert drawing.canvas.manager is None  # pyplot does not hold it, and so cannot draw it a second time


def test_thin_data_and_plain_tables_have_a_card_and_a_figure(danish, lee_carter, portfolio):
    by_year = pd.DataFrame({2020: Q, 2021: Q}).rename_axis("age").reset_index()
    cases = [
        (portfolio, "Deaths 1,345"),
        (danish.select((65, 65), (2000, 2000)), "Ages 65"),
        (replace(danish, given_rates=danish.m), "rates only"),
        (replace(danish, deaths=0 * danish.deaths), "Deaths 0"),
        (lt.read_table(pd.Series(Q), measure="q"), "q in every year"),
        (lt.read_table(by_year, measure="q"), "q in 2020 q in 2021"),
        (lt.project(lee_carter, 1), "m in 2013"),
        (lt.credibility(lee_carter, portfolio, "limited_fluctuation"), "Factor on m 1.70 age"),
    ]
    for result, shown in cases:
        assert shown in " ".join(plain(result).split())
        assert b"<svg" in picture(result.plot(), "svg")


def test_names_stay_text(danish):
    name = "<script>alert(1)</script> & $x$"
    data = replace(danish, label=name, notes=(name,))
    fit = lt.fit(data, lt.Structure(name, ("free",)))
    for result in (data, fit, lt.project(fit), lt.simulate(fit, 5, 5), lt.bootstrap(fit, 5, seed=1)):
        assert name in page(result).text and not page(result)("script")
    assert facts(data)["Notes"] == name


def test_a_warning_from_reading_shows():
    cells = pd.DataFrame({"year": 2020, "age": [65, 66, 66], "deaths": 12, "exposure": 1000})
    data = lt.read(cells)
    assert facts(data)["Warning"] == data.findings[0].message


@pytest.mark.filterwarnings("ignore::lcteach.FitWarning")
def test_non_convergence_follows_the_fit_into_its_forecasts(danish):
    fit = lt.fit(danish, "H1", alpha="free")
    assert "NOT CONVERGED" in page(fit).b.text and "not sound" in fit.warnings[0]
    for result in (fit, lt.project(fit), lt.simulate(fit, 5, 5)):
        assert " ".join(fit.warnings) in facts(result)["Warning"]


def test_an_implausible_projection_says_so(danish):
    falling = danish.deaths * np.exp(-0.1 * np.arange(len(danish.years)))
    with pytest.warns(lt.FitWarning):
        projection = lt.project(lt.fit(replace(danish, deaths=falling)))
    assert "not plausible" in facts(projection)["Warning"]


def test_a_parametric_bootstrap_keeps_its_warning(lee_carter):
    with pytest.warns(lt.FitWarning) as raised:
        replicates = lt.bootstrap(lee_carter, 5, "parametric")
    assert facts(replicates)["Warning"] == str(raised[0].message)


def test_a_backtest_with_skipped_origins_or_nothing_to_score(lee_carter):
    assert facts(lt.backtest(lee_carter, [1976, 2002], n=20, seed=1, arima=(1, 1, 0)))["Warning"].startswith(
        "There is no forecast from 1976"
    )


def test_box_jenkins_says_when_its_choice_leaves_a_pattern():
    noise = np.random.default_rng(1).normal(0, 0.02, 40)
    wave = pd.Series(np.sin(np.arange(40) / 2) + noise, range(1970, 2010))
    assert "fail the Ljung-Box test" in facts(lt.box_jenkins(wave, most=0))["Warning"]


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
