"""The main job on real recordings."""

import shutil

import soundfile

from pcgcore import (
    compare,
    find_duplicates,
    get_annotations,
    get_predictions,
    get_recording,
    import_dataset,
    list_recordings,
    read_audio,
    reproduce,
    screen,
)
from pcgcore.segmentation.score import Tally
from pcgcore.segmentation.segmenters import weights_of
from pcgcore.signal.filters import resample, unit_peak
from pcgcore.workspace.datasets.lookup import all_recordings
from pcgcore.workspace.models.segmenter_training import annotated, tally
from tests.helpers import write_m4a


def test_physionet2016_from_import_to_predictions(workspace, public_data):
    report = import_dataset(workspace, public_data / "physionet2016", name="p")
    table = list_recordings(workspace, "p")
    assert report.skipped == [] and len(table) >= 1744
    assert set(table["source"]) == set("abcdef") and set(table["label"]) == {"normal", "abnormal"}
    assert [channel.kind for channel in get_recording(workspace, "p", "a0001").channels] == ["pcg", "ecg"]
    assert 0.03 < screen(workspace, "p")["poor"] / len(table) < 0.2
    run = compare(workspace, "p", ["cochleagram+pca+knn"])
    assert run.results[0]["n"] == len(table) and run.results[0]["balanced_accuracy"] > 0.77
    assert 0.7 < run.baselines[1]["balanced_accuracy"] < 0.85
    groups = get_predictions(workspace, run.id).set_index("recording")["group"]
    assert groups["e00407"] == groups["e01338"] and groups["e00503"] == groups["e01442"]
    origins = get_predictions(workspace, run.id).query("source == 'e' and patient != ''").groupby("patient")["fold"]
    assert origins.nunique().max() == 1 and origins.size().max() > 5
    confounds = {(one["column"], one["source"]) for one in run.scores_of("columns alone")["confounds"]}
    assert ("Age", "e") in confounds and run.best["mean_of_sources"] < run.best["balanced_accuracy"] - 0.1


def test_yaseen2018_is_one_folder_for_each_class(workspace, public_data):
    import_dataset(workspace, public_data / "yaseen2018", name="y")
    assert list_recordings(workspace, "y")["label"].value_counts().tolist() == [200] * 5


def test_circor_and_its_children(workspace, public_data):
    report = import_dataset(workspace, public_data / "circor", name="c")
    assert report.skipped == [] and any(line.startswith("training_data/50782_MV.tsv") for line in report.warnings)
    marked = annotated(workspace, "c", imported=True)
    # Each set of shipped weights is guarded on the children that it was trained on.
    assert sum((tally(one, weights_of("network-1")) for one in marked), Tally()).f1 > 0.965
    import_dataset(workspace, public_data / "circor-2k", name="c2")
    marked = annotated(workspace, "c2", imported=True)
    assert sum((tally(one, weights_of("network")) for one in marked), Tally()).f1 > 0.965


def test_mitdb_and_its_beats(workspace, public_data):
    import_dataset(workspace, public_data / "mitdb", name="m")
    recordings = all_recordings(workspace, "m")
    assert sum(len(get_annotations(workspace, one)[0].tiers["beats"]) for one in recordings) == 109_494
    assert (
        len({one.patient for one in recordings}) == 47
        and get_recording(workspace, "m", "114").channels[0].name == "MLII"
    )


def test_bmd_hs_and_a_reproduction_with_no_option(workspace, public_data):
    report = import_dataset(workspace, public_data / "bmd-hs", name="b")
    table = list_recordings(workspace, "b").set_index("recording")
    assert report.imported == 872 and len(report.warnings) == 9 and table["label"]["MD_085_sit_Tri6_06"] == "MR + MS"
    assert set(table.loc[table["label"] == "", "patient"]) == {"patient_022"}
    assert len(find_duplicates(workspace, "b")) == 5
    (row,) = reproduce(workspace, "lms-cwt", "b").rows
    assert row["paper"] == 94 and row["paper_protocol"] > row["grouped"] > 33


def test_reencoded_copies_of_real_recordings_are_found(workspace, public_data, tmp_path):
    originals = sorted((public_data / "physionet2016").rglob("*1.wav"))[::12]
    (folder := tmp_path / "in").mkdir()
    for at, original in enumerate(originals):
        shutil.copy(original, folder)
        samples, rate = read_audio(original)
        copy = resample(unit_peak(samples[3001:]) * 0.8, rate, to_hz=(44_100, 8000, 16_000)[at % 3])
        if at % 2:
            write_m4a(folder / f"{original.stem} copy.m4a", copy, (44_100, 8000, 16_000)[at % 3])
        else:
            soundfile.write(folder / f"{original.stem} copy.mp3", copy, (44_100, 8000, 16_000)[at % 3])
    import_dataset(workspace, folder, name="d")
    pairs = find_duplicates(workspace, "d")
    assert list(zip(pairs["recording_a"], pairs["recording_b"], strict=True)) == [
        (one.stem, f"{one.stem} copy") for one in originals
    ]


def test_the_default_segmenter_reaches_its_target_on_circor(workspace, public_data):
    import_dataset(workspace, public_data / "circor", name="c")
    marked = annotated(workspace, "c", imported=True)
    assert sum((tally(one, weights_of("network")) for one in marked), Tally()).f1 > 0.965
