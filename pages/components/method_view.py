"""One method of a run, from its confusion matrix down to the recording."""

import pandas as pd
import streamlit as st

from pages.components.address import clickable_chart, in_address, tabs
from pages.components.method_internals import show_inside
from pages.components.session import errors_shown, workspace
from pages.components.text import plain
from pages.components.widgets import chart, listen_in_run, pick_row
from pcgcore.evaluation.baselines import BASELINES
from pcgcore.reporting import charts
from pcgcore.workspace.runs.results import get_details, get_predictions, recording_of_run
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.subgroups import FACTS, scores_by, without_dominant_patients

PREDICTION_COLUMNS = ("recording", "start", "label", "predicted", "probability", "fold", "patient", "source")


def show_method(run: Run, method: str) -> None:
    """Show the tabs about one method or baseline."""
    st.header(plain(method), anchor=False)
    predictions = get_predictions(workspace(), run.id, method=method)
    errors, curves, groups, inside = tabs(["Its predictions", "Curves and threshold", "By group", "Inside the method"])
    if errors.open:
        with errors, errors_shown():
            cell = show_scores(run, method, predictions)
            show_predictions(run, predictions, cell)
    elif curves.open:
        with curves:
            show_curves(run, predictions)
    elif groups.open:
        with groups:
            show_groups(run, method)
    elif method in BASELINES:
        inside.caption("A baseline has no parts.")
    else:
        with inside, errors_shown():
            name = st.selectbox("Show the preparation of", predictions["recording"].unique())
            recording, _ = recording_of_run(workspace(), run.id, name)
            show_inside(run, run.spec.method_named(method), get_details(workspace(), run.id, method), recording)


def show_scores(run: Run, method: str, predictions: pd.DataFrame) -> tuple[str, str] | None:
    """Show the confusion matrix and its neighbours. Return the clicked cell's true and predicted class, if any."""
    scores = run.scores_of(method)
    # The cells of the confusion matrix, row by row, by how the address names them.
    cells = {f"{label} as {guess}": (label, guess) for label in run.classes for guess in run.classes}
    cell = cells.get(st.query_params.get("cell", ""))
    has_sources = len(scores["by_source"]) > 1
    columns = st.columns(3 if has_sources else 2)
    with columns[0]:
        clickable_chart(
            charts.confusion(scores["confusion"], run.classes, outlined=cell),
            "Confusion matrix",
            key="confusion",
            link_of=lambda point: {"cell": list(cells)[point["point_index"]], "recording": None},
        )
    with columns[1]:
        chart(charts.roc_curves(predictions, run.classes), "ROC curves")
    if has_sources:
        with columns[2]:
            chart(charts.by_source(scores["by_source"]), "Balanced accuracy within each source")
    if len(run.classes) > 2:
        st.dataframe(
            pd.DataFrame.from_dict(scores["by_class"], orient="index").rename_axis("Class"),
            column_config={
                "n": "Tested",
                "sensitivity": st.column_config.NumberColumn("Sensitivity", format="%.3f"),
                "precision": st.column_config.NumberColumn("Precision", format="%.3f"),
            },
            width="content",
        )
    show_without_dominant_patients(predictions)
    return cell


def show_predictions(run: Run, predictions: pd.DataFrame, cell: tuple[str, str] | None) -> None:
    """List one cell's predictions, or else the mistakes, and play the one that is clicked."""
    if cell is None:
        st.caption(
            "These are its mistakes, the most confident first. Click a cell of the confusion matrix to list that cell."
        )
        shown = predictions[predictions["label"] != predictions["predicted"]]
    else:
        label, guess = cell
        st.caption(plain(f"Labelled {label}, and predicted {guess}."))
        shown = predictions[(predictions["label"] == label) & (predictions["predicted"] == guess)]
    if shown.empty:
        st.info("There are none.")
        return
    probability = shown[[f"p_{name}" for name in run.classes]].max(axis=1).round(3)
    shown = shown.assign(probability=probability).sort_values("probability", ascending=False)
    by_piece = run.spec.task.by_piece
    words = shown["recording"] + " at " + shown["start"].round(2).astype(str) if by_piece else None
    row = pick_row(
        shown, [name for name in PREDICTION_COLUMNS if name in shown], key="predictions", words=words, height=220
    )
    about = (f"labelled {row['label']}", f"predicted {row['predicted']}")
    listen_in_run(run.id, row["recording"], about=about, focus=(row["start"], row["end"]) if by_piece else None)


def show_without_dominant_patients(predictions: pd.DataFrame) -> None:
    for row in without_dominant_patients(predictions).itertuples():
        st.caption(
            plain(
                f"Without patient {row.patient}, who holds {row.share:.0%} of class {row.label}: its sensitivity is "
                f"{row.sensitivity:.3f} and its precision {row.precision:.3f}, and the balanced accuracy is "
                f"{row.balanced_accuracy:.3f}."
            )
        )


def show_curves(run: Run, predictions: pd.DataFrame) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        targets = {name: name for name in reversed(run.classes)}
        target = st.selectbox("Detect", run.classes, width=200, **in_address("detect", targets))
        thresholds = {"0.5": 0.5} | {str(percent / 100): percent / 100 for percent in range(101)}
        threshold = st.select_slider(
            "when its probability is at least", sorted(thresholds.values()), **in_address("threshold", thresholds)
        )
    actual = predictions["label"] == target
    flagged = predictions[f"p_{target}"] >= threshold
    shares = {
        "Sensitivity": flagged[actual],
        "Specificity": ~flagged[~actual],
        "Precision": actual[flagged],
        "Share flagged": flagged,
    }
    with st.container(horizontal=True):
        for name, values in shares.items():
            st.metric(name, f"{values.mean():.1%}" if len(values) else "none", border=True)
    st.caption("A threshold chosen here is fitted to the test predictions, so expect a little less of it on new data.")
    roc = charts.roc_curves(predictions, run.classes)
    roc.add_scatter(
        x=[flagged[~actual].mean()], y=[flagged[actual].mean()], mode="markers", marker_size=12, name="your threshold"
    )
    figures = [roc, charts.precision_recall(predictions, run.classes), charts.calibration(predictions, run.classes)]
    for column, figure in zip(st.columns(3), figures, strict=True):
        with column:
            chart(figure, figure.layout.title.text)


def show_groups(run: Run, method: str) -> None:
    every_table = {fact: scores_by(workspace(), run, method, fact) for fact in FACTS}
    tables = {fact: table for fact, table in every_table.items() if len(table) > 1}
    if not tables:
        st.info("The recordings had no differing source, age, sex, site or quality verdict when this was run.")
    columns = st.columns(3)
    for place, (fact, table) in enumerate(tables.items()):
        with columns[place % 3]:
            chart(charts.by_group(table, len(run.classes)), f"Balanced accuracy by {fact}")
    if any((table["classes"] < len(run.classes)).any() for table in tables.values()):
        st.caption("Grey bars lack a class, so they cannot be compared with the others. A group of one class has none.")
