"""The notebooks outside a report: under bare papermill, and in JupyterLab."""

import re
import secrets
import socket
import subprocess
import sys
import time

import nbformat
import numpy as np
import papermill
import pypdf
import pytest
from helpers import dutch_members
from playwright.sync_api import expect

import lcteach as lt
from lcteach import kit
from lcteach.cli import run


@pytest.mark.slow
def test_a_notebook_runs_alone_with_its_own_parameters(tmp_path):
    out = tmp_path / "out.ipynb"
    parameters = {"model": "M5", "family": "negbin"}
    papermill.execute_notebook(
        kit.NOTEBOOKS / "02_fitting.ipynb", out, parameters, cwd=tmp_path, progress_bar=False
    )
    outputs = [output for cell in nbformat.read(out, 4).cells for output in cell.get("outputs", ())]
    said = " ".join(output.get("data", {}).get("text/plain", "") for output in outputs)
    assert "This chapter uses M5, Poisson-gamma" in said and "study uses" not in said
    assert "study.save(model='M5', family='negbin')" in said
    assert not [output for output in outputs if output.get("name") == "stderr"]


class Lab:
    def __init__(self, browser, folder, address):
        self.folder, self.address = folder, address
        self.page = browser.new_page(viewport={"width": 1200, "height": 6000})
        self.page.set_default_timeout(120_000)

    def run_all(self, name):
        self.page.goto(self.address.format(f"lab/workspaces/{name}/tree/notebooks/{name}.ipynb"))
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        self.page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
        return self.page


@pytest.fixture
def lab(browser, tmp_path, request):
    """JupyterLab on a small study, in an analyst's copy unless the test asks for another."""
    study = "# Mine\nages: [65, 89]\ncandidates: [LC]\nsimulations: 50\n"
    (tmp_path / "study.yaml").write_text(study, encoding="utf-8")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    copy = getattr(request, "param", "--analyst")
    token = secrets.token_hex()
    options = f"""{copy} --no-browser --allow-root --ip=127.0.0.1 --port={port}
        --IdentityProvider.token={token} --LabApp.news_url=None
        --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate
        --LabApp.extension_manager=readonly --LabApp.expose_app_in_browser=True""".split()
    options.append(f"--LabApp.workspaces_dir={tmp_path / 'workspaces'}")
    server = subprocess.Popen(
        [sys.executable, "-m", "lcteach", "lab", str(tmp_path), *options], stderr=subprocess.DEVNULL
    )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield Lab(browser, tmp_path, f"http://127.0.0.1:{port}/{{}}?token={token}")
    finally:
        server.terminate()
        server.wait(60)


@pytest.mark.parametrize("lab", ["--student"], indirect=True)
def test_a_student_starts_at_the_start_moves_a_slider_and_asks_for_a_solution(lab):
    lab.page.goto(lab.address.format(""))
    expect(lab.page.get_by_role("heading", name="Start here")).to_be_visible(timeout=60_000)
    page = lab.run_all("01_data")
    image = page.locator("img.widget-image").first
    before = image.get_attribute("src")
    page.locator(".noUi-base").first.click()
    expect(image).not_to_have_attribute("src", before, timeout=60_000)
    expect(page.get_by_text(re.compile("A rate of 3[46] per 1,000"))).to_be_visible()
    assert "The relative error is 1/sqrt" not in page.content()
    page.get_by_role("button", name="Show the solution").first.dblclick()
    expect(page.get_by_text("The relative error is 1/sqrt")).to_be_visible(timeout=60_000)

    # The next day, the saved notebook has pictures and a plain line where the widgets were.
    page.evaluate("window.jupyterapp.commands.execute('docmanager:save')")
    expect(page.get_by_text("The relative error is 1/sqrt")).to_have_count(1)
    saved = (lab.folder / "notebooks" / "01_data.ipynb").read_text(encoding="utf-8")
    assert "widget-view" not in saved and "image/svg+xml" in saved
    page.reload()
    expect(page.get_by_text("To use the controls here").first).to_be_visible(timeout=60_000)
    assert "model not found" not in page.content()


def test_a_model_chosen_in_a_form_reaches_a_later_chapter_and_the_pdf(lab):
    fit = lt.fit(lt.example("denmark", "male").select((65, 89)), "M5")
    annuity = f"{lt.annuity(lt.project(fit), 65, 2013):.3f}"
    page = lab.run_all("02_fitting")
    page.locator(".lcteach-model select").select_option("M5")
    expect(page.get_by_role("cell", name=annuity)).to_be_visible(timeout=60_000)
    page.get_by_role("button", name="Save to the study").click()
    expect(page.get_by_text("Saved model.")).to_be_visible(timeout=60_000)
    assert (lab.folder / "study.yaml").read_text(encoding="utf-8").startswith("# Mine\n")

    study = lt.Study(lab.folder / "study.yaml", model="M5")
    low, high = np.quantile(study.annuity(study.paths), [0.025, 0.975])
    interval = f"costs from {low:.2f} to {high:.2f}"
    expect(lab.run_all("05_simulation").get_by_text(interval)).to_be_visible(timeout=60_000)

    out = lab.folder / "report"
    assert run(["report", str(lab.folder / "study.yaml"), "--only", "05", "--out", str(out)]) == 0
    text = " ".join(
        " ".join(page.extract_text().split()) for page in pypdf.PdfReader(out / "report.pdf").pages
    )
    assert "M5, Poisson" in text and interval in text and annuity in text
    assert "Save to the study" not in text and "for a form" not in text


def test_a_file_in_an_unknown_language_is_pointed_at_with_the_mouse(lab):
    members = dutch_members(lab.folder / "leden.csv")
    page = lab.run_all("07_capital")
    page.locator(".lcteach-file input").fill("leden.csv")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Not read yet:")).to_be_visible(timeout=120_000)
    for j, role in enumerate(["id", "sex", "birth", "amount"], 1):
        page.locator(f".lcteach-column-{j} select").select_option(label=role)
        expect(page.locator(".lcteach-pointing input")).to_have_value(re.compile(f"{role}: "), timeout=60_000)
    page.get_by_label("“v” means").select_option(label="female")
    expect(page.get_by_text(f"{members['uitkering'].sum():,.0f}").first).to_be_visible(timeout=60_000)
    page.get_by_role("button", name="Save this file").click()
    expect(page.get_by_text("Saved model_points.")).to_be_visible(timeout=60_000)
    assert lt.Liabilities(lt.Study(lab.folder / "study.yaml")).book["lives"].sum() == len(members)
    assert not [cell for cell in (*members["nummer"], *members["geboren"]) if cell in page.content()]
