"""One run. Its first screen gives the conclusion, the cautions and the actions."""

from contextlib import suppress

import streamlit as st

from pages.components.address import in_address, tabs
from pages.components.healthy_class import healthy_setting
from pages.components.runs.label_next import link_to_label_next
from pages.components.runs.method_curves import show_curves
from pages.components.runs.method_internals import against_noise
from pages.components.runs.method_view import show_insides
from pages.components.runs.mistakes import show_errors
from pages.components.runs.run_actions import (
    offer_new_folds,
    show_actions,
    show_comments,
    show_training,
    why_not_again,
    without_whom,
)
from pages.components.runs.run_answers import show_answers, show_two_methods
from pages.components.runs.run_tables import show_changes, show_leaderboard, show_set_up
from pages.components.runs.subgroup_view import show_subgroups
from pages.components.session import errors_shown, workspace
from pages.components.text import counted, moment, plain
from pages.components.widgets import chart, clickable_chart, follow, offer_to_resume, show_checks, show_progress
from pages.menu import link, may
from pcgcore.errors import WorkspaceError
from pcgcore.evaluation.baselines.baselines import BASELINES
from pcgcore.evaluation.scores.measures import MEAN_OF_SOURCES, MEASURE_NAMES
from pcgcore.formats.text import capitalised
from pcgcore.methods.titles import parts_in_words, title_of
from pcgcore.reporting import charts
from pcgcore.reporting.differences import better_side
from pcgcore.reporting.record import RunRecord, run_record
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.datasets.lookup import get_dataset, list_recordings
from pcgcore.workspace.runs.notes import Topic
from pcgcore.workspace.runs.results import get_run
from pcgcore.workspace.runs.review import review
from pcgcore.workspace.runs.review.trust import NO_HEALTHY
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.starting import run_files

MOST_CHARTED = 10
ABOUT_SOURCES = (
    "The mean of sources averages the balanced accuracy within each source, so telling the sources apart earns "
    "nothing. The other scores are pooled over the sources."
)
TOLD_BY_CHECKS = (
    Topic.UNKNOWN_PATIENTS,
    Topic.SCREENING,
    Topic.TEST_SET_SCREENING,
    Topic.DETECTOR_HELD_OUT,
    Topic.DETECTOR_LEAK,
    Topic.TRAINING_APART,
    Topic.TRAINING_LEAK,
    Topic.TRAINING_UNCHECKED,
)


def show_run(run: Run) -> None:
    """Show a run's whole page."""
    if st.query_params.get("rank") in run.measures and run.verdict:
        run = get_run(workspace(), run.id, rank_by=st.query_params["rank"])
    with (top := st.container(horizontal=True, vertical_alignment="center")):
        link("Results", label="Results", icon=":material/arrow_back:", query_params={})
        kept = [] if run.spec.folds_from is None else [f"folds of run {run.spec.folds_from}"]
        facts = [*run.tags, run.spec.protocol, *kept, f"seed {run.spec.seed}", moment(run.created_at)]
        st.caption(plain(" · ".join(facts)))
    st.title(plain(run.heading), anchor=False)
    if run.job.active:
        if run.warning:
            st.warning(run.warning)
        follow_run(run.id)
        return

    if run.job.status != "done":
        st.error(plain(run.job.message or "This run was cancelled. Any method that had finished is shown."))
        offer_to_resume(run.job)
    for method, error in run.failures.items():
        st.error(plain(f"{method} failed: {error}"))
    training = st.container()
    show_answers(run)  # first, since all that follows reads every prediction
    if run.results:
        with top:
            show_actions(run, chosen_method(run))
    with training:  # after the actions, one of which starts it
        show_training(run)
    record = run_record(workspace(), run, labelling=False, search=False)
    show_cautions(record)
    if run.results:
        show_overview(run)
        if run.spec.kind.trains:
            show_other_protocols(run)
        show_tabs(record)


@st.fragment(run_every=1.5)
def follow_run(number: int) -> None:
    """Show how far the run has come, and each method's score as it arrives."""
    run = get_run(workspace(), number)
    if not run.job.active:
        st.rerun()
    finished = len(run.results) + len(run.failures)
    show_progress(run.job, f"{finished:,} of {counted(len(run.spec.methods), 'method')} finished")
    if run.baselines:
        chart(charts.ranking(run), "The scores so far", key="scores so far")


def chosen_method(run: Run) -> str:
    """Return the method or baseline that the address names, or else the best."""
    names = run.leaderboard()["method"].tolist()
    return st.query_params["method"] if st.query_params.get("method") in names else names[0]


def show_cautions(record: RunRecord) -> None:
    run, checks = record.run, record.checks
    if run.warning and not checks:
        st.warning(run.warning)
    show_checks(checks, [remark.text for remark in run.remarks if remark.topic not in TOLD_BY_CHECKS])
    show_changes([*record.changed_fold, *record.changes], "Which recordings changed")
    if may(Right.RESEARCH) and any(check.topic == NO_HEALTHY for check in checks):
        ask_for_healthy(run)


def ask_for_healthy(run: Run) -> None:
    """Offer the dataset's setting, if the dataset is still there and the run's classes came from its labels."""
    if run.spec.task.label_field == "label":
        with suppress(WorkspaceError):
            dataset = get_dataset(workspace(), review.present_task(workspace(), run).dataset)
            healthy_setting(dataset, set(list_recordings(workspace(), dataset.name)["label"]))


def show_overview(run: Run) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.header("Leaderboard", anchor=False, width="content")
        measures: dict[str, str] = {measure: measure for measure in (run.measure, *run.measures)}
        st.selectbox(
            "Rank by",
            run.measures,
            format_func=lambda measure: capitalised(MEASURE_NAMES[measure]),
            width=220,
            help=ABOUT_SOURCES if run.balanced_measure == MEAN_OF_SOURCES else None,
            **in_address("rank", measures),
        )
    grids = charts.grids(run)
    noise_chart = against_noise(run)
    columns = st.columns(2 if grids or noise_chart else 1)
    with columns[0]:
        charted = charts.top_of(run, MOST_CHARTED)["method"].tolist()
        clickable_chart(
            charts.ranking(run, MOST_CHARTED),
            f"{capitalised(run.measure_name)} of each method",
            key="ranking",
            link_of=lambda point: {"method": charted[point["point_index"]], "cell": None, "recording": None},
        )
        rest = f" The other {len(run.results) - MOST_CHARTED:,} are under “All scores”."
        st.caption(
            f"{charts.RANKING_KEY} Click one to look into it." + (rest if len(run.results) > MOST_CHARTED else "")
        )
    with columns[-1]:
        for features, grid in grids.items():
            heat_map = charts.heat_map(run, grid, title_of("features", features))
            chart(heat_map, f"{capitalised(run.measure_name)} by reducer and classifier")
        if grids and run.verdict and run.verdict.effects:
            side = better_side(run.scale)
            st.caption(f"Under each part's name is its effect: how far its mean lies {side} that of the whole grid.")
        if noise_chart:
            chart(noise_chart, "The score against the level of added noise")


def show_other_protocols(run: Run) -> None:
    """Offer to run the same methods under the other protocols and, once that is done, chart them together."""
    family = run_files.protocol_family(workspace(), run)
    refusals_key = f"refused {run.id}"
    can_start = len(family) == 1 and may(Right.RESEARCH) and run.job.status == "done"
    with st.container(horizontal=True):
        starts = can_start and st.button(
            "Try the same methods shuffled, grouped and on unseen sources",
            disabled=bool(why_not_again(run)),
            help=plain(why_not_again(run) or without_whom(run)) or None,
        )
        offer_new_folds(run)
    if len(family) > 1 and without_whom(run):
        st.caption(plain(without_whom(run)))
    if starts:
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
        chart(charts.side_by_side(by_title), f"{charts.axis_title(run.target.main)} under each protocol")


def show_tabs(record: RunRecord) -> None:
    """Offer the methods, and show the open tab. Only that one is computed."""
    run = record.run
    names = {name: name for name in run.leaderboard()["method"]}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        method = st.selectbox(
            "Method",
            names,
            format_func=run.titles.__getitem__,
            width=360,
            **in_address("method", names, clears=("cell", "recording")),
        )
        parts = "A baseline, which never hears the sound"
        if method not in BASELINES and run.spec.method_named(method).is_from_elsewhere:
            parts = run.titles[method]
        elif method not in BASELINES:
            parts = f"{method} ({parts_in_words(run.spec.method_named(method))})"
        st.caption(plain(f"{parts}: {run.estimate(run.scores_of(method))}"))

    views = {
        "Errors": show_errors,
        "Two methods": show_two_methods,
        "Subgroups": show_subgroups,
        "Curves": show_curves,
        "Inside the method": show_insides,
        "All scores": lambda run, _: show_leaderboard(run),
        "Set-up": lambda run, _: show_set_up(record),
        "Comments": lambda run, _: show_comments(run),
    }
    if not run.spec.kind.trains:
        del views["Inside the method"]
    for tab, show in zip(tabs(list(views)), views.values(), strict=True):
        if tab.open:
            with tab, errors_shown():
                show(run, method)
                if show is show_errors and may(Right.RESEARCH):
                    link_to_label_next(run)
