"""See inside a method: its preparation, its search, its training and the space that it makes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from plotly.subplots import make_subplots

from pages.components.address import clickable_chart
from pages.components.text import plain
from pages.components.widgets import chart, listen_in_run
from pcgcore.methods.method import Method
from pcgcore.methods.pipeline import prepare
from pcgcore.reporting.charts import axis_title
from pcgcore.reporting.style import COLOURS, chart_text, framed
from pcgcore.workspace.datasets.media import outline
from pcgcore.workspace.datasets.recordings import Recording
from pcgcore.workspace.runs.results import Run

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross", "star", "triangle-down")
_CURVES = {  # title, x, y
    "convergence": ("best after each generation", "Generation", "Merit, or error"),
    "merit_by_size": ("best merit for each number of features", "Features", "Merit"),
    "error_by_size": ("least error for each number of features", "Features", "Error on the training folds"),
    "loss_curve": ("training loss", "Epoch", "Loss"),
    "validation_curve": ("validation loss", "Epoch", "Loss"),
}


def show_inside(run: Run, method: Method, details: list[dict[str, Any]], recording: Recording) -> None:
    chart(preparation(method, recording), "The signal after each preparation step")
    stages = [list(stage) for stage in zip(*([*fold["reducers"], fold["classifier"]] for fold in details), strict=True)]
    for folds in stages:
        name = plain(folds[0]["part"])
        if "collapsed" in folds[0]:
            counts = ", ".join(str(len(fold["collapsed"])) for fold in folds)
            st.caption(f"Collapsed latent dimensions of {name}, which carry nothing, in each fold: {counts}.")
        if "groups" in folds[0]:
            found = Counter(" | ".join(", ".join(group) for group in fold["groups"]) for fold in folds)
            st.caption(
                plain(
                    "The experts' groups: "
                    + "; ".join(f"{groups} ({count} of the folds)" for groups, count in found.items())
                )
            )
        if "mix" in folds[0]:
            shares = pd.DataFrame([fold["mix"] for fold in folds]).fillna(0).mean().sort_values(ascending=False)
            st.caption(
                plain(
                    "The mix that the inner folds chose, on average: "
                    + ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
                )
            )
    if "tuned" in details[0]:
        st.caption(plain("Tuned in each fold to: " + "; ".join(str(fold["tuned"]) for fold in details)))
    if spaces := list(_spaces(details[0].get("embedding"), run.classes)):
        for at, (column, figure) in enumerate(zip(st.columns(len(spaces)), spaces, strict=True)):
            with column:
                clickable_chart(
                    figure,
                    figure.layout.title.text,
                    key=f"space {at}",
                    link_of=lambda point: {"recording": point["customdata"][0]},
                )
        st.caption("Click a point to hear its recording.")
        if st.query_params.get("recording") in details[0]["embedding"]["recording"]:
            listen_in_run(run.id, st.query_params["recording"])
    figures = [figure for folds in stages for figure in _figures(folds)]
    for row in range(0, len(figures), 2):
        for at, (column, figure) in enumerate(zip(st.columns(2), figures[row : row + 2], strict=False)):
            with column:
                chart(figure, figure.layout.title.text, key=f"inside {row + at}")


def preparation(method: Method, recording: Recording) -> go.Figure:
    stages = list(prepare(method, recording.read(), recording.rate))
    titles = [chart_text(name) for name, _, _ in stages]
    figure = make_subplots(len(stages), 1, shared_xaxes=True, subplot_titles=titles, vertical_spacing=0.3 / len(stages))
    for row, (_, samples, rate) in enumerate(stages, 1):
        times, values = outline(samples[: round(5 * rate)], rate)
        figure.add_scatter(x=times, y=values, line={"width": 1, "color": COLOURS[0]}, showlegend=False, row=row, col=1)
    figure.update_annotations(font_size=13).update_xaxes(title="Seconds", row=len(stages), col=1)
    return framed(figure, f"Preparation of {chart_text(recording.name)}", height=110 + 110 * len(stages)).update_layout(
        margin_t=60
    )


def against_noise(run: Run) -> go.Figure | None:
    scores = {result["method"]: result[run.measure] for result in run.results}
    rows = [
        (method.name.rpartition(" at ")[0] or method.name, noise["kind"], noise["snr_db"], scores[method.name])
        for method in run.spec.methods
        if (noise := method.noise) and method.name in scores
    ]
    if not rows:
        return None
    table = pd.DataFrame(rows, columns=["method", "kind", "level", "score"]).sort_values("level", ascending=False)
    figure = go.Figure()
    for (name, kind), line in table.groupby(["method", "kind"]):
        levels = ["clean", *(f"{level:g} dB" for level in line["level"])]
        figure.add_scatter(
            x=levels, y=[scores.get(name), *line["score"]], name=chart_text(f"{name}, {kind}"), showlegend=True
        )
    return framed(
        figure, "Score against synthetic noise", height=340, x="Signal-to-noise ratio", y=axis_title(run.measure)
    )


def _spaces(points: dict[str, list[Any]] | None, classes: Sequence[str]) -> Iterator[go.Figure]:
    if not points:
        return
    table = pd.DataFrame(points).assign(**{"class": lambda table: [classes[code] for code in table["label"]]})
    flat = not table["y"].any()
    if flat:
        table["y"] = np.random.default_rng(0).random(len(table))
    for column in ("class", "source")[: 1 + (table["source"].nunique() > 1)]:
        figure = go.Figure()
        for at, (name, own) in enumerate(table.groupby(column)):
            marker = {"size": 6, "opacity": 0.7, "symbol": _SYMBOLS[at % len(_SYMBOLS)]}
            about = {
                "text": own["recording"].map(chart_text),
                "hoverinfo": "text+name",
                "name": chart_text(name or "unknown"),
            }
            figure.add_scatter(
                x=own["x"],
                y=own["y"],
                mode="markers",
                marker=marker,
                customdata=own[["recording"]].to_numpy().tolist(),
                **about,
            )
        y = "(spread out to be seen)" if flat else "Second direction"
        yield framed(
            figure, f"The reduced space by {column}: the first test fold", height=340, x="First direction", y=y
        )


def _figures(folds: list[dict[str, Any]]) -> Iterator[go.Figure]:
    part = chart_text(folds[0]["part"])
    for key, (title, x, y) in _CURVES.items():
        if key in folds[0]:
            lines = [
                go.Scatter(x=fold[key][0], y=fold[key][1], mode="lines", name=f"fold {at}")
                for at, fold in enumerate(folds, 1)
            ]
            yield framed(go.Figure(lines), f"{part}: {title}", height=340, x=x, y=y)
    if "ranks" in folds[0]:
        yield _bars(
            pd.DataFrame([fold["ranks"] for fold in folds]).median().sort_values(),
            f"{part}: feature ranking",
            "Median rank",
        )
    elif "chosen" in folds[0]:
        counts = pd.Series(Counter(name for fold in folds for name in fold["chosen"])).sort_values(ascending=False)
        yield _bars(counts, f"{part}: how often each feature was chosen", f"Folds, of {len(folds)}")


def _bars(values: pd.Series, title: str, x: str) -> go.Figure:
    figure = go.Figure(go.Bar(x=values, y=[chart_text(name) for name in values.index], orientation="h"))
    return framed(
        figure.update_yaxes(autorange="reversed", dtick=1), title, height=max(340, 90 + 15 * len(values)), x=x
    )
