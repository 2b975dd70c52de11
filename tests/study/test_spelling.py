"""Settings are put into one spelling when they are read, and refused in plain words."""

import pytest

import lcteach as lt
from lcteach.study.settings import KEYS, validated


@pytest.mark.parametrize("key", [name for name, key in KEYS.items() if key.choices])
def test_every_choice_is_read_in_any_spelling(key):
    for choice in KEYS[key].choices:
        for spelt in (
            choice.upper(),
            f" {choice.title()}",
            choice.replace("_", " "),
            choice.replace("_", "-"),
        ):
            assert getattr(validated({key: spelt}, ""), key) == choice


def test_a_capital_letter_does_not_drop_the_rating():
    liabilities = lt.Liabilities(lt.Study(credibility="Smooth", rating="amount", forecast="model"))
    assert len(liabilities.groups) > 2


def test_thousands_may_be_set_apart():
    s = validated({"simulations": "5,000", "expenses": "1,250.50", "rating_bands": "5,000, 20,000"}, "")
    assert (s.simulations, s.expenses, s.rating_bands) == (5000, 1250.5, (5000, 20000))
    assert validated({"interest": "0,025"}, "").interest == 0.025


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("interest", "four", "give a number"),
        ("simulations", "12,5", "give a whole number"),
        ("simulations", 2, "at least 10"),
        ("model_error", "perhaps", "true or false"),
        ("timing", "late", "choose 'arrears' or 'advance'"),
        ("valuation_date", "2026-02-30", "a day that exists"),
        ("rating_bands", "5,000,20,000", "without commas"),
    ],
)
def test_a_bad_value_is_refused_in_plain_words(key, value, advice):
    with pytest.raises(lt.InputError, match=advice):
        validated({key: value}, "")
