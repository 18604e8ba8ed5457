"""Pictures of a run's scores."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from sklearn.calibration import calibration_curve
from sklearn.metrics import precision_recall_curve, roc_curve

from pcgcore.evaluation.baselines import MAJORITY
from pcgcore.evaluation.measures import MEAN_OF_SOURCES, POOLED, Measure, estimate_of
from pcgcore.reporting.style import COLOURS, GREY, chart_text, framed
from pcgcore.workspace.runs.results import Run


def axis_title(measure: Measure) -> str:
    return "Balanced accuracy, mean of sources" if measure == MEAN_OF_SOURCES else "Balanced accuracy"


def ranking(run: Run, most: int | None = None) -> go.Figure:
    """The best `most` methods, or all, and the baselines, by the figure that the run is ranked by."""
    board, chance = run.leaderboard(), run.estimate(run.baselines[0]).chance
    if most is not None:
        board = board[board["baseline"] | (board.index < most)]
    best = board["score"]
    dots = go.Scatter(
        x=best,
        y=[chart_text(name) for name in board["method"]],
        mode="markers",
        marker={
            "size": 9,
            "color": np.where(board["baseline"], GREY, COLOURS[0]),
            "symbol": np.where(board["baseline"], "diamond", "circle"),
        },
        error_x={"array": board["score_high"] - best, "arrayminus": best - board["score_low"], "color": GREY},
        hovertemplate="%{y}: %{x:.3f}<extra></extra>",
    )
    figure = go.Figure(dots).add_vline(
        chance, line_dash="dot", line_color=GREY, annotation_text="chance", annotation_position="top"
    )
    figure.update_layout(xaxis_range=(min(chance, board["score_low"].min()) - 0.05, 1.01))
    figure.update_yaxes(autorange="reversed", dtick=1, type="category")
    return framed(figure, f"{axis_title(run.measure)}, with its 95% interval", height=100 + 22 * len(board))


def grids(run: Run) -> dict[str, pd.DataFrame]:
    """The figure that the run is ranked by, by reducer and classifier, for each feature set."""
    scores = {result["method"]: result[run.measure] for result in run.results}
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


def confusion(
    matrix: Sequence[Sequence[int]], classes: Sequence[str], *, outlined: tuple[str, str] | None = None
) -> go.Figure:
    """`outlined` is a cell to mark, by its true and its predicted class."""
    counts, names = np.array(matrix), [chart_text(name) for name in classes]
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    text = [
        [f"{count:,}<br>{share:.0%}" for count, share in zip(*row, strict=True)]
        for row in zip(counts, shares, strict=True)
    ]
    figure = go.Figure(go.Heatmap(z=shares, x=names, y=names, text=text, zmin=0, zmax=1, **_CELLS))
    # A heat map cannot be selected, so a clear square on each cell takes the click.
    cells = {
        "x": names * len(names),
        "y": [name for name in names for _ in names],
        "hoverinfo": "none",
        "showlegend": False,
    }
    figure.update_traces(hoverinfo="skip", hovertemplate=None)
    figure.add_scatter(
        **cells, mode="markers", marker={"symbol": "square", "size": 200 / len(names), "color": "rgba(0,0,0,0)"}
    )
    if outlined:
        row, column = (classes.index(name) for name in outlined)
        figure.add_shape(type="rect", x0=column - 0.49, x1=column + 0.49, y0=row - 0.49, y1=row + 0.49, line_width=3)
    ends = (-0.5, len(names) - 0.5)
    figure.update_layout(xaxis_range=ends, yaxis_range=ends[::-1], xaxis_fixedrange=True, yaxis_fixedrange=True)
    figure.update_yaxes(type="category", showgrid=False).update_xaxes(type="category")
    return framed(figure, "Confusion matrix", height=360, x="Predicted", y="True")


def roc_curves(predictions: pd.DataFrame, classes: Sequence[str]) -> go.Figure:
    figure = _curves(predictions, classes, lambda actual, chance: roc_curve(actual, chance)[:2], diagonal="chance")
    return framed(figure, "ROC curve", height=360, x="1 − specificity", y="Sensitivity")


def precision_recall(predictions: pd.DataFrame, classes: Sequence[str]) -> go.Figure:
    figure = _curves(
        predictions,
        classes,
        lambda actual, chance: precision_recall_curve(actual, chance, drop_intermediate=True)[1::-1],
    )
    return framed(
        figure.update_yaxes(range=(0, 1.02)), "Precision and recall", height=360, x="Sensitivity", y="Precision"
    )


def calibration(predictions: pd.DataFrame, classes: Sequence[str]) -> go.Figure:
    def points(actual: Any, chance: Any) -> Any:
        return calibration_curve(
            actual, chance.clip(0, 1), n_bins=int(np.clip(len(actual) // 20, 3, 10)), strategy="quantile"
        )[::-1]

    figure = _curves(predictions, classes, points, diagonal="perfect").update_traces(mode="lines+markers")
    return framed(figure, "Calibration", height=360, x="Probability given", y="Share that were")


def _curves(
    predictions: pd.DataFrame, classes: Sequence[str], curve: Callable[..., Any], *, diagonal: str = ""
) -> go.Figure:
    figure = go.Figure().update_layout(legend={"orientation": "h", "y": -0.25})
    for name in classes[1:] if len(classes) == 2 else classes:
        if 0 < (actual := (predictions["label"] == name).to_numpy()).sum() < len(actual):
            x, y = curve(actual, predictions[f"p_{name}"].to_numpy().round(4))
            figure.add_scatter(x=x, y=y, mode="lines", name=chart_text(name), showlegend=True)
    return (
        figure.add_scatter(x=(0, 1), y=(0, 1), mode="lines", line={"dash": "dot", "color": GREY}, name=diagonal)
        if diagonal
        else figure
    )


def by_group(table: pd.DataFrame, classes: int) -> go.Figure:
    names = [f"{chart_text(value)}<br>n = {count:,}" for value, count in zip(table.iloc[:, 0], table["n"], strict=True)]
    colours = np.where(table["classes"] < classes, GREY, COLOURS[0])
    figure = go.Figure(go.Bar(x=names, y=table["balanced_accuracy"], marker_color=colours, texttemplate="%{y:.2f}"))
    return framed(
        figure.update_yaxes(range=(0, 1)).update_xaxes(type="category"),
        f"By {table.columns[0]}",
        height=300,
        y="Balanced accuracy",
    )


def side_by_side(runs: Mapping[str, Run]) -> go.Figure:
    """Several runs' methods on one scale: the mean of sources if all are ranked by it, and else the pooled score."""
    figure = go.Figure()
    measure = MEAN_OF_SOURCES if all(run.measure == MEAN_OF_SOURCES for run in runs.values()) else POOLED
    for (name, run), symbol in zip(runs.items(), cycle(("circle", "square", "diamond", "triangle-up")), strict=False):
        shown = [one for one in (*run.results, *run.baselines) if one["method"] != MAJORITY]
        estimates = [estimate_of(one, measure) for one in shown]
        bars = {
            "array": [one.high - one.value for one in estimates],
            "arrayminus": [one.value - one.low for one in estimates],
            "thickness": 1,
        }
        marker = {"size": 9, "symbol": symbol}
        figure.add_scatter(
            x=[one.value for one in estimates],
            y=[chart_text(one["method"]) for one in shown],
            mode="markers",
            name=chart_text(name),
            marker=marker,
            error_x=bars,
            orientation="h",
        )
    figure.update_layout(scattermode="group", scattergap=0.4, legend={"orientation": "h", "yanchor": "bottom", "y": 1})
    rows = len({one["method"] for run in runs.values() for one in (*run.results, *run.baselines)})
    return framed(
        figure.update_yaxes(autorange="reversed", dtick=1),
        height=110 + 14 * (len(runs) + 1) * rows,
        x=axis_title(measure),
    )


def by_source(scores: Mapping[str, float]) -> go.Figure:
    bars = go.Bar(x=[chart_text(name) for name in scores], y=list(scores.values()), texttemplate="%{y:.2f}")
    figure = go.Figure(bars).update_layout(yaxis_range=(0, 1), xaxis_type="category")
    return framed(figure, "Within each source", height=360, x="Source", y="Balanced accuracy")


_CELLS: dict[str, Any] = {
    "texttemplate": "%{text}",
    "colorscale": ["#f7fbff", "#5ba3d0"],  # light enough for black figures throughout
    "textfont": {"color": "black"},
    "showscale": False,
    "xgap": 2,
    "ygap": 2,
    "hovertemplate": "%{y}, %{x}: %{text}<extra></extra>",
}
