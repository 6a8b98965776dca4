"""A cold build of the book against a rebuild after one page is edited, in a scratch copy.

Run from the project's root: python -m benchmarks.book [ROUNDS]
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from jupyter_cache import get_cache

ROOT = Path(__file__).resolve().parent.parent
PROSE, CODE = "\nOne more sentence.\n", "\n```{code-cell} ipython3\n1\n```\n"
ROUNDS = int(sys.argv[1]) if sys.argv[1:] else 1
Edit = tuple[str, Path, str]  # its name, the page, and what is added to it


def timed_build(folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "nolcourse", "book"], cwd=folder, check=True)
    return time.perf_counter() - start


def running_times(book: Path) -> dict[Path, float]:
    """Return the seconds that each page took to run."""
    records = get_cache(book / "_build" / ".jupyter_cache").list_cache_records()
    return {Path(r.uri).relative_to(book): r.data["execution_seconds"] for r in records}


def choose_edits(book: Path) -> list[Edit]:
    seconds = running_times(book)
    pages = sorted(seconds, key=seconds.get, reverse=True)
    return [
        ("Prose of the slowest page", pages[0], PROSE),
        ("Code of the middle page", pages[len(pages) // 2], CODE),
        ("Code of the second slowest page", pages[1], CODE),
        ("Code of the slowest page", pages[0], CODE),
    ]


if __name__ == "__main__":
    colds, rebuilds = [], {}
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as name:
            book = Path(name).resolve()
            for folder in ("chapters", "exercises"):
                shutil.copytree(ROOT / folder, book / folder)
            for file in ("_config.yml", "_toc.yml"):
                shutil.copy(ROOT / file, book)
            colds.append(timed_build(book))
            rebuilds = rebuilds or {edit: [] for edit in choose_edits(book)}
            for (_, page, addition), times in rebuilds.items():
                with (book / page).open("a", encoding="utf-8") as file:
                    file.write(addition)
                times.append(timed_build(book))
    print(f"Cold build: {statistics.median(colds):.0f} s ({min(colds):.0f} to {max(colds):.0f})")
    for (what, page, _), times in rebuilds.items():
        # A machine's speed drifts, so each rebuild is set against the cold build just before it.
        shares = [warm / cold for warm, cold in zip(times, colds, strict=True)]
        print(
            f"{what} ({page.stem}): {statistics.median(times):.1f} s, "
            f"{statistics.median(shares):.3f} of that ({min(shares):.3f} to {max(shares):.3f})"
        )
