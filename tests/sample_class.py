"""Make a small class from the bank of answers, and grade it: `python -m tests.sample_class DIR`.

Everything goes into a scratch course under DIR, apart from any real records.
"""

import argparse
import json
import random
import shutil
import sys
import zipfile
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.grading.grade import grade
from nolcourse.grading.release import release
from nolcourse.grading.results.rows import number
from tests.homework.bank import ROOT, load

ASSIGNMENT = "hw03"
MARKER = ".sample-class"
WRITTEN = "The error falls by about (κ − 1)/(κ + 1) a step; with momentum, κ gives way to √κ."


def scratch_course(folder, assignment=ASSIGNMENT):
    """Make a course in `folder` with one of the real assignments, and return the folder."""
    shutil.copytree(ROOT / "solutions" / assignment, folder / "solutions" / assignment)
    shutil.copy(ROOT / "nbgrader_config.py", folder)
    release(folder)
    return folder


def sample_notebook(homework, rng):
    """Return the work of a student who is mostly right, and now and then wrong or unfinished."""
    skill, answers = rng.uniform(0.45, 1), {}
    for name, task in homework.tasks.items():
        if rng.random() < skill:
            answers[name] = rng.choice([task.solution, *task.right])
        elif task.wrong and rng.random() < 0.85:
            answers[name] = rng.choice(task.wrong[:4]).source
    return homework.filled(answers | ({"written": WRITTEN} if rng.random() < 0.9 else {}))


def write_download(folder, size=16):
    """Write a zip with a folder for each student, and a roster. Return the paths of both."""
    homework, rng = load(ASSIGNMENT), random.Random(3)
    name, first = homework.released_path.name, next(iter(homework.tasks))
    work = [sample_notebook(homework, rng) for _ in range(size)]
    work[0], work[1] = (
        homework.filled(homework.solutions() | {"written": WRITTEN}),
        homework.filled({}),
    )
    work[3] = homework.filled(homework.solutions() | {first: homework.tasks[first].delegating[0]})
    for cell in work[4].cells:
        cell.metadata = {}
    work[5] = homework.filled(homework.solutions() | {first: "hw03.gradient_descent = print"})
    files = {f"student{n + 1:02}/{name}": json.dumps(notebook) for n, notebook in enumerate(work)}
    files["student03/homework (1).ipynb"] = files[f"student03/{name}"]
    files[f"student03/{name}"] = json.dumps(homework.filled({}))
    files[f"student07/{name}"] = files[f"student07/{name}"][:5000]
    with zipfile.ZipFile(folder / "submissions.zip", "w") as archive:
        for path, text in files.items():
            archive.writestr(path, text)
    students = [f"student{n + 1:02},Student {n + 1:02}" for n in range(size + 1)]
    (folder / "roster.csv").write_text("\n".join(["id,name", *students, ""]), encoding="utf-8")
    return folder / "submissions.zip", folder / "roster.csv"


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("directory", type=Path, metavar="DIR")
    folder = parser.parse_args(argv).directory / "course"
    if (folder / MARKER).exists():
        shutil.rmtree(folder)
    elif folder.exists():
        raise CourseError(f"{folder} exists, and is not the sample class. Choose another folder.")
    folder.mkdir(parents=True)
    (folder / MARKER).touch()
    download, roster = write_download(scratch_course(folder))
    result = grade(folder, ASSIGNMENT, download, roster=roster)
    print(f"The sample class, {ASSIGNMENT}:\n\n{'student':<11}{'points':>8}  {'status':<12}note")
    for row in result.published.rows:
        points = f"{number(row.auto_score)}/{number(row.auto_max)}" if row.marks else ""
        print(f"{row.record.student:<11}{points:>8}  {row.status:<12}{row.note}".rstrip())
    print("\nThe answers come word for word from a small bank, so many resemble one another.")
    print(f"The class report is at {result.published.report}")
    print(f"Each student's feedback is under {result.published.feedback}")
    return result


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="replace")
    try:
        main()
    except CourseError as error:
        sys.exit(str(error))
