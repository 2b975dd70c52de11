"""Reading and checking data."""

from lcteach.inputs.data import MortalityData
from lcteach.inputs.examples import example, example_file
from lcteach.inputs.reading import read

__all__ = ["MortalityData", "example", "example_file", "read"]
