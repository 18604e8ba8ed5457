"""Train the default segmenter's network."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from threadpoolctl import threadpool_limits

from pcgcore.errors import SignalError
from pcgcore.numerics.networks import Adam
from pcgcore.parallel.pool import Progress, silent
from pcgcore.segmentation import convnet
from pcgcore.segmentation.augmentation import NOISY, Clips, Lesson
from pcgcore.segmentation.bands import INPUTS, RATE, at_working_rate
from pcgcore.segmentation.frames import UNMARKED, Example
from pcgcore.segmentation.network import parameters_of
from pcgcore.signal.filters import as_signal, unit_peak
from pcgcore.spans import STATES
from pcgcore.weights import Weights

STEPS = 12_000
_WIDTH = 32
_CLIPS, _FRAMES = 8, 256


def train(
    examples: Iterable[Example],
    *,
    seed: int = 0,
    steps: int = STEPS,
    start: Weights | None = None,
    progress: Progress = silent,
) -> Weights:
    """Train from nothing, or gently adjust the weights in `start`."""
    rng = np.random.default_rng(seed)
    taught = [(lesson, example.source) for example in examples if (lesson := _lesson(example))]
    if not any(((lesson.marks >= 0) & (lesson.marks < NOISY)).any() for lesson, _ in taught):
        raise SignalError("Training a segmenter needs recordings with S1, systole, S2 and diastole marked.")
    sizes = Counter(source for _, source in taught)
    shares = np.array(
        [len(lesson.marked) ** 0.5 / sizes[source] ** 0.4 for lesson, source in taught]
    )  # small sources count
    clips = Clips([lesson for lesson, _ in taught], shares, rng)
    parameters = (
        [part.copy() for part in parameters_of(start)] if start else convnet.new_parameters(INPUTS, _WIDTH, rng)
    )
    optimiser, peak = Adam(parameters, 0.0), 0.0005 if start else 0.004
    with threadpool_limits(1):  # more threads are no faster here, and would change the last digits
        for step in range(steps):
            if step % 50 == 0:
                progress(step / steps, "Training the segmenter")
            shorter = 4 if step % 10 == 0 else 1
            inputs, states, noise = clips.batch(_CLIPS * (2 if shorter > 1 else 1), _FRAMES // shorter)
            optimiser.learning_rate = peak * min((step + 1) / 200, 1 - step / steps)
            gradients = convnet.loss(parameters, inputs=inputs, states=states, noise=noise)[1]
            norm = np.sqrt(sum(float(np.vdot(part, part)) for part in gradients))
            optimiser.step([part / np.float32(max(norm, 1.0)) for part in gradients])
            for matrix in parameters[::2]:
                matrix *= np.float32(1 - 0.03 * optimiser.learning_rate)
    return {"segmenter": np.array("network")} | {f"parameter {number}": part for number, part in enumerate(parameters)}


def _lesson(example: Example) -> Lesson | None:
    samples = as_signal(example.samples, example.rate)
    sound = at_working_rate(unit_peak(samples - samples.mean()), example.rate)
    marks = np.full(len(sound), UNMARKED, np.int8)
    for spans, codes in ((example.states, STATES), (example.noise, ())):
        for span in spans:
            stretch = slice(round(span.start * RATE / example.rate), round(span.end * RATE / example.rate))
            marks[stretch] = codes.index(span.label) if span.label in codes else NOISY
    marked = np.flatnonzero(marks[::100] != UNMARKED) * 100
    return Lesson(sound, marks, marked) if len(marked) and len(sound) >= RATE else None
