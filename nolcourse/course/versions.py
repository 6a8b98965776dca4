"""The versions on which a mark can depend: `submit` stamps them, and marking compares them."""

import platform
import re
from functools import cache
from importlib.metadata import version

_LIBRARIES = ("NumPy", "SciPy", "nolcourse")


@cache
def versions() -> str:
    """Return those of this machine, as in "Python 3.11.7, NumPy 2.4.1, ..."."""
    libraries = [f"{name} {version(name)}" for name in _LIBRARIES]
    return ", ".join([f"Python {platform.python_version()}", *libraries])


def differences(stamped: str) -> list[str]:
    """Return a remark if a stamp names other versions than this machine's, and else none."""
    theirs, ours = (
        dict(re.findall(r"(\w+) (\d[\w.+]{0,30})", text)) for text in (stamped, versions())
    )
    names = [name for name in ours if theirs.get(name, ours[name]) != ours[name]]
    there, here = (", ".join(f"{name} {side[name]}" for name in names) for side in (theirs, ours))
    return [f"it was checked with {there} but marked with {here}"] if names else []
