"""Apply a saved model to a new recording."""

from pathlib import Path

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from pages.menu import link, may
from pages.session import workspace
from pages.text import plain
from pages.widgets import chart, offer
from pcgcore.formats.audio import wav_bytes
from pcgcore.formats.loose import Loose, read_loose
from pcgcore.reporting.style import GREY, chart_text, framed
from pcgcore.workspace.access import Right
from pcgcore.workspace.media import outline, playable
from pcgcore.workspace.model_files import Card, Model, load_model
from pcgcore.workspace.predicting import Answer, predict
from pcgcore.workspace.sources import held_briefly
from pcgcore.workspace.training import saved_models


@st.cache_resource(max_entries=3, show_spinner="Opening the model")
def opened(key: str, _content: bytes, name: str) -> Model:
    with held_briefly(workspace(), [(name, _content)]) as source:
        return load_model(next(source.path.iterdir()))


def choose_model() -> Model | None:
    left, right = st.columns(2)
    saved = left.selectbox(
        "A model saved in this workspace",
        saved_models(workspace()),
        format_func=lambda path: path.stem.rpartition("-")[0].replace("run-", "run ", 1).replace("-", ": ", 1),
    )
    if upload := right.file_uploader("Or a model file"):
        return opened(upload.file_id, upload.getvalue(), Path(upload.name).name)
    if saved is None:
        st.info("There is no model yet. A researcher can save one from a finished run, under “Take it further”.")
        link("results.py", label="Results", icon=":material/leaderboard:")
        return None
    if may(Right.RESEARCH):  # it holds the features that it was trained on
        with left:
            offer("Download it", saved.read_bytes, saved.name, dataset="", right=Right.RESEARCH)
    return opened(f"{saved} {saved.stat().st_mtime_ns}", saved.read_bytes(), saved.name)


def show_card(card: Card) -> None:
    scores, data = card.scores, card.task.dataset + " (synthetic)" * card.synthetic
    with st.expander(
        plain(f"Model card: {card.method.name} on {data}, balanced accuracy {scores['balanced_accuracy']:.2f}")
    ):
        low, high = scores["interval"]
        st.markdown(
            plain(
                f"Trained on {card.trained}. The score is from {scores['protocol']} folds; its 95% interval is "
                f"{low:.2f} to {high:.2f}. {card.credit}"
            )
        )
        st.dataframe(card.counts)
        st.markdown("\n".join(f"- {plain(line)}" for line in (*card.checks, *card.notes)))


def pieces(loose: Loose, answer: Answer) -> go.Figure:
    assert answer.pieces is not None
    times, values = outline(loose.signals[0], loose.rate)
    figure = go.Figure(
        go.Scatter(
            x=times,
            y=0.5 + 0.5 * (values - values.mean()) / (np.ptp(values) or 1),
            line={"width": 1, "color": GREY},
            showlegend=False,
            hoverinfo="skip",
        )
    )
    for name, own in answer.pieces.groupby("predicted"):
        width = (own["end"] - own["start"]).clip(lower=0.2)
        figure.add_bar(
            x=(own["start"] + own["end"]) / 2,
            y=own["support"].clip(lower=0.03),
            width=0.94 * width,
            opacity=0.45,
            name=f"alone, it says {chart_text(name)}",
        )
    title = f"Each {'beat' if loose.kind == 'ecg' else 'cycle'}'s support for {chart_text(answer.predicted)}"
    return framed(figure.update_layout(barmode="overlay", showlegend=True, yaxis_range=(0, 1)), title, x="Seconds")


def drivers(answer: Answer) -> go.Figure:
    assert answer.features is not None
    top = answer.features.head(10)
    names = [f"{chart_text(row.feature)} ({'high' if row.value > row.usual else 'low'})" for row in top.itertuples()]
    bars = go.Bar(
        x=top["effect"], y=names, orientation="h", marker_color=np.where(top["effect"] > 0, "#444e5a", "#b8bec6")
    )
    return framed(
        go.Figure(bars).update_yaxes(autorange="reversed"),
        "The features that mattered most",
        height=340,
        x=f"against ← → for {chart_text(answer.predicted)} (log odds)",
    )


def show_answer(loose: Loose, answer: Answer) -> None:
    for warning in answer.warnings:
        st.warning(warning)
    with st.container(horizontal=True):
        st.metric("The model says", plain(answer.predicted), border=True)
        meaning = "Calibrated to how common each class was in training. A rare class can be the answer with under 50%."
        st.metric("Probability", f"{answer.probability:.0%}", help=meaning, border=True)
        st.metric("Quality", answer.quality.verdict, help=answer.quality.reason, border=True)
    counts = [f"{name}: {count:,} beats" for name, count in answer.beats.items()]
    st.caption(plain(" · ".join(counts or [f"{name} {chance:.0%}" for name, chance in answer.probabilities.items()])))
    if loose.kind == "pcg":
        st.audio(wav_bytes(*playable(loose.signals[0], loose.rate)), format="audio/wav", alt="The heart sound")
    chart(pieces(loose, answer), "What each cycle says")
    chart(drivers(answer), "The features that mattered most")


st.title("Predict", anchor=False)
st.info("This is a research model's output. **It is no diagnosis**, and must not guide anyone's care.")
if model := choose_model():
    show_card(model.card)
    uploads = st.file_uploader(
        "New recordings. They are not kept. For WFDB, give the .hea and the .dat.", accept_multiple_files=True
    )
    if names := [Path(one.name).name for one in uploads if not one.name.lower().endswith((".dat", ".atr"))]:
        name = st.selectbox("Recording", names) if len(names) > 1 else names[0]
        with held_briefly(workspace(), [(Path(one.name).name, one.getvalue()) for one in uploads]) as source:
            show_answer(read_loose(source.path / name), predict(model, source.path / name, explain=True))
