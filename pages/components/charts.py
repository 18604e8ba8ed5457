"""Pictures of datasets and recordings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sequential
from plotly.subplots import make_subplots

from pcgcore.evaluation.metrics import class_order
from pcgcore.numerics.arrays import Samples
from pcgcore.reporting.style import COLOURS, GREY, chart_text, framed
from pcgcore.spans import Tiers
from pcgcore.workspace.datasets.media import TOP_HZ, outline, spectrogram
from pcgcore.workspace.datasets.recordings import Recording

_LONGEST_SHOWN_S = 130
_MAGMA = ["black", *sequential.Magma[1:]]  # Streamlit takes the first colour, #000004, for one of its placeholders
VERDICT_COLOURS = {"good": COLOURS[0], "doubtful": COLOURS[1], "poor": COLOURS[5]}


def class_balance(table: pd.DataFrame) -> go.Figure:
    counts = pd.crosstab(table["source"], table["label"])
    sources = [chart_text(source or ("all" if len(counts) == 1 else "unknown")) for source in counts.index]
    figure = go.Figure()
    for at, label in enumerate(class_order(set(counts.columns) - {""})):
        hatching = ("", "/", ".", "x")[at // len(COLOURS) % 4]  # once the colours run out
        figure.add_bar(x=sources, y=counts[label], name=chart_text(label), marker_pattern_shape=hatching)
    if "" in counts:
        figure.add_bar(x=sources, y=counts[""], name="no label", marker_color=GREY)
    figure.update_layout(showlegend=True, xaxis_type="category")
    return framed(figure, "Classes by source", x="Source (device or clinic)", y="Recordings")


def durations(table: pd.DataFrame) -> go.Figure:
    counts, edges = np.histogram(table["seconds"], bins=40)
    bars = go.Bar(x=(edges[:-1] + edges[1:]) / 2, y=counts, hovertemplate="%{y} of about %{x:.1f} s<extra></extra>")
    return framed(go.Figure(bars), "Durations", x="Seconds", y="Recordings")


def by_verdict(
    values: pd.Series, verdicts: pd.Series, title: str, *, x: str, limits: tuple[float, float] | None = None
) -> go.Figure:
    """A histogram. Without `limits`, the outer 1% are drawn at its ends so that they do not flatten the rest."""
    values = values.dropna()
    limits = limits or tuple(values.quantile([0.01, 0.99]))
    values = values.clip(*limits)
    edges, figure = np.histogram_bin_edges(values, bins=40, range=limits), go.Figure()
    for verdict, colour in VERDICT_COLOURS.items():
        counts = np.histogram(values[verdicts[values.index] == verdict], edges)[0]
        figure.add_bar(x=(edges[:-1] + edges[1:]) / 2, y=counts, name=verdict, marker_color=colour)
    return framed(figure.update_layout(barmode="stack", bargap=0.05), title, x=x, y="Recordings")


def dropped_shares(shares: pd.DataFrame, title: str) -> go.Figure:
    bars = go.Bar(
        x=[chart_text(name) for name in shares.index],
        y=shares["share"],
        customdata=shares[["dropped", "recordings"]],
        marker_color=VERDICT_COLOURS["poor"],
        texttemplate="%{y:.0%}",
        hovertemplate="%{customdata[0]} of %{customdata[1]}<extra></extra>",
    )
    figure = go.Figure(bars).update_yaxes(tickformat=".0%", range=(0, max(0.25, 1.1 * shares["share"].max())))
    return framed(figure.update_xaxes(type="category"), title)


def recording(
    shown: Recording, signals: Sequence[Samples], marks: Tiers, focus: tuple[float, float] | None = None
) -> go.Figure:
    rows, seconds = len(signals) + (shown.kind == "pcg"), shown.length / shown.rate
    # A long recording shows only the part that matters, since its outline would hide every beat.
    start = max(0.0, focus[0] - 3) if focus and seconds > _LONGEST_SHOWN_S else 0.0
    end = seconds if seconds <= _LONGEST_SHOWN_S else min(seconds, start + 12)
    figure = make_subplots(rows, 1, shared_xaxes=True, vertical_spacing=0.04)
    for row, (channel, samples) in enumerate(zip(shown.channels, signals, strict=True), 1):
        times, values = outline(samples[round(start * channel.rate) : round(end * channel.rate)], channel.rate)
        line = {"width": 1, "color": COLOURS[0 if channel.kind == "pcg" else 2]}
        figure.add_scatter(x=start + times, y=values, line=line, showlegend=False, hoverinfo="x", row=row, col=1)
        name = "Sound" if channel.kind == "pcg" else chart_text(channel.name)
        if channel.kind == "ecg":  # a lead that settles at the start must not flatten the beats
            low, high = np.quantile(values, (0.005, 0.995))
            figure.update_yaxes(range=(low - 0.3 * (high - low), high + 0.3 * (high - low)), row=row, col=1)
        figure.update_yaxes(title=name, showticklabels=False, fixedrange=True, showgrid=False, row=row, col=1)
    for sound, symbol, colour in (
        ("S1", "triangle-down", COLOURS[5]),
        ("S2", "circle", COLOURS[2]),
        ("Q", "triangle-down", COLOURS[5]),
    ):
        if at := [
            (span.start + span.end) / 2 / shown.rate
            for span in marks.get("states", marks.get("beats", []))
            if span.label == sound
        ]:
            top = [np.nanquantile(signals[0], 1 if shown.kind == "pcg" else 0.9995)] * len(at)
            marker = {"symbol": symbol, "color": colour, "size": 7}
            figure.add_scatter(
                x=at,
                y=top,
                mode="markers",
                marker=marker,
                name=f"{sound.replace('Q', 'Beat')} (automatic)",
                hoverinfo="name",
            )
    shading = {"type": "rect", "yref": "y domain", "y0": 0, "y1": 1, "fillcolor": GREY, "opacity": 0.3, "line_width": 0}
    figure.layout.shapes = [
        shading
        | {"x0": span.start / shown.rate, "x1": span.end / shown.rate, "name": "Noise, left out", "showlegend": not at}
        for at, span in enumerate(marks["noise"])
    ]
    if shown.kind == "pcg":
        picture = (255 * spectrogram(signals[0], shown.rate, start=start, end=end, columns=1200)).astype(np.uint8)
        step = (end - start) / picture.shape[1]
        scale = {"x0": start + step / 2, "dx": step, "dy": TOP_HZ / len(picture), "zmin": 0, "zmax": 255}
        figure.add_heatmap(z=picture, **scale, colorscale=_MAGMA, showscale=False, hoverinfo="x+y", row=rows, col=1)
        figure.update_yaxes(title="Hz", fixedrange=True, row=rows, col=1)
    if focus:
        figure.add_vrect(*focus, line_color=COLOURS[1], line_width=2, name="Scored", row=1, col=1)
    part = "drag to zoom" if end - start == seconds else f"of {seconds:,.0f}; the editor shows them all"
    figure.update_xaxes(range=(start, end)).update_xaxes(title=f"Seconds ({part})", row=rows, col=1)
    return framed(figure, height=70 + 140 * rows).update_layout(legend={"orientation": "h", "y": 1.1})
