"""A generated pension scheme: members with births, monthly pensions and spouses. A third are linked."""

from common import lt, peak_mb, seconds
import numpy as np
import pandas as pd

YEAR = 2013.5
LINKED = {"inflation": pd.Series({1: 0.01, 15: 0.03}), "expenses": 40}


def scheme(members):
    rng = np.random.default_rng(1)
    birth = YEAR - rng.uniform(55, 95, members)
    rises = rng.choice(["0", "2%", "CPI"], members)
    columns = {
        "sex": rng.choice(["male", "female"], members),
        "birth": birth,
        "spouse_age": np.maximum(YEAR - birth + rng.normal(0, 4, members), 50),
        "amount": rng.lognormal(9, 1, members),
        "escalation": rises,
        "cap": np.where(rises == "CPI", rng.choice(["2.5%", "5%"], members), ""),
        "floor": np.where(rises == "CPI", "0", ""),
    }
    terms = {"frequency": 12, "spouse_share": 0.5, "guarantee": 5, "retirement_age": 65}
    return lt.read_model_points(pd.DataFrame(columns | terms))


if __name__ == "__main__":
    fits = {sex: lt.fit(lt.example("denmark", sex).select(ages=(50, 95))) for sex in ("male", "female")}
    paths = {sex: lt.simulate(fit, 60, 1000, seed=1) for sex, fit in fits.items()}
    small, large = (
        seconds(lambda book=book: lt.book_values(paths, book, YEAR, **LINKED))
        for book in map(scheme, (1000, 100_000))
    )
    print(
        f"100,000 members on 1,000 paths: {large:.1f} s, {large / small:.1f} x 1,000 members (at most 5); "
        f"peak {peak_mb():.0f} MB (at most 1,000)"
    )
    central, book = {sex: lt.project(fit, 60) for sex, fit in fits.items()}, scheme(300)
    small, large = (
        seconds(lambda book=book: lt.value_book(central, book, YEAR, **LINKED))
        for book in map(scheme, (1000, 100_000))
    )
    print(f"Their stresses: {large:.1f} s, {large / small:.1f} x 1,000 members; peak {peak_mb():.0f} MB")
    grouped = lt.book_values(central, book, YEAR, **LINKED)[0]
    exact = sum(lt.book_values(central, book.iloc[[i]], YEAR, **LINKED)[0] for i in range(len(book)))
    print(f"Grouping moves the value of 300 members by {grouped / exact - 1:+.5%} (at most 0.01%)")
