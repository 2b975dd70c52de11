"""What a book is made of, on books small enough to add up by eye."""

import pandas as pd
from pytest import approx

from lcteach.study import composition


def test_a_term_that_no_point_has_is_told_from_a_small_share(book):
    points = book("sex,age,amount,guarantee", "male,65,100,5", "female,80,300,0").book
    shares = composition.term_shares(points)
    assert shares.guaranteed == approx(0.25) and shares.deferred is None
    assert composition.term_shares(points.assign(amount=0)).guaranteed == 0


def test_shares_by_age_are_of_the_book_or_of_one_product():
    points = pd.DataFrame({"age": [40, 60, 90], "amount": [1, 3, 4], "product": ["term", "term", "annuity"]})
    assert composition.share_younger_than(points, 60) == 1 / 8
    assert composition.share_younger_than(points, 60, "term") == 1 / 4
    assert composition.share_younger_than(points[2:], 60, "term") == 0
    assert composition.share_older_than(points, 60) == 1 / 2


def test_groups_too_small_to_disclose_are_joined_and_then_withheld():
    def totals(*lives):
        points = {"sex": ["male", "female"], "product": "annuity", "age": [60, 70], "amount": 1}
        return composition.totals_by_sex_and_product(pd.DataFrame(points | {"lives": lives}))

    assert totals(5, 5)["mean age"].to_dict() == {("female", "annuity"): 70, ("male", "annuity"): 60}
    assert totals(8, 2)["mean age"].to_dict() == {("all", "all"): 62}
    assert totals(2, 2) is None
