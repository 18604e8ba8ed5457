"""Pictures of a run's scores."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pages.charts import COLOURS, GREY, framed
from pages.text import chart_text
from pcgcore.evaluation.metrics import roc
from pcgcore.workspace.runs import Run


def ranking(board: pd.DataFrame, classes: int) -> go.Figure:
    best = board["balanced_accuracy"]
    dots = go.Scatter(
        x=best,
        y=[chart_text(name) for name in board["method"]],
        mode="markers",
        marker={
            "size": 9,
            "color": np.where(board["baseline"], GREY, COLOURS[0]),
            "symbol": np.where(board["baseline"], "diamond", "circle"),
        },
        error_x={"array": board["interval_high"] - best, "arrayminus": best - board["interval_low"], "color": GREY},
        hovertemplate="%{y}: %{x:.3f}<extra></extra>",
    )
    figure = go.Figure(dots).add_vline(1 / classes, line_dash="dot", line_color=GREY, annotation_text="chance")
    figure.update_layout(xaxis_range=(min(1 / classes, board["interval_low"].min()) - 0.05, 1.01))
    figure.update_yaxes(autorange="reversed", dtick=1, type="category")
    return framed(figure, "Balanced accuracy, with its 95% interval", height=100 + 22 * len(board))


def grids(run: Run) -> dict[str, pd.DataFrame]:
    """Balanced accuracy by reducer and classifier, for each feature set."""
    scores = {result["method"]: result["balanced_accuracy"] for result in run.results}
    cells: dict[str, dict[str, dict[str, float]]] = {}
    for method in run.spec.methods:
        if method.name in scores and method.name.startswith(f"{method.features.name}+") and not method.noise:
            reducer = "+".join(step.name for step in method.reducers)
            cells.setdefault(method.features.name, {}).setdefault(method.classifier.name, {})[reducer] = scores[
                method.name
            ]
    return {features: pd.DataFrame(grid) for features, grid in cells.items() if sum(map(len, grid.values())) > 1}


def heat_map(grid: pd.DataFrame, features: str) -> go.Figure:
    cells = go.Heatmap(
        z=grid.to_numpy(),
        x=[chart_text(name) for name in grid.columns],
        y=[chart_text(name) for name in grid.index],
        text=grid.map(lambda value: "" if pd.isna(value) else f"{value:.3f}").to_numpy(),
        **_CELLS,
    )
    figure = go.Figure(cells).update_yaxes(autorange="reversed")
    title = f"Reducer by classifier: {chart_text(features)}"
    return framed(figure, title, height=120 + 44 * len(grid), x="Classifier", y="Reducer")


def confusion(matrix: Sequence[Sequence[int]], classes: Sequence[str]) -> go.Figure:
    counts, names = np.array(matrix), [chart_text(name) for name in classes]
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    text = [
        [f"{count:,}<br>{share:.0%}" for count, share in zip(*row, strict=True)]
        for row in zip(counts, shares, strict=True)
    ]
    figure = go.Figure(go.Heatmap(z=shares, x=names, y=names, text=text, zmin=0, zmax=1, **_CELLS))
    figure.update_yaxes(autorange="reversed", type="category").update_xaxes(type="category")
    return framed(figure, "Confusion matrix", height=360, x="Predicted", y="True")


def roc_curves(predictions: pd.DataFrame, classes: Sequence[str]) -> go.Figure:
    figure = go.Figure()
    for name in classes[1:] if len(classes) == 2 else classes:
        if (positive := predictions["label"] == name).any():
            false, true = roc(positive.to_numpy(), predictions[f"p_{name}"].to_numpy())
            figure.add_scatter(x=false, y=true, mode="lines", name=chart_text(name), showlegend=True)
    figure.add_scatter(x=(0, 1), y=(0, 1), mode="lines", line={"dash": "dot", "color": GREY}, name="chance")
    return framed(figure, "ROC curve", height=360, x="1 − specificity", y="Sensitivity")


def by_source(scores: Mapping[str, float]) -> go.Figure:
    bars = go.Bar(x=[chart_text(name) for name in scores], y=list(scores.values()), texttemplate="%{y:.2f}")
    figure = go.Figure(bars).update_layout(yaxis_range=(0, 1), xaxis_type="category")
    return framed(figure, "Within each source", height=360, x="Source", y="Balanced accuracy")


_CELLS: dict[str, Any] = {
    "texttemplate": "%{text}",
    "colorscale": "Blues",
    "showscale": False,
    "xgap": 2,
    "ygap": 2,
    "hovertemplate": "%{y}, %{x}: %{text}<extra></extra>",
}
