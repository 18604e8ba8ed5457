"""Every page and selection is reached by clicking, and survives a reload, Back and Forward."""

from playwright.sync_api import expect

import pcgcore as pcg
from pages.menu import PAGES
from tests.browser.driver import choose, chosen, click_cell, click_link, click_method, click_row, go, settled, visit
from tests.helpers import relabel


class Walk:
    """Remembers each state on the way, by its address and by what must be seen there."""

    def __init__(self, page):
        self.page, self.states = page, []

    def reached(self, *locators):
        """Note a new state, and check that a reload keeps it."""
        if self.states:
            self.page.wait_for_url(lambda url: url != self.states[-1][0])
        self._shows(locators)
        self.states.append((settled(self.page).url, locators))
        self.page.reload()
        self._is_at(*self.states[-1])

    def retrace(self):
        """Each press of Back or Forward must move by exactly one state."""
        for state in reversed(self.states[:-1]):
            self.page.go_back()
            self._is_at(*state)
        for state in self.states[1:]:
            self.page.go_forward()
            self._is_at(*state)

    def _is_at(self, url, locators):
        self._shows(locators)
        expect(settled(self.page)).to_have_url(url)
        expect(self.page.get_by_test_id("stException")).to_have_count(0)

    def _shows(self, locators):
        for locator in locators:
            expect(locator).to_be_visible()


def heading(page, name):
    return page.get_by_role("heading", name=name, exact=True)


def open_tab(page, name):
    settled(page).get_by_role("tab", name=name).click()
    return page.get_by_role("tab", name=name, selected=True)


def test_every_page_of_the_menu(cohort, server, page):
    marks = {
        "Label": page.locator(".body:not([inert]) h1", has_text="p0_0"),
        "Adjudicate": page.get_by_text("Nothing is waiting in this queue"),
    } | {title: heading(page, title) for title in ("Import", "Results", "Predict", "Admin")}
    page.goto(server.url)
    walk = Walk(page)
    walk.reached(heading(page, "PCG Workbench"))
    for title in (entry.title for entry in PAGES.values() if entry.title not in ("Home", "Account")):
        go(page, title)
        walk.reached(marks.get(title, heading(page, f"{title}: cohort")))
    walk.retrace()


def test_a_run_and_everything_that_is_selected_in_it(workspace, cohort, server, page):
    relabel(workspace, cohort, "p3_1", "normal")
    run = pcg.compare(workspace, cohort, ["cochleagram+pca+svm", "cochleagram+pca+lda"], folds=2)
    second = run.leaderboard()["method"][1]
    visit(page, server, "Results")
    walk = Walk(page)
    walk.reached(heading(page, "Results"))
    click_link(page, run.heading)
    walk.reached(heading(page, run.heading), chosen(page, run, run.best["method"]))
    assert page.url == f"{server.url}/results?run={run.id}"
    click_method(page, 1)
    walk.reached(chosen(page, run, second))
    click_cell(page, 3)
    walk.reached(chosen(page, run, second), page.get_by_text("Labelled AS, and predicted AS."))
    predictions = pcg.get_predictions(workspace, run.id, method=second).query("label == predicted == 'AS'")
    click_row(page, 1, 1)
    page.wait_for_url(lambda url: "recording=" in url)
    recording = page.url.rpartition("recording=")[2]
    assert recording in set(predictions["recording"])
    walk.reached(chosen(page, run, second), heading(page, recording))
    walk.reached(open_tab(page, "Curves"), page.get_by_text("Share flagged"))
    walk.reached(open_tab(page, "Inside the method"), page.get_by_text("Click a point to hear its recording."))
    expect(page.get_by_text("What each fold chose")).to_be_visible()
    walk.reached(open_tab(page, "Comments"), chosen(page, run, second))
    go(page, "Results")
    walk.reached(heading(page, "Results"))
    walk.retrace()


def test_tabs_and_rows_of_the_other_pages(workspace, cohort, cohort_folder, server, page):
    pcg.screen(workspace, cohort)
    pcg.import_dataset(workspace, cohort_folder, name="copy")
    page.goto(server.url)
    expect(page.get_by_role("link", name="Next: Screen")).to_have_count(1)  # the copy
    click_link(page, "Next: Compare")
    expect(heading(page, "Compare: cohort")).to_be_visible()
    go(page, "Browse")
    walk = Walk(page)
    walk.reached(heading(page, "Browse: cohort"), heading(page, "p0_0"))
    click_row(page, 0, 2)
    walk.reached(heading(page, "p1_0"))
    go(page, "Datasets")
    walk.reached(page.get_by_role("tab", name="Overview", selected=True))
    settled(page).locator(".overview tr", has_text="Class").get_by_role("link").first.click()
    walk.reached(heading(page, "Browse: cohort"), page.get_by_text("4 patients, 8 recordings. Click one"))
    for title, tab in (("Screen", "The measures behind it"), ("Team", "Export"), ("Datasets", "Patient IDs")):
        go(page, title)
        walk.reached(page.get_by_role("tab", name=tab, selected=False))
        walk.reached(open_tab(page, tab))
    choose(page, "Dataset", "copy")
    walk.reached(heading(page, "Datasets: copy"))
    walk.retrace()
