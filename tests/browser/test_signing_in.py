"""A shared server: what it gives away without a sign-in, and what each role finds with one."""

import re
from urllib.parse import urlsplit

import pytest
import requests
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import pcgcore as pcg
from pages.menu import PAGES
from tests.browser.driver import PASSWORD, Editor, choose, click_link, click_row, go, play, settled, sign_in, visit
from tests.browser.forked import ForkedServer
from tests.helpers import eventually, relabel


@pytest.fixture
def lab(workspace, cohort):
    pcg.subset_dataset(workspace, cohort, "hidden", ["p0_0"])
    for role in ("clinician", "researcher", "reviewer", "admin"):
        pcg.add_user(workspace, role, [role], password=PASSWORD, datasets=[cohort])


def signed_in(server, name):
    session = requests.Session()
    answer = session.post(
        f"{server.url}/signin?next=//elsewhere.test", {"name": name, "password": PASSWORD}, allow_redirects=False
    )
    assert answer.headers["location"] == "/" and "HttpOnly" in answer.headers["set-cookie"]
    return session


def test_nothing_is_served_without_a_sign_in_or_beyond_its_rights(workspace, lab, server):
    forged = {"X-PCG-Account": "admin", "X-PCG-User": "admin", "X-PCG-Secret": "", "Cookie": "pcg_author=admin"}
    socket_url, own = f"ws://127.0.0.1:{server.port}/_stcore/stream", f"{server.url}/_editor/recordings/1"
    for path in ("label", "", "_editor/recordings/1/sound", "_editor/static/main.js", "media/a.wav", "_stcore/metrics"):
        assert requests.get(f"{server.url}/{path}", headers=forged).status_code == 401
    assert requests.put(f"{server.url}/_stcore/upload_file/a/b").status_code == 401
    with pytest.raises(InvalidStatus, match="403"):
        connect(socket_url, proxy=None)

    clinician, reviewer = signed_in(server, "clinician"), signed_in(server, "reviewer")
    edit = {"id": "12345678", "part": "label", "base": None, "content": "AS"}
    assert reviewer.post(f"{own}/edits", json=edit, headers=forged | {"Cookie": None}).status_code == 403
    assert clinician.post(f"{own}/edits?author=admin", json=edit).status_code == 401
    assert clinician.post(f"{own}/edits", json=edit, headers={"Origin": "http://elsewhere.test"}).status_code == 403
    assert clinician.get(f"{own}/sound").headers["content-type"] == "audio/wav"
    hidden = pcg.get_recording(workspace, "hidden", "p0_0").id
    for route in ("sound", "access"):
        answers = [clinician.get(f"{server.url}/_editor/recordings/{number}/{route}") for number in (hidden, 10**6)]
        assert [one.status_code for one in answers] == [403, 403] and answers[0].text == answers[1].text
    assert [one.get(f"{own}/access").status_code for one in (clinician, reviewer)] == [204, 403]
    assert pcg.audit_log(workspace, action="annotate").empty

    cookie = "=".join(clinician.cookies.items()[0])
    with connect(socket_url, additional_headers={"Cookie": cookie}, proxy=None) as socket:
        pcg.revoke_sign_ins(workspace, "clinician")
        socket.send(b"")
        with pytest.raises(ConnectionClosed, match="1008"):
            socket.recv(60)
    assert clinician.get(f"{own}/sound").status_code == 401

    wrong = [requests.post(f"{server.url}/signin", {"name": '"><b>', "password": "x"}) for _ in range(5)]
    assert {one.status_code for one in wrong} == {401} and "<b>" not in wrong[0].text


def test_a_clinicians_link_survives_sign_in_and_their_edit_a_revocation(workspace, cohort, lab, server, page):
    page.goto(f"{server.url}/label?dataset=cohort&recording=p1_0")
    sign_in(page, "clinician", "not the password")
    expect(page.get_by_role("alert")).to_have_text("The name or the password is wrong.")
    sign_in(page, "Clinician")
    Editor(page, "p1_0")
    page.reload()
    editor = Editor(page, "p1_0")
    expect(page.get_by_test_id("stSidebarNav").get_by_role("link")).to_have_count(4)

    page.route("**/edits?*", lambda route: route.abort())
    editor.button("normal").click()
    expect(page.locator(".saved")).to_contain_text("cannot be reached")
    pcg.revoke_sign_ins(workspace, "clinician")
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    expect(page.get_by_role("status")).to_have_text(re.compile("Your sign-in has ended.* 1 edit waits"))
    page.unroute("**/edits?*")
    sign_in(page, "clinician")
    Editor(page, "p1_0").saved()
    latest = pcg.get_history(workspace, pcg.get_recording(workspace, cohort, "p1_0"))[0]
    assert (latest.author, latest.value) == ("clinician", "normal")

    page.goto(f"{server.url}/compare")
    expect(page.get_by_text("that needs the role researcher or admin")).to_be_visible()
    page.get_by_role("button", name="Sign out", exact=True).click()
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    assert [one.sign_ins for one in pcg.list_users(workspace)] == [0] * 4


@pytest.mark.parametrize(("role", "lands"), [("clinician", "label"), ("researcher", ""), ("reviewer", "results")])
def test_each_role_lands_on_its_work_and_every_page_it_is_offered_opens(
    workspace, cohort, lab, server, page, role, lands
):
    relabel(workspace, cohort, "p0_0", "normal")
    pcg.screen(workspace, cohort)
    pcg.audit(workspace, cohort)
    run = pcg.compare(workspace, cohort, ["cochleagram+pca+knn"], folds=2)
    page.goto(server.url)
    sign_in(page, role)
    page.wait_for_url(lambda url: urlsplit(url).path == f"/{lands}")
    links = page.get_by_test_id("stSidebarNav").get_by_role("link")
    expect(links.last).to_contain_text("Account")
    offered = [one.title for one in PAGES.values() if links.filter(has_text=one.title).count()]
    assert ("Compare" in offered, "Label" in offered) == (role == "researcher", role == "clinician")
    for title in [*offered, *([] if role == "clinician" else ["Results", run.heading])]:
        if title == run.heading:
            click_link(page, title)
            expect(page.get_by_role("heading", name=title)).to_be_visible()
        else:
            go(page, title)
            path = f"/{title.lower().replace('home', '')}"
            page.wait_for_url(lambda url, path=path: urlsplit(url).path == path)
        settled(page)
        expect(page.get_by_role("button", name="Sign out", exact=True)).to_be_visible()
        expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        expect(page.locator("[data-testid=stException], [data-testid=stAlertContentError]")).to_have_count(0)
        expect(page.get_by_text("hidden", exact=True)).to_have_count(0)
    if role == "reviewer":
        settled(page).get_by_role("button", name="Tables").click()
        with page.expect_download():
            settled(page).get_by_role("button", name="Predictions as CSV").click()
        assert pcg.audit_log(workspace, who=role, action="export")["detail"].tolist() == ["run-1-predictions.csv"]


def test_an_admin_adds_someone_erases_a_patient_and_reads_the_log(workspace, cohort, lab, server, page):
    page.goto(server.url)
    sign_in(page, "admin")
    settled(page).get_by_role("textbox", name="Name").fill("**new**")
    settled(page).get_by_role("button", name="Add", exact=True).click()
    expect(page.get_by_text("**new** can sign in.")).to_be_visible()
    password = page.get_by_test_id("stCode").inner_text().strip()

    settled(page).get_by_role("tab", name="Erase a patient").click()
    expect(page.get_by_text("cached features from every dataset")).to_be_visible()
    choose(page, "Dataset", cohort)
    settled(page).get_by_label("Patient ID").fill("000")
    page.get_by_label("Patient ID").press("Enter")
    settled(page).get_by_text("I know that this cannot be undone").click()
    settled(page).get_by_role("button", name="Erase 3 recordings").click()
    expect(page.get_by_text("Erased 3 recordings.")).to_be_visible()
    settled(page).get_by_role("tab", name="Audit log").click()
    expect(page.locator("td:text-is('erase')")).to_have_count(2)
    settled(page).get_by_label("To which patient or recording").fill("000")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The log has no such line.")).to_be_visible()

    page.get_by_role("button", name="Sign out", exact=True).click()
    sign_in(page, "**new**", password)
    expect(page.get_by_text("Your account has no dataset yet.")).to_be_visible()
    go(page, "Account")
    for label, text in (("Your password", password), ("A new one", PASSWORD), ("The new one again", PASSWORD)):
        settled(page).get_by_role("textbox", name=label).fill(text)
    settled(page).get_by_role("button", name="Change it").click()
    sign_in(page, "**new**")
    expect(page.get_by_text("**new**, clinician.")).to_be_visible()


def test_a_pages_audio_and_download_need_the_grant_and_opening_is_logged(workspace, cohort, lab, server, page):
    page.goto(server.url)
    sign_in(page, "researcher")
    go(page, "Browse")
    click_row(page, 0, 0)
    play(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV", exact=True).first.click()
    assert "p0_0" in download.value.path().read_text()
    addresses = [page.evaluate("document.querySelector('audio').src"), download.value.url]
    own, other = signed_in(server, "researcher"), signed_in(server, "admin")
    assert [session.get(address).status_code for session in (own, other) for address in addresses] == [
        200,
        200,
        403,
        403,
    ]
    pcg.update_user(workspace, "researcher", datasets=["hidden"])
    assert [own.get(address).status_code for address in addresses] == [403, 403]
    assert own.get(f"{server.url}/_backups/manual-20260101-000000.zip").status_code == 403
    other.get(f"{server.url}/_editor/recordings/2/sound")
    other.get(f"{server.url}/_editor/recordings/3/sound?ahead")
    eventually(lambda: len(pcg.audit_log(workspace, action="preload")) == 1)
    eventually(lambda: len(pcg.audit_log(workspace, action="open")) == 2)
    opened = pcg.audit_log(workspace, action="open")[["who", "dataset", "detail"]].to_numpy().tolist()
    assert opened == [["admin", cohort, "recording 2"], ["researcher", cohort, "recording 1"]]


def test_without_a_terminal_from_a_name_to_an_account_and_a_backup(workspace, cohort, page, monkeypatch, tmp_path):
    monkeypatch.delenv("PCG_AUTHOR")
    with ForkedServer() as server:
        visit(page, server, "Label")
        expect(page.get_by_role("heading", name="Who is annotating?")).to_be_visible()
        with page.expect_response("**/_author?*"):
            settled(page).get_by_role("combobox", name="Choose your name, or type it").fill("Zoë O'Neil")
            page.keyboard.press("Enter")
        assert [cookie["httpOnly"] for cookie in page.context.cookies() if cookie["name"] == "pcg_author"] == [True]
        page.reload()
        editor = Editor(page, "p0_0")
        editor.button("poor").click()
        eventually(lambda: pcg.audit_log(workspace, action="annotate")["who"].tolist() == ["Zoë O'Neil"])

        go(page, "Admin")
        for label in ("Password, of", "The password again"):
            settled(page).get_by_role("textbox", name=label).fill(PASSWORD)
        settled(page).get_by_role("button", name="Make my account").click()
        sign_in(page, "Zoë O'Neil")
        settled(page).get_by_role("tab", name="Backups and jobs").click()
        expect(page.get_by_text("GB free")).to_be_visible()
        settled(page).get_by_role("button", name="Take a backup").click()
        expect(page.get_by_text("done, and nothing is damaged")).to_be_visible()
        address = page.get_by_role("link", name="Download").get_attribute("href")
        (tmp_path / "backup.zip").write_bytes(page.request.get(server.url + address).body())
        with pcg.Workspace(pcg.restore(tmp_path / "backup.zip", tmp_path / "restored")) as restored:
            assert [user.name for user in pcg.list_users(restored)] == ["Zoë O'Neil"]

        (workspace.path / "backups" / "manual-20200101-000000.zip").write_bytes(b"older")
        settled(page).get_by_role("button", name="Delete").click()
        settled(page).get_by_role("button", name="for good").click()
        expect(page.get_by_text(".zip is deleted.")).to_be_visible()
        expect(settled(page).get_by_role("button", name="for good")).to_have_count(0)
        assert [path.read_bytes() for path in (workspace.path / "backups").iterdir()] == [b"older"]
