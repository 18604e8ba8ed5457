"""Run the real app, and work its editor with real mouse and keyboard events."""

import os
import shutil
import subprocess
import sys
import time
import urllib.request

import psutil
from playwright.sync_api import expect

import pcgcore as pcg
from tests.helpers import free_port

PASSWORD = "a test password"
# Measures what reaches the speakers, without any help from the editor.
EAR = """
const connect = AudioNode.prototype.connect;
window.heard = 0;
AudioNode.prototype.connect = function (target, ...rest) {
  if (target instanceof AudioDestinationNode) {
    const analyser = new AnalyserNode(this.context, {fftSize: 8192});
    const samples = new Float32Array(8192);
    connect.call(this, analyser);
    setInterval(() => {
      analyser.getFloatTimeDomainData(samples);
      window.heard = Math.max(window.heard, ...samples);
    }, 50);
  }
  return connect.call(this, target, ...rest);
};
"""
# Stands for a person who has seen the first hints and has switched to Marking, in every dataset.
IN_MARKING = """
const stored = Storage.prototype.getItem;
Storage.prototype.getItem = function (key) {
  return stored.call(this, key) ?? {"pcg-mode": "marking", "pcg-hints": "seen"}[key.split(" ")[0]] ?? null;
};
"""

# The page still calls itself idle while a request to run its script is on the way, so those are watched too.
SETTLED = """async () => {
  if (!("askedAt" in window)) {
    window.askedAt = 0;
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (data) {
      window.askedAt = Date.now();
      this.addEventListener("message", () => (window.askedAt = 0), {once: true});
      return send.call(this, data);
    };
  }
  for (let step = 0, still = 0, last; still < 6 && step < 300; step++) {
    await new Promise((done) => setTimeout(done, 50));
    const state = document.querySelector("[data-testid=stApp]")?.dataset.testScriptState;
    const idle = state === "notRunning" && Date.now() - window.askedAt > 5000;
    const height = document.querySelector("[data-testid=stMainBlockContainer]")?.offsetHeight;
    [still, last] = [idle && height === last ? still + 1 : 0, height];
  }
}"""


def launch(playwright, *flags):
    # The shell comes first: it is Chromium without its window, and loads a page with a sixth less work.
    installed = filter(None, map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser")))
    path = os.environ.get("PCG_CHROMIUM") or next(installed, None)
    return playwright.chromium.launch(
        executable_path=path, args=["--disable-background-networking", "--disable-quic", "--disable-gpu", *flags]
    )


class Server:
    """`pcg serve`, or another command that takes the port last, on a free loopback port."""

    def __init__(self, command=(sys.executable, "-m", "pcgcore", "serve", "--port"), **options):
        self.port = free_port()
        self.url, self.command, self.options = f"http://127.0.0.1:{self.port}", [*command, str(self.port)], options

    def launch(self):
        return subprocess.Popen(self.command, stdin=subprocess.DEVNULL, **self.options)

    def start(self):
        self.process = self.launch()
        for _ in range(1500):
            assert self.process.poll() is None, "The server stopped."
            try:
                urllib.request.urlopen(f"{self.url}/_stcore/health", timeout=5).close()
                return self
            except OSError:
                time.sleep(0.1)
        self.kill()
        raise TimeoutError("The server did not start.")

    def app(self):
        """Return the process that serves. On Windows the command cannot turn into the app, and starts it instead."""
        command = psutil.Process(self.process.pid)
        started = [] if os.name == "posix" else command.children(recursive=True)
        return next((one for one in reversed(started) if _runs_streamlit(one)), command)

    def kill(self):
        if os.name != "posix" and self.process.poll() is None:
            (app := self.app()).kill()
            app.wait()
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.kill()


def _runs_streamlit(process):
    try:
        return "streamlit" in process.cmdline()
    except psutil.NoSuchProcess:
        return False


class Editor:
    def __init__(self, page, name):
        self.page = page
        self.shows(name)

    def shows(self, name):
        expect(self.page.locator(".body:not([inert]) .timeline")).to_have_attribute("data-recording", name)
        expect(self.page.locator("canvas.axis").first).to_have_css("height", "18px")

    def is_whole(self):
        """Wait until a long recording has all its samples and marks."""
        expect(self.page.locator(".timeline")).to_have_attribute("data-whole", "true")

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def view(self):
        self.settle()
        return [float(self.page.locator(".timeline").get_attribute(f"data-{edge}")) for edge in ("start", "end")]

    def point(self, row, sample):
        canvas = self.page.locator(f"canvas[aria-label='{row}']")
        canvas.scroll_into_view_if_needed()
        (start, end), box = self.view(), canvas.bounding_box()
        return box["x"] + (sample - start) / (end - start) * box["width"], box["y"] + box["height"] / 2

    def click(self, row, sample):
        self.page.mouse.click(*self.point(row, sample))

    def drag(self, row, start, end):
        self.page.mouse.move(*self.point(row, start))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(row, end), steps=4)
        self.page.mouse.up()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def button(self, name):
        return self.page.locator(".editor").get_by_role("button", name=name, exact=True)

    def saved(self):
        expect(self.page.locator(".saved")).to_have_text("✓ Saved")


def settled(page):
    """Wait until the script has ended and the layout stands still. A click on a page that is redrawn can be lost."""
    page.evaluate(SETTLED)
    return page


def click_link(page, name, within="stMain"):
    """Follow a link to its end. Until a page is drawn, parts of the last one remain, and a text can be there twice."""
    link = page.get_by_test_id(within).get_by_role("link", name=name)
    link.first.wait_for()
    settled(page)
    link.click()
    settled(page)


def go(page, name):
    click_link(page, name, within="stSidebarNav")


def visit(page, server, name):
    """Open the app at Home, and click a page in the menu. An address opened directly would hide faults of links."""
    page.goto(server.url)
    expect(page.get_by_role("heading", name="PCG Workbench")).to_be_visible()
    go(page, name)
    expect(page.get_by_role("heading", name="PCG Workbench")).to_have_count(0)


def click_row(page, table, row):
    """Click a row, counted from 0, of one of the page's tables. They are drawn on a canvas."""
    grid = settled(page).get_by_test_id("stDataFrame").nth(table)
    grid.hover()  # the canvas can miss a click from a pointer that has only just jumped onto it
    grid.click(position={"x": 60, "y": 50 + 33 * row})


def click_method(page, place):
    """Click a method's dot in a run's ranking, counted from the best."""
    dots = settled(page).locator(".js-plotly-plot", has_text="(95% interval)").first.locator(".scatterlayer .point")
    dots.nth(place).scroll_into_view_if_needed()
    dots.nth(place).click(force=True, delay=150)


def chosen(page, run, method):
    """Return what shows that a method is the chosen one on a run's page."""
    return page.locator(f"input[aria-label*=Method][value='{run.titles[method]}']")


def run_custom(page):
    """On Compare, start the four quick methods that "Custom" begins with."""
    settled(page).get_by_role("radio", name="Custom").click()
    settled(page).get_by_role("button", name="Run 4 methods").click()


def click_cell(page, number):
    """Click a cell of the confusion matrix, counted row by row."""
    cells = settled(page).locator(".js-plotly-plot", has_text="Confusion matrix").locator(".scatterlayer .point")
    cells.nth(number).scroll_into_view_if_needed()
    cells.nth(number).click(force=True, delay=150)


def play(page):
    """Press the player's own button, and wait until the sound has run for a moment."""
    settled(page).locator("audio").click(position={"x": 25, "y": 20})
    page.wait_for_function("document.querySelector('audio').currentTime > 0.3")


def choose(page, label, option):
    box = settled(page).get_by_role("combobox", name=label)
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).click()


def sign_in(page, name, password=PASSWORD):
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def mine(workspace, name="p0_0", dataset="cohort", author="tester", kind="person"):
    """Return one author's stored annotations of a recording."""
    everyone = pcg.get_annotations(workspace, pcg.get_recording(workspace, dataset, name))
    return next(work for work in everyone if (work.author, work.kind) == (author, kind))


def opened(page, server, name="p0_0", dataset="cohort"):
    """Click from Home to a recording on the Label page, and return its editor."""
    visit(page, server, "Label")
    for box, wanted in (("Dataset", dataset), ("Go to recording", name)):
        if settled(page).get_by_role("combobox", name=box).input_value().removesuffix(" (synthetic)") != wanted:
            choose(page, box, wanted)
    return Editor(page, name)
