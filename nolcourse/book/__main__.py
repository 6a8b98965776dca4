"""The process in which a site is built: `python -m nolcourse.book SOURCE FOLDER`."""

import atexit
import gc
import sys
from importlib import import_module
from pathlib import Path

_WRITERS = (
    "jupyter_book.cli.main",
    "jupyter_book.sphinx",
    "myst_nb.sphinx_ext",
    "sphinx.builders.html",
    "sphinx_book_theme",
    "nolcourse.book.extension",
)


def main(source: Path, folder: Path) -> None:
    """Run the pages, then have Jupyter Book write the site. Exit with 1 on any fault."""
    # jsonschema would spend seconds compiling this optional grammar, which no schema here uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    # Nearly all that Sphinx makes lives to the end, so a search for garbage is seldom worth it.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    from nolcourse.book.execute import run_pages
    from nolcourse.course.errors import CourseError

    try:
        run_pages(source, folder / "_build", meanwhile=_import_writers)
    except CourseError as error:
        sys.exit(str(error))
    from jupyter_book.cli.main import main as jupyter_book

    print("Writing the site...", file=sys.stderr)
    options = ["--path-output", str(folder), "--warningiserror", "--keep-going", "--quiet"]
    jupyter_book(["build", str(source), *options])


def _import_writers() -> None:
    """Load what writes the site. It takes seconds, in which the pages can run."""
    for module in _WRITERS:
        import_module(module)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
