"""Streamlit's own audio input leaves the browser's noise suppression on, which takes heart sounds for noise."""

import base64
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import streamlit as st

from pcgcore.formats.audio import wav_bytes

_HERE = Path(__file__).parent
_recorder = st.components.v2.component(
    "pcg_recorder",
    html='<select aria-label="Input device"></select>\n<button></button>\n'
    '<meter aria-label="Level"></meter>\n<span role="status"></span>',
    css="select, button { margin-right: 10px; padding: 7px 12px; font: inherit }\nmeter "
    "{ width: 160px; margin-right: 10px }",
    js=(_HERE / "recorder.js").read_text(encoding="utf-8"),
)


@dataclass(frozen=True)
class Take:
    wav: bytes
    device: str


def record(*, key: str) -> Take | None:
    """Show the recorder, and return the last take."""
    take = _recorder(key=key, on_take_change=lambda: None).take
    if not take or not take["samples"]:
        return None
    samples = np.frombuffer(base64.b64decode(take["samples"]), dtype="<i2") / 32768
    return Take(wav_bytes(samples, round(take["rate"])), take["device"])
