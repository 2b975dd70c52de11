"""Whole reports, built by the command as a user would build them."""

import json
import os
import re
import shutil
import signal
import subprocess
import time

import nbformat
import openpyxl
import pandas as pd
import psutil
import pypdf
import pytest
from helpers import COMMAND, contents, html_of, lcteach, pdf_text, read_json, tiny
from pytest import approx

import lcteach as lt
from lcteach import kit
from lcteach.cli import run
from lcteach.report import publish

HOSTILE = '<script>x</script> #read("a") $b$ =1+1'


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    """A regulator's report on a user's own files, with their own cells and awkward names."""
    folder = tmp_path_factory.mktemp("own")
    lcteach(folder, "init", "--student")
    shutil.copy(kit.DATA / "denmark.csv", folder / "population.csv")
    members = pd.read_csv(kit.DATA / "danish_diabetes.csv").query("sex == 'male' or sex == 'M'")
    members.insert(0, "id", [f"SECRET{i}" for i in range(len(members))])
    members.rename(columns={"generated_amount": "amount"}).to_csv(folder / "members.csv", index=False)
    (folder / "curve.csv").write_text("term,rate\n1,2%\n30,3%\n", encoding="utf-8")
    (folder / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>', encoding="utf-8"
    )
    published = lt.project(lt.fit(lt.example("denmark", "male").select((55, 89))), 10).q.stack().rename("qx")
    published.to_csv(folder / "published.csv")
    settings = {
        "title": f"{HOSTILE} Ærø Ωμέγα 死亡率",
        "label": HOSTILE,
        "firm": "Example Life",
        "logo": "logo.svg",
        "purpose": "Pricing annuities",
        "deaths": "population.csv",
        "sex": "male",
        "ages": [55, 89],
        "model": "M7",
        "family": "binomial",
        "clip_cohorts": 3,
        "candidates": ["LC"],
        "simulations": 100,
        "portfolio": "members.csv",
        "yield_curve": "curve.csv",
        "published_table": "published.csv",
    }
    (folder / "study.yaml").write_text(json.dumps(settings, ensure_ascii=False), encoding="utf-8")
    path = folder / "notebooks" / "02_fitting.ipynb"
    notebook = nbformat.read(path, 4)
    notebook.cells += [
        nbformat.v4.new_markdown_cell(
            "## My note\n\n<script>y</script> "
            "![a](http://example.invalid/a.png)\n\n```{=typst}\n#panic()\n```"
        ),
        nbformat.v4.new_code_cell(
            f"pd.DataFrame([range(40)], ['=2+2'], [{HOSTILE!r}, *(f'Column{{i}}' for i in range(39))])"
        ),
        nbformat.v4.new_code_cell("import matplotlib.pyplot as plt\nplt.plot([1, 2])\nprint('my own cell')"),
    ]
    nbformat.write(notebook, path)
    lcteach(folder, "report")
    return folder / "report"


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """The student's report on the example, with every solution run."""
    folder = tmp_path_factory.mktemp("course")
    lcteach(
        folder, "report", "--audience", "student", "-p", "simulations", "100", "-p", "candidates", "[LC, M6]"
    )
    return folder / "report"


@pytest.mark.slow
def test_results_are_the_packages(signed):
    results = read_json(signed / "results.json")
    assert results["format"] == read_json(signed / "manifest.json")["format"] == 1
    assert results["fitting"]["deviance"] == approx(
        lt.fit(lt.example("denmark", "male").select((55, 89)), "M7", "binomial", clip_cohorts=3).deviance
    )
    assert results["capital"]["best_estimate"] > 0 and results["simulation"]["replicates"] == 100
    q = pd.read_excel(signed / "tables.xlsx", "Projected q", index_col=0, engine="openpyxl")
    assert q.loc[70, 2030] == approx(lt.Study(signed / "study.yaml").projection.q.loc[70, 2030])


@pytest.mark.slow
def test_the_regulator_gets_a_summary_and_no_lessons(signed):
    pages, text = pdf_text(signed), html_of(signed).get_text()
    assert pages[1].startswith("Summary On 1 January 2013") and "Figure S.2" in pages[1]
    assert "Contents" in pages[0] and text.index("Appendix", 2000) < text.index("the reader took")
    openings = [title.find_next_sibling().get("class") for title in html_of(signed).select("h1[id^=chapter]")]
    assert openings[:7] == [["finding"]] * 7
    sizes = [
        abs(float(size.replace("−", "-")))
        for size in re.findall(r"move the .*?\((\S+)%\)", pages[1] + pages[2])
    ]
    assert len(sizes) > 1 and sizes == sorted(sizes, reverse=True)
    assert all(warning in text for warning in read_json(signed / "results.json")["warnings"])
    for words in ("Pricing annuities", "Sign-off", "my own cell", "My note", "published table", "Figure 7.1"):
        assert words in text and words in " ".join(pages)
    for words in ("Exercise", "import numpy", "you will learn", " nan", "<Figure", "<matplotlib"):
        assert words not in text
    assert read_json(signed / "manifest.json")["fingerprint"] in pages[0]
    assert b"pdfaid:part" in pypdf.PdfReader(signed / "report.pdf").xmp_metadata.stream.get_data()


@pytest.mark.slow
def test_users_text_stays_text(signed):
    page, pages = html_of(signed), pdf_text(signed)
    assert not page("script") and page.title.text.startswith(HOSTILE) and "死亡率" in page.title.text
    assert all(image["src"].startswith("data:") for image in page("img"))
    assert HOSTILE in " ".join(pages[1:]) and "Ωμέγα" in pages[0]
    assert "the first 16 of 41 columns" in " ".join(pages)
    book = openpyxl.load_workbook(signed / "tables.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {"=2+2", HOSTILE, "Column38"} <= {cell.value for cell in cells} and not any(
        cell.data_type == "f" for cell in cells
    )
    labels = {caption.b.text[:-1] for caption in page("figcaption") if caption.b.text.startswith("Table")}
    assert labels <= set(book.sheetnames)


@pytest.mark.slow
def test_no_member_reaches_the_folder(signed):
    birth = str(pd.read_csv(signed.parent / "members.csv")["birth"][0]).encode()
    for name, content in contents(signed).items():
        assert b"SECRET" not in content and str(signed.parent).encode() not in content, name
        assert name.endswith((".html", ".ipynb")) or birth not in content, name


@pytest.mark.slow
def test_the_students_edition_is_a_book_and_the_regulator_runs_no_lesson(course, signed):
    page, pages = html_of(course), pdf_text(course)
    titles = [" ".join(heading.text.split()) for heading in page("h1")]
    assert titles[:2] + titles[-4:-3] == ["Start here", "1 Data", "8 Graduation"]
    assert titles[-3].startswith("9 Checking a scheme") and titles[-2] == "10 Closing project"
    assert titles[-1] == "The study in brief"
    assert pages[1].startswith("Contents") and "1 Data" in pages[1]
    for text in (page.get_text(), " ".join(pages)):
        for words in ("Exercise 7.6", "Discussion of exercise 7.7", "import numpy", "amounts are generated"):
            assert words in text
        for words in ("SOLUTION", "show.mark", "replace None", "under each candidate", "Sign-off", "_truth"):
            assert words not in text
    said = "".join(path.read_text(encoding="utf-8") for path in (course / "notebooks").iterdir())
    assert said.count('"text": "Correct."') == 52 and "Not yet" not in said
    assert "candidates" in read_json(course / "results.json")["capital"]
    stored = [path.read_text(encoding="utf-8") for path in (signed / "notebooks").iterdir()]
    assert len(stored) == 7 and not any('"lesson"' in text or '"exercise"' in text for text in stored)


@pytest.mark.slow
def test_the_html_shows_its_maths_and_asks_for_nothing(course, browser):
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((course / "report.html").as_uri(), wait_until="networkidle")
    assert [url for url in requests if not url.startswith("data:")] == [(course / "report.html").as_uri()]
    assert page.evaluate("document.fonts.ready.then(fonts => [...fonts].map(font => font.status))") == [
        "loaded"
    ]
    above, below = (
        page.locator("math[display=block] mfrac").first.locator("> *").nth(i).bounding_box() for i in (0, 1)
    )
    assert above["y"] + above["height"] <= below["y"]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


@pytest.mark.slow
def test_the_example_is_a_model_piece_of_work(command, tmp_path):
    command("report", "-p", "simulations", "1000")
    results, text = read_json(tmp_path / "report" / "results.json"), html_of(tmp_path / "report").get_text()
    # Each single model values a Danish annuity 3% to 6% below the pooled blend, and the report must say so.
    assert len(results["warnings"]) == 1 and "candidate models disagree" in str(results["warnings"])
    assert "Not stated" not in text and text.count("amounts are generated") < 6
    page, pages = html_of(tmp_path / "report"), pdf_text(tmp_path / "report")
    body, appendix = page.main.get_text().split("Appendix", 1)
    assert "What the value rests on" in body and "least squares" not in body and "least squares" in appendix
    assert not re.search(r"For men\.|Men: |M6\*|asks for|\d{4}-\d\d-\d\d", body)
    assert all(words in body for words in ("DKK", "by an index", "spouse's pension", "expenses", "Dependant"))
    targets = {link.text: page.find(id=link["href"][1:]).text for link in page.select(".keys a")}
    assert targets["Best estimate (generated amounts)"].endswith("Best estimate") and len(targets) == 12
    assert "Key figures" in pages[2] and "Portfolio deaths over those" in pages[2] and "Sign-off" in pages[2]
    assert "8,460 lives" in text and results["projection"]["forecast"] == "Blend"
    women = lt.Study(kit.TEMPLATES / "study.yaml", sex="female")
    assert results["fitting"]["female"]["deviance"] == approx(women.fit.deviance)
    assert results["projection"]["female"]["annuity"] == approx(women.annuity(women.projection))
    for found in (results["diagnostics"], results["diagnostics"]["female"]):
        assert found["comparison"]["M6*"]["BIC rank"] == 1


@pytest.mark.slow
def test_a_sparse_population_without_a_portfolio(command, thinned, tmp_path):
    pd.DataFrame({"deaths": thinned.deaths.stack(), "exposure": thinned.exposure.stack()}).to_csv(
        tmp_path / "thin.csv"
    )
    command("report", "-p", "deaths", "thin.csv", "-p", "simulations", "50", "-p", "candidates", "LC,M6*")
    text, results = html_of(tmp_path / "report").get_text(), read_json(tmp_path / "report" / "results.json")
    assert "the study has no portfolio" in text and "diabetes" not in text and " nan" not in text
    assert "portfolio_credibility" not in results
    assert results["capital"]["best_estimate"] == approx(results["projection"]["annuity"])


@pytest.mark.slow
def test_a_rerun_is_identical_and_verify_names_what_changed(command, tmp_path):
    shutil.copy(kit.DATA / "denmark.csv", tmp_path / "dk.csv")
    (tmp_path / "study.yaml").write_text(
        "deaths: dk.csv\nsex: female\nages: [70, 89]\nsimulations: 50", encoding="utf-8"
    )
    out, results = tmp_path / "report", tmp_path / "report" / "results.json"
    command("report", "--only", "01,05")
    first = read_json(results)
    (out / "mine.txt").write_text("keep", encoding="utf-8")
    command("report", "--only", "5", "-p", "jobs", "2")
    assert json.dumps(read_json(results)["simulation"]) == json.dumps(first["simulation"])
    assert (out / "mine.txt").exists() and not (out / "notebooks" / "01_data.ipynb").exists()
    moved = shutil.copytree(out, tmp_path / "far" / "away")
    assert "as recorded" in command("verify", str(moved))
    results.write_text(
        results.read_text(encoding="utf-8").replace('"replicates": 50', '"replicates": 51'), encoding="utf-8"
    )
    with (tmp_path / "dk.csv").open("a", encoding="utf-8") as file:
        file.write("\n")
    said = command("verify", "report", status=1)
    assert "results.json has changed" in said and "dk.csv has changed" in said
    assert "simulation.replicates was 51, and is now 50" in said


@pytest.mark.slow
def test_the_summary_names_a_chapter_that_departs_from_the_study(tmp_path):
    setup = "import lcteach as lt\nfrom lcteach import show\n"
    setup += "study = lt.Study(study_file, model='M5', simulations=20)"
    tiny(tmp_path, setup, "show.begin(study)", "show.percentiles(study, study.paths)", "study.fit")
    lcteach(tmp_path, "report")
    summary = pdf_text(tmp_path / "report")[1]
    assert "Chapter 8 runs with settings of its own: model = M5 (the study has LC)" in summary
    assert "LC, Poisson" in summary and "own settings)" in summary
    text = html_of(tmp_path / "report").get_text()
    assert "Fit: M5" in text and "Except as under Departures" in text and "DeparturesChapter 8 runs" in text


@pytest.mark.slow
def test_a_failed_or_interrupted_run_leaves_the_report_whole(tmp_path):
    tiny(tmp_path, "print(1)")
    lcteach(tmp_path, "report")
    before = contents(tmp_path / "report")
    tiny(tmp_path, "print(1)", "1 / 0")
    said = lcteach(tmp_path, "report", status=1).splitlines()[-1]
    assert "08_mine.ipynb" in said and "ZeroDivisionError" in said and "1 / 0" in said
    assert (tmp_path / "report-failed" / "08_mine.ipynb").exists()
    if os.name == "posix":
        tiny(tmp_path, "import pathlib, time\npathlib.Path('started').touch()\ntime.sleep(600)")
        process = subprocess.Popen([*COMMAND, "report"], cwd=tmp_path)
        while process.poll() is None and not (tmp_path / "started").exists():
            time.sleep(0.1)
        kernels = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 130 and kernels and not psutil.wait_procs(kernels, 10)[1]
    assert contents(tmp_path / "report") == before and not list(tmp_path.glob(".report*"))


@pytest.mark.slow
def test_publishing_harms_nothing(signed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tiny(tmp_path, "1")
    assert run(["report", "--out", "."]) == 2 and "did not write" in capsys.readouterr().err
    out, staged = (shutil.copytree(signed, tmp_path / name) for name in ("out", "staged"))
    (out / "report.html").write_text("edited", encoding="utf-8")
    before, moves, replace = contents(out), [], os.replace

    def full_disk(source, target):
        moves.append(source)
        if len(moves) == len(before) + 3:
            raise OSError("no space")
        replace(source, target)

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(OSError, match="no space"):
        publish.publish(staged, out)
    assert contents(out) == before
    publish.publish(staged, out)
    assert (out / "report.edited.html").read_text(encoding="utf-8") == "edited"


@pytest.mark.slow
def test_no_table_overflows_its_column_on_a_desktop(signed, browser):
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.goto((signed / "report.html").as_uri())
    wide = "tables => tables.filter(one => one.offsetWidth > one.parentElement.clientWidth + 1).length"
    ours = page.locator("main table", has_not_text="Column0")  # the analyst's 41 columns must scroll
    assert ours.count() > 20 and ours.evaluate_all(wide) == 0


@pytest.mark.slow
def test_the_html_reads_on_a_phone(signed, browser):
    page = browser.new_page(viewport={"width": 375, "height": 700})
    page.goto((signed / "report.html").as_uri())
    page.locator(".keys a").first.click()
    assert page.evaluate("scrollY > 2000 && document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("nav").bounding_box()["y"] == 0
    assert 40 < page.locator(":target").bounding_box()["y"] < 100
