import shutil
from datetime import timedelta

import pandas as pd
import pytest

from pcgcore import (
    PcgError,
    Span,
    Task,
    annotate,
    compare,
    get_predictions,
    get_recording,
    get_run,
    import_dataset,
    list_runs,
    make_method,
    screen,
)
from pcgcore.errors import CancelledError
from pcgcore.methods.recipes import RECIPES
from pcgcore.methods.registry import parts
from pcgcore.parallel.pool import gather, silent
from pcgcore.workspace.core import jobs
from pcgcore.workspace.runs import execution
from pcgcore.workspace.runs.starting import comparisons
from pcgcore.workspace.runs.starting.comparisons import finish
from pcgcore.workspace.runs.starting.extensions import start_extension
from pcgcore.workspace.runs.starting.run_files import predictions_hash
from pcgcore.workspace.runs.tasks import features
from tests.helpers import heart_sound, write_ecg, write_physionet, write_sound

pytestmark = pytest.mark.both_engines

METHOD = "cochleagram+pca+lda"


def predictions(workspace, task, method=METHOD, **options):
    return get_predictions(workspace, compare(workspace, task, [method], folds=2, **options).id)


def queue(workspace, dataset, methods=(METHOD,)):
    return comparisons.start_comparison(
        workspace, comparisons.make_spec(dataset, methods, protocol="grouped", folds=2, seed=0)
    )


@pytest.mark.sqlite_alone
@pytest.mark.slow
def test_every_registry_entry_runs(workspace, cohort, tmp_path):
    for seed in range(4):
        write_ecg(tmp_path / "ecg", f"r{seed}", seed=seed)
    import_dataset(workspace, tmp_path / "ecg", name="ecg")
    methods = [make_method(name) for name in RECIPES]
    methods += [make_method(f"{part.name}+pca+lda") for part in parts("features")]
    methods += [make_method(f"cochleagram+{part.name}+knn") for part in parts("reducer")]
    methods += [make_method(f"valve45+pca+{part.name}") for part in parts("classifier")]
    methods += [make_method("gfcc+lda", name=part.name, preparation=[part.name]) for part in parts("preparation")]
    for dataset, signal, count, best in ((cohort, "pcg", 16, 0.9), ("ecg", "ecg", 138, 0.65)):
        suited = [method for method in methods if method.features.part.signal == signal]
        run = compare(workspace, dataset, suited, folds=2)
        assert run.failures == {} and {result["method"] for result in run.results} == {method.name for method in suited}
        assert all(result["n"] == pytest.approx(count, rel=0.05) for result in run.results)
        assert run.leaderboard()["balanced_accuracy"].iloc[0] > best


@pytest.mark.slow
def test_a_run_repeats_with_or_without_the_cache_and_on_more_cores(workspace, cohort, monkeypatch):
    first = predictions(workspace, cohort, "cochleagram+pca+mlp")
    assert first.groupby("patient")["fold"].nunique().max() == 1
    shutil.rmtree(workspace.cache)
    monkeypatch.setenv("PCG_PROCESSES", "2")
    gather(abs, [1, 2], is_slow=True)  # once the workers run, even so small a job goes to them
    pd.testing.assert_frame_equal(predictions(workspace, cohort, "cochleagram+pca+mlp"), first)
    assert not predictions(workspace, cohort, "cochleagram+pca+mlp", seed=1).equals(first)


def test_features_come_from_the_cache(workspace, cohort, monkeypatch):
    first = predictions(workspace, cohort)
    monkeypatch.setattr(features, "extract", None)
    pd.testing.assert_frame_equal(predictions(workspace, cohort), first)


@pytest.mark.slow
def test_saved_work_is_used_but_never_changes_an_earlier_run(workspace, cohort):
    before, waiting = predictions(workspace, cohort), queue(workspace, cohort)
    recording = get_recording(workspace, cohort, "p0_0")
    annotate(workspace, recording, "states", heart_sound(seconds=2, seed=77)[1])
    assert not predictions(workspace, cohort).equals(before)
    annotate(workspace, recording, "label", "AS")
    assert predictions(workspace, cohort)["label"].iloc[0] == "AS"
    jobs.perform(workspace, jobs.claim_job(workspace), execution.work)
    pd.testing.assert_frame_equal(get_predictions(workspace, waiting.id), before)


def test_marked_noise_is_left_out(workspace, cohort):
    before = predictions(workspace, cohort)
    annotate(workspace, get_recording(workspace, cohort, "p0_0"), "noise", [Span(0, 3000, "noise")])
    assert not predictions(workspace, cohort).equals(before)


@pytest.mark.slow
def test_reference_states_only_on_request(workspace, tmp_path):
    import_dataset(workspace, write_physionet(tmp_path / "p"), name="p")
    automatic = predictions(workspace, "p")
    assert len(automatic) == 12
    assert not predictions(workspace, Task(dataset="p", states="reference")).equals(automatic)
    with pytest.raises(PcgError, match="Screen 'p' first"):
        predictions(workspace, Task(dataset="p", skip_verdicts=["poor"]))
    screen(workspace, "p")
    assert "b0006" not in set(predictions(workspace, Task(dataset="p", skip_verdicts=["poor"]))["recording"])


def test_copies_share_a_fold_and_a_tiny_clip_is_still_scored(workspace, tmp_path):
    for number in range(8):
        write_sound(tmp_path / "in" / "ab"[number % 2] / f"{number}.wav", seed=number, seconds=3 if number else 0.01)
        shutil.copy(
            tmp_path / "in" / "ab"[number % 2] / f"{number}.wav", tmp_path / "in" / "ab"[number % 2] / f"{number}c.wav"
        )
    import_dataset(workspace, tmp_path / "in", name="d")
    found = predictions(workspace, "d", "valve45+pca+knn")
    assert len(found) == 16 and found.groupby(found["recording"].str[0])["fold"].nunique().max() == 1
    assert "No cycle was found in 2" in " ".join(list_runs(workspace)[0].notes)


def test_a_hopeless_request_makes_no_run(workspace, cohort):
    with pytest.raises(PcgError, match="allow 2 to 8 folds"):
        compare(workspace, cohort, [METHOD], folds=9)
    assert list_runs(workspace) == []


def test_a_running_job_can_be_cancelled(workspace, cohort):
    run = queue(workspace, cohort)

    def endless(workspace, arguments, progress):
        jobs.cancel_job(workspace, run.job.id)
        while True:
            progress(0.5, "Working")

    with pytest.raises(CancelledError):
        jobs.perform(workspace, jobs.claim_job(workspace), endless)
    assert get_run(workspace, run.id).job.status == "cancelled"


def test_an_interrupted_run_resumes_with_the_methods_that_are_left(workspace, cohort):
    run = queue(workspace, cohort, [METHOD, "valve45+pca+lda"])

    def stop_halfway(fraction, message):
        if "valve45" in message:
            raise SystemExit

    with pytest.raises(SystemExit):
        jobs.perform(workspace, jobs.claim_job(workspace), execution.work, stop_halfway)
    (kept,) = get_run(workspace, run.id).results
    jobs.perform(workspace, jobs.claim_job(workspace), execution.work)
    results = get_run(workspace, run.id).results
    assert len(results) == 2 and kept.items() <= results[0].items()


def test_a_dead_workers_job_is_taken_over_but_not_for_ever(workspace, cohort, monkeypatch):
    run = queue(workspace, cohort)
    assert jobs.claim_job(workspace).id == run.job.id and jobs.claim_job(workspace) is None
    monkeypatch.setattr(jobs.jobs, "SILENCE", timedelta(seconds=-1))
    assert [bool(jobs.claim_job(workspace)) for _ in range(3)] == [True, True, False]
    assert "interrupted" in get_run(workspace, run.id).job.message


@pytest.mark.slow
def test_adding_a_method_trains_only_that_one_and_gives_the_run_of_them_all(workspace, cohort, monkeypatch):
    first, added = "cochleagram+pca+lda", "cochleagram+pca+knn"
    run = compare(workspace, "cohort", [first], folds=2)
    together = compare(workspace, "cohort", [first, added], folds=2)
    trained = []
    real = execution.cross_validate
    monkeypatch.setattr(
        execution,
        "cross_validate",
        lambda methods, *rest, **more: trained.extend(methods) or real(methods, *rest, **more),
    )
    extended = finish(workspace, start_extension(workspace, run, [added], background=False), silent)
    assert [method.name for method in trained] == [added] and len(get_run(workspace, run.id).results) == 1
    assert predictions_hash(workspace, extended.id) == predictions_hash(workspace, together.id)
    assert extended.leaderboard()["score"].tolist() == together.leaderboard()["score"].tolist()
    assert "added after its scores were known" in " ".join(extended.notes)
    with pytest.raises(PcgError, match="already"):
        start_extension(workspace, extended, [added])
