"""Automatic differentiation, networks and their training (chapter 4)."""

from nolcourse.learning import functions  # noqa: F401  (it fills the table of NumPy's functions)
from nolcourse.learning.activations import identity, logistic, relu, softmax, softplus, step
from nolcourse.learning.digits import Digits, load_digits
from nolcourse.learning.forward import Dual, jacobian, jvp
from nolcourse.learning.network import Network
from nolcourse.learning.perceptron import Perceptron, PerceptronRun, train_perceptron
from nolcourse.learning.reverse import Graph, Node, grad, hessian, record
from nolcourse.learning.tracing import primitive
from nolcourse.learning.training import TrainingDiverged, TrainingHistory, batches, train
from nolcourse.learning.watch import NotDifferentiable

__all__ = [
    "Digits",
    "Dual",
    "Graph",
    "Network",
    "Node",
    "NotDifferentiable",
    "Perceptron",
    "PerceptronRun",
    "TrainingDiverged",
    "TrainingHistory",
    "batches",
    "grad",
    "hessian",
    "identity",
    "jacobian",
    "jvp",
    "load_digits",
    "logistic",
    "primitive",
    "record",
    "relu",
    "softmax",
    "softplus",
    "step",
    "train",
    "train_perceptron",
]
