"""The pages and homework of one course: what the site, the wheel and `start` hand out."""

import json
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from nolcourse.course import schedule
from nolcourse.course.atomic import write_atomically
from nolcourse.course.material import material_root
from nolcourse.course.settings import FILE, Settings, page_name, read_settings
from nolcourse.course.thirteenth import OURS, is_displaced

_HOME, _HOMEWORK = "chapters/index.md", "chapters/reference/homework.md"
_ALWAYS = (_HOME, "chapters/appendices/", "chapters/reference/")
# Code and formulas come first, so that nothing in them is taken for a link.
_LINK = re.compile(
    r"^```.*?^```|`[^`\n]*`|\$\$.*?\$\$|\$[^$]*\$"
    r"|\[(?P<words>(?:[^\[\]$]|\$[^$]*\$|\[[^\[\]]*\])*)\]"
    r"\((?P<path>[^():#\s]+)(?:#[^()\s]*)?\)",
    re.M | re.S,
)


@dataclass
class Edition:
    """The files of a course, by their paths from its top."""

    files: dict[str, bytes]
    notices: list[str] = field(default_factory=list)  # what leans on something that is left out

    def write(self, folder: Path) -> None:
        """Make `folder` hold these files and no other. An unchanged file keeps its date."""
        for path in [path for path in folder.rglob("*") if path.is_file()]:
            if path.relative_to(folder).as_posix() not in self.files:
                path.unlink()
        for name, content in self.files.items():
            write_atomically(folder / name, content)


def course_root() -> Path:
    """Return the instructor's course if this is its folder, or else the package's own."""
    here = Path.cwd()
    is_course = (here / "_toc.yml").is_file() or all(
        (here / n).exists() for n in (FILE, "solutions")
    )
    return here if is_course else material_root()


def edition(root: Path) -> Edition:
    """Return `chapters/`, `exercises/`, `_config.yml`, `_toc.yml` and any `course.toml`.

    The edition of an edition is the same, so the course in a wheel can be handed out again.
    """
    settings = read_settings(root)
    book = root if (root / "chapters").is_dir() else material_root()
    paths = {name: book / name for name in ("_config.yml", "_toc.yml", *_under(book, "chapters"))}
    paths |= {name: root / name for name in (FILE, *_under(root, "exercises"))}
    result = Edition({name: path.read_bytes() for name, path in paths.items() if path.is_file()})
    if is_displaced(result.files):
        withdraw(result.files, {OURS})
    if settings.weeks:
        _choose(result, settings)
    if settings.title:
        _entitle(result.files, settings.title)
    return result


def withdraw(files: dict[str, bytes], absent: set[str]) -> None:
    """Take files out, and with each homework its section on the homework page."""
    for name in absent:
        files.pop(name, None)
    if _HOMEWORK in files:
        sections = re.split(r"^(?=##+ )", files[_HOMEWORK].decode(), flags=re.M)
        unset = {name for name in absent if name.startswith("exercises/")}
        kept = [text for text in sections if not unset & _targets(text, _HOMEWORK)]
        files[_HOMEWORK] = "".join(kept).encode()


def _under(root: Path, folder: str) -> Iterator[str]:
    for path in sorted((root / folder).rglob("*")):
        relative = path.relative_to(root)
        if not any(part.startswith((".", "__")) for part in relative.parts):
            yield relative.as_posix()


def _choose(edition: Edition, settings: Settings) -> None:
    """Leave out what no week has, with every link to it, and add the schedule."""
    files = edition.files
    pages = {page for week in settings.weeks for page in week.pages}

    def is_chosen(name: str) -> bool:
        if name.startswith("exercises/"):
            return settings.week_of(name.split("/")[1]) is not None
        is_page = name.startswith("chapters/") and name.endswith(".md")
        return not is_page or name.startswith(_ALWAYS) or page_name(Path(name)) in pages

    absent = {name for name in files if not is_chosen(name)}
    withdraw(files, absent)
    edition.notices += _unread(files, settings)
    for name in [name for name in files if name.endswith((".md", ".ipynb"))]:
        lacking = sorted(page_name(Path(page)) for page in _linked(files, name) & absent)
        if lacking and name.endswith(".md") and not name.startswith(_ALWAYS):
            left_out = ", ".join(lacking)
            edition.notices.append(f"Page {page_name(Path(name))} refers to {left_out}, left out.")
        if lacking:
            files[name] = _without_links(files[name], name, absent)
    files |= schedule.files(settings, files)
    contents = yaml.safe_load(files["_toc.yml"])
    _prune(contents, absent | {schedule.PAGE})
    first = contents["parts"][0] if contents.get("parts") else contents
    if first.get("caption"):
        contents["parts"].insert(0, first := {})
    first.setdefault("chapters", []).insert(0, {"file": schedule.PAGE.removesuffix(".md")})
    files["_toc.yml"] = yaml.safe_dump(contents, sort_keys=False, allow_unicode=True).encode()


def _unread(files: dict[str, bytes], settings: Settings) -> Iterator[str]:
    """Name each homework that asks for pages which no week has had by then."""
    for week in settings.weeks:
        read = {page for each in settings.weeks if each.date <= week.date for page in each.pages}
        notebooks = [n for n in files if re.fullmatch(rf"exercises/{week.homework}/[^/]*ipynb", n)]
        linked = {page for name in notebooks for page in _linked(files, name)}
        needed = {p for p in linked if p.startswith("chapters/") and not p.startswith(_ALWAYS)}
        if unread := sorted({page_name(Path(page)) for page in needed} - read):
            yield f"{week.homework} needs {', '.join(unread)}, which no week has had by then."


def _linked(files: dict[str, bytes], name: str) -> set[str]:
    """Return the files to which a page or a notebook links."""
    if name.endswith(".md"):
        return _targets(files[name].decode(), name)
    cells = _prose_cells(json.loads(files[name]))
    return {target for cell in cells for target in _targets("".join(cell["source"]), name)}


def _targets(text: str, name: str) -> set[str]:
    return {_target(link, name) for link in _LINK.finditer(text) if link["path"]}


def _target(link: re.Match[str], name: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), link["path"]))


def _without_links(content: bytes, name: str, absent: set[str]) -> bytes:
    def plain(link: re.Match[str]) -> str:
        return link["words"] if link["path"] and _target(link, name) in absent else link[0]

    if name.endswith(".md"):
        return _LINK.sub(plain, content.decode()).encode()
    notebook = json.loads(content)
    for cell in _prose_cells(notebook):
        cell["source"] = _LINK.sub(plain, "".join(cell["source"])).splitlines(keepends=True)
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def _prose_cells(notebook: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the text that may be changed: nbgrader holds a checksum of each cell of its own."""
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "markdown"]
    return [cell for cell in cells if "checksum" not in cell["metadata"].get("nbgrader", {})]


def _prune(entry: dict[str, Any], absent: set[str]) -> list[dict[str, Any]]:
    """Take absent pages out of an entry of the contents, and return what stands in its place."""
    below = []
    for key in [key for key in ("parts", "chapters", "sections") if key in entry]:
        below += (kept := [each for child in entry.pop(key) for each in _prune(child, absent)])
        entry |= {key: kept} if kept else {}
    if "file" in entry:
        return below if f"{entry['file'].removesuffix('.md')}.md" in absent else [entry]
    return [entry] if below or "url" in entry or "glob" in entry else []


def _entitle(files: dict[str, bytes], title: str) -> None:
    config = yaml.safe_load(files["_config.yml"]) | {"title": title}
    files["_config.yml"] = yaml.safe_dump(config, sort_keys=False, allow_unicode=True).encode()
    if _HOME in files:
        heading = f"# {schedule.as_text(title)}"
        home = re.sub(r"^# .*", lambda _: heading, files[_HOME].decode(), count=1, flags=re.M)
        files[_HOME] = home.encode()
