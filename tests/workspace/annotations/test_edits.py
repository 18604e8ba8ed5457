from concurrent.futures import ThreadPoolExecutor

import pytest

from pcgcore import PcgError, Span, Workspace, annotate, get_annotations, get_recording, list_recordings, screen
from pcgcore.errors import ConflictError

pytestmark = pytest.mark.both_engines


@pytest.fixture
def recording(workspace, cohort):
    return get_recording(workspace, cohort, "p0_0")


def first_row(workspace):
    return list_recordings(workspace, "cohort").iloc[0]


def test_a_persons_label_counts_and_the_imported_one_is_kept(workspace, recording):
    annotate(workspace, recording, "label", " as ")
    assert first_row(workspace)["label"] == "AS"
    assert [work.values["label"] for work in get_annotations(workspace, recording)] == ["normal", "AS"]
    annotate(workspace, recording, "label", "")
    assert first_row(workspace)["label"] == "normal"


def test_an_override_outlasts_screening(workspace, cohort, recording):
    annotate(workspace, recording, "quality", "poor")
    assert screen(workspace, cohort)["poor"] == 1
    assert first_row(workspace)[["verdict", "automatic_verdict"]].tolist() == ["poor", "good"]


def test_a_resent_edit_is_stored_once_and_a_stale_one_is_refused(workspace, recording):
    spans = [Span(5, 90, "S1")]
    assert [annotate(workspace, recording, "states", spans, base=0, edit="one") for _ in range(2)] == [1, 1]
    with pytest.raises(ConflictError):
        annotate(workspace, recording, "states", [], base=0, edit="two")
    assert get_annotations(workspace, recording)[1].tiers == {"states": spans}


def test_simultaneous_authors_lose_nothing(workspace, recording):
    def work(author):
        with Workspace(workspace.path, author=author) as own:
            return [annotate(own, recording, "comment", f"take {take}") for take in range(15)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, "abcd")) == [list(range(1, 16))] * 4


@pytest.mark.parametrize(
    ("part", "content"),
    [
        ("states", [Span(0, 10**6, "S1")]),
        ("states", [Span(0.5, 10, "S1")]),
        ("states", [Span(0, 10, "S1"), Span(9, 20, "S2")]),
        ("states", [Span(0, 10, "murmur")]),
        ("label", [Span(0, 10, "S1")]),
        ("quality", "superb"),
    ],
)
def test_bad_annotations_are_refused(workspace, recording, part, content):
    with pytest.raises(PcgError):
        annotate(workspace, recording, part, content)
    assert len(get_annotations(workspace, recording)) == 1
