"""The editor's frame times on a 30-minute MIT-BIH record with all its beats, and the wait for the next recording.

The baseline for a frame is the 16.7 ms that a 60 Hz screen allows.
"""

import os
import time

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.common import scratch_workspace, show
from tests.browser.driver import Editor, Server, launch

# Reading a pixel back makes each canvas finish its painting, so the time covers that and not just the script.
_CLOCK = """
window.frameTimes = [];
const request = requestAnimationFrame;
window.requestAnimationFrame = (draw) => request((now) => {
  const began = performance.now();
  window.painted = new Set();
  draw(now);
  for (const pen of window.painted) pen.getImageData(0, 0, 1, 1);
  if (window.painted.size) window.frameTimes.push(performance.now() - began);
});
const reset = CanvasRenderingContext2D.prototype.reset;
CanvasRenderingContext2D.prototype.reset = function () { window.painted?.add(this); reset.call(this); };
"""
_NEXT = """(body) => new Promise((done) => {
  const began = performance.now();
  new MutationObserver(() => requestAnimationFrame(() => done(performance.now() - began))).observe(body, {childList:
  true});
  document.body.dispatchEvent(new KeyboardEvent("keydown", {key: "n", bubbles: true}));
})"""


def main() -> None:
    with (
        scratch_workspace("mitdb", "physionet2016") as workspace,
        sync_playwright() as playwright,
        Server(env=os.environ | {"PCG_WORKSPACE": str(workspace.path)}) as server,
    ):
        page = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
        page.add_init_script(_CLOCK)
        page.goto(f"{server.url}/label?dataset=mitdb&recording=208")
        editor = Editor(page, "208")
        time.sleep(3)
        frames = {}
        page.mouse.move(*editor.point("MLII", 1400))
        for turn in (100, -100):
            for _ in range(40):
                page.mouse.wheel(0, turn)
                editor.settle()
        frames["zooming"] = page.evaluate("frameTimes.splice(0)")
        editor.press("w")
        for title, row in (("dragging a beat, all in view", "Beats"), ("selecting, all in view", "MLII")):
            page.mouse.move(*editor.point(row, 100_000))
            page.mouse.down()
            page.mouse.move(*editor.point(row, 500_000), steps=80)
            page.mouse.up()
            frames[title] = page.evaluate("frameTimes.splice(0)")
        rows = [
            (
                title,
                len(ms),
                *(f"{value:.1f}" for value in np.quantile(ms, (0.5, 0.95, 1))),
                np.quantile(ms, 0.95) / 16.7,
            )
            for title, ms in frames.items()
        ]
        show(("while", "frames", "median ms", "95% ms", "longest ms", "95% over 16.7 ms"), rows)
        waits = [
            _waits(page, f"{server.url}/label?dataset={name}", first)
            for name, first in (("physionet2016", "a0001"), ("mitdb", "100"))
        ]
        show(
            ("next recording after 2 s on one", "median ms", "longest ms"),
            [(name, *wait) for name, wait in zip(("physionet2016", "mitdb"), waits, strict=True)],
        )


def _waits(page: Page, url: str, first: str) -> list[int]:
    page.goto(f"{url}&recording={first}")
    Editor(page, first)
    waits = []
    for _ in range(10):
        time.sleep(2)
        waits.append(page.locator(".body").evaluate(_NEXT))
    return [round(np.median(waits)), round(max(waits))]


if __name__ == "__main__":
    main()
