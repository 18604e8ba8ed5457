import numpy as np
import soundfile
from playwright.sync_api import expect

import pcgcore as pcg
from tests.browser.driver import click_row, go, mine, opened
from tests.helpers import heart_sound

RATE = 48_000


def test_it_is_drawn_played_and_edited_in_ranges(workspace, server, page, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.tile(heart_sound(seconds=10, rate=RATE)[0] / 4, 14), RATE)
    pcg.import_dataset(workspace, tmp_path / "long.wav", name="d")
    sounds, withdrawn = [], []
    page.on("request", lambda request: "/sound" in request.url and sounds.append(request.url.partition("?")[2]))
    page.on("requestfailed", lambda request: withdrawn.append(request.url))
    editor = opened(page, server, "long", "d")
    assert sounds == []

    editor.click("Sound", 2 * RATE)
    editor.press("Space")
    page.wait_for_function("heard > 0.2")
    editor.press("Space")
    (first, second) = ([int(part.partition("=")[2]) for part in query.split("&")[:2]] for query in sounds)
    assert first[1] - first[0] == 40 * RATE and second[0] == first[1]  # the next piece is fetched ahead

    # While no picture is answered, an edit is saved, and moving on withdraws the picture that was asked for.
    page.route("**/spectrogram?*", lambda route: None)
    page.mouse.move(*editor.point("Sound", 2 * RATE))
    with page.expect_request("**/spectrogram?*"):
        page.mouse.wheel(0, -200)
    editor.press("a")
    editor.saved()
    assert mine(workspace, "long", "d").tiers["states"][-1].end > 139 * RATE
    with page.expect_event("requestfailed"):
        page.mouse.wheel(0, -200)
    assert any("/spectrogram" in url for url in withdrawn)

    go(page, "Browse")
    click_row(page, 0, 0)
    expect(page.get_by_text("This plays 130 of its 140 s")).to_be_visible()
