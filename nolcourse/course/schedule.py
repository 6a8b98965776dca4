"""The page that shows a course's weeks, and its deadlines as a calendar."""

import posixpath
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote
from uuid import NAMESPACE_URL, uuid5

from icalendar import Calendar, Event

from nolcourse.course.errors import CourseError
from nolcourse.course.settings import Settings, Week, page_name

PAGE, CALENDAR = "chapters/schedule.md", "chapters/deadlines.ics"


def files(settings: Settings, material: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the page and, if anything is due, the calendar. `material` is what they link to."""
    links = {
        page_name(Path(name)): _link(_heading(content.decode(), name), name)
        for name, content in material.items()
        if name.startswith("chapters/") and name.endswith(".md")
    }
    due = [week for week in settings.weeks if week.due]
    blocks = ["# Schedule"]
    if due:
        blocks.append(
            f"Deadlines are in the time zone {as_text(str(settings.timezone))}. "
            f"Put them in your calendar with {_link('deadlines.ics', CALENDAR)}."
        )
    blocks += filter(None, [_policy(settings)])
    weighted = len({week.weight for week in settings.weeks if week.homework}) > 1
    for number, day in enumerate(sorted({week.date for week in settings.weeks}), start=1):
        weeks = [week for week in settings.weeks if week.date == day]
        blocks.append(f"## Week {number}: {day.day} {day:%B %Y}")
        blocks.append("\n".join(f"- {links[page]}" for week in weeks for page in week.pages))
        blocks += [_homework(week, material, weighted) for week in weeks if week.homework]
    page = "\n\n".join(filter(None, blocks)) + "\n"
    return {PAGE: page.encode()} | ({CALENDAR: _calendar(settings)} if due else {})


def as_text(words: str) -> str:
    """Return Markdown that shows these words as they are.

    >>> print(as_text("C* & <b>"))
    C\\* \\& \\<b\\>
    """
    return re.sub(r"[\\`*_{}\[\]<>&$#|~!]", r"\\\g<0>", words)


def _heading(page: str, name: str) -> str:
    heading = re.search(r"^# +(.+?)\s*$", page, re.M)
    return heading[1] if heading else as_text(Path(name).stem)


def _link(words: str, name: str) -> str:
    return f"[{words}]({quote(posixpath.relpath(name, posixpath.dirname(PAGE)))})"


def _homework(week: Week, material: Mapping[str, bytes], weighted: bool) -> str:
    folder = f"exercises/{week.homework}"
    notebooks = [n for n in material if posixpath.dirname(n) == folder and n.endswith(".ipynb")]
    if not notebooks:
        raise CourseError(
            f"course.toml sets {week.homework}, which is not in exercises/. "
            f"Run `nolcourse release {week.homework}`."
        )
    text = f"**Homework:** {_link(as_text(week.homework), notebooks[0])}"
    if week.due:
        text += f", due on {week.due:%A} {week.due.day} {week.due:%B at %H:%M}"
    return text + (f", with weight {week.weight:g}." if weighted else ".")


def _policy(settings: Settings) -> str:
    said, late = [], settings.late
    if late and late.grace_minutes:
        said.append(f"Work is on time up to {late.grace_minutes:g} minutes after its deadline.")
    if late and late.per_day and late.days != 0:
        said.append(f"Late work loses {100 * late.per_day:g}% of the maximum for each day begun.")
    if late and late.days is not None:
        days = f"more than {late.days} day{'s' * (late.days != 1)} " if late.days else ""
        said.append(f"Work that is {days}late gets no points.")
    if drop := settings.drop_lowest:
        lowest = "lowest result is" if drop == 1 else f"{drop} lowest results are"
        said.append(f"Your {lowest} left out of the term's grade.")
    return " ".join(said)


def _calendar(settings: Settings) -> bytes:
    """Return the deadlines in UTC. An event keeps its id when it moves, so it is not doubled."""
    title = settings.title or "Non-linear optimisation and learning"
    calendar = Calendar(version="2.0", prodid="-//nolcourse//deadlines//EN")
    for week in settings.weeks:
        if week.due:
            event = Event()
            event.add("uid", uuid5(NAMESPACE_URL, f"{title}/{week.date.year}/{week.homework}").urn)
            event.add("dtstamp", datetime.combine(week.date, datetime.min.time(), UTC))
            event.add("dtstart", week.due.astimezone(UTC))
            event.add("summary", f"{title}: {week.homework} is due")
            calendar.add_component(event)
    return bytes(calendar.to_ical())
