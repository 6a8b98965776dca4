"""A class is marked in Chromium by keyboard alone, and what the pages save is taken in."""

import copy
import json
import re
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from nbformat.v4 import new_markdown_cell
from nbgrader.api import Gradebook
from playwright.sync_api import expect

from nolcourse.cli import main
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.adjust import adjust
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.by_hand.page import write_page
from nolcourse.grading.by_hand.questions import questions_of, split_rubric
from nolcourse.grading.by_hand.taking import take
from nolcourse.grading.grade import grade
from nolcourse.grading.release import release
from nolcourse.grading.results.export import export
from nolcourse.grading.results.publish import refresh
from tests.grading.results.test_typesetting import DOT
from tests.tiny import ROOT, Tiny, cell, put, solution

MODEL = "It is Newton's.\n\n**Rubric.**\n\n- names $x_k$ (0.5 points);\n- says why (1.5 points)."
HOSTILE = "</template><script>document.title = 'ran'</script><img src=x onerror=alert(1)>"
ANSWERS = {
    "student01": r"Answer one: $e_{k+1} \approx e_k^2$.",
    "student02": f"Answer two: ![](data:image/png;base64,{DOT})",
    "student03": f"Answer three: {HOSTILE}",
    "student04": "Answer four.",
    "student05": "Answer five.",
    "student06": None,
}


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    tiny, source = Tiny(tmp_path_factory.mktemp("marking")), solution()
    cell(source, "why").source = MODEL
    put(tiny.source.parent, {"tiny.ipynb": source})
    grade(tiny.root, "hw01", tiny.hand_in({s: tiny.work(why=a) for s, a in ANSWERS.items()}))
    return tiny


@pytest.fixture
def course(graded, tmp_path):
    tiny = copy.copy(graded)
    tiny.root, tiny.inbox = shutil.copytree(graded.root, tmp_path / "course"), tmp_path / "late"
    tiny.records = tiny.root / "records"
    return tiny


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def saved(page, path):
    with page.expect_download() as download:
        page.keyboard.press("s")
    download.value.save_as(path)
    return path


def manual_scores(course):
    return [row["manual_score"] for row in course.rows().values()]


def test_a_class_is_marked_by_keyboard_in_two_shares(course, browser, tmp_path, monkeypatch):
    keys = {"one": "1 2", "two": "2 1 2", "three": "0", "four": "1 m 1 , 2 5 Escape", "five": "a"}
    monkeypatch.chdir(course.root)
    files, seen, events = [], [], []
    for part, size in ((1, 3), (2, 2)):
        path = tmp_path / f"{part}.html"
        assert main(["mark", "hw01", "--share", f"{part}/2", "--out", str(path)]) == 0
        assert "student0" not in path.read_text(encoding="utf-8")
        context = browser.new_context(color_scheme="dark" if part == 2 else "light")
        context.on("request", lambda r: r.url[:4] in ("file", "data") or events.append(r.url))
        context.on("weberror", events.append)
        (page := context.new_page()).goto(path.as_uri())
        assert "Why is the rule so fast?" in page.inner_text("#reference")
        assert "It is Newton's." in page.inner_text("#reference")
        for number in range(size):
            text = page.inner_text("#answer")
            seen.append(word := re.match(r"Answer (\w+)", text)[1])
            assert (HOSTILE in text) == (word == "three") and page.title() != "ran"
            assert page.locator("#answer math").count() == (word == "one")
            assert page.locator("#answer img").count() == (word == "two")
            press(page, keys[word])
            assert page.inner_text("#caution") == "The lines add up to 0.5." * (word == "four")
            if number == 0:
                page.keyboard.press("c")
                page.keyboard.type(r"See $\kappa$ <i>again.")
            elif number == 1:
                page.keyboard.press("q")
                page.reload()
                assert page.inner_text("#place") == f"Answer 2 of {size}"
                page.close()
                (page := context.new_page()).goto(path.as_uri())
                assert page.inner_text("#progress") == f"2 of {size} marked"
                assert [found["id"] for found in Axe().run(page).response["violations"]] == []
            page.keyboard.press("Enter")
        files.append(str(saved(page, tmp_path / f"{part}.json")))
        context.close()
    assert sorted(seen) == sorted(keys) and events == []
    assert main(["mark", "hw01", "--take", *files]) == 0
    assert manual_scores(course) == ["2", "0.5", "0", "1.25", "2", "0"]
    comments = sum("<mi>κ</mi>" in course.feedback(student) for student in ANSWERS)
    assert comments == 4
    assert re.findall('aria-label="(.*?arned)"', course.feedback("student02")) == [
        "Earned",
        "Not earned",
    ]
    assert "add up to 0.5, and your marker gave 1.25" in course.feedback("student04")
    before = (course.records / "gradebook.db").read_bytes()
    again = take(course.root, "hw01", [tmp_path / "1.json", tmp_path / "2.json"])
    assert (again.new, again.unchanged, again.refusals) == (0, 5, [])
    assert (course.records / "gradebook.db").read_bytes() == before


def test_without_a_rubric_there_is_a_box_and_a_task_shows_all_the_work(tiny, browser, tmp_path):
    flags = {"grade_id": "style", "schema_version": 3, "points": 3, "task": True, "locked": True}
    flags |= {"grade": False, "solution": False}
    text = (
        "## Style\n=== BEGIN MARK SCHEME ===\n- names: 1 point\n- layout\n=== END MARK SCHEME ==="
    )
    source = solution()
    source.cells.append(new_markdown_cell(text, metadata={"nbgrader": flags}))
    put(tiny.source.parent, {"tiny.ipynb": source})
    release(tiny.root)
    grade(tiny.root, "hw01", tiny.hand_in({"student01": tiny.work()}))
    written = write_page(tiny.root, "hw01")
    assert "why gets a plain box" in str(written)
    (page := browser.new_page()).goto(written.path.as_uri())
    press(page, "1 x Enter")
    assert page.inner_text("#caution") == "Type a number from 0 to 2."
    press(page, "Backspace 4")
    assert page.inner_text("#caution") == "14 is above the maximum of 2."
    press(page, "Enter 2")
    assert "return x * x" in page.inner_text("#answer") and page.input_value("#score") == "2"
    result = take(tiny.root, "hw01", [saved(page, tmp_path / "marks.json")])
    page.close()
    assert "above the maximum of 2" in str(result) and manual_scores(tiny) == ["16"]
    assert "why has 14 of 2 points" in tiny.rows()["student01"]["note"]


def test_all_of_a_long_answer_with_a_wide_formula_can_be_read(course, browser):
    text = "$$" + "x + " * 16 + "y$$\n\n" + "A line.\n\n" * 30 + "The end."
    grade(course.root, "hw01", course.hand_in({"student07": course.work(why=text)}))
    (page := browser.new_page()).goto(write_page(course.root, "hw01").path.as_uri())
    for _ in range(5):
        press(page, "Shift" if "The end." in page.inner_text("#answer") else "Enter")
    expect(page.locator("#answer mi", has_text="y")).to_be_in_viewport(ratio=1)
    expect(page.get_by_text("The end.")).not_to_be_in_viewport()
    press(page, "ArrowDown " * 8)
    expect(page.get_by_text("The end.")).to_be_in_viewport()
    page.close()


def facts_of(course, share="1/1"):
    page = write_page(course.root, "hw01", share=share).path.read_text(encoding="utf-8")
    facts = json.loads(re.search(r'id="facts"[^>]*>(.*?)</script>', page)[1])
    words = re.findall(r'class="answer">.*?Answer (\w+)', page, re.S)
    return facts | {"answers": dict(zip(words, facts["answers"], strict=True))}


def marks_file(course, facts, by, time=1, comment="", **scores):
    """Write what a page would save."""
    marks = [
        facts["answers"][word]
        | {"score": score, "comment": comment, "lines": [0], "by": by, "time": time}
        | {"seen": facts["answers"][word]["given"]}
        for word, score in scores.items()
    ]
    name = f"{by}{time}.json"
    return put(course.root, {name: facts | {"nolcourse-marks": 1, "marks": marks}}) / name


def in_formgrader(course, student, **values):
    with Gradebook(f"sqlite:///{course.records / 'gradebook.db'}", "nolcourse") as book:
        entry = book.find_grade("why", "tiny", "hw01", student)
        held = entry.manual_score, entry.needs_manual_grade
        for key, value in values.items():
            setattr(entry, key, value)
        book.db.commit()
    return held


def test_two_marks_for_one_answer_are_named_and_the_rest_is_taken(course):
    facts = facts_of(course)
    first = marks_file(course, facts, "a", comment="Good.", one=1, two=1, three=1)
    second = marks_file(course, facts, "b", comment="Fine.", one=2, two=1, four=2)
    for _ in range(2):
        (refusal,) = take(course.root, "hw01", [first, second]).refusals
        assert re.fullmatch("student01, why: .* 1 in .*a1.json and 2 in .*b1.json", refusal)
        assert manual_scores(course) == ["", "1", "1", "2", "", "0"]
        assert [course.feedback("student02").count(word) for word in ("Good.", "Fine.")] == [1, 1]
    take(course.root, "hw01", [first])
    (refusal,) = take(course.root, "hw01", [second]).refusals
    assert refusal.startswith("student01") and manual_scores(course)[0] == "1"
    settled = take(course.root, "hw01", [marks_file(course, facts_of(course), "c", one=1.5)])
    assert "student01, why: its marker changed 1 to 1.5" in str(settled)


def test_a_markers_later_file_stands_whichever_comes_last(course):
    facts = facts_of(course)
    early, late = (marks_file(course, facts, "a", time, one=time) for time in (1, 2))
    for path, score in ((early, "1"), (late, "2"), (early, "2"), (late, "2")):
        take(course.root, "hw01", [path])
        assert manual_scores(course)[0] == score


def test_a_comment_without_a_mark_gives_no_lines_and_removes_none(course):
    facts = facts_of(course)
    bare = marks_file(course, facts, "b", comment="Hm.", one=None, two=None)
    for path in (marks_file(course, facts, "a", one=0.5), bare, bare):
        result = take(course.root, "hw01", [path])
    assert (result.new, manual_scores(course)[:2]) == (0, ["0.5", ""])
    pages = [course.feedback(student) for student in ("student01", "student02")]
    assert [(page.count("Hm."), "Not earned" in page) for page in pages] == [(1, True), (1, False)]


def test_a_partner_sees_the_lines_too(course):
    adjust(course.root, "hw01", "student06", partner="student01")
    take(course.root, "hw01", [marks_file(course, facts_of(course), "a", one=0.5)])
    assert "Not earned" in course.feedback("student06")


def test_the_formgrader_works_on_the_same_marks(course):
    path = marks_file(course, facts_of(course), "a", one=0.5, two=0.5)
    in_formgrader(course, "student01", manual_score=2)
    assert "differs from 2 in the gradebook" in take(course.root, "hw01", [path]).refusals[0]
    assert "Not earned" in course.feedback("student02")
    assert in_formgrader(course, "student02", manual_score=1, extra_credit=10) == (0.5, False)
    take(course.root, "hw01", [path])
    assert manual_scores(course)[:2] == ["2", "11"]
    assert "Not earned" not in course.feedback("student02")
    warning = "why has 11 of 2 points, above the maximum"
    assert warning in refresh(course.root, "hw01").report.read_text(encoding="utf-8")
    for form in ("csv", "canvas"):
        assert f"student02, hw01: {warning}." in export(course.root, "hw01", form).warnings


def test_late_work_reshuffles_nothing_and_a_changed_answer_keeps_no_mark(course):
    before = [[*facts_of(course, f"{n}/3")["answers"]] for n in (1, 2, 3)]
    path = marks_file(course, facts_of(course), "a", four=1, five=2)
    work = {"student00": "Answer late.", "student04": "Answer four, rewritten."}
    grade(course.root, "hw01", course.hand_in({s: course.work(why=a) for s, a in work.items()}))
    after = [[*facts_of(course, f"{n}/3")["answers"]] for n in (1, 2, 3)]
    assert after == [before[0], before[1], [*before[2], "late"]]
    (refusal,) = take(course.root, "hw01", [path]).refusals
    assert refusal.startswith("student04") and "has since changed" in refusal
    assert manual_scores(course)[4:6] == ["", "2"]


def test_a_page_without_answers_asks_nobody_to_mark(course):
    assert "--take" in str(write_page(course.root, "hw01", share="5/6"))
    said = str(write_page(course.root, "hw01", share="6/6"))
    assert "no answers" in said and "--take" not in said


def test_a_file_that_does_not_belong_is_named(course):
    facts = facts_of(course)
    good = marks_file(course, facts, "a", one=1)
    other = marks_file(course, facts | {"assignment": "hw02"}, "b", two=1)
    negative = marks_file(course, facts, "c", three=-1)
    page = course.records / "marking/hw01.html"
    given = [other, negative, page, page.parent, page.with_name("absent.json"), good]
    refusals = take(course.root, "hw01", given).refusals
    causes = ["b1.json holds marks for hw02", "c1.json is damaged", "press S", "cannot be read"]
    causes.append("absent.json is not there: the page saves it with your downloads")
    assert all(cause in refusal for cause, refusal in zip(causes, refusals, strict=True))
    assert manual_scores(course)[:3] == ["1", "", ""]
    with pytest.raises(CourseError, match="Nothing was taken in"):
        take(course.root, "hw01", [other])
    for share in ("0/2", "3/2", "2"):
        with pytest.raises(CourseError, match="Write 2/3"):
            write_page(course.root, "hw01", share=share)


@pytest.mark.parametrize("name", Course(ROOT).assignments())
def test_each_homework_has_its_question_its_model_answer_and_its_lines(name):
    (question,) = questions_of(Assignment.load(Course(ROOT), name))
    assert [worth for _, worth in question.lines] == [1] * 4
    assert question.asked[0].text.startswith("## Written answer")
    assert "Rubric" not in question.model[0].text and "Model answer" in question.model[0].text


@pytest.mark.parametrize(
    ("rubric", "lines"),
    [
        ("### Marking scheme\n1. a\n2. b\n   and c", [("a", 2), ("b and c", 2)]),
        ("Rubric:\n* 3 points for a\n* 1 pt: b", [("a", 3), ("b", 1)]),
        ("**Rubric**\n- a [2,5 marks]\n- [1.5] b", [("a", 2.5), ("b", 1.5)]),
        ("Rubric. Two points each:\n- a\n- plots 3 points", [("a", 2), ("plots 3 points", 2)]),
        ("Rubric. Two points each, for any two of:\n- a\n- b\n- c", []),
        ("Rubric\n- a (4 points)\n- b", []),
        ("Rubric: use your judgement.", []),
        ("- a list\n- that is no rubric", []),
    ],
)
def test_a_rubric_has_lines_only_if_they_add_up(rubric, lines):
    text = f"The answer.\n\n{rubric}"
    assert split_rubric(text, 4) == ("The answer." if lines else text, lines)
