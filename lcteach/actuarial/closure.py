"""Closing a life table beyond the last fitted age."""

from dataclasses import dataclass

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import InputError, choose
from lcteach.inputs.limits import MAX_AGE

YOUNGEST_TOP = 60  # the fitted ages must reach this, or no law of old-age mortality shows in them
# Under kannisto_by_year, a projection must take a life to this age. Beyond, its last year's rates may serve.
FOLLOWED_TO = 110
METHODS = ("kannisto", "kannisto_by_year", "butt")


@dataclass(frozen=True)
class Closure:
    """How a life table goes on beyond the last fitted age; pass it as `closure`.

    method: kannisto, kannisto_by_year or butt.
        kannisto fits a logistic curve through the oldest fitted ages, and all die at omega.
        butt makes log q a quadratic through the last two fitted ages and through q_omega at omega, and all
        die a year later (Butt and Haberman 2010, 2.9).
        Both of these close along the cohort, which stops improvement near the last fitted age.
        kannisto_by_year closes each calendar year, and needs a horizon that takes the life to 110.
    omega: an age; None is 120 for kannisto and 109 for butt.
    q_omega: q at omega, for butt only.

    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> lt.life_table(fit, 65, 2012, closure=lt.Closure("butt", omega=105))["q"].tail(2).round(2).to_dict()
    {105: 0.5, 106: 1.0}
    """

    method: str = "kannisto"
    omega: int | None = None
    q_omega: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", choose("closure", self.method, METHODS))
        if not (0 < self.q_omega <= 1 and YOUNGEST_TOP < self._omega < MAX_AGE):
            raise InputError(f"q_omega must lie in (0, 1], and omega between {YOUNGEST_TOP} and {MAX_AGE}")

    @property
    def _omega(self) -> int:
        return self.omega or (109 if self.method == "butt" else 120)

    @property
    def last_age(self) -> int:
        """The age at which q is 1."""
        return self._omega + 1 if self.method == "butt" else self._omega

    @property
    def by_year(self) -> bool:
        """Whether each calendar year is closed, rather than each cohort."""
        return self.method == "kannisto_by_year"

    def __str__(self) -> str:
        if self.method != "butt":
            return f"Kannisto's logistic curve{' in each year' if self.by_year else ''}, to age {self._omega}"
        return f"topping out, with q = {self.q_omega:g} at age {self._omega}"

    def anchors(self, ages: Array) -> Array:
        """The fitted ages that the closure is drawn through.

        ages: all the fitted ages, in order.
        """
        top = int(ages[-1])
        if top < YOUNGEST_TOP:
            raise InputError(
                f"the fitted ages end at {top}, too young to close a life table from; "
                f"fit ages up to {YOUNGEST_TOP} or more, or value a fixed term"
            )
        if top >= self._omega:
            raise InputError(f"omega ({self._omega}) must be above the last fitted age ({top})")
        return ages[-2:] if self.method == "butt" else ages[ages >= min(80, top - 9)]

    def extend(self, anchors: Array, m: Array, weights: Array, ages: Array) -> Array:
        """Carry rates on to older ages.

        anchors: the ages that the method `anchors` gives.
        m: the central death rates at those ages, with a row for each path.
        weights: one for each anchor, for kannisto only.
        ages: the older ages that need rates.
        Returns m, with a row for each path and a column for each of the `ages`.
        """
        top = anchors[-1]
        if self.method == "butt":
            log_q = np.log(-np.expm1(-m))
            at_top = log_q[:, 1:]
            slope = np.maximum(at_top - log_q[:, :1], 0)
            j, n = ages - top, self._omega - top  # years past the top: to each age, and to omega
            bend = (np.log(self.q_omega) - at_top - slope * n) / (n * (n + 1))
            older_log_q = np.minimum(at_top + slope * j + bend * j * (j + 1), -1e-12)
            return -np.log1p(-np.exp(older_log_q))
        return kannisto_rates(kannisto_line(anchors, m, weights), ages).T


def closure_of(given: Closure | str | None) -> Closure | None:
    """A Closure from the name of its method. A Closure or None is returned as it is."""
    return Closure(given) if isinstance(given, str) else given


def kannisto_line(anchors: Array, m: Array, weights: Array) -> Array:
    """Fit a straight line in age to logit m, by weighted least squares.

    m: a row for each path, and a column for each of the `anchors`.
    Returns two rows, the intercepts and the slopes, with a column for each path.
    """
    share = weights / weights.sum()
    centred = anchors - share @ anchors
    m = np.clip(m, 1e-12, 0.99)
    y = np.log(m / (1 - m))  # several times as fast as SciPy's logit
    slope = np.maximum(y @ (share * centred) / (share @ centred**2), 0)  # mortality may level off, not fall
    return np.array([y @ share - share @ anchors * slope, slope])


def kannisto_rates(line: Array, ages: Array) -> Array:
    """The m on a `line` from `kannisto_line`, with a row for each age and a column for each path."""
    return 1 / (1 + np.exp(-line[0] - np.outer(ages, line[1])))
