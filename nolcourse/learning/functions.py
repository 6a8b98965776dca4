"""NumPy's functions, written in terms of the few kinds of step in `rules.py`."""

from collections.abc import Callable
from functools import partial, reduce, wraps
from itertools import accumulate
from typing import Any

import numpy as np

from nolcourse.learning.rules import entrywise, kink, linear, rearrangement, reduction, solution
from nolcourse.learning.tracing import (
    FUNCTIONS,
    UNMASK,
    Traced,
    apply,
    gathered,
    moved,
    value_of,
    writable,
)
from nolcourse.learning.watch import refuse


def _sum(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    kept = value_of(a).sum(axis, keepdims=True).shape
    total: Any = partial(np.sum, axis=axis, keepdims=keepdims)
    return apply(
        "sum", partial(linear, total, lambda q: np.broadcast_to(q.reshape(kept), a.shape)), a
    )


def _cumsum(a: Any, axis: Any = None) -> Any:
    a, axis = (a.ravel(), 0) if axis is None else (a, axis)
    forth, flip = partial(np.cumsum, axis=axis), partial(np.flip, axis=axis)
    return apply("cumsum", partial(linear, forth, lambda q: flip(forth(flip(q)))), a)


def _bincount(x: Any, weights: Any, minlength: int = 0) -> Any:
    x = np.array(x)
    count = partial(np.bincount, x, minlength=minlength)
    return apply("bincount", partial(linear, count, lambda q: q[x]), weights)


def _mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    sums = _sum(a, axis, keepdims=keepdims)
    return sums / (a.size / sums.size)


def _var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    sums = _sum((a - _mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return sums / (a.size / sums.size - ddof)


def _extreme(function: Any, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    def shares(a: Any) -> Any:  # entries that tie share the derivative
        best = function(a, axis, keepdims=True)
        ties = np.sum(a == best, axis, keepdims=True)
        return (a == best) / ties + kink(a - best, (a == best) & (ties > 1))

    pick = partial(function, axis=axis, keepdims=keepdims)
    return apply(function.__name__, partial(reduction, pick, shares, axis), a)


def _reduce(ufunc: Any, a: Any, axis: Any = 0, *, keepdims: bool = False) -> Any:
    whole: dict[Any, Any] = {np.add: np.sum, np.maximum: np.max, np.minimum: np.min}
    if ufunc in whole:
        return whole[ufunc](a, axis, keepdims=keepdims)
    axes = np.atleast_1d(range(a.ndim) if axis is None else axis).astype(int).tolist()
    rows = np.moveaxis(a, axes, range(len(axes)))
    if not a.size:
        return ufunc.reduce(value_of(a), axis, keepdims=keepdims)
    result = reduce(ufunc, rows.reshape(-1, *rows.shape[len(axes) :])).copy()
    return np.expand_dims(result, axes) if keepdims else result


def _accumulate(ufunc: Any, a: Any, axis: Any = 0) -> Any:
    return np.stack(list(accumulate(np.moveaxis(a, axis, 0), ufunc)), axis)


def _root(squares: Any) -> Any:
    """Return the square root of a sum of squares. Where that is 0, so is a subgradient."""
    slope = [lambda a, y: 0.5 / np.where(y == 0, np.inf, y) + kink(a, a == 0)]

    def root(a: Any) -> Any:
        return _root(a) if isinstance(a, Traced) else np.sqrt(a)

    return apply("sqrt", partial(entrywise, root, slope), squares)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    of_vectors = x.ndim == 1 if axis is None else np.size(axis) == 1
    if ord is None or ord == (2 if of_vectors else "fro"):
        return _root(_sum(x * x, axis, keepdims=keepdims))
    if not of_vectors or ord == 0:
        return NotImplemented
    if ord in (1, np.inf, -np.inf):
        pick: Any = {1: np.sum, np.inf: np.max, -np.inf: np.min}[ord]
        return pick(abs(x), axis, keepdims=keepdims)
    return _sum(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)


def _dot(a: Any, b: Any) -> Any:
    if np.ndim(b) > 2:
        return NotImplemented
    return np.matmul(a, b) if np.ndim(a) and np.ndim(b) else np.multiply(a, b)


def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    """Give every operand an axis for each letter, multiply them all, and add up."""
    if not isinstance(subscripts, str) or "." in subscripts:
        return NotImplemented
    given, arrow, kept = subscripts.replace(" ", "").partition("->")
    letters = sorted(set(given) - {","})
    kept = kept if arrow else "".join(c for c in letters if given.count(c) == 1)
    letters = [*kept, *(c for c in letters if c not in kept)]

    def aligned(term: str, a: Any) -> Any:
        a = np.einsum(f"{term}->{''.join(c for c in letters if c in term)}", a)
        return np.expand_dims(a, tuple(i for i, c in enumerate(letters) if c not in term))

    terms = zip(given.split(","), operands, strict=True)
    factors = [apply("einsum", partial(rearrangement, partial(aligned, t)), a) for t, a in terms]
    return np.sum(reduce(np.multiply, factors), tuple(range(len(kept), len(letters))))


def _solve(a: Any, b: Any) -> Any:
    if np.ndim(b) == 1:
        return _solve(a, np.reshape(b, (-1, 1)))[..., 0]
    return apply("solve", solution, a, b)


def _det(a: Any) -> Any:
    def cofactors(a: Any) -> Any:
        if np.all(np.linalg.cond(value_of(a)) < 1e4):
            return np.linalg.det(a)[..., None, None] * np.linalg.inv(a).mT
        n = np.arange(a.shape[-1])  # without a reliable inverse, strike out rows and columns
        rest = n[:-1] + (n[:-1] >= n[:, None])
        minors = a[..., rest[:, None, :, None], rest[None, :, None, :]]
        return (-1) ** (n + n[:, None]) * np.linalg.det(minors)

    if not a.size:
        return np.linalg.det(value_of(a))
    return apply("det", partial(reduction, np.linalg.det, cofactors, (-2, -1)), a)


def _slogdet(a: Any) -> Any:
    parts = lambda a: np.linalg.slogdet(a)[1], lambda a: np.linalg.inv(a).mT, (-2, -1)
    size = apply("slogdet", partial(reduction, *parts), a)
    return np.linalg.slogdet(value_of(a))._replace(logabsdet=size)


def _sort(a: Any, axis: Any = -1, kind: Any = None) -> Any:
    return (
        np.take_along_axis(a, np.argsort(a, axis, kind="stable"), axis)
        if axis is not None
        else _sort(a.ravel())
    )


def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    before = (slice(None),) * (axis % a.ndim)
    for _ in range(n):
        a = a[(*before, slice(1, None))] - a[(*before, slice(-1))]
    return a


def _where(condition: Any, a: Any, b: Any) -> Any:
    return apply("where", partial(rearrangement, partial(np.where, value_of(condition))), a, b)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for ufunc, bound in zip([np.maximum, np.minimum] * 2, [a_min, a_max, min, max], strict=True):
        a = a if bound is None else ufunc(a, bound)
    return a


def _round(a: Any, decimals: int = 0) -> Any:
    if decimals:
        refuse("rounding, whose slope is 0", 'To print a number, write f"{x:.3f}".')
    return np.rint(a)


def _like(function: Any, a: Any, *args: Any, **options: Any) -> Any:
    return writable(a, function(value_of(a), *args, **options))


def _moved(function: Any, a: Any, *args: Any, **options: Any) -> Any:
    if any(isinstance(o, str) and o.upper() in ("A", "K") for o in (*args, *options.values())):
        refuse(f"np.{function.__name__} in memory order", 'Use order="C" or order="F".')
    if any(isinstance(o, Traced) for o in args):
        return NotImplemented
    return moved(function.__name__, lambda a: function(a, *args, **options), a)


def _joined(function: Any, arrays: Any, axis: Any = ...) -> Any:
    options = {} if axis is ... else {"axis": axis}
    step = partial(rearrangement, lambda *parts: function(parts, **options))
    return apply(function.__name__, step, *arrays)


def _plain(function: Any, *args: Any, **options: Any) -> Any:
    return function(*map(value_of, args), **options)


def _on_arrays(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let `function` take lists of traced numbers too."""
    return wraps(function)(lambda *args, **options: function(*map(gathered, args), **options))


_PLAIN = """shape ndim size argmax argmin argsort nonzero flatnonzero count_nonzero searchsorted
    any all isclose allclose array_equal isreal iscomplexobj result_type"""
_MOVES = """reshape transpose matrix_transpose swapaxes moveaxis ravel squeeze expand_dims roll flip
    broadcast_to atleast_1d atleast_2d flipud fliplr tile repeat diag diagonal tril triu take
    take_along_axis delete"""
_JOINS = "stack concatenate hstack vstack dstack column_stack"
_LIKES = "zeros_like ones_like empty_like"
_WRITTEN: dict[Any, Callable[..., Any]] = {
    np.sum: _sum,
    np.cumsum: _cumsum,
    np.bincount: _bincount,
    np.mean: _mean,
    np.var: _var,
    np.std: wraps(_var)(lambda *args, **options: _root(_var(*args, **options))),
    np.prod: lambda a, axis=None, *, keepdims=False: _reduce(
        np.multiply, a, axis, keepdims=keepdims
    ),
    **{function: partial(_extreme, np.max) for function in (np.max, np.amax)},
    **{function: partial(_extreme, np.min) for function in (np.min, np.amin)},
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(a.shape[-1])),
    np.linalg.det: _det,
    np.linalg.slogdet: _slogdet,
    np.dot: _dot,
    np.einsum: _einsum,
    np.vecdot: lambda a, b: np.sum(a * b, axis=-1),
    np.outer: lambda a, b: np.ravel(a)[:, None] * np.ravel(b),
    np.trace: lambda a: np.sum(np.diagonal(a), axis=-1),
    np.sort: _sort,
    np.diff: _diff,
    np.where: _where,
    np.clip: _clip,
    np.fmax: lambda a, b: np.where(np.isnan(b), a, np.where(np.isnan(a), b, np.maximum(a, b))),
    np.fmin: lambda a, b: -np.fmax(np.negative(a), np.negative(b)),
    np.heaviside: lambda a, b: np.where(a == 0, b, np.heaviside(value_of(a), 0)),
    np.round: _round,
    np.around: _round,
    np.copy: lambda a: apply("copy", partial(linear, np.copy, lambda q: q), a),
    np.full_like: lambda a, fill_value: np.zeros_like(a) + fill_value,
    np.copyto: lambda *args, **options: refuse("np.copyto or a MaskedArray", UNMASK),
    "reduce": _reduce,
    "accumulate": _accumulate,
    "outer": lambda ufunc, a, b: ufunc(np.reshape(a, np.shape(a) + (1,) * np.ndim(b)), b),
}
for _names, _kind in [(_PLAIN, _plain), (_MOVES, _moved), (_LIKES, _like)]:
    _WRITTEN |= {getattr(np, name): partial(_kind, getattr(np, name)) for name in _names.split()}
FUNCTIONS.update({key: _on_arrays(function) for key, function in _WRITTEN.items()})
FUNCTIONS.update(
    {getattr(np, name): partial(_joined, getattr(np, name)) for name in _JOINS.split()}
)
