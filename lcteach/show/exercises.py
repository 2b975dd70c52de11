"""Feedback on a student's answer, and its marks."""

import copy
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from lcteach.show.outputs import text

Numbers: TypeAlias = float | Sequence[float] | np.ndarray | pd.Series | pd.DataFrame
SLIP = 0.5  # the share of the marks for a recognised slip
_BLANK = "Not answered yet: replace None in the cell above, and run both cells again."


class Marks(float):
    """The marks for an answer. A student sees a sentence, and nbgrader reads the bare number."""

    out_of: float

    def _repr_html_(self) -> str:
        return f"<small>This would earn {self:g} of {self.out_of:g} marks.</small>"


def _judged(
    answer: object, expected: Numbers, mistakes: Mapping[str, Numbers], tolerance: float
) -> tuple[float, str]:
    """The share of the marks that an `answer` earns, from 0 to 1, and the feedback on it."""
    if answer is None or answer is Ellipsis:
        return 0, _BLANK
    try:
        given, right = np.asarray(answer, float), np.asarray(expected, float)
    except (TypeError, ValueError):
        kind = type(answer).__name__
        return 0, f"Not yet: the answer should be a number or an array of numbers, not a {kind}."
    if isinstance(answer, tuple) and not right.ndim:
        return 0, "Not yet: Python reads a comma as separating two numbers. Write 1500.5, not 1,500.5."
    if given.squeeze().shape != right.shape:
        wanted = f"an array of shape {right.shape}" if right.ndim else "one number"
        return 0, f"Not yet: the answer should be {wanted}, but has shape {given.shape}."
    if _same(given, right, tolerance):
        return 1, "Correct."
    slips = {"The sign is reversed.": -right, "Give a fraction, not a percentage.": 100 * right}
    for advice, wrong in {**mistakes, **slips}.items():
        if _same(given, wrong, tolerance):
            return SLIP, f"Not yet. {advice}"
    if not np.isfinite(given).all():
        return 0, "Not yet: the answer is not finite. Look for a division by zero or the logarithm of zero."
    if _same(given, right, 0.05):
        return 0, "Not yet, but it is close. Check the method, and give at least three significant figures."
    return 0, f"Not yet: the answer is too {'high' if given.sum() > right.sum() else 'low'}."


def _same(given: object, expected: object, tolerance: float) -> bool:
    """Whether `given` is within the `tolerance` of `expected`, or is that rounded to 3, 4 or 5 figures."""
    if isinstance(expected, tuple):  # a function's several results
        parts = given if isinstance(given, tuple | list) else ()
        return len(parts) == len(expected) and all(map(_same, parts, expected, [tolerance] * len(parts)))
    try:
        one, other = np.asarray(given, float).squeeze(), np.asarray(expected, float).squeeze()
    except (TypeError, ValueError):
        return False
    if one.shape != other.shape:
        return False
    if not tolerance:
        return bool(np.allclose(one, other, rtol=0, atol=1e-9))
    rounded = [[float(f"{value:.{figures}g}") for value in other.flat] for figures in (3, 4, 5)]
    is_rounded = (one.ravel() == np.array(rounded)).any(0)
    return bool((np.isclose(one, other, rtol=tolerance, atol=1e-9).ravel() | is_rounded).all())


def _awarded(share: float, words: str, points: float) -> Marks | None:
    """Show the feedback, and return the marks. To nbgrader, None means full marks."""
    text(words)
    marks = Marks(round(share * points, 2))
    marks.out_of = points
    return None if share == 1 else marks


def check(
    answer: object, expected: Numbers, mistakes: Mapping[str, Numbers] | None = None, tolerance: float = 1e-4
) -> None:
    """Say whether an `answer` is the `expected` number or array, or what went wrong.

    mistakes: a dict from advice to the wrong answer that calls for it.
    tolerance: the relative error allowed. With 0, as for a count, the answer must be exact.

    >>> show.check(0.5, 0.25, {"Square it.": 0.5})
    Not yet. Square it.
    """
    text(_judged(answer, expected, mistakes or {}, tolerance)[1])


def mark(
    answer: object,
    expected: Numbers,
    mistakes: Mapping[str, Numbers] | None = None,
    tolerance: float = 1e-4,
    points: float = 2,
) -> float | None:
    """Give feedback on an `answer` as `check` does, and award marks for it.

    expected, mistakes, tolerance: as for `check`.
    An answer rounded to three or more significant figures is right too, unless the tolerance is 0.
    Returns None if it is right, half of the `points` for a recognised mistake, and otherwise 0.

    >>> show.mark(0.5, 0.25, {"Square it.": 0.5})
    Not yet. Square it.
    1.0
    """
    return _awarded(*_judged(answer, expected, mistakes or {}, tolerance), points)


def mark_choice(answer: object, right: str, wrong: Mapping[str, str], points: float = 2) -> float | None:
    """Mark the `answer` to a multiple-choice question. Returns None if it is the `right` letter, or else 0.

    wrong: the feedback on each other letter. points: what the question is worth.

    >>> show.mark_choice("A", "b", {"a": "A rate can pass 1."})
    Not yet. A rate can pass 1.
    0.0
    """
    letter = str(answer).strip(" .()").lower()
    if letter == right:
        return _awarded(1, "Correct.", points)
    other = f"Answer with one of the letters {', '.join(sorted([right, *wrong]))}, in quotes."
    return _awarded(0, _BLANK if answer is None else f"Not yet. {wrong.get(letter, other)}", points)


def mark_function(
    function: Callable[..., object],
    reference: Callable[..., object],
    cases: Iterable[Sequence[object]],
    mistakes: Mapping[str, Callable[..., object]] | None = None,
    tolerance: float = 1e-4,
    points: float = 2,
) -> float | None:
    """Mark a student's `function` against a `reference` one, on several `cases` of arguments.

    mistakes: a dict from advice to the wrong function that calls for it.
    tolerance: the relative error allowed.
    Returns None if all cases pass, half of the `points` for a recognised mistake, or else the share passed.

    >>> show.mark_function(lambda x: 2 * x, lambda x: x * x, [(2,), (3,)])
    Not yet: 1 of 2 cases pass. With the arguments (3) yours gives 6, which is not right.
    1.0
    """
    cases = list(cases)
    results = [_tried(function, case) for case in cases]
    if all(result is None or isinstance(result, NotImplementedError) for result in results):
        return _awarded(
            0, "Not answered yet: the function returns nothing. Finish it, and run both cells.", points
        )

    def agreement(other: Callable[..., object]) -> list[bool]:
        return [_same(result, other(*case), tolerance) for result, case in zip(results, cases, strict=True)]

    if all(passed := agreement(reference)):
        return _awarded(1, "Correct.", points)
    for advice, wrong in (mistakes or {}).items():
        if all(agreement(wrong)):
            return _awarded(SLIP, f"Not yet. {advice}", points)
    case, result = cases[passed.index(False)], results[passed.index(False)]
    with np.printoptions(legacy="1.25"):  # which writes 3, and not np.int64(3)
        failed = isinstance(result, Exception)
        outcome = f"stops with {result!r}" if failed else f"gives {result}, which is not right"
    words = f"With the arguments ({', '.join(map(str, case))}) yours {outcome}."
    return _awarded(
        sum(passed) / len(cases), f"Not yet: {sum(passed)} of {len(cases)} cases pass. {words}", points
    )


def _tried(function: Callable[..., object], case: Sequence[object]) -> object:
    """What the `function` returns or raises for one `case`. It gets copies, since it may change them."""
    try:
        with warnings.catch_warnings(action="ignore"):  # nbgrader gives 0 to a cell that prints a warning
            return function(*copy.deepcopy(case))
    except Exception as error:
        return error
