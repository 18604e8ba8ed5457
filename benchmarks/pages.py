"""How long each page takes in Chromium with 3,240 and with 32,400 recordings: `python -m benchmarks.pages FOLDER`.

FOLDER is from `benchmarks.tenfold`. Two simulated readers have labelled a tenth of the recordings, and another edit is
saved before each visit. A visit lasts from the click on the menu until the page's script has finished.
"""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, expect, sync_playwright

import pcgcore as pcg
from benchmarks.common import show
from benchmarks.tenfold import DATASET, LARGE, SMALL
from pages.menu import PAGES
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.lookup import all_recordings
from tests.browser.driver import PASSWORD, Server, launch, sign_in

VISITS = 5
READERS = ("simulated reader 1", "simulated reader 2")
_TIMED_CLICK = """(link) => new Promise((done) => {
  setTimeout(done, 20000, NaN);
  const app = document.querySelector("[data-testid=stApp]");
  const began = performance.now();
  new MutationObserver((_, observer) => {
    if (!document.querySelector(".st-key-answers summary")) return;
    observer.disconnect();
    window.verdictSeconds = (performance.now() - began) / 1000;
  }).observe(app, {childList: true, subtree: true});
  new MutationObserver((_, observer) => {
    if (app.dataset.testScriptState !== "notRunning") return;
    observer.disconnect();
    done((performance.now() - began) / 1000);
  }).observe(app, {attributeFilter: ["data-test-script-state"]});
  link.click();
})"""


def main(folder: Path) -> None:
    small = _visit_times(folder / str(SMALL))
    large = _visit_times(folder / str(LARGE))
    rows = []
    for name in small:
        first_small, *later_small = small[name]
        first_large, *later_large = large[name]
        median_small = float(np.nanmedian(later_small))
        median_large = float(np.nanmedian(later_large))
        rows.append((name, median_small, median_large, median_large / median_small, first_small, first_large))
    show(("page", "3,240, s", "32,400, s", "ratio", "first visit: 3,240, s", "32,400, s"), rows)


def prepare(workspace: Workspace) -> None:
    """Add the readers, their labels and an audit, unless that was done before."""
    if pcg.list_users(workspace):
        return
    for name in READERS:
        pcg.add_user(workspace, name, ["admin"], password=PASSWORD)
    pcg.assign(workspace, DATASET, READERS)
    labels = pcg.list_recordings(workspace, DATASET)["label"]
    recordings = all_recordings(workspace, DATASET)
    # The first reader labels one recording in 10. The second labels one in 50, and calls one in 200 normal.
    for index in range(0, len(recordings), 10):
        pcg.annotate(workspace.as_user(READERS[0]), recordings[index], "label", labels[index])
        if index % 50 == 0:
            second_label = "normal" if index % 200 == 0 else labels[index]
            pcg.annotate(workspace.as_user(READERS[1]), recordings[index], "label", second_label)
    pcg.audit(workspace, DATASET)


def _visit_times(folder: Path) -> dict[str, list[float]]:
    """Return the seconds that each visit took, by page, with the first visit first."""
    os.environ["PCG_WORKSPACE"] = str(folder)
    times: dict[str, list[float]] = {}
    with Workspace() as workspace, sync_playwright() as playwright:
        prepare(workspace)
        edited = pcg.get_recording(workspace, DATASET, "synthetic_000001")
        with Server(stdout=subprocess.DEVNULL) as server:
            page = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
            page.goto(server.url)
            sign_in(page, READERS[0])
            expect(page.get_by_text("Add someone")).to_be_visible(timeout=60_000)
            for visit in range(1 + VISITS):
                for title in (entry.title for entry in PAGES.values()):
                    pcg.annotate(workspace.as_user(READERS[1]), edited, "comment", f"{visit} {title}")
                    times.setdefault(title, []).append(_visit(page, "stSidebarNav", title))
                    if title == "Results":
                        times.setdefault("one run", []).append(_visit(page, "stMain", "Run 1 on"))
                        times.setdefault("its verdict", []).append(page.evaluate("window.verdictSeconds"))
    return times


def _visit(page: Page, within: str, name: str) -> float:
    """Click the link `name` inside the element with the test ID `within`. Return the seconds taken, or NaN."""
    page.wait_for_timeout(700)  # for the last page to finish drawing
    link = page.get_by_test_id(within).get_by_role("link", name=name)
    seconds = link.evaluate(_TIMED_CLICK)
    if math.isnan(seconds):  # no change of state was seen, so there is no sample; but the page must have opened
        print(f"{name}: not timed", file=sys.stderr)
        expect(link).to_have_attribute("aria-current", "page")
    expect(page.get_by_test_id("stException")).to_have_count(0)
    return seconds


if __name__ == "__main__":
    main(Path(sys.argv[1]))
