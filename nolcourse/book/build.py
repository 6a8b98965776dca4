"""`nolcourse book`: from pages to a static site."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.edition import course_root, edition
from nolcourse.course.errors import CourseError
from nolcourse.course.settings import FILE


def build(out: Path | None = None) -> Path:
    """Build the book into `_build/html`, copy it to `out` if given, and return the site's folder.

    The book is the one in the current folder, or else the one that came with the package. Any
    warning fails the build.
    """
    if out is not None and out.exists() and not out.is_dir():
        raise CourseError(f"{out} is a file. Give --out a folder.")
    site = build_site(course_root(), Path.cwd())
    if out is None or out.resolve() == site.resolve():
        return site
    if site.resolve() in out.resolve().parents:
        raise CourseError(f"The site is built in {site}, so --out must lie outside that folder.")
    return Path(shutil.copytree(site, out.resolve(), dirs_exist_ok=True))


def build_site(source: Path, folder: Path) -> Path:
    """Build the book in `source` into `folder`/_build/html, and return that path."""
    work = folder / "_build"
    for module in ("jupyter_book", "mathjax", "tqdm"):
        if find_spec(module) is None:
            raise ModuleNotFoundError(name=module)
    source = _chosen(source, work)
    command = [sys.executable, "-m", "nolcourse.book", str(source), str(folder)]
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        # Sphinx reports a fault only when it reads the page: make the next build read them all.
        shutil.rmtree(work / ".doctrees", ignore_errors=True)
        raise CourseError("The book has the faults shown above. Mend them and build again.")
    return work / "html"


def _chosen(source: Path, work: Path) -> Path:
    """Return a folder with the pages that the course has, and clear away a site that had others."""
    course = edition(source)
    for notice in course.notices:
        print(notice, file=sys.stderr)
    if write_atomically(work / "files.txt", "\n".join(sorted(course.files))):
        for stale in ("html", ".doctrees"):
            shutil.rmtree(work / stale, ignore_errors=True)
    if FILE not in course.files:
        return source
    course.write(work / "course")
    return work / "course"
