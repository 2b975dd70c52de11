import numpy as np
import openpyxl
import pytest

from lcteach.errors import InputError
from lcteach.inputs import read_model_points, read_published_table, read_yield_curve
from lcteach.inputs.summary import describe


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tmp_path / "a.csv"

    return write


def test_model_points_are_aggregated(file):
    path = file(
        "Sex,Age,Product,Deferment,Term,Lives,Amount\nM,65,annuity,,,2,100\nmale,65,Annuity,0,life,1,400\n"
        "F,40,term assurance,,10,3,1000\nF,55,deferred annuity,10,,1,50\nTotal,125,,10,10,7,1550\n"
    )
    points = read_model_points(path)
    assert " ".join(points) == "sex age product deferment term lives amount amount_squared"
    assert points.values.tolist() == [
        ["female", 40, "term", 0, 10, 3, 3000, 3e6],
        ["female", 55, "annuity", 10, np.inf, 1, 50, 2500],
        ["male", 65, "annuity", 0, np.inf, 3, 600, 180_000],
    ]
    assert "3 distinct model points" in describe(path)[0]
    assert read_model_points(file("age,pension\n70,5\n")).values.tolist() == [
        [None, 70, "annuity", 0, np.inf, 1, 5, 25]
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,product,amount\n40,term,5\n", "needs a term in row 2"),
        ("age,product,amount\n40,endowment,5\n", "not annuity or term in row 2"),
        ("age,product,amount\n40,deferred annuity,5\n", "needs a deferment in row 2"),
        ("age,amount\n60,1\n61,-5\n", "negative amount in row 3"),
        ("age,amount,deferment\n60,1,2.5\n", "whole number"),
        ("age,amount\n60-64,1\n", "bands"),
        ("age,sum assured\n60,1\n", "no column for product"),
        ("age,pension (paid monthly)\n60,1\n", "what period"),
        ("age,lives,total amount\n60,2,1\n", "for one life"),
        ("age,amount,status,deferment\n60,1,retired,5\n", "in payment cannot have a deferment in row 2"),
    ],
)
def test_model_point_refusals(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_model_points(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "term,rate\n0.5,-0.002\n10,0.03125\n",
        "Maturity,Spot rate (%)\n10,3.125\n0.5,-0.2\n",
        "tenor;yield\n6M;-0,2 %\n10Y;3,125 %\n",
        "term (months),rate %\n6,-0.2\n120,3.125\n",
    ],
)
def test_yield_curves(file, text):
    assert read_yield_curve(file(text)).to_dict() == pytest.approx({0.5: -0.002, 10: 0.03125})
    assert "yield curve with 2 terms" in describe(file(text))[0]


def test_percent_cells_are_not_divided_twice(tmp_path):
    book = openpyxl.Workbook()
    for row in (["term", "rate (%)"], [1, 0.025]):
        book.active.append(row)
    book.active["B2"].number_format = "0.00%"
    book.save(tmp_path / "a.xlsx")
    assert read_yield_curve(tmp_path / "a.xlsx").tolist() == [0.025]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("term,rate\n1,0.5\n2,0.75\n", "percentages or fractions"),
        ("term,rate\n1,2%\n2,0.03\n", "row 3 could be percentages or fractions"),
        ("term,rate\n1,0.02\n1,0.03\n", "twice"),
        ("term,rate\n1,0.02\n2,\n", "row 3: the rate is missing"),
        ("term,rate (forward)\n1,0.02\n", "spot rates are needed"),
    ],
)
def test_yield_curve_refusals(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_yield_curve(file(text))


def test_published_tables(file):
    wide = "age,2030,2031\n60,0.5,0.75\n61,1,1\n"
    np.testing.assert_allclose(read_published_table(file(wide), measure="q"), [[np.log(2), np.log(4)]])
    assert read_published_table(file("Projected qx\n" + wide)).loc[60, 2030] == pytest.approx(np.log(2))
    assert (
        read_published_table(file("age,year,sex,mx\n60,2030,M,0.5\n60,2030,F,0.25\n"), sex="f").iloc[0, 0]
        == 0.25
    )
    for text in (wide, "age,year,rate\n60,2030,0.5\n"):
        with pytest.raises(InputError, match="set measure"):
            read_published_table(file(text))
    with pytest.raises(InputError, match="says that it holds q"):
        read_published_table(file("age,year,qx\n60,2030,0.5\n"), measure="m")
