"""A study's stages: a variation shares what it leaves alone, and is never served anything stale."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import LIBRARY
from pytest import approx

import lcteach as lt
from lcteach import kit
from lcteach.study.settings import KEYS, Stage, only_keys_of

BASE = {
    "deaths": "example:denmark",
    "sex": "male",
    "ages": (65, 89),
    "years": (1990, 2009),
    "portfolio": "members.csv",
    "simulations": 10,
    "candidates": ["LC"],
}
TABLE = {"table": {"male": str(LIBRARY / "t3534.xml"), "female": str(LIBRARY / "t3533.xml")}}
# Each moves some result. Keys that go together are changed together.
CHANGES = [
    {"deaths": "heavier.csv"},
    {"deaths": "heavier.csv", "exposure_type": "initial"},
    {"prepare": "own.py:fewer"},
    {"sex": "female"},
    {"ages": (60, 85)},
    {"years": (1985, 2007)},
    {"model": "M5"},
    {"family": "negbin"},
    {"alpha": "last"},
    {"clip_cohorts": 3},
    {"exclude_years": [1995]},
    {"forecast": "blend"},
    {"forecast": "blend", "link_sexes": True},
    {"forecast": "blend", "peers": ["heavier.csv"]},
    {"forecast": "blend", "pooled_trend": True},
    {"forecast": "li_lee"},
    {"shock_years": [2007]},
    {"lookback": 8},
    {"jump_off": "observed"},
    {"long_term_rate": "1%"},
    {"horizon": 70},
    {"closure": "kannisto_by_year"},
    {"omega": 105},
    TABLE,
    TABLE | {"improvement": 0.01, "base_year": 2000},
    TABLE | {"table_multiplier": 0.9},
    {
        "table": {"male": str(LIBRARY / "t3532.xml"), "female": str(LIBRARY / "t3531.xml")},
        "table_closure": "butt",
    },
    {"simulations": 12},
    {"seed": 2},
    {"strategy": "residual"},
    {"model_error": False},
    {"portfolio": None},
    {"portfolio_end": "2008"},
    {"portfolio_start": "2000"},
    {"portfolio_columns": {"amount": "other"}},
    {"credibility": "limited_fluctuation"},
    {"credibility": "poisson_gamma", "prior_phi": 0.1},
    {"rating": ["amount"]},
    {"rating": ["amount"], "amount_growth": 0.02},
    {"mortality_multiplier": 0.9},
    {"model_points": "book.csv"},
    {"model_points": "book.csv", "model_point_columns": {"amount": "other"}},
    {"model_points": "coded.csv", "sex_codes": {"1": "female", "2": "male"}},
    {"valuation_age": 70},
    {"valuation_date": "2012-10-01"},
    {"exact_ages": True},
    {"younger_lives": "extend"},
    {"timing": "advance"},
    {"escalation": 0.03},
    {"escalation": "index", "inflation": "curve.csv", "cap": 0.01},
    {"expenses": 50, "inflation": 0.02},
    {"spouse_share": "50%"},
    {"spouse_share": "50%", "dependant_table": {"female": str(LIBRARY / "t3535.xml")}},
    {"interest": 0.02},
    {"yield_curve": "curve.csv"},
    {"taper": 0.9},
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stages")
    members = pd.read_csv(kit.DATA / "danish_diabetes.csv").query("birth < 1950").head(300)
    members.assign(other=7).to_csv(folder / "members.csv", index=False)
    cells = pd.read_csv(kit.DATA / "denmark.csv").query("year >= 1985")
    cells.assign(deaths=cells["deaths"] + cells["year"] - 1985).to_csv(folder / "heavier.csv", index=False)
    texts = {
        "book.csv": "sex,age,amount,other\nM,70,2,5\nF,75,3,1\n",
        "coded.csv": "sex,age,amount\n1,70,2\n2,75,3\n",
        "curve.csv": "term,rate\n1,2%\n30,3%\n",
        "own.py": "def fewer(data):\n    data.deaths.loc[:, 2000:] *= 0.9\n    return data\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(autouse=True)
def folder(files, monkeypatch):
    monkeypatch.chdir(files)


def results(study):
    """A number from every stage, or why there is none."""
    try:
        liabilities = lt.Liabilities(study)
        valuation = liabilities.valuation()
        margin = valuation.risk_margin("2030-01-01", study.settings.taper)
        on_paths = study.annuity(study.as_basis(study.paths))
        population = [study.fit.deviance, study.reach, study.annuity(study.basis), *on_paths]
        return [*population, valuation.best_estimate, margin]
    except lt.InputError as error:
        return str(error)


@pytest.fixture(scope="module")
def used(files):
    """One study, which all the variations below share."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(files)
        study = lt.Study(**BASE)
        return study, results(study)


@pytest.mark.slow
@pytest.mark.parametrize("changes", CHANGES, ids=lambda changes: " ".join(changes))
def test_a_varied_study_equals_a_fresh_one(used, changes):
    study, before = used
    found = results(study.varied(**changes))
    assert isinstance(found, list) and found == results(lt.Study(**BASE | changes)) and found != before


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_so_does_a_variation_of_a_variation(used, seed):
    rng, study, settings = np.random.default_rng(seed), used[0], BASE
    for _ in range(2):
        changes = {k: v for i in rng.choice(len(CHANGES), 3) for k, v in CHANGES[i].items()}
        study, settings = study.varied(**changes), settings | changes
        found = results(study)
    assert found == results(lt.Study(**settings))


def test_every_stage_that_bears_on_a_number_is_varied_above():
    varied = {KEYS[key].stage for changes in CHANGES for key in changes}
    assert set(Stage) - varied == {Stage.REPORT, Stage.PREVIOUS}


def test_a_variation_shares_what_it_leaves_alone(used):
    study = used[0]
    assert study.varied(interest=0.01).paths is study.paths
    assert study.varied(interest=0.01).credibility() is study.credibility()
    assert study.varied(lookback=10).fit is study.fit and study.varied(model="M5").data is study.data
    assert study.varied(sex="female").population is study.opposite
    assert study.under(study.settings).population is not study.population


def test_a_stage_cannot_read_another_stages_key(used):
    with pytest.raises(AttributeError):
        _ = only_keys_of(used[0].settings, Stage.MODEL).interest


def test_a_variation_is_checked_and_says_what_it_changed():
    study = lt.Study(interest=0.03)
    assert study.varied(model="M5").changed == ("interest", "model")
    assert study.varied(interest=None).changed == ()
    with pytest.raises(lt.InputError, match="nearest valid key is 'model'"):
        study.varied(modle="M5")


@pytest.mark.slow
def test_varied_liabilities_keep_their_lives_and_date_unless_the_book_changes(used):
    liabilities = lt.Liabilities(used[0])
    earlier = lt.Liabilities(lt.Study(**BASE | {"years": (1990, 2005), "valuation_date": "2010-01-01"}))
    assert liabilities.varied(years=(1990, 2005)).best_estimate == approx(earlier.best_estimate)
    bare = liabilities.varied(portfolio=None)
    on_population = liabilities.valuation({sex: one.projection for sex, one in liabilities.studies.items()})
    assert not bare.credibility and bare.best_estimate == approx(on_population.best_estimate)
    rising = lt.Liabilities(lt.Study(**BASE, escalation=0.03))
    assert liabilities.varied(escalation=0.03).best_estimate == rising.best_estimate


@pytest.mark.slow
def test_liabilities_follow_what_their_study_saves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    liabilities = lt.Liabilities(study := lt.Study())
    before = liabilities.valuation().best_estimate
    study.save(model="M5", ages=(60, 89))
    assert (
        before
        != liabilities.valuation().best_estimate
        == lt.Liabilities(lt.Study()).valuation().best_estimate
    )


# A fresh study would have other lives or another date, which `varied` keeps as they were.
MOVE_THE_BOOK = {"years", "ages", "deaths", "prepare", "portfolio", "portfolio_end", "portfolio_columns"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "changes"),
    [
        ({"credibility": "limited_fluctuation"}, {"credibility": "smooth"}),
        ({}, {"credibility": "limited_fluctuation"}),
        ({}, {"rating": ["amount"], "rating_bands": [9000]}),
        *(({}, changes) for changes in CHANGES if not MOVE_THE_BOOK & set(changes)),
    ],
    ids=lambda changes: " ".join(changes),
)
def test_varied_liabilities_equal_fresh_ones(start, changes):
    base = RATED | start
    varied, fresh = rated(**start).varied(**changes), lt.Liabilities(lt.Study(**base | changes))
    assert varied.best_estimate == pytest.approx(fresh.best_estimate, rel=1e-12)
    assert len(varied.groups) == len(fresh.groups)


# A variation keeps the lives of its study, so none may be left out for being young.
RATED = BASE | {"rating": ["amount"], "younger_lives": "extend"}


@cache
def rated(**start):
    return lt.Liabilities(lt.Study(**RATED | start))
