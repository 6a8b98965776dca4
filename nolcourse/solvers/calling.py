"""How a method is called: by name with its options checked, or by `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable, Collection
from functools import cache, wraps
from typing import Any, ParamSpec

from nolcourse.core import Function, Options, Result
from nolcourse.core.box import Confined
from nolcourse.core.checks import as_function, as_vector, parameter_names
from nolcourse.solvers.machinery.scipy_forms import (
    as_box,
    as_constraints,
    with_args,
    with_needed_args,
)

P = ParamSpec("P")
SCIPY_NAMES = {"maxiter": "max_iter", "gtol": "tol", "xatol": "tol", "xtol": "tol"}
SCIPY_NAMES |= {"maxcor": "memory", "initial_simplex": "simplex"}
CONSTRAINTS = "eq", "eq_jac", "ineq", "ineq_jac"
BOUNDED = "lbfgs", "nelder_mead", "annealing", "projected_gradient"  # and those that take `eq`
ADVICE = (
    {name: f"Write {ours}." for name, ours in SCIPY_NAMES.items()}
    | dict.fromkeys(["ftol", "fatol"], "No run ends on the change in f: set tol.")
    | dict.fromkeys(["maxfev", "maxfun"], "Iterations are limited, not calls: set max_iter.")
    | dict.fromkeys(["bounds", "constraints", "options"], "Only minimize takes it.")
    | {"args": "Only minimize and least_squares take args."}
    | {"return_all": "Every iterate is in result.history.x."}
)


@cache
def option_names(method: Callable[..., Result]) -> list[str]:
    """Return the names of the arguments that `method` takes after its first two."""
    names: list[str] = []
    for p in list(inspect.signature(method).parameters.values())[2:]:
        names += Options.__annotations__ if p.kind is p.VAR_KEYWORD else [p.name]
    return list(dict.fromkeys(names))


def check_options(method: Callable[..., Result], given: Collection[str]) -> None:
    """Refuse an option that `method` does not have."""
    if _from_scipy(given):
        raise TypeError("SciPy's method= takes only the functions in METHODS, such as bfgs")
    known = option_names(method)
    for name in given:
        if name not in known and name not in parameter_names(method)[:2]:
            cause = f"{method.__name__} has no option {name!r}: it has {', '.join(known)}."
            raise TypeError(f"{cause} {ADVICE.get(name, '')}".strip())


def is_given(value: Any) -> bool:
    """Tell whether an argument is neither None nor SciPy's empty default."""
    return value is not None and not (isinstance(value, tuple | list | dict) and not value)


def run_as_scipy(
    method: Callable[..., Result], fun: Function, x0: Any, options: dict[str, Any]
) -> Result:
    """Run `method` with `options` that may include SciPy's `args`, `bounds` and `constraints`."""
    options = {name: value for name, value in options.items() if value is not None}
    args, show = options.pop("args", ()), options.pop("disp", False)
    bounds, constraints = options.pop("bounds", None), options.pop("constraints", None)
    for theirs in [name for name in options if name in SCIPY_NAMES]:
        options[SCIPY_NAMES[theirs]] = options.pop(theirs)
    if (jac := options.get("jac")) is False or (isinstance(jac, str) and "-point" in jac):
        del options["jac"]
    check_options(method, options)
    fun = with_args(as_function("fun", fun), args)
    for name in options.keys() & {"jac", "hess", *CONSTRAINTS}:
        options[name] = (with_needed_args if name in CONSTRAINTS else with_args)(
            options[name], args
        )

    takes_constraints, advice = "eq" in option_names(method), "Leave method out of minimize, or use"
    if is_given(constraints):
        if not takes_constraints:
            cause = f"{method.__name__} cannot keep to constraints."
            raise ValueError(f"{cause} {advice} augmented-lagrangian.")
        options |= as_constraints(constraints, args, options)
    if is_given(bounds):
        if not (takes_constraints or method.__name__ in BOUNDED):
            raise ValueError(f"{method.__name__} cannot keep to bounds. {advice} l-bfgs.")
        if "project" in options:
            raise ValueError("give bounds or project, not both: project must keep to the whole set")
        box = as_box(bounds, as_vector("x0", x0).size)
        fun, x0 = Confined(fun, box), as_vector("x0", x0).clip(*box)
        for name in options.keys() & {"jac", "hess", *CONSTRAINTS}:
            if callable(options[name]):
                options[name] = Confined(options[name], box)
        if "project" in option_names(method):
            options["project"] = lambda x: x.clip(*box)
    result = method(fun, x0, **options)
    if show:
        print(result.message)
    return result


def checked_options(method: Callable[P, Result]) -> Callable[P, Result]:
    """Check the names of a method's options whenever it is called."""

    @wraps(method)
    def checked(*args: P.args, **options: P.kwargs) -> Result:
        check_options(method, options)
        return method(*args, **options)

    return checked


def scipy_method(method: Callable[P, Result]) -> Callable[P, Result]:
    """Check the names of a method's options, and let SciPy's `minimize` take it as `method=`.

    >>> from scipy.optimize import minimize, rosen
    >>> from nolcourse.solvers import bfgs
    >>> minimize(rosen, [-1.2, 1], method=bfgs).x.round(4)
    array([1., 1.])
    """
    checked = checked_options(method)

    @wraps(method)
    def either(*args: P.args, **options: P.kwargs) -> Result:
        if _from_scipy(options):
            return _for_scipy(checked, *args, **options)
        return checked(*args, **options)

    return either


def _from_scipy(options: Collection[str]) -> bool:
    return "hessp" in options and "constraints" in options  # SciPy always passes both


def _for_scipy(method: Function, /, *problem: Any, **options: Any) -> Any:
    from scipy.optimize import OptimizeResult  # slow to import, and needed only here

    if options.pop("hessp") is not None:
        raise ValueError(f"{method.__name__} cannot use SciPy's hessp. Leave it out.")
    result = run_as_scipy(method, problem[0], problem[1], options)
    fields = vars(result) | result.notes | {"success": result.success}
    del fields["notes"]
    return OptimizeResult(fields)
