"""One run: whether to believe it, its leaderboard, and what can be done with it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import streamlit as st

from pages.components.address import clickable_table, tabs
from pages.components.method_internals import against_noise
from pages.components.method_view import show_method
from pages.components.session import errors_shown, workspace
from pages.components.text import counted, moment, plain
from pages.components.widgets import chart, download, follow, offer, offer_to_resume
from pages.menu import link, may, open_page
from pcgcore.evaluation.measures import MEAN_OF_SOURCES, POOLED
from pcgcore.evaluation.protocols import PROTOCOLS
from pcgcore.reporting import charts
from pcgcore.reporting.report import methods_paragraph, report_html
from pcgcore.reporting.tables import latex_table
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import recent_jobs
from pcgcore.workspace.models.training import UNCERTAIN, start_training
from pcgcore.workspace.runs import review as reviewing
from pcgcore.workspace.runs import run_files
from pcgcore.workspace.runs.results import Run, get_predictions, paired_tests_of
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
    "weighted_accuracy": "Weighted (5, 3, 1)",
}


def show_run(run: Run) -> None:
    link("Results", label="All runs", icon=":material/arrow_back:", query_params={})
    st.title(plain(run.heading), anchor=False)
    protocol = f"Protocol {run.spec.protocol}: {PROTOCOLS[run.spec.protocol]}"
    st.caption(
        plain(
            " · ".join(
                [
                    *run.tags,
                    f"{protocol}. Seed {run.spec.seed}. {moment(run.created_at)}. This page's address links to "
                    f"the run.",
                ]
            )
        )
    )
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
    show_trust(run)
    if run.results:
        method = show_leaderboard(run)
        show_method(run, method)
        show_actions(run, method)


def offer_to_run_again(run: Run) -> None:
    changes = reviewing.changes_since(workspace(), run)
    if not changes and run.counts_training:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        if changes:
            st.warning(plain(" ".join(["The data have changed since this run.", *changes])))
        if may(Right.RESEARCH) and st.button("Run it again"):
            open_page("Results", run=str(reviewing.start_again(workspace(), run).id))


def show_headline(run: Run) -> None:
    if not run.best:
        return
    sentence = f"The best method is {run.best['method']}, with a {run.measure_name} of {run.estimate(run.best)}."
    rival = max(run.baselines, key=lambda one: one[run.measure])
    context = f"Without the sound, {rival['method']} has {rival[run.measure]:.2f}."
    if run.measure == MEAN_OF_SOURCES:
        context += (
            " The mean of sources averages the balanced accuracy within each source, so telling the sources apart "
            f"earns nothing. Pooled over them, the best method scores {run.best[POOLED]:.2f}."
        )
    st.markdown(f"**{plain(sentence)}** {plain(context)}")


def show_trust(run: Run) -> None:
    with st.container(border=True):
        st.markdown("**Can the scores be believed?**")
        if not (checks := trust_checks(workspace(), run)) and run.warning:
            st.warning(run.warning)
        st.markdown(
            "  \n".join(f"{ICONS[check.level]} **{plain(check.topic)}.** {plain(check.text)}" for check in checks)
        )
        for note in (
            note
            for note in run.notes
            if not note.startswith("No patient ID") and all(note not in check.text for check in checks)
        ):
            st.caption(plain(note))
        family = run_files.protocol_family(workspace(), run)
        if (
            len(family) == 1
            and may(Right.RESEARCH)
            and run.job.status == "done"
            and st.button("Try the same methods shuffled, grouped and on unseen sources")
        ):
            st.session_state[f"refused {run.id}"] = run_files.start_other_protocols(workspace(), run)
            st.rerun()
        for refusal in st.session_state.get(f"refused {run.id}", []):
            st.caption(plain(refusal))
        if waiting := [one for one in family if one.job.active and one.id != run.id]:
            follow(waiting[-1].job.id)
        elif len(family) > 1:
            names = {
                f"{one.spec.protocol}{', which leaks' * bool(one.warning)} (run {one.id})": one
                for one in reversed(family)
            }
            chart(charts.side_by_side(names), "Balanced accuracy under each protocol")


def show_leaderboard(run: Run) -> str:
    """Return the method whose row is clicked, or else the best."""
    board, grids, noise = run.leaderboard(), charts.grids(run), against_noise(run)
    columns = st.columns(2 if grids or noise else 1)
    with columns[0]:
        chart(charts.ranking(run), "Balanced accuracy of each method")
    with columns[-1]:
        for features, grid in grids.items():
            chart(charts.heat_map(grid, features), "Balanced accuracy by reducer and classifier")
        if noise:
            chart(noise, "Balanced accuracy against the level of added noise")
    st.header("Leaderboard", anchor=False)
    titles = {"score": run.measure_name.capitalize()} | SCORES
    if run.measure == MEAN_OF_SOURCES:
        titles = {"score": titles["score"], POOLED: "Pooled"} | SCORES
    elif MEAN_OF_SOURCES in board:  # a run of the first release
        titles[MEAN_OF_SOURCES] = "Mean of sources"
    shown = board.assign(
        method=board["method"].mask(board["baseline"], board["method"] + " (baseline)"),
        interval=[f"{low:.3f} to {high:.3f}" for low, high in board[["score_low", "score_high"]].to_numpy()],
        standing=standings(board),
    )
    others = [name for name in titles if name in board and name != "score"]
    numbers = {name: st.column_config.NumberColumn(title, format="%.3f") for name, title in titles.items()}
    position = clickable_table(
        shown[["method", "score", "interval", "standing", *others, "seconds"]],
        "method",
        board["method"].tolist(),
        key=f"leaderboard {run.id}",
        clears=("cell", "recording"),
        column_config=numbers
        | {
            "method": "Method",
            "interval": "95% interval",
            "standing": "Against the best",
            "seconds": st.column_config.NumberColumn("Time (s)", format="%.1f"),
        },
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


def show_actions(run: Run, method: str) -> None:
    st.header("Take it further", anchor=False)
    titles = ["Report and tables", "Name and comments", "Settings and versions"]
    if may(Right.RESEARCH):
        titles.append("Queues and model")
    export, review, settings, *use = tabs(titles, "action")
    own, stem = workspace(), f"run-{run.id}"
    with export:
        with st.container(horizontal=True):
            files = {
                "HTML report": (partial(report_html, own, run), "report.html"),
                "LaTeX table": (partial(latex_table, run), "leaderboard.tex"),
            }
            files["Run file"] = (partial(lambda: run_files.run_file(own, run.id).model_dump_json()), "run.json")
            for label, (make, name) in files.items():
                offer(label, make, f"{stem}-{name}", dataset=run.dataset)
            tables: dict[str, Callable[[], pd.DataFrame]] = {
                "Leaderboard": run.leaderboard,
                "Predictions": partial(get_predictions, own, run.id),
                "Paired tests": partial(paired_tests_of, own, run.id),
            }
            for label, table in tables.items():
                download(f"{label} as CSV", table, f"{stem}-{label.split()[-1].lower()}.csv", dataset=run.dataset)
        st.caption(plain(methods_paragraph(run)))
    with review, errors_shown():
        show_review(run)
    trainable = method if any(one["method"] == method for one in run.results) else run.leaderboard()["method"].iloc[0]
    for tab in use:
        with tab, errors_shown():
            show_uses(run, trainable)
    settings.json({"versions": run.versions, **run.spec.model_dump(mode="json")}, expanded=1)


def show_review(run: Run) -> None:
    for one in reviewing.get_comments(workspace(), run.id):
        st.caption(plain(f"{one.author}, {moment(one.created_at)}"))
        st.text(one.text)
    with st.form(f"review {run.id} {run.name} {run.tags}", clear_on_submit=True):
        with st.container(horizontal=True):
            name = st.text_input("Name", run.name, disabled=not may(Right.RESEARCH))
            tags = st.multiselect("Tags", run.tags, run.tags, accept_new_options=True, disabled=not may(Right.RESEARCH))
        comment = st.text_area("Add a comment")
        if st.form_submit_button("Save"):
            reviewing.describe_run(workspace(), run.id, name=name, tags=tags, comment=comment)
            st.rerun()


def show_uses(run: Run, method: str) -> None:
    with st.container(horizontal=True):
        if st.button(
            "Queue suspected label errors", help="Recordings whose label the best methods confidently contradict."
        ):
            name, count = reviewing.queue_suspected_errors(workspace(), run)
            st.toast(
                f"{counted(count, 'recording')} in “{name}” on the Label page."
                if count
                else "The methods confidently contradict no label."
            )
        if st.button("Queue unlabelled recordings by uncertainty"):
            start_training(workspace(), run, method, queue=True)
        if st.button(
            f"Save {plain(method)} as a model",
            disabled=bool(run.warning),
            help="It is trained as in this run: on all its recordings or, after a holdout, on the training set.",
        ):
            start_training(workspace(), run, method)
    if job := next((job for job in recent_jobs(workspace(), "train") if job.arguments["run"] == run.id), None):
        if job.active:
            follow(job.id)
        elif job.status == "failed":
            st.error(plain(job.message))
        elif "model" in job.result:
            label, where = "The model is saved. Apply it to a recording", {"model": Path(job.result["model"]).stem}
            link("Predict", label=label, icon=":material/arrow_forward:", query_params=where)
        elif job.status == "done":
            st.success(f"{counted(job.result['queued'], 'recording')} in “{UNCERTAIN}” on the Label page.")
