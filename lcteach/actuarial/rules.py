"""Regulatory constants, each with its source. The kit computes and discloses; it does not certify.

RULES is a dict by name, whose entries have a `value` and a `source`.

>>> lt.RULES["longevity stress"]
Rule(value=-0.2, source='Regulation (EU) 2015/35, Art. 138')
"""

from datetime import date
from typing import NamedTuple


class Rule(NamedTuple):
    value: float
    source: str


_DELEGATED, _REVIEW = "Regulation (EU) 2015/35, Art.", "Regulation (EU) 2026/269"
REVIEW_APPLIES = date(2027, 1, 30)

RULES = {
    "mortality stress": Rule(0.15, f"{_DELEGATED} 137"),
    "longevity stress": Rule(-0.20, f"{_DELEGATED} 138"),
    "catastrophe stress": Rule(0.0015, f"{_DELEGATED} 143"),
    "mortality-longevity correlation": Rule(-0.25, f"{_DELEGATED} 136"),
    "mortality-catastrophe correlation": Rule(0.25, f"{_DELEGATED} 136"),
    "longevity-catastrophe correlation": Rule(0.0, f"{_DELEGATED} 136"),
    "cost of capital": Rule(0.06, f"{_DELEGATED} 37 and 39"),
    "cost of capital from 2027": Rule(0.0475, _REVIEW),
    "taper from 2027": Rule(0.96, f"{_REVIEW}, by secondary sources"),
    "taper floor from 2027": Rule(0.5, _REVIEW),
    "confidence": Rule(0.995, "Directive 2009/138/EC, Art. 101"),
    "full credibility": Rule(1082, "Limited fluctuation: within 5% with 90% probability"),
    "full credibility, strict": Rule(3007, "Limited fluctuation: within 3% with 90% probability"),
}
