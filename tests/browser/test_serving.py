import shutil
import socket
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driver import Editor, Server, go, settled, visit

ROOT = Path(__file__).parents[2]
DEMO_CONTENT = {
    "Browse": "The detector hears a murmur in",
    "Screen": "Listen to the worst",
    "Audit": "Small classes",
    "Label": "Patient synthetic 01",
    "Team": "Simulated reader A",
    "Adjudicate": "Take Simulated reader B",
    "Compare": "It uses 160 recordings",
    "Reproduce": "so the stricter protocol",
    "Results": "5 reducers by 6 classifiers",
    "Evaluate": "from its card",
    "Predict": "Model card: recommended",
    "Home": "demo ECG",
}
# What is folded away keeps its old layout until it is opened, and a row of tabs scrolls.
FITS = """[...document.querySelectorAll("[data-testid=stMain] :is(button, a, input, canvas, table, p)")]
  .filter((part) => part.checkVisibility() && !part.closest("[role=tablist], details:not([open]) > div"))
  .every((part) => part.getBoundingClientRect().right <= innerWidth)"""


def lend_compiled_loops(site):
    """Numba uses what it compiled in the checkout for any file with the same text. That saves a minute."""
    for path in (*ROOT.glob("pcgcore/**/__pycache__/*.nb[ic]"), *ROOT.glob("pcgcore/__pycache__/loops-*.done")):
        (folder := site / path.parent.relative_to(ROOT)).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder)


@pytest.mark.timeout(900)  # it makes the whole demo
def test_the_demo_works_from_a_wheel_outside_the_checkout(page, tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    lend_compiled_loops(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.delenv("PCG_PROCESSES")
    with Server((sys.executable, "-m", "pcgcore", "demo", "--port"), cwd=tmp_path) as server:
        assert str(tmp_path / "site" / "app.py") in server.app().cmdline()
        page.goto(server.url)
        expect(page.get_by_text("Make the synthetic demo")).to_be_visible()  # the app has not waited for it
        expect(page.get_by_role("button", name="Cancel")).to_have_count(0, timeout=600_000)
        page.set_viewport_size({"width": 1280, "height": 720})
        for title, content in DEMO_CONTENT.items():
            go(page, title)
            expect(page.get_by_test_id("stMain").get_by_text(content).first).to_be_visible()
            for width, height in ((820, 1180), (1280, 720)):
                page.set_viewport_size({"width": width, "height": height})
                settled(page).wait_for_function(FITS)  # a chart takes a moment to follow the window


def test_streamlit_run_listens_on_loopback_and_its_worker_ends_with_it(workspace, cohort, page):
    with Server(
        (sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true", "--server.port"), cwd=ROOT
    ) as server:
        visit(page, server, "Label")
        Editor(page, "p0_0")
        process = server.app()
        sockets = [one for one in process.net_connections() if one.type == socket.SOCK_STREAM]
        assert {address.ip for one in sockets for address in (one.laddr, one.raddr) if address} == {"127.0.0.1"}
        (worker,) = process.children()
    assert [one for one in psutil.wait_procs([worker], timeout=30)[1] if one.status() != psutil.STATUS_ZOMBIE] == []


def test_other_sites_are_refused(cohort, server):
    for headers in ({"Origin": "http://elsewhere.test"}, {"Host": "elsewhere.test"}):
        with pytest.raises(urllib.error.HTTPError, match="403"):
            urllib.request.urlopen(urllib.request.Request(f"{server.url}/_editor/recordings/1", headers=headers))
