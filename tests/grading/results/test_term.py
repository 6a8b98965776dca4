"""A term's percentages, against sums done by hand."""

import random

import pytest

from nolcourse.cli import main
from nolcourse.course.errors import CourseError
from nolcourse.grading.adjust import adjust
from nolcourse.grading.results.term import export_term, weigh
from tests.grading.term import table

STUDENTS = [f"student0{n}" for n in range(1, 8)]


def test_a_small_term(term, monkeypatch, capfd):
    """Each assignment is out of 12, a late day costs 1.2, and the weights are 1, 1 and 2."""
    monkeypatch.chdir(term.root)
    right, half = term.tiny.work(), term.tiny.work(root=None)
    assert main(["adjust", "hw02", "student02", "--due", "2021-02-25 12:00"]) == 0
    assert main(["adjust", "hw03", "student03", "--excuse"]) == 0
    handed = {
        "hw01": {"01 02-17-09": right, "02 02-15-09": half, "03 02-15-09": right}
        | {"04 02-15-09": right, "05 02-15-09": half, "06 02-15-09": right},
        "hw02": {"01 02-22-09": right, "02 02-25-09": right, "03 02-22-09": half}
        | {"04 02-22-09": right},
        "hw03": {"01 03-01-09": half, "02 03-05-09": right, "04 03-01-09": half}
        | {"05 03-01-09": right},
    }
    for name, works in handed.items():
        attempts = {f"student{key}-00": work for key, work in works.items()}
        term.grade(name, attempts, roster=term.roster(*STUDENTS))
        for key in works:
            term.mark(f"student{key[:2]}", 2 if works[key] is right else 1, name)
    assert main(["adjust", "hw02", "student04", "--partner", "student05"]) == 0

    capfd.readouterr()
    assert main(["export", "--term"]) == 0
    out, err = capfd.readouterr()
    assert out.splitlines() == [
        "student,hw01,hw02,hw03,percent",
        "student01,80,100,50,70",  # two days late; (80 + 100 + 2 * 50) / 4
        "student02,50,100,0,37.5",  # an extension, then four days late
        "student03,100,50,excused,75",
        "student04,100,100,50,75",
        "student05,50,100,100,87.5",  # student04's partner in hw02
        "student06,100,0,0,25",
        "student07,0,0,0,0",
    ]
    page = term.tiny.records / "reports/term.html"
    assert err.count("\n") == 1 and str(page) in err
    stopped = page.read_text().partition("Who has stopped")[2].partition("Week by week")[0]
    assert [student for student in STUDENTS if student in stopped] == ["student06", "student07"]

    term.change("drop_lowest = 0", "drop_lowest = 1")
    percents = [row["percent"] for row in table(export_term(term.root).text).values()]
    assert percents == ["90", "75", "100", "100", "100", "50", "0"]


def test_all_that_is_unfinished_is_named(term):
    with pytest.raises(CourseError, match="Nothing of the term"):
        export_term(term.root)
    work = term.tiny.work()
    term.change("2021-02-22T", "2999-02-22T")
    spy = term.tiny.work(spare="import ctypes")
    term.grade("hw01", {"a 02-14-10-00": work, "b 02-14-10-00": "{", "c 02-14-10-00": spy})
    term.grade("hw02", {"a 02-14-10-00": work, "d 02-14-10-00": work})
    term.mark("c", 2)
    for name in ("hw01", "hw02"):
        adjust(term.root, name, "d", excuse=True)
    result = export_term(term.root)
    assert result.text.splitlines()[1:] == [
        "a,83.33,83.33,,83.33",
        "b,0,0,,0",
        "c,100,0,,50",
        "d,excused,excused,,",
    ]
    assert result.warnings == [
        "Not graded yet, and so left out for all: hw03.",
        "hw01: a written answer is not marked, and counts 0: a.",
        "hw01: still flagged for review: c.",
        "hw01: unreadable work counts 0: b.",
        "hw02: a written answer is not marked, and counts 0: a.",
        "hw02: missing work counts 0, though it is not yet due: b, c.",
        "No percentage, as nothing is left to count: d.",
        "There is no roster, and these are in only some assignments; the others count 0: b, c.",
    ]
    (term.root / "course.toml").unlink()
    assert export_term(term.root).text.splitlines()[::3] == [
        "student,hw01,hw02,percent",
        "c,100,0,50",
    ]


def test_a_better_mark_never_gives_a_worse_term():
    rng = random.Random(1)
    for _ in range(300):
        weights = {name: rng.choice([0, 1, 1, 2, 5]) for name in "abcd"} | {"e": 1}
        percents = {name: rng.randrange(100) for name in weights}
        drop, raised = rng.randrange(7), rng.choice("abcde")
        before, dropped = weigh(percents, weights, drop)
        after, _ = weigh(percents | {raised: percents[raised] + 9}, weights, drop)
        assert after >= before - 1e-9 and all(weights[name] for name in dropped)
        best = sorted(percents.values())[min(drop, 4) :]
        even, _ = weigh(percents, dict.fromkeys(weights, 1), drop)
        assert even == pytest.approx(sum(best) / len(best))
