"""Correct a dataset's columns; rename, subset, combine, package or delete it."""

from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from pages.components.address import tabs
from pages.components.session import choose_dataset, errors_shown, workspace
from pages.components.text import counted, plain
from pages.components.widgets import choose_policy, filtered, first_rows, follow, heading, offer, show_lines, unblinded
from pcgcore.formats.grouping import GROUPING, GROUPINGS
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.jobs import latest_job
from pcgcore.workspace.curation import dataset_changes
from pcgcore.workspace.curation.import_sources import stage_uploads
from pcgcore.workspace.curation.imports import make_options
from pcgcore.workspace.curation.packages import key_path, start_packaging
from pcgcore.workspace.datasets.lookup import Dataset, list_datasets, list_recordings
from pcgcore.workspace.datasets.table import groupings_in


def finish(message: str, dataset: str | None = None) -> None:
    st.session_state["curated"], st.session_state["curations"] = message, turn + 1
    if dataset is not None:
        st.session_state["dataset"] = dataset
        st.query_params.clear()
    st.rerun()


def correct(dataset: Dataset) -> None:
    table = filtered(list_recordings(workspace(), dataset.name, labels_from="imported"), f"correct {dataset.id}")
    before = table.set_index("recording")[list(dataset_changes.ROLES)]
    with st.form(f"bulk {turn}"), st.container(horizontal=True, vertical_alignment="bottom"):
        column, value = st.selectbox("Set", dataset_changes.ROLES, accept_new_options=True), st.text_input("To")
        if st.form_submit_button(f"For these {counted(len(table), 'recording')}") and column:
            dataset_changes.update_recordings(
                workspace(), dataset.name, {name: {column: value} for name in before.index}
            )
            finish(f"Changed {counted(len(table), 'recording')}.")
    st.caption("Or type in the table. The label here is the imported one; an annotator's still comes first.")
    before = first_rows(before)
    after = st.data_editor(
        before, disabled=["recording"], key=f"table {turn} {hash(tuple(before.index))}", placeholder=""
    ).fillna("")
    changed = after.where(after != before).stack().dropna()
    if st.button(f"Save {counted(len(changed), 'change')}", type="primary", disabled=changed.empty):
        dataset_changes.update_recordings(
            workspace(), dataset.name, {name: own.droplevel(0).to_dict() for name, own in changed.groupby(level=0)}
        )
        finish("Saved.")


def say_grouping(dataset: Dataset) -> None:
    st.caption(
        "Folds keep the recordings of one patient ID together. If an ID stands for something else, such as the long "
        "recording that clips were cut from, say so here, and each run will tell its reader."
    )
    table = filtered(list_recordings(workspace(), dataset.name, fields=True), f"grouping {dataset.id}")
    for grouping, count in groupings_in(table[table["patient"] != ""]).value_counts().items():
        st.markdown(f"{GROUPINGS[grouping]} ({counted(count, 'recording')}).")
    with st.form(f"grouping {turn}"):
        chosen = st.radio("What their IDs stand for", list(GROUPINGS), format_func=GROUPINGS.__getitem__)
        if st.form_submit_button(f"Set for these {counted(len(table), 'recording')}"):
            changes = {name: {GROUPING: chosen} for name in table["recording"]}
            dataset_changes.update_recordings(workspace(), dataset.name, changes)
            finish("Saved.")


def from_sheet(dataset: Dataset) -> None:
    upload = st.file_uploader("A new sheet, with a row for each recording or each patient", key=f"sheet {turn}")
    pattern = st.text_input(
        "Or a pattern for the imported file names", placeholder="{label}/{patient}_*", key=f"pattern {turn}"
    )
    if not (upload or pattern):
        return
    if upload and st.session_state.get("new sheet", (None,))[0] != upload.file_id:
        st.session_state["new sheet"] = (
            upload.file_id,
            next(stage_uploads(workspace(), [(Path(upload.name).name, upload)]).iterdir()),
        )
    sheet = st.session_state["new sheet"][1] if upload else None
    update = dataset_changes.plan_update(workspace(), dataset.name, make_options(labels=sheet, pattern=pattern))
    st.dataframe(pd.DataFrame.from_dict(update.changes, orient="index"), placeholder="unchanged")
    show_lines("Notes", [line.replace(str(sheet), upload.name) if upload else line for line in update.warnings])
    if st.button(f"Change {counted(len(update.changes), 'recording')}", type="primary", disabled=not update.changes):
        dataset_changes.update_recordings(workspace(), dataset.name, update.changes)
        finish("Saved.")


def subset_or_combine(dataset: Dataset) -> None:
    st.caption("Both make a new dataset, with copies of the annotations. No audio is stored twice.")
    table = filtered(list_recordings(workspace(), dataset.name), f"subset {dataset.id}")
    without = st.multiselect("Leave out these recordings", table["recording"])
    with st.form("subset"), st.container(horizontal=True, vertical_alignment="bottom"):
        name, kept = st.text_input("The subset's name"), set(table["recording"]) - set(without)
        if st.form_submit_button(f"Make a subset of {len(kept):,}"):
            finish(
                f"Copied {counted(dataset_changes.subset_dataset(workspace(), dataset.name, name, kept), 'recording')}.",
                name.strip(),
            )
    with st.form("combine"), st.container(horizontal=True, vertical_alignment="bottom"):
        others = st.multiselect(
            "Combine all of it with", [one.name for one in list_datasets(workspace()) if one.id != dataset.id]
        )
        name = st.text_input("The combined dataset's name")
        if st.form_submit_button("Combine"):
            finish(
                f"Copied "
                f"{counted(dataset_changes.combine_datasets(workspace(), [dataset.name, *others], name), 'recording')}.",
                name.strip(),
            )


def package(dataset: Dataset) -> None:
    st.caption("A zip with the recordings, a sheet with fixed folds, annotations, checksums and a dataset card.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = {
            "format": st.selectbox("Format", ("wav", "wfdb"), format_func=str.upper),
            "folds": st.number_input("Folds", 2, 50, 5),
            "labels_from": choose_policy(dataset, f"package {dataset.id}"),
            "pseudonyms": st.checkbox(
                "Pseudonyms", help="Replaces file names and patient IDs, and drops other columns and comments."
            ),
        }
        if st.button("Make the package", type="primary"):
            start_packaging(workspace(), dataset.name, None, options)
    if (job := latest_job(workspace(), "package", dataset.name)) and job.active:
        follow(job.id)
    elif job and job.status == "failed":
        st.error(plain(job.message))
    elif (
        job and job.status == "done" and (archive := Path(job.result["path"])).is_file()
    ):  # the command writes a folder
        name = f"{'synthetic-' * dataset.synthetic}dataset.zip"
        about: dict[str, Any] = {"dataset": dataset.name, "right": Right.RESEARCH}
        offer("Download the package", archive.read_bytes, name, what=f"the package of job {job.id}", **about)
        if (key := key_path(archive)).exists():
            offer(
                "Download the key to its pseudonyms",
                key.read_bytes,
                "key.csv",
                what=f"the key of job {job.id}",
                **about,
            )


def rename_or_delete(dataset: Dataset) -> None:
    with st.form("rename"), st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("New name")
        if st.form_submit_button("Rename"):
            dataset_changes.rename_dataset(workspace(), dataset.name, name)
            finish("Renamed.", name.strip())
    with st.form("delete", clear_on_submit=True):
        st.write(
            "Deleting removes its recordings and **all their annotations**, for good. Finished runs keep their scores."
        )
        typed = st.text_input("Type the dataset's name to confirm")
        if st.form_submit_button("Delete"):
            if typed.strip() == dataset.name:
                dataset_changes.delete_dataset(workspace(), dataset.name)
                finish(f"Deleted {dataset.name}.", "")
            st.error("That is not its name, so nothing was deleted.")


turn = st.session_state.get("curations", 0)
if message := st.session_state.pop("curated", ""):
    st.toast(plain(message))
dataset = choose_dataset()
heading("Dataset", dataset)
views = {
    "Correct": correct,
    "From a new sheet": from_sheet,
    "Patient IDs": say_grouping,
    "Subset or combine": subset_or_combine,
    "Package": package,
    "Rename or delete": rename_or_delete,
}
if unblinded(dataset):
    for tab, show in zip(tabs(list(views)), views.values(), strict=True):
        if tab.open:
            with tab, errors_shown():
                show(dataset)
