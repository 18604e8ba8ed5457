"""What a reviewer does with a run."""

import shutil

import numpy as np
import soundfile
from playwright.sync_api import expect

from pcgcore import compare, get_predictions, get_run, import_dataset
from tests.browser.driver import (
    Editor,
    choose,
    chosen,
    click_cell,
    click_link,
    click_method,
    click_row,
    go,
    play,
    run_custom,
    settled,
    visit,
)
from tests.helpers import write_cohort, write_sound


def test_from_the_leaderboard_to_hearing_a_mistake_in_three_clicks(workspace, server, context, page, tmp_path):
    sheet = write_cohort(tmp_path / "in", patients=12) / "labels.csv"
    sheet.write_text(sheet.read_text().replace("p3_1.wav,AS", "p3_1.wav,normal"))
    import_dataset(workspace, sheet.parent, name="c", synthetic=True)
    run = compare(workspace, "c", ["recommended", "cochleagram+pca+svm"], folds=3)
    visit(page, server, "Results")
    click_link(page, run.heading)
    settled(page).get_by_text("checks passed").click()
    expect(page.get_by_text("Patients and duplicates were kept apart")).to_be_visible()

    click_method(page, 1)
    expect(chosen(page, run, run.leaderboard()["method"][1])).to_be_visible()
    click_cell(page, 1)
    expect(page.get_by_text("Labelled normal, and predicted AS.")).to_be_visible()
    expect(page.get_by_role("heading", name="p3_1")).to_be_visible()
    play(page)

    with context.expect_page() as opened:
        settled(page).get_by_role("link", name="Open in the editor").click()
    expect(Editor(opened.value, "p3_1").button("normal")).to_be_visible()


def test_a_run_is_commented_on_and_its_method_applied(workspace, cohort, server, page, tmp_path):
    run = compare(workspace, cohort, ["cochleagram+pca+svm"], folds=4)
    visit(page, server, "Results")
    click_link(page, run.heading)
    settled(page).get_by_role("tab", name="Curves").click()
    expect(page.get_by_text("Share flagged")).to_be_visible()
    settled(page).get_by_role("button", name="Draw the learning curve").click()
    expect(page.get_by_text("Training patients", exact=True)).to_be_visible()
    settled(page).get_by_role("button", name="Pick thresholds").click()
    settled(page).get_by_label("Prevalence where it is used").fill("2")
    page.keyboard.press("Enter")
    expect(page.get_by_text("At a prevalence of 2%")).to_be_visible()
    settled(page).get_by_role("tab", name="Subgroups").click()
    expect(page.get_by_text("By source", exact=True)).to_be_visible()
    settled(page).get_by_role("tab", name="Comments").click()
    settled(page).get_by_label("Name", exact=True).fill("Baseline")
    settled(page).get_by_label("Add a comment").fill("Too **few** patients")
    settled(page).get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("Too **few** patients").first).to_be_visible()
    expect(page.get_by_role("heading", name="Baseline")).to_be_visible()
    assert get_run(workspace, run.id).name == "Baseline"

    settled(page).get_by_role("button", name="Save model").click()
    click_link(page, "Predict a new recording")
    expect(page.get_by_text("Model card")).to_be_visible()
    write_sound(tmp_path / "new.wav", "AS", seed=900)
    recordings = page.get_by_test_id("stFileUploader").filter(has_text="New recordings")
    recordings.locator("input[type=file]").set_input_files(tmp_path / "new.wav")
    for text in ("It is no diagnosis", "Each cycle's support for AS", "The features that mattered most"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.get_by_test_id("stMetric").first).to_contain_text("AS")

    go(page, "Evaluate")
    expect(page.get_by_text("The model was trained on this dataset")).to_be_visible()
    settled(page).get_by_role("button", name="Evaluate on cohort").click()
    expect(page.get_by_text("The model was trained on some of these patients")).to_be_visible()
    go(page, "Evaluate")
    expect(page.get_by_role("cell", name="from its card")).to_be_visible()

    go(page, "Results")
    click_link(page, "Baseline")
    settled(page).get_by_role("button", name="Add a method").click()
    choose(page, "Methods to add", "cochleagram+pca+lda")
    page.get_by_text("Methods to add").click()
    settled(page).get_by_role("button", name="Add and run").click()
    expect(page.get_by_text("Both methods are still in the running")).to_be_visible()


def test_real_recordings_from_import_to_a_prediction_by_clicks_alone(workspace, public_data, server, page, tmp_path):
    """Eighty clips of PhysioNet 2016's source e, in which age gives the label away."""
    real, folder = public_data / "physionet2016", tmp_path / "in"
    listed = (real / "training-e" / "REFERENCE.csv").read_text().split()
    normal, abnormal = ([line for line in listed if line.endswith(code)] for code in (",-1", ",1"))
    picked = [*normal[:40], *abnormal[:40]]
    (folder / "training-e").mkdir(parents=True)
    (folder / "training-e" / "REFERENCE.csv").write_text("\n".join(picked))
    for line in picked:
        shutil.copy(real / "training-e" / f"{line.split(',')[0]}.wav", folder / "training-e")
    for appendix in (real / "annotations").glob("*.csv"):
        shutil.copy(appendix, folder)

    visit(page, server, "Import")
    page.locator("input[type=file]").set_input_files(shutil.make_archive(tmp_path / "upload", "zip", folder))
    expect(page.get_by_text("Found 80 recordings (PhysioNet 2016)")).to_be_visible()
    settled(page).get_by_label("Dataset name", exact=True).fill("source e")
    settled(page).get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("Imported 80 recordings into source e")).to_be_visible()
    go(page, "Screen")
    settled(page).get_by_role("button", name="Screen them").click()
    expect(page.get_by_role("heading", name="Listen to the worst")).to_be_visible()
    go(page, "Compare")
    run_custom(page)
    expect(page.get_by_role("heading", name="Run 1 on source e")).to_be_visible()
    expect(page.get_by_role("heading", name="Leaderboard")).to_be_visible(timeout=180_000)
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0, timeout=180_000)

    go(page, "Results")
    click_link(page, "Run 1 on source e")
    expect(page.get_by_text("Columns give the label away: Age")).to_be_visible()
    run = get_run(workspace, 1)
    method = run.leaderboard()["method"][3]
    predictions = get_predictions(workspace, 1, method=method)
    mistakes = predictions[predictions["label"] != predictions["predicted"]]
    choose(page, "Method", run.titles[method])
    page.wait_for_url(lambda url: "method=" in url)
    click_row(page, 1, 0)
    page.wait_for_url(lambda url: "recording=" in url)
    mistake = page.url.rpartition("recording=")[2]
    assert mistake in set(mistakes["recording"])
    play(page)
    page.reload()
    expect(chosen(page, run, method)).to_be_visible()
    expect(page.get_by_role("heading", name=mistake, exact=True)).to_be_visible()

    settled(page).get_by_role("button", name="Save model").click()
    click_link(page, "Predict a new recording")
    expect(page.get_by_text(f"Model card: {run.titles[method]}")).to_be_visible()
    soundfile.write(tmp_path / "silence.wav", np.zeros(20_000), 2000)
    unseen = real / "training-e" / f"{normal[-1].split(',')[0]}.wav"
    uploader = settled(page).get_by_test_id("stFileUploader").filter(has_text="New recordings")
    uploader.locator("input[type=file]").set_input_files([unseen, tmp_path / "silence.wav"])
    expect(page.get_by_test_id("stMetricValue").first).to_have_text("normal")
    click_row(page, -1, 1)
    expect(page.get_by_test_id("stMetricValue").first).to_have_text("unsure")
    expect(page.get_by_text("The model cannot tell. No heart sound was found")).to_be_visible()
