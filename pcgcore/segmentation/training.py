"""Train the default segmenter's network."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from threadpoolctl import threadpool_limits

from pcgcore.errors import SignalError
from pcgcore.numerics.networks import Adam, Muon, Parameters
from pcgcore.parallel.pool import Progress, silent
from pcgcore.segmentation import convnet
from pcgcore.segmentation.augmentation import NOISY, Batch, ClipSampler, MarkedSound
from pcgcore.segmentation.bands import INPUTS, RATE, at_working_rate
from pcgcore.segmentation.frames import UNMARKED, Example
from pcgcore.segmentation.network import as_weights, noise_limits_of, parameters_of
from pcgcore.signal.filters import as_signal, unit_peak
from pcgcore.spans import STATES, Span
from pcgcore.weights import Weights

STEPS = 24_000
_WIDTH = 48  # channels in each layer
_BATCH_CLIPS = 8
_CLIP_FRAMES = 256
_LEARNING_RATE = 0.004
_FINE_TUNING_RATE = 0.0005
_WARM_UP_STEPS = 200
_WEIGHT_DECAY = 0.03
# A network that is trained this long is slow to call noise at its edges, but then too sure of it. With lower limits
# than these, it would leave loud murmurs from a new device unmarked.
_NOISE_LIMITS = (0.6, 0.987)
_CENTRE_SPACING = 100  # samples between the places on which a clip may be centred


def train(
    examples: Iterable[Example],
    *,
    seed: int = 0,
    steps: int = STEPS,
    start: Weights | None = None,
    progress: Progress = silent,
) -> Weights:
    """Return the weights of a network that is trained from nothing, or gently adjusted from those in `start`."""
    rng = np.random.default_rng(seed)
    sampler = _clip_sampler(examples, rng)
    if start:
        parameters = [part.copy() for part in parameters_of(start)]
        peak_rate = _FINE_TUNING_RATE
        optimisers: list[Adam | Muon] = [Adam(parameters, peak_rate)]
    else:
        parameters = convnet.new_parameters(INPUTS, _WIDTH, rng)
        peak_rate = _LEARNING_RATE
        # Muon is not meant for biases or for the output layer.
        optimisers = [Muon(parameters[:-2:2], peak_rate), Adam([*parameters[1::2], parameters[-2]], peak_rate)]
    with threadpool_limits(1):  # more threads are no faster here, and would change the last digits
        for step in range(steps):
            if step % 50 == 0:
                progress(step / steps, "Training the segmenter")
            warm_up = (step + 1) / _WARM_UP_STEPS
            cool_down = 1 - step / steps
            _learn_from(_next_batch(sampler, step), parameters, optimisers, peak_rate * min(warm_up, cool_down))
    # Rounded to half precision, which makes the compressed file a third smaller.
    rounded = [part.astype(np.float16).astype(np.float32) for part in parameters]
    return as_weights(rounded, noise_limits_of(start) if start else _NOISE_LIMITS)


def _next_batch(sampler: ClipSampler, step: int) -> Batch:
    if step % 10 == 0:  # short clips, so that the network also learns to do with little context
        return sampler.batch(2 * _BATCH_CLIPS, _CLIP_FRAMES // 4)
    return sampler.batch(_BATCH_CLIPS, _CLIP_FRAMES)


def _learn_from(batch: Batch, parameters: Parameters, optimisers: list[Adam | Muon], learning_rate: float) -> None:
    _, gradients = convnet.loss(parameters, inputs=batch.inputs, states=batch.states, noise=batch.noise)
    gradient_of = dict(zip(map(id, parameters), _clipped_to_unit_norm(gradients), strict=True))
    for optimiser in optimisers:
        optimiser.learning_rate = learning_rate
        optimiser.step([gradient_of[id(part)] for part in optimiser.parameters])
    for weights in parameters[::2]:  # the biases do not decay
        weights *= np.float32(1 - _WEIGHT_DECAY * learning_rate)


def _clipped_to_unit_norm(gradients: Parameters) -> Parameters:
    norm = np.sqrt(sum(float(np.vdot(part, part)) for part in gradients))
    return [part / np.float32(max(norm, 1.0)) for part in gradients]


def _clip_sampler(examples: Iterable[Example], rng: np.random.Generator) -> ClipSampler:
    recordings = []
    sources = []
    for example in examples:
        recording = _marked_sound(example)
        if recording is not None:
            recordings.append(recording)
            sources.append(example.source)
    if not any(_has_states(recording) for recording in recordings):
        raise SignalError("Training a segmenter needs recordings with S1, systole, S2 and diastole marked.")
    # Long recordings and large sources are drawn more often, but less than in proportion, so that small ones count.
    source_sizes = Counter(sources)
    shares = [
        len(recording.clip_centres) ** 0.5 / source_sizes[source] ** 0.6
        for recording, source in zip(recordings, sources, strict=True)
    ]
    return ClipSampler(recordings, np.array(shares), rng)


def _has_states(recording: MarkedSound) -> bool:
    return bool(((recording.marks != UNMARKED) & (recording.marks != NOISY)).any())


def _marked_sound(example: Example) -> MarkedSound | None:
    """Return the example at the working rate, or None if it has no marks or is shorter than a second."""
    samples = as_signal(example.samples, example.rate)
    sound = at_working_rate(unit_peak(samples - samples.mean()), example.rate)

    def samples_of(span: Span) -> slice:
        return slice(round(span.start * RATE / example.rate), round(span.end * RATE / example.rate))

    marks = np.full(len(sound), UNMARKED, np.int8)
    for span in example.states:
        marks[samples_of(span)] = STATES.index(span.label) if span.label in STATES else NOISY
    for span in example.noise:
        marks[samples_of(span)] = NOISY
    clip_centres = np.flatnonzero(marks[::_CENTRE_SPACING] != UNMARKED) * _CENTRE_SPACING
    if not len(clip_centres) or len(sound) < RATE:
        return None
    return MarkedSound(sound, marks, clip_centres)
