"""The update rules of section 4.3.3, which serve both `minimize` and `train`.

A rule remembers earlier gradients, so each run needs a new one. It keeps the dtype of the
gradients that it is given.

>>> rule, x = Nesterov(step=0.1, momentum=0.9), np.array([1.0])
>>> for _ in range(2):
...     rule.update(x, 2 * rule.lookahead(x))  # the gradient of x² is 2x
>>> x
array([0.496])
"""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from nolcourse.core.checks import accepts, between, positive
from nolcourse.core.types import Schedule, Vector


def _fraction(name: str, value: float) -> float:
    return between(name, value, 0, 1, closed=True)


def _coefficient(name: str, value: float) -> float:
    return between(name, value, 0, np.inf, closed=True)  # m ≥ 1 is allowed, to be seen to fail


def _weight(name: str, value: float) -> float:
    return 1.0 if value == 1 else between(name, value, 0, 1)


CHECKS = {"step": positive, "eps": positive, "beta": _weight}
CHECKS |= dict.fromkeys(["momentum", "shrink"], _coefficient)
CHECKS |= dict.fromkeys(["decay", "beta1", "beta2"], _fraction)


@dataclass
class Descent:
    """Plain descent: x ← x − ηg. The step is a number, or a function of k = 0, 1, ..."""

    step: Schedule = 0.01
    k: int = field(default=0, init=False)  # the number of updates made

    def __post_init__(self) -> None:
        if not (isinstance(self.step, Real) or accepts(self.step, 1)):
            raise TypeError(
                f"step must be a number or a function of k = 0, 1, …, not {self.step!r:.60}. "
                "The methods from momentum to Adam, and train, take no line search."
            )
        for name, value in vars(self).items():
            if name in CHECKS and not (callable(value) and name in ("step", "momentum")):
                setattr(self, name, CHECKS[name](name, value))

    @property
    def eta(self) -> float:
        """The step size of the next update."""
        return positive("step", self.step(self.k)) if callable(self.step) else self.step

    def lookahead(self, x: Vector) -> Vector:
        """Return the point at which the next gradient is wanted: `x` itself, but for Nesterov."""
        return x

    def change(self, g: Vector) -> Vector:
        """Take in the gradient, and return what is to be added to x."""
        return -self.eta * g

    def update(self, x: Vector, g: Vector) -> None:
        """Move `x`, in place, given the gradient `g` at lookahead(x)."""
        x += self.change(g)
        self.k += 1


@dataclass
class Momentum(Descent):
    """The heavy ball, equation (4.43): δ ← mδ − ηg, then x ← x + δ."""

    momentum: Schedule = 0.9
    delta: Any = field(default=0.0, init=False, repr=False)

    @property
    def m(self) -> float:
        """The momentum of the next update."""
        m = self.momentum
        return _coefficient("momentum", m(self.k)) if callable(m) else m

    def change(self, g: Vector) -> Vector:
        self.delta *= self.m
        self.delta -= self.eta * g
        return self.delta


@dataclass
class AveragedMomentum(Descent):
    """Momentum as a running mean, equation (4.44): δ ← βg + (1 − β)δ, then x ← x − ηδ."""

    beta: float = 0.1
    delta: Any = field(default=0.0, init=False, repr=False)

    def change(self, g: Vector) -> Vector:
        self.delta *= 1 - self.beta
        self.delta += self.beta * g
        return -self.eta * self.delta


@dataclass
class Nesterov(Momentum):
    """Equation (4.45): the heavy ball, with the gradient taken at x + mδ."""

    def lookahead(self, x: Vector) -> Vector:
        return x + self.m * self.delta


@dataclass
class Adagrad(Descent):
    """Equation (4.46): c ← c + g², then x ← x − ηg / √(ε + c), component by component."""

    eps: float = 1e-8
    c: Any = field(default=0.0, init=False, repr=False)

    def change(self, g: Vector) -> Vector:
        self.c += g * g
        return -self.eta * g / np.sqrt(self.eps + self.c)


@dataclass
class RMSProp(Descent):
    """Equation (4.47): Adagrad with a cache that forgets, c ← decay · c + (1 − decay) g²."""

    step: Schedule = 0.001
    decay: float = 0.9
    eps: float = 1e-8
    c: Any = field(default=0.0, init=False, repr=False)

    def change(self, g: Vector) -> Vector:
        self.c *= self.decay
        self.c += (1 - self.decay) * g * g
        return -self.eta * g / np.sqrt(self.eps + self.c)


@dataclass
class Adam(Descent):
    """Equation (4.48): running means v of g and c of g², each corrected for its start at zero.

    As in the lecture notes, ε stands inside the root; Kingma and Ba add it outside.
    """

    step: Schedule = 0.001
    beta1: float = 0.9
    beta2: float = 0.999
    eps: float = 1e-8
    v: Any = field(default=0.0, init=False, repr=False)
    c: Any = field(default=0.0, init=False, repr=False)

    def change(self, g: Vector) -> Vector:
        self.v *= self.beta1
        self.v += (1 - self.beta1) * g
        self.c *= self.beta2
        self.c += (1 - self.beta2) * g * g
        bias1, bias2 = 1 - self.beta1 ** (self.k + 1), 1 - self.beta2 ** (self.k + 1)
        return -self.eta / bias1 * self.v / np.sqrt(self.eps + self.c / bias2)


@dataclass
class AdamW(Adam):
    """Adam with decoupled decay (section 9.4): x ← (1 − η · shrink) x, then Adam's step."""

    shrink: float = 0.01

    def update(self, x: Vector, g: Vector) -> None:
        x *= 1 - self.eta * self.shrink
        super().update(x, g)


UPDATE_RULES: dict[str, type[Descent]] = {
    "gradient-descent": Descent,
    "momentum": Momentum,
    "averaged-momentum": AveragedMomentum,
    "nesterov": Nesterov,
    "adagrad": Adagrad,
    "rmsprop": RMSProp,
    "adam": Adam,
    "adamw": AdamW,
}
