"""The error that a command shows as a message, without a traceback."""


class CourseError(Exception):
    """Something that the user can put right. The message names the cause and the remedy."""
