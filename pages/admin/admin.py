"""Accounts, the audit log, and erasing a patient."""

import pandas as pd
import streamlit as st

from pages.components.account_list import show_people
from pages.components.address import tabs
from pages.components.session import errors_shown, workspace
from pages.components.text import counted, moment, plain
from pages.components.widgets import download
from pcgcore.workspace.core.audit_log import ACTIONS, audit_log
from pcgcore.workspace.datasets.lookup import list_datasets
from pcgcore.workspace.server.erasure import erase_patient

MOST_SHOWN = 500


def show_log() -> None:
    own = workspace()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        who = st.text_input("Who", placeholder="Anyone").strip()
        action = st.selectbox("Did what", sorted(ACTIONS), None, placeholder="Anything") or ""
        download("All of it as CSV", lambda: audit_log(own, who=who, action=action), "log.csv", dataset="")
    if (table := audit_log(own, who=who, action=action, limit=MOST_SHOWN)).empty:
        st.info("The log has no such line.")
        return
    st.dataframe(
        table.assign(time=[moment(time.to_pydatetime()) for time in table["time"]]).rename(
            columns=lambda name: name.replace("_", " ").capitalize()
        ),
        hide_index=True,
        height=min(560, 36 + 33 * len(table)),
    )
    st.caption(
        f"Newest first, {MOST_SHOWN} at most. A name that was not signed in is only what they called themselves."
    )


def show_erasing() -> None:
    turn = st.session_state.get("erasures", 0)
    if done := st.session_state.pop("erased", None):
        st.success(plain(" ".join([f"Erased {counted(len(done.recordings), 'recording')}.", *done.notes])))
    st.write("This removes a patient's audio, annotations and cached features from every dataset, **for good**.")
    with st.container(horizontal=True):
        dataset = st.selectbox(
            "Dataset", [one.name for one in list_datasets(workspace())], None, key=f"erase in {turn}"
        )
        patient = st.text_input("Patient ID", key=f"erase patient {turn}").strip()
        recording = st.text_input("Or, with no ID, a recording's name", key=f"erase recording {turn}").strip()
    if not dataset or not (patient or recording):
        return
    names = [recording] * bool(recording)
    found = erase_patient(workspace(), dataset, patient, recordings=names, preview=True)
    st.dataframe(pd.DataFrame(found.recordings, columns=["Dataset", "Recording", "Patient"]), hide_index=True)
    st.warning("\n".join(f"- {plain(line)}" for line in found.notes))
    sure = st.checkbox("I know that this cannot be undone", key=f"erase {turn} {found.recordings}")
    if st.button(f"Erase {counted(len(found.recordings), 'recording')}", type="primary", disabled=not sure):
        st.session_state["erased"] = erase_patient(workspace(), dataset, patient, recordings=names)
        st.session_state["erasures"] = turn + 1
        st.rerun()


st.title("Admin", anchor=False)
views = {"Accounts": show_people, "Audit log": show_log, "Erase a patient": show_erasing}
for tab, show in zip(tabs(list(views)), views.values(), strict=True):
    if tab.open:
        with tab, errors_shown():
            show()
