"""Show who is at this browser: the account that signed in or, with no accounts, a name of their choosing."""

from string import Template
from urllib.parse import quote, unquote

import streamlit as st

from pages.components.session import account, errors_shown, shared_workspace
from pages.components.text import plain
from pages.gate.signin import SIGN_OUT, WHO, cookie_name
from pcgcore.workspace.annotations.queues import known_people
from pcgcore.workspace.core.access import Access
from pcgcore.workspace.core.store import checked_author

_AUTHOR_COOKIE = "pcg_author"
_ONE_YEAR_S = 365 * 24 * 3600
# Reloads the page once its sign-in has ended or is someone else's, so that patients' data leaves the screen.
_WATCH_SIGN_IN = Template("""<script>
clearInterval(window.pcgWatch);
window.pcgWatch = setInterval(async () => {
  const answer = await fetch("$route").catch(() => null);
  if (answer?.status === 401 || (answer?.ok && (await answer.text()) !== "$account")) location.reload();
}, 5000);
</script>""")
_AS_LINK = "font: inherit; font-size: .875rem; color: inherit; background: none; border: 0; padding: 0; cursor: pointer"
_SIGN_OUT_FORM = f'<form method="post" action="{SIGN_OUT}"><button style="{_AS_LINK}"><u>Sign out</u></button></form>'


def show_person(access: Access) -> None:
    """Show in the sidebar who is signed in, with a way to sign out. With no accounts, ask for a name."""
    if account():
        st.sidebar.caption(f"Signed in as **{plain(access.name)}** ({', '.join(access.roles)})")
    else:
        _choose_author()
    html = _WATCH_SIGN_IN.substitute(route=WHO, account=quote(account()))
    if account() and cookie_name() in st.context.cookies:  # a sign-in through a proxy can be ended only at the proxy
        html = _SIGN_OUT_FORM + html
    st.sidebar.html(html, unsafe_allow_javascript=True)


def _choose_author() -> None:
    """Ask for the name that signs annotations. A cookie remembers it, so that a reload does not switch person."""
    name_in_cookie = unquote(str(st.context.cookies.get(_AUTHOR_COOKIE, "")))
    name_on_arrival = name_in_cookie or shared_workspace().author
    author = st.session_state.setdefault("author", name_on_arrival)

    st.session_state["author_box"] = author
    people = list(dict.fromkeys([author, *known_people(shared_workspace())]))
    hint = "Choose your name, or type a new one. Each person's annotations are kept apart."
    st.sidebar.selectbox("Your name", people, key="author_box", accept_new_options=True, help=hint, on_change=_rename)

    # We see the cookies only as they were on arrival, so a change back to that name must be written too.
    if author != name_on_arrival or st.session_state.get("renamed"):
        cookie = f"{_AUTHOR_COOKIE}={quote(author, safe='')}; max-age={_ONE_YEAR_S}; path=/; samesite=strict"
        st.sidebar.html(f'<script>document.cookie = "{cookie}"</script>', unsafe_allow_javascript=True)


def _rename() -> None:
    with errors_shown():
        st.session_state["author"] = checked_author(st.session_state["author_box"] or "")
        st.session_state["renamed"] = True
        st.query_params.pop("recording", None)  # the new person resumes their own queue
