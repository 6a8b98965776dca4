"""Numbers as a person would write them, in LaTeX."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike


def tex(value: ArrayLike, *, factor: bool = False) -> str:
    r"""Write a number, vector or matrix exactly where that is short, and else to four digits.

    A `factor` stands after a sign or under a power, so it is put in brackets where it needs them.

    >>> print(tex([2.0, -0.25, 1 / 3, 2**0.5]), tex(-3, factor=True))
    (2,\, -0.25,\, \tfrac{1}{3},\, 1.414) (-3)
    """
    array = np.asarray(value, dtype=float)
    if array.ndim == 2:
        rows = r" \\ ".join(" & ".join(map(tex, row)) for row in array)
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
    if array.ndim == 1:
        return "(" + r",\, ".join(map(tex, array)) + ")"
    text = _number(float(array))
    return f"({text})" if factor and not text.replace(".", "").isdigit() else text


def terms(*pairs: tuple[float, str]) -> str:
    """Write a sum of coefficients times symbols, with no 0, no needless 1 and no "+ -".

    >>> terms((1, "x^2"), (0, "y"), (-2, "x"), (1, ""))
    'x^2 - 2 x + 1'
    """
    text = ""
    for coefficient, symbol in pairs:
        size = tex(abs(coefficient))
        if size != "0":
            shown = "" if size == "1" and symbol else size
            text += f" {'-' if coefficient < 0 else '+'} " + f"{shown} {symbol}".strip()
    return text.removeprefix(" + ").strip() or "0"


def _number(x: float) -> str:
    if abs(x - round(x)) <= max(1e-12, 1e-9 * abs(x)):
        return str(round(x))
    if abs(x) >= 1e-4 and abs(x - round(x, 4)) < 1e-11:
        return f"{x:.4f}".rstrip("0").rstrip(".")
    ratio = Fraction(x).limit_denominator(300)
    if abs(x - ratio) < 1e-9 * abs(x):
        return rf"{'-' * (x < 0)}\tfrac{{{abs(ratio.numerator)}}}{{{ratio.denominator}}}"
    digits, _, power = f"{x:.4g}".partition("e")
    return rf"{digits} \times 10^{{{int(power)}}}" if power else digits
