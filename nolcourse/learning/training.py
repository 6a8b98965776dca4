"""Training by stochastic descent: Algorithms 3 to 8 (sections 4.3.2, 4.3.3 and 9.4)."""

import inspect
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core.checks import as_schedule, between, choose, positive, whole_number
from nolcourse.core.stopping import norm
from nolcourse.learning import samples
from nolcourse.learning.network import CLASSIFYING, Network, backpropagate, prepare
from nolcourse.learning.progress import ProgressBar
from nolcourse.learning.rules import Array
from nolcourse.solvers.updates import UPDATE_RULES, AdamW, Descent


@dataclass(repr=False)
class TrainingHistory:
    """`batch_loss` has an entry for each update, and the other lists one for each epoch.

    `loss` is the mean over the epoch's samples, each measured when its batch came up. The
    validation figures are measured at the epoch's end; the accuracy only if the targets are labels.
    """

    loss: list[float] = field(default_factory=list)
    batch_loss: list[float] = field(default_factory=list)
    validation_loss: list[float] = field(default_factory=list)
    validation_accuracy: list[float] = field(default_factory=list)

    def __repr__(self) -> str:
        last = [f", {k}={v[-1]:.4g}" for k, v in vars(self).items() if v and k != "batch_loss"]
        return f"TrainingHistory(epochs={len(self.loss)}{''.join(last)})"


class TrainingDiverged(ArithmeticError):
    """The loss blew up. `history` holds the run until then."""

    history: TrainingHistory


def batches(N: int, batch_size: int, rng: np.random.Generator) -> Iterator[Array]:
    """Yield the batches of one epoch: the numbers 0 to N − 1, shuffled. The last may be short.

    >>> [len(batch) for batch in batches(10, 4, np.random.default_rng(0))]
    [4, 4, 2]
    """
    order, batch_size = rng.permutation(N), whole_number("batch_size", batch_size, 1)
    for start in range(0, N, batch_size):
        yield order[start : start + batch_size]


def train(
    net: Network,
    X: ArrayLike,
    y: ArrayLike,
    optimizer: str = "adam",
    *,
    epochs: int = 20,
    batch_size: int = 32,
    seed: int | None = 0,
    loss: str | None = None,
    weight_decay: float = 0.0,
    clip: float | None = None,
    warmup: int = 0,
    validation: tuple[ArrayLike, ArrayLike] | None = None,
    augment: Callable[[Array, np.random.Generator], Array] | None = None,
    callback: Callable[[int, Network], Any] | None = None,
    progress: bool = True,
    **options: Any,
) -> TrainingHistory:
    """Fit `net`, in place, to the rows of `X` and their labels or target values `y`.

    Each update uses the gradient of the mean of `Network.loss` over one batch. `optimizer` is
    "sgd" (also "gradient-descent"), "momentum", "averaged-momentum", "nesterov", "adagrad",
    "rmsprop", "adam" or "adamw". `options` go to that update rule: `step` is the learning rate η, a
    number or a function of the update's number k, and the others are `momentum`, `beta`, `decay`,
    `beta1`, `beta2`, `eps` and AdamW's `shrink`. Every call starts the rule afresh.

    A gradient longer than `clip` is shortened to that length. Then `weight_decay` λ adds λθ to it,
    which is the penalty ½λ‖θ‖²; the history leaves that out. The first `warmup` updates take the
    share (k + 1)/warmup of the step.

    `validation` is a pair (X, y) that is measured but not trained on. `augment(X, rng)` returns an
    altered copy of each batch of inputs. `callback(epoch, net)` runs after each epoch, counted
    from 1, and may raise `StopIteration` to end the run. A run that lasts more than two seconds
    shows a bar, unless `progress` is false.

    If the loss blows up, `net` returns to the start of that epoch and `TrainingDiverged` is raised.
    If it has learnt next to nothing from inputs far larger than 1, a warning says to scale them.

    >>> X, xor = [[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 1, 0]
    >>> net = Network([2, 8, 2], seed=0)
    >>> history = train(net, X, xor, "adam", step=0.05, epochs=100, progress=False)
    >>> net.predict(X)
    array([0, 1, 1, 0])
    """
    if not isinstance(net, Network):
        raise TypeError("The network comes first, as in train(Network([2, 8, 3]), X, y).")
    X, Y, loss = prepare(net, X, y, loss)
    if net.activations[-1] in CLASSIFYING:
        samples.check_unit_range(Y, f"a {net.activations[-1]} output")
    held_out = None if validation is None else _held_out(net, validation, loss)
    rng, history = np.random.default_rng(seed), TrainingHistory()
    epochs = whole_number("epochs", epochs, 1)
    batch_size = whole_number("batch_size", batch_size, 1)
    weight_decay = between("weight_decay", weight_decay, 0, np.inf, closed=True)
    clip = None if clip is None else positive("clip", clip)
    rule = _rule(optimizer, options, whole_number("warmup", warmup), weight_decay)
    bar = ProgressBar(epochs * math.ceil(len(X) / batch_size), progress)

    def run_epoch(epoch: int) -> float:
        """Return the epoch's mean loss, or the first loss that has blown up."""
        total = 0.0
        for batch in batches(len(X), batch_size, rng):
            inputs = X[batch] if augment is None else _altered(augment, X[batch], rng)
            theta = rule.lookahead(net.theta)
            value, gradient = backpropagate(net, inputs, Y[batch], loss, theta)
            history.batch_loss.append(value)
            if not value <= limit:
                return value
            if clip and (length := norm(gradient)) > clip:
                gradient *= clip / length
            rule.update(net.theta, gradient + weight_decay * theta if weight_decay else gradient)
            total += value * len(batch)
            bar.show(rule.k, f"epoch {epoch} of {epochs}, loss {value:.4g}")
        after = net.loss(X[batch], Y[batch], loss=loss)  # the last update has not been seen yet
        return total / len(X) if after <= limit else after

    with closing(bar), np.errstate(over="ignore", invalid="ignore"):  # reported below instead
        limit = 1e8 * (1 + float(net.loss(X[:256], Y[:256], loss=loss) + abs(Y).max() ** 2))
        limit = min(float(np.finfo(Y.dtype).max), limit)
        for epoch in range(1, epochs + 1):
            start = net.theta.copy()
            value = run_epoch(epoch)
            if not value <= limit:
                net.theta[:] = start
                error = TrainingDiverged(
                    f"The loss blew up to {value:.3g} in epoch {epoch}; the network is back at the "
                    f"start of that epoch. Try a step below {rule.eta:g}, or scale the data down."
                )
                error.history = history
                raise error
            history.loss.append(value)
            if held_out is not None:
                history.validation_loss.append(float(net.loss(*held_out, loss=loss)))
                if _are_labels(held_out[1]):
                    history.validation_accuracy.append(net.accuracy(*held_out))
            try:
                if callback is not None:
                    callback(epoch, net)
            except StopIteration:
                break
        _warn_if_unscaled(net, X, Y)
    return history


def _warn_if_unscaled(net: Network, X: Array, Y: Array) -> None:
    """Large inputs saturate neurons, and then the loss stands still where it might blow up."""
    size = max(X.max(), -X.min())
    if size > 20 and np.mean((net(X) - Y) ** 2) > 0.75 * Y.var(axis=0).mean() > 0:
        warnings.warn(
            f"The network does little better than a constant, and its inputs reach {size:.3g}. "
            "Scale each column of X to a size of about 1, scale all later inputs by the same "
            "numbers, and train a new network.",
            stacklevel=3,
        )


def _rule(optimizer: str, options: dict[str, Any], warmup: int, weight_decay: float) -> Descent:
    rules: dict[str, type[Descent]] = {"sgd": Descent, **UPDATE_RULES}
    rule = choose("optimizer", optimizer, rules)
    known = inspect.signature(rule).parameters
    if unknown := options.keys() - known:
        raise TypeError(
            f"{optimizer} has no option {min(unknown)!r}. "
            f"It takes {', '.join(known)}; step is the learning rate."
        )
    if rule is AdamW and weight_decay:
        raise ValueError(
            "weight_decay is a penalty in the loss, which AdamW does without. For AdamW's own "
            f'decay, write shrink={weight_decay:g}; for the penalty, use "adam".'
        )
    made = rule(**options)
    if warmup:
        full = as_schedule(made.step)
        made.step = lambda k: full(k) * min((k + 1) / warmup, 1)
    return made


def _held_out(net: Network, validation: Any, loss: str) -> tuple[Array, Array]:
    try:
        X, y = validation
        return prepare(net, X, y, loss)[:2]
    except (TypeError, ValueError) as error:
        raise ValueError(f"validation must be a pair (X, y) that suits the net: {error}") from None


def _altered(augment: Callable[..., Array], X: Array, rng: np.random.Generator) -> Array:
    altered = samples.finite("The result of augment", augment(X, rng), X.dtype)
    if altered.shape != X.shape:
        raise ValueError(f"augment must keep the shape {X.shape}, but returned {altered.shape}.")
    return altered


def _are_labels(Y: Array) -> bool:
    return bool(np.isin(Y, (0, 1)).all() and (Y.shape[1] == 1 or (Y.sum(axis=1) == 1).all()))
