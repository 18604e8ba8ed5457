"""What the editor fetches and saves. These routes are private to it."""

import io
from collections.abc import Awaitable, Callable
from functools import cache, wraps
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote

import numpy as np
from PIL import Image
from plotly.colors import sample_colorscale
from pydantic import BaseModel, Field, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from pages.components.session import ACCOUNT_HEADER, shared_workspace
from pcgcore.errors import AccessError, ConflictError, PcgError, StorageError
from pcgcore.formats.audio import wav_bytes
from pcgcore.signal.filters import as_signal
from pcgcore.workspace.annotations.blind_mode import visible_recording
from pcgcore.workspace.annotations.editor_data import editor_state, own_history, own_version
from pcgcore.workspace.annotations.edits import annotate
from pcgcore.workspace.core.store import Workspace
from pcgcore.workspace.datasets.label_policies import spans_from_json
from pcgcore.workspace.datasets.media import playable, spectrogram
from pcgcore.workspace.datasets.recordings import Recording, recording_by_id

PREFIX = "/_editor"
_LARGEST_EDIT = 8 * 2**20
_STATUS: dict[type, int] = {AccessError: 403, ConflictError: 409, StorageError: 503}

Handler = Callable[[Workspace, Recording, dict[str, Any], bytes], Response]
Confidence = Annotated[float, Field(ge=0, le=1)]


class Edit(BaseModel):
    id: str = Field(min_length=8, max_length=64)
    part: str
    base: int | None
    content: (
        str
        | list[
            tuple[int, int, str]
            | tuple[int, int, str, Confidence]
            | tuple[int, int, str, Confidence | None, dict[str, str]]
        ]
    )


class View(BaseModel):
    start: float = Field(ge=0, lt=1e7)
    end: float = Field(gt=0, lt=1e7)
    columns: int = Field(ge=1, le=8000)


def _endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    @wraps(handler)
    async def respond(request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _LARGEST_EDIT:
                return JSONResponse({"error": "The edit is too large."}, 413)

        account = unquote(request.headers[ACCOUNT_HEADER])
        author = request.query_params.get("author") or account or shared_workspace().author
        if account and author != account:  # a tab that the last person left open: its edits wait for them
            return JSONResponse({"error": f"This browser is now signed in as {account}."}, 401)

        def answer() -> Response:
            workspace = shared_workspace().as_user(account) if account else shared_workspace().as_author(author)
            find = recording_by_id if "final" in request.query_params else visible_recording
            recording = find(workspace, request.path_params["recording"])
            return handler(workspace, recording, dict(request.query_params) | request.path_params, body)

        try:
            response = await run_in_threadpool(answer)
        except ValidationError:
            return JSONResponse({"error": "The request is not in the editor's form."}, 400)
        except PcgError as error:
            return JSONResponse({"error": str(error)}, _STATUS.get(type(error), 400))
        response.headers["Cache-Control"] = "no-store"
        return response

    return respond


@_endpoint
def state(workspace: Workspace, recording: Recording, arguments: dict[str, Any], body: bytes) -> Response:
    return JSONResponse(editor_state(workspace, recording, final="final" in arguments))


@_endpoint
def history(workspace: Workspace, recording: Recording, arguments: dict[str, Any], body: bytes) -> Response:
    changes = own_history(workspace, recording, final="final" in arguments)
    return JSONResponse([vars(change) | {"created_at": f"{change.created_at.isoformat()}Z"} for change in changes])


@_endpoint
def version(workspace: Workspace, recording: Recording, arguments: dict[str, Any], body: bytes) -> Response:
    return JSONResponse(own_version(workspace, recording, arguments["change"], final="final" in arguments))


@_endpoint
def samples(workspace: Workspace, recording: Recording, arguments: dict[str, Any], body: bytes) -> Response:
    if (index := arguments["channel"]) >= len(recording.channels):
        raise PcgError(f"{recording.name} has no channel {index}.")
    values = as_signal(recording.read(index), recording.channels[index].rate)
    return Response(values.astype("<f4").tobytes(), media_type="application/octet-stream")


@_endpoint
def sound(workspace: Workspace, recording: Recording, arguments: dict[str, Any], body: bytes) -> Response:
    return Response(
        wav_bytes(*playable(recording.read(), recording.rate, slow="slow" in arguments)), media_type="audio/wav"
    )


@_endpoint
def picture(workspace: Workspace, recording: Recording, arguments: dict[str, Any], body: bytes) -> Response:
    brightness = spectrogram(recording.read(), recording.rate, **View(**arguments).model_dump())
    image, file = Image.fromarray((255 * brightness[::-1]).astype(np.uint8)), io.BytesIO()
    image.putpalette(_palette())
    image.save(file, "PNG", compress_level=1)
    return Response(file.getvalue(), media_type="image/png")


@_endpoint
def save(workspace: Workspace, recording: Recording, arguments: dict[str, Any], body: bytes) -> Response:
    edit = Edit.model_validate_json(body)
    content = edit.content if isinstance(edit.content, str) else spans_from_json(edit.content)
    return JSONResponse(
        {
            "version": annotate(
                workspace, recording, edit.part, content, final="final" in arguments, base=edit.base, edit=edit.id
            )
        }
    )


@cache
def _palette() -> list[int]:
    colours = sample_colorscale("Magma", np.linspace(0, 1, 256), colortype="tuple")
    return [round(255 * part) for colour in colours for part in colour]


class _Modules(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers["Cache-Control"] = "no-cache"  # or an upgrade would mix old modules with new
        if str(arguments[0]).endswith(".js"):
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"  # Windows may say text/plain
        return response


_RECORDING = PREFIX + "/recordings/{recording:int}"
ROUTES: list[BaseRoute] = [
    Mount(f"{PREFIX}/static", _Modules(directory=Path(__file__).parent / "static")),
    Route(_RECORDING, state),
    Route(_RECORDING + "/samples/{channel:int}", samples),
    Route(_RECORDING + "/history", history),
    Route(_RECORDING + "/history/{change:int}", version),
    Route(_RECORDING + "/sound", sound),
    Route(_RECORDING + "/spectrogram", picture),
    Route(_RECORDING + "/edits", save, methods=["POST"]),
]
