"""Retake every image in docs/images on the synthetic demo, by clicking from Home. `make screenshots` runs this."""

import io
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Locator, Page, expect, sync_playwright

import pcgcore as pcg
from tests.browser.driver import Editor, Server, choose, click_row, go, launch, settled, visit

IMAGES = Path(__file__).parents[1] / "images"
WIDTH = 1440
READER_A, READER_B = "Simulated reader A", "Simulated reader B"
TUTORIAL_RECORDING = "synthetic_23_aortic"  # it has a clear systolic murmur


def save(page: Page, name: str, *, height: int = 900, top: Locator | None = None) -> None:
    """Save what a window of this height shows, after scrolling to `top`."""
    page.set_viewport_size({"width": WIDTH, "height": height})
    settled(page)
    if top:
        top.evaluate("(element) => { element.style.scrollMarginTop = '70px'; element.scrollIntoView(); }")
    page.mouse.move(WIDTH - 1, height - 1)  # away from anything with a tooltip
    page.wait_for_timeout(1500)  # charts are redrawn after the script has ended
    expect(page.get_by_test_id("stException")).to_have_count(0)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # A palette makes the file much smaller.
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(IMAGES / f"{name}.png", optimize=True)
    print(f"Saved {name}.png")


def photograph_annotating(page: Page, server: Server) -> None:
    visit(page, server, "Label")
    Editor(page, "synthetic_01_aortic")
    choose(page, "Go to recording", TUTORIAL_RECORDING)
    editor = Editor(page, TUTORIAL_RECORDING)
    expect(editor.button("Accept the suggestion")).to_be_visible()
    save(page, "editor-unmarked")
    editor.button("Accept all").click()
    editor.press("s", "2", "3")
    editor.button("AS").click()
    editor.saved()
    save(page, "editor")


def photograph_reviewing(page: Page, server: Server) -> None:
    visit(page, server, "Results")
    page.get_by_role("link", name="Run 1 on demo").click()
    leaderboard = page.get_by_role("heading", name="Leaderboard")
    expect(leaderboard).to_be_visible()
    save(page, "results", height=960)
    save(page, "leaderboard", height=680, top=leaderboard)
    page.get_by_test_id("stDataFrame").first.hover()  # a table misses a click that arrives with the pointer
    click_row(page, 0, 6)
    page.wait_for_url(lambda url: "method=" in url)
    save(page, "mistakes", height=1250, top=page.get_by_role("tab", name="Its predictions"))


def photograph_comparing(page: Page, server: Server, recordings: Path) -> None:
    visit(page, server, "Import")
    page.locator("input[type=file]").set_input_files(shutil.make_archive(str(recordings), "zip", recordings))
    expect(page.get_by_text("Found 120 recordings")).to_be_visible()
    settled(page).get_by_label("Dataset name", exact=True).fill("clinic")
    save(page, "import", height=972, top=page.get_by_role("heading", name="Import recordings"))
    settled(page).get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_text("Imported 120 recordings into clinic")).to_be_visible()
    settled(page).get_by_role("link", name="Browse it").first.click()
    expect(page.get_by_role("heading", name="Browse: clinic")).to_be_visible()
    go(page, "Screen")
    settled(page).get_by_role("button", name="Screen them").click()
    expect(page.get_by_role("heading", name="Listen to the worst")).to_be_visible()
    save(page, "screen", height=1100)
    go(page, "Compare")
    expect(page.get_by_role("button", name="Run 5 methods")).to_be_visible()
    save(page, "compare", height=960)


def photograph_the_team(page: Page, server: Server) -> None:
    visit(page, server, "Team")
    choose(page, "Dataset", "demo (synthetic)")
    settled(page).get_by_role("tab", name="Agreement").click()
    expect(page.get_by_text("Marks: timing error")).to_be_attached()
    save(page, "agreement", height=990)
    go(page, "Adjudicate")
    expect(page.get_by_role("button", name=f"Take {READER_B}")).to_be_visible()
    save(page, "adjudicate")


def simulate_readers(workspace: pcg.Workspace) -> None:
    """Have two simulated readers annotate 11 patients. Each shifts the marks a little, and gets some labels wrong."""
    rng = np.random.default_rng(0)
    table = pcg.list_recordings(workspace, "demo")
    classes = sorted(set(table["label"]))
    diagnoses: dict[tuple[str, str], str] = {}
    for row in table.head(33).itertuples():
        recording = pcg.get_recording(workspace, "demo", row.recording)
        automatic = pcg.segment(recording.read(), recording.rate)
        for reader in (READER_A, READER_B):
            if (reader, row.patient) not in diagnoses:
                diagnoses[reader, row.patient] = str(rng.choice(classes)) if rng.random() < 0.15 else row.label
            label = diagnoses[reader, row.patient]
            states = with_shifted_edges(automatic, recording.rate, rng)
            murmur_phase = {"AS": "systole", "MR": "systole", "AR": "diastole", "MS": "diastole"}.get(label)
            murmurs = [pcg.Span(state.start, state.end, "murmur") for state in states if state.label == murmur_phase]
            finding = {"systole": "systolic", "diastole": "diastolic", None: "none"}[murmur_phase]
            for part, content in (("states", states), ("events", murmurs), ("finding", finding), ("label", label)):
                pcg.annotate(workspace.as_author(reader), recording, part, content)


def with_shifted_edges(states: list[pcg.Span], rate: float, rng: np.random.Generator) -> list[pcg.Span]:
    """Return the states with each edge between two of them moved by up to 20 ms."""
    edges = np.array([state.start for state in states] + [states[-1].end])
    edges[1:-1] += np.round(rng.uniform(-0.02, 0.02, len(edges) - 2) * rate).astype(int)
    edges = np.maximum.accumulate(edges.clip(0, states[-1].end))
    shifted = zip(edges[:-1].tolist(), edges[1:].tolist(), states, strict=True)
    return [pcg.Span(start, end, state.label) for start, end, state in shifted if start < end]


def photograph_everything(workspace: pcg.Workspace, scratch: Path) -> None:
    """The run comes first, because its page would say that the annotations have changed since."""
    recordings = pcg.package_dataset(workspace, "demo", scratch / "recordings")
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright, Server() as server:
        page = launch(playwright).new_page(viewport={"width": WIDTH, "height": 900})
        page.set_default_timeout(120_000)
        photograph_reviewing(page, server)
        photograph_annotating(page, server)
        photograph_comparing(page, server, recordings)
        simulate_readers(workspace)
        photograph_the_team(page, server)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        # The server reads these too. None of the caller's own settings may lead it to real data.
        for name in ("PCG_DATABASE_URL", "PCG_SCHEDULER", "PCG_IMPORT_FOLDERS", "PCG_PROXY_SECRET"):
            os.environ.pop(name, None)
        os.environ["PCG_WORKSPACE"] = str(Path(scratch, "workspace"))
        os.environ["PCG_AUTHOR"] = READER_A
        with pcg.Workspace() as workspace:
            pcg.make_demo(workspace)
            photograph_everything(workspace, Path(scratch))


if __name__ == "__main__":
    main()
