"""Import, browse, screen, segment, label, compare and read the results, all in the browser."""

import csv
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from pcgcore import get_annotations, get_recording, import_dataset, list_recordings, list_runs
from tests.browser.driver import Editor, choose, click_link, go, run_custom, settled, visit
from tests.helpers import write_physionet, write_sound


def test_the_whole_loop_on_2_khz_recordings(workspace, server, context, page, tmp_path):
    folder = write_physionet(tmp_path / "synthetic")
    (folder / "training-a" / "broken.wav").write_text("not a sound")
    visit(page, server, "Import")
    page.locator("input[type=file]").set_input_files(shutil.make_archive(tmp_path / "upload", "zip", folder))
    expect(page.get_by_text("Found 13 recordings (PhysioNet 2016)")).to_be_visible()
    settled(page).get_by_label("Dataset name", exact=True).fill("clinic")
    settled(page).get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("Imported 12 recordings into clinic")).to_be_visible()
    expect(page.get_by_text("broken.wav: not a readable sound file")).to_be_visible()

    click_link(page, "Browse it")
    expect(page.get_by_text("Classes by source")).to_be_visible()
    expect(page.get_by_text("S1 (automatic)")).to_be_visible()
    page.locator("audio").evaluate("(audio) => audio.play()")
    page.wait_for_function("document.querySelector('audio').currentTime > 0.3")
    assert page.locator("audio").evaluate("(audio) => audio.duration") == pytest.approx(6)

    go(page, "Screen")
    settled(page).get_by_role("button", name="Screen them").click()
    expect(page.get_by_text("Your verdict on b0006")).to_be_visible()
    settled(page).get_by_role("radio", name="Doubtful").click()
    expect(page.get_by_text("Your verdict is saved")).to_be_visible()
    assert list_recordings(workspace, "clinic").iloc[-1][["automatic_verdict", "verdict"]].tolist() == [
        "poor",
        "doubtful",
    ]

    go(page, "Label")
    editor = Editor(page, "a0001")
    assert page.evaluate("heard") == 0
    editor.press("Space")
    page.wait_for_function("heard > 0.3")
    editor.press("Space")
    editor.drag("Sound", 3000, 4000)
    editor.button("murmur").click()
    editor.drag("Events", 4000, 4500)
    editor.drag("Sound", 7000, 8000)
    editor.button("click").click()
    editor.press("Delete")
    editor.click("Phases", 5000)
    editor.press("]", "+")
    assert editor.view()[1] - editor.view()[0] == 6000
    editor.button("normal").click()
    editor.press("n")
    editor.shows("a0002")
    editor.saved()
    mine = get_annotations(workspace, get_recording(workspace, "clinic", "a0001"))[1]
    (murmur,) = mine.tiers["events"]
    assert (murmur.start, murmur.end, murmur.label) == (
        pytest.approx(3000, abs=12),
        pytest.approx(4500, abs=12),
        "murmur",
    )
    assert len(mine.tiers["states"]) > 20 and mine.values == {"label": "normal"}
    expect(page).to_have_url(f"{server.url}/label?dataset=clinic&recording=a0002")

    go(page, "Compare")
    run_custom(page)
    expect(page.get_by_role("heading", name="Run 1 on clinic")).to_be_visible()
    link = page.url
    page.close()
    page = context.new_page()
    page.goto(link)
    for title in ("Leaderboard", "Reducer by classifier: Cochleagram", "Confusion matrix"):
        expect(page.get_by_text(title, exact=True)).to_be_visible()
    expect(page.get_by_role("button", name="Cancel")).to_have_count(0)
    expect(page.get_by_text("cut by saved states, not automatic ones, in 1 of")).to_have_count(1)
    settled(page).get_by_role("button", name="Tables").click()
    with page.expect_download() as download:
        settled(page).get_by_role("button", name="Predictions as CSV").click()
    rows = list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))
    assert len(rows) == 48 and {row["label"] for row in rows if row["recording"] == "a0001"} == {"normal"}
    page.keyboard.press("Escape")
    click_link(page, "Results")
    expect(page.get_by_role("link", name="Run 1 on clinic")).to_be_visible()


def test_a_run_is_cancelled_from_its_page(workspace, cohort, server, page):
    visit(page, server, "Compare")
    settled(page).get_by_role("radio", name="Custom").click()
    settled(page).get_by_label("Other methods").fill(",".join(f"valve45+{'vae+' * count}mlp" for count in range(3, 9)))
    page.keyboard.press("Enter")
    settled(page).get_by_role("button", name="Run 10 methods").click()
    expect(page.get_by_text("of 10 methods finished")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(
        page.get_by_text("cancelling. What has finished").or_(page.get_by_text("This run was cancelled"))
    ).to_be_visible()
    expect(page.get_by_text("This run was cancelled")).to_be_visible()
    assert len(list_runs(workspace)[0].results) < 10


def test_names_and_labels_stay_text(workspace, server, page, tmp_path):
    label, name = "<b>x</b> **y** ![i](i.png) :red[z] $a$", "`d` :smile: www.a.test <i>"
    write_sound(tmp_path / "in" / "_a_ [b](c).wav")
    (tmp_path / "in" / "s.csv").write_text(f"file,label\n_a_ [b](c).wav,{label}")
    import_dataset(workspace, tmp_path / "in", name=name)
    visit(page, server, "Browse")
    expect(page.get_by_role("heading", name="_a_ [b](c)")).to_be_visible()
    expect(page.locator(".legendtext").first).to_have_text(label)
    text = page.get_by_test_id("stMain").inner_text().replace("\u2060", "")
    assert name in text and text.count(label) == 2 and page.locator("h1 a").count() == 0
    click_link(page, "Open in the editor")
    expect(Editor(page, "_a_ [b](c)").button(label)).to_be_visible()


def test_empty_pages_say_what_to_do(server, page):
    page.goto(server.url)
    for title in (
        "Label",
        "Home",
        "Datasets",
        "Browse",
        "Audit",
        "Screen",
        "Team",
        "Adjudicate",
        "Segmenter",
        "Compare",
        "Reproduce",
        "Evaluate",
    ):
        go(page, title)
        page.wait_for_url(f"{server.url}/{title.lower().replace('home', '')}")
        settled(page)
        expect(page.get_by_text("There are no recordings yet")).to_be_visible()
        expect(page.get_by_text("for research, not diagnosis")).to_be_visible()
    page.goto(f"{server.url}/results?run=5")
    expect(page.get_by_text("There is no run 5")).to_be_visible()


def test_the_editor_follows_the_back_button_and_the_sidebar(cohort, server, page):
    visit(page, server, "Label")
    editor = Editor(page, "p0_0")
    for name in ("p0_1", "p1_0"):
        editor.press("n")
        expect(page).to_have_url(f"{server.url}/label?dataset=cohort&recording={name}")
    page.go_back()
    editor.shows("p0_1")
    choose(page, "Go to recording", "p3_0")
    editor.shows("p3_0")
    editor.press("n")
    editor.shows("p3_1")
