"""The `nolcourse` command: arguments in, messages out.

Each command imports what it needs when it runs, so that `--help` is quick and a student's commands
work without the instructor's packages.
"""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from nolcourse.course.errors import CourseError

_EXCEPTIONS = ("due", "excuse", "partner")
_INSTALL = (
    'In a clone of the course run: pip install -e ".[course]"; '
    'without one: pip install "nolcourse[course] @ git+URL", with the URL of its repository.'
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    extra: list[str] = []
    if words[:1] == ["lab"] and "--" in words:
        words, extra = words[: words.index("--")], words[words.index("--") + 1 :]
    parser = _parser()
    arguments = parser.parse_args(words, argparse.Namespace(extra=extra))
    if "run" not in arguments:
        parser.print_help()
        return 2
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console may lack the letters of a name
    try:
        return int(arguments.run(arguments) or 0)
    except CourseError as error:
        message = str(error)
    except ModuleNotFoundError as error:
        if (error.name or "nolcourse").partition(".")[0] == "nolcourse":
            raise
        message = f"This command needs {error.name}, from the extra `course`. {_INSTALL}"
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        message = f"{error.filename}: {error.strerror}." if error.filename else f"{error}."
    except KeyboardInterrupt:
        print("nolcourse: interrupted.", file=sys.stderr)
        return 130
    print(f"nolcourse: {message}", file=sys.stderr)
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="nolcourse",
        description="Read, practise and grade a course on non-linear optimisation and learning.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('nolcourse')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], int | None]) -> Callable[..., argparse.Action]:
        summary = run.__doc__ or ""
        sub = commands.add_parser(run.__name__.lstrip("_"), help=summary, description=summary)
        sub.set_defaults(run=run)
        return sub.add_argument

    add = command(_book)
    add("--out", type=Path, metavar="DIR", help="where to put the site (default: _build/html)")
    add("--serve", action="store_true", help="then serve it, to this machine only")
    add("--port", type=int, default=8000, metavar="N", help="the port to serve on (default: 8000)")

    add = command(_start)
    add("directory", type=Path, metavar="DIR", help="your folder; no work in it is overwritten")

    add = command(_lab)
    add("directory", type=Path, nargs="?", default=Path(), metavar="DIR", help="default: here")

    add = command(_check)
    add("notebook", type=Path, metavar="NOTEBOOK", help="its path, or a name such as hw03")

    add = command(_submit)
    add("notebook", type=Path, metavar="NOTEBOOK", help="its path, or a name such as hw03")
    add("--student", metavar="ID", help="your identifier, if your course asks for it")
    add("--to", type=Path, metavar="DIR", help="write here and send nothing (default: submitted)")

    add = command(_release)
    add("assignment", nargs="?", metavar="HW", help="such as hw03 (default: all)")
    add("--reseed", action="store_true", help="first draw new seeds for the hidden tests")

    add = command(_grade)
    add("assignment", metavar="HW", help="such as hw03")
    work = "a folder, a zip or one notebook (default: nbgrader's exchange)"
    add("submissions", type=Path, nargs="?", metavar="SUBMISSIONS", help=work)
    add("--roster", type=Path, metavar="FILE", help="the class list, CSV or .xlsx; it is kept")
    add("--encoding", metavar="NAME", help="the roster's code page, such as cp1250")
    add("--jobs", type=int, metavar="N", help="notebooks at once (default: one a processor)")
    add("--time-limit", type=float, metavar="S", help="seconds for each cell (default: 30)")
    add("--memory-limit", type=int, metavar="MB", help="for each notebook (default: 1024)")
    add("--output-limit", type=int, metavar="KB", help="text kept from each cell (default: 64)")
    add("--force", action="store_true", help="run unchanged work again, and override safeguards")
    add("--prune", action="store_true", help="delete the marks of anyone not in this download")

    add = command(_mark)
    add("assignment", metavar="HW", help="such as hw03")
    add("--share", metavar="I/N", help="such as 2/3, for the second of three markers")
    add("--out", type=Path, metavar="FILE", help="the page (default: in records/marking)")
    add("--take", type=Path, nargs="+", action="extend", metavar="FILE", help="what pages saved")

    add = command(_feedback)
    add("assignment", metavar="HW", help="such as hw03")
    add("--release", action="store_true", help="return the pages through nbgrader's exchange")
    add("--zip", type=Path, metavar="FILE", help="also put the pages in one zip, for the platform")

    add = command(_adjust)
    add("assignment", metavar="HW", help="such as hw03")
    add("student", metavar="STUDENT", help="an identifier, or a name on the roster")
    add("--due", metavar="WHEN", help='an extension, such as "2027-02-18 23:59"')
    add("--excuse", action="store_true", help="leave the assignment out of the student's term")
    add("--partner", metavar="STUDENT", help="someone with whom the work is shared")
    add("--undo", nargs="*", choices=_EXCEPTIONS, help="take exceptions back (default: all three)")

    add = command(_export)
    add("assignment", nargs="?", metavar="HW", help="such as hw03 (default: all that are graded)")
    add("--term", action="store_true", help="each student's percentage over the term")
    formats = ("csv", "canvas", "moodle", "brightspace", "blackboard")
    add("--format", default="csv", choices=formats, help="the layout of the file (default: csv)")
    add("--out", type=Path, metavar="FILE", help="default: standard output")
    add("--worksheet", type=Path, metavar="CSV", help="the platform's own sheet, to be filled in")
    add("--item", metavar="NAME", help="the platform's name for the assignment (default: HW)")
    add("--encoding", metavar="NAME", help="the worksheet's code page, such as cp1250")
    return parser


def _book(arguments: argparse.Namespace) -> None:
    """Build the book as a static site."""
    from nolcourse.book.build import build

    site = build(arguments.out)
    print(f"The book is at {site / 'index.html'}", flush=True)
    if arguments.serve:
        from nolcourse.book.serve import serve

        serve(site, arguments.port)


def _start(arguments: argparse.Namespace) -> None:
    """Copy the chapters and the homework into a folder of your own."""
    from nolcourse.workspace.start import start

    print(start(arguments.directory))


def _lab(arguments: argparse.Namespace) -> int:
    """Open JupyterLab. Options after -- are passed on to it."""
    from nolcourse.workspace.lab import lab

    return lab(arguments.directory, arguments.extra)


def _check(arguments: argparse.Namespace) -> int:
    """Run a homework notebook afresh with its visible tests."""
    from nolcourse.workspace.check import check

    result = check(arguments.notebook)
    print(result)
    return 0 if result.passed else 1


def _submit(arguments: argparse.Namespace) -> int:
    """Check a homework notebook, then send it to the exchange or write the file to upload."""
    from nolcourse.workspace.submit import submit

    result = submit(arguments.notebook, arguments.student, arguments.to, send=not arguments.to)
    print(result)
    return 1 if result.refusal else 0


def _release(arguments: argparse.Namespace) -> None:
    """Regenerate exercises/ from solutions/."""
    from nolcourse.grading.release import release

    if arguments.reseed:
        from nolcourse.grading.reseed import reseed

        print(reseed(Path(), arguments.assignment))
    print(release(Path(), arguments.assignment))


def _grade(arguments: argparse.Namespace) -> None:
    """Grade a class's work, and write feedback and a report."""
    from nolcourse.grading.grade import grade

    given = {
        "seconds": arguments.time_limit,
        "memory_mb": arguments.memory_limit,
        "output_kb": arguments.output_limit,
    }
    print(
        grade(
            Path(),
            arguments.assignment,
            arguments.submissions,
            roster=arguments.roster,
            encoding=arguments.encoding,
            limits={name: value for name, value in given.items() if value is not None},
            jobs=arguments.jobs,
            force=arguments.force,
            prune=arguments.prune,
        )
    )


def _mark(arguments: argparse.Namespace) -> int:
    """Write a page for marking the written answers, or take in the marks that it saved."""
    from nolcourse.grading.by_hand.page import write_page
    from nolcourse.grading.by_hand.taking import take

    if not arguments.take:
        print(write_page(Path(), arguments.assignment, arguments.out, arguments.share or "1/1"))
        return 0
    if arguments.out or arguments.share:
        raise CourseError("--out and --share are for writing a page. Give --take without them.")
    result = take(Path(), arguments.assignment, arguments.take)
    print(result)
    return 1 if result.refusals else 0


def _feedback(arguments: argparse.Namespace) -> None:
    """Write the feedback and the report again, with the marks given by hand since."""
    from nolcourse.grading.results.publish import refresh

    if arguments.release:
        from nolcourse.grading.exchange import release_feedback

        print(release_feedback(Path(), arguments.assignment))
    if arguments.zip or not arguments.release:
        print(published := refresh(Path(), arguments.assignment))
    if arguments.zip:
        from nolcourse.grading.results.returns import zip_feedback

        print(zip_feedback(published, arguments.zip))


def _adjust(arguments: argparse.Namespace) -> None:
    """Give a student an extension, an excuse or a partner, or take one back."""
    from nolcourse.grading.adjust import adjust

    said = adjust(
        Path(),
        arguments.assignment,
        arguments.student,
        due=arguments.due,
        excuse=arguments.excuse,
        partner=arguments.partner,
        undo=() if arguments.undo is None else arguments.undo or _EXCEPTIONS,
    )
    print(said)


def _export(arguments: argparse.Namespace) -> None:
    """Write the marks as CSV, plain or for a learning platform."""
    from nolcourse.grading.results.export import export
    from nolcourse.grading.results.term import export_term

    sheet = {name: getattr(arguments, name) for name in ("worksheet", "item", "encoding")}
    if not arguments.term:
        result = export(Path(), arguments.assignment, arguments.format, **sheet)
    elif arguments.assignment or arguments.format != "csv" or any(sheet.values()):
        raise CourseError("--term gives plain CSV of every assignment. Give it only --out.")
    else:
        result = export_term(Path())
    if arguments.out:
        print(result.save(arguments.out))
    else:
        sys.stdout.buffer.write(result.text.encode("utf-8"))
        sys.stdout.flush()
    for warning in result.warnings:
        print(f"nolcourse: {warning}", file=sys.stderr)
    if result.page:
        print(f"The class across the weeks is at {result.page}", file=sys.stderr)
