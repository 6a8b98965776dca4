"""Work that passed `check` on one machine may fail on another, and then its note says so."""

import nbformat
import numpy as np

from nolcourse.grading.grade import grade
from nolcourse.workspace.submit import submit
from tests.tiny import put


def test_failed_work_from_other_versions_names_both(tiny, tmp_path):
    wrong = tiny.work(square="def square(x):\n    return 0")
    path = submit(put(tmp_path, {"tiny.ipynb": wrong}) / "tiny.ipynb", "same", tiny.inbox).path
    here = f"NumPy {np.__version__}"
    stamp = nbformat.read(path, as_version=4).metadata.nolcourse.versions
    assert here in stamp
    other = stamp.replace(here, "NumPy 1.26.4")
    for student, notebook, versions in [
        ("other", wrong, other),
        ("right", tiny.work(), other),
        ("unstamped", wrong, None),
        ("garbled", wrong, "NumPy <b>, Fortran 77"),
    ]:
        notebook.metadata.nolcourse = {"format": 1, "versions": versions}
        tiny.hand_in({student: notebook})
    grade(tiny.root, "hw01", tiny.inbox)
    notes = {student: " ".join(row.values()) for student, row in tiny.rows().items()}
    assert len(notes) == 5
    assert [student for student in notes if "marked with" in notes[student]] == ["other"]
    remark = f"it was checked with NumPy 1.26.4 but marked with {here}"
    assert remark in notes["other"] and remark in tiny.feedback("other")
