"""Questions that check themselves, on the site and in a notebook alike."""

from nolcourse.practice.notation import terms, tex
from nolcourse.practice.questions import Question, Variant, calculation, quiz

__all__ = ["Question", "Variant", "calculation", "quiz", "terms", "tex"]
