"""What a method's whole path gives for one synthetic signal, so that a change in what it computes can be noticed.

A hash of the code would also change with a new comment, and would miss a change in a library.
"""

import hashlib
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np

from pcgcore.errors import MethodError, explain
from pcgcore.methods import pipeline
from pcgcore.methods.cutting import automatic_tiers, cut
from pcgcore.methods.method import Method, Step
from pcgcore.methods.parts import NOUNS
from pcgcore.numerics.arrays import Floats, Samples
from pcgcore.segmentation.cycles import Beat, Cycle, Piece, cycles_of, stand_in_pieces
from pcgcore.signal.synthetic import Heart, synthesise, synthesise_ecg
from pcgcore.weights import Weights

_SECONDS = 30  # as long as most recordings, so that a limit on length or cycles shows too
_KEPT_SAMPLES = 2000  # of each prepared signal
# Rounding differs between machines and versions of the libraries. These allow for that, and for little more.
_TOLERANCE = 0.01  # of a standard deviation
_PIECE_TOLERANCE = 0.025  # in seconds, or of a confidence


def take_fingerprint(method: Method, segmenter: Weights, rate: float) -> Weights:
    """Return the synthetic signal at `rate` Hz, with its pieces, each prepared form of it, and its features."""
    kind = method.features.part.signal
    if kind == "pcg":
        rate = max(rate, 1000)  # the synthetic murmur needs that much
    samples = _synthetic_signal(kind, rate).astype(np.float32)
    pieces = _pieces(kind, samples, rate, segmenter)
    arrays = {"samples": samples, "rate": np.array(rate), "pieces": np.array([astuple(piece) for piece in pieces])}
    for number, prepared in enumerate(_prepared(method, samples, rate)):
        arrays[f"prepared {number}"] = prepared
    return arrays | {"features": pipeline.extract(method, samples, rate, pieces)}


def check_fingerprint(method: Method, segmenter: Weights, stored: Weights, feature_spread: Floats) -> None:
    """Compute a fingerprint again from its stored signal, and compare.

    Parameters
    ----------
    method : Method
        The model's method, whose parts are found in today's registry.
    segmenter : dict of ndarray
        The model's segmenter.
    stored : dict of ndarray
        What `take_fingerprint` returned.
    feature_spread : ndarray of shape (n_features,)
        How much each feature varied in training. A change is judged against this.

    Raises
    ------
    MethodError
        Names the first part that gives something else, or that fails.
    """
    kind, samples, rate = method.features.part.signal, stored["samples"], float(stored["rate"])
    found = np.array([astuple(piece) for piece in _pieces(kind, samples, rate, segmenter)])
    if not _close(found, stored["pieces"], _PIECE_TOLERANCE):
        raise MethodError(f"The {'beat detector' if kind == 'ecg' else 'segmenter'} has changed since it was saved.")
    piece_type = Beat if kind == "ecg" else Cycle
    pieces = [piece_type(*row) for row in stored["pieces"].tolist()]
    try:
        prepared = _prepared(method, samples, rate)
        features = pipeline.extract(method, samples, rate, pieces)
    except Exception as error:
        raise MethodError(f"Its features cannot be computed as they were: {explain(error).rstrip('.')}.") from error
    for number, step in enumerate(method.preparation):
        expected = stored[f"prepared {number}"]
        if not _close(prepared[number], expected, _TOLERANCE * expected.std()):
            raise changed_part([step])
    if not _close(features, stored["features"], _TOLERANCE * feature_spread):
        raise changed_part([method.features])


def changed_part(suspects: Sequence[Step]) -> MethodError:
    """Return the error that says that one of these parts no longer computes what it did."""
    names = " or the ".join(f"{NOUNS[step.kind]} {step.name}" for step in suspects)
    return MethodError(f"The {names} no longer computes what it did when the model was saved.")


def synthetic_features(method: Method) -> Floats:
    """Return a method's features of a fixed synthetic signal. It needs no segmenter."""
    if method.features.part.signal == "ecg":
        samples = _synthetic_signal("ecg", 360)
        return pipeline.extract(method, samples, 360, _pieces("ecg", samples, 360, {}))
    samples, states = synthesise(Heart("MR"), seconds=_SECONDS, rate=4000, rng=np.random.default_rng(0))
    return pipeline.extract(method, samples, 4000, cycles_of(states, 4000))


def plugin_version(method: Method) -> str:
    """Return a hash of the plug-ins that make a method's features, or "" if there are none.

    It covers their packages' code, and what they give for a synthetic signal, which also changes with whatever else
    they import or read.
    """
    steps = [*method.preparation, method.features]
    plugins = [step.part for step in steps if step.part.is_plugin]
    if not plugins:
        return ""
    digest = hashlib.sha256()
    for part in plugins:
        for path in _source_files(part.module):
            digest.update(path.read_bytes())
    with suppress(Exception):  # a plug-in may refuse this signal, and still work on the lab's
        digest.update(synthetic_features(method).tobytes())
    return digest.hexdigest()[:16]


def _source_files(module: str) -> list[Path]:
    """Return every Python file of the top-level package that a module belongs to."""
    top_level = sys.modules.get(module.partition(".")[0])
    if top_level is not None and hasattr(top_level, "__path__"):
        return [path for folder in top_level.__path__ for path in sorted(Path(folder).rglob("*.py"))]
    single_file = getattr(top_level, "__file__", None)
    return [Path(single_file)] if single_file else []


def _synthetic_signal(kind: str, rate: float) -> Samples:
    rng = np.random.default_rng(0)
    if kind == "ecg":
        return synthesise_ecg(seconds=2 * _SECONDS, rate=rate, rng=rng)[0]
    return synthesise(Heart("MR", murmur_level=0.15), seconds=_SECONDS, rate=rate, rng=rng)[0]


def _pieces(kind: str, samples: Samples, rate: float, segmenter: Weights) -> Sequence[Piece]:
    pieces = cut(kind, rate, {}, lambda: automatic_tiers(kind, [samples], rate, segmenter))
    return pieces or stand_in_pieces(kind, len(samples) / rate)


def _prepared(method: Method, samples: Samples, rate: float) -> list[Floats]:
    """Return evenly spaced samples of the signal after each preparation step."""
    _, *stages = pipeline.prepare(method, samples, rate)
    return [signal[np.linspace(0, len(signal) - 1, _KEPT_SAMPLES).astype(int)] for _, signal, _ in stages]


def _close(found: Floats, expected: Floats, tolerance: float | Floats) -> bool:
    return found.shape == expected.shape and np.allclose(found, expected, rtol=1e-5, atol=tolerance + 1e-12)
