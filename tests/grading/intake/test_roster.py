import io
import random

import openpyxl
import pytest

from nolcourse.course.errors import CourseError
from nolcourse.course.sheet import write_sheet
from nolcourse.grading.intake.platforms import PLATFORMS
from nolcourse.grading.intake.roster import read_roster, roster_text
from tests.tiny import put

PLAIN = "id,name\n007,Student 01\n010,Étudiant 02\n"
STUDENTS = [("007", "Student 01"), ("010", "Étudiant 02")]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        members, _ = read_roster(put(tmp_path, {"r.csv": content}) / "r.csv", **options)
        return members

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_delimiter_and_line_ending(read, encoding, delimiter, newline):
    text = PLAIN.replace(",", delimiter).replace("\n", newline)
    assert [(m.id, m.name) for m in read(text.encode(encoding))] == STUDENTS


@pytest.mark.parametrize(
    "text",
    [
        "Class list, autumn;\n;\n STUDENT ID ;Full Name\n\n007;Student 01\n;\n010;Étudiant 02\n",
        "Name\nid,name\n007,Student 01\n010,Étudiant 02\n2 students in all\n",
        'sep=;\nid;name\n="007";Student 01\n\'010;"Étudiant  02"\n',
        "Last name,First name,student\n01,Student,007\n02,E\u0301tudiant,010\n",
        "OrgDefinedId,Username,Last Name,First Name\n#007,#a,01,Student\n#010,#b,02,Étudiant\n",
        "Student,ID,SIS User ID,SIS Login ID,Section\n  Points Possible,,,,\n"
        'Student 01,5,007,a,A\nÉtudiant 02,6,010,b,A\n"Student, Test",7,,x,A\n',
        PLAIN + "007,Student 01\0\n-----\n",
        b"Liste f\xfcr hw03\n" + PLAIN.encode(),
    ],
)
def test_the_ways_in_which_a_class_list_is_laid_out(read, text):
    members = read(text)
    assert [(m.id, m.name) for m in members] == STUDENTS
    again = read(roster_text(members))
    assert again == members
    assert [m.ids | {"id": m.id} for m in again] == [m.ids | {"id": m.id} for m in members]


def test_a_code_page_is_told_from_the_script_the_download_or_the_option(read):
    russian = "id,name\n1,Студент 01\n2,Студентка 02\n"
    assert read(russian.encode("cp1251"), names=["Студент 01"])[1].name == "Студентка 02"
    polish = "id,name\n1,Uczeń 01\n".encode("cp1250")
    assert read(polish, names=["Uczeń 01"])[0].name == "Uczeń 01"
    assert read(polish, encoding="cp1250")[0].name == "Uczeń 01"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no row of headings"),
        ("007,Student 01\n", "no row of headings"),
        ("id,name\n", "lists no students"),
        (PLAIN + "007,Student 03\n", "Line 4 .* gives 007 to Student 03, and line 2"),
        (PLAIN + ",Student 03\n", "Line 4 .* no identifier for Student 03"),
        (PLAIN + "1.2E+08,Student 03\n", "a spreadsheet has rounded"),
        (b"PK\x03\x04", "is a workbook"),
    ],
)
def test_a_roster_that_cannot_be_trusted_is_refused(read, content, message):
    with pytest.raises(CourseError, match=message):
        read(content)


@pytest.mark.parametrize(
    "headings",
    [
        "Matrikelnummer;Vorname;Nachname",
        "Matr.-Nr.;Vorname;Name",
        "N° étudiant;Prénom;Nom",
        "Studentnummer;Voornaam;Achternaam",
        "Número de matrícula;Nombre;Apellido(s)",
        "Matricola;Nome;Cognome",
        "Número de aluno;Nome;Apelido",
        "Nr albumu;Imię;Nazwisko",
        "Studentnummer;Förnamn;Efternamn",
        "Αριθμός μητρώου;Όνομα;Επώνυμο",
    ],
)
def test_headings_in_other_languages(read, headings):
    members = read(f"{headings}\n007;Student;01\n010;Étudiant;02\n")
    assert [(m.id, m.name) for m in members] == STUDENTS


def test_a_name_in_more_parts_than_two(read):
    dutch = "Studentnummer,Achternaam,Tussenvoegsel,Roepnaam\n1,Aa,van de,Student\n"
    spanish = "NIA,Primer apellido,Segundo apellido,Nombre\n1,Aa,Bb,Student\n"
    whole = 'id,Last name,Full name\n1,Aa,"Aa, Student"\n'
    names = [read(text)[0].name for text in (dutch, spanish, whole)]
    assert names == ["Student van de Aa", "Student Aa Bb", "Aa, Student"]


def test_a_blind_worksheet_has_no_names(read):
    text = "Identifier,Status,Grade,Maximum Grade\nParticipant 11,Submitted,,24.00\n"
    assert [(m.id, m.name) for m in read(text)] == [("11", "")]


def test_a_workbook_is_read_as_it_is_shown(read):
    book = openpyxl.Workbook()
    book.active.append(["The class list is on the next sheet."])
    sheet = book.create_sheet()
    for row in (["Autumn"], [], ["id", "name"], [7, "Student 01"], ["010", "Étudiant 02"]):
        sheet.append(row)
    sheet.append([202500123456.0, "Student 03"])
    sheet["A4"].number_format = "000"
    book.save(stream := io.BytesIO())
    members = read(stream.getvalue())
    assert [(m.id, m.name) for m in members] == [*STUDENTS, ("202500123456", "Student 03")]


WORKSHEETS = {
    "Participant ": "Identifier|Full name|Group|Due date|Grade|Maximum Grade|"
    "Last modified (submission)|Last modified (grade)|Feedback comments",
    "Teilnehmer/in": "ID|Vollständiger Name|Gruppe|Fälligkeitsdatum|Bewertung|Bestwertung|"
    "Zuletzt geändert (Abgabe)|Zuletzt geändert (Bewertung)|Feedback als Kommentar",
    "Účastník ": "Identifikátor|Jméno|Skupina|Termín|Známka|Nejvyšší známka|"
    "Poslední změna (řešení)|Poslední změna (známka)|Komentář",
}


def worksheet(word, headings=None):
    due, sent, graded = (f"Friday, {day} October 2025, 9:22 PM" for day in (3, 10, 17))
    return [
        (headings or WORKSHEETS[word]).split("|"),
        [f"{word}11", "Student 01", "Team 1", due, "3.00", "24.00", sent, graded, ""],
        [f"{word}12", "Student 02", "Team 2", due, "", "24.00", "-", "-", ""],
    ]


@pytest.mark.parametrize("word", WORKSHEETS)
def test_a_worksheets_columns_may_come_in_any_order_among_stray_rows(read, word):
    orders = [range(9), range(8, -1, -1), *(random.Random(n).sample(range(9), 9) for n in range(9))]
    for order in orders:
        table = [[row[i] for i in order] for row in worksheet(word)]
        total = [["Total", "", "", "", "3.00", "48.00", "", "", ""][i] for i in order]
        members = read(write_sheet([["Autumn", "hw01"], *table, table[0], total]))
        assert [(m.ids["moodle"], m.name, m.time and m.time.day) for m in members] == [
            ("11", "Student 01", 10),
            ("12", "Student 02", None),
        ]
        column = PLATFORMS["moodle"].find_column(table, table[1:], "hw01", None)
        assert (order[column.index], column.maximum) == (4, "24.00")
        assert not {order[i] for i in column.shown} & {0, 4, 7, 8}


def test_times_that_cannot_be_told_apart_are_known_by_moodles_order_or_not_at_all(read):
    table = worksheet("Dalībnieks ", "A|B|C|D|E|F|G|H|I")
    first, _ = read(write_sheet([["Autumn"], *table, ["Page 1"]]))
    assert (first.id, first.name, first.time.day) == ("11", "Student 01", 10)
    with pytest.raises(CourseError, match="times of submission under 'H' or"):
        read(write_sheet([row[:1] + row[:2:-1] for row in table]))


def test_one_spoilt_time_costs_no_other_student_theirs(read):
    table = worksheet("Participant ")
    table[2][6] = "45940.9"
    first, second = read(write_sheet(table))
    assert (first.time.day, second.time, second.handed_in) == (10, None, "45940.9")


def test_a_plain_roster_is_not_taken_for_a_worksheet(read):
    assert [m.id for m in read("id,name,credits\ns01,Participant 1,7.50\ns02,B,7.50\n")] == [
        "s01",
        "s02",
    ]


def test_a_grade_centres_headings_count_before_their_places(read):
    (member,) = read("Username,Last Name,First Name,Student ID,hw01 |7\ns1,Aa,Student,001,\n")
    assert (member.name, member.ids) == ("Student Aa", {"id": "001", "username": "s1"})
