"""`course.toml`: a course's title, weeks, deadlines and policy. See docs/course.md."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timezone, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from nolcourse.course.errors import CourseError
from nolcourse.course.material import material_root
from nolcourse.course.toml import Table, choices

FILE = "course.toml"
_TOP = ("title", "timezone", "site", "drop_lowest", "late", "week")
_LATE = ("grace_minutes", "per_day", "days")
_WEEK = ("date", "pages", "homework", "due", "weight")
_HOMES = (
    dict.fromkeys(_TOP, "to the top, above the first heading")
    | dict.fromkeys(_LATE, "under the heading [late]")
    | dict.fromkeys(_WEEK, "under a heading [[week]]")
)


@dataclass(frozen=True)
class Late:
    """What lateness costs."""

    grace_minutes: float = 0
    per_day: float = 0  # of the assignment's maximum, for each day begun
    days: int | None = None  # later than this, the total is 0


@dataclass(frozen=True)
class Week:
    """One week. `due` has a fixed offset, so differences are right across a change of clocks."""

    date: date
    pages: tuple[str, ...] = ()
    homework: str = ""
    due: datetime | None = None
    weight: float = 1


@dataclass(frozen=True)
class Settings:
    """What `course.toml` says. The defaults are those of a course without the file."""

    title: str = ""
    timezone: ZoneInfo | None = None
    site: str = ""  # with no slash at the end
    drop_lowest: int = 0
    late: Late | None = None
    weeks: tuple[Week, ...] = ()  # in order of date

    def week_of(self, homework: str) -> Week | None:
        """Return the week that sets an assignment."""
        return next((week for week in self.weeks if week.homework == homework), None)


def read_settings(root: Path) -> Settings:
    """Return the settings of the course in `root`, or say which line of them to mend."""
    if not (root / FILE).exists():
        if (root / f"{FILE}.txt").exists():  # as Notepad names it
            raise CourseError(f"Rename {FILE}.txt to {FILE}, or it has no effect.")
        return Settings()
    top = Table.read(root / FILE)
    top.admit(_TOP, _HOMES)
    zone, late = _zone(top), [_late(table) for table in top.tables("late", "[late]")]
    weeks: list[Week] = []
    for table in top.tables("week", "[[week]]"):
        week = _week(table, root, zone)
        if week.homework and week.homework in (earlier.homework for earlier in weeks):
            table.fail("homework", f"an earlier week sets {week.homework} too. Remove one.")
        weeks.append(week)
    drop = top.get("drop_lowest", int, "drop_lowest = 1", 0)
    counted = sum(week.weight > 0 for week in weeks if week.homework)
    if any(week.homework for week in weeks) and drop >= counted:
        top.fail(
            "drop_lowest" if drop else "week",
            f"of {counted} assignments with a weight, {drop} would be dropped, which leaves none "
            "to count. Lower `drop_lowest`, or give more of them a weight above 0.",
        )
    site = top.get("site", str, 'site = "https://example.org/opt"', "").rstrip("/")
    if site and not re.fullmatch(r"https?://\w[\w.~:/%@+=,-]*", site):
        top.fail("site", 'give the address of the site\'s folder, as in "https://example.org/opt".')
    title = " ".join(top.get("title", str, 'title = "Optimisation 2B"', "").split())
    weeks.sort(key=lambda week: week.date)
    return Settings(title, zone, site, drop, late[0] if late else None, tuple(weeks))


def local_time(when: datetime, zone: tzinfo) -> datetime:
    """Return the moment that clocks in `zone` show as `when`, with its offset fixed.

    A time that has an offset is converted. One that the clocks skip or repeat is a `ValueError`.

    >>> str(local_time(datetime(2027, 3, 28, 12), ZoneInfo("Europe/Amsterdam")))
    '2027-03-28 12:00:00+02:00'
    """
    if when.tzinfo is None:
        first, second = (when.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            exists = first.astimezone(UTC).astimezone(zone).replace(tzinfo=None) == when
            raise ValueError(
                f"the clocks in {zone} change that night, so {when:%H:%M} on {when:%Y-%m-%d} "
                f"{'comes twice' if exists else 'never comes'}. Choose another time, or add the "
                f"offset, as in {first.isoformat()}."
            )
        when = first
    when = when.astimezone(zone)
    return when.replace(tzinfo=timezone(when.utcoffset(), when.tzname()))  # type: ignore[arg-type]


def page_name(page: Path) -> str:
    """Return what a week calls a page: its number, or else its file's name.

    >>> [page_name(Path(name)) for name in ("3-10-subgradient.md", "b-convex.md", "exam-1.md")]
    ['3.10', 'B', 'exam-1']
    """
    number = re.match(r"(\d+(-\d+)*|[a-z])(?=-|$)", page.stem)
    return number[0].replace("-", ".").upper() if number else page.stem


def _zone(top: Table) -> ZoneInfo | None:
    name = top.get("timezone", str, 'timezone = "Europe/Amsterdam"')
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {zone.lower(): zone for zone in available_timezones()}
        city = name.lower().rpartition("/")[2].replace(" ", "_")
        like = next((zone for key, zone in known.items() if key.endswith(f"/{city}")), "")
        top.fail(
            "timezone",
            f'there is no time zone "{name}". Name a city, as in "{like or "Europe/Amsterdam"}".',
        )


def _late(table: Table) -> Late:
    table.admit(_LATE, _HOMES)
    late = Late(
        table.get("grace_minutes", float, "grace_minutes = 15", 0),
        table.get("per_day", float, "per_day = 0.1", 0),
        table.get("days", int, "days = 3"),
    )
    if late.per_day > 1:
        table.fail("per_day", "`per_day` is a share of the maximum, at most 1. Write 10% as 0.1.")
    if late.days and late.grace_minutes >= late.days * 24 * 60:
        table.fail("grace_minutes", "the grace outlasts `days`. Shorten it, or raise `days`.")
    return late


def _week(table: Table, root: Path, zone: ZoneInfo | None) -> Week:
    table.admit(_WEEK, _HOMES)
    day = table.get("date", date, "date = 2027-02-08")
    if day is None:
        table.fail("date", "this week has no date. Add a line such as `date = 2027-02-08`.")
    homework = table.get("homework", str, 'homework = "hw03"', "")
    notebooks = [*root.glob("solutions/*/*.ipynb"), *root.glob("exercises/*/*.ipynb")]
    known = sorted({path.parent.name for path in notebooks})
    if homework and homework not in known:
        table.fail("homework", f'there is no assignment "{homework}". {choices(homework, known)}')
    for key in ("due", "weight"):
        if key in table.values and not homework:
            table.fail(key, f'`{key}` needs an assignment. Add a line such as `homework = "hw03"`.')
    due = table.get("due", datetime, "due = 2027-02-15T23:59:00")
    if due is not None:
        if zone is None:
            table.fail(
                "due", 'a deadline needs a zone. Add `timezone = "Europe/Amsterdam"` on top.'
            )
        try:
            due = local_time(due, zone)
        except ValueError as error:
            table.fail("due", str(error))
        if due.date() < day:
            table.fail("due", f"{homework} is due before its week, {day}. Mend one of the dates.")
    return Week(
        day, _pages(table, root), homework, due, table.get("weight", float, "weight = 2", 1)
    )


def _pages(table: Table, root: Path) -> tuple[str, ...]:
    book = root if (root / "chapters").is_dir() else material_root()
    known = [page_name(page) for page in sorted(book.glob("chapters/**/*.md"))]
    pages = table.get("pages", list, 'pages = ["3.3", "3.4"]', [])
    for page in pages:
        if not isinstance(page, str):
            table.fail("pages", 'put each page in quotes, as in ["3.1", "3.10"]: 3.10 equals 3.1.')
        if page not in known:
            near = [name for name in known if name.startswith(f"{page.partition('.')[0]}.")]
            remedy = f"Its chapter has {', '.join(near)}." if near else choices(page, known)
            table.fail("pages", f'there is no page "{page}". {remedy}')
    return tuple(pages)
