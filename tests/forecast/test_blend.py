"""The blend, Li-Lee and long-term rates."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import gompertz_data
from pytest import approx

import lcteach as lt
from lcteach import FitWarning, InputError

EUROPE = [
    "austria",
    "denmark",
    "finland",
    "france",
    "ireland",
    "netherlands",
    "norway",
    "switzerland",
    "west_germany",
]


def improvement(projection):
    return 1 - projection.m / projection.m.shift(axis=1)


@pytest.fixture(scope="module")
def blended(danish):
    return lt.blend(danish)


@pytest.fixture(scope="module")
def women():
    return lt.example("denmark", "female").select(ages=(55, 89))


def test_a_steady_trend_is_continued():
    projection = lt.project(lt.blend(gompertz_data(lambda t: -0.02 * t)), 60)
    truth = gompertz_data(lambda t: -0.02 * t, years=range(1960, 2080)).m.loc[:, 2020:]
    assert projection.m.to_numpy() == approx(truth.to_numpy(), rel=2e-3)


def test_the_blend_starts_as_its_members_mean_and_ends_on_the_long_run():
    blend = lt.blend(gompertz_data(lambda t: -0.01 * t - 0.03 * max(t - 44, 0)))
    projection = lt.project(blend, 60)
    mean = np.exp(sum(np.log(m[2020]) for m in blend.forecasts(1).values()) / 3)
    assert projection.m[2020].to_numpy() == approx(mean, rel=1e-4)
    pace = improvement(projection).loc[70]
    assert pace[2021] == approx(-np.expm1(-0.04), abs=1e-3) and (pace.diff().dropna() < 1e-9).all()
    assert pace[2060] == approx(blend.long_run[70]) and 0.01 < pace[2060] < 0.016


def test_shock_years_inform_nothing(danish):
    for shocks in ([2011, 2012], [2007]):
        struck = replace(danish, deaths=danish.deaths * np.where(danish.years.isin(shocks), 1.3, 1))
        calm = lt.project(lt.blend(danish, shock_years=shocks))
        assert lt.project(lt.blend(struck), shock_years=shocks).m.to_numpy() == approx(calm.m.to_numpy())
    assert lt.blend(struck, shock_years=shocks).m[2007].sum() == approx(struck.m[2007].sum(), rel=0.02)


def test_no_later_year_of_a_peer_is_seen():
    own = gompertz_data(lambda t: -0.01 * t)
    peers = [gompertz_data(lambda t, leap=leap: -0.03 * t + leap * (t > 49)) for leap in (0, 1)]
    first, second = (lt.backtest(lt.blend(own, [peer]), [2009], n=20, seed=1).cells for peer in peers)
    assert first.equals(second)
    blend = lt.blend(own.select(years=(1960, 2009)), peers[1:])
    assert improvement(lt.project(blend)).loc[70, 2011] == approx(-np.expm1(-0.015), abs=1e-4)


def test_the_other_sex_fixes_the_ratio_in_the_long_run(danish, women):
    men, others = (lt.project(lt.blend(a, [b]), 80).m for a, b in ((danish, women), (women, danish)))
    assert (men / others)[2090].to_numpy() == approx((men / others)[2050].to_numpy())
    assert (men > others).all(axis=None)


def test_a_member_that_fails_is_named_and_sparse_data_still_has_a_forecast(thinned):
    deaths = thinned.deaths.copy()
    for year in deaths.columns[-40:]:
        deaths.loc[year - 1930, year] = 0
    with pytest.warns(FitWarning, match="leaves out its member (Plat|Age-period-cohort)"):
        blend = lt.blend(replace(thinned, deaths=deaths))
    assert blend.weights.to_dict() == {"Local trend": 1}
    whole = lt.life_expectancy(lt.project(lt.blend(lt.example("denmark", "male")), 100), 0, 2013)
    low, high = np.quantile(lt.life_expectancy(lt.simulate(blend, 100, 200, 1), 0, 2013), [0.025, 0.975])
    assert low < whole < high and np.isfinite(lt.annuity(lt.one_year_on(blend, 40, 20, 1), 65, 2013)).all()


def test_paths_are_centred_on_the_blend(blended):
    central = lt.annuity(lt.project(blended), 65, 2013)
    run_off = lt.annuity(lt.simulate(blended, n=1000, seed=1), 65, 2013)
    one_year = lt.annuity(lt.one_year_on(blended, n=300, seed=1), 65, 2013)
    assert np.median(run_off) == approx(central, rel=0.004)
    assert 0.1 * run_off.std() < one_year.std() < 0.5 * run_off.std()
    still = lt.simulate(blended, n=5, index_noise=False, drift_uncertainty=False, model_error=False)
    assert lt.annuity(still, 65, 2013) == approx(central)


def test_the_one_year_view_is_centred_on_the_blend_of_the_data_then_expected():
    data = lt.example("denmark", "male")
    blend, last = lt.blend(data), data.exposure[2012].rename(2013)
    longer = lt.read(data.deaths.join(last * lt.project(blend).m[2013]), data.exposure.join(last))
    expected = lt.life_expectancy(lt.project(lt.blend(longer), 100), 0, 2013)
    assert lt.life_expectancy(lt.one_year_on(blend, 100, 200, 1), 0, 2013).mean() == approx(expected, abs=0.2)


def test_ages_without_recent_data_are_refused(danish):
    deaths = danish.deaths.copy()
    deaths.loc[80:, 2000:] = np.nan
    with pytest.raises(InputError, match="ages 80-89 have no data since 2003"):
        lt.blend(replace(danish, deaths=deaths))


def test_a_population_is_its_own_blends_standard(danish, blended):
    assert lt.experience(blended, danish.select(years=(1990, 2012))).ratio == approx(1, abs=0.002)
    assert lt.credibility(blended, lt.example("danish_diabetes", "male"), "poisson_gamma").factors.min() > 0.9


@pytest.mark.slow
def test_the_blend_beats_lee_carter_in_a_backtest(population):
    scores = {"blend": [], "fit": []}
    for country in ("netherlands", "usa", "new_zealand"):
        data = population(country).select((55, 89), (1955, 2019))
        for name in scores:
            test = lt.backtest(getattr(lt, name)(data), range(1984, 2010, 5), n=300, seed=1)
            scores[name].append(test.summary().iloc[0])
    ours, theirs = (pd.DataFrame(rows).mean() for rows in scores.values())
    assert (
        ours["error"] < 0.85 * theirs["error"] and ours["score"] < theirs["score"] and ours["coverage"] > 0.9
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda b: lt.project(b, lookback=10), "lookback is for a single model"),
        (lambda b: lt.project(b).kappa, "no indices of its own"),
        (lambda b: lt.bootstrap(b), "only a fit"),
        (lambda b: lt.blend(b.data, [b.data.select((60, 89))]), "lacks ages 55-59"),
        (lambda b: lt.blend(b.data.select(years=(2008, 2012))), "8 years"),
        (lambda b: lt.project(b, long_term_rate=1.5), "is a fraction"),
        (lambda b: lt.project(b, convergence=10), "none is set"),
        (lambda b: lt.li_lee(b.data, [b.data]), "the population alone"),
        (lambda b: lt.li_lee(b.data, [b.data.select(years=(1974, 2010))]), "lacks 2011-2012"),
    ],
)
def test_what_cannot_be_honoured_is_refused(blended, call, cause):
    with pytest.raises(InputError, match=cause):
        call(blended)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sex", "expected"),
    [("male", (46_680.69, 5_800.78, 0.864, 20.02)), ("female", (24_161.30, 3_906.84, 0.896, 23.18))],
)
def test_the_dutch_projection_from_its_study_file(shared, sex, expected, tmp_path):
    """The figures are from a separate program."""
    for country in EUROPE:
        (tmp_path / country).symlink_to(shared / "data" / "hmd" / country)
    (tmp_path / "study.yaml").write_bytes((lt.kit.TEMPLATES / "studies" / "dutch.yaml").read_bytes())
    study = lt.Study(tmp_path / "study.yaml", sex=sex)
    model = study.forecast
    found = (model.group.deviance, model.deviance, model.persistence, study.life_expectancy(study.projection))
    assert found == approx(expected, abs=0.006) and model.persistence == approx(expected[2], abs=6e-4)
    assert not model.warnings


def test_li_lees_paths_have_the_variance_of_its_two_indices(danish, women):
    model = lt.li_lee(women, [danish, women])
    projection, paths = lt.project(model, 200), lt.simulate(model, 200, 4000, 1, drift_uncertainty=False)
    sigma, c = projection.dynamics["sigma"].to_numpy(), model.persistence
    assert paths.index(1).iloc[24].std() == approx(5 * sigma[0], rel=0.04)
    assert paths.index(2).iloc[-1].std() == approx(sigma[1] / np.sqrt(1 - c**2), rel=0.04)
    assert projection.kappa[2].diff().iloc[-1] == approx(0, abs=1e-6)
    central = lt.annuity(projection, 65, 2013)
    for other in (
        lt.one_year_on(model, n=200, seed=1),
        lt.simulate(lt.bootstrap(model, 400, seed=1), seed=1),
    ):
        assert lt.annuity(other, 65, 2013).mean() == approx(central, rel=0.003)


def test_a_deviation_that_runs_away_is_warned_of():
    slow, fast = gompertz_data(lambda t: -0.01 * t), gompertz_data(lambda t: -0.01 * t - 0.0003 * t**2)
    with pytest.warns(FitWarning, match="not stationary"):
        model = lt.li_lee(fast, [slow, fast])
    assert lt.project(model).kappa[2].diff().abs().max() < 1e-9


def test_a_long_term_rate_by_hand():
    fit = lt.fit(gompertz_data(lambda t: t * np.log(0.97)))
    projection = lt.project(fit, 60, long_term_rate=0.01, convergence=10)
    pace = improvement(projection)
    assert projection.m[2020].to_numpy() == approx(lt.project(fit).m[2020].to_numpy())
    assert pace.loc[70, 2024] == approx(1 - np.sqrt(0.97 * 0.99))  # half-way
    assert pace.loc[[55, 85, 89], 2029].tolist() == approx([0.01, 0.01, 0.01 * 21 / 25])
    now, later = (lt.life_table(projection, 90, t, closure="kannisto_by_year")["q"] for t in (2040, 2041))
    assert (1 - np.log1p(-later[[95, 105, 112]]) / np.log1p(-now[[95, 105, 112]])).tolist() == approx(
        [0.006, 0.002, 0]
    )


@pytest.mark.parametrize("kind", ["fit", "blend", "li_lee"])
def test_a_long_term_rate_moves_every_path_of_any_forecast(danish, women, kind):
    source = lt.li_lee(women, [danish, women]) if kind == "li_lee" else getattr(lt, kind)(danish)
    own, moved = (lt.project(source, long_term_rate=rate) for rate in (None, 0.03))
    assert improvement(moved).loc[70, 2040] == approx(0.03)
    for make in (lt.simulate, lt.one_year_on):
        with warnings.catch_warnings(action="error", category=FitWarning):
            plain, fast = (make(source, 40, 10, 1, long_term_rate=rate).rates(70) for rate in (None, 0.03))
        assert (fast / plain).loc[2040].to_numpy() == approx((moved.m / own.m).loc[70, 2040])


def test_a_years_news_of_a_gamma_factor_has_the_variance_in_closed_form(lee_carter):
    factors = lt.credibility(lee_carter, lt.example("danish_diabetes", "male"), "poisson_gamma", phi=0.1)
    still = lt.simulate(lee_carter, 1, 4000, 1, index_noise=False, drift_uncertainty=False)
    revised = (factors.a_year_on(still).rates(75) / still.rates(75)).iloc[0]
    seen = factors.experience
    shape, rate, due = (
        10 + seen.actual.loc[75].sum(),
        10 + seen.expected.loc[75].sum(),
        seen.expected.loc[75, 2009],
    )
    assert revised.mean() == approx(shape / rate, rel=0.005)
    assert revised.var() == approx(shape / rate**2 * due / (rate + due), rel=0.2)
