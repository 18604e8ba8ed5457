"""A paper's table beside ours."""

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages.components.address import in_address
from pages.components.session import choose_dataset, errors_shown, workspace
from pages.components.text import moment, plain
from pages.components.widgets import chart, download, follow, heading
from pages.menu import link, may
from pcgcore.evaluation.papers import PAPERS
from pcgcore.evaluation.protocols import LEAK_WARNING
from pcgcore.methods.recipes import RECIPES
from pcgcore.reporting.style import COLOURS, GREY, chart_text, framed
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import dataset_jobs
from pcgcore.workspace.runs.reproductions import Reproduction, start_reproduction

COLUMNS = {
    "paper": "The paper",
    "paper_protocol": "Ours, the paper's protocol",
    "grouped": "Ours, known patients kept apart",
}


def dots(table: pd.DataFrame) -> go.Figure:
    scores, figure = table[~table["figure"].str.startswith("Rank")], go.Figure()
    looks = ((GREY, "diamond"), (COLOURS[1], "square"), (COLOURS[0], "circle"))
    for (column, title), (colour, symbol) in zip(COLUMNS.items(), looks, strict=True):
        marker = {"color": colour, "symbol": symbol, "size": 10}
        figure.add_scatter(
            x=scores[column], y=scores["figure"].map(chart_text), mode="markers", name=title, marker=marker
        )
    figure.update_yaxes(autorange="reversed", dtick=1).update_xaxes(range=(0, 102))
    return framed(
        figure, height=120 + 22 * len(scores), x="Per cent (accuracy, unless the row names another score)"
    ).update_layout(legend={"orientation": "h", "yanchor": "bottom", "y": 1})


def show(found: Reproduction) -> None:
    table = found.table()
    chart(dots(table), "The paper's figures beside ours")
    if found.recipe == "valve-ga":
        st.caption(
            "W is the 45 features, and WD their fusion by PCA, LDA and ULDA. Only setting 2 has printed figures."
        )
    st.warning(f"About the paper's protocol: {LEAK_WARNING}")
    st.info("\n".join(["**How the data differ**", *(f"- {plain(note)}" for note in found.notes)]))
    numbers = {column: st.column_config.NumberColumn(title, format="%.1f") for column, title in COLUMNS.items()}
    st.dataframe(
        table[["figure", *COLUMNS]],
        hide_index=True,
        column_config=numbers | {"figure": "Figure"},
        placeholder="",
        height="content",
    )
    if "mse_mean" in table:
        with st.expander("Accuracy and MSE over the repeats of the paper's protocol"):
            st.dataframe(table.filter(regex="^(figure|accuracy_|mse_)").dropna(), hide_index=True)
    with st.container(horizontal=True, vertical_alignment="center"):
        download("CSV", found.table, f"{found.recipe}.csv", dataset=dataset.name)
        for column in ("paper_protocol", "grouped"):
            for run in table[f"{column}_run"].dropna().unique():
                link(
                    "Results",
                    label=f"Run {run} ({column.replace('_', ' ')})",
                    query_params={"run": str(run)},
                )


dataset = choose_dataset()
heading("Reproduce", dataset)
jobs = dataset_jobs(workspace(), "reproduce", dataset.name)
suited = (
    [jobs[0].arguments["recipe"]]
    if jobs
    else [name for name, paper in PAPERS.items() if dataset.name in paper.datasets]
)
with st.container(horizontal=True, vertical_alignment="bottom"):
    recipe = st.selectbox(
        "Published method",
        list(PAPERS),
        format_func=lambda name: f"{name}: {RECIPES[name].credit}",
        **in_address("recipe", {name: name for name in [*suited, *PAPERS]}),
    )
    job = next((job for job in jobs if job.arguments["recipe"] == recipe), None)
    busy = bool(job and job.active)
    start = may(Right.RESEARCH) and st.button("Reproduce", type="primary", disabled=busy, icon=":material/play_arrow:")
st.caption(f"It suits {' and '.join(PAPERS[recipe].datasets)}, or data like them.")
if start:
    with errors_shown():
        start_reproduction(workspace(), recipe, dataset.name)
        st.rerun()
if job is None:
    how = " Reproduce puts the paper's figures beside ours, in a few minutes." * may(Right.RESEARCH)
    st.info(f"Nobody has reproduced it on this dataset yet.{how}")
elif job.active:
    follow(job.id)
elif job.status == "done":
    st.caption(f"Reproduced {moment(job.created_at)}.")
    show(Reproduction(**job.result))
else:
    st.error(plain(job.message or "It was cancelled."))
