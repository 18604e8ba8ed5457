"""Keep the editor, the sidebar and the page's address on the same recording."""

from collections.abc import Callable
from uuid import uuid4

import pandas as pd
import streamlit as st

from pages.components.address import set_link
from pages.components.editor.component import editor
from pages.components.session import workspace
from pages.components.text import plain
from pcgcore.workspace.annotations.queues import resume
from pcgcore.workspace.datasets.lookup import Dataset

_MOST_LISTED = 2000


def work_through(
    dataset: Dataset, table: pd.DataFrame, queues: list[str], find: Callable[[str], list[int]], *, final: bool = False
) -> None:
    """Show the editor on one of the named queues, whose recordings `find` gives."""
    state, link = st.session_state, st.query_params
    names = table.set_index("id")["recording"]

    def moved(number: int) -> None:
        state["shown"] = number
        set_link(recording=names.get(number, ""))

    def change_queue() -> None:
        link.from_dict({"dataset": dataset.name, "queue": state["queue_box"]})

    state["queue_box"] = link["queue"] if link.get("queue") in queues else queues[0]
    name = st.sidebar.selectbox("Work through", queues, key="queue_box", on_change=change_queue)
    which = (dataset, name, final, workspace().author)
    if state.get("queue", (None,))[0] != which or "recording" not in link:
        # Fixed while it is worked through, or labelling a recording would pull it from under the editor.
        state["queue"], state["shown"] = (which, find(name)), None
    queue = state["queue"][1]
    stopped, done = resume(workspace(), dataset, queue, final=final)
    if (wanted := link.get("recording")) and (found := _named(names, wanted)) is None:
        st.warning(plain(f"There is no recording {wanted!r} in {dataset.name}."))
    if (current := found if wanted and found else stopped) is None:
        st.success("Nothing is waiting in this queue. Choose another under “Work through”.")
        return
    if state.get("shown") != current:  # the sidebar, a link or the Back button chose it, not the editor
        state["shown"], state["jump"] = current, uuid4().hex
    state["recording_box"] = names[current]
    set_link(dataset=dataset.name, recording=names[current])
    # A long list would be sent again at every step, so it holds the neighbours, and any other name can be typed.
    first = max(0, min(names.index.get_loc(current) - _MOST_LISTED // 2, len(names) - _MOST_LISTED))
    st.sidebar.selectbox(
        "Go to recording",
        names.iloc[first : first + _MOST_LISTED].tolist(),
        key="recording_box",
        on_change=lambda: set_link(recording=state["recording_box"]),
        accept_new_options=len(names) > _MOST_LISTED,
        help="Type any part of a name, and press Enter." if len(names) > _MOST_LISTED else None,
    )
    if queue:
        st.sidebar.progress(
            done / len(queue), f"{done:,} of {len(queue):,} done" + ". That is all of them." * (done == len(queue))
        )
    if dataset.settings.blind and not final:
        st.sidebar.badge("Blind mode", color="orange", icon=":material/visibility_off:")
    steps = queue if current in queue else [current, *queue]
    editor(recording=current, queue=steps, jump=state["jump"], dataset=dataset, final=final, on_move=moved)


def _named(names: pd.Series, wanted: str) -> int | None:
    found = names.index[names == wanted]
    if found.empty and len(names) > _MOST_LISTED:
        found = names.index[names.str.contains(wanted.strip(), case=False, regex=False)]
    return None if found.empty else int(found[0])
