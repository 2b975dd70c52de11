"""Studies that choose a forecast, are chosen from their data, or are warned of their years."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import gompertz_data
from pytest import approx

import lcteach as lt
from lcteach import InputError, kit
from lcteach.assess.trends import shock_years, trend_break
from lcteach.cli import run
from lcteach.show.sections.voice import sized
from lcteach.study.doubts import crossing_doubts, forecast_doubts
from lcteach.study.long_term_rates import by_long_term_rate, equivalent_rate


def saved(data, path):
    pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposure.stack()}).to_csv(path)
    return str(path)


def test_init_gives_each_setting_its_reason(shared, tmp_path):
    files = [
        str(shared / "data" / "hmd" / "netherlands" / f"{name}_1x1.txt") for name in ("Deaths", "Exposures")
    ]
    command = ["init", str(tmp_path), "--analyst", "--data", *files, "--sex", "male"]
    assert run(command) == 0
    text, study = (tmp_path / "study.yaml").read_text(encoding="utf-8"), lt.Study(tmp_path / "study.yaml")
    for key in ("ages", "years", "shock_years", "family", "closure", "forecast"):
        assert re.search(rf"(?m)^{key}: .* # \w", text), key
    assert (study.settings.years, study.settings.shock_years) == ((1974, 2023), (2020, 2021, 2022))
    assert study.forecast.other_sex.sex == "female" and not forecast_doubts(study) and not study.portfolio
    assert run(command) == 2 and (tmp_path / "study.yaml").read_text(encoding="utf-8") == text


def test_init_on_rates_alone_and_on_sparse_data(thinned, danish, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    danish.m.stack().rename("mx").to_csv("rates #1.csv")
    assert run(["init", "a", "--data", "rates #1.csv"]) == 0
    assert lt.Study("a/study.yaml").fit.description == "LC, SVD: ages 55-89, 1988-2012"
    assert run(["init", "b", "--data", saved(thinned, "thin.csv")]) == 0
    study = lt.Study("b/study.yaml")
    assert study.data.ages[0] == 40 and study.annuity(study.projection) == approx(12.4, rel=0.04)
    assert run(["init", "c", "--data", str(kit.DATA / "denmark.csv")]) == 2 and not (tmp_path / "c").exists()


def test_a_start_in_a_shock_year_is_warned_of_with_its_size(tmp_path):
    data = gompertz_data(lambda t: -0.02 * t + 0.1 * (t >= 30), years=range(1990, 2022))
    assert shock_years(data) == [2020, 2021] and not shock_years(
        gompertz_data(lambda t: 0, years=range(1990, 2022))
    )
    study, mended = (
        lt.Study(deaths=saved(data, tmp_path / "d.csv"), shock_years=s) for s in (None, "2020-2021")
    )
    (doubt,) = forecast_doubts(study)
    words, share = sized(study, doubt)
    assert share == approx(study.annuity(mended.projection) / study.annuity(study.projection) - 1)
    assert "shock_years: [2020-2021]" in words and f"the annuity at 65 by {share:+.1%}" in words
    assert not forecast_doubts(mended)


def test_a_break_in_trend_is_found_where_it_was_put(tmp_path):
    data = gompertz_data(lambda t: -0.005 * t - 0.02 * max(t - 30, 0))
    assert trend_break(data, ()) == approx((1990, 0.005, 0.025), abs=1e-6)
    file = saved(data, tmp_path / "d.csv")
    (doubt,) = forecast_doubts(lt.Study(deaths=file))
    assert "years: [1990, 2019]" in doubt.text and sized(lt.Study(deaths=file), doubt)[1] > 0.01
    for remedy in ({"years": "1990-2019"}, {"lookback": 25}, {"forecast": "blend"}):
        assert not forecast_doubts(lt.Study(deaths=file, **remedy))
    assert trend_break(gompertz_data(lambda t: -0.02 * t), ()) is None


def test_the_equivalent_long_term_rate_gives_the_same_value():
    liabilities = lt.Liabilities(lt.Study(forecast="blend", closure="kannisto_by_year"))
    rate = equivalent_rate(liabilities, by_long_term_rate(liabilities))
    same = lt.Study(forecast="blend", closure="kannisto_by_year", long_term_rate=rate)
    assert lt.Liabilities(same).valuation().best_estimate == approx(liabilities.best_estimate, rel=1e-5)


def test_sexes_that_cross_are_warned_of():
    assert "fall below women's" in crossing_doubts(lt.Liabilities(lt.Study(years="1995-2012")))[0].text
    assert not crossing_doubts(lt.Liabilities(lt.Study(years="1995-2012", forecast="blend", link_sexes=True)))


def test_all_of_a_years_news_needs_more_capital_than_the_trend_alone():
    trend, whole = (
        lt.Liabilities(lt.Study(simulations=300, one_year_risks=r)).one_year() for r in (None, "all")
    )
    assert whole.std() > 1.2 * trend.std() and whole.mean() == approx(trend.mean(), rel=0.003)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"peers": ["example:denmark"]}, "plays no part in forecast: model"),
        ({"forecast": "blend", "arima": "bic"}, "arima is for a single model"),
        ({"forecast": "blend", "peers": ["nowhere.csv"]}, "peer1: there is no file"),
        ({"forecast": "blend", "peers": [["a", "b", "c"]]}, "list each peer"),
    ],
)
def test_keys_that_cannot_be_honoured_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        lt.Study(**keys).check()


@pytest.mark.slow
def test_a_report_with_a_peer_verifies_without_it(command, danish, tmp_path):
    (tmp_path / "peers").mkdir()
    deaths = np.random.default_rng(1).poisson(2 * danish.deaths)
    saved(lt.read(0 * danish.deaths + deaths, 2 * danish.exposure), "peers/twin.csv")
    keys = "ages: [65, 89]\nforecast: li_lee\npeers: [peers/twin.csv]\nlong_term_rate: 1.5%\n"
    keys += "candidates: [LC]\nsimulations: 20"
    (tmp_path / "study.yaml").write_text(keys, encoding="utf-8")
    command("report", "--only", "4,5")
    assert "long-term rate of 1.5%" in (tmp_path / "report" / "report.html").read_text(encoding="utf-8")
    shutil.rmtree("peers")
    command("verify", "report")
