"""A run's page gives the answers of its record, for any score and any pair, and runs on two datasets combine."""

from playwright.sync_api import expect

import pcgcore as pcg
from pcgcore.reporting.record import run_record
from pcgcore.workspace.questions.differences import across_datasets
from tests.browser.driver import choose, click_link, go, settled, visit
from tests.workspace.runs.test_verdicts import faint_murmurs


def test_the_page_says_what_the_record_says(workspace, server, page, tmp_path):
    run, other = faint_murmurs(workspace, tmp_path, "clinic", 0), faint_murmurs(workspace, tmp_path, "ward", 100)
    pcg.operating_point(workspace, run.id)
    record = run_record(workspace, run, specificity=0.9)
    visit(page, server, "Results")
    click_link(page, run.heading)
    for answer in record.answers:
        expect(page.get_by_text(answer.text)).to_be_in_viewport()
    settled(page).get_by_text(record.answers[-1].text).click()
    expect(page.get_by_text("above the grid's mean")).to_be_visible()
    settled(page).get_by_role("tab", name="Curves").click()
    expect(page.get_by_text(record.operating_points[0].summary)).to_be_visible()

    settled(page).get_by_role("tab", name="Two methods").click()
    choose(page, "against", "Majority class")
    choose(page, "Rank by", "AUC")
    page.wait_for_url(lambda url: "rank=auc" in url)
    page.reload()
    by_auc = pcg.get_run(workspace, run.id, rank_by="auc")
    expect(page.get_by_text(run_record(workspace, by_auc).answers[0].text)).to_be_visible()
    lead = pcg.difference(workspace, run.id, by_auc.verdict.best, "majority class", rank_by="auc")
    expect(page.get_by_text(f"The difference in AUC is {lead.difference:+.3f}")).to_be_visible()

    go(page, "Results")
    for each in (run, other):
        choose(page, "Side by side", each.heading)
        page.keyboard.press("Escape")
    expect(page.get_by_text(across_datasets(workspace, [run, other]).pair_sentence)).to_be_visible()
    expect(page.get_by_text("What each reducer adds")).to_be_visible()
