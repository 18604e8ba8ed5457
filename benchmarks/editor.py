"""The editor's frame times on a 30-minute MIT-BIH record with all its beats, and the wait for the next recording.

The baseline for a frame is the 16.7 ms that a 60 Hz screen allows.
"""

import os
import time

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.common import scratch_workspace, show
from tests.browser.driver import Editor, Server, launch

FRAME_MS = 16.7

# Reading a pixel back makes each canvas finish its painting, so the time covers that and not just the script.
_TIME_EACH_FRAME = """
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
_TIME_NEXT_RECORDING = """(body) => new Promise((done) => {
  const began = performance.now();
  const stopAtNextFrame = () => requestAnimationFrame(() => done(performance.now() - began));
  new MutationObserver(stopAtNextFrame).observe(body, {childList: true});
  document.body.dispatchEvent(new KeyboardEvent("keydown", {key: "n", bubbles: true}));
})"""


def main() -> None:
    with (
        scratch_workspace("mitdb", "physionet2016") as workspace,
        sync_playwright() as playwright,
        Server(env=os.environ | {"PCG_WORKSPACE": str(workspace.path)}) as server,
    ):
        page = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
        page.add_init_script(_TIME_EACH_FRAME)

        frame_rows = []
        for action, times_ms in _frame_times(page, server.url).items():
            median, slow, longest = np.quantile(times_ms, (0.5, 0.95, 1))
            frame_rows.append(
                (action, len(times_ms), f"{median:.1f}", f"{slow:.1f}", f"{longest:.1f}", slow / FRAME_MS)
            )
        show(("while", "frames", "median ms", "95% ms", "longest ms", "95% over 16.7 ms"), frame_rows)

        wait_rows = []
        for dataset, first_recording in (("physionet2016", "a0001"), ("mitdb", "100")):
            waits_ms = _waits_for_next(page, server.url, dataset, first_recording)
            wait_rows.append((dataset, round(np.median(waits_ms)), round(max(waits_ms))))
        show(("next recording after 2 s on one", "median ms", "longest ms"), wait_rows)


def _frame_times(page: Page, url: str) -> dict[str, list[float]]:
    """Return how long each frame took to draw, in ms, by what the user was doing."""
    page.goto(f"{url}/label?dataset=mitdb&recording=208")
    editor = Editor(page, "208")
    time.sleep(3)
    frames = {}
    page.mouse.move(*editor.point("MLII", 1400))
    for wheel_step in (100, -100):
        for _ in range(40):
            page.mouse.wheel(0, wheel_step)
            editor.settle()
    frames["zooming"] = page.evaluate("frameTimes.splice(0)")
    editor.press("w")  # shows the whole recording
    for action, row in (("dragging a beat, all in view", "Beats"), ("selecting, all in view", "MLII")):
        page.mouse.move(*editor.point(row, 100_000))
        page.mouse.down()
        page.mouse.move(*editor.point(row, 500_000), steps=80)
        page.mouse.up()
        frames[action] = page.evaluate("frameTimes.splice(0)")
    return frames


def _waits_for_next(page: Page, url: str, dataset: str, first_recording: str) -> list[float]:
    """Go to the next recording ten times, and return each wait in ms."""
    page.goto(f"{url}/label?dataset={dataset}&recording={first_recording}")
    Editor(page, first_recording)  # waits until it is shown
    waits = []
    for _ in range(10):
        time.sleep(2)
        waits.append(page.locator(".body").evaluate(_TIME_NEXT_RECORDING))
    return waits


if __name__ == "__main__":
    main()
