"""The editor, worked with real mouse, keyboard and touch events."""

from urllib.parse import unquote

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import pcgcore as pcg
from pcgcore import Span
from pcgcore.workspace.annotations.blind_mode import visible_recordings
from pcgcore.workspace.datasets.recordings import recording_by_id
from tests.browser.driver import IN_MARKING, Editor, choose, click_link, go, mine, opened, run_custom, settled, visit
from tests.helpers import eventually, write_ecg

# Renders what the editor has just started to play, offline and through the same filters, so that it can be measured.
RECORDER = """
const start = AudioBufferSourceNode.prototype.start, join = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) { this.next ??= target; return join.call(this, target); };
AudioBufferSourceNode.prototype.start = function (when, offset, duration) {
  if (!(this.context instanceof OfflineAudioContext)) {
    const rate = this.context.sampleRate, offline = new OfflineAudioContext(1, 8 * rate, rate);
    const copy = new AudioBufferSourceNode(offline, {buffer: this.buffer, loop: this.loop, loopStart:
    this.loopStart, loopEnd: this.loopEnd});
    let last = copy;
    for (let node = this.next; node.next; node = node.next) {
      const filter = node.type && {type: node.type, frequency: node.frequency.value, Q: node.Q.value};
      last = join.call(last, filter ? new BiquadFilterNode(offline, filter) : new GainNode(offline, {gain:
      node.gain.value}));
    }
    join.call(last, offline.destination);
    start.call(copy, 0, offset, duration);
    window.played = offline.startRendering().then((sound) => {
      const samples = sound.getChannelData(0).map(Math.abs), peak = samples.reduce((a, b) => Math.max(a, b));
      return {peak, at: samples.indexOf(peak) / rate, seconds: samples.findLastIndex((value) => value > 1e-4) / rate};
    });
  }
  return start.call(this, when, offset, duration);
};
"""
# Where, from 0 to 1, a canvas has the most ink or light.
BRIGHTEST = """(canvas, sign) => {
  const {data, width, height} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const sums = Array.from({length: width}, (_, x) => {
    let sum = 0;
    for (let y = 0; y < height; y++) sum += sign > 0 ? data[4 * (y * width + x)] : data[4 * (y * width + x) + 3] > 200;
    return x > 60 ? sum : 0;
  });
  const top = sums.flatMap((sum, x) => (sum >= 0.97 * Math.max(...sums) ? [x] : []));
  return (top[0] + top.at(-1) + 1) / 2 / width;
}"""


def played(page, editor):
    page.evaluate("window.played = null")
    editor.press("Space")
    page.wait_for_function("window.played !== null")
    return page.evaluate("window.played")


def test_a_dragged_edge_lands_on_the_right_sample_at_several_zooms(workspace, cohort, server, page):
    pcg.annotate(
        workspace,
        pcg.get_recording(workspace, cohort, "p0_0"),
        "states",
        [Span(1000, 4000, "S1"), Span(4000, 7000, "systole")],
    )
    editor, edge = opened(page, server), 4000
    for _ in range(4):
        start, end = editor.view()
        target, pixel = edge + max(3, round((end - start) / 20)), (end - start) / 1000
        editor.drag("Phases", edge, target)
        editor.saved()
        first, second = mine(workspace).tiers["states"]
        assert first.end == second.start and abs(first.end - target) <= pixel / 2 + 0.5 * (pixel > 1)
        edge = first.end
        page.mouse.move(*editor.point("Sound", edge))
        page.mouse.wheel(0, -1000)
        editor.settle()
    assert end - start < 30 and edge == target
    editor.press("Control+z", "Control+z", "Control+z", "Control+z", "Control+y")
    editor.saved()
    assert mine(workspace).tiers["states"][0].end == pytest.approx(4400, abs=5)


def test_a_click_tracks_sound_and_picture_agree_at_any_rate(workspace, server, page, tmp_path):
    (tmp_path / "in").mkdir()
    for rate in (1000, 2000, 4000, 44_100):
        soundfile.write(tmp_path / "in" / f"{rate}.wav", 0.9 * (np.arange(3 * rate) == round(1.7 * rate)), rate)
    pcg.import_dataset(workspace, tmp_path / "in", name="clicks")
    page.add_init_script(RECORDER)
    for rate in (1000, 2000, 4000, 44_100):
        span = Span(rate + 7, 2 * rate, "click")
        pcg.annotate(workspace, recording := pcg.get_recording(workspace, "clicks", str(rate)), "events", [span])
        pcg.annotate(workspace, recording, "noise", [])
        editor = opened(page, server, str(rate), "clicks")
        editor.settle()
        for row, sign, tolerance in (("Sound", -1, 0.006), ("Pitch", 1, 0.01)):
            assert 3 * page.locator(f"canvas[aria-label={row}]").evaluate(BRIGHTEST, sign) == pytest.approx(
                1.7, abs=tolerance
            )
        editor.click("Events", 1.5 * rate)
        sound = played(page, editor)
        assert sound["peak"] > 0.4 and span.start + sound["at"] * rate == pytest.approx(1.7 * rate, abs=0.51)


def test_loop_half_speed_filters_and_gain(workspace, server, page, tmp_path):
    soundfile.write(tmp_path / "hum.wav", np.sin(np.arange(4000) * np.pi / 20) * np.hanning(4000) ** 0.3, 2000)  # 50 Hz
    pcg.import_dataset(workspace, tmp_path / "hum.wav", name="d")
    page.add_init_script(RECORDER)
    editor = opened(page, server, "hum", "d")

    def after(*keys):
        editor.press(*keys)
        sound = played(page, editor)
        if editor.button("Play").get_attribute("aria-pressed") == "true":
            editor.press("Space")
        editor.click("Sound", 1)
        return sound["peak"], sound["seconds"]

    assert after() == pytest.approx((0.9, 2), rel=0.03)
    assert after("h", "ArrowDown", "ArrowDown") == pytest.approx((0.45, 4), rel=0.05)
    assert after("h", "l", "f") == pytest.approx((0.45, 8), rel=0.05)
    assert after("f")[0] < 0.1


def test_200_quick_edits_across_a_restart_and_a_reload_are_each_stored_once(workspace, cohort, server, page):
    editor = opened(page, server)
    for edit in range(200):
        editor.press(("Shift+W", "Shift+Q")[edit % 2])
        if edit == 70:
            server.kill()
        elif edit == 130:
            expect(page.locator(".saved")).to_contain_text("Not saved yet")
            page.goto("about:blank")
            server.start()
            editor = opened(page, server)
    editor.saved()
    history = pcg.get_history(workspace, pcg.get_recording(workspace, cohort, "p0_0"))
    assert [change.value for change in history if change.kind == "person"] == ["normal", "AS"] * 100


def test_a_lost_answer_doubles_nothing_and_two_tabs_never_overwrite_silently(workspace, cohort, server, context, page):
    first, second = opened(page, server), opened(context.new_page(), server)
    page.route("**/edits?*", lambda route: (route.fetch(), route.abort()), times=1)
    page.bring_to_front()
    first.press("Shift+W")
    first.saved()
    assert mine(workspace).versions == {"label": 1}
    second.page.bring_to_front()
    second.press("Shift+Q", "i")
    expect(second.page.get_by_text("changed in another tab")).to_be_visible()
    assert mine(workspace).values["label"] == "AS"
    second.button("Keep this tab's edit").click()
    second.saved()
    assert mine(workspace).values == {"label": "normal", "unsure": "yes"}


def test_one_key_commands_murmur_details_and_history(workspace, cohort, server, page):
    editor = opened(page, server)
    expect(page.get_by_label("Measurements")).to_contain_text("a minuteSystole")
    editor.press("u")
    expect(page.get_by_text("% sure here")).to_be_visible()
    editor.press("Escape", "a")
    editor.saved()
    accepted = mine(workspace).tiers["states"]
    assert all(span.confidence is None for span in accepted)
    editor.press("s")
    page.get_by_label("Murmur grade").select_option("III/VI")
    editor.press("x")
    editor.saved()
    assert mine(workspace).tiers["events"] == [
        Span(one.start, one.end, "murmur", details={"grade": "III/VI"}) for one in accepted if one.label == "systole"
    ]
    assert [one.start for one in mine(workspace).tiers["states"] if one.label == "S2"] == [
        one.start for one in accepted if one.label == "S1"
    ]
    editor.press("?")
    expect(page.get_by_role("dialog", name="Keys")).to_contain_text("Swap S1 and S2")
    editor.press("Escape", "v")
    editor.button("Restore").nth(-2).click()
    expect(page.get_by_role("dialog", name="History")).to_be_hidden()
    editor.saved()
    assert mine(workspace).tiers == {"states": accepted, "events": []}


def test_ecg_beats_are_relabelled_moved_and_added(workspace, server, page, tmp_path):
    beats = write_ecg(tmp_path / "e", "rec")
    pcg.import_dataset(workspace, tmp_path / "e", name="ecg")
    editor = opened(page, server, "rec", "ecg")
    editor.click("Beats", beats[1])
    editor.button("A beat").click()
    editor.drag("Beats", beats[2], beats[2] + 40)
    editor.click("MLII", beats[3] + 120)
    editor.press("2")
    editor.button("V5").click()
    expect(page.locator("canvas[aria-label=V5]")).to_be_hidden()
    editor.saved()
    found = mine(workspace, "rec", "ecg").tiers["beats"][1:5]
    assert [span.label for span in found] == ["A", "N", "N", "V"]
    assert [span.start for span in found] == pytest.approx([beats[1], beats[2] + 40, beats[3], beats[3] + 120], abs=3)


def test_a_finger_selects_and_two_zoom(workspace, cohort, server, browser):
    page = browser.new_page(has_touch=True, viewport={"width": 1200, "height": 900})
    page.add_init_script(IN_MARKING)
    editor, touch = opened(page, server), page.context.new_cdp_session(page)

    def gesture(*steps):
        points = [[dict(zip("xy", editor.point("Sound", sample), strict=True)) for sample in step] for step in steps]
        touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": points[0]})
        for fingers in points[1:]:
            touch.send("Input.dispatchTouchEvent", {"type": "touchMove", "touchPoints": fingers})
        page.wait_for_timeout(300)  # a finger that lifts while it moves starts a glide, which swallows the next tap
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    settled(page)
    gesture([2000], [2500], [3000])
    editor.button("rub").tap()
    expect(editor.button("Undo")).to_be_enabled()  # a tap's click comes later than the tap
    editor.saved()
    (rub,) = mine(workspace).tiers["events"]
    assert (rub.start, rub.end) == pytest.approx((2000, 3000), abs=15)
    gesture([3000, 5000], [2500, 5500], [2000, 6000])
    assert editor.view() == pytest.approx([2000, 6000], abs=60)
    page.close()


def test_two_blind_annotators_then_an_adjudication_then_a_comparison(workspace, cohort, server, context, page):
    pcg.assign(workspace, cohort, ["reader 1", "reader 2"], overlap=1)
    pcg.configure(workspace, cohort, blind=True)
    cases = visible_recordings(workspace, pcg.list_datasets(workspace)[0])
    order = [recording_by_id(workspace, number) for number in cases["id"]]
    for reader in ("reader 1", "reader 2"):
        visit(page, server, "Label")
        choose(page, "Your name", reader)
        expect(page.get_by_role("combobox", name="Work through")).to_have_value("Assigned to me")
        eventually(lambda name=reader: name in [unquote(cookie["value"]) for cookie in context.cookies()])
        page.reload()
        editor = Editor(page, cases["recording"][0])
        assert not any(
            word in page.locator(".editor").inner_text() + page.url for word in ("Imported", "reader 1", order[0].name)
        )
        editor.drag("Sound", 2000, 3000 if reader == "reader 1" else 3400)
        editor.press("5")
        for at, recording in enumerate(order):
            editor.shows(cases["recording"][at])
            ill = int(recording.patient) % 2 != (at == 0 and reader == "reader 2")
            editor.press("Shift+W" if ill else "Shift+Q", "n")
        editor.saved()

    go(page, "Team")
    settled(page).get_by_role("tab", name="Agreement").click()
    settled(page).get_by_text("I am not a blind reader").click()
    expect(page.get_by_text("0.88 on 16")).to_be_visible()
    expect(page.get_by_text("Marks: timing error")).to_be_visible()
    click_link(page, "Adjudicate 1 disagreement")
    editor = Editor(page, order[0].name)
    editor.button("Take reader 1").click()
    editor.button("Merge").click()
    final = "normal" if int(order[0].patient) % 2 else "AS"  # against the imported label, so that its use shows
    editor.button(final).click()
    editor.saved()
    (murmur,) = mine(workspace, order[0].name, author="reader 2", kind="final").tiers["events"]
    assert murmur.end == pytest.approx(3200, abs=10)

    go(page, "Compare")
    choose(page, "Whose labels count", "adjudicated")
    expect(page.get_by_text("Labels and marks are from: adjudicated")).to_be_visible()
    run_custom(page)
    expect(page.get_by_text("Confusion matrix", exact=True)).to_be_visible()
    labels = pcg.get_predictions(workspace, 1).groupby("recording")["label"].first()
    assert len(labels) == 16 and labels[order[0].name] == final
