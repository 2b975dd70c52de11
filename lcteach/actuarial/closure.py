"""Closing a life table beyond the last fitted age."""

from dataclasses import dataclass

import numpy as np

from lcteach.arrays import Array
from lcteach.errors import InputError, choose
from lcteach.inputs.limits import MAX_AGE

YOUNGEST_TOP = 60  # below this, no law of old-age mortality has begun to show
FOLLOWED_TO = 110  # closed by year, the few who pass this age may meet the horizon's last rates
METHODS = ("kannisto", "kannisto_by_year", "butt")


@dataclass(frozen=True)
class Closure:
    """How a life table goes on beyond the last fitted age; pass it as `closure`.

    method: kannisto, a logistic curve through the oldest fitted ages, until all die at omega; or butt, where
        log q is a quadratic through the last two ages and q_omega at omega, and all die a year later (Butt
        and Haberman 2010, 2.9). Both close along the cohort, which stops improvement near the last age.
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
        return self._omega + (self.method == "butt")

    @property
    def by_year(self) -> bool:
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

        anchors, m: the ages from `anchors`, and m (paths, anchors) at them.
        weights: one for each anchor, for kannisto only. ages: the older ages.
        Returns m (paths, ages).
        """
        top = anchors[-1]
        if self.method == "butt":
            log_q = np.log(-np.expm1(-m))
            slope, j, n = np.maximum(log_q[:, 1:] - log_q[:, :1], 0), ages - top, self._omega - top
            bend = (np.log(self.q_omega) - log_q[:, 1:] - slope * n) / (n * (n + 1))
            return -np.log1p(-np.exp(np.minimum(log_q[:, 1:] + slope * j + bend * j * (j + 1), -1e-12)))
        return on_line(kannisto_line(anchors, m, weights), ages).T


def closure_of(given: Closure | str | None) -> Closure | None:
    return Closure(given) if isinstance(given, str) else given


def kannisto_line(anchors: Array, m: Array, weights: Array) -> Array:
    """The intercept and the slope in age of logit m, on each path."""
    share = weights / weights.sum()
    centred, m = anchors - share @ anchors, np.clip(m, 1e-12, 0.99)
    y = np.log(m / (1 - m))  # several times as fast as SciPy's logit
    slope = np.maximum(y @ (share * centred) / (share @ centred**2), 0)  # mortality may level off, not fall
    return np.array([y @ share - share @ anchors * slope, slope])


def on_line(line: Array, ages: Array) -> Array:
    """m (ages, paths)."""
    return 1 / (1 + np.exp(-line[0] - np.outer(ages, line[1])))
