"""From a download to one notebook for each student. Nothing is run here."""

import copy
import io
import os
import unicodedata
import zipfile

import pytest

from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.grade import _signed
from nolcourse.grading.intake import files
from nolcourse.grading.intake.choice import Chooser
from nolcourse.grading.intake.matching import Matcher
from nolcourse.grading.intake.people import Member
from nolcourse.grading.intake.sorting import sort_files
from nolcourse.grading.records.register import register
from nolcourse.notebooks.repair import repair
from tests.tiny import Tiny, cell, put, zipped

ROSTER = [
    Member("s_01", "Student 01"),
    Member("s_02", "Étudiant 02"),
    Member("s_03", "Student 03"),
]
DECOMPOSED = unicodedata.normalize("NFD", "Étudiant 02")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    tiny = Tiny(tmp_path_factory.mktemp("intake"))
    tiny.chooser = Chooser(
        Assignment.load(Course.at(tiny.root), "hw01"),
        {"hw02": tiny.root / "exercises/hw02/cubes.ipynb"},
    )
    tiny.old, tiny.new = tiny.work(why="old"), tiny.work(why="new")
    return tiny


@pytest.fixture
def take(course, tmp_path):
    def take(content, roster=(), *, stored=None, as_zip=True):
        source, matcher = tmp_path / ("work.zip" if as_zip else "work"), Matcher(roster)
        if content:
            put(tmp_path, {source.name: zipped(content)}) if as_zip else put(source, content)
        found = files.list_files(source, tmp_path)
        download = sort_files(found, "work", "hw01", "tiny", ["hw02"], matcher.is_student, _signed)
        result = register(
            stored or {}, download.senders, matcher, course.chooser, tmp_path / "kept"
        )
        return result.records

    take.answer = lambda record: next(
        word
        for word in ("old", "new")
        if f'"source": "{word}"'
        in (tmp_path / "kept" / f"{record.original}.ipynb").read_text("utf-8")
    )
    return take


def downloads(old, new):
    """Each platform's names: the first student has two attempts, and the second sends a zip."""
    inner = zipped({"my work/tiny.ipynb": new, "__MACOSX/my work/._tiny.ipynb": b"\0\5"})
    receipt = "Name: {} ({})\nAssignment: Home_work 1\n"
    return {
        "canvas": {
            "01student_LATE_501_10010_tiny-1.ipynb": new,
            "01student_501_9990_tiny.ipynb": old,
            "02étudiant_502_9991_a_1_2.zip": inner,
        },
        "moodle": {
            "Student 01_501_assignsubmission_file_/tiny.ipynb": new,
            "Student 01_501_assignsubmission_file_/.ipynb_checkpoints/tiny-checkpoint.ipynb": old,
            f"{DECOMPOSED}_502_assignsubmission_file/a.zip": inner,
        },
        "moodle-flat": {
            "Student 01_501_assignsubmission_file_tiny.ipynb": new,
            f"{DECOMPOSED}_502_assignsubmission_file_a.zip": inner,
        },
        "blackboard": {
            "Home_work 1_s_01_attempt_2025-10-10-09-00-00_z.ipynb": old,
            "Home_work 1_s_01_attempt_2025-10-11-08-00-00_a.ipynb": new,
            "Home_work 1_s_01_attempt_2025-10-11-08-00-00.txt": receipt.format(
                "Student 01", "s_01"
            ),
            "Home_work 1_s_02_attempt_2025-10-10-09-00-00_a.zip": inner,
        },
        "brightspace": {
            "501-77 - Student 01 - Oct 9, 2025 1122 AM/tiny.ipynb": old,
            "501-77 - Student 01 - Oct 9, 2025 105 PM/tiny.ipynb": new,
            f"502-77 - {DECOMPOSED} - Oct 10, 2025 1022 AM/a.zip": inner,
            "index.html": "<html>",
        },
        "exchange": {
            "nolcourse/inbound/s_01+hw01+2025-10-10 09:00:00.000001 UTC+zz/tiny.ipynb": old,
            "nolcourse/inbound/s_01+hw01+2025-10-10 09:00:01.000001 UTC+aa/tiny.ipynb": new,
            "nolcourse/inbound/s_02+hw01+2025-10-10 09:00:00.000001 UTC/tiny.ipynb": new,
            "nolcourse/inbound/s_03+hw02+2025-10-10 09:00:00.000001 UTC/tiny.ipynb": new,
            "nolcourse/outbound/hw01/tiny.ipynb": old,
        },
        "submit": {
            "s_01/hw01/tiny.ipynb": new,
            "s_01/hw01/receipt.txt": "received",
            "s_02/hw01/tiny.ipynb": new,
            "s_03/hw02/cubes.ipynb": old,
        },
        "flat": {"s_01_hw01.ipynb": new, "S_02.zip": inner, "notes.txt": "mine"},
    }


@pytest.mark.parametrize("form", ["zip", "folder", "wrapped"])
@pytest.mark.parametrize("platform", downloads("", ""))
def test_each_platform_gives_each_student_their_latest_work(course, take, platform, form):
    content = downloads(course.old, course.new)[platform]
    if form == "wrapped":
        content = {f"Autumn term/{name}": data for name, data in content.items()}
        content["__MACOSX/Autumn term/._x"] = b"\0"
    records = take(content, ROSTER, as_zip=form != "folder")
    assert sorted(records) == ["s_01", "s_02", "s_03"]
    assert [take.answer(records[key]) for key in ("s_01", "s_02")] == ["new", "new"]
    assert (records["s_03"].original, records["s_03"].problem) == ("", "")
    assert not any(record.all_doubts for record in records.values())
    if platform in ("canvas", "blackboard", "brightspace", "exchange"):
        assert "the latest of 2 attempts" in records["s_01"].notes[0]


@pytest.mark.parametrize(
    ("platform", "students"),
    [
        ("canvas", ["501", "502"]),
        ("moodle", ["Student 01", "Étudiant 02"]),
        ("blackboard", ["s_01", "s_02"]),
        ("brightspace", ["Student 01", "Étudiant 02"]),
    ],
)
def test_without_a_roster_the_platform_names_the_students(course, take, platform, students):
    assert sorted(take(downloads(course.old, course.new)[platform])) == students


@pytest.mark.parametrize(
    "paths",
    [
        ["student01/tiny.ipynb"],
        ["student01/hw01/tiny.ipynb"],
        ["student01/a/b/c/tiny.ipynb"],
        ["submissions/student01/tiny.ipynb"],
        ["student01/hw_3_2025_final.ipynb"],
        ["student01/attempt 1/tiny.ipynb", "student01/attempt 2/tiny.ipynb"],
    ],
)
def test_a_class_of_one_keeps_its_students_name(course, take, paths):
    assert list(take(dict.fromkeys(paths, course.new))) == ["student01"]


def test_a_date_in_file_names_is_not_taken_for_a_canvas_id(course, take):
    records = take({f"student0{n}_2025_10_tiny.ipynb": course.new for n in (1, 2)})
    assert sorted(records) == ["student01_2025_10", "student02_2025_10"]


def test_a_loose_file_from_submit_is_known_by_its_stamp(course, take):
    first, second = copy.deepcopy(course.old), copy.deepcopy(course.new)
    first.metadata.nolcourse = {"student": "007", "submitted": "2025-10-10T10:00:00+02:00"}
    second.metadata.nolcourse = {"student": "007", "submitted": "2025-10-10T09:00:00+00:00"}
    records = take({"tiny (2).ipynb": first, "tiny (1).ipynb": second})
    assert (list(records), take.answer(records["007"]), records["007"].doubts) == (
        ["007"],
        "new",
        [],
    )


def test_work_stamped_with_a_classmates_identifier_is_reported(course, take):
    work = copy.deepcopy(course.new)
    work.metadata.nolcourse = {"student": "s_01"}
    records = take({"s_01/tiny.ipynb": work, "s_02/tiny.ipynb": work})
    assert records["s_01"].doubts == []
    assert "submitted under the identifier s_01" in records["s_02"].doubts[0]


def test_two_versions_with_only_file_dates_to_go_by_are_reported(course, take, tmp_path):
    put(tmp_path / "work", {"s/a.ipynb": course.new, "s/b.ipynb": course.old})
    os.utime(tmp_path / "work/s/b.ipynb", (10**9, 10**9))
    record = take(None, as_zip=False)["s"]
    assert take.answer(record) == "new"
    assert "a.ipynb was graded, as the latest by its file's date" in record.doubts[0]


@pytest.mark.parametrize("latest", ["broken", "blank", "other"])
def test_an_earlier_attempt_is_graded_with_a_doubt_when_the_latest_is_no_use(course, take, latest):
    content = {"broken": '{"cells": [', "blank": course.blank, "other": course.other}[latest]
    name = "hw_s_attempt_2025-10-1{}-09-00-00_a.ipynb"
    record = take({name.format(0): course.old, name.format(1): content})["s"]
    assert take.answer(record) == "old"
    assert len(record.doubts) == 1


def test_an_old_download_does_not_replace_a_later_attempt(course, take):
    stored = take({"a_501_2000_tiny.ipynb": course.new})
    record = take({"a_501_1000_tiny.ipynb": course.old}, stored=stored)["501"]
    assert take.answer(record) == "new"


@pytest.mark.parametrize("folder", ["s", "s_7_assignsubmission_file"])
def test_nor_does_it_where_the_platform_gives_no_time(course, take, folder):
    first, second = {f"{folder}/a.ipynb": course.old}, {f"{folder}/a.ipynb": course.new}
    stored = take(second, stored=take(first))
    assert (take.answer(stored["s"]), stored["s"].doubts) == ("new", [])
    record = take(first, stored=stored)["s"]
    assert take.answer(record) == "new"
    assert "seems an earlier attempt" in record.doubts[0]


def test_the_stamp_orders_attempts_in_different_downloads(course, take):
    old, new = copy.deepcopy(course.old), copy.deepcopy(course.new)
    old.metadata.nolcourse = {"submitted": "2025-10-10T09:00:00+00:00"}
    new.metadata.nolcourse = {"submitted": "2025-10-11T09:00:00+00:00"}
    assert take.answer(take({"s/a.ipynb": old}, stored=take({"s/a.ipynb": new}))["s"]) == "new"


def test_a_blank_notebook_in_a_later_download_replaces_no_work(course, take):
    stored = take({"a_501_1000_tiny.ipynb": course.old})
    record = take({"a_501_2000_tiny.ipynb": course.blank}, stored=stored)["501"]
    assert take.answer(record) == "old"
    assert "is blank" in record.doubts[0]


def test_work_sent_by_email_keeps_the_platforms_identifier(course, take):
    stored = take({"a_501_1000_tiny.ipynb": course.old})
    record = take({"501/tiny.ipynb": course.new}, stored=stored)["501"]
    assert (take.answer(record), record.ids) == ("new", {"canvas": "501"})


def test_another_assignments_download_given_by_mistake_leaves_no_trace(course, take):
    stored = take({"Student 01_7_assignsubmission_file/a.ipynb": course.other}, ROSTER)
    records = take(
        {"Student 01_70_assignsubmission_file/a.ipynb": course.new}, ROSTER, stored=stored
    )
    assert sorted(records) == ["s_01", "s_02", "s_03"]
    assert (records["s_01"].ids, records["s_01"].problem) == ({"moodle": "70"}, "")


def test_namesakes_are_kept_apart_and_never_guessed(course, take):
    content = {f"Student 01_{n}_assignsubmission_file/a.ipynb": course.new for n in (7, 8)}
    assert sorted(take(content)) == ["Student 01 7", "Student 01 8"]
    twins = [Member("a", "Student 01"), Member("b", "Student 01")]
    records = take(content, twins)
    assert records["Student 01 7"].identity == "ambiguous: this could be a or b"
    assert not records["a"].original and "may have handed in" in records["a"].notes[0]
    assert "so could another hand-in" in take(content, twins[:1])["Student 01 8"].identity
    told = [Member("a", "Student 01", {"moodle": "8"}), Member("b", "Student 01", {"moodle": "7"})]
    assert {key: r.sender.id for key, r in take(content, told).items()} == {"a": "8", "b": "7"}


def test_a_platforms_number_is_not_taken_for_another_students_identifier(course, take):
    roster = [Member("1", "Student 01"), Member("2", "Student 02")]
    records = take({"Student 01_2_assignsubmission_file/a.ipynb": course.new}, roster)
    assert records["1"].original and not records["2"].original
    records = take({"01student_2_1000_a.ipynb": course.new}, roster)
    assert records["2 (canvas)"].identity == "ambiguous: this could be 1 or 2"


def test_a_stranger_whose_canvas_number_is_a_students_identifier_is_not_that_student(course, take):
    stranger = {"09student_2_2000_a.ipynb": course.new}
    both = stranger | {"02student_502_1000_a.ipynb": course.old}
    for ids in ({"canvas": "502"}, {}):
        records = take(both, [Member("2", "Student 02", ids)])
        assert records["2 (canvas)"].identity
    assert "Canvas gives the name" in take(stranger, [Member("2", "Student 02")])["2"].identity


def test_a_stranger_is_graded_and_reported(course, take):
    assert take({"x/a.ipynb": course.new, "s_01/a.ipynb": course.new}, ROSTER)["x"].identity == (
        "not on the roster"
    )


def test_a_name_in_utf8_without_the_zip_flag_is_read(course, take, tmp_path):
    data = zipped({"XXtudiant/a.ipynb": course.new}).replace(b"XXtudiant", "Étudiant".encode())
    put(tmp_path, {"work.zip": data})
    assert list(take(None)) == ["Étudiant"]


@pytest.mark.parametrize("path", ["../a.ipynb", "s/../../a", "/tmp/a", "C:\\a", "s\\..\\..\\a"])
def test_a_download_with_a_path_that_leaves_it_is_refused(take, path):
    with pytest.raises(CourseError, match="leaves its folder"):
        take({path: "{}"})


def test_a_download_past_the_limits_is_refused(take, monkeypatch):
    with pytest.raises(CourseError, match="more than 40 folders deep"):
        take({"a/" * 41 + "b": "x"})
    monkeypatch.setattr(files, "TOTAL_BYTES", 2**20)
    with pytest.raises(CourseError, match="more than the limit of 1 MB"):
        take({"s/a.ipynb": bytes(2**21)})


def test_what_is_wrong_with_one_students_zip_stops_only_that_student(course, take, monkeypatch):
    monkeypatch.setattr(files, "INNER_BYTES", 2**20)
    monkeypatch.setattr(files, "FILE_BYTES", 2**20)
    nested = zipped({"a.ipynb": course.new})
    for _ in range(4):
        nested = zipped({"a.zip": nested})
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("a.ipynb", '{"cells": []}')
    problems = {
        "leaves its folder": zipped({"../a.ipynb": course.new}),
        "nested more than 4 deep": nested,
        "unpacks to more than": zipped({"a": bytes(2**21)}),
        "a damaged one": zipped({"a.ipynb": course.new})[:200],
        "damaged within its zip": stream.getvalue().replace(b"cells", b"celts"),
        "larger than the limit": b'{"' + bytes(2**21),
    }
    content = {f"{why}/a.zip": data for why, data in problems.items()}
    records = take(content | {"fine/a.ipynb": course.new})
    assert [why for why in problems if why not in records[why].problem] == []
    assert records["fine"].original


def test_a_link_to_the_solutions_is_not_followed(course, take, tmp_path):
    put(tmp_path / "work", {"a/tiny.ipynb": course.new})
    (tmp_path / "work/b").mkdir()
    (tmp_path / "work/c").mkdir()
    (tmp_path / "work/b/tiny.ipynb").symlink_to(course.source)
    records = take(None, as_zip=False)
    assert "links are not followed" in records["b"].problem
    assert (records["c"].original, records["c"].problem) == ("", "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"a": 1}', "is JSON, but not a notebook"),
        ('{"cells": 3}', "has no cells"),
        ('{"a":' * 100_000, "not a notebook"),
        ('{"cells": [{"source": 1, "metadata": 2}]}', "none of the tasks of hw01"),
        ('{"cells": [\n<<<<<<< HEAD\n]}', "Git conflict"),
        ('{"cells": [,] , "metadata": {}}', "damaged at line 1"),
        ("<!doctype html>", "is a web page"),
        ("def square(x): ...", "is not a notebook"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_is_given_its_cause(take, content, cause):
    assert cause in take({"s/a.ipynb": content})["s"].problem


def holders(records):
    """Return, for each student who has work, the one under whom it is kept."""
    return {key: r.partner or key for key, r in records.items() if r.original or r.partner}


@pytest.mark.parametrize(
    "path",
    [
        "s_01_s_02.ipynb",
        "hw01 S_02 and s_01.ipynb",
        "s_01+s_02/tiny.ipynb",
        "Student 01 & Étudiant 02.ipynb",
        "s_01/s_01-s_02.ipynb",
        "01student_501_9001_hw01_s_01_s_02.ipynb",
        "Student 01_11_assignsubmission_file_s_02_s_01.ipynb",
    ],
)
def test_a_file_named_for_two_students_counts_for_both(course, take, path):
    work = copy.deepcopy(course.new)
    work.metadata.nolcourse = {"student": "s_02"}
    records = take({path: work}, ROSTER)
    assert holders(records) == {"s_01": "s_01", "s_02": "s_01"}
    assert records["s_01"].notes == ["it counts also for s_02"]
    assert records["s_01"].all_doubts == []
    assert take({path: work}, ROSTER, stored=records) == records


def test_a_name_that_only_might_be_a_pairs_is_reported(course, take):
    numbered = [Member(identifier) for identifier in ("1", "2", "003", "004")]
    assert "several students" in take({"1_2.ipynb": course.new}, numbered)["1"].identity
    assert take({"003_4.ipynb": course.new}, numbered)["003_4"].identity == "not on the roster"
    assert holders(take({"1/a_1_2.ipynb": course.new}, numbered)) == {"1": "1"}
    assert holders(take({"003/from_004.ipynb": course.new}, numbered)) == {"003": "003"}


def test_a_member_with_work_of_their_own_is_reported_on_both_sides(course, take):
    records = take({"s_01_s_02.ipynb": course.new, "s_01.ipynb": course.old}, ROSTER)
    assert [take.answer(records[key]) for key in ("s_01", "s_02")] == ["old", "new"]
    assert all("have different work" in records[key].identity for key in ("s_01", "s_02"))


def test_a_date_in_a_students_own_file_name_is_not_blackboards(course, take):
    name = "01student_501_9001_hw_copy_2025-10-10-09-00-00_a.ipynb"
    records = take({name: course.new, "03student_503_9002_a.ipynb": course.old}, ROSTER)
    assert (records["s_01"].sender.platform, records["s_01"].time) == ("canvas", "")


@pytest.mark.parametrize(
    "path",
    [
        "owls_502_9001_a.ipynb",
        "Owls_13_assignsubmission_file/a.ipynb",
        "hw_Owls_attempt_2025-10-10-09-00-00_a.ipynb",
        "9-77 - Owls - Oct 9, 2025 105 PM/a.ipynb",
        "Owls/a.ipynb",
    ],
)
def test_a_groups_work_counts_for_those_whom_the_roster_puts_in_it(course, take, path):
    def roster(*groups):
        return [
            Member(m.id, m.name, {"canvas": f"50{n}", "moodle": f"1{n}", "group": group})
            for n, (m, group) in enumerate(zip(ROSTER, groups, strict=True), 1)
        ]

    records = take({path: course.new}, roster("Owls", "Owls", "Larks"))
    assert holders(records) == {"s_01": "s_01", "s_02": "s_01"}
    assert (records["s_01"].all_doubts, records["s_01"].ids["canvas"]) == ([], "501")
    unknown = take({path: course.new}, roster("", "", ""))
    assert [bool(r.identity) for r in unknown.values() if r.original] == [True]
    assert not unknown["s_03"].original


def test_moodles_default_group_is_known_for_one(course, take):
    records = take({"Default group_assignsubmission_file/a.ipynb": course.new}, ROSTER)
    assert "Moodle's default group" in records["Default group"].doubts[0]


def test_a_members_name_may_follow_the_groups_as_in_older_moodles(course, take):
    records = take({"Group A-Student 01_11_assignsubmission_file_/a.ipynb": course.new}, ROSTER)
    assert holders(records) == {"s_01": "s_01"} and not records["s_01"].all_doubts


def test_a_number_that_a_student_typed_into_gradescope_may_be_anothers(course, take):
    entry = "submission_{}:\n  :submitters:\n  - :name: Student 0{}\n    :sid: s_01\n".format
    one = {"submission_3/a.ipynb": course.new, "submission_metadata.yml": entry(3, 3)}
    assert "gives the name 'Student 03'" in take(one, ROSTER)["s_01"].identity
    both = {
        "submission_1/a.ipynb": course.old,
        "submission_metadata.yml": entry(1, 1) + entry(3, 3),
    }
    records = take(one | both, ROSTER)
    assert [take.answer(records[key]) for key in ("s_01", "s_03")] == ["old", "new"]


def test_only_a_time_that_no_student_wrote_has_a_clock(course, tmp_path):
    stamp = "2025-10-10 09:00:00.000001 UTC"
    work = {"s/hw01/tiny.ipynb": course.new, "s/hw01/timestamp.txt": stamp}
    found = files.list_files(put(tmp_path / "work", work), tmp_path)
    for collected, clock in ((False, ""), (True, "utc")):
        download = sort_files(found, "work", "hw01", "tiny", [], bool, _signed, collected)
        ((handed, _),) = download.senders.values()
        assert (handed.time.hour, handed.clock) == (9, clock)


def test_gradescopes_attempts_keep_their_own_submitters(course, take):
    one, two = (f"  - :name: {m.name}\n    :sid: {m.id}\n" for m in ROSTER[:2])
    entry = "submission_{}:\n  :submitters:\n{}  :created_at: 2025-10-1{} 09:00:00 Z\n".format
    content = {"submission_1/a.ipynb": course.old, "submission_2/a.ipynb": course.new}
    for first, second, hers in ((one, one + two, "new"), (one + two, one, "old")):
        metadata = {"submission_metadata.yml": entry(1, first, 1) + entry(2, second, 2)}
        records = take(content | metadata, ROSTER)
        assert take.answer(records["s_02"]) == hers
        assert all("different work" in records[key].identity for key in ("s_01", "s_02"))


def test_a_blackboard_username_is_neither_anothers_number_nor_a_namesakes(course, take):
    roster = [Member(n, f"Student {n}", {"username": user}) for n, user in ("12", "23")]
    name = "hw_{}_attempt_2025-10-10-09-00-00{}".format
    content = {name(user, "_a.ipynb"): course.new for user in "29"}
    records = take(content | {name(9, ".txt"): "Name: Student 2 (9)\n"}, roster)
    assert holders(records) == {"1": "1", "9": "9"}


def test_a_double_name_is_not_a_group_and_another_students_name(course, take):
    records = take({"Aa-Student 01_11_assignsubmission_file/a.ipynb": course.new}, ROSTER)
    assert records["Aa-Student 01"].identity and not records["s_01"].original
    records = take({"Group-A-Student 01_11_assignsubmission_file/a.ipynb": course.new}, ROSTER)
    assert holders(records) == {"s_01": "s_01"}


@pytest.mark.parametrize("name", ["Binôme 1", "Zespół 2", "Takım 3", "Hold 4", "Etudiante Amb"])
def test_without_a_roster_a_group_is_known_by_a_word_of_its_name(course, take, name):
    record = take({f"{name}_13_assignsubmission_file/a.ipynb": course.new})[name]
    assert bool(record.identity) == (not record.ids) == name[-1].isdigit()


def test_an_earlier_wording_of_a_question_is_not_taken_for_a_stray_answer(course):
    for question, doubts in (("Why is the rule fast?", 0), ("Why is the rule so fast? Newton.", 1)):
        work = course.work(why=None)
        cell(work, "third").source = f"## In words\n\n{question}"
        assert len(repair(work, course.blank).doubts) == doubts
