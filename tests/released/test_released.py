"""What users stored with any release still opens, whole."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

import pcgcore as pcg
from db.formats import FORMATS
from pcgcore.workspace.annotations.editor_data import editor_state
from pcgcore.workspace.annotations.queues import ASSIGNED, queue
from pcgcore.workspace.server.sign_ins import sign_in
from tests.helpers import write_ecg, write_sound

MODELS = Path(__file__).with_name("models")
SUPPORT = json.loads((MODELS / "support.json").read_text())


@pytest.mark.both_engines
@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.slow
def test_a_backup_its_model_and_its_run_file(version, database, tmp_path):
    saved = Path(__file__).with_name(f"synthetic-{version}.zip")
    with pcg.Workspace(pcg.restore(saved, tmp_path / "restored", database=database)) as workspace:
        assert pcg.check(workspace) == []
        table = pcg.list_recordings(workspace, "cohort")
        assert table["label"].tolist() == ["normal", "AS"] * 4 and table["quality"].notna().all()
        recording = pcg.get_recording(workspace, "cohort", "p1_0")
        assert len(recording.read()) == 6000
        assert pcg.get_annotations(workspace, recording)[-1].tiers["events"] == [pcg.Span(100, 500, "murmur")]
        assert pcg.get_run(workspace, 1).name == "First" and len(pcg.get_predictions(workspace, 1)) == 8
        stored = pcg.get_run(workspace, 1)
        topics = [check.topic for check in pcg.trust_checks(workspace, stored)]
        of_first_release = version <= "0002"
        assert ("An earlier release computed these figures" in topics) == of_first_release
        assert ("hold the trained models fixed" in stored.how_computed) == of_first_release
        assert stored.measure == ("balanced_accuracy" if of_first_release else "mean_of_sources")
        segmenter = "network-1" if version <= "0003" else "network-2" if version <= "0009" else "network"
        assert stored.spec.task.segmenter == segmenter
        assert pcg.repeat_run(workspace, saved.with_suffix(".json"))[1]
        pcg.add_user(workspace, "outsider", ["reviewer"], password=None)
        pcg.add_user(workspace, "insider", ["reviewer"], password=None, datasets=["cohort"])
        assert [len(pcg.list_runs(workspace.as_user(name))) for name in ("outsider", "insider")] == [0, 2]
        if version >= "0002":
            assert sign_in(workspace, "simulated reader", "synthetic password", hours=1)
            assert pcg.audit_log(workspace, action="annotate")["who"].tolist() == ["simulated reader"] * 2
        model = pcg.load_model(workspace.path / "models" / "synthetic.pcgmodel")
    for label in ("normal", "AS"):
        write_sound(tmp_path / "new.wav", label, seed=900)
        assert pcg.predict(model, tmp_path / "new.wav").predicted == label


@pytest.mark.parametrize("name", SUPPORT)
def test_a_released_model_computes_what_it_did_when_it_was_saved(name, tmp_path):
    model = pcg.load_model(MODELS / f"{name}.pcgmodel")
    write_sound(tmp_path / "new.wav", "AS", seed=900, murmur_level=0.05)
    write_ecg(tmp_path, "new", seed=9)
    file = tmp_path / ("new.hea" if model.card.signal == "ecg" else "new.wav")
    support = pcg.predict(model, file, explain=True).pieces["support"]
    assert support.tolist() == pytest.approx(SUPPORT[name], abs=1e-3)


@pytest.mark.both_engines
@pytest.mark.slow
def test_a_teams_work_from_the_first_release(database, tmp_path):
    """That release wrote the backup, and beside it all that it reported of the annotations and assignments."""
    saved = Path(__file__).with_name("team-0002.zip")
    before = json.loads(saved.with_suffix(".json").read_text())
    with pcg.Workspace(pcg.restore(saved, tmp_path / "restored", database=database)) as workspace:
        for dataset in pcg.list_datasets(workspace):
            table = pcg.list_recordings(workspace, dataset.name)
            recordings = [pcg.get_recording(workspace, dataset.name, name) for name in table["recording"]]
            annotations = [[asdict(work) for work in pcg.get_annotations(workspace, one)] for one in recordings]
            assert annotations == before[dataset.name]["annotations"]
            assert pcg.progress_of_team(workspace, dataset.name).to_dict("records") == before[dataset.name]["progress"]
            for reader, ids in before[dataset.name]["assigned"].items():
                assert queue(workspace.as_author(reader), dataset, ASSIGNED, table) == ids

        # It let a reader give one patient's sites different diagnoses. They stay, until the reader chooses one.
        reader = workspace.as_author("simulated reader A")
        site = pcg.get_recording(workspace, "clinic", "1_AV")
        assert editor_state(reader, site)["patient"]["mixed"] == ["VSD", "normal"]
        pcg.annotate(reader, site, "label", "VSD", whole_patient=True, base=1)
        assert editor_state(reader, site)["patient"]["parts"]["label"] == "VSD"
        # Its run scored that patient twice, and still repeats as it was.
        pcg.export_run(workspace, 1, tmp_path / "run.json")
        repeated, agrees = pcg.repeat_run(workspace, tmp_path / "run.json")
        assert agrees and repeated.results[0]["n"] == 5
