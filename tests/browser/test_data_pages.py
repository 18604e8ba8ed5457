import shutil

import numpy as np
import pytest
from playwright.sync_api import expect

import pcgcore as pcg
from pcgcore.workspace.datasets.lookup import all_recordings
from tests.browser.driver import choose, go, settled, visit
from tests.helpers import write_sound


def test_an_unclear_sheet_is_mapped_in_the_preview_then_audited_and_packaged(workspace, server, page, tmp_path):
    for number in range(1, 5):
        write_sound(tmp_path / "in" / f"P{number:02d}_mitral.wav", seed=number % 3)
    (tmp_path / "in" / "s.csv").write_text(
        "file;class;diagnosis\nP01_mitral;x;AS\nP02_mitral;x;AS\nP03_mitral;x;MR\np4 mitral;x;MR"
    )
    visit(page, server, "Import")
    page.locator("input[type=file]").set_input_files(sorted((tmp_path / "in").iterdir()))
    expect(page.get_by_text("could be the label")).to_be_visible()
    choose(page, "Label", "diagnosis")
    page.keyboard.press("Escape")
    settled(page).get_by_text("p4 mitral is P04_mitral.wav").click()
    settled(page).get_by_text("Read labels from names").click()
    settled(page).get_by_label("Pattern", exact=True).fill("{patient}_{site}")
    page.keyboard.press("Enter")
    expect(page.get_by_text("4 labelled, 4 patients")).to_be_visible()
    assert pcg.list_datasets(workspace) == []
    settled(page).get_by_label("Dataset name", exact=True).fill("ward")
    settled(page).get_by_role("button", name="Import", exact=True).click()
    settled(page).get_by_role("link", name="Audit it").click()
    settled(page).get_by_role("button", name="Audit this dataset").click()
    expect(page.get_by_role("heading", name="Conflicting labels")).to_be_visible()
    settled(page).get_by_text("Show the recordings").first.click()
    expect(page.get_by_text("P01_mitral in the left ear, and P04_mitral in the right")).to_be_visible()
    go(page, "Datasets")
    settled(page).get_by_role("tab", name="Package").click()
    settled(page).get_by_label("Folds").fill("2")
    page.keyboard.press("Enter")
    settled(page).get_by_role("button", name="Make the package").click()
    with page.expect_download() as download:
        settled(page).get_by_role("button", name="Download the package").click()
    pcg.import_dataset(workspace, shutil.copy(download.value.path(), tmp_path / "package.zip"), name="again")
    assert pcg.list_recordings(workspace, "again").iloc[3][["patient", "site", "label"]].tolist() == [
        "P04",
        "mitral",
        "MR",
    ]


def test_recording_from_the_microphone(workspace, server, page):
    visit(page, server, "Import")
    settled(page).get_by_role("radio", name="Record").click()
    settled(page).get_by_role("button", name="Start recording").click()
    expect(page.get_by_text("2 s", exact=True)).to_be_visible()
    page.get_by_role("button", name="Stop", exact=True).first.click()
    settled(page).get_by_label("Dataset name").fill("bedside")
    settled(page).get_by_label("Patient").fill("007")
    settled(page).get_by_role("button", name="Keep it").click()
    expect(page.get_by_text("Imported 1 recording into bedside")).to_be_visible()
    (recording,) = all_recordings(workspace, "bedside")
    assert (recording.patient, recording.rate) == ("007", 8000) and recording.length / 8000 == pytest.approx(3, abs=1)
    assert np.abs(recording.read()).max() > 0.1  # the browser's test device beeps
