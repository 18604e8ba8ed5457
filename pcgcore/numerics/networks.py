"""The small base that every network here shares: dense layers and the Adam optimiser."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pcgcore.numerics.arrays import Floats

Parameters = list[Floats]  # [weights, biases, weights, biases, ...], from the first layer to the last


def dense_layers(sizes: Sequence[int], rng: np.random.RandomState) -> Parameters:
    """Return Glorot's starting weights, (n_inputs, n_outputs), and zero biases for each pair of layer sizes."""
    parameters: Parameters = []
    for n_inputs, n_outputs in pairwise(sizes):
        bound = np.sqrt(6 / (n_inputs + n_outputs))
        parameters.append(rng.uniform(-bound, bound, (n_inputs, n_outputs)))
        parameters.append(np.zeros(n_outputs))
    return parameters


def forward(parameters: Parameters, inputs: Floats) -> list[Floats]:
    """Return the inputs and each layer's outputs, each (n_rows, size). Hidden layers are tanh; the last is linear."""
    n_layers = len(parameters) // 2
    activations = [inputs]
    for layer in range(n_layers):
        weights, biases = parameters[2 * layer : 2 * layer + 2]
        summed = activations[-1] @ weights + biases
        is_last = layer == n_layers - 1
        activations.append(summed if is_last else np.tanh(summed))
    return activations


def backward(parameters: Parameters, activations: list[Floats], output_gradient: Floats) -> tuple[Parameters, Floats]:
    """Return the loss's gradients in the parameters, and its gradient in the inputs, (n_rows, n_inputs).

    `activations` is what `forward` returned, and `output_gradient` is the loss's gradient in the last of them.
    """
    gradients: Parameters = []
    delta = output_gradient
    for layer in reversed(range(len(activations) - 1)):
        weight_gradient = activations[layer].T @ delta
        bias_gradient = delta.sum(axis=0)
        gradients = [weight_gradient, bias_gradient, *gradients]
        delta = delta @ parameters[2 * layer].T
        if layer > 0:
            delta *= 1 - activations[layer] ** 2  # the derivative of tanh
    return gradients, delta


class Adam:
    """The optimiser of Kingma and Ba 2015, with their β1 = 0.9 and β2 = 0.999. It changes `parameters` in place."""

    def __init__(self, parameters: Parameters, learning_rate: float) -> None:
        self.parameters = parameters
        self.learning_rate = learning_rate
        # The moments of all the parameters lie end to end in one vector, so that a step is a few array operations.
        sizes = [parameter.size for parameter in parameters]
        self._bounds = np.cumsum([0, *sizes]).tolist()
        self._first_moment = np.zeros(sum(sizes), dtype=parameters[0].dtype)
        self._second_moment = np.zeros_like(self._first_moment)
        self._steps = 0

    def step(self, gradients: Parameters) -> None:
        """Move each parameter against its gradient, which has the parameter's shape."""
        gradient = np.concatenate([part.ravel() for part in gradients])
        self._steps += 1
        self._first_moment += 0.1 * (gradient - self._first_moment)
        self._second_moment += 0.001 * (gradient * gradient - self._second_moment)
        first_correction = 1 - 0.9**self._steps
        second_correction = 1 - 0.999**self._steps
        step_size = self.learning_rate * second_correction**0.5 / first_correction
        change = step_size * self._first_moment / (np.sqrt(self._second_moment) + 1e-8)
        for parameter, (start, end) in zip(self.parameters, pairwise(self._bounds), strict=True):
            parameter -= change[start:end].reshape(parameter.shape)


class Muon:
    """The optimiser of Jordan et al. 2024, for the matrices of inner layers. It changes `parameters` in place.

    It moves a matrix equally far in every direction of its gradient, and so needs far fewer steps than Adam. The steps
    are scaled to the size of Adam's, so that both can share a learning rate.
    """

    def __init__(self, parameters: Parameters, learning_rate: float) -> None:
        self.parameters = parameters
        self.learning_rate = learning_rate
        self._momenta = [np.zeros_like(matrix) for matrix in parameters]

    def step(self, gradients: Parameters) -> None:
        """Move each matrix against its gradient, which has the matrix's shape."""
        for matrix, momentum, gradient in zip(self.parameters, self._momenta, gradients, strict=True):
            momentum *= 0.95
            momentum += gradient
            step_size = 0.2 * self.learning_rate * max(matrix.shape) ** 0.5
            matrix -= step_size * _orthogonalised(gradient + 0.95 * momentum)


def _orthogonalised(matrix: Floats) -> Floats:
    """Bring each singular value near 1, by five Newton-Schulz iterations with Muon's published coefficients."""
    matrix = matrix / (np.linalg.norm(matrix) + 1e-7)
    for _ in range(5):
        gram = matrix.T @ matrix
        matrix = 3.4445 * matrix + matrix @ (2.0315 * gram @ gram - 4.775 * gram)
    return matrix
