"""Feedback on a student's answer."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from lcteach.show.outputs import text

Numbers: TypeAlias = float | Sequence[float] | np.ndarray | pd.Series | pd.DataFrame


def feedback(answer: object, expected: Numbers, mistakes: Mapping[str, Numbers], tolerance: float) -> str:
    if answer is None or answer is Ellipsis:
        return "Not answered yet: replace None in the cell above, and run both cells again."
    try:
        given, right = np.asarray(answer, float), np.asarray(expected, float)
    except (TypeError, ValueError):
        return (
            f"Not yet: the answer should be a number or an array of numbers, not a {type(answer).__name__}."
        )
    if given.squeeze().shape != right.shape:
        wanted = f"an array of shape {right.shape}" if right.ndim else "one number"
        return f"Not yet: the answer should be {wanted}, but has shape {given.shape}."

    def equals(other: Numbers) -> bool:
        return np.allclose(given.squeeze(), np.asarray(other, float), rtol=tolerance, atol=1e-9)

    if equals(right):
        return "Correct."
    slips = {"The sign is reversed.": -right, "Give a fraction, not a percentage.": 100 * right}
    for advice, wrong in {**mistakes, **slips}.items():
        if equals(wrong):
            return f"Not yet. {advice}"
    if not np.isfinite(given).all():
        return "Not yet: the answer is not finite. Look for a division by zero or the logarithm of zero."
    off = np.abs(given.squeeze() - right).max() / (np.abs(right).max() or 1)
    side = "too high" if given.sum() > right.sum() else "too low"
    return f"Not yet: the answer is {side}, by about {100 * off:.2g}%. Read the hint again."


def check(
    answer: object,
    expected: Numbers,
    mistakes: Mapping[str, Numbers] | None = None,
    tolerance: float = 1e-4,
) -> None:
    """Say whether an `answer` is the `expected` number or array, or what went wrong.

    mistakes: advice, and the wrong answer that calls for it. tolerance: the relative error allowed.

    >>> show.check(0.5, 0.25, {"Square it.": 0.5})
    Not yet. Square it.
    """
    text(feedback(answer, expected, mistakes or {}, tolerance))
