"""Sending a notebook to nbgrader's exchange, by nbgrader's own step."""

import logging
import tempfile
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange


def send(exchange: Exchange, assignment: str, name: str, content: bytes) -> str:
    """Submit one notebook under the name `name`, and say as whom and when."""
    if not (exchange.outbound / assignment).is_dir():
        raise CourseError(f"{assignment} has not been released there")
    try:
        from nbgrader.auth import Authenticator
        from nbgrader.coursedir import CourseDirectory
        from nbgrader.exchange import ExchangeError, ExchangeFactory
    except ModuleNotFoundError as error:
        raise CourseError(f"{error.name} is not installed") from error

    config = exchange.config
    with tempfile.TemporaryDirectory(prefix="nolcourse-") as folder:
        write_atomically(Path(folder, assignment, name), content)
        step = ExchangeFactory(config=config).Submit(
            coursedir=CourseDirectory(config=config, assignment_id=assignment),
            authenticator=Authenticator(config=config),
            config=config,
            log=logging.Logger(__name__, logging.CRITICAL + 1),
        )
        step.assignment_dir, step.path_includes_course = folder, False
        try:
            step.start()
        except (ExchangeError, OSError, RuntimeError) as error:
            raise CourseError(str(error).rstrip(".")) from error
    student, _, time = step.assignment_filename.split("+")[:3]
    return f"as {student}, at {time[:19]} {time.rpartition(' ')[2]}"
