"""The planner's routes, which are internal. The server keeps nothing between requests."""

import asyncio
import contextlib
import hashlib
import json
import secrets
import tomllib
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from medreport.app.guards import FRAME_POLICY, Guard
from medreport.app.rendering import rendered
from medreport.app.replying import ChangeRequest, reply_to
from medreport.app.workers import BusyError, Pool
from medreport.core import limits
from medreport.core.version import VERSION
from medreport.core.wording import TEMPLATES
from medreport.pipeline.data_flags import DATA_FLAGS
from medreport.pipeline.starting import starter_text
from medreport.report.template_files import Overrides, read_overrides

_FILES = {path.name: path for path in (Path(__file__).parent / "static").iterdir()}
# Windows may have registered another type for a suffix, and a browser would then refuse the file.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# Each job's pool, and the largest file that it takes. Brief jobs never wait for long ones.
_JOBS = {
    **dict.fromkeys(["details", "compare", "preview"], ("brief", 0)),
    **dict.fromkeys(["build", "export", "simulate"], ("long", 0)),
    **dict.fromkeys(["columns", "calibrate"], ("long", limits.PILOT_BYTES)),
    "open": ("brief", limits.PDF_BYTES),
}


@dataclass(frozen=True)
class Settings:
    start: Mapping[str, Any] | None = None
    """The design that the command named, as a job would open it."""
    templates: Path | None = None
    workers: int = 2
    names: tuple[str, ...] = ()
    is_shared: bool = False
    stopping: asyncio.Event = field(default_factory=asyncio.Event)
    """It is set when the server begins to stop, and ends every job."""


def planner(settings: Settings) -> ASGIApp:
    pools = {name: Pool(settings.workers) for name in ("brief", "long")}
    page, house = _page(settings), read_overrides(settings.templates)

    @contextlib.asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        try:
            await pools["brief"].keep_one_ready()
            await run_in_threadpool(reply_to, ChangeRequest(text=starter_text(None, "continuous")))
            yield
        finally:
            for pool in pools.values():
                await pool.close()

    frame = {"content-security-policy": FRAME_POLICY}
    routes = [
        Route("/", lambda _: HTMLResponse(page)),
        Route(
            "/frame", lambda _: HTMLResponse("<!DOCTYPE html><title>Preview</title>", headers=frame)
        ),
        Route("/static/{name}", _static),
        Route("/change", _change, methods=["POST"]),
        *(
            Route(
                f"/job/{name}",
                JobRoute(name, pools[pool], largest, house, settings.stopping),
                methods=["POST"],
            )
            for name, (pool, largest) in _JOBS.items()
        ),
    ]
    gone = {ClientDisconnect: lambda *_: Response(status_code=400)}
    app = Starlette(routes=routes, lifespan=lifespan, exception_handlers=gone)
    return Guard(app, settings.names, settings.is_shared)


def _page(settings: Settings) -> str:
    paths = sorted((TEMPLATES.parent / "examples").glob("*.toml"))
    examples = {path.name: path.read_bytes().decode() for path in paths}
    titles = {name: tomllib.loads(text)["trial"]["title"] for name, text in examples.items()}
    start = settings.start and {
        **settings.start,
        "origin": hashlib.sha256(repr(settings.start).encode()).hexdigest(),
        "launch": secrets.token_hex(8),
    }
    given = {
        "start": start,
        "starter": starter_text(None, "continuous"),
        "examples": examples,
        "limits": {
            "design": limits.DESIGN_BYTES,
            "open": limits.PDF_BYTES,
            "data": limits.PILOT_BYTES,
        },
    }
    return rendered("page", given=given, titles=titles, flags=DATA_FLAGS, version=VERSION)


def _static(request: Request) -> Response:
    if not (path := _FILES.get(request.path_params["name"])):
        raise HTTPException(404)
    return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])


def _require_within(request: Request, limit: int) -> None:
    """The length is judged before the body is read, and the server reads no more than it."""
    length = request.headers.get("content-length", "")
    if not length.isdigit() or "transfer-encoding" in request.headers:
        raise HTTPException(411)
    if int(length) > limit:
        raise HTTPException(413, f"This is larger than the limit of {limit // limits.MIB} MiB.")


async def _change(request: Request) -> Response:
    _require_within(request, limits.REQUEST_BYTES)
    try:
        change = ChangeRequest.model_validate_json(await request.body())
    except ValidationError:
        raise HTTPException(400, "The planner could not read this change.") from None
    return JSONResponse(await run_in_threadpool(reply_to, change))


@dataclass(frozen=True)
class JobRoute:
    """Takes a line of JSON and then any file. Gives lines of JSON, and the last is the result."""

    name: str
    pool: Pool
    largest_file: int
    house: Overrides
    stopping: asyncio.Event

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        _require_within(request, max(self.largest_file, limits.RECORD_BYTES) + limits.REQUEST_BYTES)
        try:
            with self.pool.place():
                await self._stream(await self._job(request), receive, send)
        except BusyError:
            raise HTTPException(503, "The planner is busy. Try again in a moment.") from None

    async def _job(self, request: Request) -> object:
        line, _, upload = (await request.body()).partition(b"\n")
        if len(upload) > self.largest_file:
            raise HTTPException(413, f"The limit is {self.largest_file // limits.MIB} MiB.")
        try:
            return self.name, json.loads(line), upload, self.house
        except (ValueError, RecursionError):
            raise HTTPException(400, "The planner could not read this request.") from None

    async def _stream(self, job: object, receive: Receive, send: Send) -> None:
        async def send_line(line: bytes) -> None:
            await send({"type": "http.response.body", "body": line, "more_body": True})

        # The second header asks a proxy to pass each line on at once.
        headers = [(b"content-type", b"application/x-ndjson"), (b"x-accel-buffering", b"no")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        work = asyncio.ensure_future(self.pool.run(job, send_line))
        # A job is stopped when the page that asked for it goes, or when the server does.
        ends = [
            asyncio.ensure_future(receive()),
            asyncio.ensure_future(self.stopping.wait()),
        ]
        try:
            await asyncio.wait([work, *ends], return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in (work, *ends):
                task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await work
        await send({"type": "http.response.body", "body": b""})
