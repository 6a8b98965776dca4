"""Running the pages side by side, into the cache from which Sphinx takes their outputs."""

import os
import re
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from tqdm import tqdm

from nolcourse.book.cache import Cache
from nolcourse.book.pages import page_paths, read_page
from nolcourse.course.errors import CourseError

FOR_THE_SITE = {"NOLCOURSE_SITE": "1"}  # what `figures.plate.building_site` looks for
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def run_pages(source: Path, work: Path, meanwhile: Callable[[], None]) -> None:
    """Run each page whose code is not in the cache, one to a processor, and call `meanwhile`."""
    cache = Cache(work)
    receipts = {page: cache.receipt(page) for page in page_paths(source)}
    waiting = {page: read_page(page) for page, receipt in receipts.items() if not receipt.exists()}
    failures = []
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        runs = {pool.submit(_run, notebook, page): page for page, notebook in waiting.items()}
        meanwhile()
        for run in tqdm(as_completed(runs), "Running pages", len(runs), disable=not runs):
            page = runs[run]
            try:
                cache.store(waiting[page], page, seconds=run.result())
                receipts[page].touch()
            except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
                uncoloured = re.sub(r"\x1b\[[\d;]*m", "", str(error))
                failures.append(f"{page} failed. {uncoloured}")
    finally:
        pool.shutdown(cancel_futures=True)
    if failures:
        raise CourseError("\n\n".join(failures))


def _run(notebook: NotebookNode, page: Path) -> float:
    """Fill in the notebook's outputs from a fresh kernel, and return the seconds that it took."""
    start = time.perf_counter()
    if any(cell.cell_type == "code" for cell in notebook.cells):
        client = NotebookClient(
            notebook,
            timeout=600,
            record_timing=False,
            resources={"metadata": {"path": str(page.parent)}},
            extra_arguments=["--HistoryManager.enabled=False", "--log-level=ERROR"],
            shutdown_kernel="immediate",
        )
        client.execute(env=os.environ | FOR_THE_SITE | _ONE_THREAD)
    return time.perf_counter() - start
