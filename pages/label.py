"""Annotate recordings one after another."""

from uuid import uuid4

import streamlit as st

from pages.editor.component import editor
from pages.session import choose_dataset, set_link, workspace
from pages.text import plain
from pcgcore.workspace.datasets import list_recordings

QUEUES = ("All recordings", "Without a label", "Doubtful or poor quality")


def jump() -> None:
    st.query_params["recording"] = st.session_state["recording_box"]


def moved(number: int) -> None:
    st.session_state["shown"] = number
    set_link(recording=names.get(number, ""))


def new_queue() -> None:
    st.query_params.from_dict({"dataset": dataset.name, "queue": st.session_state["queue_box"]})
    st.session_state.pop("queue", None)


dataset = choose_dataset(keep_in_link=False)
table = list_recordings(workspace(), dataset.name)
names = dict(zip(table["id"].tolist(), table["recording"], strict=True))
ids = {name: number for number, name in names.items()}

st.session_state["queue_box"] = st.query_params["queue"] if st.query_params.get("queue") in QUEUES else QUEUES[0]
choice = st.sidebar.selectbox("Work through", QUEUES, key="queue_box", on_change=new_queue)
if st.session_state.get("queue", (None,))[0] != (dataset.id, dataset.recordings, choice):
    # The queue is fixed while it is worked through, or labelling a recording would pull it from under the editor.
    rows = (table, table[table["label"] == ""], table[table["verdict"].isin(["doubtful", "poor"])])[
        QUEUES.index(choice)
    ]
    st.session_state["queue"] = (dataset.id, dataset.recordings, choice), rows["id"].tolist()
    st.session_state["jump"] = uuid4().hex
queue = st.session_state["queue"][1]

wanted = st.query_params.get("recording")
if wanted and wanted not in ids:
    st.warning(plain(f"There is no recording {wanted!r} in {dataset.name}."))
current = ids.get(wanted or "") or next(iter(queue), None)
if current is None:
    st.title("Label", anchor=False)
    st.success("Nothing is waiting in this queue. Choose another under “Work through”.")
    st.stop()

if st.session_state.get("shown") != current:  # the sidebar, a link or the Back button chose it, not the editor
    st.session_state["shown"], st.session_state["jump"] = current, uuid4().hex
st.session_state["recording_box"] = names[current]
set_link(dataset=dataset.name, recording=names[current])
st.sidebar.selectbox("Go to recording", list(ids), key="recording_box", on_change=jump)
st.sidebar.caption(plain(f"Your work is saved as {workspace().author}."))
editor(
    recording=current,
    queue=queue if current in queue else [current, *queue],
    jump=st.session_state["jump"],
    dataset=dataset,
    labels=sorted(set(table["label"]) - {""}, key=str.casefold),
    on_move=moved,
)
