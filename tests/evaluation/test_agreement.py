import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score
from statsmodels.stats import inter_rater

from pcgcore import Span
from pcgcore.evaluation.agreement import cohen_kappa, compare_spans, fleiss_kappa, merge_spans
from pcgcore.segmentation.score import Tally


@pytest.mark.parametrize("seed", range(3))
def test_kappas_match_independent_libraries(seed):
    rng = np.random.default_rng(seed)
    ratings = np.where(rng.random((50, 4)) < 0.6, rng.integers(3, size=(50, 1)), rng.integers(3, size=(50, 4))).astype(
        str
    )
    assert cohen_kappa(ratings[:, :2].tolist()) == pytest.approx(cohen_kappa_score(ratings[:, 0], ratings[:, 1]))
    assert fleiss_kappa(ratings.tolist()) == pytest.approx(
        inter_rater.fleiss_kappa(inter_rater.aggregate_raters(ratings)[0])
    )


def test_kappa_is_undefined_when_there_is_one_label():
    assert np.isnan(cohen_kappa([("a", "a")])) and np.isnan(fleiss_kappa([["a", "a", "a"]]))


def test_span_f1_and_timing_error():
    one = [Span(0, 100, "S1"), Span(100, 300, "systole"), Span(300, 400, "S2")]
    found = compare_spans(one, [Span(10, 130, "S1"), Span(400, 500, "S2")], "states", 1000)
    assert found.tally == Tally(1, 1, 1) and found.errors_ms == [10, 30]


def test_merging_keeps_what_most_marked_at_the_mean_edges():
    versions = [
        [Span(0, 100, "S1"), Span(100, 300, "systole")],
        [Span(20, 140, "S1"), Span(140, 330, "systole"), Span(330, 400, "S2")],
        [Span(10, 120, "S1"), Span(120, 300, "diastole")],
    ]
    assert merge_spans(versions, "states", 1000) == [Span(10, 120, "S1"), Span(120, 315, "systole")]
    swapped = [[Span(0, 100, sound), Span(300, 400, "S1")] for sound in ("S1", "S2")]
    assert merge_spans(swapped, "states", 1000) == [Span(300, 400, "S1")]
    assert merge_spans([[Span(50, 51, "N")], [Span(54, 55, "V")]], "beats", 360) == [Span(50, 51, "N")]
