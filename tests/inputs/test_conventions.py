"""Publishers' conventions and layouts, on generated imitations of their files."""

import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import FAULTS
from pytest import approx

import lcteach as lt
from lcteach.cli import run
from lcteach.inputs import describe

HERE = FAULTS / "conventions"
Q_65 = {"male": 0.01259, "female": 0.00757}


def refusal(read, *given, **how):
    with pytest.raises(lt.InputError) as error:
        read(*given, **how)
    return error.value


def lines_to_paste(error):
    return [json.loads(note.split("  #")[0]) for note in error.__notes__ if note.startswith("  {")]


def written(tmp_path, text, name="file.csv"):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return path


def test_a_percent_sign_in_a_format_counts_only_if_it_is_shown():
    assert lt.read_curve(HERE / "curve_spaced_percent.xlsx").tolist() == approx([0.03, 0.035])
    assert lt.read_curve(HERE / "curve_padded_not_percent.xlsx").tolist() == approx([0.006, 0.009])


@pytest.mark.parametrize(
    ("number_format", "stored"),
    [
        ('0.00" "%', 0.03),
        ("[Red]0.00\xa0%;\\-0.00\\ %", 0.03),
        ("[$-40C]0.0%", 0.03),
        ('0.00"%"', 3),
        ("0.00\\%", 3),
        ("0.00*%", 3),
    ],
)
def test_other_formats(tmp_path, number_format, stored):
    book = openpyxl.Workbook()
    for row in [("Term", "Rate (%)"), (1, stored), (2, stored)]:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = number_format
    book.save(tmp_path / "curve.xlsx")
    assert lt.read_curve(tmp_path / "curve.xlsx").tolist() == approx([0.03, 0.03])


@pytest.mark.parametrize("rate", ["0.03%", "60%"])
def test_an_unlikely_curve_is_questioned_wherever_it_is_read(tmp_path, rate):
    curve = written(tmp_path, f"term,rate\n1,{rate}\n10,{rate}\n")
    with pytest.warns(lt.FitWarning, match="Is that meant"):
        lt.read_curve(curve)
    assert "Is that meant" in describe(curve)[-1]
    for key in ("yield_curve", "inflation"):
        assert "Is that meant" in " ".join(lt.Liabilities(lt.Study(ages=(60, 89), **{key: curve})).warnings)


def test_continuous_rates_are_made_annual():
    assert lt.read_curve(HERE / "curve_continuous_titled.csv")[10] == approx(0.042173, abs=1e-6)
    assert lt.read_curve(HERE / "curve_continuous.csv", compounding="continuous")[10] == approx(
        0.042173, abs=1e-6
    )
    assumed = lt.read_curve(HERE / "curve_continuous.csv")
    assert assumed[10] == 0.041308 and "assumed" in " ".join(assumed.attrs["notes"])
    assert "overrule" in str(
        refusal(lt.read_curve, HERE / "curve_continuous_titled.csv", compounding="annual")
    )


@pytest.mark.parametrize(
    ("title", "footer", "outcome"),
    [
        ("Zero rates", "Note: compounded semi-annually", 1.02**2 - 1),
        ("Bond-equivalent spot yields", "", 1.02**2 - 1),
        ("UK nominal spot curve", "", np.expm1(0.04)),
        ("Rates", "Derived from par swap rates and extrapolated to the ultimate forward rate", 0.04),
        ("Spot rates", "Forward rates are in another file", 0.04),
        ("Semi-annual spot curve", "", "set compounding"),
        ("Par yield curve", "", "these are par rates, by its title"),
        ("Rates", "These are one-year forward rates", "these are forward rates, by its footer"),
    ],
)
def test_what_a_title_or_a_footer_says_of_the_rates(tmp_path, title, footer, outcome):
    curve = written(tmp_path, f"{title}\nterm,rate\n1,4%\n2,4%\n3,4%\n{footer}\n")
    if isinstance(outcome, str):
        assert outcome in str(refusal(lt.read_curve, curve))
    else:
        assert lt.read_curve(curve).tolist() == approx([outcome] * 3)


def test_terms_across_and_days_down():
    file = HERE / "curve_terms_across.xlsx"
    assert "these are forward rates" in str(refusal(lt.read_curve, file, sheet="forwards"))
    (line,) = lines_to_paste(refusal(lt.read_curve, file, sheet="spots"))
    in_percent = lines_to_paste(refusal(lt.read_curve, line))[0]
    curve = lt.read_curve(in_percent)
    assert curve[10] == approx(0.041608) and curve.attrs["date"] == datetime.date(2025, 6, 5)
    assert curve.index[0] == 1
    assert lt.read_curve(in_percent | {"date": datetime.date(2025, 6, 2)})[1] == approx(0.031599)
    assert "no curve for 2025-06-07" in str(refusal(lt.read_curve, in_percent | {"date": "2025-06-07"}))


@pytest.mark.parametrize(
    "text",
    [
        "Date,6 Mo,1 Yr,10 Yr\n2025-01-02,1%,2%,3%\n2025-01-03,2%,3%,4%\n",
        "date,term,rate\n"
        + "".join(f"2025-01-0{d},{t},{d + i - 1}%\n" for d in (2, 3) for i, t in enumerate([0.5, 1, 10])),
    ],
)
def test_date_picks_a_day_in_either_layout(tmp_path, text):
    curve = lt.read_curve(written(tmp_path, text), date="2025-01-03")
    assert curve.to_dict() == approx({0.5: 0.02, 1: 0.03, 10: 0.04})


def test_serial_dates_from_1904(tmp_path):
    assert lt.read_model_points(HERE / "births_from_1904.xlsx")["birth"].tolist() == [1950, 1955]
    as_text = written(tmp_path, "birth,sex,amount\n16802,M,100\n")
    assert lt.read_model_points(as_text, date_system=1904)["birth"].tolist() == [1950]


def test_a_french_table_by_generation():
    how = {"sex": "male", "rows": {"Scénario": "Central"}, "measure": "q"}
    (line,) = lines_to_paste(refusal(lt.read_table, HERE / "by_generation_in_french.xlsx", **how))
    assert line["sheet"] == "Hommes" and line["year_basis"] == "birth"
    assert lt.read_table(line).q.loc[65, 2020] == approx(0.00990, abs=1e-5)
    assert "year_basis" in " ".join(lt.read_table(line | {"year_basis": "calendar"}).warnings)


@pytest.mark.parametrize("words", ["nach Geburtsjahrgang", "per anno di nascita", "por generación", "出生年"])
def test_years_of_birth_in_other_languages(tmp_path, words):
    table = written(tmp_path, f"qx {words}\nage,1950,1951\n60,0.01,0.01\n61,0.011,0.011\n")
    assert "by year of birth" in str(refusal(lt.read_table, table))


@pytest.mark.parametrize("population", ["year_end_population.csv", "year_end_population_titled.csv"])
def test_ages_at_the_end_of_the_year(population):
    data = lt.read(HERE / "year_end_deaths.csv", HERE / population, age_definition="year_end")
    assert data.m.loc[[65, 95], 2010].tolist() == approx(
        [0.01267, 0.2325], rel=5e-3
    )  # halves are not exact at 95
    assert (data.years[0], data.ages[-1]) == (2001, 98)


def test_ages_at_the_end_of_the_year_by_hand():
    cells = pd.DataFrame({"year": 2020, "age": [0, 1, 2], "deaths": [8, 4, 2], "exposure": [500, 1000, 900]})
    data = lt.read(cells, age_definition="year_end")
    assert data.deaths[2020].tolist() == [10, 3] and data.exposure[2020].tolist() == [1000, 950]


@pytest.mark.parametrize(
    ("name", "how", "sex"),
    [
        ("three_heading_rows.xlsx", {"sex": "male"}, "male"),
        ("three_heading_rows.xlsx", {"sex": "female"}, "female"),
        ("two_printed_pages.xlsx", {}, "male"),
        ("year_row_above_headings.xlsx", {"columns": {"q": 2}}, "male"),
        ("year_row_above_headings.xlsx", {"columns": {"q": 3}, "header": 2}, "female"),
        ("library_export_as_workbook.xlsx", {}, "male"),
        ("one_table_a_row.xlsx", {"rows": {"TÁBUA": "EX-2020-m"}, "measure": "q"}, "male"),
        ("one_table_a_row.xlsx", {"columns": {"q": 3}}, "female"),
    ],
)
def test_layouts(name, how, sex):
    table = lt.read_table(HERE / name, **how)
    assert table.q.loc[65, 2020] == approx(Q_65[sex], abs=1e-5)
    said = [line.removeprefix("  [warning] ") for line in describe(HERE / name, **how) if "[warning]" in line]
    assert said == list(table.warnings)


def test_both_printed_pages_are_read():
    assert lt.read_table(HERE / "two_printed_pages.xlsx").ages.tolist() == list(range(81))


def test_any_table_can_be_turned_on_its_side(tmp_path):
    book = written(tmp_path, "id,A,B\nage,70,80\namount,100,200\n")
    assert lt.read_model_points(book, header=1, transpose=True)["amount"].tolist() == [100, 200]


def test_one_year_with_no_column_of_years():
    data = lt.read(file := HERE / "one_year_no_year_column.csv", years=(2020, 2020))
    assert (data.deaths.loc[65, 2020], data.exposure.loc[65, 2020]) == (1089, 85_963)
    error = refusal(describe, file)
    assert "no column for year" in str(error) and not lines_to_paste(error)
    assert "years 2020" in describe(file, year=2020)[0]


def test_the_kind_is_asked_first_and_only_possible_columns_are_offered(capsys):
    file = HERE / "members_in_german.csv"
    assert run(["check", str(file)]) == 2 and "--as members" in capsys.readouterr().err
    (line,) = lines_to_paste(refusal(describe, file, kind="members"))
    assert line["columns"] == {"age": 5}
    line = lines_to_paste(refusal(describe, line, kind="members"))[-1]
    assert line["columns"] == {"age": 5, "amount": 6}
    line["columns"]["sex"] = "geschlecht"
    assert run(["check", json.dumps(line), "--as", "members"]) == 0
    assert "10 distinct model points" in capsys.readouterr().out


def test_active_members_are_deferred_but_active_policies_are_not(tmp_path):
    keys = {"ages": (40, 89), "valuation_date": "2026-01-01", "younger_lives": "extend", "example": False}
    liabilities = lt.Liabilities(study := lt.Study(model_points=HERE / "members_active.csv", **keys))
    deferred = liabilities.book.query("status == 'deferred'")
    assert (deferred["age"] + deferred["deferment"]).tolist() == [65] * 6  # four of them are active
    assert "no further accrual" in " ".join(study.notes) and "not understood" not in str(liabilities.warnings)
    policies = written(tmp_path, "age,amount,status\n70,100,active\n")
    assert "deferred" not in lt.read_model_points(policies).get("status", pd.Series()).tolist()


def test_sex_picks_a_scales_sheet():
    scale = HERE / "scale_sheet_for_each_sex.xlsx"
    table = lt.read_table(HERE / "base_table.csv", improvement=scale, sex="male", base_year=2010)
    assert table.q.loc[65, 2020] == approx(0.0111582, abs=1e-7)


@pytest.mark.parametrize("read", [lt.read, lt.read_table, lt.read_curve, lt.read_model_points, describe])
def test_an_unknown_argument(read):
    assert "did you mean sheet?" in str(refusal(read, HERE / "base_table.csv", shet="Males"))


def test_pointing_can_be_typed_in_a_study_and_on_the_command_line(tmp_path, capsys):
    book = written(tmp_path, "id,A,B\nage,70,80\namount,100,200\n")
    text = "ages: [60, 89]\nmodel_points: {file: file.csv, header: 1, transpose: true, date_system: 1904}\n"
    assert lt.Study(written(tmp_path, text, "study.yaml")).book["amount"].sum() == 300
    assert run(["check", str(book), "-p", "header", "1", "-p", "transpose", "true"]) == 0
    with pytest.raises(SystemExit):
        run(["check", json.dumps({"file": str(book), "header": "first"})])
    assert "the row of headings" in capsys.readouterr().err


def test_the_treasurys_par_yields_are_known_by_their_headings(tmp_path):
    text = "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr\n09/20/2024" + ",4.1" * 8
    assert "par yields" in str(refusal(lt.read_curve, written(tmp_path, text), units="percent"))


def test_terms_in_business_days_and_in_coded_headings(tmp_path):
    days = written(tmp_path, "term;rate\n252;10,5%\n1.008;11%\n")
    assert lt.read_curve(days, units={"term": "business days"}).to_dict() == approx({1: 0.105, 4: 0.11})
    coded = written(tmp_path, "Date,ZERO01,ZERO02,ZERO10\n2024-09-20,1%,2%,3%\n")
    curve = lt.read_curve(coded, transpose=True, columns={"term": 1, "rate": 2})
    assert curve.to_dict() == approx({1: 0.01, 2: 0.02, 10: 0.03})


def test_a_rate_of_interest_in_a_title_is_no_unit_and_a_wrong_unit_is_questioned(tmp_path):
    table = written(
        tmp_path, "Interest:,4%\nage,value\n" + "".join(f"{x},{x / 6000}\n" for x in range(60, 70))
    )
    assert lt.read_table(table, measure="q").q.loc[60, 2020] == approx(0.01)
    assert "units right" in " ".join(lt.read_table(table, measure="q", units="percent").warnings)
