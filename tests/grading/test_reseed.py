import json
import random
import re

import pytest

from nolcourse.cli import main
from nolcourse.course.errors import CourseError
from nolcourse.grading.reseed import hidden_seeds, reseed, with_new_seeds
from tests.tiny import ROOT, cell, make_test, put, solution

VISIBLE = "rng = np.random.default_rng(7)\nassert square(2) == 4"


def with_hidden(tiny, hidden):
    notebook = solution()
    cell(notebook, "square-small").source = make_test("square-small", 3, VISIBLE, hidden).source
    put(tiny.source.parent, {"tiny.ipynb": notebook})


def test_only_hidden_seeds_change_and_equal_ones_stay_equal(tiny, monkeypatch, capsys):
    draw = "np.random.default_rng({}).random()"
    with_hidden(tiny, f"seed = 12\nassert square({draw.format(7)}) == {draw.format(7)} ** 2")
    monkeypatch.chdir(tiny.root)
    assert main(["release", "--reseed"]) == 0
    said = capsys.readouterr().out
    assert "hw01: 3 new seeds" in said and "hw02: its hidden tests have no seed" in said
    stored = json.loads(tiny.source.read_text(encoding="utf-8"))
    alone, first, second = hidden_seeds(stored)
    assert first == second != alone and not {first, alone} & {7, 12}
    assert "".join(stored["cells"][4]["source"]).startswith(VISIBLE)
    assert str(first) not in (tiny.root / "exercises/hw01/tiny.ipynb").read_text(encoding="utf-8")


def test_seeds_on_which_the_solution_fails_are_not_kept(tiny):
    with_hidden(tiny, "seed = 12\nassert square(seed) == 144")
    before = tiny.source.read_bytes()
    with pytest.raises(CourseError, match=r"No seed was changed.*square-small"):
        reseed(tiny.root)
    assert tiny.source.read_bytes() == before


@pytest.mark.parametrize("path", sorted(ROOT.glob("solutions/*/*.ipynb")), ids=lambda p: p.stem)
def test_every_hidden_seed_of_our_homework_is_found(path):
    old = json.loads(path.read_text(encoding="utf-8"))
    hidden = ["".join(each["source"]).partition("BEGIN HIDDEN")[2] for each in old["cells"]]
    assert len(hidden_seeds(old)) == len(re.findall(r"seeds?\s*=", "".join(hidden))) > 0
    assert not set(hidden_seeds(old)) & set(hidden_seeds(with_new_seeds(old, random.Random(1))))
