"""Published tables, improvement scales and EIOPA's curves."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pymort
import pytest
from helpers import LIBRARY
from pytest import approx

import lcteach as lt
from lcteach import InputError
from lcteach.cli import run

SHORT = pd.Series({97: 0.2, 98: 0.3, 99: 0.4, 100: 1.0}, name="q")


def soa(number, **options):
    return lt.read_table(LIBRARY / f"t{number}.xml", **options)


def test_annuities_match_other_software(shared, makeham):
    lines = (shared / "reference" / "annuities.jsonl").read_text(encoding="utf-8").splitlines()
    assert len(lines) >= 12
    for line in map(json.loads, lines):
        options, arguments = line["table"], line["arguments"]
        name = options.pop("name")
        if "improvement" in options:
            options["improvement"] = LIBRARY / options["improvement"]
        table = makeham if name == "sult" else lt.read_table(LIBRARY / name, **options)
        if "spouse" in arguments:
            arguments["spouse"] = lt.Spouse(table, **arguments["spouse"])
        assert lt.annuity(table, **arguments) == approx(line["value"], abs=1e-5)


@pytest.mark.parametrize(("sex", "published"), [("male", [89.3, 20.0]), ("female", [91.7, 22.9])])
def test_the_dutch_table_gives_its_published_life_expectancies(shared, sex, published):
    table = lt.read_table(shared / "data" / "bases" / "AG2020.xlsx", sheet="AG2020", sex=sex, measure="q")
    assert [round(lt.life_expectancy(table, age, 2021), 1) for age in (0, 65)] == published


def test_eiopas_workbook_and_a_risk_margin_without_the_adjustment(shared, makeham):
    file = shared / "data" / "bases" / "EIOPA_RFR_20251231_Term_Structures.xlsx"
    basic, adjusted = (lt.read_curve(file, currency="Euro", volatility_adjustment=on) for on in (False, True))
    assert basic[[1, 20, 60]].tolist() == [0.02076, 0.03209, 0.03311]
    assert adjusted[[1, 20, 60]].tolist() == [0.02216, 0.03349, 0.03378]
    book = pd.DataFrame({"age": [65], "amount": [1000], "frequency": [12]})
    low, high = (lt.value_book(makeham, book, 2026, curve) for curve in (adjusted, basic))
    assert low.best_estimate < high.best_estimate and low.scr < high.scr
    assert low.risk_margin("2025-12-31") == approx(high.risk_margin("2025-12-31"))
    low, high = (lt.value_book(makeham, book, 2026, curve - 0.01) for curve in (adjusted, basic))
    assert low.risk_margin("2025-12-31") == approx(high.risk_margin("2025-12-31"))
    joined, plain = (pd.concat([c.loc[:20], pd.Series({60.0: c[20]})]) for c in (adjusted, basic))
    margin = lt.value_book(makeham, book, 2026, plain).risk_margin("2025-12-31")
    assert lt.value_book(makeham, book, 2026, joined, unadjusted=plain).risk_margin("2025-12-31") == margin
    assert lt.value_book(makeham, book, 2026, joined).risk_margin("2025-12-31") < 0.99 * margin
    with pytest.raises(InputError, match="set currency to one of Euro"):
        lt.read_curve(file)
    study = lt.Study(yield_curve=str(file), currency="EUR", valuation_date="2026-06-30")
    assert "is of 31 December 2025, but the valuation date is 30 June 2026" in " ".join(
        lt.Liabilities(study).warnings
    )


@pytest.mark.filterwarnings("ignore")
def test_the_soa_library_is_read_as_pymort_reads_it_or_refused():
    read = 0
    for file in sorted(LIBRARY.glob("*.xml"))[::7]:
        kind = re.search(r"<ContentType[^>]*>([^<]*)", file.read_text(encoding="utf-8"))[1]
        try:
            table = lt.read_table(file, age_basis="nearest")
        except InputError:
            continue
        assert re.search("Mortality|CSO|Group Life", kind), file.name
        # Only the last table is compared, and pymort is slow on the select tables before it.
        theirs = pymort.XML.createTable(ElementTree.parse(file).findall("Table")[-1]).Values["vals"]
        if theirs.index.nlevels == 1:
            ages = table.ages[:-1]
            assert table.q.loc[ages, 2026].tolist() == theirs[ages].tolist(), file.name
            read += 1
    assert read > 200


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (1539, "Termination Voluntary, not a mortality table"),
        (3610, "Projection Scale, not a mortality table"),
        (950, "its name says 'Remarriage'"),
        (2745, "not probabilities"),
        (1577, "by year of birth"),
        (23004, "bands of age"),
        (3123, "choose one with part.*Healthy Annuitant"),
        (2153, "only select"),
    ],
)
def test_what_is_not_a_usable_table_is_refused_by_cause(number, cause):
    with pytest.raises(InputError, match=cause):
        soa(number)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"improvement": LIBRARY / "t3533.xml", "base_year": 2012}, "not an improvement scale"),
        ({"improvement": LIBRARY / "t3609.xml", "base_year": 2012}, "for female lives, not male"),
        ({"improvement": LIBRARY / "t2963.xml", "base_year": 2012}, "exponent of a trend"),
        ({"improvement": 1.5, "base_year": 2012}, "write 0.015"),
        ({"improvement": 0.015}, "needs a base_year"),
        ({"multiplier": 90}, "write 0.9"),
        ({"sex": "female"}, "for male lives"),
    ],
)
def test_wrong_adjustments_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        soa(3534, **options)


@pytest.mark.filterwarnings("ignore")
def test_a_select_table_gives_its_ultimate_rates_and_says_so():
    for number in (2332, 352):  # one year of selection, and fifteen
        table = soa(number)
        ultimate = pymort.MortXML.from_id(number).Tables[-1].Values["vals"]
        assert table.q.loc[70, 2026] == np.ravel(ultimate[70])[0] and "ultimate rates" in table.notes[0]


def test_xml_entities_are_never_expanded(tmp_path):
    file = tmp_path / "table.xml"
    file.write_text('<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>&a;</XTbML>', encoding="utf-8")
    with pytest.raises(InputError, match="DTD or entities"):
        lt.read_table(file)


def test_improvement_by_hand():
    flat = lt.read_table(SHORT, improvement=0.1, base_year=2020)
    assert flat.q[2022].tolist() == approx([0.162, 0.243, 0.324, 1])
    by_age = lt.read_table(SHORT, improvement=pd.Series({98: 0.1}), base_year=2020)
    assert by_age.q[2021].tolist() == approx([0.18, 0.27, 0.4, 1])  # the first age serves those below
    scale = pd.DataFrame({2021: [0.1, 0.0], 2022: [0.2, 0.1]}, [98, 99])
    by_year = lt.read_table(SHORT, improvement=scale, base_year=2020)
    assert by_year.q[2023].tolist() == approx([0.2 * 0.576, 0.3 * 0.576, 0.4 * 0.81, 1])


def test_a_percentage_a_rating_and_the_age_basis_by_hand():
    assert lt.read_table(SHORT, multiplier=0.5).q[2026].tolist() == [0.1, 0.15, 0.2, 1]
    assert lt.read_table(SHORT, age_rating=-2).q.loc[99, 2026] == 0.2
    # Last birthday: 1, 0.8 and 0.56 are alive at 97.5, 98.5 and 99.5, so 0.9 and 0.68 at 98 and 99.
    assert lt.read_table(SHORT, age_basis="last").q.loc[98, 2026] == approx(1 - 0.68 / 0.9)
    assert lt.read_table(SHORT, age_basis="next").q.loc[97, 2026] == approx(1 - 0.68 / 0.9)


def test_a_table_and_a_scale_from_csv(tmp_path):
    (tmp_path / "q.csv").write_text("Age;Male qx;Female qx\n98;0,3;0,2\n;;\n99;0,4;0,3\n100;1;1\n", "utf-8")
    (tmp_path / "s.csv").write_text("age,improvement (%)\n98,10\n99,5\n", "utf-8")
    table = lt.read_table(tmp_path / "q.csv", sex="female", improvement=tmp_path / "s.csv", base_year=2025)
    assert table.q[2026].tolist() == approx([0.18, 0.285, 1])


@pytest.mark.parametrize(
    "text",
    [
        "Long-term rate 1.5%\nage,improvement\n97,0.1\n98,0.1\n99,0.1\n",
        "Improvements in per cent\nage,improvement\n97,10\n98,10\n99,10\n",
        "age,improvement\n96,0.05\n97+,0.1\n",
        "age,2025,2026 and later\n≤ 98,0,0.1\n99+,0,0.1\n",
    ],
)
def test_a_scale_in_its_usual_layouts(tmp_path, text):
    (tmp_path / "s.csv").write_text(text, "utf-8")
    table = lt.read_table(SHORT, improvement=tmp_path / "s.csv", base_year=2025)
    assert table.q[2026].tolist() == approx([0.18, 0.27, 0.36, 1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,2026,Ultimate\n98,0.01,0.02\n99,0.01,0.02\n", "year from which it applies"),
        ("Female improvement\nage,improvement\n98,0.01\n99,0.01\n", "female"),
        ("age,improvement (%)\n98,0.015\n99,0.015\n", "is it in per cent"),
        ("By year of birth\nage,1940,1941\n98,0.01,0.02\n99,0.01,0.02\n", "by calendar year"),
    ],
)
def test_a_scale_that_could_be_misread_is_refused(tmp_path, text, cause):
    (tmp_path / "s.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause):
        lt.read_table(SHORT, sex="male", improvement=tmp_path / "s.csv", base_year=2025)


def test_qy_is_for_women():
    table = pd.DataFrame({"age": [99, 100], "qx": [0.4, 1], "qy": [0.3, 1]})
    assert lt.read_table(table, sex="female").q.loc[99, 2026] == 0.3


def test_a_table_that_stops_early_warns_when_a_life_reaches_its_end():
    employees = soa(3532)
    assert lt.annuity(employees, 40, 2026, 0, term=10) == approx(10, abs=0.1)
    with pytest.warns(lt.FitWarning, match="stops at age 80"):
        lt.annuity(employees, 40, 2026)


def test_credibility_against_a_table(makeham):
    exposure = pd.DataFrame(1e5, range(60, 110), range(2015, 2020))
    m = -np.log1p(-makeham.q.loc[60:109, 2015:2019])
    factors = lt.credibility(makeham, lt.read(0.8 * m * exposure, exposure))
    assert factors.experience.ratio == approx(0.8)
    lighter = lt.read_table(1 - (1 - makeham.q[2026].rename("q")) ** 0.8)
    assert lt.annuity(factors.apply(makeham), 65, 2026) == approx(lt.annuity(lighter, 65, 2026), rel=1e-3)


def test_the_check_command_knows_tables_scales_and_curves(shared, capsys):
    run(["check", str(LIBRARY / "t3534.xml"), str(LIBRARY / "t3610.xml")])
    run(["check", str(shared / "data" / "bases" / "EIOPA_RFR_20251231_Term_Structures.xlsx")])
    said = capsys.readouterr().out
    assert (
        "ages 50-120" in said
        and "scale for ages 20-120" in said
        and "Euro spot rates of 31 December 2025" in said
    )


def test_the_saps_tables_are_by_exact_age_whatever_the_library_says():
    published = pymort.MortXML.from_id(2381).Tables[0].Values["vals"]
    assert soa(2381).q.loc[65, 2026] == published[65]


@pytest.mark.parametrize("number", range(3601, 3605))
def test_ultimate_rates_keyed_by_age_at_issue_follow_on_from_the_select_ones(number):
    last_select = pymort.MortXML.from_id(number).Tables[0].Values["vals"][50, 15]  # at age 64
    assert 1 < soa(number, age_basis="nearest").q.loc[65, 2026] / last_select < 1.6


def test_a_mistyped_rate_in_the_library_is_a_warning():
    assert "q at 64 is far from" in soa(895).warnings[0] and not soa(3534).warnings


@pytest.mark.parametrize("number", [3534, 352])
def test_the_librarys_csv_gives_what_its_xml_does(number, tmp_path):
    source = pymort.MortXML.from_id(number)
    text = f'Table Name:,"{source.ContentClassification.TableName}"\nContent Type:,Annuitant Mortality\n'
    for i, table in enumerate(source.Tables, 1):
        rates = table.Values["vals"]
        rates = rates.unstack() if rates.index.nlevels > 1 else rates.to_frame(1)
        axes = ",".join(table.Values.index.names)
        text += f'\nTable # ,{i}\nTable Description:,"{table.MetaData.TableDescription}"\n'
        text += f'"Row, Column (if applicable)->AxisName:",{axes}\n\n' + rates.to_csv(
            index_label="Row\\Column"
        )
    (file := tmp_path / "t.csv").write_text(text, "utf-8")
    assert lt.read_table(file).q.equals(soa(number).q)
    file.write_text(text.replace("Annuitant Mortality", "Termination Voluntary"), "utf-8")
    with pytest.raises(InputError, match="not a mortality table"):
        lt.read_table(file)
