"""Tables as publishers lay them out. Every number in faults/ is invented.

q(65) is 0.01 for men and 0.006 for women, and rises by 10% a year of age.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS
from pytest import approx

import lcteach as lt
from lcteach import InputError

M65 = -np.log(0.99)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(FAULTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def q65(source, year=2026, **how):
    return lt.read_table(source, **how).q.loc[65, year]


def remedies(reader, source, **how):
    """The lines that a refusal offers, by the comment that follows each, or else by their place."""
    with pytest.raises(InputError) as refusal:
        reader(source, **how)
    lines = [note.partition("  # ") for note in refusal.value.__notes__ if note.startswith("  {")]
    return {comment or i: json.loads(line) for i, (line, _, comment) in enumerate(lines)}


@pytest.mark.parametrize(
    ("file", "how", "right"),
    [
        ("07_survivors.csv", {}, 0.01),
        ("08_sex_in_heading.csv", {"sex": "female"}, 0.006),
        ("09_sexes_side_by_side.csv", {"sex": "female"}, 0.006),
        ("09_sexes_side_by_side.csv", {"sex": "male", "columns": {"q": "qx"}}, 0.01),
        ("09_sexes_side_by_side.csv", {"cells": "A3:F54"}, 0.01),
        ("09_sexes_side_by_side.csv", {"cells": "A4:I54", "columns": {"age": 1, "q": 9}}, 0.006),
        ("10_two_age_columns.csv", {"columns": {"age": "Age", "q": "Male Annuitant"}}, 0.01),
        ("03_two_tables_side_by_side.csv", {"sex": "female", "columns": {"q": "qy2001"}}, 0.0054),
        ("11_german_life_table.csv", {"sex": "female"}, 0.006),
        ("14_library_csv.csv", {"sex": "female"}, 0.01),
        ("15_spare_heading.csv", {"columns": {"age": "Età", "q": "Probabilità di morte (per mille)"}}, 0.01),
        ("16_base.csv", {"improvement": "16_scale.csv", "base_year": 2024}, 0.009801),
        ("20_unisex_code.csv", {"sex": "male"}, 0.01),
    ],
)
def test_read_at_the_first_try(file, how, right):
    assert q65(file, **how) == approx(right, rel=1e-3)


@pytest.mark.parametrize(
    ("file", "how", "chosen", "right"),
    [
        ("03_two_tables_side_by_side.csv", {"sex": "female"}, "'qy2001'", 0.0054),
        ("03_two_tables_side_by_side.csv", {"sex": "female", "measure": "q"}, "'Female'", 0.006),
        ("06_mort_rate.csv", {}, "'mort_rate'", 0.01),
        ("06_mort_rate.csv", {"measure": "q"}, "'mort_rate'", 0.01),
        ("07_survivors.csv", {"columns": {"m": "lx"}}, "'lx'", 0.01),
        ("09_sexes_side_by_side.csv", {"columns": {"m": 3}}, "'qx'", 0.01),
        ("10_two_age_columns.csv", {}, "'Age', 'Female Annuitant'", 0.006),
        ("15_spare_heading.csv", {}, "'Probabilità di morte (per mille)'", 0.01),
    ],
)
def test_a_remedy_as_printed_gives_the_right_value(file, how, chosen, right):
    line = remedies(lt.read_table, file, **how)[chosen]
    assert q65(line, sex=how.get("sex")) == approx(right, rel=1e-3)


@pytest.mark.parametrize("file", ["01_commutation_table.csv", "02_q_and_e.csv"])
def test_life_expectancy_is_no_exposure_and_a_commutation_column_no_rate(file):
    data = lt.read(file)
    assert not data.has_counts and data.m.loc[65, 2019] == approx(M65)
    assert lt.read_published_table(file).loc[65, 2019] == approx(M65)
    with pytest.raises(InputError, match="holds life expectancy, and not exposure"):
        lt.read(file, columns={"exposure": 6 if file < "02" else 4})


def test_a_closed_cohorts_exposure_is_not_taken_for_survivors():
    alive = (1000 * np.cumprod(1 - 0.01 * 1.1 ** np.arange(20))).round()
    cells = pd.DataFrame({"year": 2020, "age": range(65, 84), "deaths": -np.diff(alive), "Ex": alive[:-1]})
    assert lt.read(cells).exposure.iloc[0, 0] == 990


@pytest.mark.parametrize("unit", [1, 1000])
def test_columns_are_known_by_their_arithmetic_in_any_language(unit):
    table = pd.read_csv("09_sexes_side_by_side.csv", skiprows=2).iloc[:, :6]
    table[["mx", "qx"]] *= unit
    for keep in ("mx qx lx dx ex", "mx lx", "qx ex"):
        own = table[["x", *keep.split()]]
        own.set_axis([f"sarake {c}" for c in "abcdef"[: own.shape[1]]], axis=1).to_csv("t.csv", index=False)
        assert q65("t.csv") == approx(0.01, rel=1e-3), keep


def test_headings_that_are_swapped_give_way_to_the_arithmetic():
    table = pd.read_csv("09_sexes_side_by_side.csv", skiprows=2).iloc[:, :4]
    found = lt.read_table(table.set_axis(["age", "qx", "mx", "lx"], axis=1))
    assert found.q.loc[100, 2026] == approx(0.01 * 1.1**35, rel=1e-5)
    assert "'mx' holds probabilities q, by its arithmetic" in " ".join(found.notes)


def test_a_second_table_beside_a_named_one_is_a_warning():
    table = pd.read_csv("16_base.csv").eval("loaded = 0.9 * qx")
    assert "'loaded' could be the table too" in lt.read_table(table).warnings[0]
    assert not lt.read_table(table, columns={"q": "qx"}).warnings


def test_a_column_of_men_is_not_passed_off_as_women():
    with pytest.raises(InputError, match="set to female, but the data are for male"):
        lt.read_table("08_sex_in_heading.csv", sex="female", columns={"q": "qxMale"})


@pytest.mark.parametrize("corner", ["", "Age"])
def test_sexes_centred_over_their_columns_are_not_guessed(corner):
    lines = Path("09_sexes_side_by_side.csv").read_text("utf-8").splitlines()
    Path("t.csv").write_text("\n".join([corner + ",,,Males,,,,,,Females,,", *lines[2:]]), "utf-8")
    with pytest.raises(InputError, match="could each be q"):
        lt.read_table("t.csv", sex="male")


def test_row_numbers_are_not_taken_for_ages():
    pd.read_csv("16_base.csv")[["qx"]].to_csv("t.csv")
    with pytest.raises(InputError, match="no column for age|no header"):
        lt.read_table("t.csv")


@pytest.mark.parametrize("measure", [None, "q", "m"])
def test_survivors_by_year_of_birth(measure):
    by_birth, by_year = remedies(lt.read_table, "21_survivors_by_birth_year.csv", measure=measure).values()
    alive = pd.read_csv("21_survivors_by_birth_year.csv", index_col=0)
    table = lt.read_table(by_birth)
    for born in (1960, 1961, 1962):
        own = alive[str(born)]
        assert lt.annuity(table, 65, born + 65, 0) == approx(own.loc[66:].sum() / own[65])
    assert q65(by_year, 1961) == approx(1 - alive.loc[66, "1961"] / alive.loc[65, "1961"])
    with pytest.raises(InputError, match="lacks rates for a life aged 70 in 2026"):
        lt.annuity(table, 70, 2026)
    assert len(remedies(lt.read_table, "21_survivors_by_birth_year.csv", measure="l")) == 2


def test_a_table_that_stops_at_100_warns_or_is_closed():
    with pytest.warns(lt.FitWarning, match="stops at age 100.*closure"):
        assert lt.annuity(lt.read_table("05_stops_at_100.csv"), 100, 2026) == 0
    closed = lt.read_table("05_stops_at_100.csv", closure="kannisto")
    assert closed.q.loc[100, 2026] == 0.365332 and closed.ages[-1] == 120 and not closed.warnings
    assert lt.life_expectancy(closed, 99, 2026) == approx(2.11, rel=0.05)  # the file's own, by another law
    own_end = pd.Series({98: 0.3, 99: 0.4, 100: 1.0}, name="q")
    assert lt.read_table(own_end, closure="kannisto").ages[-1] == 100


def test_a_study_gives_the_size_of_closing_its_table():
    settings = {"table": "05_stops_at_100.csv", "sex": "male", "valuation_date": "2026-01-01"}
    Path("book.csv").write_text("age,amount\n95,1000\n", "utf-8")
    plain = lt.Liabilities(lt.Study(**settings, model_points="book.csv"))
    closed = lt.Liabilities(plain.study.varied(table_closure="kannisto"))
    assert any("table_closure" in warning for warning in plain.warnings) and not closed.warnings
    assert closed.best_estimate > 1.03 * plain.best_estimate


@pytest.mark.parametrize("kind", ["xls", "ods"])
@pytest.mark.parametrize("units", [None, "percent"])
def test_a_cell_shown_as_a_percentage_is_divided_once(kind, units):
    assert lt.read_curve(f"23_curve_percent.{kind}", units=units).tolist()[0] == approx(0.03)


def test_units_of_a_book_by_remedy():
    columns = {"spouse_share": "dependant_pct", "guarantee": "guarantee_months"}
    line = remedies(lt.read_model_points, "19_pct_and_months.csv", columns=columns)[0]
    book = lt.read_model_points(remedies(lt.read_model_points, line)[1])
    assert book["guarantee"].tolist() == [10, 0] and book["spouse_share"].tolist() == [0.5, 0.5]


@pytest.mark.parametrize("study", ["06_study.yaml", "17_study.yaml"])
def test_a_studys_columns_reach_its_table_and_curve(study, command):
    assert "ready to run" in command("check", study)
    assert lt.Study(study).table.q.loc[65, 2026] == 0.01
    assert study < "17" or lt.Study(study).interest[2] == 0.02


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["16_base.csv"], "q: 0.006209 at 60, 0.01 at 65"),
        (["16_scale.csv"], "an improvement scale for ages 60-110"),
        (["17_curve.csv"], "2.000% at term 2"),
        (["14_library_csv.csv"], "ages 60-110, female"),
        (["11_german_life_table.csv"], "0.006 at 65"),
        (["06_mort_rate.csv", "-p", "columns", "{q: 2}"], "0.01 at 65"),
        (["09_sexes_side_by_side.csv", "-p", "cells", "A3:F54"], "0.01 at 65"),
        (['{"file": "06_mort_rate.csv", "columns": {"q": 2}}'], "0.01 at 65"),
        (["22_unheaded_sex_column.csv"], "female: ages 65-67, years 2017-2018, total 39"),
        (["12_german_ages.csv"], "male: ages 0-2, years 2017-2018, total 96"),
        (["13_quoted_footnote.csv"], "male: ages 0-2, years 2017-2018, total 96"),
    ],
)
def test_check_recognises_a_file_and_prints_values_to_compare(arguments, said, command):
    assert said in command("check", *arguments)


def test_an_error_shows_the_corner_but_no_members_values(command):
    said = command("check", "06_mort_rate.csv", status=2)
    assert "A          B\n1  age  mort_rate\n2   60   0.006209" in said and "Recognised: 'age' as age" in said
    Path("book.csv").write_text("name,age,uitkering\nJansen,71,12345\nDe Vries,68,23456\n", "utf-8")
    with pytest.raises(InputError) as refusal:
        lt.read_model_points("book.csv")
    shown = " ".join([str(refusal.value), *refusal.value.__notes__])
    assert "99999" in shown and "12345" not in shown and "Jansen" not in shown
    assert (
        lt.read_model_points(remedies(lt.read_model_points, "book.csv")["'uitkering'"])["amount"].sum()
        == 35801
    )


def test_records_with_an_age_at_entry():
    file = "18_census_issue_age.csv"
    data = lt.read(file, end="2020-01-01", columns={"entry_age": "age"})
    assert data.deaths.sum().sum() == 1 and data.exposure.sum().sum() == approx(9.5, abs=0.01)
    line = remedies(lt.read, file, end="2020-01-01")["'age'"]
    assert lt.read(line, end="2020-01-01").exposure.equals(data.exposure)


@pytest.fixture
def workbook():
    """Two sheets of members and a national table with the sexes side by side."""
    table = pd.read_csv("09_sexes_side_by_side.csv", skiprows=2, header=None)
    with pd.ExcelWriter("all.xlsx") as book:
        members = pd.DataFrame({"age": [65], "sex": ["F"], "uitkering": [100], "guarantee": [24]})
        members.to_excel(book, sheet_name="Members", index=False, startrow=2, startcol=1)
        members.to_excel(book, sheet_name="Last year", index=False)
        for left, columns in ((0, [0, 1, 2]), (7, [0, 7, 8])):
            table[columns].to_excel(
                book, sheet_name="2017-2019", header=False, index=False, startrow=6, startcol=left
            )
    Path("study.yaml").write_text(
        """format: 1
table:
  male: {file: all.xlsx, sheet: 2017-2019, cells: A7:C58}
  female: {file: all.xlsx, sheet: 2017-2019, cells: H8:J58, columns: {age: 1, q: 3}}
improvement: {file: 16_scale.csv, columns: {rate: 2}}
base_year: 2025
model_points:
  file: all.xlsx
  sheet: Members
  cells: B3:E4
  columns: {amount: 3}
  units: {amount: monthly, guarantee: months}
yield_curve: {file: 23_curve_percent.ods, units: percent}
guarantee_from: valuation
valuation_date: 2026-01-01
simulations: 20
""",
        "utf-8",
    )


def by_hand():
    q = 0.006 * 1.1 ** np.arange(45) * 0.99 ** np.arange(1, 46)
    paid = np.r_[1, 1, np.cumprod(1 - q)[2:]]
    return 1200 * paid @ 1.03 ** -np.arange(1, 46)


def test_every_file_of_a_study_can_be_pointed_at(workbook, command):
    study = lt.Study("study.yaml").varied(yield_curve=None, interest=0.03)
    assert lt.Liabilities(study).best_estimate == approx(by_hand(), rel=1e-5)
    lt.Study("study.yaml").save(table={"file": "06_mort_rate.csv", "columns": {"q": 2}}, sex="female")
    assert "file: 06_mort_rate.csv" in Path("study.yaml").read_text("utf-8")
    assert lt.Study("study.yaml").table.q.loc[65, 2025] == 0.01
    assert "ready" in command("check", "study.yaml", "-p", "table", "{file: 07_survivors.csv, cells: A:B}")


@pytest.mark.slow
def test_a_report_keeps_the_pointing_and_its_fingerprint_covers_it(workbook, command):
    command("report")
    assert "as recorded" in command("verify", "report")
    manifest = Path("report/manifest.json")
    manifest.write_text(manifest.read_text("utf-8").replace("H8:J58", "H8:J50"), "utf-8")
    assert "differs from its own fingerprint" in command("verify", "report", status=1)


def test_a_report_on_a_table_by_year_of_birth(command):
    Path("book.csv").write_text("age,amount\n85,1000\n", "utf-8")
    table = "{file: 21_survivors_by_birth_year.csv, measure: l, year_basis: birth}"
    settings = {"table": table, "model_points": "book.csv", "sex": "male", "valuation_date": "2046-01-01"}
    command(
        "report", *(word for pair in settings.items() for word in ("-p", *pair)), "-p", "simulations", "20"
    )
    alive = pd.read_csv("21_survivors_by_birth_year.csv", index_col=0).loc[85:, "1961"].to_numpy()
    found = json.loads(Path("report/results.json").read_text("utf-8"))["capital"]["best_estimate"]
    assert found == approx(1000 * alive[1:] @ 1.04 ** -np.arange(1, len(alive)) / alive[0])


def test_deaths_and_exposure_are_each_pointed_at(command):
    Path("both.csv").write_text("age,2020,2021,,age,2020,2021\n65,10,11,,65,1,2\n66,12,13,,66,3,4\n", "utf-8")
    deaths, exposure = (
        {"file": "both.csv", "cells": "A:C"},
        {"file": "both.csv", "cells": "E:G", "units": "thousands"},
    )
    assert lt.read(deaths, exposure).m.loc[66, 2021] == 13 / 4000
    assert lt.Study(deaths=deaths, exposures=exposure).population.m.loc[66, 2021] == 13 / 4000


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"file": "16_base.csv", "range": "A:B"}, "unknown key beside a file 'range'"),
        ({"cells": "A:B"}, "must name its file"),
        ({"file": "16_base.csv", "cells": "A1-B9"}, "a range such as"),
        ({"file": "16_base.csv", "cells": "F1:G9"}, "no header row"),
        ({"file": "16_base.csv", "columns": {"q": 3}}, "columns gives '3' for q"),
        ({"file": "16_base.csv", "units": "furlongs"}, "unknown unit"),
    ],
)
def test_pointing_at_nothing_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        lt.read_table(source)
    with pytest.raises(InputError, match=cause):
        lt.Study(table=source, sex="male").check()


@pytest.mark.parametrize(
    ("heading", "scale", "title", "chosen"),
    [
        ("qx", 1000, "", 0),
        ("qx (%)", 100, "", 0),
        ("rate", 1, "", 0),
        ("1000 qx", 1000, "", "'1000 qx'"),
        ("qx", 1, "Females", 0),
        ("qx", 1, "Lapse and death", "'qx'"),
    ],
)
def test_other_remedies_as_printed(heading, scale, title, chosen):
    table = pd.read_csv("16_base.csv").eval(f"qx = qx * {scale}").rename(columns={"qx": heading})
    Path("t.csv").write_text(f"{title}\n{table.to_csv(index=False)}", "utf-8")
    assert q65(remedies(lt.read_table, "t.csv", sex="male")[chosen], sex="male") == approx(0.01)


def test_a_sheet_and_a_curves_units_by_remedy(workbook):
    assert [line["sheet"] for line in remedies(lt.read_model_points, "all.xlsx").values()][0] == "Members"
    Path("c.csv").write_text("term,rate\n1,2.5\n10,3\n", "utf-8")
    assert lt.read_curve(remedies(lt.read_curve, "c.csv")[0]).tolist() == [0.025, 0.03]


def life_table():
    """Ages 0-100 with every usual column, on the men's law."""
    q = np.maximum(0.01 * 1.1 ** np.arange(-65, 36.0), 0.0004)
    alive = 1e5 * np.cumprod(np.r_[1, 1 - q[:-1]])
    lived = alive * (1 - q / 2)
    columns = {"qx": q, "px": 1 - q, "lx": alive, "Lx": lived, "Tx": lived[::-1].cumsum()[::-1]}
    return pd.DataFrame(columns).round(7).rename_axis("age").reset_index()


def lines(form, column="qx"):
    return "".join(form.format(x=x, y=x + 1, v=v) + "\n" for x, v in enumerate(life_table()[column]))


@pytest.mark.parametrize(
    ("text", "chosen"),
    [
        ("Age,qx\n" + lines("{x}-{y},{v}"), None),
        ("age,year,qx\n" + lines("{x},2020-2022,{v}"), None),
        ("Name,,Other name,\nage,qx,,trend\n" + lines("{x},{v},,0.01"), None),
        ("연령,확률\n" + lines("{x}세,{v}"), "'확률'"),
        ("x,1990/92,2000/02\n" + lines("{x},0.3,{v}"), "'2000/02'"),
        ("age,bound,qx\n" + lines("{x},low,0.0001\n{x},median,{v}"), 1),
        (
            "Sex,Males\nAge group,2026\n,Number\n"
            + lines("{x} years,{v}")
            + "\nNotes:\n1,See the notes on methods\n",
            0,
        ),
    ],
    ids=range(7),
)
def test_other_publishers_layouts_within_two_tries(text, chosen):
    Path("t.csv").write_text(text, "utf-8")
    assert q65("t.csv" if chosen is None else remedies(lt.read_table, "t.csv")[chosen]) == approx(0.01)


@pytest.mark.parametrize("keep", [["Lx"], ["Lx", "Tx"], ["px"]])
def test_other_functions_of_a_life_table_are_neither_taken_nor_offered(keep):
    life_table()[["age", *keep]].to_csv("t.csv", index=False)
    assert not remedies(lt.read_table, "t.csv")
    with pytest.raises(InputError, match="chances of survival|years lived"):
        lt.read_table("t.csv", columns={"q" if keep == ["px"] else "l": 2})


def test_a_column_of_years_of_birth_is_not_taken_for_calendar_years():
    Path("t.csv").write_text("yearofbirth,age,qx\n" + lines("1960,{x},0.2\n1961,{x},{v}"), "utf-8")
    by_birth = remedies(lt.read_table, "t.csv", columns={"year": 1})[0]
    assert q65(by_birth, 2026) == approx(0.01) and q65(by_birth, 2025) == 0.2


def test_rows_are_picked_from_a_book_and_counted():
    Path("book.csv").write_text("scheme,age,amount\nA,70,1\nB,71,2\nb,72,4\n", "utf-8")
    book = lt.read_model_points("book.csv", rows={"Scheme": "B"}, unused_columns="scheme")
    assert book["amount"].sum() == 6 and "2 of 3 rows have 'b'" in " ".join(book.attrs["notes"])
    with pytest.raises(InputError, match="no row has 'c'"):
        lt.read_model_points("book.csv", rows={"scheme": "C"})


def test_a_studys_own_columns_take_no_position():
    study = lt.Study("06_study.yaml", columns={"q": 2})
    line = remedies(lambda _: study.table, None)["'mort_rate'"]
    assert lt.Study("06_study.yaml", table=line).table.q.loc[65, 2026] == 0.01


def test_a_members_unknown_sex_is_not_taken_for_unisex():
    with pytest.raises(InputError, match="'U' is not known"):
        lt.read_model_points(pd.DataFrame({"age": [70], "sex": ["U"], "amount": [1]}))


def test_a_scale_with_no_rows_is_refused():
    Path("s.csv").write_text("age,improvement\n", "utf-8")
    with pytest.raises(InputError, match="no rows below the header"):
        lt.read_table("16_base.csv", improvement="s.csv", base_year=2020)
