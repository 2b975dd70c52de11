import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lcteach.errors import InputError
from lcteach.inputs import read, read_model_points, read_published_table, read_yield_curve
from lcteach.inputs.summary import describe
from lcteach.inputs.yaml_text import read_settings

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=80)
PLAIN = {
    "seed": 0,
    "layout": "long",
    "separator": ",",
    "marks": (".", ""),
    "encoding": "utf-8",
    "missing": ".",
}
PLAIN |= {"line_end": "\n", "age_form": "{}", "case": str.lower, "decorated": False}


def workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


@seeded
@given(
    seed=st.integers(0, 10**6),
    layout=st.sampled_from(["long", "sexes across", "years across", "years down"]),
    separator=st.sampled_from([",", ";", "\t", "|", " ", "xlsx"]),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    age_form=st.sampled_from(["{}", "{} years", "Y{}"]),
    missing=st.sampled_from([".", ":", "NA", "Not Applicable"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    decorated=st.booleans(),
)
@example(**PLAIN | {"seed": 2381, "layout": "years down"})  # the last heading is age 100
@example(**PLAIN | {"separator": "\t", "missing": "Not Applicable", "decorated": True})
def test_every_form_reads_back_the_same(
    tmp_path_factory, seed, layout, separator, marks, encoding, line_end, age_form, missing, case, decorated
):
    rng = np.random.default_rng(seed)
    ages = rng.integers(0, 100) + np.arange(rng.integers(2, 6))
    years = (rng.integers(1850, 2020) + np.arange(rng.integers(2, 6))).tolist()
    deaths = rng.uniform(1, 3000, (len(ages), len(years))).round(2)
    exposure = rng.uniform(5000, 2e6, deaths.shape).round(2)
    deaths[-1, 0] = np.nan
    names = [age_form.format(age) for age in ages]
    thousands = "" if separator == " " and marks[1] == "\xa0" else marks[1]

    def number(value):
        return missing if np.isnan(value) else f"{value:,.2f}".translate({44: thousands, 46: marks[0]})

    def write(name, table):
        cells = [[number(value) for value in row] for row in table]
        long = [(years[j], names[i], cells[i][j]) for i, j in np.ndindex(table.shape)]
        rows = {
            "long": [["year", "age", "sex", name], *([y, a, "Men", cell] for y, a, cell in long)],
            "sexes across": [["year", "age", "female", "male"], *([y, a, 7, cell] for y, a, cell in long)],
            "years across": [["age", *years], *([a, *row] for a, row in zip(names, cells, strict=True))],
            "years down": [["year", *names], *map(list, zip(years, *cells, strict=True))],
        }[layout]
        rows[0] = [case(str(cell)) for cell in rows[0]]
        if decorated:
            total = ["Total", *[9] * (len(rows[0]) - 1)]
            rows = [["Données, by age and year"], [], *rows, total, [], ["Source: an office"]]
        path = tmp_path_factory.getbasetemp() / f"{name}.dat"
        if separator == "xlsx":
            path.write_bytes(workbook(rows))
        else:
            text = io.StringIO()
            csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
            path.write_bytes(text.getvalue().encode(encoding))
        return path

    data = read(write("deaths", deaths), write("exposure", exposure), sex="male")
    assert (list(data.ages), list(data.years)) == (list(ages), years)
    np.testing.assert_array_equal(data.deaths, deaths)
    np.testing.assert_array_equal(data.exposure, exposure)


CELLS = b"year,age,sex,deaths,exposure\n2000,60,M,10,1000.5\n2000,61,M,12,900\n2001,61+,M,1,95\n"
SAMPLES = [
    (read, CELLS),
    (describe, CELLS),
    (read, CELLS.decode().encode("utf-16")),
    (read, workbook(line.split(",") for line in CELLS.decode().split())),
    (
        describe,
        b"A, Death rates (period 1x1)\n\nYear Age Female Male Total\n2000 1 0.1 0.2 .\n2001 1 0.1 0.3 .\n",
    ),
    (
        describe,
        b"id,birth,entry,exit,died,amount\n1,1940-03-01,2000-01-15,2005-06-20,1,5\n2,1945-07-21,13/02/2001,2009-12-31,0,7\n",
    ),
    (describe, b"sex,birth,entry,exit,died\nM,1940.25,2000.5,2005.75,1\nF,1945.5,2001.25,2009.5,0\n"),
    (read_published_table, b"qx\nage;2020;2021\n60;0,01;0,009\n61;0,02;0,019\n"),
    (read_model_points, b"sex,age,product,term,amount\nM,60,annuity,,100\nF,50,term,10,2000.5\n"),
    (read_yield_curve, b"term,rate\n1,2.5%\n2,2.75%\n10,3%\n"),
    (read_settings, b'title: &a "C:\\new\\a.txt"\nages: [55, 89]\ncolumns:\n  deaths: *a\n'),
]
PIECES = st.binary(max_size=3) | st.sampled_from([bytes([c]) for c in b'\n\t ",;.-+:%09e[\\\0'])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize(("reader", "sample"), SAMPLES, ids=range(len(SAMPLES)))
@settings(seeded, max_examples=40)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 1, 5, 10**6]), PIECES), max_size=3))
def test_damage_gives_data_or_a_one_line_error(tmp_path_factory, reader, sample, edits):
    for place, removed, added in edits:
        at = int(place * len(sample))
        sample = sample[:at] + added + sample[at + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_bytes(sample)
    try:
        reader(path)
    except InputError as error:
        assert edits and "\n" not in str(error)
