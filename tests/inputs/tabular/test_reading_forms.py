import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import write_workbook

from lcteach.errors import InputError
from lcteach.inputs import MortalityData, example, example_file, limits, read

TIDY = "year,age,deaths,exposure\n2000,60,10,1000\n2000,61,12,900\n2001,60,9,1100\n2001,61,11,950\n"
DEATHS, EXPOSURE = [[10, 9], [12, 11]], [[1000, 1100], [900, 950]]


@pytest.fixture
def file(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write


def hmd(title, rows):
    lines = [f"  {year}  {age}  {female}  {male}  ." for year, age, female, male in rows]
    top = f"{title}, \tLast modified: 01 Jan 2020\n\n" if title else ""
    return top + "  Year  Age  Female  Male  Total\n" + "\n".join(lines) + "\n"


HMD_DEATHS = [(2000, 108, "4.00", "2.50"), (2000, 109, "3.00", "."), (2000, "110+", "1.00", "1.00")]
HMD_EXPOSURE = [(2000, 108, "8.00", "5.25"), (2000, 109, "6.00", "3.00"), (2000, "110+", "2.00", "2.00")]


@pytest.mark.parametrize("titled", [True, False])
def test_hmd_pair(file, titled):
    deaths = file(hmd(titled and "Utopia, Deaths (period 1x1)", HMD_DEATHS), "a.txt")
    exposure = file(hmd(titled and "Utopia, Exposure to risk (period 1x1)", HMD_EXPOSURE), "b.txt")
    data = read(deaths, exposure, sex="M")
    np.testing.assert_array_equal(data.deaths, [[2.5], [np.nan]])
    np.testing.assert_array_equal(data.exposure, [[5.25], [3]])
    assert (data.sex, data.open_age, data.label) == ("male", 110, "Utopia" if titled else "a")
    assert str(deaths.parent) not in " ".join(data.sources + data.notes)
    with pytest.raises(InputError, match="swapped"):
        read(exposure, deaths, sex="male")
    with pytest.raises(InputError, match="set sex"):
        read(deaths, exposure)


def test_different_countries(file):
    deaths = file(hmd("Utopia, Deaths (period 1x1)", HMD_DEATHS), "a.txt")
    exposure = file(hmd("Narnia, Exposure to risk (period 1x1)", HMD_EXPOSURE), "b.txt")
    with pytest.raises(InputError, match="Utopia.*Narnia"):
        read(deaths, exposure, sex="male")


def test_january_population_across_a_change_of_territory(file):
    deaths = file(hmd("", [(1913, 60, 1, 5), (1914, 60, 1, 6)]), "a.txt")
    rows = [(1913, 60, 9, 100), ("1914-", 60, 9, 110), ("1914+", 60, 9, 200), (1915, 60, 9, 220)]
    for title in ("Utopia, Population size (1-year)", ""):
        assert read(deaths, file(hmd(title, rows), "b.txt"), sex="male").exposure.values.tolist() == [
            [105, 210]
        ]


@pytest.mark.parametrize("title", ["Utopia, Death rates (period 1x1)", ""])
def test_hmd_rates(file, title):
    rates = file(hmd(title, [(2000, 108, 0.5, 0.4), (2000, 109, 0.6, 0.5)]), "a.txt")
    alone = read(rates, sex="male")
    assert not alone.has_counts and alone.deaths.isna().all(axis=None) and alone.m.loc[108, 2000] == 0.4
    assert "likelihood needs counts" in " ".join(alone.notes)
    both = read(rates, file(hmd("", HMD_EXPOSURE), "b.txt"), sex="male")
    np.testing.assert_allclose(both.deaths, [[2.1], [1.5]])


@pytest.mark.parametrize("one_column", [True, False])
def test_hmd_pasted_into_a_workbook(tmp_path, one_column):
    def rows(title, cells):
        lines = hmd(title, cells).splitlines()
        return [[line] if one_column else line.split() for line in lines]

    path = write_workbook(
        tmp_path / "a.xlsx",
        Deaths=rows("Utopia, Deaths (period 1x1)", HMD_DEATHS),
        Exposures=rows("Utopia, Exposure to risk (period 1x1)", HMD_EXPOSURE),
    )
    assert read(path, sex="male").m.loc[108, 2000] == 2.5 / 5.25


def test_workbook_sheets(tmp_path):
    def wide(values):
        return [
            [],
            ["age", 2000, 2001],
            [60, *values[0]],
            [61, *values[1]],
            ["62+", 5, 5],
            [],
            ["Total", 1, 1],
        ]

    sheets = {
        "Info": [["About"]],
        "male d": wide(DEATHS),
        "male pop": wide(EXPOSURE),
        "female pop": wide(EXPOSURE),
    }
    path = write_workbook(tmp_path / "a.xlsx", **sheets)
    data = read(path, sheets=("male d", "male pop"))
    assert (data.deaths.values.tolist(), data.sex, data.open_age) == (DEATHS, "male", 62)
    for sheets, cause in (
        (None, "several sheets"),
        (("male d", "female pop"), "sexes differ"),
        ("x", "unknown sheet"),
    ):
        with pytest.raises(InputError, match=cause):
            read(path, sheets=sheets)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Deaths, by age and year\n\n" + TIDY + "Total,,42,3950\n\nSource: an office, 2020\n", {}),
        (
            TIDY.replace("year,age,deaths,exposure", "P,A,Dead,Y"),
            {"columns": {"year": "P", "age": "A", "deaths": "dead", "exposure": "Y"}},
        ),
        (TIDY.replace(",60,", ",60 years,").replace(",61,", ",Y61,"), {}),
        (TIDY.replace("1000", '"1,000"').replace("1100", '"1,100"'), {"decimal": "."}),
        (TIDY.replace(",", ";").replace("1000", "1.000").replace("900", "900,0"), {}),
        (TIDY + "2001,61,11,950\n", {}),
        (TIDY + "2001,60-61,20,2050\n2001,Not stated,3,\n", {}),
        (
            "Measure,Age,2000,2001\nDeaths,60,10,9\nDeaths,61,12,11\nExposure,60,1000,1100\nExposure,61,900,950\n",
            {},
        ),
        (TIDY.replace("deaths,exposure", "Deaths (male),male_exposure"), {"sex": "male"}),
        (TIDY.replace("\n2", "\n1,2").replace("year", "sex,year"), {"sex_codes": {1: "male"}}),
    ],
)
def test_one_file(file, text, settings):
    data = read(file(text), **settings)
    assert (data.deaths.values.tolist(), data.exposure.values.tolist()) == (DEATHS, EXPOSURE)
    assert (list(data.ages), list(data.years)) == ([60, 61], [2000, 2001])


def test_counts_that_look_like_years_are_not_a_header(file):
    deaths = file("age,2000,2001\n60,2003,2004\n61,1999,2000\n")
    data = read(deaths, file("age,2000,2001\n60,90000,90000\n61,80000,80000\n", "b.csv"))
    assert data.deaths.values.tolist() == [[2003, 2004], [1999, 2000]]


def test_gaps_stay_missing(file):
    data = read(
        file("year,age,deaths,population\n2000,< 1 year,:,50\n2000,1 year,1,Not Applicable\n2002,1,2,40\n")
    )
    np.testing.assert_array_equal(data.deaths, [[np.nan] * 3, [1, np.nan, 2]])
    np.testing.assert_array_equal(data.exposure, [[50, np.nan, np.nan], [np.nan, np.nan, 40]])


def test_total_adds_the_sexes(file):
    data = read(file("year,age,sex,deaths,exposure\n2000,60,men,1,100\n2000,60,women,2,300\n"), sex="total")
    assert data.m.values.tolist() == [[3 / 400]]


@pytest.mark.parametrize(
    ("header", "value", "deaths", "exposure"),
    [
        ("deaths,initial exposure", 10, 10, 95),
        ("qx,initial exposure", 0.1, 10, 95),
        ("mx,initial exposure", 10 / 95, 10, 95),
        ("mx,exposure", 0.1, 10, 100),
        ("qx,exposure", 0.1, 10.536051565782628, 100),
    ],
)
def test_kinds_of_exposure(file, header, value, deaths, exposure):
    data = read(file(f"year,age,{header}\n2000,80,{value},100\n"))
    assert (data.deaths.iloc[0, 0], data.exposure.iloc[0, 0]) == pytest.approx((deaths, exposure))


def test_a_life_table_gives_rates_not_counts(file):
    data = read(file("Year Age mx qx lx dx ex\n2000 60 0.02 0.0198 90000 1782 20.5\n"))
    assert not data.has_counts and data.m.iloc[0, 0] == 0.02


def test_frames_and_arrays(file):
    first = read(file(TIDY))
    long = pd.read_csv(file(TIDY))
    for data in (
        read(long),
        read(long.set_index(["year", "age"])),
        read(first.deaths, first.exposure.T),
        read(first.deaths.rename_axis(index=None, columns=None), first.exposure),
        read(np.array(DEATHS), np.array(EXPOSURE), ages=[60, 61], years=range(2000, 2002)),
    ):
        pd.testing.assert_frame_equal(data.m, first.m)
    with pytest.raises(InputError, match="set measure"):
        read(first.m, first.exposure)
    np.testing.assert_allclose(read(first.m, first.exposure, measure="m").deaths, DEATHS)
    with pytest.raises(InputError, match="has 2 ages"):
        read(np.array(DEATHS), np.array(EXPOSURE), ages=[60, 61, 62], years=[2000, 2001])
    with pytest.raises(InputError, match="row number"):
        read(first.deaths.reset_index(drop=True), first.exposure)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("<!DOCTYPE html>\n<html>Log in</html>", "web page"),
        (b"\xd0\xcf\x11\xe0abc", "damaged workbook"),
        (b"PK\x03\x04abc", "damaged workbook"),
        ("year,age,deaths,exposure\n", "no rows"),
        ("year;age;deaths;exposure\n2000;60;10;1,234\n", "row 2: '1,234'.*set decimal"),
        ("year;age;deaths;exposure\n2000;60;10;1.234\n", "set decimal"),
        ("year;age;deaths;exposure\n2000;60;1.5;120,5\n", "decimal comma, but"),
        (TIDY.replace("1100", "1,100"), "row 4: the fields do not line up"),
        (TIDY.replace("9,1100", "1100"), "row 4: the fields do not line up"),
        (TIDY.replace("900", '"900'), "quotation mark"),
        (TIDY.replace("900", "about 900"), "row 3: 'about 900' in column 'exposure'"),
        (TIDY.replace("900", "-900"), "row 3: .*negative"),
        (TIDY.replace("900", "1e999"), "infinite"),
        (TIDY.replace("2001,61", "2001,6l"), "row 5: '6l' is not a whole age"),
        (TIDY.replace("2000,61", ",61"), "row 3: '' is not a year"),
        (TIDY + "2001,61,12,950\n", "rows 5-6: age 61 in 2001 has conflicting duplicates"),
        (TIDY.replace(",60,", ",60-64,").replace(",61,", ",65-69,"), "bands"),
        (TIDY.replace(",61,", ",65,"), "bands"),
        (TIDY.replace("2000", "1996-2000"), "spans several years"),
        (TIDY.replace(",61,", ",131,"), "from 0 to 130"),
        (TIDY.replace("2001", "9999"), "from 1600 to 2400"),
        (TIDY.replace("deaths,exposure", "exposure,deaths"), "swapped"),
        (TIDY.replace("exposure", "population (monthly)"), "monthly"),
        ('<?xml version="1.0"?><message:GenericData/>', "an XML file"),
        ('{"class": "dataset"}', "a JSON file"),
        (TIDY.replace("exposure", "other"), "no exposure"),
        (TIDY.replace("age", "alder"), "no column for age among 'year', 'alder'"),
        (TIDY.replace("\n2", "\n1,2").replace("year", "sex,year"), "sex_codes"),
        ("year,age,rate\n2000,60,12.5\n", "per life"),
        ("Utopia, Death rates (cohort 1x1)\n\nYear Age Female Male Total\n1900 60 0.1 0.1 0.1\n", "cohort"),
    ],
)
def test_refusals_name_the_file_and_cause(file, text, cause):
    with pytest.raises(InputError, match=cause) as error:
        read(file(text))
    assert "a.csv" in str(error.value) and "\n" not in str(error.value)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_size_limits(file, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="limit of 3"):
        read(file(TIDY))


def test_unpacked_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(InputError, match="unpacks"):
        read(tmp_path / "a.xlsx")


def test_denmark_and_select():
    data = example("Denmark", sex="male")
    assert (data.deaths.loc[0, 1974], data.exposure.loc[0, 1975], data.open_age) == (459, 36099, 99)
    assert data.select((55, 89), (1980, 1989)).deaths.shape == (35, 10)
    assert read(example_file("denmark"), sex="male", ages=(55, 89)).deaths.shape == (35, 39)
    assert "male, ages 0-98, years 1974-2012" in repr(data)
    for ages, cause in (
        ((55, 99), "open age"),
        ((89, 55), "reversed"),
        ((-1, 5), "not all"),
        (55, "two whole"),
    ):
        with pytest.raises(InputError, match=f"{cause}.*ages 0-98"):
            data.select(ages)
    with pytest.raises(InputError, match="years 1974-2012"):
        data.select(years=(1974, 2013))


def test_construction_is_validated():
    table = pd.DataFrame(DEATHS, index=[60, 61], columns=[2000, 2001])
    assert MortalityData(table, table * 100).ages.name == "age"
    for other, cause in (
        (-table, "negative"),
        (table.iloc[:1], "same ages"),
        (table.iloc[::-1], "steps of one"),
    ):
        with pytest.raises(InputError, match=cause):
            MortalityData(table, other)


@pytest.mark.parametrize(
    ("names", "sheets", "year", "deaths", "exposure"),
    [
        (["ons_deaths_and_population.xlsx"], ("EW male deaths", "EW male pops"), 2000, 4192, 231989),
        (["cdc_wonder.txt"], None, 2017, 27527, 1688983),
        (["sweden_deaths.csv", "sweden_mean_population.csv"], None, 2015, 616, 56798),
        (["hmd_untitled_deaths.txt", "hmd_untitled_exposures.txt"], None, 2000, 1595.18, 42462.05),
    ],
)
def test_files_as_published(shared, names, sheets, year, deaths, exposure):
    data = read(*(shared / "data" / "as-saved" / name for name in names), sex="male", sheets=sheets)
    assert (data.deaths.loc[65, year], data.exposure.loc[65, year]) == (deaths, exposure)


def test_published_rates_and_bands(shared):
    folder = shared / "data" / "as-saved"
    assert read(folder / "swiss_rates_only.csv", sex="male").m.loc[65, 2000] == 0.014737
    with pytest.raises(InputError, match="bands"):
        read(folder / "hmd_5x1_deaths.txt", folder / "hmd_5x1_exposures.txt", sex="male")


def test_stray_words_do_not_change_the_kind_of_exposure(file):
    data = read(file("Initial results from 1 January 2000\n\n" + TIDY, "initial_1_jan.csv"))
    assert data.exposure.values.tolist() == EXPOSURE
    title = "Population on 1 January\n\n"
    data = read(file(title + TIDY.replace("exposure", "population")))
    assert data.exposure.values.tolist() == [[1050], [925]]


@pytest.mark.parametrize(
    ("last", "cause"),
    [("2300,60,1.000,9000", "set decimal"), ("2300,60,9000", "line up"), ("2300,60,1,9,000", "line up")],
)
def test_faults_far_down_a_regular_file(file, last, cause):
    rows = "".join(f"{year},60,10,9000\n" for year in range(2000, 2300))
    with pytest.raises(InputError, match=f"row 302: .*{cause}"):
        read(file(f"year,age,deaths,exposure\n{rows}{last}\n"))


def test_words_beside_a_name_count(file):
    exposure = file("age,2000\n60,500\n", "b.csv")
    with pytest.raises(InputError, match="sexes differ"):
        read(file("age,2000\nMales,\n60,5\n"), exposure, sex="female")
    assert read(file(TIDY.replace("exposure", "exposure (x1000)"))).exposure.loc[60, 2000] == 1e6
    assert read(file("year,age,Rate (q)\n2000,60,0.5\n")).m.iloc[0, 0] == pytest.approx(np.log(2))


def test_a_chosen_column_comes_before_a_recognised_one(file):
    data = read(file("year,age,deaths,exposure,other\n2000,60,5,100,50\n"), columns={"population": "other"})
    assert data.exposure.iloc[0, 0] == 50


def test_eurostat(file):
    def table(name, value):
        ages = ("TOTAL", "UNK", "Y1", "Y_LT1", "Y_OPEN")
        rows = [f"ESTAT:{name}(1.0),M,{age},{2000 + t},{value + t}\n" for age in ages for t in (0, 1)]
        return "DATAFLOW,sex,age,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)

    data = read(file(table("DEMO_MAGEC", 5)), file(table("DEMO_PJAN", 1000), "b.csv"))
    assert data.exposure.to_dict() == {2000: {0: 1000.5, 1: 1000.5}}


def test_codes_that_look_like_numbers_stay_as_written(file):
    rows = "".join(f"0{1 + i % 2},1940-01-01,2010-01-01,2011-01-01,0\n" for i in range(300))
    data = read(
        file("sex,birth,entry,exit,died\n" + rows), sex="male", sex_codes={"01": "male", "02": "female"}
    )
    assert data.exposure.sum().sum() == pytest.approx(150, rel=0.01)
