"""Pictures of a team's progress and agreement."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pcgcore.reporting.charts import confusion
from pcgcore.reporting.style import COLOURS, GREY, chart_text, framed


def progress(table: pd.DataFrame) -> go.Figure:
    parts = {
        "assigned and done": (table["assigned_done"], COLOURS[0]),
        "assigned, to do": (table["assigned"] - table["assigned_done"], GREY),
        "done besides": (table["done"] - table["assigned_done"], COLOURS[4]),
    }
    figure = go.Figure()
    for name, (counts, colour) in parts.items():
        text = [f"{count:,}" if count else "" for count in counts]
        figure.add_bar(
            x=counts, y=table["annotator"].map(chart_text), name=name, marker_color=colour, orientation="h", text=text
        )
    figure.update_layout(barmode="stack").update_yaxes(autorange="reversed", type="category")
    return framed(figure, "Progress", height=150 + 36 * len(table), x="Recordings")


def kappas(pairs: pd.DataFrame) -> go.Figure:
    text = [
        f"{'undefined' if pd.isna(row.kappa) else f'{row.kappa:.2f}'} on {row.recordings:,}"
        for row in pairs.itertuples()
    ]
    bars = go.Bar(x=pairs["kappa"].fillna(0), y=_names(pairs), orientation="h", text=text, marker_color=COLOURS[0])
    figure = go.Figure(bars).update_xaxes(range=(min(0, pairs["kappa"].fillna(0).min()), 1))
    return framed(figure, "Diagnoses: Cohen's kappa", height=360, x="Kappa")


def crossed(labels: pd.DataFrame, one: str, other: str) -> go.Figure:
    both = labels[[one, other]].dropna()
    names = sorted(set(both[one]) | set(both[other]))
    counts = pd.crosstab(both[one], both[other]).reindex(index=names, columns=names, fill_value=0)
    figure = confusion(counts.to_numpy().tolist(), names)
    return figure.update_layout(title_text="Who said what", xaxis_title=chart_text(other), yaxis_title=chart_text(one))


def span_scores(spans: pd.DataFrame) -> go.Figure:
    figure = go.Figure()
    for tier, own in spans.groupby("tier"):
        figure.add_bar(x=own["f1"], y=_names(own), orientation="h", name=tier, texttemplate="%{x:.2f}", showlegend=True)
    return framed(figure.update_xaxes(range=(0, 1)), "Marks: F1", height=320, x="Share of the marks that both made")


def timing(errors_ms: Mapping[str, Sequence[float]]) -> go.Figure:
    figure, edges = go.Figure(), np.arange(0, 205, 5)
    for tier, errors in sorted(errors_ms.items()):
        if len(errors):
            counts = np.histogram(np.minimum(np.abs(errors), 199), edges)[0]
            figure.add_bar(
                x=edges[:-1] + 2.5, y=counts, name=f"{tier}: median {np.median(np.abs(errors)):.0f} ms", showlegend=True
            )
    return framed(
        figure,
        "Marks: timing error",
        height=320,
        x="Distance between matching edges (ms; the last bar is 195 and over)",
        y="Edges",
    )


def _names(pairs: pd.DataFrame) -> pd.Series:
    return (pairs["annotator_a"] + " and " + pairs["annotator_b"]).map(chart_text)
