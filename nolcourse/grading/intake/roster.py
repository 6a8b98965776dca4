"""The class list, from a spreadsheet or from a platform's own export."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.course.sheet import Sheet, read_sheets, write_sheet
from nolcourse.grading.intake.dates import read_dates
from nolcourse.grading.intake.people import LABELS, Member, fold
from nolcourse.grading.intake.platforms import PLATFORMS

# What a column holds, and its headings once folded. The first identifier present names the student.
_IDENTIFIERS = {
    "id": """studentid id studentnumber studentno studentnr matriculationnumber matrikelnummer
        matrikelnr matrnr mtknr matrikel studentnummer studentennummer studienummer studienr
        numeroetudiant numerodetudiant noetudiant netudiant numetudiant codeetudiant codeetu
        matricule matricola numerodimatricola matricula numerodematricula numerodeestudiante
        numerodealumno numerodealuno numerodeestudante nia niu nralbumu numeralbumu nrindeksu
        numerindeksu opiskelijanumero neptunkod uco numarmatricol ogrencino αριθμοσμητρωου
        userid""",
    "sis": """sisuserid idnumber idnummer numerodidentification numerodeid codiceidentificativo
        numerodeidentificacao numerid""",
    "org": "orgdefinedid",
    "username": """username user login loginid sisloginid netid benutzername anmeldename kennung
        gebruikersnaam nomdutilisateur nombredeusuario usuario nomeutente nomedeutilizador
        nomedeusuario nazwauzytkownika anvandarnamn brukernavn brugernavn kayttajatunnus""",
    "canvas": "canvasid canvasuserid",
    "brightspace": "brightspaceid",
    "email": """email emailaddress mail emailadresse mailadresse emailadres courriel adresseemail
        adressemail adressedecourriel correo correoelectronico direcciondecorreo indirizzoemail
        postaelettronica enderecodeemail adresemail epost epostadress epostadresse eposta
        sahkoposti sahkopostiosoite""",
    "moodle": "moodleid participant participantid",
    "identifier": "identifier identifiant identificador identificativo",
}
_NAMES = {
    "name": """name fullname studentname vollstandigername volledigenaam nomcomplet nometprenom
        nomprenom prenomnom nombrecompleto nombreyapellidos apellidosynombre nomecompleto
        nomeecognome cognomeenome imieinazwisko nazwiskoiimie naam nom nombre nome namn navn nimi
        jmeno nev nume adsoyad adısoyadı ονοματεπωνυμο ονομα фио""",
    "first": """firstname first givenname givennames forename vorname vornamen voornaam roepnaam
        prenom prenoms nombres primeironome nomeproprio imie imiona fornamn fornavn etunimi etunimet
        keresztnev prenume ad adı имя""",
    "infix": "tussenvoegsel tussenvoegsels voorvoegsel voorvoegsels",
    "last": """lastname last surname familyname nachname familienname achternaam nomdefamille
        apellidos apellido primerapellido apellido1 cognome sobrenome apelido nazwisko efternamn
        etternavn efternavn sukunimi prijmeni vezeteknev soyad soyadı επωνυμο фамилия""",
    "second": "segundoapellido apellido2",
    "student": "student etudiant estudiante alumno aluno studente studierender",
    "section": "section",
    "group": """group groupname team gruppe groep groupe grupo gruppo grupa grupp ryhma skupina
        csoport grup ομαδα группа teamname gruppenname groepsnaam nomdugroupe equipe equipo binome
        groups gruppen groepen groupes grupos gruppi""",
}
_HEADINGS = {word: key for key, words in (_IDENTIFIERS | _NAMES).items() for word in words.split()}
_NOT_STUDENTS = ("pointspossible", "studenttest")  # rows that Canvas adds


def read_roster(
    path: Path, encoding: str | None = None, names: Collection[str] = ()
) -> tuple[list[Member], str]:
    """Return the students, and the code page that was assumed, if one was.

    `names` are those in the download: they show which code page spells them right.
    """
    words = {word for name in names for word in name.split() if not word.isascii()}
    sheet = read_class(path, encoding, lambda text: sum(word in text for word in words))
    members = members_of(sheet, path)
    times = read_dates(member.handed_in for member in members if member.handed_in)
    members = [replace(member, time=times.get(member.handed_in)) for member in members]
    return members, sheet.code_page


def read_class(path: Path, encoding: str | None, plausible: Callable[[str], int] = bool) -> Sheet:
    """Return the table that lists the students: in a workbook, the first that has headings."""
    sheets = read_sheets(path, encoding, plausible)
    return max(sheets, key=lambda sheet: min(2, len(header_of(sheet)[1])))


def members_of(sheet: Sheet, path: Path) -> list[Member]:
    """Return the students in a table that was read from `path`."""
    start, columns = header_of(sheet)
    if not columns.keys() - set(LABELS):
        raise CourseError(
            f"{path} has no row of headings that names the students. Head one column `id` and, "
            "if you have names, another `name`."
        )
    members: dict[str, Member] = {}
    for line, row in sheet.rows[start + 1 :]:
        cells = {key: _plain(row[i]) for key, i in columns.items() if i < len(row) and row[i]}
        label = cells.get("student") or cells.get("last", "") + cells.get("first", "")
        if row == sheet.rows[start][1] or fold(label) in _NOT_STUDENTS:
            continue
        member = _member(cells, columns, line)
        where = f"Line {line} of {path}"
        if not member.id and member.name:
            raise CourseError(
                f"{where} has no identifier for {member.name}. Add one, or delete it."
            )
        if re.fullmatch(r"\d[.,]\d+E\+\d+", member.id):
            raise CourseError(
                f"{where} has the identifier {member.id}, which a spreadsheet has rounded. "
                "Format that column as text, and paste the identifiers in again."
            )
        is_remark = len(columns) > 1 and sum(map(bool, row)) == 1 and " " in max(row)
        if not fold(member.id) or (is_remark and member.id != member.name):
            continue
        if members.setdefault(member.id, member) != member:
            raise CourseError(
                f"{where} gives {member.id} to {member.name}, and line {members[member.id].line} "
                f"to {members[member.id].name}. Give each student an identifier of their own."
            )
    if not members:
        raise CourseError(f"{path} lists no students. Put one on each line below the headings.")
    return list(members.values())


def roster_text(members: list[Member]) -> str:
    """Return a roster as CSV that `read_roster` reads back."""
    kinds = [k for k in (*_IDENTIFIERS, *LABELS) if k != "id" and any(k in m.ids for m in members)]
    headings = [(_IDENTIFIERS | _NAMES)[kind].split()[0] for kind in kinds]
    rows = [[m.id, m.name, *(m.ids.get(kind, "") for kind in kinds)] for m in members]
    return write_sheet([["id", "name", *headings], *rows])


def header_of(sheet: Sheet) -> tuple[int, dict[str, int]]:
    """Return which of the rows has the headings, and the columns by what they hold."""
    widths = [sum(map(bool, row)) for _, row in sheet.rows[:20]] or [0]
    best: tuple[int, dict[str, int]] = (widths.index(max(widths)), {})
    for index, (_, row) in enumerate(sheet.rows[:20]):
        columns: dict[str, int] = {}
        headings = [fold(cell) for cell in row]
        for word, key in _HEADINGS.items():
            if word in headings:
                columns.setdefault(key, headings.index(word))
        if len(columns) > len(best[1]):
            best = (index, columns)
    start, columns = best
    body = [row for _, row in sheet.rows[start + 1 :]]
    for platform in PLATFORMS.values() if body else ():
        own = platform.roster_columns(sheet.rows[start][1], body, columns)
        columns = {key: i for key, i in columns.items() if i not in own.values()} | own
    return start, columns


def _member(cells: dict[str, str], columns: Collection[str], line: int) -> Member:
    parts = {key: cells.get(key, "") for key in ("first", "infix", "last", "second")}
    name = cells.get("name", "")
    if "first" in columns and "last" not in columns:  # as Name is beside Vorname
        parts["last"], name = name, ""
    elif "first" not in columns and not set(parts["last"].split()) <= set(re.split("[ ,]", name)):
        parts["first"], name = name, ""  # as Nombre is beside Apellidos
    name = name or " ".join(filter(None, parts.values()))
    ids = {key: cells[key] for key in (*_IDENTIFIERS, *LABELS) if cells.get(key)}
    has_ids = any(key in columns for key in _IDENTIFIERS if key != "email")
    if "student" in cells:
        if name or not has_ids:
            ids.setdefault("id", cells["student"])
        else:
            name = cells["student"]
    if "identifier" in ids and "id" not in columns and "moodle" not in columns:
        ids["id"] = ids.pop("identifier")
    if number := re.fullmatch(r"\D*(\d+)", ids.pop("moodle", "")):  # as in Participant 12
        ids["moodle"] = number[1]
    identifier = next((ids[key] for key in _IDENTIFIERS if key in ids), "")
    if not identifier and not has_ids:
        identifier = name
    handed_in = cells.get("handed_in", "").removeprefix("-")
    return Member(identifier, " ".join(name.split()), ids, line, handed_in)


def _plain(cell: str) -> str:
    """Remove what programs put round an identifier to keep it text.

    >>> [_plain(cell) for cell in ('="007"', "'007", "#007")]
    ['007', '007', '007']
    """
    return re.sub(r"""^="(.*)"$|^#|^'(?=[\d=+@-])|[\u200b\ufeff]""", r"\1", cell).strip()
