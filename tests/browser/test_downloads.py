"""Every download in the app arrives and opens, for each role that is offered it, and also while a job runs."""

import ast
import csv
import json
import threading
import zipfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

import pcgcore as pcg
from pcgcore.workspace.core.jobs import perform, submit
from pcgcore.workspace.curation.dataset_audit import start_audit
from pcgcore.workspace.curation.packaging import packages
from pcgcore.workspace.models.training import start_training
from pcgcore.workspace.server import upkeep
from pcgcore.workspace.server.worker import work_for
from tests.browser.driver import PASSWORD, click_link, go, settled, sign_in
from tests.helpers import relabel, write_sound

METHOD = "cochleagram+pca+lda"
EVERYONE = ("clinician", "reviewer", "researcher", "admin")
REVIEWING, RESEARCHING, ADMIN = EVERYONE[1:], EVERYONE[2:], EVERYONE[3:]
# By place: each download's label, and the roles that are offered it. `reach` clicks its way to a place.
DOWNLOADS = {
    "Label": {"Download my work": ("clinician", "admin")},
    "Browse": {"CSV": EVERYONE, "Chart as CSV": EVERYONE, "Murmurs by patient": RESEARCHING},
    "Audit": {"Pairs as CSV": REVIEWING},
    "Datasets/Overview": {"Table as CSV": RESEARCHING},
    "Datasets/Package": {"Download the package": RESEARCHING, "Download the key to its pseudonyms": RESEARCHING},
    "Team/Agreement": {"Agreement as CSV": REVIEWING},
    "Team/Export": {"Download": RESEARCHING, "Measurements as CSV": RESEARCHING},
    "Reproduce": {"CSV": REVIEWING},
    "Results": dict.fromkeys(
        (
            "Report",
            "Leaderboard as CSV",
            "Leaderboard as LaTeX",
            "Predictions as CSV",
            "Paired tests as CSV",
            "Folds as CSV",
            "Run file",
        ),
        REVIEWING,
    ),
    "Results/Share": {"Report of these methods": REVIEWING, "Report with sound": RESEARCHING},
    "Predict/Apply a saved model": {"Download it": RESEARCHING, "Answers as CSV": REVIEWING},
    "Predict/Find murmurs": {"CSV": REVIEWING},
    "Admin/Backups and jobs": {"Download": ADMIN},
    "Admin/Audit log": {"All of it as CSV": ADMIN},
}


def test_every_download_in_the_pages_is_listed_to_be_clicked():
    labels = Counter()
    for path in (Path(__file__).parents[2] / "pages").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            is_link = called == "st.link_button" and "download" in ast.unparse(node).lower()
            if (is_link or called in ("offer", "download", "st.download_button")) and path.name != "downloads.py":
                labels[ast.unparse(node.args[0]).strip("'")] += 1
    assert labels == Counter(label for place in DOWNLOADS.values() for label in place)


@pytest.fixture
def run(workspace, tmp_path):
    """A run, in a workspace that has something for every download and an account for every role."""
    rows = ["file,label,patient"]
    for number in range(13):  # the last is a copy of the first, for the audit to find
        label = ("normal", "AS", "AR")[number % 3]
        write_sound(tmp_path / "in" / f"r{number}.wav", label, seconds=4, seed=number % 12, noise=0.05)
        rows.append(f"r{number}.wav,{label},{number}")
    (tmp_path / "in" / "labels.csv").write_text("\n".join(rows))
    pcg.import_dataset(workspace, tmp_path / "in", name="lab", synthetic=True)
    for reader in ("clinician", "admin"):
        relabel(workspace.as_author(reader), "lab", "r1", "AS")
    pcg.list_murmurs(workspace, "lab")
    pcg.reproduce(workspace, "lms-cwt", "lab")
    run = pcg.compare(workspace, "lab", [METHOD], folds=2)
    options = {"format": "wav", "folds": 2, "labels_from": "latest", "pseudonyms": True}
    for start in (
        lambda: start_training(workspace, run, METHOD, background=False),
        lambda: start_audit(workspace, "lab", background=False),
        lambda: packages.start_packaging(workspace, "lab", None, options, background=False),
        lambda: submit(workspace, upkeep.JOB, "Manual backup", {"chore": "manual"}, background=False),
    ):
        job = start()
        perform(workspace, job, work_for(job.kind))
    for role in EVERYONE:
        pcg.add_user(workspace, role, [role], password=PASSWORD, datasets=["lab"])
    return run


@contextmanager
def job_on_the_page_of(workspace, run):
    """Keep a job running, with no work for the machine, so that the run's page redraws its bar every second."""
    ended = threading.Event()
    job = start_training(workspace, run, METHOD, background=False)
    thread = threading.Thread(target=perform, args=(workspace, job, lambda *_: ended.wait() and {"queued": 0}))
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def reach(page, place, run, sounds):
    title, _, within = place.partition("/")
    if place == "Results/Share":  # it follows "Results", so the run's page is open
        settled(page).get_by_role("button", name="Share").click()
        return
    if title == "Label":  # its heading is the recording
        go(page, title)
        expect(page.locator(".timeline")).to_be_visible()
    elif not page.get_by_role("heading", name=title, level=1).count():
        go(page, title)
        expect(page.get_by_role("heading", name=title, level=1)).to_be_visible()
    if title == "Predict":
        settled(page).get_by_text(within).click()
        uploader = page.get_by_test_id("stFileUploader").filter(
            has_text="New recordings" if "model" in within else "Heart sounds"
        )
        expect(uploader).to_be_visible()
        settled(page)
        uploader.locator("input[type=file]").set_input_files(sounds)
        expect(page.get_by_test_id("stMetricValue").first).to_be_visible()
    elif within:
        settled(page).get_by_role("tab", name=within).click()
    if place == "Team/Export":
        settled(page).get_by_role("button", name="Measure the recordings").click()
    elif place == "Audit":
        duplicates = page.get_by_test_id("stVerticalBlock").filter(has=page.get_by_role("heading", name="Duplicates"))
        settled(page)
        duplicates.last.get_by_text("Show the recordings").click()
    elif place == "Results":
        click_link(page, run.heading)
        expect(page.get_by_text("It goes on if you close this tab.")).to_be_visible()
        expect(page.get_by_role("tab").first).to_be_visible()


def fetch(page, label):
    """Click a download, and return it once it has arrived."""
    button = page.locator("[data-testid=stDownloadButton] button, [data-testid=stLinkButton] a").filter(
        has=page.get_by_text(label, exact=True), visible=True
    )
    if label == "Chart as CSV":  # every chart has one
        button = button.first
    if label == "Leaderboard as CSV":
        page.get_by_role("button", name="Tables").click()
    expect(button).to_be_visible()
    with settled(page).expect_download() as download:
        button.click()
    assert download.value.failure() is None, label
    return download.value


def assert_opens(download):
    path, suffix = download.path(), Path(download.suggested_filename).suffix
    if suffix == ".pcgmodel":
        assert pcg.load_model(path).card.method.name == METHOD
    elif suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            assert archive.namelist() and archive.testzip() is None
    elif suffix == ".csv":
        header, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
        assert len(header) > 1 and {len(row) for row in rows} == {len(header)}, download.suggested_filename
    elif suffix == ".json":
        assert METHOD in json.dumps(json.loads(path.read_bytes()))
    else:
        assert {".html": "</html>", ".tex": r"\end{tabular}"}[suffix] in path.read_text(encoding="utf-8")


@pytest.mark.timeout(600)
def test_each_role_gets_every_download_that_it_is_offered_while_a_job_runs(workspace, run, server, page, tmp_path):
    sounds = [tmp_path / "in" / name for name in ("r0.wav", "r1.wav")]
    page.goto(server.url)
    with job_on_the_page_of(workspace, run):
        for role in EVERYONE:
            sign_in(page, role)
            expect(page.get_by_role("heading", level=1).first).to_be_visible()
            clicks = 0
            for place, roles_by_label in DOWNLOADS.items():
                labels = [label for label, roles in roles_by_label.items() if role in roles]
                if not labels:
                    continue
                reach(page, place, run, sounds)
                downloads = [fetch(page, label) for label in labels]
                for download in downloads:
                    assert_opens(download)
                if place == "Results":  # the bar has been redrawn since, and a slow browser would ask only now
                    assert page.request.get(downloads[0].url).status == 200
                    page.keyboard.press("Escape")
                elif place == "Results/Share":
                    page.get_by_role("dialog").get_by_role("button", name="Close").click()
                clicks += len(labels)
            assert len(pcg.audit_log(workspace, who=role, action="export")) == clicks
            settled(page).get_by_role("button", name="Sign out", exact=True).click()
