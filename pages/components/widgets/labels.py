"""Whose labels a page may show, and whose count."""

import streamlit as st

from pages.components.session import workspace
from pcgcore.workspace.annotations.blind_mode import gets_blind_view, is_confined_to_blind_view
from pcgcore.workspace.annotations.queues import progress_of_team
from pcgcore.workspace.datasets.label_policies import LATEST, ONE_PERSON, POLICIES
from pcgcore.workspace.datasets.lookup import Dataset

POLICY_GUIDE = "\n".join(f"- **{name}**: {meaning}" for name, meaning in POLICIES.items())


def unblinded(dataset: Dataset) -> bool:
    """Return whether everyone's labels may be shown. In blind mode, this asks first or says why they may not."""
    if not gets_blind_view(workspace(), dataset.id):
        return True
    if is_confined_to_blind_view(workspace(), dataset.id):
        st.info("This shows everyone's labels, so it opens once a researcher has turned blind mode off.")
        return False
    return st.checkbox(
        "Blind mode is on, and this shows everyone's labels. I am not a blind reader.",
        key=f"unblind {dataset.id}",
        persist_state="session",
    )


def policies_of(dataset: Dataset) -> list[str]:
    """Return the label policies, with one for each of the dataset's annotators. The first is the default."""
    annotators = progress_of_team(workspace(), dataset.name)["annotator"]
    return [*POLICIES, *(ONE_PERSON + name for name in annotators)]


def choose_policy(dataset: Dataset, key: str, *more: str) -> str:
    """Ask whose labels count. Return a label policy, which may name one annotator, or one of the options in `more`."""
    options = [*policies_of(dataset), *more]
    policy = st.selectbox("Whose labels count", options, key=key, help=POLICY_GUIDE, persist_state="session")
    return policy or LATEST
