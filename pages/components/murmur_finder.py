"""Find the murmurs in uploaded files, with no trained model."""

from pathlib import Path

import streamlit as st

from pages.components import charts
from pages.components.address import in_address
from pages.components.murmur_view import LIMITS, show_finding
from pages.components.session import workspace
from pages.components.uploads import show_errors, show_files, show_warnings, table_of, uploaded
from pages.components.widgets import chart, download
from pages.components.widgets.listening import player
from pcgcore.errors import PcgError, SignalError
from pcgcore.formats.signals.loose import Loose, read_loose
from pcgcore.murmurs.calibration import SHIPPED, load_calibration
from pcgcore.murmurs.detector import find_murmurs, gather_evidence
from pcgcore.murmurs.evidence import Evidence
from pcgcore.murmurs.findings import FINDING_COLUMNS, UNSURE, judge_patient, judge_recording
from pcgcore.workspace.curation.importing.loose_uploads import Upload
from pcgcore.workspace.datasets.trained_weights import locate, trained

_SHOWN_S = 15


def find_in_uploads() -> None:
    """Take some files, and show what the detector hears in each."""
    st.caption(LIMITS)
    calibration = _choose_calibration()
    with uploaded("Heart sounds. They are not kept.", key="murmur uploads") as uploads:
        if len(uploads) == 1 and not uploads[0].reason:
            try:
                sound = _heart_sound(uploads[0].path)
            except (PcgError, OSError) as error:
                show_errors(uploads, {uploads[0].name: uploads[0].explain(error)})
                return
            show_warnings(uploads[0].path, sound.warnings)
            _show_one(sound, calibration)
            return
        paths = _show_all(uploads, calibration)
        if paths:
            name = st.selectbox("Recording", list(paths)) if len(paths) > 1 else next(iter(paths))
            _show_one(_heart_sound(paths[name]), calibration)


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
def _evidence(upload_key: str, _path: Path) -> tuple[Evidence, list[str]]:
    """Listen once to each upload. Streamlit does not hash an argument whose name begins with an underscore."""
    sound = _heart_sound(_path)
    warnings = [line.replace(str(_path), _path.name) for line in sound.warnings]  # the folder is another next time
    return gather_evidence(sound.signals[0], sound.rate), warnings


def _show_all(uploads: list[Upload], calibration_name: str) -> dict[str, Path]:
    """Show a row for each file, and return those that could be read by name, with the likeliest murmur first."""
    calibration = load_calibration(calibration_name)
    evidence, errors = {}, {}
    for upload in (upload for upload in uploads if not upload.reason):
        try:
            evidence[upload.name], warnings = _evidence(upload.key, upload.path)
            show_warnings(upload.path, warnings)
        except (PcgError, OSError) as error:
            errors[upload.name] = upload.explain(error)
    show_errors(uploads, errors)
    if len(uploads) < 2:
        return {}
    cells = {name: judge_recording(heard, calibration).cells() for name, heard in evidence.items()}
    table = table_of(uploads, FINDING_COLUMNS, cells, errors).sort_values("probability", ascending=False)
    show_files(table.assign(probability=table["probability"].mask(table["murmur"] == UNSURE)))
    with st.container(horizontal=True, vertical_alignment="center"):
        download("CSV", lambda: table, "murmurs.csv", dataset="")
        one_patient = len(evidence) > 1 and st.toggle("These are all of one patient")
    if one_patient:
        show_finding(judge_patient(list(evidence.values()), calibration), "The patient's murmur")
    paths = {upload.name: upload.path for upload in uploads}
    return {name: paths[name] for name in table["file"] if name in evidence}


def _show_one(sound: Loose, calibration: str) -> None:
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
