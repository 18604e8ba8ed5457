"""25 minutes of stereo at 44.1 kHz against 20 s of it, and a day of two-lead ECG against a tenth of one.

The long files are real recordings laid end to end. The memory is that of the product's processes, without the browser.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
import wfdb
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.common import measured, public_data, show
from benchmarks.releases import CHECKOUT, timed
from pcgcore.formats.signals.audio import read_audio
from pcgcore.signal.filters import resample, unit_peak
from tests.browser.driver import IN_MARKING, Editor, Server, launch

RATE = 44_100
SOUNDS = {"20 s": 20, "25 min": 1500}
ECGS = {"2.4 h": 2.4, "24 h": 24}
_SCROLLS = 8
_TIME_REQUESTS = """() => {
  window.waits = {spectrogram: [], edits: []};
  const send = fetch;
  window.fetch = async (url, options) => {
    const began = performance.now();
    const response = await send(url, options);
    waits[new URL(url).pathname.split("/").pop()]?.push(performance.now() - began);
    return response;
  };
}"""


def write_sound(path: Path, seconds: float) -> None:
    """Write CirCor's recordings, one after another, as stereo."""
    left = round(seconds * RATE)
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
        for source in sorted(public_data("circor").rglob("*.wav")):
            samples, rate = read_audio(source)
            sound = 0.8 * unit_peak(resample(samples, rate, to_hz=RATE))[:left]
            file.write(np.column_stack([sound / 3, sound]))
            left -= len(sound)
            if not left:
                return


def write_ecg(folder: Path, hours: float) -> None:
    """Write MIT-BIH's records, one after another and over again, as one WFDB record."""
    records = [
        wfdb.rdrecord(path.with_suffix(""), physical=False) for path in sorted(public_data("mitdb").rglob("1*.hea"))
    ]
    length = round(hours * 3600 * 360)
    np.resize(np.concatenate([record.d_signal for record in records]).astype("<i2"), (length, 2)).tofile(
        folder / "long.dat"
    )
    leads = [f"long.dat 16 200(1024)/mV 11 1024 0 0 0 {name}" for name in ("MLII", "V1")]
    (folder / "long.hea").write_text("\n".join([f"long 2 360 {length}", *leads, ""]))


def main() -> None:
    expect.set_options(timeout=120_000)
    command_rows, editor_rows = [], []
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = launch(playwright)
        for name in (*SOUNDS, *ECGS):
            folder, workspace = Path(scratch, name, "in"), Path(scratch, name, "workspace")
            folder.mkdir(parents=True)
            commands: list[tuple[object, ...]] = [("import", folder, "--name", "d"), ("screen", "d")]
            if name in SOUNDS:
                write_sound(folder / "long.wav", SOUNDS[name])
                commands += [("murmurs", "--dataset", "d"), ("quality", folder / "long.wav")]
            else:
                write_ecg(folder, ECGS[name])
            commands += [("duplicates", "d"), ("package", "d", "--out", Path(scratch, name, "package"))]
            for words in commands:
                cost = timed(CHECKOUT, workspace, *words)
                command_rows.append((name, words[0], cost.seconds, cost.gigabytes))

            with Server(env=os.environ | {"PCG_WORKSPACE": str(workspace), "PCG_AUTHOR": "simulated reader"}) as server:
                page = browser.new_page(viewport={"width": 1440, "height": 900})
                page.add_init_script(IN_MARKING)
                page.set_default_timeout(120_000)
                with measured(server.process.pid) as cost:
                    waits = _work_in_editor(page, server.url, is_sound=name in SOUNDS)
                editor_rows.append((name, *waits, cost.gigabytes))
                page.close()
    show(("recording", "command", "seconds", "peak GB"), command_rows)
    openings = ("first opening, s", "until it is whole", "next opening, s", "until it is whole")
    show(("recording", *openings, "scroll, ms", "save, ms", "peak GB"), editor_rows)


def _work_in_editor(page: Page, url: str, *, is_sound: bool) -> tuple[float, ...]:
    """Return the waits at two openings, and the median waits for the server after a scroll and after an edit."""
    page.goto(url)
    page.get_by_role("heading", name="PCG Workbench").wait_for()
    openings = []
    for _ in range(2):
        began = time.perf_counter()
        page.goto(f"{url}/label?dataset=d")
        editor = Editor(page, "long")
        openings.append(time.perf_counter() - began)
        editor.is_whole()
        openings.append(time.perf_counter() - began)
        time.sleep(5)  # for the detector's suggestion
    page.locator("canvas.lane").first.hover()
    while (view := editor.view())[1] - view[0] > 5 * (RATE if is_sound else 360):
        page.mouse.wheel(0, -200)
    time.sleep(1)

    page.set_default_timeout(20_000)
    page.evaluate(_TIME_REQUESTS)
    for turn in range(_SCROLLS):
        page.mouse.wheel(300 * (-1) ** turn, 0)
        time.sleep(0.5)
        editor.press("Escape", "ArrowRight", "]")  # moves one edge
        editor.saved()
        time.sleep(1)
    scrolls, saves = (page.evaluate(f"waits.{route}") or [np.nan] for route in ("spectrogram", "edits"))
    return *openings, float(np.median(scrolls)), float(np.median(saves))


if __name__ == "__main__":
    main()
