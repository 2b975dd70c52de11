"""Studies that value a book on a table, or at exact ages."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import LIBRARY, pdf_text
from pytest import approx

import lcteach as lt
from lcteach import InputError, show

TABLES = {
    "table": {"male": str(LIBRARY / "t3534.xml"), "female": str(LIBRARY / "t3533.xml")},
    "improvement": {"male": str(LIBRARY / "t3610.xml"), "female": "1%"},
    "base_year": 2012,
}
MEN = lt.read_table(TABLES["table"]["male"], improvement=TABLES["improvement"]["male"], base_year=2012)
WOMEN = lt.read_table(TABLES["table"]["female"], improvement=0.01, base_year=2012)


@pytest.fixture
def file(tmp_path):
    def write(text, name="book.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write


def best(**keys):
    return lt.Liabilities(lt.Study(**keys)).valuation().best_estimate


def test_the_studys_usual_terms_fill_what_the_book_does_not_say(file):
    book = file("sex,birth,amount,spouse_age\nM,1966-01-01,1000,\nF,1950-01-01,2000,70\n")
    usual = {"frequency": "monthly", "retirement_age": 65, "spouse_share": "50%", "proportion_married": 0.8}
    value = best(**TABLES, **usual, model_points=book, valuation_date="2028-07-02", exact_ages=True)
    his = lt.annuity(MEN, 62.5, 2028.5, deferment=2.5, frequency=12, spouse=lt.Spouse(WOMEN, 59.5, 0.4))
    hers = lt.annuity(WOMEN, 78.5, 2028.5, frequency=12, spouse=lt.Spouse(MEN, 70, 0.5))  # known to exist
    assert value == approx(1000 * his + 2000 * hers)


def test_member_records_carry_their_terms_and_exact_ages(file):
    rows = [f"M,{1940 + i}-01-01,2010-01-01,2020-07-02,0,100,3%,1" for i in range(3)]
    header = "sex,birth,entry,exit,died,amount,escalation,lump sum\n"
    records = file(header + "\n".join([*rows, "M,1935-01-01,2010-01-01,2015-03-01,1,100,0,1"]))
    keys = {"portfolio": records, "valuation_date": "2020-07-02", "credibility": "limited_fluctuation"}
    liabilities = lt.Liabilities(lt.Study(**TABLES, **keys, exact_ages=True))
    by_member = sum(lt.annuity(MEN, 80.5 - i, 2020.5, escalation=0.03) for i in range(3))
    assert liabilities.valuation({"male": MEN}).best_estimate == approx(100 * by_member)
    assert "'lump sum' may be a term of the benefits" in " ".join(liabilities.warnings)


def test_records_with_a_term_that_cannot_be_read_still_give_their_deaths(file):
    members = lt.read(
        file("birth,entry,exit,died,escalation,nra\n1940,2010,2020,0,LPI,65\n1935,2010,2015.5,1,3%,65\n")
    )
    assert members.deaths.sum().sum() == 1 and members.in_force["escalation"].isna().all()
    assert members.in_force["retirement_age"].tolist() == [65]
    assert "on the study's increases and not their own" in members.in_force.attrs["warnings"][0]


def test_the_date_within_a_year_matters_only_under_the_new_key(file):
    keys, days = {"ages": "55-89", "model_points": file("age,amount\n65,1\n")}, ("2013-01-01", "2013-06-30")
    rounded = {best(**keys, valuation_date=day) for day in days}
    january, june = (best(**keys, valuation_date=day, exact_ages=True) for day in days)
    assert rounded == {january} and june > january + 0.01


def test_ages_last_birthday_are_half_a_year_short_and_rounding_is_disclosed(file):
    keys = TABLES | {"model_points": file("age last birthday,amount\n70,1\n"), "valuation_date": "2026-01-01"}
    assert best(**keys, exact_ages=True) == approx(lt.annuity(MEN, 70.5, 2026))
    assert "set exact_ages" in " ".join(lt.Liabilities(lt.Study(**keys)).warnings)


@pytest.mark.parametrize("book", ["product\n58,1,pensioner", "deferment\n58,1,0", "nra,deferment\n58,1,65,0"])
def test_no_retirement_age_defers_a_pension_in_payment(file, book):
    keys = {"model_points": file(f"age,amount,{book}\n"), "valuation_date": "2026-01-01"}
    assert best(**TABLES, **keys, retirement_age=65) == approx(lt.annuity(MEN, 58, 2026))


def test_younger_lives_are_left_out_and_counted_or_else_reached(file, makeham):
    book = file("age,amount\n40,100\n70,300\n")
    q = makeham.q[2026].rename("q")
    keys = {"table": file(q[60:].to_csv(), "q.csv"), "model_points": book, "valuation_date": "2026-01-01"}
    assert lt.Liabilities(lt.Study(**keys)).unvalued == 0.25
    whole = lt.value_book(makeham, lt.read_model_points(book), 2026).best_estimate
    assert best(**keys, younger_lives="extend") == approx(whole, rel=1e-3)


def test_a_model_lends_its_risk_to_a_table(file):
    keys = {"deaths": "example:denmark", "sex": "male", "ages": "55-89", "simulations": 400}
    keys |= {"model_points": file("age,amount\n65,1\n")}
    own = lt.Study(**keys)
    q = lt.life_table(own.projection, 65, 2013, "cohort")["q"]
    # On a table of the model's own rates, the paths are the model's.
    same = lt.Liabilities(lt.Study(**keys, table=file(q.to_csv(), "q.csv")))
    assert same.run_off()["trend"] == approx(lt.Liabilities(own).run_off()["trend"])
    other = lt.Liabilities(lt.Study(**keys, **TABLES))
    assert other.valuation().best_estimate == approx(lt.annuity(MEN, 65, 2013))
    assert np.median(other.one_year()) == approx(lt.annuity(MEN, 65, 2013), rel=0.003)


def test_a_studys_quicker_values_keep_the_mean_and_the_percentile():
    liabilities = lt.Liabilities(lt.Study(exact_ages=True, simulations=400, ages="55-89"))
    bases = liabilities.bases(lambda study: study.paths)
    quick, fine = liabilities.values(bases), lt.book_values(bases, liabilities.book, 2013)
    assert quick.mean() == approx(fine.mean(), rel=1e-4) and quick != approx(fine, rel=1e-9)
    assert np.quantile(quick, 0.995) == approx(np.quantile(fine, 0.995), rel=1e-3)


def test_one_file_can_hold_both_sexes_and_one_sex_never_serves_the_other(file):
    keys = {"model_points": file("sex,age,amount\nM,99,1\nF,99,10\n"), "valuation_date": "2026-01-01"}
    both = file("age,male qx,female qx\n99,0.5,0.3\n100,1,1\n", "q.csv")
    assert best(**keys, table=both, interest=0) == approx(0.5 + 7)
    with pytest.raises(InputError, match="have female lives, but the table gives no basis"):
        best(**keys, table=TABLES["table"]["male"])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"improvement": 0.01}, "names no `table`"),
        ({"table": TABLES["table"]}, "needs a valuation_date"),
        ({"currency": "Euro"}, "need EIOPA's workbook"),
        ({"frequency": 5}, "payments a year"),
    ],
)
def test_keys_that_cannot_be_honoured_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        best(**keys)


def test_the_old_closure_warns_of_an_old_book(file, capsys):
    for closure, warns in (("kannisto", True), ("kannisto_by_year", False)):
        liabilities = lt.Liabilities(
            lt.Study(ages="55-89", model_points=file("age,amount\n88,1\n"), closure=closure)
        )
        show.best_estimate(liabilities, liabilities.valuation())
        assert ("near or past the last fitted age" in capsys.readouterr().out) == warns


def test_a_report_on_tables_alone(command, tmp_path, file):
    file("sex,age,amount,frequency,commutation\nM,65,1000,12,0\nF,45,3000,12,0\n")
    keys = TABLES | {"model_points": "book.csv", "valuation_date": "2026-01-01"}
    file(json.dumps(keys), "study.yaml")
    command("report")
    pages = pdf_text(tmp_path / "report")
    assert "It leaves out lives with 75.0% of the amounts" in pages[1] and "'commutation' may be" in pages[1]
    assert "leaving out lives with 75.0% of the amounts" in pages[1] + pages[2]
    assert (
        "untested on these lives" in pages[1]
        and "1 Best estimate and capital" in pages[0]
        and "Fitting" not in pages[0]
    )
    flows = pd.read_excel(tmp_path / "report" / "tables.xlsx", None, engine="openpyxl")
    assert any("Cash flows" in name for name in flows)
    results = json.loads((tmp_path / "report" / "results.json").read_text(encoding="utf-8"))
    assert results["capital"]["best_estimate"] == approx(1000 * lt.annuity(MEN, 65, 2026, frequency=12))
    assert "as recorded" in command("verify", "report")


def test_tables_by_sex_warn_of_lives_that_have_none(file):
    keys = TABLES | {"valuation_date": "2026-01-01"}
    hers = lt.annuity(WOMEN, 70, 2026)
    assert best(**keys, model_points=file("M/F,age,amount\nF,70,1\n")) == approx(hers)
    keys["model_points"] = file("geslacht,age,amount\nF,70,1\n")
    assert best(**keys, sex="female") == approx(hers)
    for table in (keys["table"], file("age,male qx,female qx\n70,0.5,0.3\n71,1,1\n", "q.csv")):
        assert "valued as male" in lt.Liabilities(lt.Study(**keys | {"table": table})).warnings[1]


def test_an_assurance_on_extended_rates_is_warned_of(file, capsys):
    book = file("sex,age,amount,product,term\nM,30,1000,term,10\n")
    keys = TABLES | {"valuation_date": "2026-01-01", "younger_lives": "extend"}
    liabilities = lt.Liabilities(lt.Study(**keys, model_points=book))
    show.best_estimate(liabilities, liabilities.valuation())
    assert (
        "100% of the sums assured" in (said := capsys.readouterr().out)
        and "How the files of the valuation were read" in said
    )


def test_a_scale_with_a_sheet_for_each_sex(tmp_path):
    with pd.ExcelWriter(scale := tmp_path / "scale.xlsx") as book:
        for sheet, rate in (("first", 0.02), ("second", 0.01)):
            pd.DataFrame({"age": range(121), "improvement": rate}).to_excel(
                book, sheet_name=sheet, index=False
            )
    keys = TABLES | {"improvement": str(scale), "sex": "female"}
    assert lt.Study(**keys, improvement_sheet={"female": "second"}).table.q.to_numpy() == approx(
        WOMEN.q.to_numpy()
    )
    with pytest.raises(InputError, match='scale.xlsx", "sheet": "second"'):
        _ = lt.Study(**keys).table
    with pytest.raises(InputError, match="t3123.xml, part: 1"):
        _ = lt.Study(table=str(LIBRARY / "t3123.xml")).table


def test_a_table_in_any_pandas_shape():
    wide = pd.DataFrame({2026: [0.3, 0.4, 1], 2027: [0.2, 0.25, 1]}, [98, 99, 100])
    for shape in (wide.T, wide.rename_axis(index="age", columns="year").stack()):
        assert lt.annuity(lt.read_table(shape, measure="q"), 98, 2026, 0) == approx(0.7 + 0.7 * 0.75)
    improved = lt.read_table(wide[2026].to_frame("qx"), improvement="10%", base_year=2026)
    assert lt.annuity(improved, 98, 2026, 0) == approx(0.7 + 0.7 * 0.64)
