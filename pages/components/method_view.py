"""One method of a run, from its confusion matrix down to the recording."""

import pandas as pd
import streamlit as st

from pages.components.address import clickable_chart, tabs
from pages.components.method_internals import show_inside
from pages.components.session import errors_shown, workspace
from pages.components.text import plain
from pages.components.widgets import chart, listen_in_run, pick_row
from pcgcore.reporting import charts
from pcgcore.workspace.runs.results import Run, get_details, get_predictions, recording_of_run
from pcgcore.workspace.runs.subgroups import FACTS, scores_by, without_dominant_patients


def show_method(run: Run, method: str) -> None:
    st.header(plain(method), anchor=False)
    predictions = get_predictions(workspace(), run.id, method=method)
    made = next((one for one in run.spec.methods if one.name == method), None)
    errors, curves, groups, inside = tabs(["Its predictions", "Curves and threshold", "By group", "Inside the method"])
    if errors.open:
        with errors, errors_shown():
            show_predictions(run, method, predictions)
    elif curves.open:
        with curves:
            show_curves(run, predictions)
    elif groups.open:
        with groups:
            show_groups(run, method)
    elif made:
        with inside, errors_shown():
            name = st.selectbox("Show the preparation of", predictions["recording"].unique())
            show_inside(
                run, made, get_details(workspace(), run.id, method), recording_of_run(workspace(), run.id, name)[0]
            )
    else:
        inside.caption("A baseline has no parts.")


def show_predictions(run: Run, method: str, predictions: pd.DataFrame) -> None:
    result = run.scores_of(method)
    # The cells of the confusion matrix, row by row, by how the address names them.
    cells = {f"{label} as {guess}": (label, guess) for label in run.classes for guess in run.classes}
    cell = cells.get(st.query_params.get("cell", ""))
    columns = st.columns(3 if len(result["by_source"]) > 1 else 2)
    with columns[0]:
        clickable_chart(
            charts.confusion(result["confusion"], run.classes, outlined=cell),
            "Confusion matrix",
            key="confusion",
            link_of=lambda point: {"cell": list(cells)[point["point_index"]], "recording": None},
        )
    with columns[1]:
        chart(charts.roc_curves(predictions, run.classes), "ROC curves")
    for column in columns[2:]:
        with column:
            chart(charts.by_source(result["by_source"]), "Balanced accuracy within each source")
    if len(run.classes) > 2:
        numbers = {
            name: st.column_config.NumberColumn(name.capitalize(), format="%.3f")
            for name in ("sensitivity", "precision")
        }
        st.dataframe(
            pd.DataFrame(result["by_class"]).T.rename_axis("Class"),
            column_config=numbers | {"n": "Tested"},
            width="content",
        )
    show_without_dominant_patients(predictions)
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
    shown = shown.assign(probability=shown[[f"p_{name}" for name in run.classes]].max(axis=1).round(3)).sort_values(
        "probability", ascending=False
    )
    titles = [
        name
        for name in ("recording", "start", "label", "predicted", "probability", "fold", "patient", "source")
        if name in shown
    ]
    words = shown["recording"] + " at " + shown["start"].round(2).astype(str) if "start" in shown else None
    row = pick_row(shown, titles, key="predictions", words=words, height=220)
    focus = (row["start"], row["end"]) if "start" in row else None
    listen_in_run(
        run.id, row["recording"], about=(f"labelled {row['label']}", f"predicted {row['predicted']}"), focus=focus
    )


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
        target = st.selectbox("Detect", run.classes, len(run.classes) - 1, width=200)
        threshold = st.slider("when its probability is at least", 0.0, 1.0, 0.5, 0.01)
    actual, flagged = predictions["label"] == target, predictions[f"p_{target}"] >= threshold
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
    figures = [
        draw(predictions, run.classes) for draw in (charts.roc_curves, charts.precision_recall, charts.calibration)
    ]
    figures[0].add_scatter(
        x=[flagged[~actual].mean()], y=[flagged[actual].mean()], mode="markers", marker_size=12, name="your threshold"
    )
    for column, figure in zip(st.columns(3), figures, strict=True):
        with column:
            chart(figure, figure.layout.title.text)


def show_groups(run: Run, method: str) -> None:
    tables = {fact: table for fact in FACTS if len(table := scores_by(workspace(), run, method, fact)) > 1}
    if not tables:
        st.info("The recordings had no differing source, age, sex, site or quality verdict when this was run.")
    columns = st.columns(3)
    for at, (fact, table) in enumerate(tables.items()):
        with columns[at % 3]:
            chart(charts.by_group(table, len(run.classes)), f"Balanced accuracy by {fact}")
    if any((table["classes"] < len(run.classes)).any() for table in tables.values()):
        st.caption("Grey bars lack a class, so they cannot be compared with the others. A group of one class has none.")
