"""The reference solvers, one file for each family of methods."""

from nolcourse.solvers.conjugate import (
    cg,
    fletcher_reeves,
    hestenes_stiefel,
    linear_cg,
    polak_ribiere,
)
from nolcourse.solvers.derivative_free import annealing, nelder_mead, simplex_move
from nolcourse.solvers.dispatch import METHODS, minimize
from nolcourse.solvers.first_order import (
    adagrad,
    adam,
    gradient_descent,
    momentum,
    nesterov,
    rmsprop,
)
from nolcourse.solvers.fitting import (
    gauss_newton,
    least_squares,
    levenberg_marquardt,
    linear_least_squares,
)
from nolcourse.solvers.intervals import (
    IntervalResult,
    bisection,
    bracket,
    discrete_search,
    golden_section,
)
from nolcourse.solvers.line_search import (
    backtracking,
    exact_search,
    exact_step,
    goldstein,
    strong_wolfe,
    wolfe,
)
from nolcourse.solvers.multipliers import augmented_lagrangian, penalty, uzawa
from nolcourse.solvers.nonsmooth import find_feasible, subgradient
from nolcourse.solvers.projected import mirror_descent, projected_gradient
from nolcourse.solvers.projections import project_affine, project_ball, project_box, project_simplex
from nolcourse.solvers.proximal import prox_l1, prox_l2, prox_square, proximal_gradient
from nolcourse.solvers.quasi_newton import (
    bfgs,
    bfgs_update,
    broyden,
    broyden_update,
    dfp,
    dfp_update,
    lbfgs,
    two_loop,
)
from nolcourse.solvers.restarts import multistart
from nolcourse.solvers.roots import dichotomy, hybrid_root, newton_root, newton_system, secant
from nolcourse.solvers.second_order import (
    clip_eigenvalues,
    modified_cholesky,
    newton,
    newton_direction,
    shift_hessian,
)
from nolcourse.solvers.steps import Adaptive

__all__ = [
    "METHODS",
    "Adaptive",
    "IntervalResult",
    "adagrad",
    "adam",
    "annealing",
    "augmented_lagrangian",
    "backtracking",
    "bfgs",
    "bfgs_update",
    "bisection",
    "bracket",
    "broyden",
    "broyden_update",
    "cg",
    "clip_eigenvalues",
    "dfp",
    "dfp_update",
    "dichotomy",
    "discrete_search",
    "exact_search",
    "exact_step",
    "find_feasible",
    "fletcher_reeves",
    "gauss_newton",
    "golden_section",
    "goldstein",
    "gradient_descent",
    "hestenes_stiefel",
    "hybrid_root",
    "lbfgs",
    "least_squares",
    "levenberg_marquardt",
    "linear_cg",
    "linear_least_squares",
    "minimize",
    "mirror_descent",
    "modified_cholesky",
    "momentum",
    "multistart",
    "nelder_mead",
    "nesterov",
    "newton",
    "newton_direction",
    "newton_root",
    "newton_system",
    "penalty",
    "polak_ribiere",
    "project_affine",
    "project_ball",
    "project_box",
    "project_simplex",
    "projected_gradient",
    "prox_l1",
    "prox_l2",
    "prox_square",
    "proximal_gradient",
    "rmsprop",
    "secant",
    "shift_hessian",
    "simplex_move",
    "strong_wolfe",
    "subgradient",
    "two_loop",
    "uzawa",
    "wolfe",
]
