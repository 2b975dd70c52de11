"""An analyst's own cells arrive whole in the report and its workbook."""

import nbformat
import openpyxl
import pypdf
import pytest
from helpers import html_of, lcteach, pdf_text
from nbformat.v4 import new_code_cell, new_markdown_cell

pytestmark = pytest.mark.slow

WIDE = "|" + "|".join(f"Heading_{i}" for i in range(14)) + "|\n" + "|---" * 14 + "|\n" + "|123,456" * 14 + "|"
CELLS = [
    new_markdown_cell(
        "# Mine\n\nFrom $5,000-$10,000, with $x^2$. See [the end](#The-last-part), not [this](#Gone)."
    ),
    new_code_cell("import matplotlib.pyplot as plt, pandas as pd, lcteach as lt\nfrom lcteach import show"),
    new_code_cell("pd.DataFrame({'year': range(1900, 2022), 'paid': 54_912_345.678})"),
    new_code_cell("pd.DataFrame({'share': [0.123456789]}).style.format('{:.1%}')"),
    new_code_cell("figure, ax = plt.subplots()\nax.plot([1, 2])\nshow.figure(figure, 'Once.')"),
    new_code_cell("figure, ax = plt.subplots()\nax.hist([1, 2, 2])"),
    new_code_cell("figure, ax = plt.subplots()\nax.set_xlim(0, 77.5)"),
    new_code_cell("lt.Liabilities(lt.Study(ages=(60, 89), example=False))"),
    new_markdown_cell(f"## The last part\n\n{WIDE}"),
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "study.yaml").write_text("ages: [60, 89]\n", encoding="utf-8")
    nbformat.write(nbformat.v4.new_notebook(cells=CELLS), folder / "08_mine.ipynb")
    lcteach(folder, "report")
    return folder / "report"


def test_a_long_table_is_whole_and_unrounded_in_the_workbook(report):
    book = openpyxl.load_workbook(report / "tables.xlsx")
    assert [row[1:] for row in book["Table 8.1"].values][1:] == [
        (y, 54_912_345.678) for y in range(1900, 2022)
    ]
    assert book["Table 8.2"]["B2"].value == 0.123456789
    page = html_of(report).get_text(" ")
    assert "the first 30 of 122 rows. The whole table is in tables.xlsx" in page
    assert "1929" in page and "1,929" not in page and "54,912,346" in page and "12.3%" in page


def test_a_plot_is_printed_once_and_without_what_it_returned(report):
    page = html_of(report)
    assert len(page.select("figure img")) == 3
    (card,) = page.select("pre")
    assert "Best estimate" in card.text and "<Liabilities" not in card.text


def test_amounts_are_no_formula_and_a_link_leads_to_its_section(report):
    page = html_of(report)
    assert "From $5,000-$10,000, with" in page.text and len(page.select("math")) == 1
    assert "$5,000-$10,000" in " ".join(pdf_text(report))
    target = page.select_one(page.find("a", string="the end")["href"])
    assert "The last part" in target.find_previous("h2").text and not page.find("a", string="this")
    sheets = pypdf.PdfReader(report / "report.pdf").pages
    assert next(one for one in sheets if "See the end" in one.extract_text()).annotations


def test_a_wide_table_does_not_widen_a_phones_page(report, browser):
    page = browser.new_page(viewport={"width": 375, "height": 700})
    page.goto((report / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 375
