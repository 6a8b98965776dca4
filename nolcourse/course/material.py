"""Where the course's own pages and released homework are."""

from pathlib import Path


def material_root() -> Path:
    """Return the folder that holds `chapters/`, `exercises/`, `_config.yml` and `_toc.yml`.

    A wheel carries them inside the package; in a checkout they stand beside it.
    """
    package = Path(__file__).resolve().parent.parent
    packed = package / "_material"
    return packed if packed.is_dir() else package.parent
