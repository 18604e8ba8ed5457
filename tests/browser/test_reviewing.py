"""What a reviewer does with a run."""

from playwright.sync_api import expect

from pcgcore import compare, get_run, import_dataset
from tests.browser.driver import Editor, settled
from tests.helpers import write_cohort, write_sound


def test_from_the_leaderboard_to_hearing_a_mistake_in_three_clicks(workspace, server, context, page, tmp_path):
    sheet = write_cohort(tmp_path / "in", patients=12) / "labels.csv"
    sheet.write_text(sheet.read_text().replace("p3_1.wav,AS", "p3_1.wav,normal"))
    import_dataset(workspace, sheet.parent, name="c", synthetic=True)
    run = compare(workspace, "c", ["recommended", "cochleagram+pca+svm"], folds=3)
    page.goto(f"{server.url}/results?run={run.id}")
    expect(page.get_by_text("Patients and duplicates were kept apart")).to_be_visible()

    settled(page).get_by_test_id("stDataFrame").first.click(position={"x": 60, "y": 88})  # the second method
    expect(page.get_by_role("heading", name=run.results[1]["method"])).to_be_visible()
    cell = settled(page).locator(".js-plotly-plot", has_text="Confusion matrix").locator(".scatterlayer .point").nth(1)
    cell.click(force=True, delay=150)
    expect(page.get_by_text("Labelled normal, and predicted AS.")).to_be_visible()
    expect(page.get_by_role("heading", name="p3_1")).to_be_visible()
    settled(page).locator("audio").click(position={"x": 25, "y": 20})
    page.wait_for_function("document.querySelector('audio').currentTime > 0.3")

    with context.expect_page() as opened:
        settled(page).get_by_role("link", name="Open in the editor").click()
    expect(Editor(opened.value, "p3_1").button("normal")).to_be_visible()


def test_a_run_is_commented_on_and_its_method_applied(workspace, cohort, server, page, tmp_path):
    run = compare(workspace, cohort, folds=2)
    page.goto(f"{server.url}/results?run={run.id}")
    settled(page).get_by_role("tab", name="Curves and threshold").click()
    expect(page.get_by_text("Share flagged")).to_be_visible()
    settled(page).get_by_role("tab", name="By group").click()
    expect(page.get_by_text("By source", exact=True)).to_be_visible()
    settled(page).get_by_role("tab", name="Name and comments").click()
    settled(page).get_by_label("Name", exact=True).fill("Baseline")
    settled(page).get_by_label("Add a comment").fill("Too **few** patients")
    settled(page).get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("Too **few** patients").first).to_be_visible()
    expect(page.get_by_role("heading", name="Baseline")).to_be_visible()
    assert get_run(workspace, run.id).name == "Baseline"

    settled(page).get_by_role("tab", name="Queues and model").click()
    settled(page).get_by_role("button", name="Save recommended as a model").click()
    settled(page).get_by_role("link", name="The model is saved").click()
    expect(page.get_by_text("Model card")).to_be_visible()
    write_sound(tmp_path / "new.wav", "AS", seed=900)
    recordings = page.get_by_test_id("stFileUploader").filter(has_text="New recordings")
    recordings.locator("input[type=file]").set_input_files(tmp_path / "new.wav")
    for text in ("It is no diagnosis", "Each cycle's support for AS", "The features that mattered most"):
        expect(page.get_by_text(text)).to_be_visible()
