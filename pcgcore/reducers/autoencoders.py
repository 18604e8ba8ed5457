"""Autoencoders whose codes are the features."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from pcgcore.numerics.arrays import Floats
from pcgcore.numerics.compiling import FAST, REFERENCE
from pcgcore.numerics.fast_networks import Float32s, adam_step, flattened, unflattened, vae_gradient
from pcgcore.numerics.networks import Adam, Parameters, backward, dense_layers, forward

_PATIENCE = 10  # epochs without a better validation loss
_LEAST_STEPS = 50  # in an epoch: a small table is passed several times, or it would hardly be trained
_COLLAPSED_VARIANCE = 0.01


class VAE(TransformerMixin, BaseEstimator):
    """A variational autoencoder. It minimises squared error plus KL divergence.

    The share `validation` of the rows is held out, and the weights with the best loss on those rows are kept.

    Attributes
    ----------
    encoder_ : list of ndarray
        The encoder's weights and biases. It outputs the codes' means, and then their log variances.
    loss_curve_, validation_curve_ : list of float
        The loss at each epoch, on the training rows and on the held-out ones.
    collapsed_ : list of int
        The latent dimensions that carry nothing.
    """

    engine = REFERENCE  # of a model that was saved before there was a choice

    def __init__(
        self,
        latent: int = 8,
        hidden: tuple[int, ...] = (32, 16),
        epochs: int = 200,
        learning_rate: float = 0.0002,
        batch_size: int = 128,
        validation: float = 0.3,
        random_state: int | None = None,
        engine: str = FAST,
    ) -> None:
        self.latent = latent
        self.hidden = hidden
        self.epochs = epochs
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.validation = validation
        self.random_state = random_state
        self.engine = engine

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from rows, (n_rows, n_features), and return self. `y` is not used."""
        rows = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        n_rows, n_features = rows.shape
        rng = check_random_state(self.random_state)
        n_held_out = np.clip(round(self.validation * n_rows), 1, n_rows - 1)
        held_out, training = np.split(rng.permutation(rows), [n_held_out])
        encoder = dense_layers([n_features, *self.hidden, 2 * self.latent], rng)
        decoder = dense_layers([self.latent, *reversed(self.hidden), n_features], rng)
        trainer = (_FastTrainer if self.engine == FAST else _Trainer)(encoder, decoder, self.learning_rate)
        if self.engine == FAST:
            training = training.astype(np.float32)  # once, and not after each shuffle
        held_out_noise = self._noise(len(held_out), rng)  # the same at each epoch, so that the losses compare

        self.loss_curve_: list[float] = []
        self.validation_curve_: list[float] = []
        for epoch in range(max(self.epochs, 1)):
            self.loss_curve_.append(self._train_epoch(trainer, training, rng))
            self.validation_curve_.append(trainer.loss(held_out, held_out_noise))
            best_epoch = int(np.argmin(self.validation_curve_))
            if best_epoch == epoch:
                self.encoder_ = trainer.encoder()
            elif epoch - best_epoch >= _PATIENCE:
                break
        self.collapsed_ = np.flatnonzero(self.transform(X).var(axis=0) < _COLLAPSED_VARIANCE).tolist()
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the mean of each row's code, (n_rows, latent)."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        encoded = forward(self.encoder_, rows)[-1]
        return encoded[:, : self.latent]

    def _noise(self, n_rows: int, rng: np.random.RandomState) -> Floats | None:
        return rng.standard_normal((n_rows, self.latent))

    def _train_epoch(self, trainer: "_Trainer | _FastTrainer", rows: Floats, rng: np.random.RandomState) -> float:
        """Train for one epoch, and return the mean loss of its batches."""
        n_batches = math.ceil(len(rows) / self.batch_size)
        size, n_larger = divmod(len(rows), n_batches)
        edges = [batch * size + min(batch, n_larger) for batch in range(n_batches + 1)]
        batches = [slice(start, end) for start, end in pairwise(edges)]
        losses: list[float] = []
        while len(losses) < _LEAST_STEPS:
            shuffled = rows.take(rng.permutation(len(rows)), axis=0)
            losses += trainer.train(shuffled, self._noise(len(rows), rng), batches)
        return float(np.mean(losses))


class Autoencoder(VAE):
    """The same network with no sampling and no KL divergence."""

    def _noise(self, n_rows: int, rng: np.random.RandomState) -> None:
        return None


class _Trainer:
    """The weights while they are trained, with the engine "reference"."""

    def __init__(self, encoder: Parameters, decoder: Parameters, learning_rate: float) -> None:
        self._encoder = encoder
        self._optimiser = Adam(encoder + decoder, learning_rate)

    def train(self, rows: Floats, noise: Floats | None, batches: list[slice]) -> list[float]:
        """Take one step for each batch, and return their losses."""
        losses = []
        for batch in batches:
            own_noise = None if noise is None else noise[batch]
            loss, gradients = vae_loss(self._optimiser.parameters, rows=rows[batch], noise=own_noise)
            self._optimiser.step(gradients)
            losses.append(loss)
        return losses

    def loss(self, rows: Floats, noise: Floats | None) -> float:
        return vae_loss(self._optimiser.parameters, rows=rows, noise=noise)[0]

    def encoder(self) -> Parameters:
        return [part.copy() for part in self._encoder]


class _FastTrainer:
    """The same, with the engine "fast"."""

    def __init__(self, encoder: Parameters, decoder: Parameters, learning_rate: float) -> None:
        self._flat = flattened(encoder + decoder)
        self._sizes = [np.array([len(half[0]), *map(len, half[1::2])]) for half in (encoder, decoder)]
        self._moments = np.zeros((2, len(self._flat)), np.float32)
        self._learning_rate = learning_rate
        self._steps = 0

    def train(self, rows: Floats, noise: Floats | None, batches: list[slice]) -> list[float]:
        losses = []
        for loss, gradient in self._passes(rows, noise, batches, with_gradient=True):
            self._steps += 1
            adam_step(self._flat, gradient, self._moments, self._steps, self._learning_rate)
            losses.append(loss)
        return losses

    def loss(self, rows: Floats, noise: Floats | None) -> float:
        return next(self._passes(rows, noise, [slice(None)], with_gradient=False))[0]

    def encoder(self) -> Parameters:
        return unflattened(self._flat, self._sizes[0])

    def _passes(
        self, rows: Floats, noise: Floats | None, batches: list[slice], *, with_gradient: bool
    ) -> Iterator[tuple[float, Float32s]]:
        encoder, decoder = self._sizes
        single_rows = rows.astype(np.float32, copy=False)
        single_noise = (np.zeros((len(rows), decoder[0])) if noise is None else noise).astype(np.float32)
        for batch in batches:
            yield vae_gradient(
                self._flat, encoder, decoder, single_rows[batch], single_noise[batch], noise is not None, with_gradient
            )


def vae_loss(parameters: Parameters, *, rows: Floats, noise: Floats | None) -> tuple[float, Parameters]:
    """Return the mean loss of a row, and its gradients in the parameters: the encoder's, and then the decoder's.

    `noise`, (n_rows, latent), is standard normal. Without it, the loss is a plain autoencoder's.
    """
    n_rows = len(rows)
    encoder = parameters[: len(parameters) // 2]
    decoder = parameters[len(parameters) // 2 :]
    encoder_activations = forward(encoder, rows)
    latent = encoder_activations[-1].shape[1] // 2
    mean = encoder_activations[-1][:, :latent]
    log_variance = encoder_activations[-1][:, latent:]
    deviation = np.exp(log_variance / 2)
    codes = mean if noise is None else mean + deviation * noise

    decoder_activations = forward(decoder, codes)
    error = decoder_activations[-1] - rows
    loss = float(np.vdot(error, error))
    decoder_gradients, code_gradient = backward(decoder, decoder_activations, 2 * error / n_rows)

    if noise is None:
        mean_gradient = code_gradient
        log_variance_gradient = np.zeros_like(code_gradient)
    else:
        kl_divergence = float((mean**2 + deviation**2 - 1 - log_variance).sum()) / 2
        loss += kl_divergence
        # In each gradient, the first term comes from the squared error and the second from the KL divergence.
        mean_gradient = code_gradient + mean / n_rows
        log_variance_gradient = (code_gradient * noise * deviation + (deviation**2 - 1) / n_rows) / 2
    output_gradient = np.concatenate([mean_gradient, log_variance_gradient], axis=1)
    encoder_gradients, _ = backward(encoder, encoder_activations, output_gradient)
    return loss / n_rows, encoder_gradients + decoder_gradients
