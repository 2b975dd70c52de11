"""Reading and checking data and settings."""

from lcteach.inputs.data import Finding, MortalityData
from lcteach.inputs.examples import example, example_file
from lcteach.inputs.members.model_points import read_model_points
from lcteach.inputs.populations.checks import check
from lcteach.inputs.published.curves import read_curve, read_yield_curve
from lcteach.inputs.reading import read, read_published_table
from lcteach.inputs.summary import describe
from lcteach.inputs.yaml_text import parse_setting, read_settings
