"""What a release exported still takes the same arguments, flags and keys."""

import functools
import inspect
import json
from pathlib import Path

import interface
import pytest
import yaml

import lcteach as lt

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8")) for path in Path(__file__).parent.glob("*.json")
}
DYNAMICS = "arima trend cohort_arima cohort_trend lookback shock_years jump_off"
FIT = "family link method alpha centre normalise xc positive_beta smooth_beta scale weights clip_cohorts"
FIT += " exclude_cohorts exclude_years"
# What 92c978d took through **keywords, which its signatures do not show.
UNNAMED = dict.fromkeys(
    ["project", "simulate", "one_year_on", "backtest", "robustness", "experience", "credibility"], DYNAMICS
)
UNNAMED |= {
    "xc_profile": FIT,
    "Study.refit": f"model {FIT}",
    "Study.project": DYNAMICS,
    "Study.simulate": f"horizon n seed drift_uncertainty model_error index_noise innovations {DYNAMICS}",
    "Study.credibility": f"phi standard {DYNAMICS}",
    "Study.annuity": "year interest term deferment timing basis closure",
    "Study.life_expectancy": "year basis term closure",
    "Liabilities.valuation": "year interest timing closure",
    "Study.__init__": " ".join(RELEASES["92c978d"]["keys"]),
}


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def test_names_and_arguments(release):
    today = interface.names()
    assert set(release["names"]) <= set(today)
    for name, before in release["names"].items():
        if before is None:
            continue
        now, placed = today[name], [argument for argument in before if "POSITIONAL" in argument]
        assert now[: len(placed)] == placed, name
        assert {argument for argument in before if "KEYWORD_ONLY" in argument} <= set(now), name
        assert not [a for a in now if a not in before and a.endswith("required") and "VAR_" not in a], name


@pytest.mark.parametrize("name", UNNAMED)
def test_keywords_that_had_no_name(name):
    function = functools.reduce(getattr, name.split("."), lt)
    assert inspect.signature(function).bind_partial(**dict.fromkeys(UNNAMED[name].split()))


def test_flags(release):
    today = interface.flags()
    for command, flags in release["flags"].items():
        assert flags.items() <= today[command].items(), command


def test_study_keys_keep_their_defaults(release, tmp_path):
    assert release["keys"].items() <= interface.keys().items()
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(release["keys"]), encoding="utf-8")
    assert lt.Study(tmp_path / "study.yaml").data.sex == "male"


def test_attributes_that_are_set_on_the_instance():
    study = lt.Study(interest=0.03)
    liabilities = lt.Liabilities(study)
    assert (study.file, study.changed, study.settings.interest) == (None, ("interest",), 0.03)
    assert liabilities.study is study and set(liabilities.studies) == set(liabilities.book["sex"])
    assert liabilities.generated and not liabilities.unit and "not valued" in liabilities.warnings[0]


def test_what_the_readers_package_exported():
    names = "Finding MortalityData check describe example example_file parse_setting read read_curve"
    names += " read_model_points read_published_table read_settings read_yield_curve"
    assert [name for name in names.split() if not callable(getattr(lt.inputs, name, None))] == []
