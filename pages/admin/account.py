"""Change your own password, or sign out of every browser."""

import streamlit as st

from pages.components.session import account, errors_shown, workspace
from pages.components.text import counted, plain
from pcgcore.workspace.server.accounts import get_user, revoke_sign_ins
from pcgcore.workspace.server.passwords import SHORTEST
from pcgcore.workspace.server.sign_ins import change_password

st.title("Account", anchor=False)
if not account():
    st.info("This workspace has no accounts, so nobody signs in.")
    st.stop()

user = get_user(workspace(), account())
st.markdown(plain(f"{user.name}, {' and '.join(user.roles)}. Datasets: {user.datasets_text}."))
if not user.has_password:
    st.caption("You come through your institution's sign-in, so there is no password here.")
    st.stop()

with st.form("password", width=480), errors_shown():
    old = st.text_input("Your password", type="password", autocomplete="current-password")
    new = st.text_input(f"A new one, of {SHORTEST} characters or more", type="password")
    again = st.text_input("The new one again", type="password")
    if st.form_submit_button("Change it", type="primary"):
        if new == again:
            change_password(workspace(), old, new)
            st.success("It is changed. In a moment, sign in with the new one.")
        else:
            st.error("The two new passwords differ.")

if st.button(f"Sign out everywhere ({counted(user.sign_ins, 'browser')})"):
    revoke_sign_ins(workspace(), user.name)
    st.success("You are signed out.")
