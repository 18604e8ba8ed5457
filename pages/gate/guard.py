"""Let a request through only from the app's own pages and, where there are accounts, only with a sign-in."""

import secrets
from urllib.parse import quote, urlencode, urlsplit

import streamlit as st
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from pages.components.session import ACCOUNT_HEADER, shared_workspace
from pages.gate.signin import SIGN_IN, SIGN_OUT, cookie_name
from pcgcore.errors import AccessError, PcgError, StorageError
from pcgcore.workspace.server.accounts import has_accounts
from pcgcore.workspace.server.environment import is_loopback, proxy_secret
from pcgcore.workspace.server.sign_ins import account_named, holder_of

_HEALTH = "/_stcore/health"  # says "ok", for monitors
_PROXIED = ("forwarded", "x-forwarded-for", "x-real-ip")


class _SignedOutError(PcgError):
    pass


class Guard:
    """Tells the app who is asking in ACCOUNT_HEADER, which is empty where no sign-in is needed.

    It runs before Streamlit's own origin check, which asks a public service for this machine's address.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        try:
            account = await run_in_threadpool(_account, request := HTTPConnection(scope))
        except PcgError as error:
            return await _refusal(request, error)(scope, receive, send)
        inner = {**scope, "headers": list(scope["headers"])}
        MutableHeaders(scope=inner)[ACCOUNT_HEADER] = quote(account)

        async def receive_while_signed_in() -> Message:
            message = await receive()
            if message["type"] == "websocket.receive" and not await run_in_threadpool(_still, request, account):
                await send({"type": "websocket.close", "code": 1008})
                return {"type": "websocket.disconnect", "code": 1008}
            return message

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["X-Frame-Options"] = "SAMEORIGIN"
                if account and not scope["path"].startswith(("/static/", "/_editor/static/")):
                    headers["Cache-Control"] = "no-store"  # a ward's computer is shared
            await send(message)

        await self.app(inner, receive_while_signed_in, send_guarded)


def _account(request: HTTPConnection) -> str:
    headers, workspace, secret = request.headers, shared_workspace(), proxy_secret()
    try:
        host = urlsplit(f"//{headers.get('host', '')}")
        foreign = "origin" in headers and urlsplit(headers["origin"]).netloc != host.netloc
    except ValueError:
        foreign = True
    if foreign:
        raise AccessError("This server answers only its own pages. A proxy must pass on the Host header.")
    if name := request.cookies.get(cookie_name()) and holder_of(workspace, request.cookies[cookie_name()]):
        return name
    if secret and secrets.compare_digest(headers.get("x-pcg-secret", "").encode("latin-1"), secret.encode()):
        vouched = headers.get("x-pcg-user", "").encode("latin-1").decode(errors="replace")
        if name := account_named(workspace, vouched):
            return name
        raise AccessError(f"There is no account {vouched!r} here; ask your admin for one.")
    # The socket's own address counts too, since another server may run the app without Streamlit's options.
    listening = (st.get_option("server.address") or "", (request.scope.get("server") or ("",))[0])
    if all(map(is_loopback, listening)) and not secret and not has_accounts(workspace):
        if not is_loopback(host.hostname or "") or any(name in headers for name in _PROXIED):
            raise AccessError("With no accounts, this server answers only at its own machine; see `pcg user add`.")
    elif request.scope["type"] != "http" or request.scope["path"] not in (SIGN_IN, SIGN_OUT, _HEALTH):
        raise _SignedOutError("You are signed out. Your edits wait in this browser until you sign in again.")
    return ""


def _still(request: HTTPConnection, account: str) -> bool:
    try:
        return _account(request) == account
    except PcgError:
        return False


def _refusal(request: HTTPConnection, error: PcgError) -> ASGIApp:
    if request.scope["type"] == "websocket":
        return WebSocketClose(1008)
    status = 503 if isinstance(error, StorageError) else 401 if isinstance(error, _SignedOutError) else 403
    text = "The workspace cannot be reached at the moment." if status == 503 else str(error)  # that names our files
    if request.scope["method"] != "GET" or "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"error": text}, status)
    if status != 401:
        return PlainTextResponse(text, status)
    query = request.scope["query_string"].decode("latin-1")
    wanted = quote(request.scope["path"]) + f"?{query}" * bool(query)
    return RedirectResponse(SIGN_IN + f"?{urlencode({'next': wanted})}" * (wanted != "/"), 303)
