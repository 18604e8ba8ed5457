"""How long each page takes in Chromium with 3,240 and with 32,400 recordings: `python -m benchmarks.pages FOLDER`.

FOLDER is from `benchmarks.tenfold`. Two simulated readers have labelled a tenth of the recordings, and another edit is
saved before each visit. A visit lasts from the click on the menu until the browser has the script's last word.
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
from benchmarks.tenfold import DATASET, SIZES
from pages.menu import PAGES
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.lookup import all_recordings
from tests.browser.driver import PASSWORD, Server, launch, sign_in

VISITS = 7
READERS = ("simulated reader 1", "simulated reader 2")
_TIMED_CLICK = """(link) => new Promise((done) => {
  setTimeout(done, 20000, NaN);
  const app = document.querySelector("[data-testid=stApp]"), began = performance.now();
  new MutationObserver((_, observer) => {
    if (app.dataset.testScriptState !== "notRunning") return;
    observer.disconnect();
    done((performance.now() - began) / 1000);
  }).observe(app, {attributeFilter: ["data-test-script-state"]});
  link.click();
})"""


def main(folder: Path) -> None:
    small, large = (_times(folder / str(size)) for size in SIZES)
    rows = [
        (name, usual[0], usual[1], usual[1] / usual[0], small[name][0], large[name][0])
        for name in small
        for usual in [[float(np.nanmedian(times[name][1:])) for times in (small, large)]]
    ]
    show(("page", "3,240, s", "32,400, s", "ratio", "first visit: 3,240, s", "32,400, s"), rows)


def prepare(workspace: Workspace) -> None:
    if pcg.list_users(workspace):
        return
    for name in READERS:
        pcg.add_user(workspace, name, ["admin"], password=PASSWORD)
    pcg.assign(workspace, DATASET, READERS)
    labels = pcg.list_recordings(workspace, DATASET)["label"]
    for at, recording in list(enumerate(all_recordings(workspace, DATASET)))[::10]:
        for name in READERS[: 1 + (at % 50 == 0)]:
            label = "normal" if name == READERS[1] and at % 200 == 0 else labels[at]
            pcg.annotate(workspace.as_user(name), recording, "label", label)
    pcg.audit(workspace, DATASET)


def _times(folder: Path) -> dict[str, list[float]]:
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
    return times


def _visit(page: Page, within: str, name: str) -> float:
    page.wait_for_timeout(700)  # for the last page to finish drawing
    seconds = (link := page.get_by_test_id(within).get_by_role("link", name=name)).evaluate(_TIMED_CLICK)
    if math.isnan(seconds):  # no change of state was seen, so there is no sample; but the page must have opened
        print(f"{name}: not timed", file=sys.stderr)
        expect(link).to_have_attribute("aria-current", "page")
    expect(page.get_by_test_id("stException")).to_have_count(0)
    return seconds


if __name__ == "__main__":
    main(Path(sys.argv[1]))
