"""Execute the chapters with papermill, side by side."""

import logging
import os
import re
import sys
import tempfile
import threading
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
import zmq
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec

from lcteach import progress
from lcteach.errors import ReportError
from lcteach.report import in_kernel
from lcteach.report.bar import Bar
from lcteach.report.chapters import Chapter, read_notebook
from lcteach.study import handover
from lcteach.study.cache import Cache

_STORED_STUDY = "../study.yaml"
# Importing makes many objects and no garbage, so the collector's usual pace would waste a fifth of the time.
_KERNEL = """import gc, runpy
gc.set_threshold(50_000)
runpy.run_module("ipykernel_launcher", run_name="__main__")"""


class ChapterFailed(ReportError):
    """A cell or a kernel failed. `notebook` is the file that holds the outputs so far."""

    def __init__(self, message: str, notebook: Path) -> None:
        super().__init__(message)
        self.notebook = notebook


def _kernel_manager(
    folder: Path, variables: dict[str, str], kernels: list[AsyncKernelManager], stop: threading.Event
) -> type:
    """A class with which papermill starts kernels in `folder`, with these environment `variables`.

    Each kernel is added to `kernels`, for ending later. One that starts after `stop` is ended at once.
    """

    class ThisPython(AsyncKernelManager):
        """Starts this interpreter, whatever kernels are installed under the name python3."""

        @property
        def kernel_spec(self) -> KernelSpec:
            argv = [sys.executable, "-c", _KERNEL, "-f", "{connection_file}"]
            argv += ["--HistoryManager.enabled=False", f"--ext={in_kernel.__name__}"]
            return KernelSpec(argv=argv, language="python", metadata={"supported_encryption": ["curve"]})

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            self.transport_encryption = "auto" if zmq.has("curve") else "disabled"  # some builds lack it
            single = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
            single["MALLOC_ARENA_MAX"] = "1"  # or else, on Linux, each thread keeps its own freed memory
            environment = os.environ | single | variables
            await super().start_kernel(**options | {"cwd": str(folder), "env": environment})
            kernels.append(self)
            if stop.is_set():
                _kill(self)

    return ThisPython


def _kill(kernel: AsyncKernelManager) -> None:
    """End a kernel, and any workers that it started."""
    if process := getattr(kernel.provisioner, "process", None):
        with suppress(psutil.Error):
            for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                member.kill()


def execute(chapters: list[Chapter], report: Path, folder: Path, cache: Cache) -> list[Chapter]:
    """Run the `chapters` on the study.yaml in the `report` folder, and return them with their outputs.

    `folder` is the kernels' working directory. The executed notebooks are stored under report/notebooks.
    The `cache` holds the members' files as the command has read them.
    """
    (report / "notebooks").mkdir()
    wanted = [chapter for chapter in chapters if not chapter.left_out]
    with tempfile.TemporaryDirectory() as private, closing(Bar(wanted, Path(private))) as bar:
        handover.hand_over(cache, Path(private))
        done = _side_by_side(wanted, report, folder, bar)
    return [done.get(chapter.path, chapter) for chapter in chapters]


def _side_by_side(chapters: list[Chapter], report: Path, folder: Path, bar: Bar) -> dict[Path, Chapter]:
    kernels: list[AsyncKernelManager] = []
    stop = threading.Event()
    for name in ("papermill", "blib2to3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)

    def run(chapter: Chapter) -> Chapter:
        target = report / "notebooks" / chapter.path.name
        nbformat.write(chapter.notebook, target)
        name = str(target).replace("{", "{{").replace("}", "}}")  # papermill takes it as a format string
        variables = {"LCTEACH_REPORT": "1", handover.FOLDER: str(bar.folder)}
        variables[progress.FILE] = str(bar.file_of(chapter.path))
        try:
            papermill.execute_notebook(
                name,
                name,
                {"study_file": str(report / "study.yaml")},
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_manager_class=_kernel_manager(folder, variables, kernels, stop),
                on_cell_start=partial(bar.reached, chapter),
                start_timeout=180,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            cause = " ".join(re.sub(r"\x1b\[[\d;]*m", "", f"{error.ename}: {error.evalue}").split())
            start = next(iter(error.source.strip().splitlines()), "")[:50]
            raise ChapterFailed(
                f"{target.name}, cell [{error.exec_count}] ({start}): {cause}", target
            ) from None
        except RuntimeError as error:  # the kernel itself died
            raise ChapterFailed(f"{target.name}: {error}", target) from None
        bar.finished(chapter)
        return replace(chapter, notebook=_portable(target, report))

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    try:
        # The later chapters take longest, so they start first.
        futures = {chapter.path: pool.submit(run, chapter) for chapter in reversed(chapters)}
        running = set(futures.values())
        while running:
            finished, running = wait(running, 0.25, FIRST_EXCEPTION)
            for future in finished:
                future.result()  # raises any failure
            bar.refresh()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
        for kernel in kernels:
            _kill(kernel)
        pool.shutdown()
    return {path: future.result() for path, future in futures.items()}


def _portable(path: Path, report: Path) -> nbformat.NotebookNode:
    """Store the notebook without this machine's paths, so that it runs again from the report folder."""
    notebook = read_notebook(path)
    notebook.metadata.papermill.update(
        input_path=path.name, output_path=path.name, parameters={"study_file": _STORED_STUDY}
    )
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.source = f'study_file = "{_STORED_STUDY}"'
        for output in cell.get("outputs", ()):
            if output.output_type == "stream":  # a warning from the analyst's Python names its file
                output.text = output.text.replace(str(report), "..")
    nbformat.write(notebook, path)
    return notebook
