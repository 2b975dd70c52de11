"""Regulatory constants, each with its source. The kit computes and discloses; it does not certify.

RULES is a dict by name, whose entries have a `value` and a `source`.

>>> lt.RULES["longevity stress"]
Rule(value=-0.2, source='Regulation (EU) 2015/35, Art. 138')
"""

from datetime import date
from typing import NamedTuple

from lcteach.errors import choose

IN_FORCE = date(2016, 1, 1)  # Directive 2009/138/EC, as amended


class Rule(NamedTuple):
    """A regulatory constant, and the text that sets it."""

    value: float
    source: str


_DELEGATED, _REVIEW = "Regulation (EU) 2015/35, Art.", "Regulation (EU) 2026/269"
_UK = "SI 2023/1346, and SI 2023/1347, reg. 7B"
REVIEW_APPLIES, UK_APPLIES = date(2027, 1, 30), date(2023, 12, 31)

RULES = {
    "mortality stress": Rule(0.15, f"{_DELEGATED} 137"),
    "longevity stress": Rule(-0.20, f"{_DELEGATED} 138"),
    "catastrophe stress": Rule(0.0015, f"{_DELEGATED} 143"),
    "mortality-longevity correlation": Rule(-0.25, f"{_DELEGATED} 136"),
    "mortality-catastrophe correlation": Rule(0.25, f"{_DELEGATED} 136"),
    "longevity-catastrophe correlation": Rule(0.0, f"{_DELEGATED} 136"),
    "expense stress": Rule(0.10, f"{_DELEGATED} 140"),
    "expense inflation stress": Rule(0.01, f"{_DELEGATED} 140"),
    "expense correlation": Rule(0.25, f"{_DELEGATED} 136, with each other risk"),
    "cost of capital": Rule(0.06, f"{_DELEGATED} 37 and 39"),
    "cost of capital from 2027": Rule(0.0475, _REVIEW),
    "taper from 2027": Rule(0.96, f"{_REVIEW}, by secondary sources"),
    "taper floor from 2027": Rule(0.5, _REVIEW),
    "cost of capital in the UK": Rule(0.04, _UK),
    "taper in the UK": Rule(0.9, _UK),
    "taper floor in the UK": Rule(0.25, f"{_UK}; not checked against the legal text"),
    "confidence": Rule(0.995, "Directive 2009/138/EC, Art. 101"),
    "full credibility": Rule(1082, "Limited fluctuation: within 5% with 90% probability"),
    "full credibility, strict": Rule(3007, "Limited fluctuation: within 3% with 90% probability"),
}


def margin_rules(day: date, taper: float, regime: str) -> list[float]:
    """The risk margin's cost of capital, taper and floor on the taper, as in force on a `day`.

    taper: used only under the EU's rules from 2027. The UK fixes its taper, and earlier rules have none.
    """
    regime = choose("regime", regime, ["eu", "uk"])
    if regime == "uk" and day >= UK_APPLIES:
        return [RULES[f"{name} in the UK"].value for name in ("cost of capital", "taper", "taper floor")]
    if regime == "eu" and day >= REVIEW_APPLIES:
        return [RULES["cost of capital from 2027"].value, taper, RULES["taper floor from 2027"].value]
    return [RULES["cost of capital"].value, 1, 1]
