import shutil

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

import pcgcore as pcg
from pcgcore.workspace.datasets.lookup import all_recordings
from tests.browser.driver import choose, click_link, go, settled, visit
from tests.helpers import synthetic_ecg, write_sound


def test_an_unclear_sheet_is_mapped_in_the_preview_then_audited_and_packaged(workspace, server, page, tmp_path):
    for number in range(1, 5):
        write_sound(tmp_path / "in" / f"P{number:02d}_mitral.wav", seed=number % 3)
    (tmp_path / "in" / "s.csv").write_text(
        "file;class;diagnosis\nP01_mitral;x;AS\nP02_mitral;x;AS\nP03_mitral;x;MR\np4 mitral;x;MR"
    )
    visit(page, server, "Import")
    page.locator("input[type=file]").set_input_files(sorted((tmp_path / "in").iterdir()))
    expect(page.get_by_text("could be the label")).to_be_visible()
    choose(page, "Role of diagnosis", "Label")
    settled(page).get_by_text("p4 mitral is P04_mitral.wav").click()
    settled(page).get_by_text("Read labels from names").click()
    settled(page).get_by_label("Pattern", exact=True).fill("{patient}_{site}")
    page.keyboard.press("Enter")
    expect(page.get_by_text("4 labelled, 4 patients")).to_be_visible()
    assert pcg.list_datasets(workspace) == []
    settled(page).get_by_label("Dataset name", exact=True).fill("ward")
    settled(page).get_by_role("button", name="Import", exact=True).click()
    click_link(page, "Audit it")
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
    assert download.value.suggested_filename.startswith("ward-real-ids-wav-2-folds-labels-from-latest-")
    settled(page).get_by_text("Pseudonyms", exact=True).click()
    expect(page.get_by_text("it was made with other options")).to_be_visible()
    expect(page.get_by_role("button", name="Download the package")).to_have_count(0)
    pcg.import_dataset(workspace, shutil.copy(download.value.path(), tmp_path / "package.zip"), name="again")
    assert pcg.list_recordings(workspace, "again").iloc[3][["patient", "site", "label"]].tolist() == [
        "P04",
        "mitral",
        "MR",
    ]


def test_a_sheet_in_her_own_headings_is_mapped_and_a_second_one_corrects(workspace, server, page, tmp_path):
    rows = [["a1.wav", "07301", "AS", "Mitral"], ["a2.wav", "07301", "AS", "Aorta"], ["b1.wav", "07302", "o.B.", "Erb"]]
    for seed, row in enumerate(rows):
        write_sound(tmp_path / "in" / row[0], seed=seed, seconds=2)
    book = openpyxl.Workbook()
    book.active.append(["a1.wav", "verrauscht"])
    findings = book.create_sheet("Befunde")
    for row in (["Station 3"], ["Aufnahme", "Nr", "Urteil", "Stelle", "Name"], *([*row, "geheim"] for row in rows)):
        findings.append(row)
    book.save(tmp_path / "in" / "Studie.xlsx")
    (tmp_path / "neu.csv").write_text("Aufnahme;Urteil;Ort\nb1.wav;MR;Pulmonal")

    visit(page, server, "Import")
    page.locator("input[type=file]").set_input_files(sorted((tmp_path / "in").iterdir()))
    choose(page, "Worksheet", "Befunde")
    for heading, role in (("Nr", "Patient"), ("Urteil", "Label"), ("Stelle", "Site"), ("Name", "Leave out")):
        choose(page, f"Role of {heading}", role)
    choose(page, "Worksheet", "Sheet")  # a look at another one loses no choice
    choose(page, "Worksheet", "Befunde")
    expect(page.get_by_text("3 of 3 files matched · 2 patients · 3 sites · 2 classes (AS 2, o.B. 1)")).to_be_visible()
    settled(page).get_by_label("Dataset name", exact=True).fill("ward")
    settled(page).get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("Imported 3 recordings into ward")).to_be_visible()  # the preview has the next line too
    expect(settled(page).get_by_text("4 files: 3 for recordings, 1 sheet.")).to_be_visible()

    go(page, "Datasets")
    settled(page).get_by_role("tab", name="From a new sheet").click()
    settled(page).locator("input[type=file]").set_input_files(tmp_path / "neu.csv")
    choose(page, "Role of Ort", "Site")
    expect(page.get_by_text("Sets the label of 1 recording to 'MR'; sets the site of 1 recording")).to_be_visible()
    settled(page).get_by_role("button", name="Change 1 recording").click()
    expect(page.get_by_text("Saved.")).to_be_visible()
    settled(page)
    server.kill()

    with pcg.Workspace(workspace.path) as again:
        table = pcg.list_recordings(again, "ward", fields=True)
    rows[2][2:] = ["MR", "Pulmonal"]
    assert table[["patient", "label", "site"]].to_numpy().tolist() == [row[1:] for row in rows]
    assert not any((workspace.path / "uploads").iterdir())
    assert not {"Name", "Urteil", "Ort"} & set(table.columns)


def test_a_slip_in_bulk_is_found_in_the_history_and_undone(workspace, cohort, server, page):
    before = pcg.list_recordings(workspace, "cohort")
    visit(page, server, "Datasets")
    settled(page).get_by_role("tab", name="Correct").click()
    settled(page).get_by_role("button", name="For these 16 recordings").click()
    expect(page.get_by_text("Clears the label of 16 recordings.")).to_be_visible()
    assert pcg.list_recordings(workspace, "cohort").equals(before)
    settled(page).get_by_role("button", name="Make this change").click()
    expect(page.get_by_text("Changed 16 recordings.")).to_be_visible()
    assert set(pcg.list_recordings(workspace, "cohort")["label"]) == {""}

    settled(page).get_by_role("tab", name="History").click()
    expect(page.get_by_text("Undoing it changes the label of 16 recordings.")).to_be_visible()
    settled(page).get_by_role("button", name="Undo change 2").click()
    expect(page.get_by_text("Undone, as change 3.")).to_be_visible()
    assert pcg.list_recordings(workspace, "cohort").equals(before)


def test_a_guess_is_shown_and_overruled_and_one_rule_matches_the_sheet(workspace, server, page, tmp_path):
    (folder := tmp_path / "in").mkdir()
    lead = synthetic_ecg(seconds=8, rate=250)[0]
    for number in range(1, 4):
        rows = [f"{4 * at},{number},{1000 * value + number:.0f}" for at, value in enumerate(lead)]
        (folder / f"rec__{number:02d}.csv").write_text("\n".join(["time,gain,value", *rows]))
    (folder / "labels.csv").write_text("file,label\nrec_1,a\nrec_2,b\nrec_3,b")
    visit(page, server, "Import")
    page.locator("input[type=file]").set_input_files(sorted(folder.iterdir()))
    expect(page.get_by_text("Sample rate: 250 Hz, since the times in its column 'time', read as ms")).to_be_visible()
    choose(page, "Kind of signal", "ECG")
    expect(page.get_by_text("Unit of the ECG: mV, since")).to_be_visible()
    choose(page, "Unit of the ECG", "uV")
    choose(page, "How a file is read", "rec__02.csv")
    expect(page.get_by_text("rec__02.csv reads as an ECG of 8.0 s at 250 Hz")).to_be_visible()
    settled(page).get_by_text("Use this rule.").click()
    expect(page.get_by_text("3 labelled")).to_be_visible()
    settled(page).get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("Imported 3 recordings")).to_be_visible()
    (dataset,) = pcg.list_datasets(workspace)
    assert pcg.list_recordings(workspace, dataset.name)["label"].tolist() == ["a", "b", "b"]
    assert pcg.get_recording(workspace, dataset.name, "rec__02").read().max() == pytest.approx(lead.max(), abs=0.01)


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
