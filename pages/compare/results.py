"""The list of runs, runs side by side, and one run."""

import streamlit as st

from pages.components.address import set_link
from pages.components.run_view import show_run
from pages.components.session import errors_shown, workspace
from pages.components.text import counted, moment, plain
from pages.components.widgets import chart
from pages.menu import link, may, open_page
from pcgcore.reporting import charts
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.runs.results import get_run, list_runs
from pcgcore.workspace.runs.review import run_differences
from pcgcore.workspace.runs.run import Run
from pcgcore.workspace.runs.run_files import parse_run_file, start_repeat

MOST_LISTED = 30


def show_list() -> None:
    st.title("Results", anchor=False)
    runs = {run.id: run for run in list_runs(workspace())}
    if not runs:
        if st.session_state["access"].datasets is None:
            st.info("Nothing has been compared yet.")
        else:
            st.info("Nothing has been compared yet on your datasets. Your admin can give you others.")
        link("Compare", label="Compare methods", icon=":material/science:")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        search = st.text_input("Find a run", placeholder="Name, tag or dataset") if runs else ""
        chosen = choose_side_by_side(runs) if len(runs) > 1 else []
        if may(Right.RESEARCH):
            offer_to_repeat()
    if len(chosen) > 1:
        show_side_by_side([runs[number] for number in chosen])
    matching = [run for run in runs.values() if search.casefold() in " ".join([run.heading, *run.tags]).casefold()]
    for run in matching[:MOST_LISTED]:
        show_entry(run)
    if len(matching) > MOST_LISTED:
        st.caption(f"{len(matching) - MOST_LISTED:,} older runs are not shown; search for them.")


def show_entry(run: Run) -> None:
    facts = [
        *run.tags,
        moment(run.created_at),
        counted(len(run.spec.methods), "method"),
        run.spec.protocol,
        run.job.status,
    ]
    if run.best:
        facts.append(f"best {run.measure_name} {run.best[run.measure]:.3f}, by {run.best['method']}")
    with st.container(border=True):
        label = f"**{plain(run.heading)}**"
        link("Results", label=label, icon=":material/leaderboard:", query_params={"run": str(run.id)})
        st.caption(plain(" · ".join(facts)))
        if run.warning:
            st.warning(run.warning)


def choose_side_by_side(runs: dict[int, Run]) -> list[int]:
    in_link = st.query_params.get("runs", "").split(",")
    st.session_state["side by side"] = [int(word) for word in in_link if word in map(str, runs)]
    return st.multiselect(
        "Side by side",
        list(runs),
        format_func=lambda number: runs[number].heading,
        placeholder="Choose two or more",
        key="side by side",
        on_change=lambda: set_link(runs=",".join(map(str, st.session_state["side by side"])) or None),
    )


def offer_to_repeat() -> None:
    with st.popover("Repeat a run file"), errors_shown():
        upload = st.file_uploader("A run.json")
        if upload and st.button("Repeat it"):
            run = start_repeat(workspace(), parse_run_file(upload.getvalue(), upload.name))
            open_page("Results", run=str(run.id))


def show_side_by_side(runs: list[Run]) -> None:
    table, warning = run_differences(workspace(), runs)
    for text in dict.fromkeys([warning, *(run.warning for run in runs)]):
        if text:
            st.warning(text)
    left, right = st.columns(2)
    with left:
        by_title = {f"run {run.id}, {run.spec.protocol}": run for run in runs}
        chart(charts.side_by_side(by_title), "Balanced accuracy in each run")
    if table.empty:
        right.success("Their settings are the same.")
    else:
        right.dataframe(table.rename_axis("What differs"))


if "run" not in st.query_params:
    show_list()
elif st.query_params["run"].isdecimal():
    show_run(get_run(workspace(), int(st.query_params["run"])))
else:
    st.error("This link does not name a run by its number.")
    show_list()
