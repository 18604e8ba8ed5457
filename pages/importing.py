"""Bring recordings in."""

import streamlit as st

from pages.session import workspace
from pages.text import plain
from pages.widgets import follow
from pcgcore.errors import PcgError
from pcgcore.workspace.datasets import checked_name, list_datasets
from pcgcore.workspace.demo import DEMO, start_demo
from pcgcore.workspace.importing import ImportReport, stage_uploads, start_import
from pcgcore.workspace.jobs import Job, recent_jobs

FILES, FOLDER, PATH = "Upload files or a zip", "Upload a folder", "A folder on this computer"


def show_report(job: Job, *, newest: bool) -> None:
    if job.status != "done":
        ending = job.message or "It was cancelled. What had been read is kept; import again to add the rest."
        (st.error if newest else st.caption)(plain(f"{job.title}: {ending}"))
        return
    report = ImportReport(**job.result)
    with st.container(border=True):
        (st.success if newest else st.markdown)(plain(report.summary))
        for title, lines in (("Skipped", report.skipped), ("Warnings", report.warnings)):
            if lines:
                with st.expander(f"{title}: {len(lines):,}", expanded=newest and len(lines) <= 10):
                    st.container(height="content" if len(lines) <= 10 else 260, border=False).text("\n".join(lines))
        st.page_link(
            "browse.py", label="Browse it", icon=":material/library_music:", query_params={"dataset": report.dataset}
        )


names = [dataset.name for dataset in list_datasets(workspace())]

st.title("Import recordings", anchor=False)
form, guide = st.columns([3, 2], gap="large")
with form:
    way = st.segmented_control("From", (FILES, FOLDER, PATH), default=FILES, required=True)
    with st.form(f"import {st.session_state.get('imports', 0)}"):
        uploads, path, labels = [], "", ""
        if way == PATH:
            path = st.text_input("Folder or zip").strip().strip('"')
            labels = st.text_input("Label sheet, if it is somewhere else").strip().strip('"')
        else:
            uploads = st.file_uploader(
                "Recordings, with their label sheet", accept_multiple_files=way == FILES or "directory"
            )
        name = st.text_input("Dataset name", help="A new name makes a dataset. An existing one is added to.")
        if st.form_submit_button("Import", type="primary"):
            try:
                if not uploads and not path:
                    raise PcgError("Choose the recordings to import first.")
                name = checked_name(name)
                source = path or stage_uploads(workspace(), [(upload.name, upload) for upload in uploads])
                start_import(workspace(), source, name=name, labels=labels or None)
            except PcgError as error:
                st.error(plain(error))
            else:
                st.session_state["imports"] = st.session_state.get("imports", 0) + 1
                st.rerun()
with guide:
    st.markdown("""
**The layout is found for you**
- A folder with a sheet (CSV or Excel) headed `file,label,patient`, and perhaps `source` and `site`
- One folder for each class
- PhysioNet 2016, as downloaded
- CirCor, MIT-BIH and BMD-HS too
- Annotation files alone (TSV, Audacity, TextGrid, WFDB, CSV), for a dataset that is here
- Recordings with no labels, to label here

Give patient IDs if you can: they keep one person out of both training and test.
Your files are copied and never changed.
""")
    making = [job for job in recent_jobs(workspace(), "demo") if job.active]
    if making:
        follow(making[0].id)
    elif DEMO not in names and st.button("Add the synthetic demo", icon=":material/science:"):
        start_demo(workspace())
        st.rerun()

for place, job in enumerate(recent_jobs(workspace(), "import", 5)):
    if job.active:
        follow(job.id)
    else:
        show_report(job, newest=place == 0)
