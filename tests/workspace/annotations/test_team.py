import json

import pytest

import pcgcore as pcg
from pcgcore import Span, Task, Workspace, agreement, annotate, get_recording
from pcgcore.workspace.annotations import queues
from pcgcore.workspace.annotations.blind_mode import visible_recording, visible_recordings
from pcgcore.workspace.annotations.editor_data import editor_state
from pcgcore.workspace.annotations.exports import FORMATS, file_stems
from pcgcore.workspace.annotations.label_sets import label_set
from pcgcore.workspace.datasets.lookup import all_recordings, get_dataset
from tests.helpers import pcg as command
from tests.helpers import relabel

pytestmark = pytest.mark.both_engines


@pytest.fixture
def recordings(workspace, cohort):
    return all_recordings(workspace, cohort)


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("latest", ["c", "final", "x", "AS"]),
        ("imported", ["normal", "normal", "AS", "AS"]),
        ("majority", ["a", "", "x", ""]),
        ("adjudicated", ["", "final", "x", ""]),
        ("person:two", ["a", "b", "x", ""]),
    ],
)
def test_whose_labels_count(workspace, cohort, recordings, policy, expected):
    pcg.annotate(workspace, recordings[1], "label", "final", final=True)
    for recording, labels in zip(recordings, ("aac", "ab", "xx"), strict=False):
        for name, label in zip(("one", "two", "three"), labels, strict=False):
            pcg.annotate(workspace.as_author(name), recording, "label", label)
    assert pcg.list_recordings(workspace, cohort, labels_from=policy)["label"][:4].tolist() == expected


def test_assignment_is_even_and_work_resumes_where_it_stopped(workspace, cohort, recordings):
    assert pcg.assign(workspace, cohort, ["one", "two"], overlap=0.25) == {"one": 10, "two": 10}
    dataset, table = get_dataset(workspace, cohort), pcg.list_recordings(workspace, cohort)
    one, two = (queues.queue(workspace.as_author(name), dataset, queues.ASSIGNED, table) for name in ("one", "two"))
    assert len({*one, *two}) == 16 and len({*one} & {*two}) == 4
    mine, by_id = workspace.as_author("one"), {recording.id: recording for recording in recordings}
    alone = queues.patient_by_patient(mine, dataset, queues.ASSIGNED, one)
    assert alone == [[recording_id] for recording_id in one]  # the cohort has no sites
    pcg.annotate(mine, by_id[one[3]], "comment", "interrupted")
    assert queues.resume(mine, dataset, alone) == (one[3], 0)
    pcg.annotate(mine, by_id[one[3]], "label", "AS")
    assert queues.resume(mine, dataset, alone) == (one[4], 1)
    assert command("assign", cohort).stdout.splitlines()[1:] == ["one,10,1,1,0", "two,10,0,0,0"]


def test_disagreement_puts_labels_before_marks(workspace, cohort, recordings):
    for name, shift in (("one", 0), ("two", 3000)):
        pcg.annotate(
            workspace.as_author(name),
            recordings[0],
            "events",
            [Span(shift, shift + 500, "murmur"), Span(7000, 7100, "S3")],
        )
        pcg.annotate(workspace.as_author(name), recordings[1], "label", "AS")
        pcg.annotate(workspace.as_author(name), recordings[2], "label", name)
    assert pcg.agreement(workspace, cohort).disagreement == {recordings[2].id: 1, recordings[0].id: 0.5}
    assert "f1,events,one,two,1,0.5" in command("agreement", cohort).stdout


def test_blind_mode_sends_nothing_that_gives_the_label_away(workspace, cohort, recordings):
    pcg.annotate(workspace.as_author("colleague"), recordings[2], "comment", "a loud one")
    assert "a loud one" in json.dumps(editor_state(workspace, recordings[2]))
    pcg.configure(workspace, cohort, blind=True)
    state = editor_state(workspace, visible_recording(workspace, recordings[2].id))
    assert state["others"] == [] and state["about"] == [] and "p1_0" not in json.dumps(state)
    table = visible_recordings(workspace, get_dataset(workspace, cohort))
    assert (
        set(table[["label", "patient", "source"]].to_numpy().ravel()) == {""}
        and not table["id"].is_monotonic_increasing
    )


def test_typed_diagnoses_move_no_key_and_are_hidden_in_blind_mode(workspace, cohort, recordings):
    def offered(name, dataset=cohort):
        return label_set(workspace.as_author(name), get_dataset(workspace, dataset).id)["diagnoses"]

    annotate(workspace.as_author("one"), recordings[0], "label", "VSD")
    annotate(workspace.as_author("two"), recordings[0], "label", "AR")
    assert offered("two") == ("normal", "AS", "VSD", "AR")
    pcg.configure(workspace, cohort, blind=True)
    assert offered("two") == ("normal", "AS", "AR")
    pcg.subset_dataset(workspace, cohort, "all AS", ["p1_0"])
    assert offered("two", "all AS") == ("normal", "abnormal")


def test_unsure_against_a_diagnosis_is_a_disagreement(workspace, cohort, recordings):
    annotate(workspace.as_author("one"), recordings[0], "label", "AS")
    annotate(workspace.as_author("two"), recordings[0], "unsure", "yes")
    annotate(workspace.as_author("two"), recordings[1], "unsure", "yes")
    assert list(agreement(workspace, cohort).disagreement) == [recordings[0].id]


def test_each_dataset_has_its_own_label_set(workspace, cohort, recordings):
    pcg.set_labels(workspace, cohort, {"events": ["snap", " Snap", "plop"]})
    assert editor_state(workspace, recordings[0])["tiers"]["events"] == ("Snap", "plop")
    pcg.set_labels(workspace, cohort, {"events": []})
    assert label_set(workspace, recordings[0]._dataset_id)["events"][0] == "murmur"


def test_labelled_spans_are_the_samples_of_a_comparison(workspace, cohort, recordings):
    for recording in recordings[2::4] + recordings[3::4]:
        names = {"systole": "murmur", "diastole": "quiet"}
        spans = [
            Span(one.start, one.end, names[one.label])
            for one in pcg.segment(recording.read(), recording.rate)
            if one.label in names
        ]
        pcg.annotate(workspace, recording, "events", spans[1:5])
    (result,) = pcg.compare(workspace, Task(dataset=cohort, unit="span"), ["cochleagram+pca+lda"], folds=2).results
    assert result["n"] == 32 and result["balanced_accuracy"] > 0.9


@pytest.mark.parametrize("format", FORMATS)
def test_exported_files_import_again(workspace, cohort, recordings, tmp_path, format):
    spans = [Span(3, 250, "S1"), Span(250, 7999, "systole")]
    pcg.annotate(workspace, recordings[5], "states", spans)
    assert len(pcg.export_annotations(workspace, cohort, tmp_path / "out", format=format)) == (
        1 if format == "csv" else 16
    )
    report = pcg.import_dataset(workspace, tmp_path / "out", name=cohort, annotator="visitor")
    assert report.skipped == [] and report.annotated == 16
    assert next(work for work in pcg.get_annotations(workspace, recordings[5]) if work.author == "visitor").tiers == {
        "states": spans
    }


def test_exported_names_are_safe_and_distinct():
    assert file_stems(["a", "A", "..\\b", "con"]) == ["a", "A (2)", "_._b", "con_"]


def test_a_diagnosis_with_no_event_disagrees_with_a_murmur(workspace, cohort):
    for author, events in (("first", [Span(100, 500, "murmur")]), ("second", [])):
        with Workspace(author=author) as own:
            relabel(own, cohort, "p0_0", "AS")
            if events:
                annotate(own, get_recording(own, cohort, "p0_0"), "events", events)
    assert agreement(workspace, cohort).spans[["tier", "f1"]].to_numpy().tolist() == [["events", 0]]
