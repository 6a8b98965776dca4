"""Where the installed MathJax is, for the pages that must work without a network."""

from importlib.util import find_spec
from pathlib import Path


def mathjax_folder() -> Path:
    """Return the folder that holds MathJax's scripts and fonts."""
    spec = find_spec("mathjax")
    if spec is None or not spec.submodule_search_locations:
        raise ModuleNotFoundError(name="django-static-mathjax")
    return Path(spec.submodule_search_locations[0], "static/mathjax/es5")
