"""The wheel that the site offers: the installed package, with the book's own pages and homework.

It is packed here and not by the build backend, which an installed package does not have.
"""

import base64
import csv
import hashlib
import io
import re
import tomllib
import zipfile
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path

from nolcourse.course.edition import edition
from nolcourse.course.errors import CourseError

_PACKAGE = Path(__file__).resolve().parent.parent
_INSTALLED = distribution("nolcourse")
_FORMAT = "Wheel-Version: 1.0\nGenerator: nolcourse\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_SECRET = re.compile(rb"#\s*BEGIN\s+(SOLUTION|HIDDEN\s+TESTS)")

WHEEL = f"nolcourse-{_INSTALLED.version}-py3-none-any.whl"


def wheel(source: Path) -> bytes:
    """Return the wheel for the book in `source`. The same files give the same bytes."""
    contents = {f"nolcourse/{name}": (_PACKAGE / name).read_bytes() for name in _code()}
    for name, data in sorted(edition(source).files.items()):
        contents[f"nolcourse/_material/{name}"] = data
        if name.startswith("exercises/") and _SECRET.search(data):
            raise CourseError(
                f"{name} holds a solution or a hidden test, and the site would publish it. Move "
                "it out of exercises/, and run `nolcourse release`."
            )

    info = f"nolcourse-{_INSTALLED.version}.dist-info"
    texts = {name: _INSTALLED.read_text(name) for name in ("entry_points.txt", "licenses/LICENSE")}
    texts |= {"METADATA": _metadata(), "WHEEL": _FORMAT}
    contents |= {f"{info}/{name}": text.encode() for name, text in texts.items() if text}
    record = io.StringIO()
    rows = [(name, _hash(data), str(len(data))) for name, data in contents.items()]
    csv.writer(record, lineterminator="\n").writerows([*rows, (f"{info}/RECORD", "", "")])
    contents[f"{info}/RECORD"] = record.getvalue().encode()

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in contents.items():
            member = zipfile.ZipInfo(name, (2020, 1, 1, 0, 0, 0))
            member.external_attr = 0o100644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _code() -> Iterator[str]:
    for path in sorted(filter(Path.is_file, _PACKAGE.rglob("*"))):
        name = path.relative_to(_PACKAGE)
        if not any(p.startswith(".") or p in ("__pycache__", "_material") for p in name.parts):
            yield name.as_posix()


def _metadata() -> str:
    """Return the installed metadata, with a clone's requirements, which a pull may have changed."""
    text, clone = _INSTALLED.read_text("METADATA") or "", _PACKAGE.parent / "pyproject.toml"
    if not clone.is_file():
        return text
    project = tomllib.loads(clone.read_text(encoding="utf-8"))["project"]
    needs = list(project["dependencies"])
    for extra, requirements in project["optional-dependencies"].items():
        needs += [f"{r}{' and' if ';' in r else ';'} extra == '{extra}'" for r in requirements]
    head, _, readme = text.partition("\n\n")
    lines = [line for line in head.splitlines() if not line.startswith("Requires-Dist:")]
    return "\n".join([*lines, *(f"Requires-Dist: {need}" for need in needs), "", readme])


def _hash(data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest())
    return f"sha256={digest.decode().rstrip('=')}"
