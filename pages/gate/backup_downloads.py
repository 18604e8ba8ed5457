"""Send a backup to an admin straight from the disk. A Streamlit download would hold all of it in memory."""

from http import HTTPStatus
from urllib.parse import unquote

from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route

from pages.components.session import ACCOUNT_HEADER, shared_workspace
from pcgcore.errors import AccessError, PcgError
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.audit_log import note_export
from pcgcore.workspace.server.upkeep import find_backup

BACKUPS = "/_backups"


def download(request: Request) -> Response:
    """Send the backup that the address names, and note that in the audit log."""
    account = unquote(request.headers[ACCOUNT_HEADER])
    workspace = shared_workspace().as_user(account) if account else shared_workspace()
    try:
        path = find_backup(workspace, request.path_params["name"])
        note_export(workspace, "", f"the backup {path.name}", right=Right.ADMINISTER)
    except PcgError as error:
        status = HTTPStatus.FORBIDDEN if isinstance(error, AccessError) else HTTPStatus.NOT_FOUND
        return PlainTextResponse(str(error), status.value)
    return FileResponse(path, filename=path.name, headers={"Cache-Control": "no-store"})


ROUTES: list[BaseRoute] = [Route(BACKUPS + "/{name}", download)]
