"""Valuation asks a basis for death probabilities and nothing else."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lcteach as lt
from lcteach.actuarial.basis import EVERY, Basis


class Flat(Basis):
    """One in ten dies each year, and all at 100."""

    ages = pd.RangeIndex(60, 101, name="age")
    description = "a flat table"

    def death_probabilities(self, life, paths=EVERY):
        return np.r_[[0.1] * (100 - life.age), 1][None, : life.length]


def geometric(p, years=30):
    return sum((p / 1.04) ** k for k in range(1, years + 1))


def test_a_new_kind_of_basis_is_valued_and_stressed():
    assert lt.annuity(Flat(), 70, 2030) == approx(geometric(0.9))
    assert lt.life_table(Flat(), 99, 2030)["e"].tolist() == approx([1.4, 0.5])
    valuation = lt.value_book(Flat(), pd.DataFrame({"age": [70], "amount": [10]}), 2030)
    assert valuation.best_estimate == approx(10 * geometric(0.9))
    assert valuation.stresses["longevity"] == approx(10 * (geometric(0.92) - geometric(0.9)))


def test_a_new_kind_of_basis_takes_an_experience_factor():
    exposure = pd.DataFrame(1e5, range(60, 100), [2020, 2021])
    portfolio = lt.read(-2 * np.log(0.9) * exposure, exposure)
    factors = lt.credibility(Flat(), portfolio, "limited_fluctuation")
    assert factors.experience.ratio == approx(2)
    assert lt.annuity(factors.apply(Flat()), 70, 2030) == approx(geometric(0.81))
    with pytest.raises(lt.InputError, match="needs phi, since a flat table"):
        lt.credibility(Flat(), portfolio, "poisson_gamma")


def test_a_projection_serves_where_its_fit_does(lee_carter):
    portfolio, projection = lt.example("danish_diabetes", "male"), lt.project(lee_carter)
    on_fit, on_projection = (lt.credibility(b, portfolio, "poisson_gamma") for b in (lee_carter, projection))
    assert on_projection.factors.to_numpy() == approx(on_fit.factors.to_numpy())
    assert lt.annuity(lee_carter, 65, 2000, basis="period") == approx(
        lt.annuity(projection, 65, 2000, basis="period")
    )
    assert (
        on_fit.apply(projection).description == "LC, Poisson, ages 55-89, 2013-2062, times experience factors"
    )
    with pytest.raises(lt.InputError, match="not Credibility"):
        lt.value_book({"male": on_fit}, pd.DataFrame({"age": [70], "amount": [1]}), 2013)
    with pytest.raises(lt.InputError, match="not paths"):
        lt.experience(lt.simulate(lee_carter, n=5), portfolio)
