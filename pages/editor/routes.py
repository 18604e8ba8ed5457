"""What the editor fetches and saves. These routes are private to it."""

import io
import math
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from functools import cache, wraps
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote

import numpy as np
from anyio import CapacityLimiter
from PIL import Image
from plotly.colors import sample_colorscale
from pydantic import BaseModel, Field, ValidationError
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from pages.components.session import ACCOUNT_HEADER, shared_workspace
from pcgcore.errors import AccessError, ConflictError, PcgError, StorageError, WorkspaceError
from pcgcore.formats.signals.audio import wav_bytes
from pcgcore.numerics.long_signals import LONG
from pcgcore.parallel.memory import collecting_seldom
from pcgcore.spans import TIER_NAMES, checked_spans
from pcgcore.workspace.annotations.blind_mode import visible_recording
from pcgcore.workspace.annotations.editor_data import editor_state, own_history, own_version
from pcgcore.workspace.annotations.edits import annotate, take_back_marks
from pcgcore.workspace.annotations.measuring import measure_recording
from pcgcore.workspace.annotations.openings import note_opening
from pcgcore.workspace.annotations.splices import Splice, save_splice
from pcgcore.workspace.annotations.suggestions import suggestion_for
from pcgcore.workspace.core.access import Right
from pcgcore.workspace.core.store import Workspace, access_of, transaction
from pcgcore.workspace.datasets.label_policies import spans_from_json
from pcgcore.workspace.datasets.long_media import is_long, shown_blocks, shown_rates, spectrogram_of
from pcgcore.workspace.datasets.media import on_root_scale, playable
from pcgcore.workspace.datasets.recordings import Recording, dataset_holding, open_signal, recording_by_id

PREFIX = "/_editor"
_LARGEST_EDIT_BYTES = 16 * 2**20  # the beats of two days
_UNCOMPRESSED = {"Content-Encoding": "identity"}  # or Streamlit would spend seconds on compressing a day's samples
# The same for a recording that is hidden and for one that does not exist, so that nobody can tell them apart.
_NO_ACCESS = "You no longer have access to this recording: its dataset was taken from your account, or it was erased."
_STATUS_OF_ERROR: dict[type, HTTPStatus] = {
    AccessError: HTTPStatus.FORBIDDEN,
    ConflictError: HTTPStatus.CONFLICT,
    StorageError: HTTPStatus.SERVICE_UNAVAILABLE,
}

Confidence = Annotated[float, Field(ge=0, le=1)]
# Start, end and label; then, if it has them, a confidence and details. See Span in static/types.js.
SentSpan = (
    tuple[int, int, str] | tuple[int, int, str, Confidence] | tuple[int, int, str, Confidence | None, dict[str, str]]
)


class Edit(BaseModel):
    """The new content of one tier or one whole-recording value. See Edit in static/outbox.js."""

    id: str = Field(min_length=8, max_length=64)
    part: str
    base: int | None  # the version that was edited; None overwrites whichever is saved
    content: str | list[SentSpan]  # for a final tier, "" takes the decision on it back
    kept: tuple[int, int] | None = None  # how many spans of `base` stand before `content`, and how many after it
    whole_patient: bool = Field(default=False, alias="wholePatient")


class SpectrogramQuery(BaseModel):
    """A stretch in seconds, the width of its picture, and the cut-off of a listening filter in Hz."""

    start: float = Field(ge=0, lt=1e7)
    end: float = Field(gt=0, lt=1e7)
    columns: int = Field(ge=1, le=8000)
    lowpass_hz: float | None = Field(default=None, alias="lowpass", ge=1, le=1e5)
    highpass_hz: float | None = Field(default=None, alias="highpass", ge=1, le=1e5)


class SoundQuery(BaseModel):
    """A stretch in samples, and whether to play it at half speed."""

    start: int = Field(default=0, ge=0)
    end: int = Field(default=LONG, gt=0)
    slow: bool = False


class MarksToMeasure(BaseModel):
    """The tiers that measurements rest on, as they are in the editor. They may not be saved yet."""

    states: list[SentSpan] = []
    beats: list[SentSpan] = []
    noise: list[SentSpan] = []


@dataclass(frozen=True)
class Call:
    """A request from the editor, with the caller's workspace and the recording that it is about."""

    request: Request
    body: bytes
    workspace: Workspace
    recording: Recording
    final: bool  # whether it is about the adjudicated version


Handler = Callable[[Call], Response]


# Drawing and measuring take turns, and long recordings have a queue of their own. Saving waits in neither.
_TURNS_BY_LENGTH = {False: CapacityLimiter(6), True: CapacityLimiter(2)}
_TURNS_FOR_MARKING = dict.fromkeys((False, True), CapacityLimiter(1))  # a second request then finds the marks made


def _heavy_endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    """Make a route of a handler that reads the signal. It waits its turn, and is dropped if the browser gives up."""
    return _endpoint(handler, _TURNS_BY_LENGTH)


def _marking_endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    """As `_heavy_endpoint`, for work that takes so long that nothing else must queue behind it."""
    return _endpoint(handler, _TURNS_FOR_MARKING)


def _endpoint(
    handler: Handler, turns: dict[bool, CapacityLimiter] | None = None
) -> Callable[[Request], Awaitable[Response]]:
    """Make a route of a handler. It runs in a thread, and our errors are sent to the editor as JSON."""

    @wraps(handler)
    async def respond(request: Request) -> Response:
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > _LARGEST_EDIT_BYTES:
                    return _error("The edit is too large.", HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        except ClientDisconnect:  # the tab was closed or reloaded, and will send any edit again
            return _error("The request was cut short.", HTTPStatus.REQUEST_TIMEOUT)

        account = unquote(request.headers[ACCOUNT_HEADER])
        author = request.query_params.get("author") or account or shared_workspace().author
        if account and author != account:  # a tab that the last person left open: its edits wait for them
            return _error(f"This browser is now signed in as {account}.", HTTPStatus.UNAUTHORIZED)

        try:
            call = await run_in_threadpool(_make_call, request, bytes(body), account, author)
            async with turns[is_long(call.recording)] if turns else nullcontext():
                if turns and await request.is_disconnected():
                    return _error("The request was withdrawn.", HTTPStatus.REQUEST_TIMEOUT)
                response = await run_in_threadpool(handler, call)
        except ValidationError:
            return _error("The request is not in the editor's form.", HTTPStatus.BAD_REQUEST)
        except PcgError as error:
            return _error(str(error), _STATUS_OF_ERROR.get(type(error), HTTPStatus.BAD_REQUEST))
        response.headers["Cache-Control"] = "no-store"
        if turns:  # afterwards, since a reader must not wait for a writer
            ahead = "ahead" in request.query_params
            response.background = BackgroundTask(note_opening, call.workspace, call.recording, ahead=ahead)
        return response

    return respond


def _make_call(request: Request, body: bytes, account: str, author: str) -> Call:
    workspace = shared_workspace().as_user(account) if account else shared_workspace().as_author(author)
    final = "final" in request.query_params
    recording_id = request.path_params["recording"]
    try:
        # Blind mode hides a recording's name and patient from an annotator, but not from the adjudicator.
        recording = recording_by_id(workspace, recording_id) if final else visible_recording(workspace, recording_id)
    except WorkspaceError as error:
        if type(error) is WorkspaceError and access_of(workspace).datasets is not None:
            raise AccessError(_NO_ACCESS) from None
        raise
    return Call(request, body, workspace, recording, final)


def _error(message: str, status: HTTPStatus) -> Response:
    return JSONResponse({"error": message}, status.value)


@_heavy_endpoint
@collecting_seldom()
def state(call: Call) -> Response:
    """Send the recording's description and annotations, without waiting long. See State in static/types.js."""
    return JSONResponse(editor_state(call.workspace, call.recording, final=call.final, waits=False))


@_marking_endpoint
def marked_state(call: Call) -> Response:
    """Send the same, once the automatic marks that were awaited have been made."""
    return JSONResponse(editor_state(call.workspace, call.recording, final=call.final))


@_endpoint
def access(call: Call) -> Response:
    """Answer with nothing if the caller may still annotate the recording. An open editor asks now and then."""
    with transaction(call.workspace, right=Right.ANNOTATE) as session:
        dataset_holding(session, call.recording, unblinded=call.final)
    return Response(status_code=HTTPStatus.NO_CONTENT.value)


@_endpoint
def opened(call: Call) -> Response:
    """Note that the recording has been on the caller's screen. It may have been loaded ahead long before."""
    noting = BackgroundTask(note_opening, call.workspace, call.recording)
    return Response(status_code=HTTPStatus.NO_CONTENT.value, background=noting)


@_endpoint
def history(call: Call) -> Response:
    """Send the list of the caller's changes to the recording."""
    changes = own_history(call.workspace, call.recording, final=call.final)
    return JSONResponse([vars(change) | {"created_at": f"{change.created_at.isoformat()}Z"} for change in changes])


@_endpoint
def version(call: Call) -> Response:
    """Send the caller's annotations as they were after one change."""
    change = call.request.path_params["change"]
    return JSONResponse(own_version(call.workspace, call.recording, change, final=call.final))


@_heavy_endpoint
def samples(call: Call) -> Response:
    """Send one channel as little-endian 32-bit floats or, for "beginning", only its first block."""
    recording = call.recording
    index = call.request.path_params["channel"]
    if index >= len(shown_rates(recording)):
        raise PcgError(f"{recording.name} has no channel {index}.")
    blocks = (block.astype("<f4").tobytes() for block in shown_blocks(recording, index))
    if not is_long(recording):
        return Response(b"".join(blocks), media_type="application/octet-stream")
    if "beginning" in call.request.query_params:
        return Response(next(blocks), headers=_UNCOMPRESSED, media_type="application/octet-stream")
    return StreamingResponse(blocks, headers=_UNCOMPRESSED, media_type="application/octet-stream")


@_heavy_endpoint
def sound(call: Call) -> Response:
    """Send a WAV file that a browser can play, of the whole recording or, if that is long, of a stretch."""
    query = SoundQuery.model_validate(dict(call.request.query_params))
    stretch = slice(query.start, min(query.end, query.start + LONG))
    signal = open_signal(call.recording)[stretch]
    if not len(signal):
        raise PcgError(f"{call.recording.name} has no sound there.")
    audio, rate = playable(signal, call.recording.rate, slow=query.slow)
    return Response(wav_bytes(audio, rate), media_type="audio/wav")


@_heavy_endpoint
def picture(call: Call) -> Response:
    """Send the spectrogram of a stretch as a PNG file."""
    query = SpectrogramQuery.model_validate(dict(call.request.query_params))
    brightness = spectrogram_of(call.recording, **query.model_dump())
    highest_pitch_first = on_root_scale(brightness)[::-1]
    image = Image.fromarray((255 * highest_pitch_first).astype(np.uint8))
    image.putpalette(_palette())
    file = io.BytesIO()
    image.save(file, "PNG", compress_level=1)
    return Response(file.getvalue(), media_type="image/png")


@_heavy_endpoint
def suggestion(call: Call) -> Response:
    """Send what the murmur detector hears, or null if it may not speak. See Suggestion in static/types.js."""
    return JSONResponse(suggestion_for(call.workspace, call.recording))


@_heavy_endpoint
@collecting_seldom()
def measurements(call: Call) -> Response:
    """Measure the recording on the marks in the request, and send those figures that could be measured."""
    sent = MarksToMeasure.model_validate_json(call.body)
    tiers = {tier: checked_spans(tier, spans_from_json(spans), call.recording.length) for tier, spans in sent}
    measured = asdict(measure_recording(call.recording, tiers))
    del measured["doubt"]  # the marks are in sight here
    return JSONResponse({name: value for name, value in measured.items() if math.isfinite(value)})


@_endpoint
@collecting_seldom()
def save(call: Call) -> Response:
    """Store an edit, and send the number of the version that it made."""
    edit = Edit.model_validate_json(call.body)
    content = edit.content if isinstance(edit.content, str) else spans_from_json(edit.content)
    if call.final and edit.part in TIER_NAMES and content == "":
        saved = take_back_marks(call.workspace, call.recording, edit.part, base=edit.base, edit=edit.id)
        return JSONResponse({"version": saved})
    if edit.kept and not isinstance(content, str):
        splice = Splice(edit.kept[0], content, edit.kept[1])
        saved = save_splice(
            call.workspace, call.recording, edit.part, splice, final=call.final, base=edit.base, edit=edit.id
        )
        return JSONResponse({"version": saved})
    saved = annotate(
        call.workspace,
        call.recording,
        edit.part,
        content,
        final=call.final,
        base=edit.base,
        edit=edit.id,
        whole_patient=edit.whole_patient,
    )
    return JSONResponse({"version": saved})


@cache
def _palette() -> list[int]:
    """Return the red, green and blue of each of 256 levels of brightness, in one flat list."""
    colours = sample_colorscale("Magma", np.linspace(0, 1, 256), colortype="tuple")
    return [round(255 * component) for colour in colours for component in colour]


class _EditorFiles(StaticFiles):
    """Serves the editor's modules and its style sheet."""

    def file_response(self, full_path: Any, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(full_path, *arguments, **options)
        response.headers["Cache-Control"] = "no-cache"  # or an upgrade would mix old modules with new
        if str(full_path).endswith(".js"):
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"  # Windows may say text/plain
        return response


_RECORDING = PREFIX + "/recordings/{recording:int}"
ROUTES: list[BaseRoute] = [
    Mount(f"{PREFIX}/static", _EditorFiles(directory=Path(__file__).parent / "static")),
    Route(_RECORDING, state),
    Route(_RECORDING + "/marked", marked_state),
    Route(_RECORDING + "/access", access),
    Route(_RECORDING + "/opened", opened, methods=["POST"]),
    Route(_RECORDING + "/samples/{channel:int}", samples),
    Route(_RECORDING + "/history", history),
    Route(_RECORDING + "/history/{change:int}", version),
    Route(_RECORDING + "/sound", sound),
    Route(_RECORDING + "/spectrogram", picture),
    Route(_RECORDING + "/suggestion", suggestion),
    Route(_RECORDING + "/measurements", measurements, methods=["POST"]),
    Route(_RECORDING + "/edits", save, methods=["POST"]),
]
