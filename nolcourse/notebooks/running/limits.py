"""How much time, memory and output a notebook may use."""

from dataclasses import dataclass

from nolcourse.course.errors import CourseError

MEGABYTE = 2**20
FILE_MEGABYTES = 256  # for all that a notebook writes into its scratch folder
CELLS_IN_TOTAL = 40  # a whole notebook may take as long as this many cells at their limit


@dataclass(frozen=True)
class Limits:
    """The limits of one run.

    `seconds` is for each cell, and counts the time that it computes or sleeps. Time spent waiting
    for a processor is free, so a busy machine gives the same marks as a quiet one. `memory_mb` is
    what the notebook may add to a fresh Python, and `output_kb` the text kept from each cell.
    """

    seconds: float = 30.0
    memory_mb: int = 1024
    output_kb: int = 64

    def __post_init__(self) -> None:
        for name, value in (
            ("time", self.seconds),
            ("memory", self.memory_mb),
            ("output", self.output_kb),
        ):
            if not 0 < value <= 1e6:
                raise CourseError(
                    f"The {name} limit is {value}. Give a number above 0 and at most 1000000."
                )
