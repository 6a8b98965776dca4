"""Dates that a platform has written in its user's language, which is not stated.

Babel supplies each language's words. A class's dates are all in one language, so only the
languages that read most of them are heard, and a date counts only if those agree on it.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from nolcourse.grading.intake.people import fold

_LANGUAGES = (
    "en en_GB ar bg bs ca cs cy da de de_AT el es es_MX et fi fr fr_CA gl hr hu id is it "
    "ja ko lt lv mk ms nb nl nn pl pt pt_PT ro ru sk sl sq sr sr_Latn sv tr uk vi zh zh_Hant"
)
_FILLERS = (
    "h u uhr uur kl klo ore godz hod den der de d at um om a as la las les alle o v er st nd rd th"
)


def read_dates(texts: Iterable[str]) -> dict[str, datetime]:
    """Return the time that each text states, leaving out those that are in any doubt.

    >>> [f"{time}" for time in read_dates(["2 oktober 2025 0922", "Oct 2025"]).values()]
    ['2025-10-02 09:22:00']
    >>> read_dates(["02/10/2025 09:22"]), len(read_dates(["02/10/2025 09:22", "30/9/2025 9:00"]))
    ({}, 2)
    """
    tokens = {text: _tokens(text) for text in texts}
    readings = []
    for code in _LANGUAGES.split() if tokens else ():
        language = _language(code)
        readings.append({text: t for text in tokens if (t := language.read(tokens[text]))})
        if code == "en_GB" and len(readings[0]) == len(tokens) and readings[0] == readings[1]:
            break  # the usual case, for which no other language need be loaded
    most = max(map(len, readings), default=0)
    best = [reading for reading in readings if len(reading) == most]
    agreed = [text for text in tokens if len({reading.get(text) for reading in best}) == 1]
    return {text: best[0][text] for text in agreed if text in best[0]}


@dataclass(frozen=True)
class _Language:
    months: dict[str, int]
    halves: dict[str, int]  # the hours that the word for a.m. or p.m. adds
    idle: set[str]  # weekdays, and the words that join the parts of a date
    month_first: bool

    def read(self, tokens: list[str]) -> datetime | None:
        numbers = [token for token in tokens if token.isdecimal()]
        words = {token for token in tokens if not token.isdecimal()}
        named = words & self.months.keys()
        months = {self.months[word] for word in named - self.idle or named}  # "mar" may be Tuesday
        halves = {self.halves[word] for word in words & self.halves.keys()}
        date, clock = numbers[: 3 - len(months)], numbers[3 - len(months) :]
        if len(clock) == 1 and len(clock[0]) in (3, 4):  # a file's name cannot hold a colon
            clock = [clock[0][:-2], clock[0][-2:]]
        if words - named - self.halves.keys() - self.idle or len(months) > 1 or len(halves) > 1:
            return None
        if len(clock) not in (2, 3) or len(clock[1]) != 2 or max(map(len, numbers)) > 4:
            return None
        year, *rest = map(int, date if len(date[0]) == 4 else reversed(date))
        if self.month_first and len(date[0]) != 4:
            rest.reverse()
        month, day = (*months, *rest)
        hour, minute, second = map(int, [*clock, "0"][:3])
        if year < 2000 or (halves and hour > 12):
            return None
        try:
            hour = hour % 12 + halves.pop() if halves else hour
            return datetime(year, month, day, hour, minute, second)
        except ValueError:
            return None


@cache
def _language(code: str) -> _Language:
    from babel import Locale

    locale = Locale.parse(code)
    months, halves = {}, {"am": 0, "pm": 12}
    idle = set(_FILLERS.split())
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for number, name in locale.months[context][width].items():
                words = _tokens(name)
                if any(map(str.isdecimal, words)):
                    idle.update(words)
                else:
                    months[words[-1]] = number
            idle.update(*map(_tokens, locale.days[context][width].values()))
            periods = locale.day_periods[context][width]
            halves |= {
                fold(periods[half]): halves[half] for half in ("am", "pm") if half in periods
            }
    if any(word.startswith("sep") for word in months):
        months |= {"sep": 9, "sept": 9}
    for form in locale.date_formats.values():
        idle.update(_tokens(" ".join(re.findall(r"'.*?'|[^ -~]", form.pattern))))
    return _Language(months, halves, idle, locale.date_formats["short"].pattern.startswith("M"))


def _tokens(text: str) -> list[str]:
    """Return the numbers and the folded words of a date.

    >>> _tokens("10. Févr. 2025, 9h22 p. m.")
    ['10', 'fevr', '2025', '9', '22', 'pm']
    """
    text = re.sub(r"(?i)\b([ap])\.\s+m\b", r"\1m", re.sub(r"(?<=\d)h(?=\d)|^am ", " ", text))
    return [token for part in re.findall(r"\d+|[^\d\s,'’]+", text) if (token := fold(part))]
