"""Exports, the report and the feedback of one small class, and marking it in the formgrader."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
import time

import pytest
from axe_playwright_python.sync_playwright import Axe

from nolcourse.course.errors import CourseError
from nolcourse.grading.grade import grade
from nolcourse.grading.results.export import export
from tests.tiny import Tiny, cell, put, solution

HOSTILE = "=1+1<img src=x onerror=alert(1)>"
FORMULAS = r"$\kappa$ and $\href{javascript:alert(1)}{x}$"
ROSTER = f"""id,name,username,canvas id
001,Student 01,one,501
002,Étudiant 02,two,502
003,Student 03,three,503
004,{HOSTILE},four,504
"""


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    tiny = Tiny(tmp_path_factory.mktemp("results"))
    wrong = "def root(a):\n    return a"
    download = {
        "Student 01_11_assignsubmission_file/a.ipynb": tiny.work(why=FORMULAS),
        "Étudiant 02_12_assignsubmission_file/a.ipynb": tiny.work(root=wrong, why=None),
        f"{HOSTILE}_14_assignsubmission_file/a.ipynb": tiny.work(root=wrong, why=HOSTILE),
        "@stranger_15_assignsubmission_file/a.ipynb": tiny.work(root=None, why=None),
    }
    roster = put(tiny.root, {"roster.csv": ROSTER}) / "roster.csv"
    tiny.result = grade(tiny.root, "hw01", put(tiny.inbox, download), roster=roster)
    return tiny


def table(result):
    return list(csv.reader(io.StringIO(result.text)))


def filled(marked, tmp_path, form, sheet, **options):
    path = put(tmp_path, {"sheet.csv": sheet}) / "sheet.csv"
    return export(marked.root, "hw01", form, worksheet=path, **options)


def test_the_plain_export(marked):
    assert export(marked.root).text.splitlines() == [
        "student,assignment,auto_score,auto_max,manual_score,manual_max,status,note",
        "001,hw01,10,10,,2,graded,",
        "002,hw01,5,10,0,2,graded,",
        "003,hw01,,10,,2,missing,",
        "004,hw01,5,10,,2,graded,",
        "'@stranger,hw01,5,10,0,2,review,not on the roster",
    ]


def test_exports_made_from_the_records_alone(marked):
    canvas = export(marked.root, "hw01", "canvas", item="Homework 1 (77)")
    assert table(canvas) == [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Homework 1 (77)"],
        ["Points Possible", "", "", "", "", "12"],
        ["Student 01", "501", "", "one", "", "10"],
        ["Étudiant 02", "502", "", "two", "", "5"],
        ["Student 03", "503", "", "three", "", ""],
        [f"'{HOSTILE}", "504", "", "four", "", "5"],
    ]
    assert "@stranger" in canvas.warnings[0]
    assert "Totals that lack a written answer not yet marked: 2." in canvas.warnings
    assert table(export(marked.root, "hw01", "brightspace"))[:2] == [
        ["Username", "hw01 Points Grade", "End-of-Line Indicator"],
        ["one", "10", "#"],
    ]
    assert table(export(marked.root, "hw01", "moodle"))[:2] == [
        ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"],
        ["Participant 11", "Student 01", "10", "12", "-"],
    ]


def test_moodles_worksheet_is_filled_in_whatever_its_language(marked, tmp_path):
    sheet = (
        "\ufeffID,Vollständiger Name,Matrikel,Status,Bewertung,Bestwertung,Zuletzt geändert\n"
        'Teilnehmer/in12,Étudiant 02,2,Abgegeben,,"100,00",-\n'
        'Teilnehmer/in11,Student 01,1,Abgegeben,"3,00","100,00",-\n'
        'Teilnehmer/in13,Student 03,3,Keine Abgabe,,"100,00",-\n'
    )
    result = filled(marked, tmp_path, "moodle", sheet)
    assert [row[4] for row in table(result)] == ["Bewertung", "41,67", "83,33", ""]
    assert table(result)[1][5:] == ["100,00", "-"]
    assert "scaled to the sheet's 100" in result.warnings[0]
    assert "004, @stranger" in result.warnings[1]


def test_canvas_and_brightspace_sheets_keep_only_the_column_that_was_filled(marked, tmp_path):
    canvas = (
        "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (8),Homework 1 (9),Current Score\n"
        "    Points Possible,,,,,5.00,12.00,(read only)\n"
        '"01, Student",501,,one,A,4,,80\n'
    )
    with pytest.raises(CourseError, match="--item; it has 'Quiz', 'Homework 1'"):
        filled(marked, tmp_path, "canvas", canvas)
    result = table(filled(marked, tmp_path, "canvas", canvas, item="homework 1"))
    assert [row[4:] for row in result] == [
        ["Section", "Homework 1 (9)"],
        ["", "12.00"],
        ["A", "10"],
    ]
    heading = "hw01 Points Grade <Numeric MaxPoints:24>"
    brightspace = (
        f"OrgDefinedId,Last Name,First Name,{heading},End-of-Line Indicator\n#002,02,É,,#\n"
    )
    assert table(filled(marked, tmp_path, "brightspace", brightspace)) == [
        ["OrgDefinedId", heading, "End-of-Line Indicator"],
        ["#002", "10", "#"],
    ]


@pytest.mark.parametrize(
    ("namesake", "marks"),
    [
        ("#003,,Student 01", ["", "5"]),
        (",other,Student 01", ["", "5"]),
        ("#9,,Student 01", ["10", "5"]),
    ],
)
def test_a_name_is_trusted_only_where_no_identifier_denies_it(marked, tmp_path, namesake, marks):
    sheet = f"OrgDefinedId,Username,Name,hw01 Points Grade\n{namesake},\n#002,two,Étudiant 02,\n"
    assert [row[-1] for row in table(filled(marked, tmp_path, "brightspace", sheet))[1:]] == marks


def test_a_sheet_with_its_columns_reversed_is_filled_in_the_right_one(marked, tmp_path):
    canvas = (
        "Autumn,Term\nhw01 (9),Quiz (8),Section,ID,Student\n"
        "24.00,5.00,,,Points Possible\n,4,A,501,Student 01\n"
    )
    assert table(filled(marked, tmp_path, "canvas", canvas)) == [
        ["Student", "ID", "Section", "hw01 (9)"],
        ["Points Possible", "", "", "24.00"],
        ["Student 01", "501", "A", "20"],
    ]
    centre = "hw01 [Total: 12 Score] |9,Quiz |8,Username\n,4,one\n"
    assert table(filled(marked, tmp_path, "blackboard", centre))[1] == ["one", "10"]
    with pytest.raises(CourseError, match="primary display"):
        filled(marked, tmp_path, "blackboard", centre.replace("Score", "Pourcentage"))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_pages_stand_alone_and_show_what_happened(marked, browser, scheme):
    page = browser.new_page(viewport={"width": 390, "height": 800}, color_scheme=scheme)
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def inspect():
        assert page.locator("img, script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert [found["id"] for found in Axe().run(page).response["violations"]] == []
        return " ".join(page.inner_text("main").split())

    page.goto(marked.result.published.report.as_uri())
    report = inspect()
    assert "Roots 25% 1.2 of 5 wrong value (2) 1" in report
    assert "@stranger review 5 0 not on the roster" in report and HOSTILE in report
    assert page.get_by_label("3 from 5 points").count() == 1
    page.get_by_role("link", name="002").click()
    feedback = inspect()
    assert "Total 5 of 12" in feedback and "Roots 0 of 5" in feedback
    assert re.search(
        r"Called root\(a=4\) Repeat \S+\.repeat\(1, root.*\) Expected 2 Got 4", feedback
    )
    assert len(requests) == 2
    page.close()


@pytest.fixture
def formgrader(marked, tmp_path):
    """Serve a copy of the course on loopback; yield its folder, and the address and token."""
    course = shutil.copytree(marked.root, tmp_path / "course")
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")
    environment = os.environ | dict.fromkeys(folders, str(tmp_path / "jupyter"))
    command = [sys.executable, "-m", "jupyter_server", "--ip=127.0.0.1", "--port=0", "--allow-root"]
    with subprocess.Popen(
        command, cwd=course, env=environment, stderr=subprocess.DEVNULL
    ) as server:
        try:
            info = None
            while info is None:
                assert server.poll() is None
                time.sleep(0.1)
                for path in (tmp_path / "jupyter").glob("jpserver-*.json"):
                    text = path.read_text(encoding="utf-8")
                    info = json.loads(text) if text.endswith("}") else None
            yield course, info["url"], info["token"]
        finally:
            server.kill()


def test_a_mark_given_in_the_formgrader_is_exported(formgrader, browser):
    course, address, token = formgrader
    context = browser.new_context()
    context.set_default_timeout(90_000)
    outside = []

    def block(route):
        outside.append(route.request.url)
        route.abort()

    context.route(re.compile(r"^(?!http://127\.0\.0\.1:)"), block)
    page = context.new_page()
    page.goto(f"{address}login?next=/formgrader/gradebook/hw01/tiny")
    page.fill("#password_input", token)
    page.press("#password_input", "Enter")
    page.get_by_role("link", name="Submission #4").wait_for()
    listing = context.request.get(
        f"{address}formgrader/api/submitted_notebooks/hw01/tiny", params={"token": token}
    )
    ids = {each["student"]: each["id"] for each in listing.json()}

    def open_work(student):
        page.goto(f"{address}formgrader/submissions/{ids[student]}/")
        page.wait_for_function("() => window.formgrader?.grades?.loaded && MathJax.loaded")

    open_work("001")
    assert page.locator("mjx-container svg").count() == 2
    assert page.locator("[*|href^=javascript]").count() == 0
    open_work("004")
    assert page.locator("[onerror]").count() == 0  # of a picture, only its address is kept
    with page.expect_response(lambda response: response.request.method == "PUT"):
        page.locator("input#why").fill("1.5")
        page.locator("input#why").press("Tab")
    open_work("@stranger")
    with page.expect_response(lambda response: response.url.endswith("/flag")):
        page.keyboard.press("Control+Shift+F")
    context.close()
    assert outside == []
    lines = export(course).text.splitlines()
    assert "004,hw01,5,10,1.5,2,graded," in lines
    assert "'@stranger,hw01,5,10,0,2,graded,not on the roster" in lines


def test_an_export_warns_of_tests_or_points_that_have_changed_since_grading(tiny):
    grade(tiny.root, "hw01", tiny.hand_in({"student01": tiny.work()}))
    reworded, stricter, dearer = solution(), solution(), solution()
    reworded.cells[0].source += ", reworded"
    test = cell(stricter, "square-small")
    test.source = test.source.replace("square(731) == 534361", "square(0) == 0")
    cell(dearer, "why").metadata.nbgrader["points"] = 3
    for notebook, warned in ((reworded, False), (stricter, True), (dearer, True)):
        put(tiny.source.parent, {"tiny.ipynb": notebook})
        assert ["solutions/hw01" in text for text in export(tiny.root).warnings] == [True] * warned
    tiny.source.unlink()
    assert tiny.rows()["student01"]["auto_score"] == "10"
