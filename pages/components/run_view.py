"""One run: whether to believe it, and its leaderboard."""

import pandas as pd
import streamlit as st

from pages.components.address import clickable_table
from pages.components.method_internals import against_noise
from pages.components.method_view import show_method
from pages.components.run_actions import show_actions
from pages.components.session import workspace
from pages.components.text import moment, plain
from pages.components.widgets import chart, follow, offer_to_resume
from pages.menu import link, may, open_page
from pcgcore.evaluation.measures import MEAN_OF_SOURCES, POOLED
from pcgcore.evaluation.protocols import PROTOCOLS
from pcgcore.reporting import charts
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.runs import review, run_files
from pcgcore.workspace.runs.notes import Topic
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.trust import CAUTION, FINE, LEAK, trust_checks

ICONS = {
    FINE: ":green[:material/check_circle:]",
    CAUTION: ":orange[:material/warning:]",
    LEAK: ":red[:material/error:]",
}
SCORES = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "auc": "AUC",
    "f1": "F1",
    "mcc": "MCC",
    "weighted_accuracy": "CirCor's weighted accuracy",
    "cost": "CirCor's cost",
}
TOLD_BY_CHECKS = (
    Topic.UNKNOWN_PATIENTS,
    Topic.SCREENING,
    Topic.TEST_SET_SCREENING,
    Topic.DETECTOR_HELD_OUT,
    Topic.DETECTOR_LEAK,
)


def show_run(run: Run) -> None:
    """Show a run's whole page."""
    link("Results", label="All runs", icon=":material/arrow_back:", query_params={})
    st.title(plain(run.heading), anchor=False)
    about = (
        f"Protocol {run.spec.protocol}: {PROTOCOLS[run.spec.protocol]}. Seed {run.spec.seed}. "
        f"{moment(run.created_at)}. This page's address links to the run."
    )
    st.caption(plain(" · ".join([*run.tags, about])))
    if run.job.active:
        follow(run.job.id)
    elif run.job.status != "done":
        st.error(plain(run.job.message or "This run was cancelled. Any method that had finished is shown."))
        offer_to_resume(run.job)
    else:
        offer_to_run_again(run)
    for method, error in run.failures.items():
        st.error(plain(f"{method} failed: {error}"))
    show_headline(run)
    with st.container(border=True):
        show_trust(run)
        show_other_protocols(run)
    if run.results:
        show_overview(run)
        method = show_leaderboard(run)
        show_method(run, method)
        show_actions(run, method)


def offer_to_run_again(run: Run) -> None:
    changes = review.changes_since(workspace(), run)
    if not changes and run.counts_training:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if changes:
            st.warning(plain(" ".join(["The data have changed since this run.", *changes])))
        if may(Right.RESEARCH) and st.button("Run it again"):
            open_page("Results", run=str(review.start_again(workspace(), run).id))


def show_headline(run: Run) -> None:
    if not run.best:
        return
    sentence = f"The best method is {run.best['method']}, with a {run.measure_name} of {run.estimate(run.best)}."
    rival = run.best_baseline
    context = f"Without the sound, {rival['method']} has {rival[run.measure]:.2f}."
    if run.measure == MEAN_OF_SOURCES:
        context += (
            " The mean of sources averages the balanced accuracy within each source, so telling the sources apart "
            f"earns nothing. Pooled over them, the best method scores {run.best[POOLED]:.2f}."
        )
    st.markdown(f"**{plain(sentence)}** {plain(context)}")


def show_trust(run: Run) -> None:
    st.markdown("**Can the scores be believed?**")
    checks = trust_checks(workspace(), run)
    if run.warning and not checks:
        st.warning(run.warning)
    lines = [f"{ICONS[check.level]} **{plain(check.topic)}.** {plain(check.text)}" for check in checks]
    st.markdown("  \n".join(lines))
    for remark in run.remarks:
        if remark.topic not in TOLD_BY_CHECKS:
            st.caption(plain(remark.text))


def show_other_protocols(run: Run) -> None:
    """Offer to run the same methods under the other protocols and, once that is done, chart them together."""
    family = run_files.protocol_family(workspace(), run)
    refusals_key = f"refused {run.id}"
    can_start = len(family) == 1 and may(Right.RESEARCH) and run.job.status == "done"
    if can_start and st.button("Try the same methods shuffled, grouped and on unseen sources"):
        st.session_state[refusals_key] = run_files.start_other_protocols(workspace(), run)
        st.rerun()
    for refusal in st.session_state.get(refusals_key, []):
        st.caption(plain(refusal))
    unfinished = [relative for relative in family if relative.job.active and relative.id != run.id]
    if unfinished:
        follow(unfinished[-1].job.id)
    elif len(family) > 1:
        by_title = {}
        for relative in reversed(family):
            protocol = f"{relative.spec.protocol}, which leaks" if relative.warning else relative.spec.protocol
            by_title[f"{protocol} (run {relative.id})"] = relative
        chart(charts.side_by_side(by_title), "Balanced accuracy under each protocol")


def show_overview(run: Run) -> None:
    grids = charts.grids(run)
    noise_chart = against_noise(run)
    columns = st.columns(2 if grids or noise_chart else 1)
    with columns[0]:
        chart(charts.ranking(run), "Balanced accuracy of each method")
    with columns[-1]:
        for features, grid in grids.items():
            chart(charts.heat_map(grid, features), "Balanced accuracy by reducer and classifier")
        if noise_chart:
            chart(noise_chart, "Balanced accuracy against the level of added noise")


def show_leaderboard(run: Run) -> str:
    """Show the table of scores, and return the method whose row was clicked, or else the best."""
    st.header("Leaderboard", anchor=False)
    board = run.leaderboard()
    titles = dict(SCORES)
    if run.measure == MEAN_OF_SOURCES:
        titles = {POOLED: "Pooled"} | titles
    else:
        titles[MEAN_OF_SOURCES] = "Mean of sources"  # only a run of the first release has it and is not ranked by it
    other_scores = [name for name in titles if name in board]
    shown = board.assign(
        method=board["method"].mask(board["baseline"], board["method"] + " (baseline)"),
        interval=[f"{low:.3f} to {high:.3f}" for low, high in board[["score_low", "score_high"]].to_numpy()],
        standing=standings(board),
    )
    column_config = {
        "method": st.column_config.TextColumn("Method"),
        "score": st.column_config.NumberColumn(run.measure_name.capitalize(), format="%.3f"),
        "interval": st.column_config.TextColumn("95% interval"),
        "standing": st.column_config.TextColumn("Against the best"),
    }
    for name in other_scores:
        column_config[name] = st.column_config.NumberColumn(titles[name], format="%.3f")
    if "cost" in board:
        column_config["cost"] = st.column_config.NumberColumn(titles["cost"], format="%.0f", help="Lower is better.")
    column_config["seconds"] = st.column_config.NumberColumn("Time (s)", format="%.1f")
    position = clickable_table(
        shown[list(column_config)],
        "method",
        board["method"].tolist(),
        key=f"leaderboard {run.id}",
        clears=("cell", "recording"),
        column_config=column_config,
        height="content",
    )
    meaning = f"for detecting {run.classes[1]}" if len(run.classes) == 2 else "averaged over the classes"
    st.caption(
        plain(
            f"Click a method to look into it. {run.results[0]['n']:,} {run.spec.task.unit}s were scored. Sensitivity, "
            f"specificity, AUC and F1 are {meaning}. “Not told apart” means that a paired test cannot tell it from "
            "the best. The baselines never hear the sound: a method that does not beat them has shown nothing. "
            f"{run.how_computed}"
        )
    )
    return board["method"].iloc[position]


def standings(board: pd.DataFrame) -> list[str]:
    """Say how each row stands against the first. A baseline can be better than the best method."""
    words = ["best"]
    for row in board.iloc[1:].itertuples():
        if row.as_good_as_best:
            words.append("not told apart")
        else:
            words.append("better" if row.score > board["score"].iloc[0] else "worse")
    return words
