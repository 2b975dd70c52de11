"""Links between a rate and the predictor eta."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from lcteach.arrays import Array


@dataclass(frozen=True)
class Link:
    """The rate is m for the log link and q for the others."""

    name: str
    eta: Callable[[Array], Array]
    rate: Callable[[Array], Array]
    m: Callable[[Array], Array]
    # (dq / d eta) / (q (1 - q)), or None where that is 1
    stretch: Callable[[Array], Array] | None = None


def _probit_stretch(eta: Array) -> Array:
    return np.exp(-(eta**2) / 2 - special.log_ndtr(eta) - special.log_ndtr(-eta)) / (2 * np.pi) ** 0.5


LINKS = {
    link.name: link
    for link in (
        Link("log", np.log, np.exp, np.exp),
        Link("logit", special.logit, lambda eta: 1 / (1 + np.exp(-eta)), lambda eta: np.log1p(np.exp(eta))),
        Link(
            "cloglog",
            lambda q: np.log(-np.log1p(-q)),
            lambda eta: -np.expm1(-np.exp(eta)),
            np.exp,
            lambda eta: 1 / special.exprel(-np.exp(eta)),
        ),
        Link("probit", special.ndtri, special.ndtr, lambda eta: -special.log_ndtr(-eta), _probit_stretch),
    )
}
