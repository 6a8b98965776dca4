"""nbgrader's settings for this course. `nolcourse` and plain `nbgrader` both read them."""

from pathlib import Path

from nolcourse.grading import formgrader

c = get_config()  # noqa: F821

root = Path(__file__).resolve().parent
(root / "records").mkdir(mode=0o700, exist_ok=True)  # SQLite makes a file, but not its folder

# nolcourse expects these places: leave them as they are.
c.CourseDirectory.root = str(root)
c.CourseDirectory.source_directory = "solutions"
c.CourseDirectory.release_directory = "exercises"
c.CourseDirectory.submitted_directory = "records/submitted"
c.CourseDirectory.autograded_directory = "records/autograded"
c.CourseDirectory.feedback_directory = "records/nbgrader-feedback"  # it shows the hidden tests
c.CourseDirectory.solution_directory = "records/solution"
c.CourseDirectory.source_with_tests_directory = "records/source-with-tests"
c.CourseDirectory.db_url = f"sqlite:///{root / 'records' / 'gradebook.db'}"

# Any other file beside a solution might hold answers, and would be copied to exercises/.
c.CourseDirectory.include = ["*.ipynb", "checks.py", "timestamp.txt"]

c.CourseDirectory.course_id = "nolcourse"
c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE\nraise NotImplementedError()"}
c.ClearSolutions.text_stub = "YOUR ANSWER HERE"

# For an exchange, set c.Exchange.root here or for the whole machine: see docs/jupyterhub.md.

# The formgrader then needs no network, and the exchange carries data/ and our feedback pages.
formgrader.configure(c)
