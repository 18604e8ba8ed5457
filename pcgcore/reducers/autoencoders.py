"""Autoencoders whose codes are the features."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.networks import Adam, Parameters, backward, dense_layers, forward

_PATIENCE = 10  # epochs without a better validation loss
_LEAST_STEPS = 50  # in an epoch: a small table is passed several times, or it would hardly be trained


class VAE(TransformerMixin, BaseEstimator):
    """Minimises squared error plus KL divergence, and keeps the weights with the best validation loss.

    After `fit`, `loss_curve_` and `validation_curve_` hold the loss at each epoch, and `collapsed_` the latent
    dimensions that carry nothing.
    """

    def __init__(
        self,
        latent: int = 4,
        hidden: tuple[int, ...] = (32, 16),
        epochs: int = 200,
        learning_rate: float = 0.0002,
        batch_size: int = 128,
        validation: float = 0.3,
        random_state: int | None = None,
    ) -> None:
        self.latent = latent
        self.hidden = hidden
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.validation = validation
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        rows = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        rng = check_random_state(self.random_state)
        held, training = np.split(
            rng.permutation(rows), [np.clip(round(self.validation * len(rows)), 1, len(rows) - 1)]
        )
        parameters = [
            *dense_layers([rows.shape[1], *self.hidden, 2 * self.latent], rng),
            *dense_layers([self.latent, *reversed(self.hidden), rows.shape[1]], rng),
        ]
        optimiser, held_noise = Adam(parameters, self.learning_rate), self._noise(len(held), rng)
        self.loss_curve_: list[float] = []
        self.validation_curve_: list[float] = []
        for epoch in range(max(self.epochs, 1)):
            self.loss_curve_.append(self._train_epoch(optimiser, training, rng))
            self.validation_curve_.append(vae_loss(parameters, rows=held, noise=held_noise)[0])
            best = int(np.argmin(self.validation_curve_))
            if best == epoch:
                self.encoder_ = [part.copy() for part in parameters[: len(parameters) // 2]]
            elif epoch - best >= _PATIENCE:
                break
        self.collapsed_ = np.flatnonzero(self.transform(X).var(axis=0) < 0.01).tolist()
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return forward(self.encoder_, validate_data(self, X, dtype=np.float64, reset=False))[-1][:, : self.latent]

    def _noise(self, count: int, rng: np.random.RandomState) -> Floats | None:
        return rng.standard_normal((count, self.latent))

    def _train_epoch(self, optimiser: Adam, rows: Floats, rng: np.random.RandomState) -> float:
        losses: list[float] = []
        while len(losses) < _LEAST_STEPS:
            for batch in np.array_split(rows[rng.permutation(len(rows))], -(-len(rows) // self.batch_size)):
                value, gradients = vae_loss(optimiser.parameters, rows=batch, noise=self._noise(len(batch), rng))
                optimiser.step(gradients)
                losses.append(value)
        return float(np.mean(losses))


class Autoencoder(VAE):
    """The same network with no sampling and no KL divergence."""

    def _noise(self, count: int, rng: np.random.RandomState) -> None:
        return None


def vae_loss(parameters: Parameters, *, rows: Floats, noise: Floats | None) -> tuple[float, Parameters]:
    """Return the loss for each row, on average, and its gradients. Without `noise` it is a plain autoencoder's."""
    encoder, decoder = parameters[: len(parameters) // 2], parameters[len(parameters) // 2 :]
    encoded = forward(encoder, rows)
    latent = encoded[-1].shape[1] // 2
    mean, log_variance = encoded[-1][:, :latent], encoded[-1][:, latent:]
    deviation = np.exp(log_variance / 2)
    decoded = forward(decoder, mean if noise is None else mean + deviation * noise)
    error = decoded[-1] - rows
    value = float(np.vdot(error, error))
    decoder_gradients, slope = backward(decoder, decoded, 2 * error / len(rows))
    if noise is None:
        slopes = [slope, np.zeros_like(slope)]
    else:
        value += float((mean**2 + deviation**2 - 1 - log_variance).sum()) / 2
        slopes = [slope + mean / len(rows), (slope * noise * deviation + (deviation**2 - 1) / len(rows)) / 2]
    return value / len(rows), [*backward(encoder, encoded, np.concatenate(slopes, axis=1))[0], *decoder_gradients]
