"""Finding murmurs in the app, with no trained model."""

from playwright.sync_api import expect

from tests.browser.driver import Editor, choose, go, settled, visit
from tests.helpers import write_sound


def test_browse_the_label_queue_and_predict(cohort, server, page, tmp_path):
    visit(page, server, "Browse")
    settled(page).get_by_role("button", name="Find murmurs").click()
    expect(page.get_by_text("The detector hears a murmur in 8 recordings and none in 8.")).to_be_visible()
    choose(page, "Order", "Likeliest murmur first")
    expect(page.get_by_text("Murmur (automatic)")).to_be_visible()
    page.reload()
    expect(page.get_by_text("Murmur (automatic)")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("heading", name="p0_0")).to_be_visible()
    choose(page, "Murmur", "present")
    expect(page.get_by_text("8 recordings. Click one")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_role("heading", name="p1_0")).to_be_visible()

    go(page, "Label")
    Editor(page, "p0_0")
    choose(page, "Work through", "Detector: murmur")
    expect(page.get_by_text("0 of 8 done")).to_be_visible()

    go(page, "Predict")
    expect(page.get_by_text("Heart sounds. They are not kept.")).to_be_visible()
    write_sound(tmp_path / "ill.wav", "AR")
    write_sound(tmp_path / "well.wav")
    (tmp_path / "broken.wav").write_text("no sound")
    files = [tmp_path / name for name in ("well.wav", "broken.wav", "ill.wav")]
    settled(page).locator("input[type=file]").set_input_files(files)
    expect(page.get_by_test_id("stAlert").filter(has_text="broken.wav")).to_be_visible()
    expect(page.get_by_test_id("stMetric").filter(has_text="Timing")).to_contain_text("diastolic")
    expect(page.get_by_text("Murmur (automatic)")).to_be_visible()
    settled(page).get_by_text("These are all of one patient").click()
    expect(page.get_by_test_id("stMetric").filter(has_text="The patient's murmur")).to_contain_text("present")
