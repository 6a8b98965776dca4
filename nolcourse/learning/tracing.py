"""Let NumPy's own functions act on numbers that carry a derivative, or refuse by name.

NumPy hands any call that involves a `Traced` object to that object. This file and `functions.py`
turn the call into the steps of `rules.py`; what becomes of a step is the business of `forward.py`
and `reverse.py`. Where derivatives are nested, the value of a traced array is itself traced.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial, wraps
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from nolcourse.learning.rules import (
    PARTIALS,
    SPECIAL,
    Array,
    Step,
    entrywise,
    product,
    rearrangement,
)
from nolcourse.learning.watch import WATCHES, NotDifferentiable, depth, doubt, refuse, watching

# Our version of each function of NumPy, and of the methods "reduce", "accumulate" and "outer" of
# its operators. One that returns NotImplemented leaves the call to `_entry_by_entry`.
FUNCTIONS: dict[Any, Callable[..., Any]] = {}
_signature = cache(inspect.signature)

# Constant except where they jump, so their results are plain arrays.
_FLAT = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "sign", "signbit"}
_FLAT |= {"isfinite", "isnan", "isinf", "floor", "ceil", "rint", "trunc", "floor_divide"}
_FLAT |= {"logical_and", "logical_or", "logical_not"}
# a.name(...) is np.name(a, ...). On an array of objects, np.sin calls each entry's method sin.
_METHODS = {"sum", "mean", "prod", "max", "min", "var", "std", "cumsum", "cumprod", "dot", "trace"}
_METHODS |= {"copy", "ravel", "squeeze", "swapaxes", "diagonal", "repeat", "take", "round", "conj"}
_METHODS |= {"argmax", "argmin", "argsort", "nonzero", "any", "all", *PARTIALS}

_BUILD = "Build arrays with np.stack or np.block, or write into np.zeros(shape, like=x)."
UNMASK = "Select the readings that count first, with keep = ~np.ma.getmaskarray(y)."
_FLOAT = (
    "float(x), dtype=float, a function of the math module or a write into a plain array",
    f"Leave the conversion out, and write np.sin for math.sin. {_BUILD}",
)


def _in_place(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda a, b: ufunc(a, b, out=a) if a.ndim else ufunc(a, b)  # a number is never changed


class Traced(NDArrayOperatorsMixin):
    """An array that is being differentiated. `run` tells one differentiation from another."""

    value: Array
    run: Any
    _successor: "Traced | None" = None  # what the array holds since the latest write
    _view: "tuple[Traced, Array, Traced] | None" = None  # of which array, places and contents
    __array_priority__ = __pandas_priority__ = 10_000  # other arrays leave their operators to us

    def follow(self, operation: str, operands: Sequence[Any], step: Step) -> "Traced":
        """Return the result of `step`, with whatever this mode keeps about its derivative."""
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        name, options = ufunc.__name__, _telling(options)
        if "out" in options and "where" not in options:
            return _store(options.pop("out")[0], getattr(ufunc, method)(*args, **options))
        if name in _FLAT:
            return getattr(ufunc, method)(*map(value_of, map(gathered, args)), **options)
        if method != "__call__":
            if method not in FUNCTIONS or options.keys() - {"axis", "keepdims"}:
                refuse(f"np.{name}.{method} with these arguments")
            return FUNCTIONS[method](ufunc, *map(gathered, args), **options)
        if options:
            refuse(f"np.{name} with {max(options)}=", "Keep to float64; choose with np.where.")
        if ufunc in FUNCTIONS:
            return FUNCTIONS[ufunc](*map(gathered, args))
        if name == "matmul":
            return apply(name, product, *args)
        if not (partials := PARTIALS.get(name) or SPECIAL.get(name)):
            refuse(f"the function {name}", "Give its derivative with nolcourse.learning.primitive.")
        return apply(name, partial(entrywise, ufunc, partials), *args)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        options = _telling(options)
        if function in (np.zeros, np.ones, np.empty, np.eye):  # called with like=self
            return writable(self, function(*args, **options))
        if "out" in options:
            return _store(options.pop("out"), function(*args, **options))
        try:
            _signature(FUNCTIONS[function]).bind(*args, **options)
        except (KeyError, TypeError):
            result = NotImplemented
        else:
            result = FUNCTIONS[function](*args, **options)
        return _entry_by_entry(function, args, options) if result is NotImplemented else result

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """Return an array of objects, each a traced number. This serves np.array([x[0], x[1]])."""
        if dtype is not None and dtype != np.dtype(object):
            refuse(*_FLOAT)
        doubt()
        entries = np.empty(self.shape, object)
        for place in np.ndindex(self.shape):
            entries[place] = self[place] if place else self
        return entries.view(_Entries)

    def __array_namespace__(self, api_version: Any = None) -> Any:
        return np  # so that SciPy writes into this array, and not into a plain copy

    def __getitem__(self, index: Any) -> Any:
        label = ", ".join(map(str, index)) if isinstance(index, tuple) else str(index)
        name = f"[{label}]" if label.replace(", ", "").lstrip("-").isdigit() else "[…]"
        return moved(name, lambda a: a[index], self)

    def __setitem__(self, index: Any, entries: Any) -> None:
        """Let a new array succeed this one, or the one of which it is a view. Old steps stand."""
        owner, places = self._view[:2] if self._view else (self, _places(self))
        entries = gathered(entries)
        inner = isinstance(entries, Traced) and depth(entries.run) > depth(self.run)
        if self.run is None or inner:
            refuse("a write into an array from outside the function", _BUILD)

        def write(old: Array, new: Array) -> Array:
            result = old.copy()
            result.reshape(-1)[places[index]] = new
            return result

        doubt()
        owner._successor = apply("write", partial(rearrangement, write), owner, entries)

    def __getattr__(self, name: str) -> Any:
        if name == "dtype" and not self.ndim and any(watch.unsure for watch in WATCHES.get()):
            return np.dtype(object)  # NumPy converts the mean of a list to the dtype of its sum
        if name in ("shape", "ndim", "size", "dtype"):
            return getattr(self.value, name)
        if name in _METHODS:
            return partial(getattr(np, name), self)
        if not name.startswith("_"):
            doubt()  # the function may catch the error
        raise AttributeError(f"Cannot differentiate through the array attribute .{name}.")

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        return bool(value_of(self))

    def __int__(self) -> int:
        return int(value_of(self))

    def __float__(self) -> NoReturn:
        refuse(*_FLOAT)

    def __round__(self, digits: int | None = None) -> Any:
        return round(float(value_of(self))) if digits is None else np.round(self, digits)

    def __format__(self, specification: str) -> str:
        return format(value_of(self), specification) if specification else repr(self)

    def __copy__(self, memo: Any = None) -> Any:
        return np.copy(self)

    def reshape(self, *shape: Any, order: Any = "C") -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, order=order)

    def transpose(self, *axes: Any) -> Any:
        return np.transpose(self, axes[0] if len(axes) == 1 else axes or None)

    def flatten(self, order: Any = "C") -> Any:
        return np.copy(np.ravel(self, order))

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return np.clip(self, min, max)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if np.dtype(dtype).kind in "biu":
            return value_of(self).astype(dtype)
        if np.dtype(dtype) != np.float64:
            refuse(f"a conversion to {np.dtype(dtype)}", "Keep to float64.")
        return np.copy(self) if copy else self

    def item(self) -> Any:
        return self.reshape(())[()]

    def tolist(self) -> Any:
        return [row.tolist() for row in self] if self.ndim else self

    def sort(self, axis: int = -1) -> None:
        self[...] = np.sort(self, axis)

    T, real = property(lambda a: np.transpose(a)), property(lambda a: a)
    mT = property(lambda a: np.matrix_transpose(a))
    __complex__, __deepcopy__ = __float__, __copy__
    __iadd__, __isub__, __imul__ = map(_in_place, (np.add, np.subtract, np.multiply))
    __itruediv__, __ipow__, __imod__ = map(_in_place, (np.divide, np.power, np.remainder))


class _Entries(np.ndarray):
    """Traced numbers in an array of objects, which SciPy's own arithmetic turns back into one."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if "out" in options:
            options["out"] = tuple(map(np.asarray, options["out"]))
        if set(ufunc.types[0]) <= set("O->"):  # np.vectorize, which wants the objects
            return getattr(ufunc, method)(*map(np.asarray, args), **options)
        if options.get("dtype") == np.dtype(object):
            del options["dtype"]
        args = tuple(gathered(np.asarray(a)) if isinstance(a, _Entries) else a for a in args)
        result = getattr(ufunc, method)(*args, **options)
        is_mask = isinstance(result, np.ndarray) and result.dtype == bool
        return result.view(_Entries) if is_mask else result  # logsumexp makes objects of a mask


def _telling(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options without those that only say what would happen anyway."""
    idle: dict[str, list] = {"out": [None], "where": [True]}
    idle["dtype"] = [None, float, np.float64, np.dtype(float)]
    return {k: v for k, v in options.items() if not any(v is w for w in idle.get(k, []))}


def _store(out: Any, result: Any) -> Any:
    """Carry out `out += …`. Python then binds the name to what is returned."""
    if isinstance(out, Traced) or out.dtype == object or not isinstance(result, Traced):
        out[...] = result if isinstance(out, Traced) else np.asarray(result)[()]
        return out
    if out.dtype != float or not WATCHES.get():
        refuse(*_FLOAT)
    result = np.copy(np.broadcast_to(result, out.shape))
    doubt()  # a plain array cannot hold the result, so another name for it must not go unnoticed
    WATCHES.get()[-1].blanked.append((out, out.copy()))
    out[...] = np.nan
    return result


def _entry_by_entry(function: Any, args: Any, options: dict[str, Any]) -> Any:
    """Run NumPy's own code on arrays of traced numbers. That is slow, but follows much of it."""

    def objects(a: Any) -> Any:
        if type(a) in (list, tuple):
            return type(a)(map(objects, a))
        return np.asarray(a) if isinstance(a, Traced) else a

    name = f"{function.__module__}.{function.__name__}".replace("numpy", "np")
    try:
        result = function(*objects(args), **{k: objects(v) for k, v in options.items()})
    except (TypeError, AttributeError, ValueError):
        function(*_values(args), **{k: _values(v) for k, v in options.items()})  # a plain mistake?
        result = None
    if result is None:
        refuse(f"{name} with these arguments" if function in FUNCTIONS else name)
    return (
        type(result)(map(gathered, result)) if type(result) in (list, tuple) else gathered(result)
    )


def _values(a: Any) -> Any:
    if type(a) in (list, tuple):
        return type(a)(map(_values, a))
    return np.array(value_of(a))[()] if isinstance(a, Traced) else a


def _places(a: Any) -> Array:
    return np.arange(a.size).reshape(a.shape)


def _current(a: Any) -> Any:
    """Return what `a` holds now, after any writes into it or into the array that it views."""
    if not isinstance(a, Traced):
        return a
    if a._view and a._view[2] is not _current(a._view[0]):
        owner, places, _ = a._view
        a._successor = apply("[…]", partial(rearrangement, lambda b: b.ravel()[places]), owner)
        a._view = owner, places, _current(owner)
    return a if a._successor is None else a._successor


def moved(operation: str, move: Callable[[Array], Array], a: Traced) -> Any:
    """Rearrange the entries of `a`. The result is a view of `a` whenever NumPy's would be."""
    result = apply(operation, partial(rearrangement, move), a)
    if result.ndim and np.may_share_memory(move(value_of(a)), value_of(a)):
        owner, places = a._view[:2] if a._view else (a, _places(a))
        result._view = owner, move(places), _current(owner)
    return result


def writable(a: Traced, new: Array) -> Any:
    """Return the constant `new` traced as `a` is, so that traced numbers can be written into it."""
    return (
        apply("constant", partial(rearrangement, lambda a, b: b), a, new)
        if new.dtype == float
        else new
    )


def in_run(a: Any, run: Any) -> bool:
    """Tell whether `a` is traced in this `run`. To an inner run, an outer one's are constants."""
    return isinstance(a, Traced) and a.run is run


def value_of(x: Any) -> Any:
    """Return the plain value of `x`, without any derivative."""
    return value_of(_current(x).value) if isinstance(x, Traced) else x


def gathered(x: Any) -> Any:
    """Return a list or an array of objects as one array, if there are traced numbers in it."""
    if isinstance(x, list | tuple):
        parts = [gathered(part) for part in x]
        return np.stack(parts) if any(isinstance(part, Traced) for part in parts) else x
    if isinstance(x, Traced) or not hasattr(x, "__array__") or np.asarray(x).dtype != object:
        return x
    whole = gathered(np.asarray(x).tolist())
    if isinstance(whole, Traced):
        return whole
    return np.asarray(x, float) if all(isinstance(e, Real) for e in np.asarray(x).flat) else x


def real(x: Any) -> Any:
    """Return a copy of `x` in floating point, which later writes to `x` cannot change."""
    if isinstance(x := gathered(x), Traced):
        depth(x.run)
        return np.copy(x)
    if np.ma.is_masked(x):
        refuse("a MaskedArray", UNMASK)
    if isinstance(x, np.matrix) or np.asarray(x).dtype.kind not in "biuf":
        refuse(f"a {type(x).__name__} of type {np.asarray(x).dtype}", "Use plain real arrays.")
    if hasattr(x, "iloc"):  # pandas matches entries by label, and skips those that are missing
        doubt()
    return np.array(x, dtype=float)


def apply(operation: str, rule: Callable[..., Step], *args: Any) -> Any:
    """Carry out one step, in the innermost of the runs that trace its arguments."""
    args = tuple(_current(gathered(a)) for a in args)
    if not (traced := [a for a in args if isinstance(a, Traced)]):
        return rule(*map(real, args)).value
    inner = traced[0]
    if any(a.run is not inner.run for a in traced):
        inner = max(traced, key=lambda a: depth(a.run))
    operands = [a if in_run(a, inner.run) else real(a) for a in args]
    step = rule(*(a.value if in_run(a, inner.run) else a for a in operands))
    return inner.follow(operation, operands, step)


def evaluate(f: Callable[..., Any], run: Any, *args: Any) -> Any:
    """Return `f(*args)`: a value traced in this `run`, or one that is a constant to it.

    If traced numbers have been where they may not act as plain ones do, `f` is also called on
    plain ones, and must give the same value.
    """
    point, result, failure = _values(args), None, None
    with watching(run) as watch:
        try:
            result = _current(gathered(f(*args)))
            result = result if result is None or in_run(result, run) else real(result)
        except (TypeError, ValueError, AttributeError) as error:
            if not (watch.refusal or watch.unsure) or isinstance(error, NotDifferentiable):
                raise
            failure = error
    if watch.refusal:  # f caught it, or NumPy has reworded it
        raise watch.refusal

    def plain() -> Array:
        return np.asarray(value_of(gathered(f(*(a.copy() for a in point)))))

    if failure:
        plain()  # a mistake in f itself shows here, in NumPy's usual words
        refuse(f"a step that needs plain numbers ({failure})", f"Use NumPy's functions. {_BUILD}")
    if result is None:
        refuse("a function that returns None", "Is its return statement missing?")
    if watch.unsure and not _agree(y := plain(), value_of(result)) and _agree(y, plain()):
        causes = "an except clause, two names for an array that is changed, and pandas' labels"
        refuse("a function that gives another value when traced", f"Look for {causes}.")
    return result


def _agree(a: Array, b: Any) -> bool:
    size = np.max(abs(a), where=np.isfinite(a), initial=0)
    return a.size == np.size(b) and np.allclose(a.ravel(), np.ravel(b), 0, 1e-6 * size + 1e-9, True)


def primitive(*partials: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Teach both modes a function that acts entry by entry, by giving its partial derivatives.

    Each partial derivative receives the function's arguments and then its value.

    >>> from nolcourse.learning import grad
    >>> @primitive(lambda x, y: 3 * x**2)
    ... def cube(x):
    ...     return x**3
    >>> float(grad(cube)(2.0))
    12.0
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def traceable(*args: Any) -> Any:
            args = tuple(map(gathered, args))
            if any(isinstance(a, Traced) for a in args):
                return apply(function.__name__, partial(entrywise, traceable, partials), *args)
            return function(*map(np.asarray, args))

        return traceable

    return decorate
