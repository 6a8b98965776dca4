import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nolcourse.learning import Network, TrainingDiverged, batches, load_digits, progress, train
from nolcourse.solvers.updates import UPDATE_RULES

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(0).normal(size=(50, 2))
LABELS = (X[:, 0] * X[:, 1] > 0).astype(int)


def linear(w, b):
    return Network.from_weights([w], [b], activation=[], output="identity")


def test_each_epoch_uses_every_sample_once_in_a_new_order():
    rng = np.random.default_rng(0)
    first, second = (np.concatenate(list(batches(50, 16, rng))) for _ in range(2))
    assert sorted(first) == sorted(second) == list(range(50))
    assert list(first) != list(second)


@pytest.mark.parametrize(
    ("optimizer", "third_iterate"),
    [
        ("SGD", [0.857375, 0.125]),
        ("momentum", [0.731375, -0.73]),
        ("nesterov", [0.73959875, -0.20125]),
        ("adagrad", [0.887910757886, 0.887910757508]),
        ("rmsprop", [0.654358945548, 0.654358933596]),
        ("adam", [0.850311696426, 0.850311695648]),
    ],
)
def test_three_updates_on_a_quadratic(optimizer, third_iterate):
    # On these four samples the mean loss is (w₁² + 10 w₂² + b²) / 2.
    corners = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * np.sqrt([1, 10])
    net = linear([1, 1], 0)
    history = train(net, corners, np.zeros(4), optimizer, step=0.05, epochs=3)
    assert_allclose(net.theta[:2], third_iterate, rtol=1e-9)
    assert_allclose(history.loss[0], 5.5)


def test_exercise_4_3_7():
    # f = x₂² + w x₂ sin x₁ + b is linear in the feature x₂ sin x₁, which both points share.
    feature, y = [[np.pi / 4 * np.sin(1)]] * 2, np.array([2, -2]) - (np.pi / 4) ** 2
    full, single = linear([1], 0), linear([1], 0)
    train(full, feature, y, "sgd", step=0.2, epochs=1)  # 0.1 on the sum is 0.2 on the mean
    train(single, feature, y, "sgd", step=0.1, epochs=1, batch_size=1)
    assert_allclose(full.theta, [0.831110936642, -0.255548008218])
    assert_allclose(single.theta, [0.824252716621, -0.265925260785])


@pytest.mark.parametrize("optimizer", UPDATE_RULES)
def test_every_rule_learns(optimizer):
    net, step = Network([2, 16, 2]), 0.02 if optimizer in ("adam", "adamw", "rmsprop") else 0.1
    train(net, X, LABELS, optimizer, step=step, epochs=60, batch_size=8)
    assert net.accuracy(X, LABELS) == np.mean(net.predict(X) == LABELS) > 0.9


def test_regression_with_weight_decay_reaches_the_ridge_solution():
    net, y = linear([0, 0], 0), X @ [2, -1] + 3
    history = train(
        net, X, y, "sgd", step=0.5, epochs=99, batch_size=99, weight_decay=0.1, validation=(X, y)
    )
    Z = np.column_stack([X, np.ones(50)])
    assert_allclose(net.theta, np.linalg.solve(Z.T @ Z / 50 + 0.1 * np.eye(3), Z.T @ y / 50))
    assert history.validation_accuracy == []


def test_adamw_shrinks_the_weights_outside_adams_scaling():
    # The gradient by w is 4w here, and Adam's first step has length η whatever the gradient is.
    decoupled, penalised = linear([3], 0), linear([3], 0)
    train(decoupled, [[2], [-2]], [0, 0], "adamw", step=0.1, shrink=0.5, epochs=1)
    train(penalised, [[2], [-2]], [0, 0], "adam", step=0.1, weight_decay=0.5, epochs=1)
    assert_allclose([decoupled.theta[0], penalised.theta[0]], [3 * 0.95 - 0.1, 3 - 0.1])


@pytest.mark.parametrize(("clip", "after"), [(1, [2.91, 3.88]), (6, [2.67, 3.56])])
def test_clipping_keeps_the_direction_and_spares_the_penalty(clip, after):
    net, corners = linear([3, 4], 0), [[1, 1], [1, -1], [-1, 1], [-1, -1]]  # the gradient is w
    train(net, corners, np.zeros(4), "sgd", step=0.1, clip=clip, weight_decay=0.1, epochs=1)
    assert_allclose(net.theta[:2], after)


@pytest.mark.parametrize("step", [0.4, lambda k: 0.4])
def test_warm_up_raises_the_step_evenly_and_then_ends(step):
    net = linear([1], 0)
    train(net, [[1], [-1]], [0, 0], "sgd", step=step, warmup=4, epochs=5)
    assert_allclose(net.theta[0], 0.9 * 0.8 * 0.7 * 0.6 * 0.6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weight_decay": 0.1}, "write shrink=0.1"),
        ({"shrink": -1}, "shrink"),
        ({"clip": 0}, "clip"),
        ({"warmup": 0.1}, "warmup"),
    ],
)
def test_the_options_of_deep_training_are_checked(options, words):
    with pytest.raises(ValueError, match=words):
        train(Network([2, 2]), X, LABELS, "adamw", **options)


def test_the_history_weighs_the_short_batch_rightly():
    net = Network([2, 4, 2])
    history = train(
        net, X, LABELS, "sgd", step=1e-30, epochs=2, batch_size=16, validation=(X, LABELS)
    )
    assert len(history.batch_loss) == 8
    assert_allclose(history.loss + history.validation_loss, net.loss(X, LABELS))
    assert history.validation_accuracy == [net.accuracy(X, LABELS)] * 2


def test_the_seed_decides_the_run():
    a, b, c = (train(Network([2, 4, 2]), X, LABELS, epochs=2, seed=s).loss for s in (1, 1, 2))
    assert a == b != c


def test_augment_alters_the_batches_and_not_the_data():
    def double(batch, rng):
        batch *= 2
        return batch

    data, a, b = X.copy(), Network([2, 2]), Network([2, 2])
    train(a, data, LABELS, epochs=2, augment=double)
    train(b, 2 * X, LABELS, epochs=2)
    assert_array_equal(a.theta, b.theta)
    assert_array_equal(data, X)


def test_a_callback_can_end_the_run():
    def stop(epoch, net):
        if epoch == 3:
            raise StopIteration

    assert len(train(Network([2, 2]), X, LABELS, callback=stop).loss) == 3


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("step", "epochs"), [(3.0, 50), (1e30, 1)])
def test_a_loss_that_blows_up_is_reported_and_the_network_kept(step, epochs, dtype):
    net = Network([2, 1], output="identity", dtype=dtype)
    seen = [net.theta.copy()]
    with pytest.raises(TrainingDiverged, match=r"blew up.*step below") as caught:
        train(
            net,
            X,
            X[:, 0],
            "sgd",
            step=step,
            epochs=epochs,
            batch_size=50,
            callback=lambda epoch, net: seen.append(net.theta.copy()),
        )
    assert_array_equal(net.theta, seen[-1])
    assert len(caught.value.history.loss) == len(seen) - 1


def test_the_bar_appears_only_on_long_runs(capsys, monkeypatch):
    for patience, wanted, shown in [(1e9, True, False), (0, False, False), (0, True, True)]:
        monkeypatch.setattr(progress, "PATIENCE", patience)
        train(Network([2, 2]), X, LABELS, epochs=3, progress=wanted)
        out, err = capsys.readouterr()
        assert ("#] epoch 3 of 3" in out and out.endswith("\n")) if shown else not out
        assert not err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": X.T}, r"shape \(2, 50\).*2 inputs"),
        ({"X": np.where(X[7, 1] == X, np.nan, X)}, r"X holds NaN.*\[7, 1\]"),
        ({"X": X[:0]}, "has 0"),
        ({"y": LABELS[:-1]}, "50 samples"),
        ({"y": LABELS + 1}, "label 2.*0 to 1"),
        ({"y": LABELS / 2}, "label 0.5"),
        ({"y": LABELS.astype(str)}, "real numbers"),
        ({"y": LABELS + np.inf}, "y holds NaN or infinity"),
        ({"optimizer": "lion"}, "choose from sgd"),
        ({"learning_rate": 0.1}, "step is the learning rate"),
        ({"step": -1}, "step"),
        ({"batch_size": 0}, "batch_size"),
        ({"epochs": 2.5}, "epochs"),
        ({"weight_decay": -1}, "weight_decay"),
        ({"validation": (X, LABELS[1:])}, "validation.*50 samples"),
        ({"validation": 0.1}, "validation must be a pair"),
        ({"augment": lambda X, rng: X[1:]}, "augment must keep"),
    ],
)
def test_bad_input_is_explained_and_the_network_untouched(changes, message):
    net = Network([2, 2])
    with pytest.raises((ValueError, TypeError), match=message):
        train(net, **{"X": X, "y": LABELS, **changes})
    assert_array_equal(net.theta, Network([2, 2]).theta)


def test_digits_are_read():
    X_train, y_train, X_test, y_test = load_digits()
    net = Network([784, 128, 10], seed=0, dtype=np.float32)
    train(net, X_train, y_train, optimizer="adam", epochs=10, batch_size=128, seed=0)
    assert np.mean(net.predict(X_test) == y_test) > 0.9


@pytest.mark.parametrize("labels", [LABELS + 1, 2 * LABELS - 1])
def test_two_classes_must_be_labelled_0_and_1(labels):
    net = Network([2, 1], output="logistic")
    with pytest.raises(ValueError, match="Label two classes 0 and 1"):
        train(net, X, labels)
    with pytest.raises(ValueError, match="Label two classes 0 and 1"):
        net.accuracy(X, labels)


def test_surplus_labels_are_not_folded_into_rows():
    with pytest.raises(ValueError, match="25 samples"):
        Network([2, 2]).accuracy(X[:25], LABELS)


def test_labels_may_come_as_a_column():
    net = Network([2, 2])
    assert net.loss(X, LABELS[:, None]) == net.loss(X, LABELS)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda: Network(2, 8, 2), "one list"),
        (lambda: Network([2, 8, 2], np.tanh), "unknown activation.*relu"),
        (lambda: train([[0, 1]], [0], Network([2, 2])), "network comes first"),
        (lambda: train(Network([1, 2]), [0, 1], ["cat", "dog"]), "not text.*np.unique"),
        (lambda: train(Network([1, 2]), [0, 1], np.array(["a", "b"], object)), "np.unique"),
        (lambda: train(Network([1, 2]), [0, 1], [0, 1], step="wolfe"), "no line search"),
    ],
)
def test_a_slip_is_told_its_remedy(slip, words):
    with pytest.raises((TypeError, ValueError), match=words):
        slip()


def test_a_table_of_numbers_and_booleans_is_taken_as_numbers():
    X = np.array([[0.1, True], [0.4, False], [0.7, np.True_]], dtype=object)
    mixed, plain = (train(Network([2, 3, 2]), rows, [0, 1, 0]) for rows in (X, X.astype(float)))
    assert mixed.loss == plain.loss


@pytest.mark.parametrize(
    ("X", "name"),
    [
        (np.ma.masked_equal([[1, 2], [3, -9]], -9), "masked"),
        ([[1, 2], [None, 4]], r"None at \[1, 0"),
    ],
)
def test_missing_inputs_are_named(X, name):
    with pytest.raises(ValueError, match=name):
        train(Network([2, 3, 2]), X, [0, 1])


@pytest.mark.filterwarnings("error")
def test_inputs_that_saturate_the_network_bring_a_warning_whose_advice_helps():
    X = 1000 + 100 * np.random.default_rng(0).normal(size=(100, 2))
    y = X[:, 0] > X[:, 1]
    with pytest.warns(UserWarning, match="Scale each column"):
        train(Network([2, 8, 1], output="logistic"), X, y, step=0.01)
    net, X = Network([2, 8, 1], output="logistic"), (X - 1000) / 100
    train(net, X, y, step=0.01)
    assert net.accuracy(X, y) > 0.9
