"""A link to a mistake opens at its player, and a click on a mistake moves nothing."""

from playwright.sync_api import expect

import pcgcore as pcg
from tests.browser.driver import PASSWORD, click_cell, click_link, click_row, settled, sign_in

SCROLLED = "document.querySelector('[data-testid=stMain]').scrollTop"


def test_a_link_to_a_mistake_opens_at_its_player(workspace, cohort, server, page):
    run = pcg.compare(workspace, cohort, ["cochleagram+pca+lda"], folds=2)
    pcg.add_user(workspace, "rita", ["reviewer"], password=PASSWORD, datasets=[cohort])
    page.goto(server.url)
    sign_in(page, "rita")
    click_link(page, run.heading)
    expect(page.get_by_text("Confusion matrix", exact=True)).to_be_visible()
    click_cell(page, 0)
    expect(page.get_by_text("Labelled normal, and predicted normal.")).to_be_visible()
    settled(page).get_by_test_id("stDataFrame").nth(1).hover()
    before = page.evaluate(SCROLLED)
    click_row(page, 1, 1)
    page.wait_for_url("**recording=**")
    assert settled(page).evaluate(SCROLLED) == before

    link = page.url
    page.reload()
    expect(page.locator("audio")).to_be_in_viewport(ratio=1)
    expect(settled(page).locator("audio")).to_be_in_viewport(ratio=1)

    page.context.clear_cookies()  # as for a colleague who has yet to sign in
    page.goto(link)
    sign_in(page, "rita")
    expect(page.locator("audio")).to_be_in_viewport(ratio=1)
