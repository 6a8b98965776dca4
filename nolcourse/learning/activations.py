"""The activation functions of section 4.2.1 and their derivatives. None of them overflows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nolcourse.learning.rules import Array
from nolcourse.learning.tracing import Traced, gathered, primitive, value_of


@primitive(lambda h, z: 1)
def identity(h: Array) -> Array:
    """Return h."""
    return h


@primitive(lambda h, z: 0)
def step(h: Array) -> Array:
    """Return 1 where h ≥ 0, and 0 elsewhere."""
    return np.heaviside(h, 1)


@primitive(lambda h, z: h >= 0)
def relu(h: Array) -> Array:
    """Return max(0, h). Its derivative is taken to be `step`, so 1 at the kink."""
    return np.maximum(h, 0)


@primitive(lambda h, z: z * logistic(-h))
def logistic(h: Array) -> Array:
    """Return 1 / (1 + exp(−h)), without ever raising e to a positive power.

    >>> logistic([-1000.0, 0.0, 1000.0])
    array([0. , 0.5, 1. ])
    """
    return np.exp(np.minimum(h, 0)) / (1 + np.exp(-abs(h)))


@primitive(lambda h, z: logistic(h))
def softplus(h: Array) -> Array:
    """Return log(1 + exp(h)), a smooth version of `relu`."""
    return np.logaddexp(0, h)


def log_softmax(h: Any) -> Any:
    """Return the logarithm of `softmax`, which stays finite where `softmax` rounds to 0."""
    h = gathered(h)
    h = h if isinstance(h, Traced) else np.asarray(h)
    h = h - value_of(h).max(axis=-1, keepdims=True)  # a shift changes nothing, and now h ≤ 0
    return h - np.log(np.exp(h).sum(axis=-1, keepdims=True))


def softmax(h: Any) -> Any:
    """Return exp(hᵢ) / Σⱼ exp(hⱼ) along the last axis: a probability distribution.

    >>> softmax([1000.0, 1000.0, -1000.0])
    array([0.5, 0.5, 0. ])
    """
    return np.exp(log_softmax(h))


@dataclass(frozen=True)
class Activation:
    """A function z = σ(h). `pull(h, z, q)` turns the gradient q by z into the gradient by h."""

    function: Callable[[Any], Any]
    pull: Callable[[Array, Array, Array], Array]


ACTIVATIONS = {
    "identity": Activation(identity, lambda h, z, q: q),
    "step": Activation(step, lambda h, z, q: np.zeros_like(q)),
    "relu": Activation(relu, lambda h, z, q: (h >= 0) * q),
    "logistic": Activation(logistic, lambda h, z, q: z * logistic(-h) * q),
    "softplus": Activation(softplus, lambda h, z, q: logistic(h) * q),
    "softmax": Activation(softmax, lambda h, z, q: z * (q - np.sum(z * q, -1, keepdims=True))),
}
