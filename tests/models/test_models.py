from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

import lcteach as lt
from lcteach.models.cells import Cells
from lcteach.models.dispersion import best_phi
from lcteach.models.solver import Solution
from lcteach.models.starts import _race
from lcteach.models.structures import STRUCTURES

FAMILIES = ["poisson", "binomial", "negbin", "negbin_age", "gaussian"]


@pytest.fixture(scope="module")
def small(danish):
    return danish.select((62, 81), (1990, 2012))


@pytest.fixture(scope="module")
def women():
    """Their cohort effect is strong, so that even AC and M have an optimum."""
    return lt.example("denmark", "female").select((60, 84))


def changed(data, deaths=None, exposure=None):
    """The data with some cells set: each argument is (ages, years, value)."""
    tables = {"deaths": data.deaths.copy(), "exposure": data.exposure.copy()}
    for name, change in {"deaths": deaths, "exposure": exposure}.items():
        if change:
            tables[name].loc[change[0], change[1]] = change[2]
    return replace(data, **tables)


def fit(data, model, family="poisson", **options):
    return lt.fit(data, model, family, clip_cohorts=2, **({"xc": 85} if "M8" in model else {}), **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lcteach.FitWarning")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("model", STRUCTURES)
def test_every_pair_reaches_an_optimum_and_carries_on(women, model, family):
    result = fit(women, model, family)
    assert result.converged
    # Differences of the log-likelihood, not the solver's own score: no direction leads uphill.
    problem, rng = result.engine.problem, np.random.default_rng(1)
    spread = np.sqrt(problem.information(result.engine.theta).diagonal() + 1e-9)
    for _ in range(3):
        move = 1e-3 * rng.standard_normal(len(spread)) / spread * problem.space.free
        up, down = (
            problem.family.mean(problem.eta(result.engine.theta + s * move), problem.cells) for s in (1, -1)
        )
        assert problem.family.loglik(up, problem.cells) == approx(
            problem.family.loglik(down, problem.cells), abs=1e-5
        )
    paths = lt.simulate(lt.bootstrap(result, 4, seed=1), 25, seed=1, model_error=True)
    assert lt.annuity(paths, 65, 2013) == approx(
        np.full(4, lt.annuity(lt.project(result, 25), 65, 2013)), rel=0.3
    )


@pytest.mark.parametrize("model", STRUCTURES)
@pytest.mark.parametrize(("centre", "normalise"), [("mean", "sum"), ("first", "first"), ("last", "last")])
def test_constraints_never_change_the_predictor(small, model, centre, normalise):
    base = fit(small, model)
    constraints = replace(base.engine.constraints, centre=centre, normalise=normalise)
    theta = np.random.default_rng(2).standard_normal((3, len(base.engine.theta)))
    predictor = base.engine.problem.predictor
    assert predictor.eta(constraints.apply(theta)) == approx(predictor.eta(theta), abs=1e-7)


def test_constraints_are_those_of_butt_and_haberman(small):
    assert fit(small, "LC").beta[1].sum() == approx(1) and fit(small, "LC").kappa[1].mean() == approx(
        0, abs=1e-9
    )
    assert list(fit(small, "LC2", centre="first").kappa.iloc[0]) == approx([0, 0], abs=1e-9)
    assert fit(small, "M").parameters["beta0"].sum() == approx(1)
    assert list(fit(small, "LP").kappa[1].iloc[[0, -1]]) == approx([0, 0], abs=1e-9)
    for model, degrees in {"M6": 2, "M7": 3, "M8": 1, "H0": 2}.items():
        gamma = fit(small, model).gamma.dropna()
        assert np.vander(gamma.index - 1930, degrees).T @ gamma == approx(np.zeros(degrees), abs=1e-7)


def test_fixed_alphas(small):
    assert list(lt.fit(small, alpha="mean").alpha) == approx(list(np.log(small.m).mean(axis=1)))
    assert list(lt.fit(small, alpha="last").m[2012]) == approx(list(small.m[2012]))


@pytest.mark.parametrize("model", ["LC", "LC2", "H0", "M7", "M6*", "LP"])
def test_known_parameters_are_recovered(small, model):
    truth = fit(small, model)
    exposure = small.exposure * 1e6
    deaths = np.random.default_rng(3).poisson(exposure * truth.m.fillna(0.01))
    found = fit(lt.read(0 * exposure + deaths, exposure), model).parameters
    for name, series in truth.parameters.items():
        assert (found[name] - series).abs().max() < 0.02 * series.abs().max()


@pytest.mark.filterwarnings("ignore::lcteach.FitWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_larger_model_never_fits_worse(small, seed):
    deaths = np.random.default_rng(seed).poisson(small.deaths / 5)
    data = lt.read(0 * small.deaths + deaths, small.exposure / 5)
    for chain in ("LC LC2", "LC H1 M", "H0 H1", "AC M", "M5 M6 M7", "M5* M6* M7*"):
        alpha = "mean" if set(chain.split()) & {"H1", "M"} else "free"
        deviances = [fit(data, model, alpha=alpha).deviance for model in chain.split()]
        assert deviances == sorted(deviances, reverse=True)


def test_poisson_gamma_finds_phi_and_tends_to_poisson(lee_carter, danish):
    rng, mu = np.random.default_rng(4), lee_carter.expected
    spread = lt.read(0 * mu + rng.poisson(mu * rng.gamma(100, 0.01, mu.shape)), danish.exposure)
    result = lt.fit(spread, family="negbin")
    assert result.phi.iloc[0] == approx(0.01, rel=0.2)
    r = 1 / result.phi.iloc[0]
    assert result.loglik == approx(stats.nbinom.logpmf(spread.deaths, r, r / (r + result.expected)).sum())
    tight = lt.read(mu.round(), danish.exposure)
    poisson, mixed = lt.fit(tight), lt.fit(tight, family="negbin_age")
    assert (
        (mixed.phi == 0).all() and mixed.loglik == approx(poisson.loglik) and np.allclose(mixed.m, poisson.m)
    )
    assert lt.likelihood_ratio(poisson, mixed).p == approx(1)


def test_gaussian_with_equal_weights_is_the_svd(small):
    assert np.allclose(
        lt.fit(small, family="gaussian", weights=1 / small.deaths).m, lt.fit(small, method="svd").m
    )


def test_rates_alone(small):
    rates = lt.read(small.m.stack().rename("mx").reset_index())
    assert np.allclose(lt.project(lt.fit(rates, method="svd")).m, lt.project(lt.fit(small, method="svd")).m)
    with pytest.raises(lt.InputError, match="a likelihood needs deaths and exposure"):
        lt.fit(rates)


def test_own_structure_aliases_and_profile(small):
    own = lt.Structure("mine", period=(1, lambda x: x), static=False)
    assert lt.fit(small, own).deviance == approx(lt.fit(small, "cbd").deviance)
    profiled = lt.fit(small, "M8", clip_cohorts=2)
    every = {xc: lt.fit(small, "M8", clip_cohorts=2, xc=xc) for xc in small.ages}
    assert profiled.xc == min(every, key=lambda xc: every[xc].deviance)
    assert profiled.n_params == every[profiled.xc].n_params + 1
    assert lt.xc_profile(small, clip_cohorts=2).min() == 0


def test_positive_and_smooth_beta():
    data = lt.example("denmark", "male").select((20, 60), (1974, 1992))
    free, positive = lt.fit(data), lt.fit(data, positive_beta=True)
    assert free.beta[1].min() < 0 and positive.beta[1].min() == 0 and positive.converged
    assert positive.deviance > free.deviance
    assert lt.bootstrap(positive, 5, seed=1).parameters["beta1"].min().min() >= 0
    cubic = lt.fit(data, smooth_beta=4)
    assert np.diff(cubic.beta[1], 4) == approx(np.zeros(37), abs=1e-10)
    assert cubic.n_params == free.n_params - 41 + 4
    assert lt.fit(data, smooth_beta=8, positive_beta=True).beta[1].min() >= 0


def test_weights_and_exclusions(small):
    assert lt.fit(small, weights=0 * small.deaths + 2).deviance == approx(2 * lt.fit(small).deviance)
    spoilt = changed(small, deaths=(slice(None), 2000, 9999))
    assert lt.fit(spoilt, exclude_years=[2000]).deviance == approx(
        lt.fit(small, exclude_years=[2000]).deviance
    )
    without = lt.fit(small, "M6", exclude_cohorts=[1930])
    assert without.n_obs == small.deaths.size - 20 and np.isnan(without.gamma[1930])


def test_scale_parameters(small):
    constant, joint = lt.fit(small, scale="constant"), lt.fit(small, scale="age")
    assert constant.scale.iloc[0] == approx(constant.deviance / (constant.n_obs - constant.n_params))
    assert list((lt.residuals(joint, "pearson") ** 2).mean(axis=1)) == approx([1] * 20, rel=1e-4)


def test_missing_years_are_gaps(danish):
    result = lt.fit(changed(danish, deaths=(slice(None), slice(1990, 1994), np.nan)))
    assert result.converged and result.m[1992].isna().all() and "1990-1994" in result.notes[-1]
    kappa = result.kappa[1]
    assert lt.project(result).dynamics.loc["kappa1", "drift"] == approx((kappa[2012] - kappa[1974]) / 38)
    with pytest.raises(lt.InputError, match="no fitted rate at age 65 in 1992"):
        lt.annuity(result, 65, 1992, term=1)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"deaths": (70, slice(None), 0)}, {}, "no deaths for ages 70; narrow"),
        ({"deaths": (62, 2012, 0)}, {"model": "M6"}, "cohorts 1950; raise `clip_cohorts`"),
        ({"exposure": (81, 2000, 100)}, {"family": "binomial"}, "more deaths than lives at age 81 in 2000"),
        ({"deaths": (70, 2012, 0)}, {"alpha": "last"}, "ages 70 have none in 2012"),
        ({"deaths": (70, 2000, 0)}, {"method": "svd"}, "none at age 70 in 2000"),
        ({}, {"model": "M9"}, "unknown model"),
        ({}, {"link": "probit"}, "takes the link log"),
        ({}, {"model": "M5", "alpha": "mean"}, "no alpha"),
        ({}, {"exclude_years": [1890]}, "1890 is outside"),
    ],
)
def test_hard_data_and_bad_settings_are_named(small, change, options, message):
    with pytest.raises(lt.InputError, match=message):
        lt.fit(changed(small, **change), **options)


def test_a_trend_with_no_finite_estimate_warns(small):
    lone = changed(
        changed(small, deaths=(62, slice(None), 0)), deaths=(62, 2012, 1), exposure=(62, slice(None), 5)
    )
    with pytest.warns(lt.FitWarning) as raised:
        lt.fit(lone)
    assert any("almost zero" in str(warning.message) for warning in raised)


def test_comparison(small):
    m5, m6, lc = (fit(small, model) for model in ("M5", "M6", "LC"))
    row = lt.compare([m5, m6]).iloc[1]
    penalty = m6.n_params * np.array([2, np.log(m6.n_obs), 2 * np.log(np.log(m6.n_obs))])
    assert list(row[["AIC", "BIC", "HQC"]]) == approx(list(penalty - 2 * m6.loglik))
    assert lt.likelihood_ratio(m5, m6).p == approx(
        stats.chi2.sf(m5.deviance - m6.deviance, m6.n_params - m5.n_params)
    )
    scaled = lt.likelihood_ratio(m5, fit(small, "M6", scale="constant"))
    assert scaled.statistic == approx((m5.deviance - m6.deviance) / m6.dispersion)
    boundary = lt.likelihood_ratio(m5, fit(small, "M5", "negbin"))
    assert boundary.on_boundary and boundary.p == approx(stats.chi2.sf(boundary.statistic, 1) / 2)
    for fits, message in [
        ((m5, lt.fit(small, "M6")), "same cells"),
        ((m5, fit(small, "M6", "binomial")), "different responses"),
        ((lc, fit(small, "M7")), "not nested"),
        ((lc, fit(small, "LC2")), "no known distribution"),
        ((lc, fit(small, "H1")), "the same `alpha`"),
    ]:
        with pytest.raises(lt.InputError, match=message):
            lt.likelihood_ratio(*fits)


def test_residuals_and_patterns(lee_carter, danish):
    assert (lt.residuals(lee_carter, scaled=False) ** 2).sum().sum() == approx(lee_carter.deviance)
    assert (lt.residuals(lee_carter) ** 2).sum().sum() == approx(lee_carter.n_obs - lee_carter.n_params)
    assert lt.residual_patterns(lee_carter).loc["cohort", "pattern"]
    clean = pd.DataFrame(np.random.default_rng(5).poisson(lee_carter.expected), danish.ages, danish.years)
    assert not lt.residual_patterns(lt.fit(lt.read(clean, danish.exposure)))["pattern"].any()


@pytest.mark.parametrize("phi", [0, 1e-4, 2e-3, 0.019, 0.03, 2.0])
def test_the_dispersion_is_the_one_that_scipys_likelihood_favours(phi):
    rng, mu = np.random.default_rng(1), np.geomspace(0.5, 50_000, 200)[None]
    deaths = rng.poisson(mu * rng.gamma(1 / phi, phi, mu.shape)) if phi else mu.round()
    weight = rng.uniform(0.5, 2, mu.shape)
    found = best_phi(mu, Cells(1.0 * deaths, mu, weight, np.array([[1e-3]])), True, 1e-12)[0].item()

    def slope(log_phi):
        r = np.exp(-log_phi + np.array([[1e-3], [-1e-3]]))
        return np.diff((weight * stats.nbinom.logpmf(deaths, r, r / (r + mu))).sum(1)).item()

    assert found == approx(np.exp(brentq(slope, -12, 3)) if phi else 0, rel=1e-6, abs=0)


def test_an_overflowed_replicate_leaves_the_others_dispersion_alone():
    deaths, mu = np.array([[80.0, 120, 95, 130]]), np.full((1, 4), 100.0)
    cells = Cells(deaths, mu, None, np.array([[0.01]]))
    settled = replace(cells, phi=best_phi(mu, cells, True, 1e-12)[0])
    sound, overflowed = best_phi(np.stack([mu, np.nan * mu]), settled, True, 1e-7)[0].ravel()
    assert sound == approx(settled.phi.item()) and np.isnan(overflowed)


def test_m_with_a_free_alpha_reaches_the_end_of_its_ridge(population):
    data = population("england_wales_males").select((55, 89))
    with pytest.warns(lt.FitWarning, match="drifts"):
        fit = lt.fit(data, "M", alpha="free", clip_cohorts=3, search="quick")
    assert fit.converged
    # The likelihood equations of alpha, kappa and kappa's beta, in deaths.
    excess = ((data.deaths - fit.expected) * fit.weights).fillna(0)
    beta, kappa = fit.beta[1] / fit.beta[1].abs().max(), fit.kappa[1] / fit.kappa[1].abs().max()
    assert np.abs([*excess.sum(axis=1), *(beta @ excess), *(excess @ kappa)]).max() < 0.01


@pytest.mark.slow
def test_a_study_can_ask_for_the_quick_search(danish):
    study = lt.Study(model="M", alpha="free", ages=(55, 89), clip_cohorts=3, search="quick")
    quick, full = (lt.fit(danish, "M", alpha="free", clip_cohorts=3, search=how) for how in ("quick", "full"))
    assert study.fit.alpha.equals(quick.alpha) and not quick.alpha.equals(full.alpha)
    assert "quick search" in quick.notes[-1] and not full.notes
    assert quick.deviance == approx(full.deviance, abs=1e-6)
    with pytest.raises(lt.InputError, match="search"):
        lt.fit(danish, search="fast")


def test_a_start_is_left_only_when_it_cannot_catch_up():
    taken = []

    def run(name, deviances, converges):
        for i, deviance in enumerate(deviances):
            taken.append(name)
            yield Solution(name, deviance, converges and i == len(deviances) - 1)

    quick, crawling = run("quick", [120, 100], True), run("crawling", np.linspace(200, 190, 200), False)
    assert _race([quick, crawling, run("steady", np.linspace(130, 90, 21), True)], 0).theta == "steady"
    assert taken.count("crawling") == 6
