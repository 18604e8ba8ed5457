import hashlib
import io
import shutil
import zipfile

import numpy as np
import pytest
import soundfile

from pcgcore import PcgError, Span, get_annotations, get_recording, import_dataset, list_datasets, list_recordings
from pcgcore.workspace.importing import stage_uploads
from tests.helpers import heart_sound, write_physionet, write_sound


def labels(workspace, name="d"):
    return dict(list_recordings(workspace, name)[["recording", "label"]].to_numpy())


def test_the_physionet_layout(workspace, tmp_path):
    folder = write_physionet(tmp_path / "p")
    shutil.copytree(folder / "training-a", folder / "validation")
    report = import_dataset(workspace, folder, name="d")
    assert (report.imported, len(report.skipped), report.layout) == (12, 6, "PhysioNet 2016")
    table = list_recordings(workspace, "d").set_index("recording")
    assert table.loc["b0001", ["source", "label", "sample_rate", "seconds"]].tolist() == ["b", "abnormal", 2000, 6]
    first = get_recording(workspace, "d", "a0001")
    assert [channel.kind for channel in first.channels] == ["pcg", "ecg"]
    np.testing.assert_allclose(first.read(1)[:3], [0, 0.001, 0.002])
    assert get_annotations(workspace, first)[0].tiers["states"] == heart_sound("MR", seed=9701)[1]
    assert get_annotations(workspace, get_recording(workspace, "d", "b0006"))[0].tiers == {
        "noise": [Span(0, 12_000, "noise")]
    }


def test_a_sheet_gives_patients_and_originals_are_kept_by_hash(workspace, cohort, cohort_folder):
    assert list_recordings(workspace, cohort).loc[2, ["recording", "patient", "label"]].tolist() == [
        "p1_0",
        "001",
        "AS",
    ]
    content = (cohort_folder / "p1_0.wav").read_bytes()
    assert next(workspace.originals.rglob(hashlib.sha256(content).hexdigest())).read_bytes() == content


def test_class_folders_with_litter_and_one_name_twice(workspace, tmp_path):
    for seed, name in enumerate(
        ["train/정상/1.WAV", "test/정상/2.wav", "train/AS/1.wav", "train/as /3.flac", "__MACOSX/._1.wav"]
    ):
        write_sound(tmp_path / "in" / name, seed=seed)
    assert import_dataset(workspace, tmp_path / "in", name="d").skipped == []
    assert labels(workspace) == {"1": "AS", "1 (2)": "정상", "2": "정상", "3": "AS"}
    assert import_dataset(workspace, tmp_path / "in", name="d").already_there == 4


def test_unreadable_files_are_skipped_and_named(workspace, tmp_path):
    write_sound(tmp_path / "in" / "fine.wav")
    (tmp_path / "in" / "empty.wav").touch()
    (tmp_path / "in" / "text.wav").write_text("hello")
    (tmp_path / "in" / "sheet.csv").write_text("file,label\nFINE,a\ngone.wav,b")
    report = import_dataset(workspace, tmp_path / "in", name="d")
    assert labels(workspace) == {"fine": "a"}
    assert [line.split(" (")[0] for line in report.skipped] == [
        "gone.wav: it is on line 3 of sheet.csv, but has no file.",
        "empty.wav: the file is empty.",
        "text.wav: not a readable sound file",
    ]


def test_importing_again_as_zip_or_upload_adds_nothing(workspace, cohort, cohort_folder, tmp_path):
    archive = shutil.make_archive(tmp_path / "again", "zip", cohort_folder.parent, cohort_folder.name)
    upload = stage_uploads(workspace, [(path.name, io.BytesIO(path.read_bytes())) for path in cohort_folder.iterdir()])
    for source in (archive, upload):
        report = import_dataset(workspace, source, name=cohort, synthetic=True)
        assert (report.imported, report.already_there) == (0, 16)
    assert get_annotations(workspace, get_recording(workspace, cohort, "p0_0"))[0].versions == {"label": 1}
    assert not upload.exists()


def test_an_archive_cannot_write_outside_its_folder(workspace, cohort_folder, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as pack:
        for name in ("../../escaped.wav", "inside.wav"):
            pack.writestr(name, (cohort_folder / "p0_0.wav").read_bytes())
    report = import_dataset(workspace, tmp_path / "a.zip", name="d")
    assert report.imported == 1 and "outside its folder" in report.skipped[0]
    assert not list(tmp_path.rglob("escaped.wav"))


def test_opposite_stereo_channels_do_not_cancel(workspace, tmp_path):
    samples, _ = heart_sound()
    soundfile.write(tmp_path / "s.wav", np.column_stack([samples, -samples]), 2000)
    import_dataset(workspace, tmp_path / "s.wav", name="d")
    assert np.abs(get_recording(workspace, "d", "s").read()).max() > 0.6


@pytest.mark.parametrize(("sheet", "cause"), [("file,label\na,x\na.wav,y", "lines 2 and 3"), ("x,y\n1,2", "no column")])
def test_a_bad_sheet_stores_nothing(workspace, tmp_path, sheet, cause):
    write_sound(tmp_path / "in" / "a.wav")
    (tmp_path / "s.csv").write_text(sheet)
    with pytest.raises(PcgError, match=rf"s\.csv: {cause}"):
        import_dataset(workspace, tmp_path / "in", name="d", labels=tmp_path / "s.csv")
    assert list_datasets(workspace) == []
