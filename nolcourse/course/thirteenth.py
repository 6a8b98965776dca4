"""Our hw13 gives way to an instructor's own: the first guide had that name in its example."""

from collections.abc import Mapping
from pathlib import Path

OURS = "exercises/hw13/rates-and-sparsity.ipynb"


def is_displaced(files: Mapping[str, bytes]) -> bool:
    """Tell whether a course's files, by their paths from its top, hold another hw13."""
    return any(
        name.endswith(".ipynb") and Path(name).parent == Path(OURS).parent and _is_another(content)
        for name, content in files.items()
        if name != OURS
    )


def gives_way(notebook: Path) -> bool:
    """Tell whether this is our hw13, in a folder that holds another assignment."""
    if notebook.absolute().parts[-2:] != Path(OURS).parts[-2:]:
        return False
    beside = (path for path in notebook.parent.glob("[!.]*.ipynb") if path != notebook)
    return any(path.is_file() and _is_another(path.read_bytes()) for path in beside)


def notebooks_in(folder: Path) -> list[Path]:
    """Return the notebooks in an assignment's folder, but for one that gives way."""
    return [path for path in sorted(folder.glob("[!.]*.ipynb")) if not gives_way(path)]


def _is_another(content: bytes) -> bool:
    """A scratch notebook has no graded cells, and a copy of ours imports our checks."""
    return b'"grade_id"' in content and b"rates_and_sparsity" not in content
