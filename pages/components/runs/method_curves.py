"""A run's tab "Curves": would more patients help, and at which threshold?"""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from pages.components.address import in_address, set_link
from pages.components.session import errors_shown, workspace
from pages.components.text import plain
from pages.components.widgets import chart, follow
from pages.menu import may
from pcgcore.evaluation.baselines.baselines import BASELINES
from pcgcore.evaluation.scores.measures import SCALES
from pcgcore.reporting import charts, decision_curves
from pcgcore.reporting.record import ABOUT_PREVALENCE, USUAL_SPECIFICITY
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import Job, recent_jobs
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.questions import learning_curves, thresholds
from pcgcore.workspace.runs.results import bare_predictions
from pcgcore.workspace.runs.run import Run


def show_curves(run: Run, method: str) -> None:
    """Show the two questions that need the method trained again, and then the curves of its test predictions."""
    is_trained = method not in BASELINES and run.spec.kind.trains
    if is_trained and run.spec.method_named(method).is_from_elsewhere:
        reason = run.spec.method_named(method).why_not_trainable
        st.info(
            plain(f"{reason} A learning curve, or a threshold from the training sets, would need it trained again.")
        )
    elif is_trained:
        left, right = st.columns(2, gap="large")
        with left, errors_shown():
            show_learning_curve(run, method)
        if run.target.tells_healthy:
            with right, errors_shown():
                show_operating_point(run, method)
    if "roc" in run.target.charts:
        show_test_curves(run, bare_predictions(workspace(), run.id, method=method))
    show_decision_curves(run, method)


def show_decision_curves(run: Run, method: str) -> None:
    st.subheader("Would acting on it help?", anchor=False)
    curves = decision_curves.decision_curves(workspace(), run, method)
    for place, (disease, table) in enumerate(curves.tables.items()):
        if place % 2 == 0:
            columns = st.columns(2)
        with columns[place % 2]:
            chart(decision_curves.chart(disease, table), "Decision curve", key=f"decision {place}")
    st.caption(plain(curves.explanation))


def show_learning_curve(run: Run, method: str) -> None:
    st.subheader("Would more patients help?", anchor=False)
    curve = run.scores_of(method).get("learning_curve")
    if curve:
        st.markdown(plain(learning_curves.curve_in_words(curve, SCALES[run.balanced_measure])))
        chart(charts.learning_curve(curve, run.balanced_measure), "The score against the number of training patients")
    else:
        st.caption("The method is trained again on fewer patients, and scored on the same test sets.")
        offer_job(learning_curves.JOB, "Draw the learning curve", learning_curves.start_learning_curve, run, method)


def show_operating_point(run: Run, method: str) -> None:
    st.subheader("At which threshold?", anchor=False)
    if thresholds.why_no_threshold(run):
        st.info(plain(thresholds.why_no_threshold(run)))
        return
    if not thresholds.has_thresholds(workspace(), run.id, method):
        st.caption("The method is trained again in inner folds, so that no test patient has a say in the threshold.")
        offer_job(thresholds.JOB, "Pick thresholds in the training sets", thresholds.start_thresholds, run, method)
        return
    specificity = percentage_in_address("specificity") or USUAL_SPECIFICITY
    prevalence = percentage_in_address("prevalence")
    point = thresholds.operating_point(
        workspace(), run.id, specificity=specificity, prevalence=prevalence, method=method
    )
    with st.container(horizontal=True):
        ask_for_percentage("specificity", "Specificity wanted (%)", point.target)
        ask_for_percentage("prevalence", "Prevalence where it is used (%)", point.prevalence)
    with st.container(horizontal=True):
        st.metric("Sensitivity", f"{point.sensitivity:.1%}", border=True)
        st.metric(
            "PPV", "none" if point.ppv is None else f"{point.ppv:.1%}", help="Positive predictive value", border=True
        )
        st.metric(
            "NPV", "none" if point.npv is None else f"{point.npv:.1%}", help="Negative predictive value", border=True
        )
    st.markdown(plain(point.summary))
    st.caption(ABOUT_PREVALENCE)


def percentage_in_address(name: str) -> float | None:
    """Return as a share the percentage that the address has under this name, if any."""
    try:
        percentage = float(st.query_params.get(name, ""))
    except ValueError:
        return None
    return percentage / 100 if 0.01 <= percentage <= 99.99 else None


def ask_for_percentage(name: str, label: str, share: float) -> None:
    """Show a share in a field that writes to the address."""
    key = f"address {name}"
    st.session_state[key] = min(max(round(100 * share, 2), 0.01), 99.99)

    def write() -> None:
        set_link(**{name: f"{st.session_state[key]:g}"})

    st.number_input(label, 0.01, 99.99, step=1.0, format="%g", key=key, on_change=write)


def offer_job(kind: str, label: str, start: Callable[[Workspace, Run, list[str]], Job], run: Run, method: str) -> None:
    """Follow this method's job of a kind, or else offer to start one."""
    jobs = recent_jobs(workspace(), kind, limit=100)
    job = next((job for job in jobs if job.arguments["run"] == run.id and method in job.arguments["methods"]), None)
    if job and job.active:
        follow(job.id)
        return
    if job and job.status == "done" and not st.session_state.get(f"redrawn after {job.id}"):
        st.session_state[f"redrawn after {job.id}"] = True
        st.rerun()  # it ended after this page had looked for its result
    if job and job.status == "failed":
        st.error(plain(job.message))
    if reason := run.spec.method_named(method).why_not_trainable:
        st.info(plain(reason))
    elif not may(Right.RESEARCH):
        st.info("A researcher can start this.")
    elif st.button(label):
        start(workspace(), run, [method])
        st.rerun()


def show_test_curves(run: Run, predictions: pd.DataFrame) -> None:
    st.subheader("The test predictions at any threshold", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        targets = {name: name for name in reversed(run.classes)}
        target = st.selectbox("Detect", run.classes, width=200, **in_address("detect", targets))
        levels = {"0.5": 0.5} | {str(percent / 100): percent / 100 for percent in range(101)}
        threshold = st.select_slider(
            "when its probability is at least", sorted(levels.values()), **in_address("threshold", levels)
        )
    actual = run.target.members(run.target.from_table(predictions)[0])[target]
    flagged = predictions[f"p_{target}"].to_numpy() >= threshold
    is_a_disease = not run.target.tells_healthy or run.healthy not in ("", target)
    shares = {
        "Sensitivity" if is_a_disease else plain(f"{target} found"): flagged[actual],
        "Specificity" if is_a_disease else "Others passed": ~flagged[~actual],
        "Precision": actual[flagged],
        "Share flagged": flagged,
    }
    with st.container(horizontal=True):
        for name, values in shares.items():
            st.metric(name, f"{values.mean():.1%}" if len(values) else "none", border=True)
    st.caption("A threshold chosen here is fitted to the test predictions, so expect a little less of it on new data.")
    roc = charts.roc_curves(predictions, run.target)
    if actual.any() and not actual.all():
        x, y = flagged[~actual].mean(), flagged[actual].mean()
        roc.add_scatter(x=[x], y=[y], mode="markers", marker_size=12, name="your threshold")
    figures = [roc, charts.precision_recall(predictions, run.target), charts.calibration(predictions, run.target)]
    for column, figure in zip(st.columns(3), figures, strict=True):
        with column:
            chart(figure, figure.layout.title.text)
