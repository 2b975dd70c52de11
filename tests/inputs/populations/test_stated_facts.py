"""What files say of themselves. Those in faults/ are generated, in the publishers' layouts."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, write_workbook
from hypothesis import given, settings
from hypothesis import strategies as st

import lcteach as lt
from lcteach.errors import InputError

MEN = "eurostat_population_men.xlsx"
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def read(*names, sex="male", **how):
    return lt.read(*(FAULTS / name for name in names), sex=sex, **how)


def warned(data):
    return " ".join(found.message for found in data.findings if found.level == "warning")


@pytest.mark.parametrize(
    ("names", "fact", "cause"),
    [
        (
            ["both_sexes_life_table.txt", "exposures_by_sex.txt"],
            "sex",
            r"male in the sex setting, both sexes.*its title",
        ),
        (
            ["eurostat_deaths_both_sexes.xlsx", MEN],
            "sex",
            r"both sexes .* in eurostat_deaths.* male in eurostat_pop",
        ),
        (["wonder_women_in_footer.txt"], "sex", r"female in wonder.*its footer"),
        (["eurostat_deaths_age_reached.xlsx", MEN], "ages", "reached during the year"),
        (["cohort_table.csv"], "cohort", "by year of birth"),
    ],
)
def test_a_conflict_is_refused_unless_it_is_overruled(names, fact, cause):
    with pytest.raises(InputError, match=f"{cause}.*set overrule to {fact}"):
        read(*names)
    with pytest.raises(InputError, match=cause):
        read(*names, overrule="units")
    assert "The setting overrule" in warned(read(*names, overrule=fact))


def test_the_two_files_must_agree_without_any_setting():
    with pytest.raises(InputError, match="sexes differ"):
        read("eurostat_deaths_both_sexes.xlsx", MEN, sex=None)
    assert read("wonder_women_in_footer.txt", sex=None).sex == "female"


def test_a_study_discloses_what_it_overrules():
    study = lt.Study(deaths=str(FAULTS / "wonder_women_in_footer.txt"), sex="male", overrule="sex")
    assert any("overrule" in f.message and f.level == "warning" for f in lt.check(study.data))
    assert study.opposite is None


@pytest.mark.parametrize("how", [{}, {"columns": {"year": "Year Code"}}])
def test_a_part_year_is_left_out(how):
    data = read("wonder_partial_year.txt", **how)
    assert data.years[-1] == 2010
    assert "2011 is marked as only part of a year, and was left out" in warned(data)
    assert read("wonder_partial_year.txt", overrule="completeness", **how).years[-1] == 2011


def test_eurostat_flags_and_dataset_codes():
    data = read("eurostat_flags.tsv", "eurostat_1_january.csv")
    assert data.deaths.loc[0, [2000, 2010]].tolist() == [20, 18]
    assert data.exposure.loc[0, 2000] == (60000 + 60240) / 2
    assert any("p (provisional)" in note for note in data.notes)


@pytest.mark.parametrize(
    "name",
    ["cells.xls", "cells.ods", "thousands.csv", "per_100000.csv", "triangles.csv", "sheet_per_sex.xlsx"],
)
def test_ordinary_files_read_as_the_clean_one(name):
    data, clean = read(name), read("clean.csv")
    pd.testing.assert_frame_equal(data.deaths, clean.deaths)
    pd.testing.assert_frame_equal(data.exposure, clean.exposure)


def test_sheets(tmp_path):
    assert read("cover_sheets.xlsx").m[2001].tolist() == [0.0101, 0.0111, 0.0121]
    assert read("sheet_per_sex.xlsx", sex="female").deaths.loc[60, 2000] == 50
    with pytest.raises(InputError, match="or set sex"):
        read("sheet_per_sex.xlsx", sex=None)
    with pytest.raises(InputError, match="sexes differ"):
        read("sheet_per_sex.xlsx", sheets="F")
    rows = [["year", "age", "deaths", "exposure"], [2000, 60, 1, 100], [2000, 61, 1, 100]]
    with pytest.raises(InputError, match="several sheets"):  # hombres and mujeres
        read(write_workbook(tmp_path / "a.xlsx", **{"H": rows, "M": rows}))


@pytest.mark.parametrize("name", ["records_in_out.csv", "records_serial_dates.csv"])
def test_records(name):
    data = read(name)
    assert data.deaths.sum().sum() == 1
    assert data.exposure.sum().sum() == pytest.approx(12.5, abs=0.005)
    assert "serial" in name or any("'other' in 'Status' was read as alive" in note for note in data.notes)


def test_unknown_status_words_are_listed_and_can_be_mapped(tmp_path):
    path = tmp_path / "members.csv"
    path.write_text(
        (FAULTS / "records_in_out.csv").read_text().replace("other", "RET").replace("deceased", "RIP")
    )
    with pytest.raises(InputError, match=r"'RET', 'RIP'; .*status_codes"):
        read(path)
    assert read(path, status_codes={"RIP": "dead", "ret": "alive"}).deaths.sum().sum() == 1


def test_a_life_table_gives_its_rates_and_never_its_deaths(tmp_path):
    exposure = pd.DataFrame({2000: [1e5, 1e5]}, pd.Index([60, 61], name="age"))
    values = {"NUMBERDYING": 900, "SURVIVORS": 90000, "DEATHRATE": 0.01}
    rows = [("M", f"Y{age}", 2000, code, value) for age in (60, 61) for code, value in values.items()]
    table = pd.DataFrame(rows, columns=["sex", "age", "TIME_PERIOD", "indic_de", "OBS_VALUE"])
    assert lt.read(table, exposure).deaths[2000].tolist() == [1000, 1000]
    with pytest.raises(InputError, match="not observed deaths, by its column 'indic_de'"):
        lt.read(table[table.indic_de == "NUMBERDYING"], exposure)
    (path := tmp_path / "a.csv").write_text("Life table\nyear,age,dx\n2000,60,900\n2000,61,950\n")
    with pytest.raises(InputError, match="not observed deaths, by its title"):
        lt.read(path, exposure)
    untitled = pd.DataFrame(1000.0, pd.Index(range(100), name="age"), [2000, 2001])
    with pytest.raises(InputError, match="100,000 in every year"):
        lt.read(untitled, untitled * 100)


def test_wonder_says_by_omission_that_it_holds_both_sexes(tmp_path):
    text, path = (FAULTS / "wonder_women_in_footer.txt").read_text(), tmp_path / "a.txt"
    path.write_text(text.replace("Gender: Female", "ICD-10 Codes: C00-D48 (Neoplasms)"))
    with pytest.raises(InputError, match="picks no one sex"):
        read(path)
    assert "only some of the deaths" in warned(read(path, sex="total"))


def test_ons_sheets_name_their_place(tmp_path):
    sheets = {
        name: [["age", 2000, 2001], [60, size, size], [61, size, size]]
        for name, size in {"EW male deaths": 10, "Scot male pops": 1000}.items()
    }
    with pytest.raises(InputError, match=r"England and Wales .* Scotland"):
        read(write_workbook(tmp_path / "a.xlsx", **sheets))


def test_a_triangle_alone_is_not_a_whole_cell(tmp_path):
    lines = (FAULTS / "triangles.csv").read_text().splitlines()
    (path := tmp_path / "a.csv").write_text("\n".join(lines[:-1]))
    assert read(path).deaths.isna().sum().sum() == 1
    path.write_text("\n".join([lines[0], *lines[1::2]]))
    with pytest.raises(InputError, match="two Lexis triangles"):
        read(path)


def test_a_small_ods_cannot_repeat_its_way_past_the_limits(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(FAULTS / "cells.ods") as sound, zipfile.ZipFile(packed, "w") as large:
        for part in sound.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="9000000"'
            large.writestr(part, sound.read(part).replace(b"<table:table-row", repeated))
    (path := tmp_path / "a.ods").write_bytes(packed.getvalue())
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        read(path)


SOUND = {"sex": "Males", "place": "Denmark", "title": "Deaths by age", "unit": "Number", "last": ""}


def written(folder, layout, name, values, sex, place, title, unit, last):
    """One table as a publisher would write it, stating these facts."""
    years = [*map(str, values.columns[:-1]), f"{values.columns[-1]}{last}"]
    values = values / 1000 if unit == "Thousand" else values
    wide = [
        ["age", *years],
        *([age, *row] for age, row in zip(values.index, values.to_numpy().tolist(), strict=True)),
    ]
    said = {"Sex": sex, "Country": place, "Unit": unit}
    lines = [f"{key}: {value}" for key, value in said.items()]
    if layout == "workbook":
        return write_workbook(
            folder / f"{name}.xlsx", **{"Sheet 1": [[title], *map(list, said.items()), [], *wide]}
        )
    if layout == "sheet":
        return write_workbook(
            folder / f"{name}.xlsx", **{sex: [[title], *([line] for line in lines[1:]), *wide]}
        )
    if layout == "columns":
        rows = [
            [*said.values(), row[0], year, value]
            for row in wide[1:]
            for year, value in zip(years, row[1:], strict=True)
        ]
        rows = [[title], [*said, "age", "year", "value"], *rows]
    else:
        rows = (
            [[title], *wide, *([line] for line in lines)]
            if layout == "footer"
            else [[title], *([line] for line in lines), *wide]
        )
    (path := folder / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return path


LAYOUTS = st.sampled_from(["workbook", "sheet", "columns", "footer", "title"])


def generated(seed):
    rng = np.random.default_rng(seed)
    ages, years = rng.integers(40, 80) + np.arange(4), rng.integers(1950, 2015) + np.arange(4)
    return (pd.DataFrame(rng.integers(low, 9 * low, (4, 4)), ages, years) for low in (100, 10_000))


@pytest.mark.slow
@seeded
@given(
    seed=st.integers(0, 10**6), first=LAYOUTS, second=LAYOUTS, unit=st.sampled_from(["Number", "Thousand"])
)
def test_every_way_of_stating_the_facts_reads_back_the_same(tmp_path_factory, seed, first, second, unit):
    folder, (deaths, exposure) = tmp_path_factory.mktemp("sound"), generated(seed)
    data = lt.read(
        written(folder, first, "a", deaths, **SOUND),
        written(folder, second, "b", exposure, **SOUND | {"title": "Exposure", "unit": unit}),
        decimal=".",
    )
    assert (data.sex, warned(data)) == ("male", "")
    np.testing.assert_allclose([data.deaths, data.exposure], [deaths, exposure])


@pytest.mark.slow
@settings(seeded, max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    first=LAYOUTS,
    second=LAYOUTS,
    altered=st.sampled_from(
        [
            {"sex": "Females"},
            {"sex": "Total"},
            {"sex": "Both sexes"},
            {"place": "Sweden"},
            {"title": "Deaths by age reached"},
            {"title": "Deaths by birth cohort"},
            {"title": "Life table deaths"},
            {"title": "Deaths per month"},
            {"last": " (partial)"},
        ]
    ),
)
def test_an_altered_fact_never_passes_in_silence(tmp_path_factory, seed, first, second, altered):
    folder, (deaths, exposure) = tmp_path_factory.mktemp("altered"), generated(seed)
    files = (
        written(folder, first, "a", deaths, **SOUND | altered),
        written(folder, second, "b", exposure, **SOUND | {"title": "Exposure"}),
    )
    try:
        objection = warned(lt.read(*files))
    except InputError as error:
        objection = str(error)
    assert "set overrule" in objection or "part of a year" in objection


def cells(tmp_path, title="", footer="", last="2022", heading="exposure"):
    rows = [f"{year},{age},100,10000" for year in (2020, 2021, last) for age in (60, 61)]
    (path := tmp_path / "a.csv").write_text(
        "\n".join([f'"{title}"', f"year,age,deaths,{heading}", *rows, f'"{footer}"']), encoding="utf-8"
    )
    return lt.read(path)


@pytest.mark.parametrize(
    "said",
    [
        {"title": "Deaths and exposure for pensions over £1 million"},
        {"title": "Population of Denmark (5.9 million)"},
        {"title": "Exposure, pensions above CHF 50'000"},
        {"title": "Population estimates rounded to the nearest one thousand"},
        {"title": "Data to 31 December 2022; partial withdrawals excluded"},
        {"title": "Pensioner cohort mortality rates by calendar year"},
        {"footer": "Records with incomplete dates of birth were removed. Extracted December 2022."},
        {"footer": "Note: excludes women who retired early"},
        {"footer": "Age is the age reached at death"},
    ],
)
def test_words_in_passing_change_nothing(tmp_path, said):
    data = cells(tmp_path, **said)
    assert (data.deaths.sum().sum(), data.exposure.sum().sum(), data.sex, warned(data)) == (
        600,
        60000,
        None,
        "",
    )


@pytest.mark.parametrize(
    "said",
    [
        {"last": "2022 (Jan-Jun)"},
        {"last": "2022*", "footer": "* Partial year"},
        {"footer": "Data for 2022 are incomplete."},
        {"title": "Partial year: 2022"},
        {"footer": 'Query Parameters:"\n"Year/Month: 2020; 2021; Jan., 2022; Feb., 2022'},
    ],
)
def test_other_ways_to_mark_a_part_year(tmp_path, said):
    assert cells(tmp_path, **said).years[-1] == 2021


@pytest.mark.parametrize(
    ("said", "deaths", "exposure"),
    [
        ({"title": "Deaths and population (both in thousands)"}, 1e5, 1e7),
        ({"title": "Deaths, and exposure in 100,000s"}, 100, 1e9),
        ({"title": "Population in 1000"}, 100, 1e7),
        ({"heading": "exposure ('000)"}, 100, 1e7),
    ],
)
def test_other_ways_to_state_a_unit(tmp_path, said, deaths, exposure):
    data = cells(tmp_path, **said)
    assert (data.deaths.iloc[0, 0], data.exposure.iloc[0, 0]) == (deaths, exposure)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "Indicator: Probability of surviving between exact ages (px)\nage,2000,2001\n60,0.99,0.99",
            "of survival",
        ),
        ("year,age,cohort,deaths,population\n2020,60,1960,5,900\n2020,60,1959,6,900", "same population"),
        ("year,age,male pop,female pop (thousands),deaths\n2020,60,5000,5,9", "same unit"),
        ("year,age,deaths,exposure\n2020,60-61,5,900\n2021,60,2,450\n2021,61,2,450", "in bands"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, cause):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read(path)
