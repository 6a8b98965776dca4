"""Problems of Hock and Schittkowski (Test Examples for Nonlinear Programming Codes, 1981).

Each function returns f, the equalities (= 0) and the inequalities (≥ 0). The starts and the
least values are the published ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import log, sin, sqrt


@dataclass(frozen=True)
class Constrained:
    """A problem in SciPy's spelling, with its published minimum."""

    name: str
    parts: Callable
    x0: np.ndarray
    minimum: float
    lower: np.ndarray
    upper: np.ndarray

    def fun(self, x: np.ndarray) -> float:
        return self.parts(*x)[0]

    @property
    def arguments(self) -> dict:
        """The `bounds` and `constraints` of `minimize`."""
        constraints = [
            {"type": kind, "fun": lambda x, i=i: self.parts(*x)[i]}
            for i, kind in ((1, "eq"), (2, "ineq"))
            if self.parts(*self.x0)[i]
        ]
        bounded = np.isfinite([self.lower, self.upper]).any()
        bounds = np.c_[self.lower, self.upper] if bounded else None
        return {"bounds": bounds, "constraints": constraints}

    def solved_at(self, x: np.ndarray) -> bool:
        """Tell whether x is feasible to 1e-5, and f(x) within 1e-5 (1 + |f*|) of f*."""
        f, eq, ineq = self.parts(*x)
        violation = np.r_[np.abs(eq), np.negative(ineq), self.lower - x, x - self.upper].max()
        return violation <= 1e-5 and abs(f - self.minimum) <= 1e-5 * (1 + abs(self.minimum))


PROBLEMS: list[Constrained] = []
INF = np.inf


def problem(x0: list, minimum: float, lower: object = -INF, upper: object = INF) -> Callable:
    def add(parts: Callable) -> Callable:
        box = (np.broadcast_to(np.array(side, float), len(x0)) for side in (lower, upper))
        PROBLEMS.append(Constrained(parts.__name__, parts, np.array(x0, float), minimum, *box))
        return parts

    return add


@problem([-2, 1], 0, [-INF, -1.5])
def hs1(a, b):
    return 100 * (b - a * a) ** 2 + (1 - a) ** 2, [], []


@problem([0, 0], -(3**0.5) / 2 - np.pi / 3, [-1.5, -3], [4, 3])
def hs5(a, b):
    return sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1, [], []


@problem([-1.2, 1], 0)
def hs6(a, b):
    return (1 - a) ** 2, [10 * (b - a * a)], []


@problem([2, 2], -(3**0.5))
def hs7(a, b):
    return log(1 + a * a) - b, [(1 + a * a) ** 2 + b * b - 4], []


@problem([-10, 10], -1)
def hs10(a, b):
    return a - b, [], [-3 * a * a + 2 * a * b - b * b + 1]


@problem([-2, -2], 1, 0)
def hs13(a, b):
    return (a - 2) ** 2 + b * b, [], [(1 - a) ** 3 - b]


@problem([2, 2], 9 - 2.875 * 7**0.5)
def hs14(a, b):
    return (a - 2) ** 2 + (b - 1) ** 2, [a - 2 * b + 1], [1 - a * a / 4 - b * b]


@problem([-2, 1], 306.5, upper=[0.5, INF])
def hs15(a, b):
    return 100 * (b - a * a) ** 2 + (1 - a) ** 2, [], [a * b - 1, a + b * b]


@problem([2, 2], 5, [2, 0], 50)
def hs18(a, b):
    return 0.01 * a * a + b * b, [], [a * b - 25, a * a + b * b - 25]


@problem([20.1, 5.84], -6961.81381, [13, 0], 100)
def hs19(a, b):
    rings = [(a - 5) ** 2 + (b - 5) ** 2 - 100, 82.81 - (b - 5) ** 2 - (a - 6) ** 2]
    return (a - 10) ** 3 + (b - 20) ** 3, [], rings


@problem([3, 1], 2, -50, 50)
def hs23(a, b):
    ineq = [a + b - 1, a * a + b * b - 1, 9 * a * a + b * b - 9, a * a - b, b * b - a]
    return a * a + b * b, [], ineq


@problem([-2.6, 2, 2], 0)
def hs26(a, b, c):
    return (a - b) ** 2 + (b - c) ** 4, [(1 + b * b) * a + c**4 - 3], []


@problem([2, 2, 2], 0.04)
def hs27(a, b, c):
    return 0.01 * (a - 1) ** 2 + (b - a * a) ** 2, [a + c * c + 1], []


@problem([1, 1, 1], -16 * 2**0.5)
def hs29(a, b, c):
    return -a * b * c, [], [48 - a * a - 2 * b * b - 4 * c * c]


@problem([0.1, 0.7, 0.2], 1, 0)
def hs32(a, b, c):
    return (a + 3 * b + c) ** 2 + 4 * (a - b) ** 2, [1 - a - b - c], [6 * b + 4 * c - a**3 - 3]


@problem([0, 1.05, 2.9], -log(log(10)), 0, [100, 100, 10])
def hs34(a, b, c):
    return -a, [], [b - np.exp(a), c - np.exp(b)]


@problem([0.5, 0.5, 0.5], 1 / 9, 0)
def hs35(a, b, c):
    f = 9 - 8 * a - 6 * b - 4 * c + 2 * a * a + 2 * b * b + c * c + 2 * a * b + 2 * a * c
    return f, [], [3 - a - b - 2 * c]


@problem([10, 10, 10], -3456, 0, 42)
def hs37(a, b, c):
    return -a * b * c, [], [72 - a - 2 * b - 2 * c, a + 2 * b + 2 * c]


@problem([-3, -1, -3, -1], 0, -10, 10)
def hs38(a, b, c, d):
    valleys = 100 * (b - a * a) ** 2 + (1 - a) ** 2 + 90 * (d - c * c) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1), [], []


@problem([2, 2, 2, 2], -1)
def hs39(a, b, c, d):
    return -a, [b - a**3 - c * c, a * a - b - d * d], []


@problem([0.8] * 4, -0.25)
def hs40(a, b, c, d):
    return -a * b * c * d, [a**3 + b * b - 1, a * a * d - c, d * d - b], []


@problem([0] * 4, -44)
def hs43(a, b, c, d):
    ineq = [
        8 - a * a - b * b - c * c - d * d - a + b - c + d,
        10 - a * a - 2 * b * b - c * c - 2 * d * d + a + d,
        5 - 2 * a * a - b * b - c * c - 2 * a + b + d,
    ]
    return a * a + b * b + 2 * c * c + d * d - 5 * a - 5 * b - 21 * c + 7 * d, [], ineq


@problem([0.5**0.5, 1.75, 0.5, 2, 2], 0)
def hs46(a, b, c, d, e):
    f = (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return f, [a * a * d + sin(d - e) - 1, b + c**4 * d * d - 2], []


@problem([1, 1, 1, *np.arcsin(sqrt([1 / 4.2] * 3 + [5 / 7.2]))], -3.456)
def hs56(a, b, c, d, e, g, h):
    eq = [a - 4.2 * sin(d) ** 2, b - 4.2 * sin(e) ** 2, c - 4.2 * sin(g) ** 2]
    return -a * b * c, [*eq, a + 2 * b + 2 * c - 7.2 * sin(h) ** 2], []


@problem([0.7, 0.2, 0.1], -26272.51448, 0, 1)
def hs62(a, b, c):
    first = 255 * log((a + b + c + 0.03) / (0.09 * a + b + c + 0.03))
    second = 280 * log((b + c + 0.03) / (0.07 * b + c + 0.03))
    third = 290 * log((c + 0.03) / (0.13 * c + 0.03))
    return -32.174 * (first + second + third), [a + b + c - 1], []


@problem([2, 2, 2], 961.7151721, 0)
def hs63(a, b, c):
    f = 1000 - a * a - 2 * b * b - c * c - a * b - a * c
    return f, [8 * a + 14 * b + 7 * c - 56, a * a + b * b + c * c - 25], []


@problem([1, 1, 1], 6299.842428, 1e-5)
def hs64(a, b, c):
    f = 5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c
    return f, [], [1 - 4 / a - 32 / b - 120 / c]


@problem([-5, 5, 0], 0.9535288567, [-4.5, -4.5, -5], [4.5, 4.5, 5])
def hs65(a, b, c):
    return (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2, [], [48 - a * a - b * b - c * c]


@problem([1, 5, 5, 1], 17.0140173, 1, 5)
def hs71(a, b, c, d):
    return a * d * (a + b + c) + c, [a * a + b * b + c * c + d * d - 40], [a * b * c * d - 25]


@problem([0] * 4, 5126.4981, [0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55])
def hs74(a, b, c, d):
    eq = [
        1000 * (sin(-c - 0.25) + sin(-d - 0.25)) + 894.8 - a,
        1000 * (sin(c - 0.25) + sin(c - d - 0.25)) + 894.8 - b,
        1000 * (sin(d - 0.25) + sin(d - c - 0.25)) + 1294.8,
    ]
    return 3 * a + 1e-6 * a**3 + 2 * b + 2e-6 / 3 * b**3, eq, [d - c + 0.55, c - d + 0.55]


@problem([2] * 5, 0.24150513)
def hs77(a, b, c, d, e):
    f = (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
    return f, [a * a * d + sin(d - e) - 2 * 2**0.5, b + c**4 * d * d - 8 - 2**0.5], []


@problem([-2, 1.5, 2, -1, -1], -2.91970041)
def hs78(a, b, c, d, e):
    sphere = a * a + b * b + c * c + d * d + e * e - 10
    return a * b * c * d * e, [sphere, b * c - 5 * d * e, a**3 + b**3 + 1], []


@problem([78, 33, 27, 27, 27], -30665.53867, [78, 33, 27, 27, 27], [102, 45, 45, 45, 45])
def hs83(a, b, c, d, e):
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    f = 5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return f, [], [u, 92 - u, v - 90, 110 - v, w - 20, 25 - w]


@problem([5.54, 4.4, 12.02, 11.82, 0.702, 0.852], 135.075961, 0)
def hs93(a, b, c, d, e, g):
    u, v = a * d * (a + b + c), b * c * (a + 1.57 * b + d)
    f = 0.0204 * u + 0.0187 * v + 0.0607 * u * e * e + 0.0437 * v * g * g
    ineq = [0.001 * a * b * c * d * e * g - 2.07, 1 - 0.00062 * u * e * e - 0.00058 * v * g * g]
    return f, [], ineq


@problem([1, 2, 0, 4, 0, 1, 1], 680.6300573)
def hs100(a, b, c, d, e, g, h):
    f = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    ineq = [
        127 - 2 * a * a - 3 * b**4 - c - 4 * d * d - 5 * e,
        282 - 7 * a - 3 * b - 10 * c * c - d + e,
        196 - 23 * a - b * b - 6 * g * g + 8 * h,
        -4 * a * a - b * b + 3 * a * b - 2 * c * c - 5 * g + 11 * h,
    ]
    return f + 7 * g * g + h**4 - 4 * g * h - 10 * g - 8 * h, [], ineq


@problem(
    [5000, 5000, 5000, 200, 350, 150, 225, 425],
    7049.24802,  # the book prints 7049.330923, which later solvers have bettered
    [100, 1000, 1000] + [10] * 5,
    [10000] * 3 + [1000] * 5,
)
def hs106(a, b, c, d, e, g, h, k):
    ineq = [1 - 0.0025 * (d + g), 1 - 0.0025 * (e + h - d), 1 - 0.01 * (k - e)]
    ineq += [a * g - 833.33252 * d - 100 * a + 83333.333, b * h - 1250 * e - b * d + 1250 * d]
    return a + b + c, [], [*ineq, c * k - 1250000 - c * e + 2500 * e]
