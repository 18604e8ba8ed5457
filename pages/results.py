"""The list of runs, and each run from its leaderboard down to the recording."""

import pandas as pd
import streamlit as st

from pages import result_charts
from pages.inside import against_noise, show_inside
from pages.session import workspace
from pages.text import counted, moment, plain
from pages.widgets import chart, download, follow, listen, pick_row
from pcgcore.evaluation.protocols import PROTOCOLS
from pcgcore.workspace.runs import Run, get_details, get_predictions, get_run, list_runs, recording_of_run


def show_list() -> None:
    st.title("Results", anchor=False)
    runs = list_runs(workspace())
    if not runs:
        st.info("Nothing has been compared yet.")
        st.page_link("compare.py", label="Compare methods", icon=":material/science:")
    for run in runs:
        with st.container(border=True):
            label = f"**Run {run.id}** on {plain(run.title)}"
            st.page_link("results.py", label=label, icon=":material/leaderboard:", query_params={"run": str(run.id)})
            facts = [
                moment(run.created_at),
                counted(len(run.spec.methods), "method"),
                run.spec.protocol,
                run.job.status,
            ]
            if best := max(run.results, key=lambda result: result["balanced_accuracy"], default=None):
                facts.append(f"best balanced accuracy {best['balanced_accuracy']:.3f}, by {best['method']}")
            st.caption(plain(" · ".join(facts)))
            if run.warning:
                st.warning(run.warning)


def show_run(run: Run) -> None:
    st.page_link("results.py", label="All runs", icon=":material/arrow_back:", query_params={})
    st.title(plain(f"Run {run.id} on {run.title}"), anchor=False)
    protocol = f"Protocol {run.spec.protocol}: {PROTOCOLS[run.spec.protocol]}"
    st.caption(
        plain(f"{protocol}. Seed {run.spec.seed}. {moment(run.created_at)}. This page's address links to the run.")
    )
    if run.job.active:
        follow(run.job.id)
    elif run.job.status != "done":
        st.error(plain(run.job.message or "This run was cancelled. Any method that had finished is shown."))
    if run.warning:
        st.warning(run.warning)
    if run.notes:
        st.info("\n".join(f"- {plain(note)}" for note in run.notes))
    for method, error in run.failures.items():
        st.error(plain(f"{method} failed: {error}"))
    if run.results:
        show_leaderboard(run)
        show_method(run)
    with st.expander("Settings and versions"):
        st.json({"versions": run.versions, **run.spec.model_dump(mode="json")}, expanded=2)


def show_leaderboard(run: Run) -> None:
    board, grids = run.leaderboard(), result_charts.grids(run)
    columns = st.columns(2 if grids else 1)
    with columns[0]:
        chart(result_charts.ranking(board, len(run.classes)), "Balanced accuracy of each method")
    for features, grid in grids.items():
        with columns[1]:
            chart(result_charts.heat_map(grid, features), "Balanced accuracy by reducer and classifier")
    if noise := against_noise(run):
        with columns[-1]:
            chart(noise, "Balanced accuracy against the level of added noise")
    st.header("Leaderboard", anchor=False)
    board["interval"] = [
        f"{low:.3f} to {high:.3f}" for low, high in board[["interval_low", "interval_high"]].to_numpy()
    ]
    scores = {
        name: name.replace("_", " ").capitalize()
        for name in ("balanced_accuracy", "accuracy", "sensitivity", "specificity")
    }
    formats = {
        name: st.column_config.NumberColumn(title, format="%.3f") for name, title in (scores | {"auc": "AUC"}).items()
    }
    st.dataframe(
        board.assign(method=board["method"].mask(board["baseline"], board["method"] + " (baseline)")),
        hide_index=True,
        column_order=(
            "method",
            "balanced_accuracy",
            "interval",
            "accuracy",
            "sensitivity",
            "specificity",
            "auc",
            "seconds",
        ),
        column_config=formats
        | {
            "method": "Method",
            "interval": "95% interval",
            "seconds": st.column_config.NumberColumn("Time (s)", format="%.1f"),
        },
    )
    meaning = f"for detecting {run.classes[1]}" if len(run.classes) == 2 else "averaged over the classes"
    st.caption(
        plain(
            f"{run.results[0]['n']:,} {run.spec.task.unit}s were scored. Sensitivity, specificity and AUC are "
            f"{meaning}. "
            "The baselines never hear the sound: a method that does not beat them has shown nothing."
        )
    )
    with st.container(horizontal=True):
        download("Leaderboard as CSV", run.leaderboard, f"run-{run.id}-leaderboard.csv")
        download("Predictions as CSV", lambda: get_predictions(workspace(), run.id), f"run-{run.id}-predictions.csv")


def show_method(run: Run) -> None:
    st.header("One method", anchor=False)
    results = {result["method"]: result for result in (*run.results, *run.baselines)}
    method = st.selectbox("Method", run.leaderboard()["method"], key=f"method {run.id}", label_visibility="collapsed")
    result, predictions = results[method], get_predictions(workspace(), run.id, method=method)
    columns = st.columns(3 if len(result["by_source"]) > 1 else 2)
    with columns[0]:
        chart(result_charts.confusion(result["confusion"], run.classes), "Confusion matrix")
    with columns[1]:
        chart(result_charts.roc_curves(predictions, run.classes), "ROC curves")
    for column in columns[2:]:
        with column:
            chart(result_charts.by_source(result["by_source"]), "Balanced accuracy within each source")
    scores, inside = st.tabs(["Its predictions", "Inside the method"], on_change="rerun")
    made = next((one for one in run.spec.methods if one.name == method), None)
    if inside.open and made:
        with inside:
            name = st.selectbox("Show the preparation of", predictions["recording"].unique())
            show_inside(
                run, made, get_details(workspace(), run.id, method), recording_of_run(workspace(), run.id, name)[0]
            )
    elif inside.open:
        inside.caption("A baseline has no parts.")
    else:
        with scores:
            show_predictions(run, method, predictions)


def show_predictions(run: Run, method: str, predictions: pd.DataFrame) -> None:
    if st.toggle("Only its mistakes", value=True):
        predictions = predictions[predictions["label"] != predictions["predicted"]]
    if predictions.empty:
        st.success("It made no mistakes.")
        return
    predictions = predictions.assign(
        probability=predictions[[f"p_{name}" for name in run.classes]].max(axis=1).round(3)
    )
    shown = [
        name
        for name in ("recording", "start", "label", "predicted", "probability", "fold", "patient", "source")
        if name in predictions
    ]
    row = pick_row(
        predictions.sort_values("probability", ascending=False), shown, key=f"predictions {method}", height=220
    )
    recording, dataset = recording_of_run(workspace(), run.id, row["recording"])
    listen(
        recording,
        dataset,
        about=(f"labelled {row['label']}", f"predicted {row['predicted']}"),
        new_tab=True,
        focus=(row["start"], row["end"]) if "start" in row else None,
    )


if "run" not in st.query_params:
    show_list()
elif st.query_params["run"].isdecimal():
    show_run(get_run(workspace(), int(st.query_params["run"])))
else:
    st.error("This link does not name a run by its number.")
    show_list()
