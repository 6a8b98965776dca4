import pytest

from nolcourse.notebooks.names import bound_names


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("a = [x for x in range(3)]", "a"),
        ("a = {k: [y for y in v] for k, v in b}; {z for z in a}; (w for w in a)", "a"),
        ("x = 1\n[x for x in range(3)]", "x"),
        ("[last := x for x in range(3)]", "last"),
        ("f = lambda x: (y := x)", "f"),
        ("class A:\n    b = [c for c in d]\nasync def f(x):\n    y = x", "A f"),
        ("import a.b, c.d as e\nfrom f import g, h as i\nfrom j import *", "a e g i"),
        ("for a, *b in c:\n    with d as e:\n        f: int = 1\n        g += 1", "a b e f g"),
        ("a.b = c[d] = 1", ""),
        ("try:\n    pass\nexcept E as error:\n    pass", "error"),
        ("match a:\n    case [b, *c] | {1: b, **c}: pass\n    case _: pass", "b c"),
        ("%matplotlib inline\na = 1", "a"),
        ("a = (", ""),
    ],
)
def test_a_cell_binds_the_same_names_on_every_python(source, names):
    assert bound_names(source) == set(names.split())
