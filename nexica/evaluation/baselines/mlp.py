"""A multilayer perceptron (MLP) for `predict_speeds`, on scikit-learn."""

from nexica._utils.types import Floats
from nexica.evaluation.baselines.predictors import (
    BATCH_SIZE,
    LAYERS,
    LEARNING_RATE,
    N_EPOCHS,
    Network,
)


def train_mlp(samples: Floats, targets: Floats, seed: int) -> Network:
    """Fit two hidden layers to the past speeds and the clock."""
    from sklearn.neural_network import MLPRegressor

    network = MLPRegressor(
        hidden_layer_sizes=LAYERS,
        batch_size=BATCH_SIZE,
        learning_rate_init=LEARNING_RATE,
        random_state=seed,
    )
    for _ in range(N_EPOCHS):  # fit() would swallow Ctrl-C and hand back a half-trained network
        network.partial_fit(samples, targets)
    predict: Network = network.predict
    return predict
