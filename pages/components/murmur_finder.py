"""Find the murmurs in uploaded files, with no trained model."""

from pathlib import Path

import pandas as pd
import streamlit as st

from pages.components import charts
from pages.components.address import in_address
from pages.components.murmur_view import LIMITS, show_finding
from pages.components.session import workspace
from pages.components.text import plain
from pages.components.widgets import chart, download
from pages.components.widgets.listening import player
from pcgcore.errors import PcgError, SignalError
from pcgcore.formats.loose import Loose, main_files, read_loose
from pcgcore.murmurs.calibration import SHIPPED, load_calibration
from pcgcore.murmurs.detector import find_murmurs, gather_evidence
from pcgcore.murmurs.evidence import Evidence
from pcgcore.murmurs.findings import FINDING_COLUMNS, judge_patient, judge_recording
from pcgcore.workspace.curation.import_sources import held_briefly
from pcgcore.workspace.datasets.trained_weights import locate, trained

_SHOWN_S = 15


def find_in_uploads() -> None:
    """Take some files, and show what the detector hears in each."""
    st.caption(LIMITS)
    calibration = _choose_calibration()
    uploads = st.file_uploader("Heart sounds. They are not kept.", accept_multiple_files=True, key="murmur uploads")
    files = {Path(upload.name).name: upload.getvalue() for upload in uploads}
    names = main_files(list(files))
    if not names:
        return
    with held_briefly(workspace(), list(files.items())) as source:
        if len(names) > 1:
            upload_ids = {Path(upload.name).name: upload.file_id for upload in uploads}
            names = _show_all(source.path, {name: upload_ids[name] for name in names}, calibration)
        if not names:
            return
        name = st.selectbox("Recording", names) if len(names) > 1 else names[0]
        _show_one(source.path / name, calibration)


def _choose_calibration() -> str:
    """Return SHIPPED, or the path of one of the lab's calibrations."""
    own = trained(workspace(), "calibration")
    if not own:
        return SHIPPED
    names = [SHIPPED, *own]
    chosen = st.selectbox("Calibration", names, width=260, **in_address("calibration", {name: name for name in names}))
    return locate(workspace(), chosen)


def _heart_sound(path: Path) -> Loose:
    loose = read_loose(path)
    if loose.kind != "pcg":
        raise SignalError(f"{path.name}: it is an ECG, and murmurs are found in heart sounds.")
    return loose


@st.cache_data(max_entries=1000, ttl="1h", show_spinner="Listening")
def _evidence(upload_id: str, _path: Path) -> Evidence:
    """Listen once to each upload. Streamlit does not hash an argument whose name begins with an underscore."""
    sound = _heart_sound(_path)
    return gather_evidence(sound.signals[0], sound.rate)


def _show_all(folder: Path, upload_ids: dict[str, str], calibration_name: str) -> list[str]:
    """Show a row for each file, and return the names of those that could be read, with the likeliest murmur first."""
    calibration = load_calibration(calibration_name)
    evidence = {}
    for name, upload_id in upload_ids.items():
        try:
            evidence[name] = _evidence(upload_id, folder / name)
        except PcgError as error:
            st.error(plain(str(error).replace(str(folder / name), name)))
    if not evidence:
        return []
    rows = [[name, *judge_recording(heard, calibration).cells()] for name, heard in evidence.items()]
    table = pd.DataFrame(rows, columns=["file", *FINDING_COLUMNS]).sort_values("probability", ascending=False)
    titles = {column: column.capitalize() for column in table.columns}
    probability = st.column_config.ProgressColumn("Probability", min_value=0, max_value=1, format="%.2f")
    st.dataframe(table, hide_index=True, column_config={**titles, "probability": probability, "verdict": "Quality"})
    with st.container(horizontal=True, vertical_alignment="center"):
        download("CSV", lambda: table, "murmurs.csv", dataset="")
        one_patient = st.toggle("These are all of one patient")
    if one_patient:
        show_finding(judge_patient(list(evidence.values()), calibration), "The patient's murmur")
    return table["file"].tolist()


def _show_one(path: Path, calibration: str) -> None:
    sound = _heart_sound(path)
    samples = sound.signals[0]
    finding = find_murmurs(samples, sound.rate, calibration=calibration)
    show_finding(finding)
    if len(finding.moments):
        start, end = _choose_stretch(len(samples) / sound.rate)
        player(samples, sound.rate, start=start)
        figure = charts.murmur(samples, sound.rate, finding, start, end)
        chart(figure, "Waveform, spectrogram and the murmur's probability")


def _choose_stretch(seconds: float) -> tuple[float, float]:
    """Return the start and end of what is drawn. In the whole of a long recording, no beat could be seen."""
    if seconds <= 2 * _SHOWN_S:
        return 0.0, seconds
    label = f"The answer is for all {seconds:,.0f} s. Show {_SHOWN_S} s from:"
    start = st.slider(label, 0, int(seconds - _SHOWN_S), format="%d s")
    return start, start + _SHOWN_S
