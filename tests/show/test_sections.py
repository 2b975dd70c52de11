"""The report's sections, forms and explorers, outside a notebook."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import lcteach as lt
from lcteach import show
from lcteach.inputs import Finding
from lcteach.show.sections import on_fitting, on_portfolio
from lcteach.show.sections.voice import called
from lcteach.show.tables import HIDDEN, Money, describe


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "ages: [60, 80]\ncandidates: [LC, M5]\nsimulations: 20\nportfolio: example:danish_diabetes\n"
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    return tmp_path / "study.yaml"


@pytest.fixture
def said(capsys):
    return lambda: capsys.readouterr().out


def test_a_chapter_with_its_own_settings_never_speaks_for_the_study(said):
    study = lt.Study(model="M5", family="negbin", ages=(50, 90))
    liabilities = lt.Liabilities(study)
    show.provenance(study)
    show.fitted_model(study, study.fit)
    show.overdispersion(study, {f: study.refit(family=f) for f in ("poisson", "negbin", "negbin_age")})
    show.comparison(lt.compare(study.candidates[0]), study)
    show.box_jenkins(study, lt.box_jenkins(study.period_index, most=1))
    show.fans(study, study.paths, study.simulate(model_error=False))
    show.backtest(study, lt.backtest(study.fit, [2007], n=20, seed=1))
    show.credibility_methods(study, study.credibility(), {})
    show.candidate_capital(liabilities, {"LC": liabilities.trend_risk("LC")})
    words = said().lower()
    assert "study" not in words and words.count("this chapter") == 8


def test_nor_does_a_result_made_in_the_cell(said):
    study = lt.Study()
    show.fitted_model(study, study.refit(model="M6"))
    show.credibility_methods(study, study.credibility("limited_fluctuation"), {})
    words = said()
    assert "This chapter uses M6" in words and "This chapter uses the limited" in words
    assert "Warning: The youngest cohort's effect rests on one cell" in words
    assert "Warning: This chapter shows a result of its own (M6, Poisson: ages 60-80" in words
    older = study.refit(study.data.select(ages=(70, 80)))
    show.fitted_rates(study, older)
    show.residual_plots(study, older)
    show.indices(study, study.project(lookback=10))
    show.percentiles(study, study.simulate(study.fit))
    assert (words := said()).count("a result of its own") == 3 and "rates at age 70" in words
    show.fitted_model(study, study.fit)
    assert (words := said()).startswith("The study uses LC") and "of its own" not in words


def test_both_sexes_share_a_sentence_a_table_and_a_warning(said):
    sexes = show.by_sex(lt.Study())
    fits = sexes.map(lambda one: one.refit(model="M6"))
    men, women = (lt.fit(lt.example("denmark", sex).select((60, 80)), "M6").dispersion for sex in "MF")
    show.fitted_model(sexes, fits)
    assert f"freedom is {men:.2f} for men and {women:.2f} for women, where" in (words := said())
    assert words.count("rests on one cell") == words.count("The fit of M6 converged.") == 1
    show.residual_patterns(fits.map(lt.residual_patterns))
    assert said().count("Table:") == 1


def test_what_holds_for_one_sex_says_so(said):
    def only_women(one):
        if one.sex == "male":
            raise lt.InputError("too few")
        return "Enough."

    sexes = show.by_sex(lt.Study())
    with pytest.warns(lt.FitWarning, match="Men are left out of an analysis: too few"):
        found = sexes.attempt(only_women)
    show.text(found)
    assert said() == "Women: Enough.\n" and found.words() == "Enough. for women"
    with pytest.raises(lt.InputError, match="too few"):
        sexes.where(lambda one: one.sex == "male").attempt(only_women)


def test_one_sexs_result_is_never_shown_as_the_others():
    sexes = show.by_sex(study := lt.Study())
    for given in ((sexes, study.paths), (study, sexes.map(lambda one: one.paths))):
        with pytest.raises(lt.InputError, match="both by sex, or both for one sex"):
            show.percentiles(*given)


def test_a_loop_over_the_sexes_marks_each_output_until_it_ends(said):
    with pytest.raises(ZeroDivisionError):
        for one in show.each_sex(lt.Study()):
            show.provenance(one)
            show.text(f"{1 / (one.sex == 'male'):g}")
    show.text("After.")
    starts = [line[:12] for line in said().splitlines()]
    assert starts == ["Men: The stu", "Table: Men: ", "Men: 1", "Women: The s", "Table: Women", "After."]


def test_every_outlying_year_is_in_the_remedy(said):
    years = tuple(range(1975, 1995, 2))
    found = Finding("outlying years", "warning", "Ten years stand out.", years)
    show.data_checks([found], lt.Study(shock_years=years[:1]))
    assert "set exclude_years: [1977, 1979, 1981, 1983, 1985, 1987, 1989, 1991, 1993]. That would" in said()
    show.data_checks([found], lt.Study(exclude_years=years))
    assert "Warning" not in said()


def test_improvements_that_are_known(said):
    rates = pd.DataFrame(
        {t: {x: 0.01 * (0.98 if x < 70 else 1.01) ** t for x in range(65, 71)} for t in range(30)}
    )
    show.improvements(rates)
    assert "fell in 1 of the 2 age bands" in (words := said())
    assert "from −1.0% to 2.0%" in words


def test_values_warn_of_what_they_rest_on(said):
    study = lt.Study(model="M6", clip_cohorts=3, valuation_age=60)
    show.central_values(study, study.projection, study.values_by_age(study.projection))
    assert "cohort effect that is projected" in (words := said()) and "fitted ages end at 80" in words


def test_captions_follow_the_result_and_not_the_study(said):
    study = lt.Study()
    show.life_tables(study, *[lt.life_table(study.projection, 70, 2020, closure="butt")] * 2)
    show.robustness(study, lt.robustness(study.fit, study.life_expectancy, study.reach, [0, 2]))
    assert "from age 70 in 2020, closed by topping out" in (words := said()) and "annuity" not in words


def test_a_failed_backtest_is_a_warning(said):
    study = lt.Study()
    test = lt.backtest(study.fit, [2007], n=20, seed=1)
    show.backtest(study, lt.Backtest(test.cells.assign(observed=0.0), 0.95, ()))
    assert "Warning: The backtest fails: 95% intervals held only 0.0%" in said()


def test_model_error_is_advised_only_where_it_would_pass(said):
    study = lt.Study(model_error=False)
    cells = lt.backtest(study.fit, [2007], n=20, seed=1).cells
    for would_pass in (True, False):
        held = (cells["forecast"] == "with model error") & would_pass
        show.backtest(study, lt.Backtest(cells.assign(observed=cells["central"].where(held, 0)), 0.95, ()))
        assert "The backtest fails" in (words := said()) and ("model_error: true" in words) == would_pass


@pytest.mark.parametrize(("lives", "tabulated"), [(4, False), (5, True)])
def test_a_small_book_is_not_described(said, lives, tabulated):
    pd.DataFrame({"age": range(65, 65 + lives), "amount": 1000}).to_csv("book.csv", index=False)
    liabilities = lt.Liabilities(lt.Study(model_points="book.csv"))
    show.best_estimate(liabilities, liabilities.valuation())
    assert ("The book valued" in said()) == tabulated


def test_two_fits_of_one_model_are_both_drawn(danish):
    drawing = show.parameters(*(lt.fit(danish.select(years=years)) for years in ((1974, 1993), (1993, 2012))))
    assert [len(axes.lines) for axes in drawing.axes] == [2, 2, 2] and "<svg" in drawing._repr_svg_()


def test_a_shock_just_after_the_retrospective_origin(capsys):
    study = lt.Study(ages=(60, 89), shock_years=[2003])
    past = lt.backtest(study.fit, [2002], n=20, seed=1, **study.dynamics)
    show.retrospective(study, past)
    assert past.value_errors().empty and "the rates later seen.\n" in capsys.readouterr().out


def test_men_and_women_are_neighbours_in_print_and_rows_in_the_workbook():
    men = pd.DataFrame({"cells": 9, "value": [1.5e6, 2e4], "spare": 7}, pd.Index([60, 70], name="age"))
    both = pd.concat({"Men": men, "Women": men.assign(value=[2.5e6, np.nan])}, names=["sex"])
    shown = describe(both, {"value": Money.suiting(4e6, "EUR"), "spare": HIDDEN})
    assert shown["header"] == ["Age", "Cells", "Value, EUR million\nMen", "Value, EUR million\nWomen"]
    assert shown["rows"] == [["60", "9", "1.500", "2.500"], ["70", "9", "0.020", "–"]]
    assert shown["names"] == ["Sex", "Age", "Cells", "Value", "Spare"]
    assert shown["values"][2] == ["Women", 60, 9, 2.5e6, 7]


@pytest.mark.parametrize(
    ("value", "words"),
    [(11.9674, "11.97"), (47_934.2, "47,934"), (1_058_349_000, "1,058.3 million"), (2.5e10, "25.00 billion")],
)
def test_a_books_amounts(value, words):
    assert Money.suiting(value, "")(value).replace("\xa0", " ") == words


def test_the_estimators_are_compared_on_the_same_cells(monkeypatch):
    fits, tables = lt.Study(clip_cohorts=3).lee_carter[0], []
    monkeypatch.setattr(on_fitting, "table", lambda frame, *_: tables.append(frame.first))
    show.estimators(fits)
    kept, svd = fits["Poisson"].weights > 0, fits["SVD"]
    wanted = np.sum(poisson.logpmf(svd.data.deaths, svd.expected), where=kept.to_numpy())
    assert tables[0]["log-likelihood"]["SVD"] == pytest.approx(wanted) and svd.n_obs == kept.sum().sum() + 12
    assert tables[0]["log-likelihood"]["Poisson-gamma"] == pytest.approx(fits["Poisson-gamma"].loglik)


def test_a_model_has_the_name_that_the_study_gave_it(said):
    study = lt.Study(model="plat", clip_cohorts=3, candidates=["CBD", "M5*"])
    show.fitted_model(study, study.fit)
    show.comparison(lt.compare(study.candidates[0]), study)
    assert "uses Plat, Poisson" in (words := said()) and "M6*" not in words
    assert called(study, "M5 and M5*") == "CBD and M5*"


def test_the_blend_is_the_mean_of_its_members_alone():
    blend = lt.Study(forecast="blend").forecast
    alone = [replace(blend, recipe=replace(blend.recipe, alone=name)) for name in blend.weights.index]
    logs = [np.log(lt.project(one).m.to_numpy()) for one in alone]
    assert np.mean(logs, 0) == pytest.approx(np.log(lt.project(blend).m.to_numpy()))
    assert np.ptp(logs, 0).max() > 0.05


def test_sexes_seen_at_different_ages_share_their_rows(monkeypatch):
    sexes, tables = show.by_sex(lt.Study()), []
    monkeypatch.setattr(on_portfolio, "table", lambda frames, *_: tables.append(frames))
    firsts = show.BySex({"male": 72, "female": 69})
    seen = sexes.map(lambda one, first: lt.experience(one.fit, one.portfolio.select((first, 80))), firsts)
    show.experience(sexes, seen)
    men, women = (frame["actual"] for frame in tables[0].values())
    assert list(men.index) == list(women.index) == [60, 70, 80]
    assert np.isnan(men[60]) and women[60] == seen["female"].actual.loc[69].sum()
