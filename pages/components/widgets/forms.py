"""Empty a page's fields once their work is done."""

from dataclasses import dataclass

import streamlit as st


@dataclass(frozen=True)
class FormKeys:
    """Makes widget keys that all change together. Streamlit takes a new key for a new, empty widget.

    `counter` is the name under which the session state counts the renewals.
    """

    counter: str

    def key(self, name: str) -> str:
        """Return the present key of the widget `name`."""
        return f"{name} {self._renewals()}"

    def renew(self) -> None:
        """Change every key, so that the widgets are empty when the page is next drawn."""
        st.session_state[self.counter] = self._renewals() + 1

    def _renewals(self) -> int:
        return st.session_state.get(self.counter, 0)
