"""Call each compiled loop once, which leaves it on disk: `python -m pcgcore.evaluation.every_loop`."""

import os
from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from pcgcore.first_use import leave_mark
from pcgcore.methods import pipeline
from pcgcore.methods.fingerprint import synthetic_features
from pcgcore.methods.method import combine, make_step
from pcgcore.murmurs.detector import find_murmurs
from pcgcore.segmentation.segmenters import segment
from pcgcore.signal.preparation import lms
from pcgcore.signal.synthetic import Heart, synthesise

_RATE = 2000


def call_every_loop() -> None:
    """Begin with those that people need first: for screening, then for features, and then for training."""
    rng = np.random.default_rng(0)
    sound, _ = synthesise(Heart("MR"), seconds=4, rate=_RATE, rng=rng)
    find_murmurs(sound, _RATE)
    synthetic_features(combine("valve45+lda"))

    rows, labels = rng.normal(size=(60, 4)), np.arange(60) % 2
    for name in ("rf", "svm", "knn", "mlp", "elman"):
        for width in (4, 1):  # Numba takes a single column for another layout
            own = rows[:, :width].copy()
            pipeline.estimator(make_step("classifier", name), 0).fit(own, labels).predict_proba(own)
    pipeline.estimator(make_step("reducer", "vae"), 0).set_params(epochs=1).fit(rows)

    segment(sound, _RATE, segmenter="lr-hsmm")
    lms(sound, _RATE)


if __name__ == "__main__":
    with suppress(AttributeError):  # Windows has no nice
        os.nice(10)
    with threadpool_limits(1):
        call_every_loop()
    leave_mark("done")
