"""When work is due, how late an attempt is, and what that costs."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from nolcourse.course.settings import Late, Settings
from nolcourse.grading.records.record import Attempt


@dataclass(frozen=True)
class Deadline:
    """An assignment's deadline for one student. Its times are in UTC."""

    set_for: datetime  # the class's
    due: datetime  # the student's, which an extension makes later
    zone: ZoneInfo
    policy: Late

    @classmethod
    def of(cls, settings: Settings, assignment: str) -> "Deadline | None":
        """Return the class's deadline, if the course has one."""
        week = settings.week_of(assignment)
        if not (week and week.due and settings.timezone):
            return None
        due = week.due.astimezone(UTC)
        return cls(due, due, settings.timezone, settings.late or Late())

    @property
    def deducts(self) -> bool:
        """Whether lateness can cost anything."""
        return self.policy.per_day > 0 or self.policy.days is not None

    def moment(self, attempt: Attempt) -> datetime | None:
        """Return when an attempt came, if that is known: the first time, if its hour came twice."""
        if not (attempt.time and attempt.clock):
            return None
        stated = datetime.fromisoformat(attempt.time)
        return stated.replace(tzinfo=UTC) if attempt.clock == "utc" else min(self._readings(stated))

    def is_after(self, attempt: Attempt) -> bool:
        """Tell whether an attempt is known to have come after the class's deadline."""
        moment = self.moment(attempt)
        return moment > self.set_for if moment else attempt.late

    def days(self, attempt: Attempt) -> int:
        """Return the days begun since the student's deadline, or 0 within the grace.

        A day ends when the clocks show the deadline's time again, even after 23 or 25 hours.
        """
        moment = self.moment(attempt)
        if not moment or (moment - self.due).total_seconds() <= 60 * self.policy.grace_minutes:
            return 0
        shown = self.due.astimezone(self.zone).replace(tzinfo=None)
        days = max(1, (moment - self.due).days - 1)
        while moment > max(self._readings(shown + timedelta(days))):
            days += 1
        return days

    def penalty(self, attempt: Attempt, score: float, worth: float) -> float:
        """Return what is deducted from a `score` out of `worth`."""
        days, score = self.days(attempt), max(score, 0.0)
        return score if self._is_void(days) else min(score, days * self.policy.per_day * worth)

    def explain(self, attempt: Attempt) -> str:
        """Say how late an attempt is, and what the policy makes of it."""
        moment, days, policy = self.moment(attempt), self.days(attempt), self.policy
        if not moment or moment <= self.due:
            return ""
        came, due = f"handed in on {self.show(moment)}", f"the deadline of {self.show(self.due)}"
        if not days:
            return f"{came}, within the grace after {due}"
        if self._is_void(days):
            cost = f"work more than {policy.days} day{'s' * (policy.days != 1)} late gets 0"
            cost = cost if policy.days else "late work gets 0"
        elif policy.per_day:
            cost = f"each day begun costs {100 * policy.per_day:g}% of the maximum"
        else:
            cost = "nothing is deducted"
        return f"{came}, {days} day{'s' * (days != 1)} late for {due}: {cost}"

    def show(self, moment: datetime) -> str:
        """Write a time as the course's clocks showed it."""
        shown = moment.astimezone(self.zone)
        return f"{shown.day} {shown:%b %Y} at {shown:%H:%M:%S}".removesuffix(":00")

    def _is_void(self, days: int) -> bool:
        return self.policy.days is not None and days > self.policy.days

    def _readings(self, shown: datetime) -> list[datetime]:
        return [shown.replace(tzinfo=self.zone, fold=fold).astimezone(UTC) for fold in (0, 1)]
