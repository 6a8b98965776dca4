"""Fit NIST's reference problems of non-linear regression, beside SciPy's `least_squares`.

    python benchmarks/nist.py FOLDER

FOLDER holds .dat files from https://www.itl.nist.gov/div898/strd/nls/nls_main.shtml. Each problem
is run from both of its starts, at default settings and with no Jacobian. A run solves the problem
if every parameter has 4 correct digits; a success reported without that is a false one. The exit
status is 1 if nolcourse misses a run, or needs more than twice SciPy's calls in geometric mean.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.optimize
from numpy import cos, exp, pi, sin
from numpy.polynomial.polynomial import polyval

import nolcourse


def saturation(b, x):
    return b[0] * (1 - exp(-b[1] * x))


def chwirut(b, x):
    return exp(-b[0] * x) / (b[1] + b[2] * x)


def rational(b, x):
    split = len(b) // 2 + 1
    return polyval(x, b[:split]) / polyval(x, [1, *b[split:]])


def exponentials(b, x):
    return exp(-np.outer(x, b[1::2])) @ b[::2]


def peaks(b, x):
    return b[0] * exp(-b[1] * x) + sum(
        a * exp(-(((x - c) / w) ** 2)) for a, c, w in (b[2:5], b[5:])
    )


def cycles(b, x):
    waves = (12, b[1], b[2]), b[3:6], b[6:]
    return b[0] + sum(c * cos(2 * pi * x / T) + s * sin(2 * pi * x / T) for T, c, s in waves)


MODELS = {
    "BoxBOD": saturation,
    "Chwirut2": chwirut,
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": cycles,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Gauss1": peaks,
    "Gauss2": peaks,
    "Gauss3": peaks,
    "Hahn1": rational,
    "Lanczos1": exponentials,
    "Lanczos3": exponentials,
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": saturation,
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Nelson": lambda b, x1, x2: b[0] - b[1] * x1 * exp(-b[2] * x2),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Thurber": rational,
}
SOLVERS = {"nolcourse": nolcourse.least_squares, "SciPy": scipy.optimize.least_squares}


def read(path):
    """Return the residual function, the two starts and the certified parameters in a file."""
    text = path.read_text(encoding="utf-8")
    table = np.loadtxt(re.findall(r"^\s*b\d+\s*=(.*)$", text, re.MULTILINE))
    first, last = map(int, re.search(r"Data\s+\(lines\s+(\d+) to\s+(\d+)\)", text).groups())
    y, *x = np.loadtxt(text.splitlines()[first - 1 : last]).T
    y = np.log(y) if path.stem == "Nelson" else y
    return lambda b: MODELS[path.stem](b, *x) - y, table.T[:2], table[:, 2]


def score(solve, residual, start, certified):
    """Return the fewest correct digits of any parameter, the claim of success and the cost."""
    calls = []
    with np.errstate(all="ignore"):
        result = solve(lambda b: calls.append(1) or residual(b), start)
    error = np.max(np.abs(result.x / certified - 1))
    return -np.log10(max(error, 1e-11)), result.success, len(calls)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of NIST's .dat files")
    paths = sorted(parser.parse_args().folder.glob("*.dat"))
    if unknown := [path.stem for path in paths if path.stem not in MODELS]:
        print(f"Left out, for want of a model in this script: {', '.join(unknown)}")
    if len(unknown) == len(paths):
        parser.error("the folder holds none of NIST's .dat files")
    runs, solved, false, costs = 0, Counter(), Counter(), {name: [] for name in SOLVERS}
    print(f"{'':12}" + "".join(f"{name + ': digits':>20} success  calls" for name in SOLVERS))
    for path in (path for path in paths if path.stem in MODELS):
        residual, starts, certified = read(path)
        for number, start in enumerate(starts, 1):
            runs, line = runs + 1, f"{path.stem:10}{number:2}"
            for name, solve in SOLVERS.items():
                digits, success, calls = score(solve, residual, start, certified)
                solved[name] += digits >= 4
                false[name] += success and not digits >= 4
                costs[name].append(calls)
                line += f"{digits:20.1f}{success!s:>8}{calls:7}"
            print(line)
    for name in SOLVERS:
        print(
            f"{name}: {solved[name]} of {runs} solved, {false[name]} false successes, "
            f"{np.exp(np.mean(np.log(costs[name]))):.0f} calls of the residual in geometric mean, "
            f"{sum(costs[name])} in total"
        )
    ours, theirs = np.array(costs["nolcourse"]), np.array(costs["SciPy"])
    ratio = np.exp(np.mean(np.log(ours / theirs)))
    print(
        f"Ratio of calls: {ratio:.2f} in geometric mean, {ours.sum() / theirs.sum():.2f} in total"
    )
    return int(solved["nolcourse"] < runs or ratio > 2)


if __name__ == "__main__":
    sys.exit(main())
