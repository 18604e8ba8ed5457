"""What can be done with a run: download its tables, comment on it, fill a queue from it, or save a model."""

from functools import partial
from pathlib import Path

import streamlit as st

from pages.components.address import tabs
from pages.components.session import errors_shown, workspace
from pages.components.text import counted, moment, plain
from pages.components.widgets import download, follow, offer
from pages.menu import link, may
from pcgcore.evaluation.baselines import BASELINES
from pcgcore.reporting.report import methods_paragraph, report_html
from pcgcore.reporting.tables import latex_table
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import recent_jobs
from pcgcore.workspace.models.training import UNCERTAIN, start_training
from pcgcore.workspace.runs import review, run_files
from pcgcore.workspace.runs.results import get_predictions, paired_tests_of
from pcgcore.workspace.runs.run import Run


def show_actions(run: Run, method: str) -> None:
    """Show the tabs at the foot of a run's page. `method` is the row that is chosen in the leaderboard."""
    st.header("Take it further", anchor=False)
    titles = ["Report and tables", "Name and comments", "Settings and versions"]
    if may(Right.RESEARCH):
        titles.append("Queues and model")
    tab = dict(zip(titles, tabs(titles, "action"), strict=True))
    with tab["Report and tables"]:
        show_downloads(run)
    with tab["Name and comments"], errors_shown():
        show_comments(run)
    with tab["Settings and versions"]:
        st.json({"versions": run.versions} | run.spec.model_dump(mode="json"), expanded=1)
    if may(Right.RESEARCH):
        if run.best and method in BASELINES:  # a baseline cannot be trained
            method = run.best["method"]
        with tab["Queues and model"], errors_shown():
            offer_queues_and_model(run, method)
            show_training(run)


def show_downloads(run: Run) -> None:
    signed_in = workspace()  # a download is made later, outside this page's script
    stem = f"run-{run.id}"

    def run_file() -> str:
        return run_files.run_file(signed_in, run.id).model_dump_json()

    with st.container(horizontal=True):
        offer("HTML report", partial(report_html, signed_in, run), f"{stem}-report.html", dataset=run.dataset)
        offer("LaTeX table", partial(latex_table, run), f"{stem}-leaderboard.tex", dataset=run.dataset)
        offer("Run file", run_file, f"{stem}-run.json", dataset=run.dataset)
        download("Leaderboard as CSV", run.leaderboard, f"{stem}-leaderboard.csv", dataset=run.dataset)
        predictions = partial(get_predictions, signed_in, run.id)
        download("Predictions as CSV", predictions, f"{stem}-predictions.csv", dataset=run.dataset)
        tests = partial(paired_tests_of, signed_in, run.id)
        download("Paired tests as CSV", tests, f"{stem}-tests.csv", dataset=run.dataset)
    st.caption(plain(methods_paragraph(run)))


def show_comments(run: Run) -> None:
    for earlier in review.get_comments(workspace(), run.id):
        st.caption(plain(f"{earlier.author}, {moment(earlier.created_at)}"))
        st.text(earlier.text)
    with st.form(f"review {run.id} {run.name} {run.tags}", clear_on_submit=True):
        with st.container(horizontal=True):
            name = st.text_input("Name", run.name, disabled=not may(Right.RESEARCH))
            tags = st.multiselect("Tags", run.tags, run.tags, accept_new_options=True, disabled=not may(Right.RESEARCH))
        comment = st.text_area("Add a comment")
        if st.form_submit_button("Save"):
            review.describe_run(workspace(), run.id, name=name, tags=tags, comment=comment)
            st.rerun()


def offer_queues_and_model(run: Run, method: str) -> None:
    about_errors = "Recordings whose label the best methods confidently contradict."
    about_model = "It is trained as in this run: on all its recordings or, after a holdout, on the training set."
    with st.container(horizontal=True):
        if st.button("Queue suspected label errors", help=about_errors):
            name, count = review.queue_suspected_errors(workspace(), run)
            if count:
                st.toast(f"{counted(count, 'recording')} in “{name}” on the Label page.")
            else:
                st.toast("The methods confidently contradict no label.")
        if st.button("Queue unlabelled recordings by uncertainty"):
            start_training(workspace(), run, method, queue=True)
        if st.button(f"Save {plain(method)} as a model", disabled=bool(run.warning), help=about_model):
            start_training(workspace(), run, method)


def show_training(run: Run) -> None:
    """Show the progress or the result of the run's latest training job."""
    jobs = [job for job in recent_jobs(workspace(), "train") if job.arguments["run"] == run.id]
    if not jobs:
        return
    job = jobs[0]
    if job.active:
        follow(job.id)
    elif job.status == "failed":
        st.error(plain(job.message))
    elif "model" in job.result:
        link(
            "Predict",
            label="The model is saved. Apply it to a recording",
            icon=":material/arrow_forward:",
            query_params={"model": Path(job.result["model"]).stem},
        )
    elif job.status == "done":
        st.success(f"{counted(job.result['queued'], 'recording')} in “{UNCERTAIN}” on the Label page.")
