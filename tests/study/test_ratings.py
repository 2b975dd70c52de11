"""Rating factors, on generated schemes whose truth is known and on the Sundsvall records."""

import numpy as np
import pandas as pd
import pytest
from generated_scheme import BASIS, TABLES, scheme
from helpers import last_time, walk
from pytest import approx

import lcteach as lt
from lcteach import InputError, show
from lcteach.actuarial.posteriors import fade
from lcteach.study import ratings
from lcteach.study.headlines import figures_by_rating_level, rating_gains, ratios_by_amounts

MEN, WOMEN = map(lt.read_table, TABLES.values())
BOTH = {"rating": ["amount", "section"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def valued(records, **settings):
    records.to_csv("members.csv", index=False)
    return lt.Liabilities(lt.Study(**BASIS | {"portfolio": "members.csv", "amount_growth": 0} | settings))


def test_the_rich_are_no_longer_undervalued_and_an_older_study_is_told():
    records, truth = scheme("slope", 30_000, 1)
    plain = valued(records, unused_columns="section")
    rated = plain.varied(rating="amount")
    assert plain.best_estimate / truth < 0.98 and rated.best_estimate == approx(truth, rel=0.01)
    (doubt,) = plain.doubts
    assert "Set rating: [amount]." in doubt.text and rated.warnings == []
    assert plain.varied(**doubt.remedy).best_estimate == rated.best_estimate
    before, after = ratios_by_amounts(rated.study, rated.study.credibility())
    assert before == approx(np.exp(-0.2 * 0.8 * 0.55), abs=0.04) and after == approx(1, abs=0.02)
    assert lt.sensitivities(rated)[0]["Experience factor", "Not rated"] == approx(plain.best_estimate)


@pytest.mark.slow
def test_a_factor_with_no_effect_does_no_harm_and_one_with_an_effect_earns_its_place():
    plain = valued(scheme("no effect", 30_000, 2)[0], unused_columns="section")
    assert plain.warnings == []
    assert plain.varied(**BOTH).best_estimate == approx(plain.best_estimate, rel=0.005)
    records = scheme("category", 150_000, 2)[0]
    records["noise"] = np.random.default_rng(1).choice(list("abcdefgh"), len(records))
    study = valued(records, rating=["amount", "section", "noise"]).study
    gains, factors = rating_gains(study, study.credibility()), study.credibility().levels["factor"]
    assert gains["section"] > 4 > 2 > gains["noise"] and factors["noise"].between(0.95, 1.05).all()
    # Apart, the category would take the credit for the staff's larger pensions too.
    alone = study.varied(rating="section").credibility().levels["factor"]["section"]
    together = np.log(factors["section", "staff"] / factors["section", "works"])
    assert together == approx(-0.25, abs=0.07) and np.log(alone["staff"] / alone["works"]) < together - 0.08


def test_a_thin_level_borrows_from_the_rest_and_a_blank_is_a_level():
    records = scheme("no effect", 3000, 3)[0].assign(sex="M", section="")
    records.loc[records.query("died == 1").index[:3], "section"] = "thin"
    levels = lt.credibility(MEN, lt.read(records, rating="Section")).levels.loc["section"]
    assert levels.index.tolist() == ["blank", "thin"] and levels.loc["thin", "deaths"] == 3
    own = lt.experience(MEN, lt.read(records.query("section == 'thin'"))).ratio
    assert own > 5 and 1 < levels.loc["thin", "factor"] < own / 2


@pytest.mark.parametrize(("cell", "said"), [("", "blank"), ("works", "the same")])
def test_a_factor_that_tells_no_members_apart_is_a_warning(cell, said):
    records = scheme("no effect", 3000, 3)[0]
    assert valued(records, **BOTH).warnings == []
    (warning,) = valued(records.assign(section=cell), **BOTH).warnings
    assert f"Rating by section has no effect, because it is {said} for every member" in warning
    for sex in "MF":  # it still tells the other sex's members apart
        partly = records.assign(section=records["section"].where(records["sex"] == sex, cell))
        assert not any("no effect" in warning for warning in valued(partly, **BOTH).warnings)


@pytest.mark.slow
def test_the_dead_look_poor_until_their_pensions_are_raised():
    records = scheme("no effect", 30_000, 4, escalation=0.06)[0].assign(sex="M")

    def gap(frame=records, **how):
        factors = lt.credibility(MEN, lt.read(frame, rating="amount", **how)).levels["factor"]
        return np.log(factors.iloc[0] / factors.iloc[-1])

    raised = gap(amount_growth=0.06)
    assert gap() > raised + 0.5 and abs(raised) < 0.12
    assert gap(records.assign(escalation=0.06)) == approx(raised)
    with pytest.raises(InputError, match="set amount_growth"):
        gap(records.assign(escalation="CPI"))
    for keys in ({"escalation": 0.06}, {"escalation": "index", "inflation": 0.06}):
        records.to_csv("members.csv", index=False)
        study = lt.Study(**BASIS, portfolio="members.csv", rating="amount", **keys)
        assert "their escalation, at 6.00% a year" in study.portfolio.groups.bands.said
    unraised = {"rating": "amount", "amount_growth": None, "unused_columns": "section"}
    (doubt,) = valued(records, **unraised).doubts
    assert doubt.remedy == {"amount_growth": approx(0.06, abs=0.015)}
    (doubt,) = valued(scheme("no effect", 3000, 4)[0], **unraised).doubts  # too few to tell
    assert "as if pensions had never risen" in doubt.text and doubt.remedy == {"amount_growth": 0.02}


def test_model_points_are_valued_on_their_groups_rates_and_spouses_on_the_common_ones():
    points = ["sex,age,amount,section,status", "M,70,30000,staff,retired", "M,66,2000,works,retired"]
    points += ["M,75,2000,board,retired", "F,80,30000,staff,widow"]
    pd.Series(points).to_csv("book.csv", index=False, header=False, quoting=3, sep="|")
    keys = {"model_points": "book.csv", "rating_bands": [5000, 20000], "spouse_share": 0.5}
    found = valued(scheme("category", 10_000, 5)[0], **BOTH, **keys)
    men, women = found.credibility["male"], found.credibility["female"]

    def a(age, **group):
        wife = lt.Spouse(women.apply(WOMEN), age - 3)
        return lt.annuity(men.of_group(group).apply(MEN), age, 2026, 0.03, spouse=wife)

    hers = lt.annuity(women.of_group({"amount": 3e4, "section": "staff"}).apply(WOMEN), 80, 2026, 0.03)
    rich, poor = a(70, amount=3e4, section="staff"), a(66, amount=2000, section="works") + a(75, amount=2000)
    assert found.best_estimate == approx(30_000 * (rich + hers) + 2000 * poor, rel=2e-4)
    assert lt.account(found, row=2).value == approx(rich)
    assert found.warnings == [
        "1 male lives have no level of section that has any experience, and so get the common level for "
        "that factor."
    ]
    effect = men.levels["factor"]["amount", "20,000 and over"]
    assert (men.of_group({"amount": 2e4}).factors / men.factors)[[60, 65, 80, 110]].tolist() == approx(
        [effect, effect, effect ** (2 / 3), 1], rel=0.002
    )
    with pytest.raises(InputError, match="no such level of 'section'"):
        men.of_group({"section": "board"})


def test_groups_that_share_a_basis_hardly_move_the_value(monkeypatch):
    records = scheme("category", 3000, 6)[0]
    shared = valued(records, **BOTH).best_estimate
    monkeypatch.setattr(ratings, "STEP", 1e-9)
    assert shared == approx(valued(records, **BOTH).best_estimate, rel=1e-4)


@pytest.mark.slow
def test_the_effects_uncertainty_reaches_both_views():
    plain = valued(scheme("no effect", 3000, 7)[0])
    spreads = []
    for one in (plain, plain.varied(rating="amount")):
        bases = one.bases(lambda study: study.stages.standard.certain(), a_year_on=True)
        values = one.run_off()["factor"], one.values(bases)
        spreads.append([np.std(view) for view in values])
        assert [np.mean(view) for view in values] == approx([one.best_estimate] * 2, rel=0.003)
    # A year adds about a tenth to ten years' deaths, and so resolves about a tenth of the variance.
    (run_off, one_year), wider = spreads[1], np.divide(*spreads[::-1])
    assert (wider > 1.08).all() and one_year / run_off == approx(0.1**0.5, abs=0.08)


def test_rating_is_a_step_of_experience(tmp_path):
    scheme("slope", 3000, 8)[0].to_csv("members.csv", index=False)
    keys = BASIS | {"table": {sex: str(file) for sex, file in TABLES.items()}, "portfolio": "members.csv"}
    last_time(tmp_path, **keys)
    steps = walk(**keys, rating="amount").steps
    assert list(steps.index[steps != 0]) == ["experience"] and steps["experience"] > 0


def test_the_table_of_levels_adds_up_and_hides_small_ones(capsys):
    records = scheme("slope", 3000, 9)[0]
    records.loc[records.query("died == 0 and sex == 'M'").index[:2], "section"] = "board"
    found = valued(records, **BOTH)
    tables = {sex: figures_by_rating_level(one, one.credibility()) for sex, one in found.studies.items()}
    assert sum(table.loc["amount", "share of value"].sum() for table in tables.values()) == approx(
        1, abs=1e-4
    )
    assert tables["male"].loc["amount", "deaths"].sum() == records.query("sex == 'M'")["died"].sum()
    poorest = found.study.credibility().of_group({"amount": 1}).apply(MEN)
    assert tables["male"]["life expectancy"].iloc[0] == approx(lt.life_expectancy(poorest, 65, 2026))
    assert tables["male"].loc["section", ["deaths", "share of value"]].count().tolist() == [1, 1]
    assert list(tables["male"].loc["section"].index) == ["staff", "works"]
    sexes = show.by_sex(found.study)
    show.rating_factors(sexes, sexes.map(lambda one: one.credibility()))
    assert "In held-out years, amount moves the deviance by" in capsys.readouterr().out


def test_what_cannot_be_rated():
    records = scheme("no effect", 300, 1)[0]
    with pytest.raises(InputError, match="'postcode' has 400 different values.*group them"):
        lt.read(records.assign(postcode=range(400)), sex="male", rating="postcode")
    with pytest.raises(InputError, match="rating names 'region'"):
        lt.read(records, sex="male", rating="region")
    for frame in (records.drop(columns="amount"), records.assign(amount=5)):  # amount rests
        assert lt.read(frame, sex="male", rating="amount").groups is None
    other = valued(records, rating="section", credibility="limited_fluctuation")
    assert "play no part" in other.warnings[0]


COX = {  # log hazard ratios against the married and the town, with standard errors, from statsmodels
    "male": [(0.376, 0.144), (0.226, 0.076), (-0.091, 0.135), (-0.316, 0.133)],
    "female": [(0.443, 0.104), (0.103, 0.071), (0.440, 0.111), (0.355, 0.108)],
}


@pytest.mark.parametrize("sex", COX)
def test_sundsvall_under_weak_priors_agrees_with_cox(shared, sex, monkeypatch):
    monkeypatch.setattr("lcteach.actuarial.posteriors.EFFECT_SPREADS", [3])
    records = lt.read(shared / "data" / "sundsvall_old_age.csv", sex=sex, rating=["civ", "region"])
    standard = lt.read_table(
        pd.Series({age: 0.02 * 1.08 ** (age - 60) for age in range(60, 110)}), measure="m"
    )
    logs, deaths = np.log(lt.credibility(standard, records).levels["factor"]), records.deaths.sum(axis=1)
    pairs = [("civ", "unmarried", "married"), ("civ", "widow", "married")]
    pairs += [("region", "industry", "town"), ("region", "rural", "town")]
    left = np.average(fade(deaths.index), weights=deaths)  # Cox's ratios are the same at every age
    for (name, level, base), (cox, error) in zip(pairs, COX[sex], strict=True):
        assert left * (logs[name, level] - logs[name, base]) == approx(cox, abs=error / 2)


def test_a_factor_by_amounts_on_pensions_that_have_risen_is_warned_of():
    records, truth = scheme("no effect", 30_000, 2, escalation=0.03)
    keys = {"credibility": "limited_fluctuation_amounts", "unused_columns": "section"}
    rising = valued(records, escalation=0.03, **keys)
    assert rising.best_estimate > 1.02 * truth and "missed later rises" in rising.warnings[0]
    assert valued(records, **keys).warnings == []


def test_status_rates_each_member_by_what_they_were_when_alive():
    records = scheme("no effect", 3000, 3)[0].assign(sex="M").drop(columns="section")
    was = np.where(np.arange(len(records)) % 3, "Pensioner", "Widow")
    by_kind = lt.credibility(MEN, lt.read(records.assign(kind=was), rating="kind")).levels["deaths"]
    now = np.where(records["died"], "Deceased", was)
    for columns in ({"status": was}, {"status": now, "former status": was}):
        levels = lt.credibility(MEN, lt.read(records.assign(**columns), rating="status")).levels["deaths"]
        assert levels["status"].to_dict() == {
            "dependant": by_kind["kind", "Widow"],
            "pensioner": by_kind["kind", "Pensioner"],
        }
    with pytest.raises(InputError, match="says only that they died.*`former status`"):
        lt.read(records.assign(status=now), rating="status")


def test_a_pensioner_was_deferred_until_the_pension_commenced():
    lines = ["birth,entry,exit,died,status,commenced", "1950,2010,2020,0,pensioner,2015"]
    lines += ["1958,2010,2020,0,deferred,", "1940,2010,2012,1,pensioner,2005"]
    frame = pd.DataFrame([line.split(",") for line in lines[1:]], columns=lines[0].split(","))
    groups = lt.read(frame, sex="male", rating="status").groups
    years = dict(zip(groups.levels["status"], groups.exposure[0].sum((1, 2)), strict=True))
    assert years == approx({"deferred": 5 + 10, "pensioner": 5 + 2})
    undated = lt.read(frame.drop(columns="commenced"), sex="male", rating="status")
    assert "status_at_exit" in [finding.check for finding in undated.findings]
