"""What one build leaves for the next: the outputs of pages, and Sphinx's parsed pages."""

import hashlib
import re
import shutil
from pathlib import Path

from nbformat import NotebookNode

from nolcourse.course.digest import code_digest

_OUTPUTS = ".jupyter_cache"
_RUN = ("core", "solvers", "problems", "analysis", "learning", "figures", "explorers", "practice")
_DEPENDS_ON = {_OUTPUTS: _RUN, ".doctrees": (*_RUN, "book")}  # folders of the package


class Cache:
    """The caches in a build folder. Opening them empties those that older code has filled.

    Sphinx takes outputs from jupyter-cache, and runs a page itself if it finds none. That library
    takes a second to import, so an empty file beside it tells which code it already holds.
    """

    def __init__(self, work: Path) -> None:
        self._work = work
        for name, folders in _DEPENDS_ON.items():
            stamp = work / name / code_digest(folders)
            if not stamp.is_file():
                shutil.rmtree(stamp.parent, ignore_errors=True)
                stamp.parent.mkdir(parents=True, exist_ok=True)
                stamp.touch()

    def receipt(self, page: Path) -> Path:
        """Return the file that exists once the outputs of the page's present code are stored."""
        cells = re.findall(r"^```\{code-cell\}.*?^```", page.read_text("utf-8"), re.M | re.S)
        return self._work / _OUTPUTS / hashlib.sha256("".join(cells).encode()).hexdigest()

    def store(self, notebook: NotebookNode, page: Path, seconds: float) -> None:
        """Keep the outputs of a page, with the time that it took to run."""
        from jupyter_cache import get_cache
        from jupyter_cache.base import CacheBundleIn

        bundle = CacheBundleIn(notebook, str(page), data={"execution_seconds": seconds})
        outputs = get_cache(self._work / _OUTPUTS)
        outputs.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
