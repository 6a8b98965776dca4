from contextlib import ExitStack, nullcontext
from functools import cache

import pytest

from nolcourse.notebooks.running import Runner
from tests.grading.term import Term


@pytest.fixture(scope="module")
def shared_runners():
    """Start a runner once for each set of limits: that is most of the time of a small run."""
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        start = cache(lambda limits: stack.enter_context(Runner(limits)))
        patch.setattr(
            "nolcourse.grading.grade.Runner", lambda limits, _: nullcontext(start(limits))
        )
        yield


@pytest.fixture
def term(tiny, shared_runners):
    return Term(tiny)
