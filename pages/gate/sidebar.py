"""Who is at this browser: a name of their choosing or, with accounts, the one that signed in."""

from urllib.parse import quote, unquote

import streamlit as st

from pages.components.session import account, errors_shown, shared_workspace
from pages.components.text import plain
from pages.gate.signin import SIGN_OUT, WHO, cookie_name
from pcgcore.workspace.annotations.queues import known_people
from pcgcore.workspace.core.access import Access
from pcgcore.workspace.core.store import checked_author

_AUTHOR_COOKIE = "pcg_author"
_WATCH = """<script>
clearInterval(window.pcgWatch);
window.pcgWatch = setInterval(async () => {
  const answer = await fetch("%s").catch(() => null);
  if (answer?.status === 401 || (answer?.ok && (await answer.text()) !== "%s")) location.reload();
}, 5000);
</script>"""
_AS_LINK = "font: inherit; font-size: .875rem; color: inherit; background: none; border: 0; padding: 0; cursor: pointer"
_SIGN_OUT = f'<form method="post" action="{SIGN_OUT}"><button style="{_AS_LINK}"><u>Sign out</u></button></form>'


def show_person(access: Access) -> None:
    if account():
        st.sidebar.caption(f"Signed in as **{plain(access.name)}** ({', '.join(access.roles)})")
    else:
        _choose_author()
    leave = _SIGN_OUT if account() and cookie_name() in st.context.cookies else ""  # a proxy's sign-in ends there
    st.sidebar.html(leave + _WATCH % (WHO, quote(account())), unsafe_allow_javascript=True)


def _choose_author() -> None:
    """A cookie remembers the name, so that a reload does not switch person."""
    remembered = unquote(str(st.context.cookies.get(_AUTHOR_COOKIE, "")))
    st.session_state["author_box"] = st.session_state.setdefault("author", remembered or shared_workspace().author)
    people = list(dict.fromkeys([st.session_state["author"], *known_people(shared_workspace())]))
    hint = "Choose your name, or type a new one. Each person's annotations are kept apart."
    st.sidebar.selectbox("Your name", people, key="author_box", accept_new_options=True, help=hint, on_change=_rename)
    if st.session_state["author"] != (remembered or shared_workspace().author) or st.session_state.get("renamed"):
        cookie = (
            f"{_AUTHOR_COOKIE}={quote(st.session_state['author'], safe='')}; max-age=31536000; path=/; samesite=strict"
        )
        st.sidebar.html(f'<script>document.cookie = "{cookie}"</script>', unsafe_allow_javascript=True)


def _rename() -> None:
    with errors_shown():
        st.session_state["author"] = checked_author(st.session_state["author_box"] or "")
        st.session_state["renamed"] = True
        st.query_params.pop("recording", None)
