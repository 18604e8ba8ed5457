"""What an import would do, with the choices that can change it."""

from pathlib import Path
from typing import Any

import streamlit as st

from pages.components import charts
from pages.components.session import workspace
from pages.components.text import counted, plain
from pages.components.widgets import chart, show_lines
from pcgcore.formats.layouts.plan import ImportOptions
from pcgcore.formats.sheets import ROLES
from pcgcore.workspace.curation.imports import Preview, make_options, preview_import


def preview(path: Path) -> ImportOptions | None:
    """Return the options to import with, or None while a problem stands in the way."""
    key, state = f"preview {path}", st.session_state
    chosen: dict[str, Any] = {name: state.get(f"{key} {name}") for name in ("labels", "pattern", "rate", "signal")}
    key_of_sheet = f"{key} {chosen['labels']}"
    chosen["columns"] = state.get(f"{key_of_sheet} columns", {})
    with st.expander("Read labels from names, or describe CSV and MAT signals", expanded=bool(chosen["pattern"])):
        example = (
            "A name in braces takes that part of the path: label, patient, site, source or any other. * skips a part."
        )
        st.text_input("Pattern", key=f"{key} pattern", placeholder="{label}/{patient}_{site}_*", help=example)
        with st.container(horizontal=True):
            st.number_input("Sample rate (Hz), if the files state none", 100.0, 1e6, None, key=f"{key} rate")
            st.selectbox("Signal, if the files do not say", ("pcg", "ecg"), None, str.upper, key=f"{key} signal")
    found = preview_import(workspace(), path, make_options(**chosen))
    if len(found.tables) > 1 and (found.problem or found.sheet):
        st.selectbox("Label sheet", found.tables, None, key=f"{key} labels", placeholder=found.sheet or "Choose one")
    if found.headings:
        _columns(found, key_of_sheet)
    if found.problem:
        st.error(plain(found.problem))
        return None
    if matches := _confirmed(found, key):
        chosen["matches"] = matches
        found = preview_import(workspace(), path, make_options(**chosen))
    _summary(found)
    return make_options(**chosen)


def _columns(found: Preview, key: str) -> None:
    def changed(role: str) -> None:
        st.session_state[f"{key} columns"] = st.session_state.get(f"{key} columns", {}) | {
            role: st.session_state[f"{key} {role}"]
        }

    st.markdown(f"**Columns of {plain(found.sheet)}**")
    for column, role in zip(st.columns(len(ROLES)), ROLES, strict=True):
        st.session_state[f"{key} {role}"] = (found.columns | st.session_state.get(f"{key} columns", {})).get(role, [])
        several = None if role in ("file", "label") else 1
        column.multiselect(
            role.capitalize(),
            found.headings,
            key=f"{key} {role}",
            on_change=changed,
            args=(role,),
            max_selections=several,
            placeholder="None",
        )


def _confirmed(found: Preview, key: str) -> dict[str, str]:
    if not found.likely:
        return {}
    st.markdown("**Likely matches.** Tick those that are right.")
    with st.container(height="content" if len(found.likely) < 8 else 240):
        return {
            row: file
            for row, file in found.likely.items()
            if st.checkbox(plain(f"{row} is {file}"), key=f"{key} match {row}")
        }


def _summary(found: Preview) -> None:
    table = found.recordings
    if table.empty:
        st.info("There is no recording here. A sheet or annotation files alone update the dataset that you name below.")
    else:
        patients = counted(table.loc[table["patient"] != "", "patient"].nunique(), "patient")
        st.markdown(
            plain(
                f"Found {counted(len(table), 'recording')} ({found.layout}): {(table['label'] != '').sum():,} "
                f"labelled, {patients}."
            )
        )
        left, right = st.columns([2, 3])
        with left:
            chart(charts.class_balance(table), "Number of recordings of each class in each source")
        right.dataframe(table, hide_index=True, height=280, column_config={name: name.capitalize() for name in table})
    show_lines("Rows with no file", found.rows_without_file)
    show_lines("Files with no row", found.files_without_row)
    show_lines("Notes", found.notes)
