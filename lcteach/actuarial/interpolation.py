"""Sharing an age or a time between the points of a grid on either side of it."""

import numpy as np

from lcteach.actuarial.lifetimes import NEARLY
from lcteach.arrays import Array


def between(nodes: Array, values: Array) -> tuple[Array, Array, Array]:
    """The nodes on either side of each value, and the weight of the upper one."""
    lower = np.clip(np.searchsorted(nodes, values + NEARLY) - 1, 0, len(nodes) - 1)
    upper = np.minimum(lower + 1, len(nodes) - 1)
    weight = (values - nodes[lower]) / np.maximum(nodes[upper] - nodes[lower], NEARLY)
    return lower, upper, np.where(values - nodes[lower] < NEARLY, 0, np.minimum(weight, 1))


def gathered(times: Array, at: Array, amounts: Array) -> Array:
    """Each row's amounts, shared between the times on either side of when they fall."""
    lower, upper, weight = between(times, at)
    start, size = len(times) * np.arange(len(at))[:, None], len(at) * len(times)
    total = np.bincount((start + lower).ravel(), (amounts * (1 - weight)).ravel(), size)
    total += np.bincount((start + upper).ravel(), (amounts * weight).ravel(), size)
    return total.reshape(len(at), len(times))
