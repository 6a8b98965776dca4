import io

import openpyxl
import pytest

from nolcourse.course.errors import CourseError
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
