"""The main job on real recordings."""

from pcgcore import compare, get_predictions, get_recording, import_dataset, list_recordings, screen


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


def test_yaseen2018_is_one_folder_for_each_class(workspace, public_data):
    import_dataset(workspace, public_data / "yaseen2018", name="y")
    assert list_recordings(workspace, "y")["label"].value_counts().tolist() == [200] * 5
