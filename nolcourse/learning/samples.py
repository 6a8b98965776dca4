"""Check a user's data, and bring it into the form of one row for each sample."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from nolcourse.learning.rules import Array
from nolcourse.learning.tracing import Traced


def finite(name: str, values: ArrayLike, dtype: DTypeLike = float) -> Array:
    """Return `values` as an array of finite real numbers."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Leave those samples out, or fill them in.")
    array = np.asarray(values)
    if array.dtype.kind in "SU" or (array.dtype == object and str in map(type, array.flat)):
        raise ValueError(
            f"{name} must hold real numbers, not text. "
            "To number classes from 0, write names, y = np.unique(y, return_inverse=True)."
        )
    if array.dtype == object:  # as from a table whose columns have several types
        for place, entry in np.ndenumerate(array):
            if not isinstance(entry, Real | np.bool_):
                raise ValueError(f"{name} must hold real numbers, not {entry!r} at {list(place)}.")
        array = array.astype(dtype)
    if array.dtype.kind not in "biuf" or array.size == 0:
        raise ValueError(f"{name} must hold real numbers; it has {array.size} of {array.dtype}.")
    array = array.astype(dtype, copy=False)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name} holds NaN or infinity, first at {place}. Mend or remove it.")
    return array


def inputs(X: Any, width: int, dtype: DTypeLike = float) -> Any:
    """Return one sample as a vector, or several as rows, for a model with `width` inputs."""
    X = X if isinstance(X, Traced) else finite("X", X, dtype)
    if width == 1 and X.ndim < 2:
        X = X.reshape(1) if X.size == 1 else X[:, None]
    if X.ndim not in (1, 2) or X.shape[-1] != width:
        raise ValueError(
            f"X has shape {X.shape}, but the model has {width} inputs. "
            f"Give one row for each sample: shape (N, {width})."
        )
    return X


def targets(y: ArrayLike, N: int, width: int, dtype: DTypeLike = float) -> Array:
    """Return `N` rows of `width` targets. The label i becomes the unit vector eᵢ."""
    Y = np.atleast_1d(finite("y", y, dtype))
    if Y.shape == (N, width) or (Y.shape == (N * width,) and 1 in (N, width)):
        return Y.reshape(N, width)
    if Y.shape not in [(N,), (N, 1)]:
        raise ValueError(
            f"y has shape {Y.shape}, but there are {N} samples in X and {width} outputs. "
            f"Give shape ({N}, {width}), or ({N},) for labels."
        )
    one_hot = Y.reshape(N, 1) == np.arange(width)
    if not one_hot.any(axis=1).all():
        raise ValueError(
            f"y holds the label {Y.ravel()[~one_hot.any(axis=1)][0]:g}, but with {width} outputs "
            f"the labels must be whole numbers from 0 to {width - 1}."
        )
    return one_hot.astype(dtype)


def check_unit_range(Y: Array, purpose: str) -> None:
    """Refuse targets that are neither labels nor probabilities, such as the classes −1 and 1."""
    if Y.min() < 0 or Y.max() > 1:
        raise ValueError(
            f"y runs from {Y.min():g} to {Y.max():g}, but {purpose} needs targets from 0 to 1. "
            'Label two classes 0 and 1; for regression, use output="identity" and its loss.'
        )
