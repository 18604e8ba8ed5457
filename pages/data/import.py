"""Bring recordings in."""

import io
from datetime import datetime
from pathlib import Path

import streamlit as st

from pages.components.address import in_address, slug
from pages.components.import_preview import preview
from pages.components.recorder.component import record
from pages.components.session import errors_shown, workspace
from pages.components.text import plain
from pages.components.widgets import follow, show_lines
from pages.menu import link
from pcgcore.formats.physionet import PUBLIC
from pcgcore.formats.tables import csv_text
from pcgcore.workspace.annotations.exports import file_stems
from pcgcore.workspace.core.jobs import Job, recent_jobs
from pcgcore.workspace.curation.import_sources import import_folders, reads_any_folder, stage_uploads
from pcgcore.workspace.curation.imports import make_options, start_fetch, start_import
from pcgcore.workspace.curation.intake import ImportReport
from pcgcore.workspace.datasets.lookup import list_datasets
from pcgcore.workspace.demo import DEMO, start_demo

FILES = "Upload files or a zip"
FOLDER = "Upload a folder"
PATH = "A folder on the server"
PUBLISHED = "A public dataset"
MICROPHONE = "Record"
GUIDE = """
Bring WAV, FLAC, MP3, OGG, AIFF, M4A, WFDB, EDF, CSV or MAT recordings, with a label sheet (CSV or Excel), in one folder
for each class, or unlabelled. You see a preview before anything is stored, and your files are never changed.
**Give patient IDs if you can:** they keep one person out of both training and test.
"""


def from_files(way: str) -> None:
    st.caption(GUIDE)
    if way == PATH:
        path = path_on_server()
    else:
        uploads = st.file_uploader(
            "Recordings, with their label sheet", accept_multiple_files=way == FILES or "directory", key=f"{way} {turn}"
        )
        if st.session_state.get("staged", (None,))[0] != (ids := [upload.file_id for upload in uploads]):
            st.session_state["staged"] = (
                ids,
                stage_uploads(workspace(), [(one.name, one) for one in uploads]) if uploads else None,
            )
        path = st.session_state["staged"][1]
    with st.container():  # the preview grows and shrinks; the form after it must not be made anew under a typist
        options = preview(path) if path else None
    if path and options:
        with st.form(f"import {turn}", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
            name = st.text_input(
                "Dataset name",
                path.stem if way == PATH else "",
                help="A new name makes a dataset. An existing one is added to.",
            )
            if st.form_submit_button("Import", type="primary"):
                start_import(workspace(), path, name, options)
                start_over()


def path_on_server() -> Path | None:
    if not (folders := import_folders()):
        text = st.text_input("Folder or zip", key=f"path {turn}")
    else:
        within = [one for folder in folders for one in (folder, *sorted(folder.glob("[!.]*"))[:500])]
        offered = [str(one) for one in within if one.is_dir() or one.suffix.lower() == ".zip"]
        hint = "Choose one, or type a path within one"
        text = (
            st.selectbox("Folder or zip", offered, None, key=f"path {turn}", placeholder=hint, accept_new_options=True)
            or ""
        )
    return Path(*folders[:1], text) if (text := text.strip().strip('"')) else None


def from_physionet() -> None:
    public = st.radio("Dataset", list(PUBLIC), captions=[one.title for one in PUBLIC.values()])
    st.caption(plain(PUBLIC[public].terms))
    if st.button("Download from PhysioNet and import", type="primary"):
        start_fetch(workspace(), public)
        start_over()


def from_microphone() -> None:
    if (taken := record(key=f"recorder {turn}")) is None:
        return
    st.audio(taken.wav, format="audio/wav", alt="What was recorded")
    with st.form(f"keep {turn}"), st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Dataset name", st.session_state.get("recorded into", ""))
        about = {role: st.text_input(role.capitalize()) for role in ("patient", "site", "label")}
        if st.form_submit_button("Keep it", type="primary"):
            file = (
                file_stems([" ".join(filter(None, (about["patient"], f"{datetime.now():%Y-%m-%d %H.%M.%S}")))])[0]
                + ".wav"
            )
            sheet = csv_text(("file", *about, "source"), [(file, *about.values(), taken.device)])
            folder = stage_uploads(
                workspace(), [(file, io.BytesIO(taken.wav)), ("labels.csv", io.BytesIO(sheet.encode()))]
            )
            start_import(workspace(), folder, name, make_options())
            st.session_state["recorded into"] = name
            start_over()


def start_over() -> None:
    st.session_state["imports"] = turn + 1
    st.rerun()


def show_report(job: Job, *, newest: bool) -> None:
    if job.status != "done":
        ending = job.message or "It was cancelled. What had been read is kept; import again to add the rest."
        (st.error if newest else st.caption)(plain(f"{job.title}: {ending}"))
        return
    report = ImportReport(**job.result)
    with st.container(border=True):
        (st.success if newest else st.markdown)(plain(report.summary))
        show_lines("Skipped", report.skipped, expanded=newest)
        show_lines("Warnings", report.warnings, expanded=newest)
        with st.container(horizontal=True):
            for page, label in (("Browse", "Browse it"), ("Audit", "Audit it")) if job.arguments["dataset"] else ():
                link(
                    page,
                    label=label,
                    icon=":material/arrow_forward:",
                    query_params={"dataset": job.arguments["dataset"]},
                )


turn = st.session_state.get("imports", 0)
making = [job for job in recent_jobs(workspace(), "demo") if job.active]
with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Import recordings", anchor=False)
    if (
        not making
        and st.session_state["access"].datasets is None
        and all(one.name != DEMO for one in list_datasets(workspace()))
        and st.button("Add the synthetic demo", icon=":material/science:")
    ):
        start_demo(workspace())
        st.rerun()
ways = (FILES, FOLDER, *[PATH] * bool(import_folders() or reads_any_folder(workspace())), PUBLISHED, MICROPHONE)
kept_in_address = in_address("from", {slug(way): way for way in ways})
way = st.segmented_control("From", ways, required=True, label_visibility="collapsed", **kept_in_address)
with errors_shown():
    {PUBLISHED: from_physionet, MICROPHONE: from_microphone}.get(way, lambda: from_files(way))()

for place, job in enumerate([*making, *recent_jobs(workspace(), "import", 5)]):
    if job.active:
        follow(job.id)
    else:
        show_report(job, newest=place == 0)
