"""The small base that every network here shares: dense layers and the Adam optimiser."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pcgcore.numerics.arrays import Floats

Parameters = list[Floats]


def dense_layers(sizes: Sequence[int], rng: np.random.RandomState) -> Parameters:
    """Return [weights, biases, weights, biases, ...] with Glorot's starting values."""
    parameters: Parameters = []
    for inputs, outputs in pairwise(sizes):
        bound = np.sqrt(6 / (inputs + outputs))
        parameters += [rng.uniform(-bound, bound, (inputs, outputs)), np.zeros(outputs)]
    return parameters


def forward(parameters: Parameters, inputs: Floats) -> list[Floats]:
    """Return the inputs and each layer's outputs. Hidden layers are tanh, and the last is linear."""
    layers = [inputs]
    for index in range(0, len(parameters), 2):
        summed = layers[-1] @ parameters[index] + parameters[index + 1]
        layers.append(summed if index == len(parameters) - 2 else np.tanh(summed))
    return layers


def backward(parameters: Parameters, layers: list[Floats], slope: Floats) -> tuple[Parameters, Floats]:
    """From the loss's slope at the last layer, return its gradients and its slope at the inputs."""
    gradients: Parameters = []
    for index in reversed(range(len(layers) - 1)):
        gradients = [layers[index].T @ slope, slope.sum(axis=0), *gradients]
        slope = slope @ parameters[2 * index].T
        if index:
            slope *= 1 - layers[index] ** 2
    return gradients, slope


class Adam:
    """Moves `parameters`, in place, against their gradients."""

    def __init__(self, parameters: Parameters, learning_rate: float) -> None:
        self.parameters = parameters
        self.learning_rate = learning_rate
        self._bounds = np.cumsum([0, *(parameter.size for parameter in parameters)]).tolist()
        self._mean = np.zeros(self._bounds[-1], dtype=parameters[0].dtype)
        self._square = np.zeros_like(self._mean)
        self._steps = 0

    def step(self, gradients: Parameters) -> None:
        gradient = np.concatenate([part.ravel() for part in gradients])
        self._steps += 1
        self._mean += 0.1 * (gradient - self._mean)
        self._square += 0.001 * (gradient * gradient - self._square)
        size = self.learning_rate * (1 - 0.999**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        change = size * self._mean / (np.sqrt(self._square) + 1e-8)
        for parameter, (start, end) in zip(self.parameters, pairwise(self._bounds), strict=True):
            parameter -= change[start:end].reshape(parameter.shape)
