"""Test problems with known answers."""

from nolcourse.problems.constrained import inscribed_polygon, isoperimetric_polygon, obstacle
from nolcourse.problems.fits import exponential_fit, logistic_fit, sine_fit, triangulation
from nolcourse.problems.landscapes import (
    double_well,
    island,
    log_cosh,
    rastrigin,
    rosenbrock,
    three_planes,
)
from nolcourse.problems.models import (
    Lasso,
    LogisticRegression,
    SupportVectorMachine,
    gaussian_kernel,
)
from nolcourse.problems.problem import ConstrainedProblem, Fit, Problem, System
from nolcourse.problems.quadratics import positive_definite, quadratic
from nolcourse.problems.systems import ladders

__all__ = [
    "ConstrainedProblem",
    "Fit",
    "Lasso",
    "LogisticRegression",
    "Problem",
    "SupportVectorMachine",
    "System",
    "double_well",
    "exponential_fit",
    "gaussian_kernel",
    "inscribed_polygon",
    "island",
    "isoperimetric_polygon",
    "ladders",
    "log_cosh",
    "logistic_fit",
    "obstacle",
    "positive_definite",
    "quadratic",
    "rastrigin",
    "rosenbrock",
    "sine_fit",
    "three_planes",
    "triangulation",
]
