"""A book's terms: filling in whatever its file leaves blank."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lcteach.actuarial.basis import Basis
from lcteach.actuarial.lifetimes import NEARLY
from lcteach.errors import Doubt, InputError
from lcteach.inputs.data import Book
from lcteach.inputs.members.benefits import FREQUENCIES, INDEX, LIMITS, RISES, ROLES_OF_SPOUSE
from lcteach.inputs.members.statuses import IN_PAYMENT
from lcteach.inputs.tabular.dates import years_since

_OPPOSITE = {"male": "female", "female": "male"}
_SETTLED = ["birth", "spouse_birth", "retirement_age", "married", "commenced"]


@dataclass(frozen=True)
class Spouse:
    """A second life, paid while it survives the member; pass it to `annuity`.

    basis: the spouse's mortality. age: the spouse's exact age at the valuation.
    share: the spouse's pension as a fraction of the member's.

    >>> table = lt.read_table(pd.Series({99: 0.5, 100: 1.0}), measure="q")
    >>> lt.annuity(table, 99, 2026, interest=0, spouse=lt.Spouse(table, age=99, share=0.5))
    0.625
    """

    basis: Basis
    age: float
    share: float = 0.5


@dataclass(frozen=True)
class Usual:
    """The terms of an annuity for which the book states none."""

    frequency: int = 1
    escalation: float = 0.0
    guarantee: float = 0.0
    retirement_age: float | None = None
    spouse_share: float = 0.0
    proportion_married: float = 1.0
    spouse_age_gap: float = 3.0  # by which a husband is older
    guarantee_from: str | None = None
    revaluation: float | None = None  # in deferment; None is the escalation
    cap: float = np.inf  # on a yearly rise by the index, as is the floor
    floor: float = -np.inf

    def __post_init__(self) -> None:
        if self.frequency not in FREQUENCIES:
            raise InputError(
                f"frequency is payments a year, one of {list(FREQUENCIES)}; not {self.frequency}"
            )
        for name, (low, high) in LIMITS.items():
            value = getattr(self, "proportion_married" if name == "married" else name, None)
            if value is not None and not (low <= value <= high or (name in RISES and np.isinf(value))):
                raise InputError(f"{name} lies between {low} and {high}, not {value}")


def settled(read: Book, year: float, usual: Usual = Usual(), own: str | None = None) -> Book:
    """The model points with their ages in `year`, and no term left blank. Doing it twice changes nothing.

    `own` is the sex of those for whom none is given.
    """
    book = read.points
    if book.empty:
        raise InputError("the book has no model points")
    if own in _OPPOSITE:
        book = book.assign(sex=book["sex"].fillna(own))
    annuity, sex = book["product"] == "annuity", book["sex"].fillna("")

    def given(name: str) -> pd.Series:
        return book[name] if name in book else pd.Series(np.nan, book.index)

    def term(name: str, plain: float) -> pd.Series:
        return given(name).fillna(getattr(usual, name)).where(annuity, plain)

    age = book["age"] if "age" in book else years_since(book["birth"], year)
    _refuse(age < 0, "are born after the valuation")
    status, since = given("status"), years_since(given("commenced"), year)
    begun = status.isin(IN_PAYMENT) | ((since >= 0) & (status != "deferred"))
    retires = (age - since).where(since < 0, given("retirement_age"))
    if usual.retirement_age:
        retires[retires.isna() & ((status == "deferred") | (not read.starts_stated))] = usual.retirement_age
    unset = annuity & (book["deferment"] == 0)
    unknown = unset & ~begun & ((retires > 100) | (retires.isna() & (status == "deferred")))
    _refuse(unknown, "are deferred to no known age, or to one past 100; set retirement_age")
    deferment = (retires - age).where(unset & ~begun & (retires > age), book["deferment"])

    member = annuity & (status != "dependant")  # who alone leaves a spouse, or has the scheme's guarantee
    guarantee = term("guarantee", 0).where(member | given("guarantee").notna(), 0)
    if usual.guarantee_from == "commencement":
        running = (guarantee > 0) & (deferment == 0) & (status != "deferred")
        _refuse(running & since.isna(), "have a guarantee from commencement, but no date in `commenced`")
        frequency = term("frequency", 1)
        instalments = np.ceil((guarantee - since.clip(lower=0)).clip(lower=0) * frequency - NEARLY)
        guarantee = (instalments / frequency).abs().where(running, guarantee)

    escalation, cap, floor = term("escalation", 0), term("cap", np.inf), term("floor", -np.inf)
    revaluation = given("revaluation").fillna(escalation if usual.revaluation is None else usual.revaluation)
    revaluation = revaluation.where(annuity & (deferment > 0), escalation)
    linked = np.isinf(escalation) | np.isinf(revaluation)
    _refuse(floor > cap, "have a floor above their cap")

    spouse_age = given("spouse_age").fillna(years_since(given("spouse_birth"), year))
    married = given("married").fillna(spouse_age.notna().map({True: 1.0, False: usual.proportion_married}))
    share = (term("spouse_share", 0) * married).where(member, 0)
    assumed = (age + usual.spouse_age_gap * np.where(sex == "female", 1, -1)).clip(lower=0)
    stated = given("spouse_sex").astype(object)
    kind = np.select([~annuity, deferment > 0, ~member], ["assured", "deferred", "dependant"], "pensioner")
    doubts = read.doubts
    if "spouse_share" not in book and not usual.spouse_share and set(ROLES_OF_SPOUSE) & set(book):
        text = "The book describes spouses, but gives them no pension; set spouse_share."
        doubts += (Doubt(text, check="unpaid_spouses"),)
    if np.isfinite([cap, floor]).any() and not linked.any():
        text = "A cap or a floor is given, but no pension rises by the index; set escalation: index."
        doubts += (Doubt(text, check="unused_cap"),)
    book = book.drop(columns=_SETTLED, errors="ignore").assign(
        status=kind,
        age=age,
        deferment=deferment,
        frequency=term("frequency", 1),
        escalation=escalation,
        revaluation=revaluation,
        cap=cap.where(linked, np.inf),
        floor=floor.where(linked, -np.inf),
        guarantee=guarantee,
        with_spouse=given("with_spouse").fillna(married).where(share > 0, 0),
        spouse_share=share,  # times the chance that there is a spouse, which is `with_spouse`
        spouse_age=spouse_age.fillna(assumed),
        spouse_sex=stated.where(stated.isin(_OPPOSITE), sex.replace(_OPPOSITE)),
    )
    book.attrs = {}  # the Book holds its warnings now
    return Book(book, doubts, read.notes)


def _refuse(points: pd.Series, cause: str) -> None:
    if points.any():
        raise InputError(f"{points.sum():,} of the model points {cause}")


def has_terms(book: pd.DataFrame) -> pd.Series:
    """Which of the settled points are more than a level, yearly benefit on one life."""
    extras = (book[["escalation", "revaluation", "guarantee", "spouse_share"]] != 0).any(axis=1)
    return extras | (book["frequency"] != 1) | (book["deferment"] % 1 != 0)


def expenses_of(book: pd.DataFrame) -> pd.DataFrame:
    """A cost of 1 a year for each life, as a pension from now that passes to any spouse with a pension."""
    rises = {"escalation": INDEX, "revaluation": INDEX, "cap": np.inf, "floor": -np.inf}
    paid = {"deferment": 0, "term": book["deferment"] + book["term"], "frequency": 1, "guarantee": 0}
    return book.assign(amount=book["lives"], spouse_share=book["with_spouse"], **rises, **paid)
