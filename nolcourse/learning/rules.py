"""What automatic differentiation knows: the derivative of one step of a computation.

There are six kinds of step, and both modes are built on them (section 4.3.1). They are written in
NumPy that can itself be traced, which is all that a derivative of a derivative needs.
"""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Array = NDArray[Any]

ZERO_PREVAILS = ContextVar("zero_prevails", default=False)  # whether 0 · ∞ and 0 · NaN count as 0
_quiet = np.errstate(all="ignore")  # an infinite slope may yet be discarded

# For y = f(a) or y = f(a, b), the partial derivative by each argument. At a kink, `absolute`,
# `maximum` and `minimum` take the mean of the two slopes.
PARTIALS: dict[str, tuple[Callable[..., Any], ...]] = {
    "add": (lambda a, b, y: 1, lambda a, b, y: 1),
    "subtract": (lambda a, b, y: 1, lambda a, b, y: -1),
    "multiply": (lambda a, b, y: b, lambda a, b, y: a),
    "divide": (lambda a, b, y: 1 / b, lambda a, b, y: -y / b),
    "power": (
        lambda a, b, y: b * a ** (b - 1 + ((a == 0) & (b == 0))),  # a⁰ is constant, at a = 0 too
        lambda a, b, y: y * np.log(np.where(a == 0, 1, a)),  # and so is 0ᵇ for b > 0
    ),
    "maximum": (lambda a, b, y: (a > b) + (a == b) / 2, lambda a, b, y: (b > a) + (a == b) / 2),
    "minimum": (lambda a, b, y: (a < b) + (a == b) / 2, lambda a, b, y: (b < a) + (a == b) / 2),
    "logaddexp": (lambda a, b, y: np.exp(a - y), lambda a, b, y: np.exp(b - y)),
    "logaddexp2": (lambda a, b, y: np.exp2(a - y), lambda a, b, y: np.exp2(b - y)),
    "remainder": (lambda a, b, y: 1, lambda a, b, y: -(a // b)),
    "hypot": (
        lambda a, b, y: a / (y + (y == 0)) + kink(a, y == 0),
        lambda a, b, y: b / (y + (y == 0)) + kink(b, y == 0),
    ),
    "arctan2": (lambda a, b, y: b / (a**2 + b**2), lambda a, b, y: -a / (a**2 + b**2)),
    "positive": (lambda a, y: 1,),
    "negative": (lambda a, y: -1,),
    "absolute": (lambda a, y: np.sign(a) + kink(a, a == 0),),
    "reciprocal": (lambda a, y: -(y**2),),
    "square": (lambda a, y: 2 * a,),
    "sqrt": (lambda a, y: 1 / (2 * y),),
    "cbrt": (lambda a, y: 1 / (3 * y**2),),
    "exp": (lambda a, y: y,),
    "exp2": (lambda a, y: y * np.log(2),),
    "expm1": (lambda a, y: np.exp(a),),
    "log": (lambda a, y: 1 / a,),
    "log2": (lambda a, y: 1 / (a * np.log(2)),),
    "log10": (lambda a, y: 1 / (a * np.log(10)),),
    "log1p": (lambda a, y: 1 / (1 + a),),
    "sin": (lambda a, y: np.cos(a),),
    "cos": (lambda a, y: -np.sin(a),),
    "tan": (lambda a, y: 1 + y**2,),
    "arcsin": (lambda a, y: 1 / np.sqrt(1 - a**2),),
    "arccos": (lambda a, y: -1 / np.sqrt(1 - a**2),),
    "arctan": (lambda a, y: 1 / (1 + a**2),),
    "sinh": (lambda a, y: np.cosh(a),),
    "cosh": (lambda a, y: np.sinh(a),),
    "tanh": (lambda a, y: 1 - y**2,),
    "arcsinh": (lambda a, y: 1 / np.hypot(a, 1),),
    "arccosh": (lambda a, y: 1 / np.sqrt(a**2 - 1),),
    "arctanh": (lambda a, y: 1 / (1 - a**2),),
    "deg2rad": (lambda a, y: np.pi / 180,),
    "rad2deg": (lambda a, y: 180 / np.pi,),
}
_SYNONYMS = {"float_power": "power", "fabs": "absolute", "conjugate": "positive"}
_SYNONYMS |= {"radians": "deg2rad", "degrees": "rad2deg"}
PARTIALS |= {name: PARTIALS[other] for name, other in _SYNONYMS.items()}

# The same for functions of scipy.special.
SPECIAL: dict[str, tuple[Callable[..., Any], ...]] = {
    "expit": (lambda a, y: y * scipy.special.expit(-a),),
    "log_expit": (lambda a, y: scipy.special.expit(-a),),
    "logit": (lambda a, y: 1 / (a * (1 - a)),),
    "erf": (lambda a, y: 2 * np.exp(-(a**2)) / np.sqrt(np.pi),),
    "erfc": (lambda a, y: -2 * np.exp(-(a**2)) / np.sqrt(np.pi),),
    "ndtr": (lambda a, y: np.exp(-(a**2) / 2) / np.sqrt(2 * np.pi),),
    "gamma": (lambda a, y: y * scipy.special.psi(a),),
    "gammaln": (lambda a, y: scipy.special.psi(a),),
    "entr": (lambda a, y: -1 - np.log(a),),
    "xlogy": (lambda a, b, y: np.log(b), lambda a, b, y: a / b),
    "rel_entr": (lambda a, b, y: 1 + np.log(a / b), lambda a, b, y: -a / b),
}


@dataclass(frozen=True)
class Step:
    """The value of one operation, and products with its Jacobian J by argument number i.

    `push(i, p)` is J p and serves forward mode; `pull(i, q)` is Jᵀq and serves reverse mode.
    """

    value: Array
    push: Callable[[int, Array], Array]
    pull: Callable[[int, Array], Array]


def entrywise(function: Callable[..., Any], partials: Sequence[Callable], *args: Array) -> Step:
    """Apply a function entry by entry, so that each Jacobian is diagonal."""
    y = function(*args)
    y = y if hasattr(y, "shape") else np.asarray(y)

    @_quiet
    def push(i: int, p: Array) -> Array:
        return np.broadcast_to(_times(partials[i](*args, y), p), y.shape)

    @_quiet
    def pull(i: int, q: Array) -> Array:
        slope = partials[i](*args, y)
        if (discarded := np.isnan(y) & (q == 0)).any():  # as in a branch that np.where left
            slope = np.where(discarded, 0, slope)
        return _sum_to(args[i].shape, _times(slope, q))

    return Step(y, push, pull)


def product(a: Array, b: Array) -> Step:
    """Multiply matrices or vectors: d(AB) = dA B + A dB."""
    y = a @ b
    A = a[None, :] if a.ndim == 1 else a  # a vector is a row on the left, a column on the right
    B = b[:, None] if b.ndim == 1 else b

    def push(i: int, p: Array) -> Array:
        factors = (p.reshape(A.shape), B) if i == 0 else (A, p.reshape(B.shape))
        return _matmul(*factors).reshape(y.shape)

    def pull(i: int, q: Array) -> Array:
        Q = q[..., None] if b.ndim == 1 else q
        Q = Q[..., None, :] if a.ndim == 1 else Q
        if i == 0:
            return _sum_to(A.shape, _matmul(Q, B.mT)).reshape(a.shape)
        return _sum_to(B.shape, _matmul(A.mT, Q)).reshape(b.shape)

    return Step(y, push, pull)


def solution(A: Array, B: Array) -> Step:
    """Solve AY = B for the matrix Y, so that A dY = dB − dA Y."""
    Y = np.linalg.solve(A, B)

    def pull(i: int, q: Array) -> Array:
        Z = np.linalg.solve(A.mT, q)
        return _sum_to(B.shape, Z) if i else _sum_to(A.shape, -Z @ Y.mT)

    return Step(Y, lambda i, p: np.linalg.solve(A, p if i else -p @ Y), pull)


def linear(function: Callable[[Array], Array], transpose: Callable, a: Array) -> Step:
    """Apply a linear map, which is its own derivative."""
    return Step(function(a), lambda i, p: function(p), lambda i, q: transpose(q))


def reduction(function: Callable[[Array], Array], slopes: Callable, axis: Any, a: Array) -> Step:
    """Make one number of the entries along `axis`. `slopes(a)` is its derivative by each."""
    return Step(
        function(a),
        lambda i, p: np.sum(_times(slopes(a), p), axis).reshape(function(a).shape),
        lambda i, q: _times(slopes(a), q.reshape(np.sum(a, axis, keepdims=True).shape)),
    )


def rearrangement(function: Callable[..., Any], *args: Array) -> Step:
    """Copy entries to new places, as indexing, reshaping, transposing and stacking do.

    Rearranging the entries' serial numbers in the same way shows where each one came from.
    """
    first = np.cumsum([1, *(a.size for a in args)])  # number 0 stands for a zero filled in
    source = np.asarray(
        function(*(first[i] + np.arange(a.size).reshape(a.shape) for i, a in enumerate(args)))
    )

    def push(i: int, p: Array) -> Array:
        before, after = np.zeros(first[i]), np.zeros(first[-1] - first[i + 1])
        return np.concatenate([before, p.ravel(), after])[source]

    def pull(i: int, q: Array) -> Array:  # an entry that was copied twice collects both shares
        shares = np.bincount(source.ravel(), q.ravel(), minlength=first[-1])
        return shares[first[i] : first[i + 1]].reshape(args[i].shape)

    if all(map(_is_plain, args)):
        return Step(np.asarray(function(*args)), push, pull)
    return Step(np.concatenate([[0], *(a.ravel() for a in args)])[source], push, pull)


def kink(z: Any, place: Any) -> Any:
    """Return 0, with the slope 0 · ∞ at each `place`, where z must be 0.

    Added to a derivative that jumps there, it leaves the second derivative to `limits.py`.
    """
    return 0 if _is_plain(z) or not place.any() else np.sqrt(np.where(place, z * z, 1)) * place


def _is_plain(a: Any) -> bool:
    return isinstance(a, np.ndarray | np.generic)


@_quiet
def _times(a: Any, b: Any) -> Any:
    if ZERO_PREVAILS.get():
        void = ((a == 0) & ~np.isfinite(b)) | ((b == 0) & ~np.isfinite(a))
        a, b = np.where(void, 0, a), np.where(void, 0, b)
    return a * b


@_quiet
def _matmul(A: Array, B: Array) -> Array:
    if ZERO_PREVAILS.get() and not (np.isfinite(A).all() and np.isfinite(B).all()):
        return _times(A[..., None], B[..., None, :, :]).sum(axis=-2)
    return A @ B


def _sum_to(shape: tuple[int, ...], q: Array) -> Array:
    """Undo broadcasting: add up `q` over every axis along which an array of `shape` was copied."""
    if q.shape == shape:
        return q
    q = np.sum(q, axis=tuple(range(q.ndim - len(shape))))
    return np.sum(q, axis=tuple(i for i, n in enumerate(shape) if n == 1), keepdims=True)
