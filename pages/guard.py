"""Keep other web sites, open in the same browser, away from the app."""

from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from pcgcore.workspace.network import is_loopback


class SameSiteOnly:
    """Refuses requests from another origin and, on loopback, requests for another host name.

    It runs before Streamlit's own check, which asks a public service for this machine's address.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or _allowed(Headers(scope=scope)):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose(1008)(scope, receive, send)
        else:
            await PlainTextResponse("This server answers only its own pages.", 403)(scope, receive, send)


def _allowed(headers: Headers) -> bool:
    host = headers.get("host", "")
    try:
        if "origin" in headers and urlsplit(headers["origin"]).netloc != host:
            return False
        return not is_loopback(st.get_option("server.address") or "") or is_loopback(
            urlsplit(f"//{host}").hostname or ""
        )
    except ValueError:
        return False
