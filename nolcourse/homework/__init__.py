"""Checks that run a student's answer beside the reference and say what is wrong.

Each assignment is a module, `from nolcourse.homework import hw03`, written with the names below.
`docs/writing-homework.md` shows how.
"""

from nolcourse.homework.machinery.answer import Answer, check
from nolcourse.homework.machinery.failure import CheckFailed
from nolcourse.homework.machinery.mistakes import Array, Mistake
from nolcourse.homework.machinery.outcome import Outcome

__all__ = ["Answer", "Array", "CheckFailed", "Mistake", "Outcome", "check"]
