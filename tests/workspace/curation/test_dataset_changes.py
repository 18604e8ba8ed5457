import numpy as np
import pandas as pd
import pytest

import pcgcore as pcg
from pcgcore import Span
from pcgcore.workspace.annotations.exports import marks_that_count
from pcgcore.workspace.datasets.lookup import all_recordings, get_dataset
from pcgcore.workspace.runs.results import recording_of_run
from tests.helpers import pcg as command
from tests.helpers import write_ecg, write_physionet, write_sound

pytestmark = pytest.mark.both_engines


def test_columns_are_corrected_in_bulk_or_from_a_sheet_alone(workspace, cohort, tmp_path):
    command("update", cohort, "--set", "site=mitral", "--only", "patient=001,002")
    (tmp_path / "new.csv").write_text("patient,label,ward\n002,as,East\n099,normal,West")
    report = pcg.import_dataset(workspace, tmp_path / "new.csv", name=cohort)
    table = pcg.list_recordings(workspace, cohort, fields=True)[["label", "site", "ward"]]
    assert table.iloc[[0, 2, 4]].to_numpy().tolist() == [
        ["normal", "", ""],
        ["AS", "mitral", ""],
        ["AS", "mitral", "East"],
    ]
    assert report.relabelled == 2 and report.warnings[0].startswith("099: it is on line 3")


def test_rename_subset_combine_and_delete_leave_a_finished_run_as_it_was(workspace, cohort):
    pcg.annotate(
        workspace, pcg.get_recording(workspace, cohort, "p0_0"), "events", [Span(1, 9, "click")], edit="an editor's ID"
    )
    run = pcg.compare(workspace, cohort, ["cochleagram+lda"], folds=2)
    before = pcg.get_predictions(workspace, run.id)
    pcg.rename_dataset(workspace, cohort, "all")
    pcg.update_recordings(workspace, "all", {"p1_0": {"label": "other", "patient": "x"}})
    pcg.subset_dataset(workspace, "all", "one", ["p0_0", "p1_0"])
    pcg.subset_dataset(workspace, "all", "two", ["p1_0", "p2_0"])
    assert pcg.combine_datasets(workspace, ["one", "two"], "both") == 3
    for name in ("all", "one", "two"):
        pcg.delete_dataset(workspace, name)
    pd.testing.assert_frame_equal(pcg.get_predictions(workspace, run.id), before)
    assert pcg.list_recordings(workspace, "both")["label"].tolist() == ["normal", "other", "normal"]
    assert pcg.get_annotations(workspace, recording_of_run(workspace, run.id, "p0_0")[0])[1].tiers == {
        "events": [Span(1, 9, "click")]
    }
    assert len([path for path in workspace.originals.rglob("*") if path.is_file()]) == 3


@pytest.fixture
def mixed(workspace, tmp_path):
    pcg.import_dataset(workspace, write_physionet(tmp_path / "p", count=3), name="d", synthetic=True)
    write_ecg(tmp_path / "more", "ecg")
    write_sound(tmp_path / "more" / "심음 1.mp3", rate=8000, seconds=2)
    pcg.import_dataset(workspace, tmp_path / "more", name="d", synthetic=True)
    pcg.update_recordings(
        workspace, "d", {name: {"patient": "007", "name": "=HYPERLINK(1)"} for name in ("a0001", "b0002")}
    )
    pcg.annotate(workspace, pcg.get_recording(workspace, "d", "a0002"), "comment", "the mayor")
    return "d"


@pytest.mark.parametrize("format", ["wav", "wfdb"])
def test_a_package_imports_as_the_same_dataset(workspace, mixed, tmp_path, format):
    out = pcg.package_dataset(workspace, mixed, tmp_path / "out", format=format, folds=2)
    assert ",'=HYPERLINK" in (out / "labels.csv").read_text("utf-8") and "synthetic" in (out / "README.md").read_text()
    report = pcg.import_dataset(workspace, out, name="again")
    assert (report.skipped, report.warnings, get_dataset(workspace, "again").synthetic) == ([], [], True)
    old, new = (pcg.list_recordings(workspace, name, fields=True).drop(columns="id") for name in (mixed, "again"))
    pd.testing.assert_frame_equal(new.drop(columns="fold"), old)
    assert new[new["patient"] == "007"]["fold"].nunique() == 1 and set(new["fold"]) == {"1", "2"}
    old, new = (all_recordings(workspace, name) for name in (mixed, "again"))
    assert marks_that_count(workspace, mixed, old, "latest") == marks_that_count(workspace, "again", new, "latest")
    for one, other in zip(old, new, strict=True):
        for at in range(len(one.channels)):
            np.testing.assert_allclose(other.read(at), one.read(at), atol=0 if one.name[0] in "ab" else 1e-8, rtol=0)


def test_pseudonyms_hide_names_and_a_damaged_file_is_caught(workspace, mixed, tmp_path):
    out = pcg.package_dataset(workspace, mixed, tmp_path / "out", folds=2, pseudonyms=True)
    texts = " ".join(
        path.read_text("utf-8") for path in out.rglob("*") if path.suffix in (".csv", ".md", ".hea", ".json")
    )
    assert not any(secret in texts for secret in ("a0001", ",007", "HYPERLINK", "mayor")) and "a0001" in (
        tmp_path / "out-key.csv"
    ).read_text("utf-8")
    (victim := next(out.rglob("*.wav"))).write_bytes(victim.read_bytes()[:-2] + b"\x01\x7f")
    assert "does not match its checksum" in pcg.import_dataset(workspace, out, name="again").skipped[0]
