import numpy as np
import pandas as pd
import pytest

import lcteach as lt
from lcteach.errors import FitWarning, InputError
from lcteach.forecast.resampling import Resampler


def in_fives(table):
    return table.groupby([f"{age - age % 5}-{age - age % 5 + 4}" for age in table.index]).sum()


def ungrouped(data):
    return lt.read(in_fives(data.deaths), in_fives(data.exposure), ungroup=True)


@pytest.fixture(scope="module")
def chance():
    """Poisson deaths about a Lee-Carter surface, counted in bands."""
    fit = lt.fit(lt.example("denmark", "male").select(ages=(50, 94)))
    return ungrouped(
        lt.read(0 * fit.expected + np.random.default_rng(1).poisson(fit.expected), fit.data.exposure)
    )


@pytest.mark.parametrize("country", ["france", "ireland", "usa", "west_germany"])
def test_the_annuity_and_its_uncertainty_are_those_of_single_ages(population, country):
    single = population(country, "female").select((50, 99), (1980, 2019))
    fits = [lt.fit(single), lt.fit(ungrouped(single))]
    values = [lt.annuity(lt.project(fit, 60), 65, 2020) for fit in fits]
    spreads = [np.std(lt.annuity(lt.simulate(fit, 60, 500, 1), 65, 2020)) for fit in fits]
    assert values[1] == pytest.approx(values[0], rel=0.002)
    assert spreads[1] == pytest.approx(spreads[0], rel=0.05)


def test_a_gompertz_law_is_recovered_and_each_total_is_kept():
    ages = np.arange(50, 100)
    exposure = pd.DataFrame({2000: 1e5 * np.exp(-0.05 * (ages - 50))}, ages)
    deaths = exposure.mul(1e-4 * np.exp(0.09 * (ages - 10)), axis=0)
    data = ungrouped(lt.read(deaths, exposure))
    np.testing.assert_allclose(data.deaths, deaths, rtol=1e-6)
    rates = in_fives(deaths) / in_fives(exposure)
    from_rates = lt.read(rates, in_fives(exposure), measure="m", ungroup=True)
    np.testing.assert_allclose(in_fives(from_rates.deaths), in_fives(deaths))
    starts = lt.read(in_fives(deaths).set_axis(ages[::5]), exposure, ungroup=True)
    np.testing.assert_allclose(starts.deaths, deaths.loc[:94], rtol=1e-6)


def test_the_published_five_by_one_files(shared):
    files = [shared / "data" / "as-saved" / f"hmd_5x1_{name}.txt" for name in ("deaths", "exposures")]
    with pytest.raises(InputError, match="set ungroup"):
        lt.read(*files, sex="male")
    data = lt.read(*files, sex="male", ungroup=True)
    assert data.deaths.loc[65:69, 2000].sum() == pytest.approx(24563)
    assert data.exposure.loc[65:69, 2000].sum() == pytest.approx(1100863.64)
    assert data.open_age == 110


def test_a_missing_band_stays_missing_and_overlaps_are_refused(danish):
    deaths, exposure = in_fives(danish.deaths), in_fives(danish.exposure)
    deaths.loc["65-69", 2000] = np.nan
    missing = lt.read(deaths, exposure, ungroup=True).deaths.isna()
    assert missing.loc[65:69, 2000].sum() == missing.sum().sum() == 5
    with pytest.raises(InputError, match="overlaps"):
        lt.read(deaths.rename({"65-69": "65-74"}), exposure, ungroup=True)


def test_a_true_model_is_judged_on_the_bands(chance):
    fit = lt.fit(chance)
    assert (fit.n_obs, fit.n_params) == (9 * 39, 2 * 9 + 39 - 2)
    assert fit.dispersion == pytest.approx(1, abs=0.2)
    assert lt.residuals(fit).index.tolist() == list(range(50, 95, 5))
    assert not lt.residual_patterns(fit)["pattern"].any()
    assert (lt.overdispersion_tests(fit)["p"] > 0.01).all()


def test_the_bootstrap_varies_only_each_bands_total(chance):
    fit = lt.fit(chance)
    drawn = Resampler(fit, "semiparametric", "fitted").draw(np.random.default_rng(1), 2000)[:, :5, 0]
    assert drawn.sum(1).var() == pytest.approx(fit.expected.iloc[:5, 0].sum(), rel=0.1)
    assert np.corrcoef(drawn.T).min() == pytest.approx(1)


def test_what_bands_cannot_give_is_refused_or_warned_of(chance):
    with pytest.raises(InputError, match="smoother than real"):
        lt.fit(chance, family="negbin")
    with pytest.raises(InputError, match="use semiparametric"):
        lt.bootstrap(lt.fit(chance), 20, "residual")
    with pytest.warns(FitWarning, match="Cohort effects cannot be recovered"):
        lt.fit(chance, "H0", clip_cohorts=3)


def test_a_broad_cohort_pattern_shows_in_bands_and_the_blend_follows_it(population):
    single = population("england_wales_males").select((50, 94))
    data = ungrouped(single)
    assert lt.residual_patterns(lt.fit(data)).loc["cohort", "pattern"]
    values = [lt.annuity(lt.project(lt.blend(one), 60), 65, 2012) for one in (single, data)]
    assert values[1] == pytest.approx(values[0], rel=0.005)
