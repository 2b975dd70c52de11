"""What kind of rates a curve holds, and how they are compounded, by its file's own words."""

import re

import numpy as np

from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.options import COMPOUNDINGS
from lcteach.inputs.tabular.table import Table

_KINDS = r"\b(?:(?P<spot>spots?|zeros?)|(?P<forward>forwards?|fwds?)|(?P<par>par))\b"
_IN_PASSING = (
    r"ultimate forward|going forward|(from|on|to|using|against) (\w+ ){0,2}(forward|par|spot|zero)s?\b"
)
_COMPOUNDING = {
    "continuous": r"continuous(ly)?|cont comp\w*|stetig\w*",
    "semiannual": r"semi ?annual(ly)?|half yearly|bond equivalent",
    "annual": r"(?<!semi )annual(ly)? (compound\w*|effective)|compounded annually|effective annual",
}
_TREASURY = {"Date", "3 Mo", "6 Mo", "1 Yr", "2 Yr", "3 Yr", "5 Yr", "7 Yr", "10 Yr"}  # its file has no title
_SPOKEN = {"annual": "annually", "semiannual": "semi-annually", "continuous": "continuously"}


def is_bank_of_england(table: Table) -> bool:
    """Its sheets have such titles. Only a separate sheet says that they are continuous rates, in per cent."""
    pattern = r"uk (\w+ ){1,3}spot curve( short end)?"
    return any(re.fullmatch(pattern, labels.words(line)) for line in table.above)


def _words(table: Table, heading: str) -> dict[str, str]:
    """By place, the most specific first."""
    places = {
        "its heading": " ".join([heading, *table.subtitle]),
        "its sheet's name": table.sheet,
        "its title": " ".join(table.above),
        "its footer": " ".join(table.footer),
    }
    return {where: labels.words(text) for where, text in places.items()}


def require_spot(table: Table, heading: str) -> None:
    """Refuse forward and par rates, if the first place that names a kind of rate names those.

    Until the `heading` of the rates is known, a table passes if any of its columns is of spot rates.
    """
    if not heading and any(re.search(r"\b(spot|zero)", labels.words(name)) for name in table.header):
        return
    if set(table.header) >= _TREASURY:
        cause = "these are the headings of the US Treasury's par yields, and spot rates are needed"
        table.conflict("measure", cause)
    for where, words in _words(table, heading).items():
        kinds = list(re.finditer(_KINDS, re.sub(_IN_PASSING, "", words)))
        if len({one.lastgroup for one in kinds}) == 3:  # a legend to several kinds of column
            if heading:
                table.warn("curve", f"{where} lists spot, par and forward rates; check that these are spot")
            return
        if kind := next(iter(kinds), None):
            if not kind["spot"] and (heading or "measure" not in table.options.overruled):
                cause = f"these are {kind.lastgroup} rates, by {where}, and spot rates are needed"
                table.conflict("measure", cause)
            return


def annual(table: Table, heading: str, rates: np.ndarray) -> np.ndarray:
    """The `rates`, compounded annually. A note says how they were taken, and why."""
    kind, why = _compounding(table, heading)
    made = {"annual": rates, "semiannual": (1 + rates / 2) ** 2 - 1, "continuous": np.expm1(rates)}[kind]
    table.note(f"the rates were {why} spot rates, compounded {_SPOKEN[kind]}")
    table.note(f"the annual rates run from {made.min():.3%} to {made.max():.3%}")
    return made


def _compounding(table: Table, heading: str) -> tuple[str, str]:
    """The kind, and the words for why it was taken."""
    given, said = table.options.compounding, _said(table, heading)
    either = [{"compounding": kind} for kind in COMPOUNDINGS]
    if given:
        if len(said) == 1 and given not in said and said[kind := next(iter(said))][1]:
            cause = f"compounding is set to {given}, but the rates are {kind}, by {said[kind][0]}"
            table.conflict("compounding", cause, {"compounding": kind})
        return given, "set to be"
    if not said:
        return "annual", "assumed, as nothing says otherwise, to be"
    kind, (where, is_firm) = next(iter(said.items()))
    if len(said) > 1 or not is_firm:
        raise table.unclear(f"{where} speaks of {' and '.join(said)} rates; set compounding", *either)
    return kind, f"taken, by {where}, to be"


def _said(table: Table, heading: str) -> dict[str, tuple[str, bool]]:
    """Each kind that the most specific place names; that place; and whether it is plainly of compounding."""
    for where, words in _words(table, heading).items():
        if kinds := [kind for kind, pattern in _COMPOUNDING.items() if re.search(rf"\b({pattern})\b", words)]:
            is_firm = where == "its heading" or bool(re.search("comp|effective|equivalent|verzins", words))
            return dict.fromkeys(kinds, (where, is_firm))
    return {"continuous": ("the Bank of England's convention", True)} if is_bank_of_england(table) else {}
