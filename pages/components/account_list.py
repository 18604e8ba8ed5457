"""The Admin page's list of accounts."""

import pandas as pd
import streamlit as st

from pages.components.session import errors_shown, workspace
from pages.components.text import plain
from pcgcore.workspace.core.access import ROLES
from pcgcore.workspace.datasets.lookup import list_datasets
from pcgcore.workspace.server import accounts, passwords
from pcgcore.workspace.server.accounts import Datasets, User
from pcgcore.workspace.server.environment import proxy_secret

MEANINGS = "A clinician annotates. A researcher imports, screens and compares. A reviewer reads and comments."


def show_people() -> None:
    if not (users := accounts.list_users(workspace())):
        st.info(
            "There are no accounts, so this workspace opens at this machine alone, with no sign-in. To share it, "
            "add the first account in a terminal:"
        )
        st.code("pcg user add NAME --role admin", language=None)
        return
    message, password = st.session_state.pop("account done", ("", ""))
    with st.container():
        if message:
            st.success(plain(message + " Pass this password on; it is shown only now." * bool(password)))
        if password:
            st.code(password, language=None, width=320)
    rows = [(one.name, ", ".join(one.roles), one.datasets_text, one.sign_ins) for one in users]
    st.dataframe(pd.DataFrame(rows, columns=["Name", "Roles", "Datasets", "Browsers signed in"]), hide_index=True)
    left, right = st.columns(2, gap="large")
    with left, errors_shown():
        _add()
    with right, errors_shown():
        _change({one.name: one for one in users})


def _add() -> None:
    st.subheader("Add someone", anchor=False)
    with st.form(key := f"add {st.session_state.get('account turns', 0)}"):
        name = st.text_input("Name", help="Annotations that were made under this name become theirs.")
        roles, datasets = _rights(User("", ("clinician",), (), True, 0), key)
        sso = bool(proxy_secret()) and st.checkbox("They come through single sign-on, with no password here", True)
        if st.form_submit_button("Add", type="primary"):
            password = None if sso else passwords.suggested()
            user = accounts.add_user(workspace(), name, roles, password=password, datasets=datasets)
            _done(f"{user.name} can sign in.", password or "")


def _change(users: dict[str, User]) -> None:
    st.subheader("Change someone", anchor=False)
    if (name := st.selectbox("Account", list(users), None, placeholder="Choose one")) is None:
        return
    with st.form(key := f"change {users[name].roles} {users[name].datasets} {name}"):
        roles, datasets = _rights(users[name], key)
        if st.form_submit_button("Save", type="primary"):
            accounts.update_user(workspace(), name, roles=roles, datasets=datasets)
            _done(f"Saved. It holds for {name} at once.")
    if name == workspace().author:
        return
    with st.container(horizontal=True):
        if st.button("New password"):
            accounts.update_user(workspace(), name, password=(password := passwords.suggested()))
            _done(f"{name} is signed out everywhere.", password)
        if st.button("Sign out everywhere"):
            accounts.revoke_sign_ins(workspace(), name)
            _done(f"{name} is signed out everywhere.")
        if st.popover("Remove").button(f"Remove {plain(name)}, and keep their annotations"):
            accounts.remove_user(workspace(), name)
            _done(f"The account {name} is removed.")


def _rights(user: User, key: str) -> tuple[list[str], Datasets]:
    roles = st.multiselect("Roles", list(ROLES), user.roles, key=f"{key} roles", help=MEANINGS)
    names, own = [one.name for one in list_datasets(workspace())], () if user.datasets == "all" else user.datasets
    datasets = st.multiselect("Datasets", names, own, key=f"{key} datasets", placeholder="None")
    everything = st.checkbox("Every dataset, later ones too", user.datasets == "all", key=f"{key} all")
    return roles, "all" if everything else datasets


def _done(message: str, password: str = "") -> None:
    st.session_state["account done"] = message, password
    st.session_state["account turns"] = st.session_state.get("account turns", 0) + 1
    st.rerun()
