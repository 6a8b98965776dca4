"""The tiny course as a term of three like assignments, with work that comes from Blackboard."""

import csv
import io
import shutil

from nbgrader.api import Gradebook

from nolcourse.grading.grade import grade
from nolcourse.grading.release import release
from nolcourse.grading.results.export import export
from tests.tiny import put

SETTINGS = """title = "Optimisation 2B"
timezone = "Europe/Amsterdam"
drop_lowest = 0

[late]
grace_minutes = 15
per_day = 0.1
days = 3

[[week]]
date = 2021-02-08
homework = "hw01"
due = 2021-02-15T23:59:00

[[week]]
date = 2021-02-15
homework = "hw02"
due = 2021-02-22T23:59:00

[[week]]
date = 2021-02-22
homework = "hw03"
due = 2021-03-01T23:59:00
weight = 2
"""


def table(text):
    return {row["student"]: row for row in csv.DictReader(io.StringIO(text))}


class Term:
    def __init__(self, tiny):
        self.tiny, self.root, self.downloads = tiny, tiny.root, 0
        for step in ("solutions", "exercises"):
            shutil.rmtree(self.root / step / "hw02")
        for name in ("hw02", "hw03"):
            shutil.copytree(tiny.source.parent, self.root / "solutions" / name)
        release(self.root)
        put(self.root, {"course.toml": SETTINGS})

    def change(self, old, new):
        text = (self.root / "course.toml").read_text()
        assert old in text
        put(self.root, {"course.toml": text.replace(old, new)})

    def roster(self, *students):
        return put(self.root.parent, {"roster.csv": "\n".join(["id", *students])}) / "roster.csv"

    def grade(self, name, attempts, **options):
        """Grade a new download. `attempts` are by "student MM-DD-HH-MM", or by a file's name."""
        self.downloads += 1
        files = {
            "{}_{}_attempt_2021-{}-00_x.ipynb".format(name, *key.split())
            if " " in key
            else key: work
            for key, work in attempts.items()
        }
        folder = put(self.root.parent / f"download{self.downloads}", files)
        return grade(self.root, name, folder, **options)

    def gradebook(self):
        return Gradebook(f"sqlite:///{self.tiny.records / 'gradebook.db'}", "nolcourse")

    def mark(self, student, score, name="hw01", cell="why"):
        with self.gradebook() as book:
            book.find_grade(cell, "tiny", name, student).manual_score = score
            book.db.commit()

    def row(self, student, name="hw01"):
        return table(export(self.root, name).text)[student]

    def points(self, student, name="hw01"):
        row = self.row(student, name)
        return tuple(row[column] for column in ("auto_score", "manual_score", "penalty", "total"))
