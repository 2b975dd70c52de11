"""Sharing an age or a time between the points of a grid on either side of it."""

import numpy as np

from lcteach.actuarial.lifetimes import NEARLY
from lcteach.arrays import Array


def between(nodes: Array, values: Array) -> tuple[Array, Array, Array]:
    """The positions of the `nodes` below and above each value, and the weight of the one above.

    With nodes 60, 65 and 70, the value 66 gives positions 1 and 2, and a weight of 0.2.
    """
    lower = np.clip(np.searchsorted(nodes, values + NEARLY) - 1, 0, len(nodes) - 1)
    upper = np.minimum(lower + 1, len(nodes) - 1)
    weight = (values - nodes[lower]) / np.maximum(nodes[upper] - nodes[lower], NEARLY)
    return lower, upper, np.where(values - nodes[lower] < NEARLY, 0, np.minimum(weight, 1))


def nearest(nodes: Array, values: Array) -> Array:
    """The position of the node that is nearest to each value."""
    lower, upper, weight = between(nodes, values)
    return np.where(weight < 0.5, lower, upper)
