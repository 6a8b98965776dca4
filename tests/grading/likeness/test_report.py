"""Likeness in a graded class: where it is told, and where it never is."""

import pytest

from nolcourse.cli import main
from nolcourse.grading.grade import grade
from nolcourse.grading.results.export import export

STORY = """I pictured a rectangle of area a whose sides get averaged until it looks square. Each
round squares the relative error, give or take a half, so correct digits double: my screen showed
1, 3, 6 and then 12 of them. </pre><script>document.title = 'ran'</script> <img src=x> Bisection,
which my grandmother taught me, only gains one binary place whenever you halve the bracket."""


@pytest.fixture
def graded(tiny, shared_runners):
    copy = tiny.work(why=STORY)
    other = tiny.work(why="Here is my own view. " + STORY.replace("grandmother", "uncle"))
    return grade(tiny.root, "hw01", tiny.hand_in({"s1": copy, "s&2": other, "s3": tiny.work()}))


def notes(tiny):
    return {student: row["note"] for student, row in tiny.rows().items()}


def test_it_is_told_to_the_instructor_alone_and_changes_no_mark(tiny, graded):
    assert notes(tiny) == {"s1": "resembles s&2", "s&2": "resembles s1", "s3": ""}
    assert {(r["auto_score"], r["status"]) for r in tiny.rows().values()} == {("10", "graded")}
    assert "Much like other work: 2." in str(graded)
    pages = [page.read_text("utf-8") for page in tiny.records.glob("feedback/*/*/*.html")]
    sheets = [export(tiny.root, "hw01", form).text for form in ("canvas", "brightspace")]
    assert len(pages) == 3
    for text in pages + sheets:
        assert "resembles" not in text
        assert "Likeness" not in text


def test_declared_partners_are_left_out(tiny, graded, monkeypatch):
    monkeypatch.chdir(tiny.root)
    assert main(["adjust", "hw01", "s1", "--partner", "s&2"]) == 0
    assert "resembles" not in export(tiny.root).text
    assert main(["feedback", "hw01"]) == 0
    assert 'class="pair"' not in graded.published.report.read_text("utf-8")


def test_new_work_is_compared_with_what_was_graded_before(tiny, graded):
    same = {"s&2": tiny.work(why="No idea."), "s4": tiny.work(why=STORY)}
    assert grade(tiny.root, "hw01", tiny.hand_in(same)).ran == 2
    alike = {who: note.partition("resembles ")[2][:2] for who, note in notes(tiny).items()}
    assert alike == {"s1": "s4", "s&2": "", "s3": "", "s4": "s1"}


def test_the_report_has_the_pair_side_by_side_as_text(graded, browser):
    page = browser.new_page()
    page.goto(graded.published.report.as_uri())
    page.locator(".pair summary .score").click()
    left, right = page.locator(".pair pre.words").all()
    assert right.inner_text() == STORY
    assert left.bounding_box()["y"] == right.bounding_box()["y"]
    shared = " ".join(left.locator("mark").all_inner_texts())
    assert "I pictured a rectangle" in shared
    assert "uncle" not in shared
    assert "own view" not in shared
    assert page.locator("script, img").count() == 0
    page.close()
