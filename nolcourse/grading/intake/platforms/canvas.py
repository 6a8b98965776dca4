"""Canvas: `lastfirst[_LATE]_userid_attachmentid_file`, and the export of its gradebook."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import v4

from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender, fold
from nolcourse.grading.intake.platform import Column, Columns, Handed, Platform, Table

_FILE = re.compile(r"([^_]*|[^_\d]+(?:_[^_\d]+)*?)_((?i:late)_)?(\d+)_(\d{1,18})_.+")
_ANONYMOUS = re.compile(r"((?i:late)_)?anon_((?i:late)_)?([A-Za-z\d]{5})_(\d{1,18})_.+")
_PEOPLE = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]
_ITEM = r"(.+) \(\d+\)"
# It finds the students' columns by their place, and these are in its order.
_READ_BACK = "student lastname firstname id sisuserid sisloginid integrationid rootaccount section"
_SHOW = """from html import escape
from pathlib import Path

from IPython.display import display

page = {page!r}
Path({name!r}).write_text(page, encoding="utf-8")
frame = f'<iframe sandbox title="Feedback" width="100%" height="900" srcdoc="{{escape(page)}}">'
display({{"text/html": frame + "</iframe>"}}, raw=True)"""


class Canvas(Platform):
    name = "canvas"
    upload = "the assignment's page > Re-Upload Submissions"
    prefix = r".*?_\d+_\d+_"
    numbered = True
    full_names = False

    def recognises(self, names: set[str]) -> bool:
        found = [m for name in names if (m := _ANONYMOUS.fullmatch(name) or _FILE.fullmatch(name))]
        is_zip = any(match[0].lower().endswith(".zip") for match in found)
        return len({match[3] for match in found}) > 1 or is_zip

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        found = {}
        for file in files:
            if match := _ANONYMOUS.fullmatch(file.parts[0]):
                handed = Handed(file, sequence=int(match[4]), late=bool(match[1] or match[2]))
                yield Sender(self.name, match[3], anonymous=True), handed
            elif match := _FILE.fullmatch(file.parts[0]):
                found[file] = match
        # A date in a name, shared by students, is no user id.
        owners = Counter(user for user, _ in {(m[3], m[1].casefold()) for m in found.values()})
        for file, match in found.items():
            is_upload = len(file.parts) == 1 or match[0].lower().endswith(".zip")
            if is_upload and owners[match[3]] == 1:
                handed = Handed(file, sequence=int(match[4]), late=bool(match[2]))
                yield Sender(self.name, match[3], match[1]), handed

    def roster_columns(self, header: list[str], body: Table, known: Columns) -> Columns:
        headings = [fold(heading) for heading in header]
        starts = (["student", "id", "section"], ["lastname", "firstname", "id", "section"])
        is_ours = "sisloginid" in headings or any(headings[: len(s)] == s for s in starts)
        is_ours = is_ours or bool(_possible(body))
        return {"canvas": headings.index("id")} if is_ours and "id" in headings else {}

    def identify(self, student: Member) -> list[str]:
        cells = [student.ids.get(kind, "") for kind in ("canvas", "sis", "username")]
        cells = cells if any(cells) else ["", student.id, ""]
        section = student.ids.get("section", "")
        return [student.name or student.id or cells[0], *cells, section] if any(cells) else []

    def new_sheet(self, worth: dict[str, str], body: Table) -> Table:
        return [[*_PEOPLE, *worth], ["Points Possible", "", "", "", "", *worth.values()], *body]

    def find_column(self, table: Table, body: Table, item: str, path: Path) -> Column:
        header, possible = table[0], _possible(table)
        column = self._titled(header, _ITEM, item, path)
        first = next(i for i, heading in enumerate(header) if re.fullmatch(_ITEM, heading))
        order = [fold(heading) for heading in header]
        people = [order.index(heading) for heading in _READ_BACK.split() if heading in order]
        if people == sorted(people) and max(people, default=0) < first:
            people = list(range(order.index("section") + 1 if "section" in order else first))
        names = [i for i in people if i == people[0] or order[i] == "firstname"]
        return Column(column, possible[column] if possible else "", [*people, column], names, "EX")

    def returned(self, sender: Sender, file: str, name: str, page: str) -> tuple[str, bytes] | None:
        """Canvas gives what is returned the name of what was handed in, so it must be of a kind."""
        upload = file.partition("/")[0]
        if upload.lower().endswith(".zip"):
            stream = io.BytesIO()
            with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(name, page)
            return upload, stream.getvalue()
        return (upload, _as_notebook(name, page)) if upload.lower().endswith(".ipynb") else None


def _possible(table: Table) -> list[str]:
    """Return the row that gives each assignment's maximum, if there is one."""
    return next((row for row in table if "pointspossible" in map(fold, row)), [])


def _as_notebook(name: str, page: str) -> bytes:
    """Return a notebook that shows the page's content on opening, and the whole page when run."""
    main = re.search(r"(?s)<main>(.*)</main>", page)
    shown = v4.new_output("display_data", {"text/html": main[1] if main else page})
    lead = (
        "This is your feedback, not your work: keep it in a folder of its own. Run the next cell "
        f"to see it in its full layout, with formulas, and to save it as `{name}`."
    )
    hidden = {"jupyter": {"source_hidden": True}}
    cells = [
        v4.new_markdown_cell(lead),
        v4.new_code_cell(_SHOW.format(page=page, name=name), outputs=[shown], metadata=hidden),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})).encode()
