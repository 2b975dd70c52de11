"""The notebooks outside a report: under bare papermill, and in JupyterLab."""

import secrets
import socket
import subprocess
import sys
import time

import nbformat
import papermill
from playwright.sync_api import expect

from lcteach import kit


def test_a_notebook_runs_alone_with_its_own_parameters(tmp_path):
    out = tmp_path / "out.ipynb"
    parameters = {"model": "M5", "family": "negbin"}
    papermill.execute_notebook(
        kit.NOTEBOOKS / "02_fitting.ipynb", out, parameters, cwd=tmp_path, progress_bar=False
    )
    outputs = [output for cell in nbformat.read(out, 4).cells for output in cell.get("outputs", ())]
    assert any("uses M5, Poisson-gamma" in output.get("data", {}).get("text/plain", "") for output in outputs)
    assert not [output for output in outputs if output.get("name") == "stderr"]


def test_a_slider_redraws_its_figure(browser, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
        f"--IdentityProvider.token={token}",
    ]
    options += ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += [
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
        f"--LabApp.workspaces_dir={tmp_path / 'workspaces'}",
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "lcteach", "lab", str(tmp_path), *options], stderr=subprocess.DEVNULL
    )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        page = browser.new_page(viewport={"width": 1200, "height": 6000})
        page.set_default_timeout(120_000)
        page.goto(f"http://127.0.0.1:{port}/lab/tree/notebooks/01_data.ipynb?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
        image = page.locator("img.widget-image").first
        before = image.get_attribute("src")
        page.locator(".noUi-base").first.click()
        expect(image).not_to_have_attribute("src", before, timeout=60_000)
        expect(page.locator(".widget-html-content").first).to_contain_text("in the first year and in 199")
    finally:
        server.terminate()
        server.wait(60)
