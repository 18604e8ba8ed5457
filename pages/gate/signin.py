"""The sign-in form. It is plain HTML, so that nothing of the app is served before it."""

import hashlib
import re
from html import escape
from pathlib import Path
from string import Template
from urllib.parse import parse_qsl

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Route

from pages.components.session import ACCOUNT_HEADER, shared_workspace
from pcgcore.errors import AccessError, StorageError, TooSoonError
from pcgcore.workspace.server import sign_ins
from pcgcore.workspace.server.accounts import has_accounts
from pcgcore.workspace.server.environment import sign_in_hours

SIGN_IN, SIGN_OUT, WHO = "/signin", "/signout", "/_who"

_FORM = Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
_LARGEST_FORM = 16_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
}


def cookie_name() -> str:
    """Cookies ignore the port, so two workspaces on one machine need two names."""
    return f"pcg_sign_in_{hashlib.sha256(bytes(shared_workspace().path)).hexdigest()[:8]}"


def show_form(request: Request) -> Response:
    if request.headers[ACCOUNT_HEADER] or not has_accounts(shared_workspace()):
        return RedirectResponse(_onward(request), 303)
    return _form()


async def sign_in(request: Request) -> Response:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_FORM:
            return _form("That is too long for a name and a password.", status=413)
    given, hours = dict(parse_qsl(body.decode(errors="replace"))), sign_in_hours()
    name, address = given.get("name", ""), request.client.host if request.client else ""
    try:
        token = await run_in_threadpool(
            sign_ins.sign_in, shared_workspace(), name, given.get("password", ""), hours=hours, address=address
        )
    except AccessError as error:
        return _form(str(error), name, 429 if isinstance(error, TooSoonError) else 401)
    except StorageError:
        return _form("The workspace cannot be written to; its disk may be full. Tell your admin.", name, 503)
    response = RedirectResponse(_onward(request), 303)
    secure = request.url.scheme == "https" or request.headers.get("x-forwarded-proto") == "https"
    # Lax, so that a link in an email works. The guard refuses other sites' posts and sockets.
    response.set_cookie(cookie_name(), token, round(hours * 3600), secure=secure, httponly=True, samesite="lax")
    return response


def sign_out(request: Request) -> Response:
    sign_ins.sign_out(shared_workspace(), request.cookies.get(cookie_name(), ""))
    response = RedirectResponse(SIGN_IN, 303)
    response.delete_cookie(cookie_name())
    return response


def who(request: Request) -> Response:
    """Open pages ask now and then, so that they leave the screen when the sign-in ends."""
    return PlainTextResponse(request.headers[ACCOUNT_HEADER], headers={"Cache-Control": "no-store"})


def _form(problem: str = "", name: str = "", status: int = 200) -> Response:
    page = _FORM.substitute(problem=escape(problem), name=escape(name), first="" if name else "autofocus")
    return HTMLResponse(page, status, _HEADERS)


def _onward(request: Request) -> str:
    """One of our own pages, never another site."""
    wanted = request.query_params.get("next", "")
    return wanted if re.fullmatch(r"/[a-z]*(\?[!-~]*)?", wanted) and not wanted.startswith("/sign") else "/"


ROUTES: list[BaseRoute] = [
    Route(SIGN_IN, show_form),
    Route(SIGN_IN, sign_in, methods=["POST"]),
    Route(SIGN_OUT, sign_out, methods=["POST"]),
    Route(WHO, who),
]
